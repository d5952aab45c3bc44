"""Fails if the fit of an example model loses facets, proofs or strength against its pinned result.

    python benchmarks/pinned_fits.py [--seeds 0 1 2] [--peer FOLDER] [--pin] [MODEL ...]

The pins in pinned_fits.json are those of release 0.2.0. A seed without pins of its own is held to those of
seed 0. With --peer, the source in that folder is fitted in the same run: it gives the pins, and the times are
compared with it. --pin then stores them. No cache is used. Prints Markdown.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

from fits import EXAMPLES, MODELS

PINS = Path(__file__).with_suffix(".json")
GRIDS = {name: grid.split() for name, (grid, _) in MODELS.items()}
GRIDS["generator"] = [
    *("T=2..5", "low=2.0..4.0", "high=14.0..18.0", "ramp_up=2.0..5.0", "ramp_down=2.0..5.0"),
    *("start_limit=4.0..7.0", "stop_limit=4.0..7.0", "up=1..4", "down=1..3"),
    *("--assume", "0 <= low <= start_limit <= high", "--assume", "low <= stop_limit <= high"),
]
NOISE = 0.02
"""A share may fall by so much, since a partial fit's cases and objectives are sampled."""


class Result(NamedTuple):
    """Shares: of the grid's new facets that are given, of the families that are proved, and of the LP gap."""

    facets: float
    proofs: float
    strength: float

    @classmethod
    def of(cls, report: dict[str, Any]) -> "Result":
        grid = [case for case in report["cases"] if case["role"] != "outside"]
        left, new = sum(len(case["unexplained"]) for case in grid), sum(case["new"] for case in grid)
        proved = [family.get("proof", {}).get("status") == "proved" for family in report["families"]]
        partial = any(case["unexplained"] for case in report["cases"])
        strength = report["strength"]["closed"] if report["strength"] else float(not partial)
        return cls(round(1 - left / max(1, new), 4), round(sum(proved) / max(1, len(proved)), 4), strength)

    def losses(self, pinned: "Result") -> list[str]:
        """What was whole must stay whole."""
        shares = zip(self._fields, self, pinned, strict=True)
        return [name for name, now, then in shares if now < (then if then == 1 else then - NOISE)]


def fitted(source: Path, name: str, seed: int) -> tuple[Result, float]:
    """The result and the seconds of ``tighten fit``, run from the source in a folder."""
    with tempfile.TemporaryDirectory() as folder:
        model = EXAMPLES / "models" / f"{name}.py"
        words = ["fit", str(model), *GRIDS[name], "--seed", str(seed), "--no-cache", "--json"]
        environment = {**os.environ, "PYTHONPATH": str(source.resolve())}
        started = time.perf_counter()
        done = subprocess.run(
            [sys.executable, "-m", "tighten", *words], cwd=folder, env=environment, capture_output=True
        )
        seconds = time.perf_counter() - started
    if done.returncode:
        sys.exit(f"the fit of {name} from {source} failed:\n{done.stderr.decode()[-2000:]}")
    return Result.of(json.loads(done.stdout)), seconds


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", metavar="MODEL")
    parser.add_argument("--seeds", type=int, nargs="+", default=[0, 1, 2])
    parser.add_argument("--peer", type=Path, metavar="FOLDER")
    parser.add_argument("--pin", action="store_true")
    args = parser.parse_args()
    pins = json.loads(PINS.read_text(encoding="utf-8"))
    failed, times = False, []
    print("| Model | Seed | Facets | Proofs | Strength | Seconds | The peer's | Lost |\n" + "|---" * 8 + "|")
    for name in args.models or (GRIDS if args.peer else pins):
        for seed in args.seeds:
            result, seconds = fitted(EXAMPLES.parent, name, seed)
            own, peer_text = pins.setdefault(name, {}), ""
            if args.peer:
                own[str(seed)], peer_seconds = fitted(args.peer, name, seed)
                times.append((seconds, peer_seconds))
                peer_text = f"{peer_seconds:.1f}"
            lost = result.losses(Result(*own.get(str(seed), own.get("0", (0, 0, 0)))))
            failed |= bool(lost)
            shares = " | ".join(f"{share:.1%}" for share in result)
            print(
                f"| `{name}` | {seed} | {shares} | {seconds:.1f} | {peer_text} | {', '.join(lost)} |",
                flush=True,
            )
    if times:
        ours, peers = map(median, zip(*times, strict=True))
        print(f"\nThe median fit takes {ours:.1f} s, {ours / peers:.2f} times the peer's {peers:.1f} s.")
    if args.pin:
        write_pins(pins)
    return int(failed)


def write_pins(pins: dict[str, Any]) -> None:
    lines = (f" {json.dumps(name)}: {json.dumps(seeds)}" for name, seeds in pins.items())
    PINS.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    sys.exit(main())
