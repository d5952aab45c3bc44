"""Fernandes et al., Thörnblad et al., and Sawkmie and Linderoth: their figures, ours and CP-SAT's.

    python benchmarks/papers.py DATA [SECTION ...] [--scale FACTOR]

DATA holds the folders jsp, fjsp, dag, twt and shops. Tables are printed as Markdown. A cell gives a proved
optimum with its time, or else schedule / bound. The exit status is 1 if any result contradicts a known value.
"""

import argparse
import csv
import math
import random
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from cpsat import solve_with_cpsat
from papers_figures import FIGURE_5_2, FIGURE_5_10, TABLE_1, TABLE_3

from tighten import InputError, LimitError
from tighten.jobshop import (
    Shop,
    assembly_shop,
    cutting_planes,
    greedy_schedule,
    read_shop,
    resource_variants,
    solve,
    solve_coarsely,
    with_due_dates,
    with_resource,
)
from tighten.jobshop.data.objectives import Objective
from tighten.jobshop.formulations.cuts import KINDS
from tighten.jobshop.formulations.running import run_formulation
from tighten.jobshop.formulations.table import FORMULATIONS, formulation_named
from tighten.jobshop.methods.greedy import RULES
from tighten.jobshop.run.search import Search

TO_PROVE = [
    "ft06",
    *(
        f"{prefix}{k:02}"
        for prefix, last in (("la", 15), ("SFJS", 10), ("MFJS", 6))
        for k in range(1, last + 1)
    ),
]

PUBLIC_SETS = ("jsp", "fjsp", "dag", "twt")

SHOP_RANGES = {
    "shop-8": (1925.0, 1925.0),
    "shop-40": (6747.6, 6748.3),
    "shop-89": (11542.0, 11542.4),
    "shop-127": (18990.3, 19030.3),
    "shop-127-flexible": (18794.2, 19246.0),
}
"""The best bounds and schedules in the notes that come with those shops."""


def number(value: float | None) -> str:
    return "none" if value is None else f"{value:.2f}".rstrip("0").rstrip(".")


def cell(result: Any) -> str:
    if result.status == "optimal":
        return f"{number(result.objective)} in {result.seconds:.1f} s"
    return f"{number(result.objective)} / {number(result.bound)}"


def winner(ours: Any, peer: Any) -> str:
    """The smaller gap wins, and of two proofs the quicker one, unless they are within a tenth of a second."""
    if ours.status == peer.status == "optimal":
        lead = round((peer.seconds - ours.seconds) * 5)
    else:
        gaps = [math.inf if r.objective is None else r.objective - r.bound for r in (ours, peer)]
        lead = gaps[1] - gaps[0]
    return "tighten" if lead > 0 else "CP-SAT" if lead < 0 else "tie"


def table(title: str, headers: Sequence[str], rows: Iterable[Sequence[object]]) -> list[Sequence[object]]:
    print(f"\n### {title}\n\n| {' | '.join(headers)} |\n|{'---|' * len(headers)}", flush=True)
    printed = []
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
        printed.append(row)
    return printed


