"""Times hulls and conversions beside cddlib, lrs and Normaliz, and prints Markdown tables.

    python benchmarks/polyhedra.py [hulls] [conversions] [mixed]

The peers are the programs scdd_gmp, lrs and normaliz on the path (Debian: libcdd-tools, lrslib, normaliz).
One that is missing leaves its column empty. Every answer is compared with ours by its number of vertices or
facets.
"""

import json
import random
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import psutil

import porta_like
import tighten
from porta_like import HRepresentation, LimitError, VRepresentation
from porta_like.engines import is_available
from porta_like.rationals import primitive
from porta_like.representations import Representation
from tighten.hulls.direct import feasible_generators
from tighten.milp.loading import load_model
from tighten.milp.matrices import relaxation_of

PEERS = {"cddlib": "scdd_gmp", "lrs": "lrs", "Normaliz": "normaliz"}
OURS = [name for name in ("cdd", "lrs", "ppl") if is_available(name)]
LONGEST = 8.0
LONGEST_MIXED = 90.0

GENERATOR = f"{Path(__file__).parents[1] / 'examples/models/generator.py'}:build"
RATINGS = {"low": 3, "high": 17, "ramp_up": 4, "ramp_down": 3, "start_limit": 5, "stop_limit": 6}
FIVE_DIGITS = dict(zip(RATINGS, (3137, 16871, 4219, 3061, 5303, 6473), strict=True))
GENERATORS = {
    "T=5, up=3, down=2": {"T": 5, **RATINGS, "up": 3, "down": 2},
    "T=5, up=1, down=1": {"T": 5, **RATINGS, "up": 1, "down": 1},
    "T=5, up=3, down=2, ratings in thousandths": {"T": 5, **FIVE_DIGITS, "up": 3, "down": 2},
    "T=6, up=3, down=2": {"T": 6, **RATINGS, "up": 3, "down": 2},
}

Timing = tuple[float, int] | None
"""Seconds and the size of the answer, or ``None`` for a run that was stopped."""


def relaxation(model: str, **parameters: int) -> HRepresentation:
    return relaxation_of(load_model(model).formulation(parameters))


def feasible_points(model: str, **parameters: int) -> VRepresentation:
    formulation = load_model(model).formulation(parameters)
    return VRepresentation(len(formulation.variables), *feasible_generators(formulation))


def random_points(count: int, columns: int, largest: int) -> VRepresentation:
    draw = random.Random(1)
    return VRepresentation(
        columns, {tuple(draw.randint(0, largest) for _ in range(columns)) for _ in range(count)}
    )


CONVERSIONS: dict[str, Callable[[], Representation]] = {
    "vertices: one operation, p=3, K=14": lambda: relaxation("operation", p=3, K=14),
    "vertices: two operations, p=(3,3), K=7": lambda: relaxation("two-operations", p1=3, p2=3, K=7),
    "vertices: start precedence, K=36": lambda: relaxation("start-precedence", K=36, p=2, q=3),
    "facets: two operations, p=(3,3), K=90": lambda: feasible_points("two-operations", p1=3, p2=3, K=90),
    "facets: cyclic, 25 points in 12-D": lambda: VRepresentation(
        12, [[t**k for k in range(1, 13)] for t in range(-12, 13)]
    ),
    "facets: 36 random 0/1 points in 12-D": lambda: random_points(36, 12, 1),
    "facets: 100 random points in 6-D": lambda: random_points(100, 6, 100),
    "facets: 12,000 random points in 3-D": lambda: random_points(12_000, 3, 10_000),
}


def time_ours(polyhedron: Representation, engine: str, limit: float) -> Timing:
    porta_like.traf(HRepresentation(1, [(1, 1)]), engine=engine)  # starts the worker and loads the engine
    started = time.perf_counter()
    try:
        answer = porta_like.traf(polyhedron, engine=engine, time_limit=limit)
    except LimitError:
        return None
    size = len(answer.points if isinstance(answer, VRepresentation) else answer.inequalities)
    return time.perf_counter() - started, size


def normaliz_input(polyhedron: Representation) -> str:
    def section(name: str, rows: Sequence[Sequence[Any]]) -> str:
        return f"{name} {len(rows)}\n" + "".join(" ".join(map(str, row)) + "\n" for row in rows)

    if isinstance(polyhedron, VRepresentation):
        body = (
            section("cone", [primitive((*point, 1)) for point in polyhedron.points]) + "SupportHyperplanes\n"
        )
    else:
        rows = [(*(-a for a in row[:-1]), row[-1]) for row in polyhedron.inequalities]
        body = section("inequalities", rows)
        body += (
            section("equations", [(*row[:-1], -row[-1]) for row in polyhedron.equations]) + "ExtremeRays\n"
        )
    return f"amb_space {polyhedron.columns + 1}\n{body}"


def time_peer(polyhedron: Representation, peer: str, limit: float) -> Timing:
    """A peer as a whole program, from its input file to its output file, on one core."""
    is_rows = isinstance(polyhedron, HRepresentation)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        source = folder / ("f.in" if peer == "Normaliz" else "f.ine" if is_rows else "f.ext")
        if peer == "Normaliz":
            source.write_text(normaliz_input(polyhedron))
        else:
            porta_like.write(source, polyhedron)
        options = {"cddlib": [source.name], "lrs": [source.name, "f.out"], "Normaliz": ["-x=1", source.name]}[
            peer
        ]
        started = time.perf_counter()
        try:
            subprocess.run(
                [PEERS[peer], *options], cwd=folder, capture_output=True, timeout=limit, check=False
            )
        except subprocess.TimeoutExpired:
            return None
        seconds = time.perf_counter() - started
        if peer == "Normaliz":
            noun = "extreme rays" if is_rows else "support hyperplanes"
            return seconds, int(re.findall(rf"(\d+) {noun}", (folder / "f.out").read_text())[0])
        (output,) = (path for path in folder.iterdir() if path != source)
        lines = output.read_text().splitlines()
        rows = {
            line
            for line in lines
            if re.fullmatch(r"[-0-9/ ]+", line) and len(line.split()) > polyhedron.columns
        }
        equations = [int(line.split()[1]) for line in lines if line.startswith("linearity")]
        return seconds, len(rows) - (0 if is_rows else sum(equations[:1]))


def conversions() -> None:
    peers = [peer for peer, program in PEERS.items() if shutil.which(program)]
    rows = []
    for title, make in CONVERSIONS.items():
        polyhedron = make()
        automatic = time_ours(polyhedron, "auto", LONGEST)
        # A rival that needs much longer than "auto" cannot change the ratio, so it is stopped.
        limit = min(LONGEST, round(max(3.0, 1.5 * automatic[0]))) if automatic else LONGEST
        ours = [time_ours(polyhedron, engine, limit) for engine in OURS]
        theirs = [time_peer(polyhedron, peer, limit) for peer in peers]
        sizes = {timing[1] for timing in (automatic, *ours, *theirs) if timing}
        if len(sizes) > 1:
            raise SystemExit(f"{title}: the answers differ: {automatic}, {ours}, {theirs}")
        best = min((timing[0] for timing in ours if timing), default=None)
        ratio = "" if not automatic else f"{automatic[0] / best:.2f}" if best else "< 1"
        cells = [f"{timing[0]:.2f}" if timing else f"> {limit:g}" for timing in (automatic, *ours, *theirs)]
        rows.append([title, *([f"{size:,}" for size in sizes] or [""]), cells[0], ratio, *cells[1:]])
    headers = ["Conversion, seconds", "Output rows", "auto", "auto / our best", *OURS]
    print_table([*headers, *(f"{peer} (program)" for peer in peers)], rows)