class Benchmarks:
    def __init__(self, data: Path, scale: float) -> None:
        self.duels: list[Sequence[object]] = []
        self.data, self.scale = data, scale
        self.faults: list[str] = []
        self.known: dict[Path, tuple[float, float]] = {
            data / f"shops/{n}.json": r for n, r in SHOP_RANGES.items()
        }
        for listing, ending in (
            ("jsp/optima", "txt"),
            ("fjsp/bounds", "fjs"),
            ("dag/optima", "txt"),
            ("twt/best_known", "json"),
        ):
            with (data / f"{listing}.csv").open() as file:
                for row in csv.DictReader(file):
                    upper = float(row.get("optimum") or row.get("upper") or row["best_known"])
                    lower = 0.0 if row.get("proved") == "no" else float(row.get("lower", upper))
                    self.known[(data / listing).with_name(f"{row['name']}.{ending}")] = lower, upper

    def path(self, name: str) -> Path:
        return next(path for path in self.known if path.stem == name and path.suffix != ".json")

    def shop(self, name: str) -> Shop:
        return read_shop(self.path(name))

    def bracket(self, label: str, result: Any, lower: float, upper: float) -> str:
        holds = (
            result.objective is not None and result.bound <= upper + 1e-6 and result.objective >= lower - 1e-6
        )
        if not holds:
            self.faults.append(f"{label}: {cell(result)} against {lower} to {upper}")
        return "yes" if holds else "NO"

    def named(self, shop: Shop, name: str, seconds: float) -> str:
        try:
            result = solve(shop, formulation=name, time_limit=seconds * self.scale)
        except LimitError:
            return "too large"
        if name == "iterative":
            return f"{cell(result)}, best at {result.details['seconds_to_best']:.1f} s"
        return cell(result)

    def duel(self, shop: Shop, seconds: float) -> tuple[Any, Any]:
        ours = solve(shop, time_limit=seconds * self.scale)
        peer = solve_with_cpsat(shop, Objective.chosen(shop, None), seconds * self.scale)
        self.bracket(f"{shop} beside CP-SAT", ours, peer.bound, peer.objective or math.inf)
        return ours, peer

    def duel_cells(self, shop: Shop, seconds: float) -> list[str]:
        ours, peer = self.duel(shop, seconds)
        return [cell(ours), cell(peer), winner(ours, peer)]

    def default_table(self, title: str, known: dict[Path, tuple[float, float]], seconds: float) -> list[Any]:
        def row(path: Path) -> list[str]:
            (ours, peer), (lower, upper) = self.duel(read_shop(path), seconds), known[path]
            name = str(path.relative_to(self.data))
            value = number(upper) if lower == upper else f"{number(upper)} / {number(lower)}"
            return [
                name,
                value,
                cell(ours),
                cell(peer),
                self.bracket(name, ours, lower, upper),
                winner(ours, peer),
            ]

        headers = ["Instance", "Known", "tighten", "CP-SAT", "Brackets", "Better"]
        rows = table(f"{title}, {seconds * self.scale:g} s each", headers, map(row, known))
        self.duels += rows
        return rows

    def optima(self) -> None:
        known = {path: self.known[path] for path in map(self.path, TO_PROVE)}
        rows = self.default_table("Optima to prove", known, 120)
        self.faults += [f"{row[0]} is not proved" for row in rows if " in " not in row[2]]

    def brackets(self) -> None:
        done = set(map(self.path, TO_PROVE))
        known = {path: values for path, values in self.known.items() if path not in done}
        self.default_table("The other instances", known, 3)
        self.summary()

    def summary(self) -> None:
        """The public instances that ``optima`` and ``brackets`` have run, each counted once."""

        def counts(name: str, rows: Sequence[Any]) -> list[object]:
            proved = [sum(" in " in row[column] for row in rows) for column in (2, 3)]
            wins = [sum(row[-1] == solver for row in rows) for solver in ("tighten", "CP-SAT")]
            return [name, len(rows), *proved, *wins]

        sets = {name: [row for row in self.duels if row[0].startswith(f"{name}/")] for name in PUBLIC_SETS}
        sets["All"] = [row for rows in sets.values() for row in rows]
        headers = ["Set", "Instances", "tighten proves", "CP-SAT proves", "tighten better", "CP-SAT better"]
        table("By set", headers, (counts(*item) for item in sets.items()))

    def agreement(self) -> None:
        names = ["ft06", "SFJS01", "SFJS02", "SFJS05"]

        def entry(formulation: str, name: str) -> str:
            try:
                result = solve(self.shop(name), formulation=formulation, time_limit=8 * self.scale)
            except (InputError, LimitError):
                return "does not apply"
            self.bracket(f"{formulation} on {name}", result, *self.known[self.path(name)])
            return cell(result)

        rows = ([formulation, *(entry(formulation, name) for name in names)] for formulation in FORMULATIONS)
        table(f"All formulations on small shops, {8 * self.scale:g} s each", ["Formulation", *names], rows)

    def heuristics(self) -> None:
        def row(name: str) -> list[str]:
            ours = (greedy_schedule(self.shop(name), rule).makespan for rule in RULES)
            pairs = zip(ours, FIGURE_5_10[name], strict=True)
            return [name, *(str(a) if a == b else f"**{a}** ({b}, {a - b:+})" for a, b in pairs)]

        title = (
            "Fernandes et al., Figure 5.10 (the paper's value and the difference follow where ours differs)"
        )
        rows = table(title, ["Instance", *RULES], map(row, FIGURE_5_10))
        equal = sum("*" not in str(entry) for row in rows for entry in row[1:])
        print(f"\n{equal} of {len(rows) * len(RULES)} are equal.")

    def cuts(self) -> None:
        def row(name: str) -> list[str]:
            shop, limit = self.shop(name), 10 * self.scale
            alone = [cutting_planes(shop, [kind], time_limit=limit)[-1] for kind in KINDS]
            stages = cutting_planes(shop, time_limit=limit)
            bounds = (number(s.bound) + "+" * (not s.complete) for s in (stages[0], *alone, stages[-1]))
            return [name, *bounds, number(self.known[self.path(name)][1])]

        title = "Fernandes et al., section 3.3: the LP bound with each kind of cut (+: time ran out)"
        table(title, ["Instance", "none", *KINDS, "all", "Optimum"], map(row, ["ft06", "la01", "ft10"]))

    def fernandes(self) -> None:
        def row(name: str) -> list[str]:
            shop = self.shop(name)
            return [
                name,
                FIGURE_5_2[name],
                *(self.named(shop, f, 5) for f in ("flexible", "ooy")),
                *self.duel_cells(shop, 5),
            ]

        headers = [
            "Instance",
            "Paper (CPLEX, 1 h)",
            "flexible",
            "ooy",
            "default",
            "CP-SAT",
            "Better of the last two",
        ]
        table(f"Fernandes et al., Figure 5.2, {5 * self.scale:g} s each", headers, map(row, FIGURE_5_2))

    def thornblad(self) -> None:
        def relaxed(name: str) -> list[str]:
            shop = self.shop("MFJS07")
            search = Search(shop, Objective.MAKESPAN, 30 * self.scale)
            search.offer(best)
            formulation: Any = formulation_named(name)
            outcome = run_formulation(search, formulation, relax=True, highs_options={"presolve": "off"})
            ours = number(outcome.bound) if outcome.complete else "not solved"
            return [name, number(TABLE_1[name]), ours, f"{search.elapsed:.1f}"]

        def row(name: str, shop: Shop, paper: str) -> list[str]:
            cells = (self.named(shop, f, 8) for f in ("iterative", "benchmark", "alternative"))
            return [name, paper, *cells, *self.duel_cells(shop, 8)]

        def rows() -> Iterable[list[str]]:
            for name, paper in TABLE_3.items():
                yield row(name, self.shop(name), ", ".join(map(str, paper)))
            shop, rng = self.shop("MFJS07"), random.Random(0)
            dues = [round(best.makespan * rng.uniform(0.5, 1.5)) for _ in shop.jobs]
            yield row("MFJS07 with due dates", with_due_dates(shop, dues), "its due dates are not given")

        best: Any = solve(self.shop("MFJS07")).schedule
        title = f"Thörnblad et al., Table 1: LP bounds on MFJS07, with a horizon of {best.makespan}"
        table(title, ["Formulation", "Paper", "Ours", "Seconds"], map(relaxed, TABLE_1))
        headers = [
            "Instance",
            "Paper (CPLEX, hours)",
            "iterative",
            "benchmark",
            "alternative",
            "default",
            "CP-SAT",
        ]
        table(
            f"Thörnblad et al., Table 3, {8 * self.scale:g} s each",
            [*headers, "Better of the last two"],
            rows(),
        )

    def sawkmie(self) -> None:
        def coarse(shop: Shop, period: int) -> str:
            try:
                result = solve_coarsely(shop, period, time_limit=4 * self.scale)
            except LimitError:
                return f"w = {period}: no answer"
            return f"w = {period}: {number(result.objective)} / {number(result.value)}"

        def row(name: str, shop: Shop) -> list[object]:
            assert shop.resource
            setting = f"{max(map(max, shop.resource.configurations.values()))}, {shop.resource.total}"
            periods = (2, 5) if max(shop.shortest_times) <= 10 else (5, 20)
            cells = [self.named(shop, "resource-disjunctive", 4), *(coarse(shop, w) for w in periods)]
            return [name, setting, *cells, *self.duel_cells(shop, 4)]

        shops = [
            (n, resource_variants(self.shop(n))[k])
            for n, k in (("ft06", 0), ("ft06", 3), ("la01", 0), ("la16", 2), ("ta01", 0))
        ]
        shops.append(("12 assemblies", with_resource(assembly_shop(12), 30)))
        headers = [
            "Instance",
            "Largest amount, total",
            "(3)",
            "(4), rounded down",
            "(4), coarser",
            "default",
            "CP-SAT",
        ]
        title = f"Sawkmie and Linderoth, {4 * self.scale:g} s each (the paper has plots only)"
        table(title, [*headers, "Better of the last two"], (row(*pair) for pair in shops))
        names = ("resource-time-indexed", "resource-surrogate")
        rows = ([name, *(self.named(self.shop(name), f, 8) for f in names)] for name in ("ft06", "la01"))
        table(
            f"Section 3.4: model (4) without and with (7), {8 * self.scale:g} s each",
            ["Instance", *names],
            rows,
        )


SECTIONS = ["optima", "brackets", "agreement", "heuristics", "cuts", "fernandes", "thornblad", "sawkmie"]


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path)
    parser.add_argument(
        "sections", nargs="*", metavar="SECTION", help=f"{', '.join(SECTIONS)}; all by default"
    )
    parser.add_argument("--scale", type=float, default=1.0, help="multiply every time limit by this")
    arguments = parser.parse_args()
    if strange := set(arguments.sections) - set(SECTIONS):
        parser.error(f"unknown section {min(strange)!r}")
    if not (arguments.data / "jsp/optima.csv").is_file():
        parser.error(f"{arguments.data} has no jsp/optima.csv")
    benchmarks = Benchmarks(arguments.data, arguments.scale)
    # The first solves on a machine compile the searches, which is not what the tables measure.
    solve(benchmarks.shop("ft10"), time_limit=120)
    solve(benchmarks.data / "shops/shop-40.json", time_limit=30, gap=0.001)
    for section in arguments.sections or SECTIONS:
        getattr(benchmarks, section)()
    for fault in benchmarks.faults:
        print(f"FAULT {fault}", file=sys.stderr)
    return bool(benchmarks.faults)


if __name__ == "__main__":
    sys.exit(main())