def mixed() -> None:
    """Step 3 on the mixed-integer points of one generator, beside Normaliz on the same points."""
    rows = []
    for title, parameters in GENERATORS.items():
        points = feasible_points(GENERATOR, **parameters)
        ours = time_ours(points, "auto", LONGEST_MIXED)
        peers = [time_peer(points, "Normaliz", LONGEST_MIXED)] if shutil.which(PEERS["Normaliz"]) else []
        sizes = {timing[1] for timing in (ours, *peers) if timing}
        if len(sizes) > 1:
            raise SystemExit(f"{title}: the answers differ: {ours}, {peers}")
        words = [f"{name}={value}" for name, value in parameters.items()]
        command = f"{run_command(GENERATOR, *words)[0]:.2f}" if ours else ""
        cells = [f"{timing[0]:.2f}" if timing else f"> {LONGEST_MIXED:g}" for timing in (ours, *peers)]
        facets = f"{sizes.pop():,}" if sizes else ""
        rows.append([title, f"{len(points.points):,}", facets, command, *[*cells, ""][:2]])
    headers = ["Generator, seconds", "Points", "Facets", "`tighten hull`", "Step 3", "Normaliz (program)"]
    print_table(headers, rows)


def run_command(*words: str) -> tuple[float, float, dict[str, Any]]:
    """Seconds, the peak megabytes of all its processes together, and the JSON of ``tighten hull``."""
    peak = 0
    with tempfile.TemporaryFile() as output:
        started = time.perf_counter()
        command = [sys.executable, "-m", "tighten", "hull", *words, "--json"]
        process = psutil.Popen(command, stdout=output, stderr=subprocess.DEVNULL)
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(
                    peak, sum(p.memory_info().rss for p in [process, *process.children(recursive=True)])
                )
            time.sleep(0.03)
        seconds = time.perf_counter() - started
        output.seek(0)
        return seconds, peak / 1e6, json.load(output)


def repeated(work: Callable[[], object], times: int) -> float:
    seconds = []
    for _ in range(times):
        started = time.perf_counter()
        work()
        seconds.append(time.perf_counter() - started)
    return median(seconds)


def hulls() -> None:
    case = ("two-operations", "p1=3", "p2=3", "K=8")
    peer = time_peer(relaxation(case[0], p1=3, p2=3, K=8), "lrs", 90) if shutil.which("lrs") else None
    counting, megabytes, answer = run_command(*case, "--method", "vertices")
    count = answer["relaxation"]["vertices"]
    if peer and peer[1] != count:
        raise SystemExit(f"lrs finds {peer[1]} vertices and we find {count}")
    timings = {
        "steps 1-3 in a running process": repeated(partial(tighten.hull, case[0], p1=3, p2=3, K=8), 5),
        "steps 1-3 as a whole command": median(run_command(*case)[0] for _ in range(3)),
        f"`--method vertices` as a whole command ({count:,} vertices, {megabytes:.0f} MB)": counting,
    }
    rows = [["step 1 alone, by the program lrs", f"{peer[0]:.2f}", "1"]] if peer else []
    rows += [
        [title, f"{time:.3f}", f"{time / peer[0]:.2g}" if peer else ""] for title, time in timings.items()
    ]
    print_table(["Two operations, p=(3,3), K=8", "Seconds", "Share of lrs's time"], rows)

    rows = []
    for words in (
        ("two-operations", "p1=3", "p2=3", "K=60"),
        ("three-operations", "p1=3", "p2=3", "p3=3", "K=30"),
        ("tardiness", "p=7", "K=100", "d=40"),
    ):
        seconds, megabytes, answer = run_command(*words)
        sizes = (answer["hull"]["vertices"], len(answer["hull"]["facets"]), round(megabytes))
        rows.append([f"`{' '.join(words)}`", *(f"{size:,}" for size in sizes), f"{seconds:.2f}"])
    print_table(["`tighten hull`, whole command", "Vertices", "Facets", "MB", "Seconds"], rows)


def print_table(headers: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    for cells in (headers, ["---", *["---:"] * (len(headers) - 1)], *rows):
        print(f"| {' | '.join(cells)} |")
    print(flush=True)


if __name__ == "__main__":
    parts = {"hulls": hulls, "conversions": conversions, "mixed": mixed}
    if not set(sys.argv[1:]) <= set(parts):
        raise SystemExit(__doc__)
    for part in sys.argv[1:] or parts:
        parts[part]()
