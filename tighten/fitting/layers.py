"""Several proposers in a row, each of which sees only what those before it leave."""

import time
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial
from typing import TypeVar

import numpy as np

from tighten.fitting.cover import Proposal
from tighten.fitting.evidence.probes import Probes
from tighten.fitting.formulas.formula import Array
from tighten.fitting.patterns.gate import is_exponential, is_special, may_need_patterns
from tighten.fitting.patterns.proposer import Patterns
from tighten.fitting.proposing import Proposer
from tighten.fitting.settings import LOOP, MATCHING
from tighten.fitting.shapes.sample import Given, Sample
from tighten.hulls.case import Case
from tighten.milp.formulation import Row
from tighten.milp.matrices import sparse

Layer = TypeVar("Layer", bound=Proposer)

_DENOMINATOR = 10**9
"""Of the fractions that a row's floats are taken for. The row is then verified exactly."""


class Layers:
    """Up to three proposers as one: patterns of inequalities, patterns of equations, and one for the rest.

    A later layer is made, from the rows given and the seconds left, once the earlier ones have settled with
    something still lacking. It starts afresh if they change.
    """

    needs_outside_cases = True

    def __init__(
        self,
        first: Patterns,
        equations: Callable[[Given, float], Patterns] | None,
        rest: Callable[[Given, float], Proposer],
        seconds: float,
    ) -> None:
        self.sample, self.samples = first.sample, first.samples
        self._makers, self._seconds_left = (equations, rest), seconds
        self._patterns, self._rest = [first], list[Proposer]()
        self._basis: list[Proposal] = []
        """What the first layer had chosen when the later ones were made."""
        self._given: dict[tuple[object, ...], list[Row]] = {}
        # Patterns that come with families have had a run already.
        self._runs = int(bool(first.chosen))

    @property
    def _layers(self) -> list[Proposer]:
        return [*self._patterns, *self._rest]

    @property
    def chosen(self) -> list[Proposal]:
        return [found for layer in self._layers for found in layer.chosen]

    @property
    def timed_out(self) -> bool:
        return any(layer.timed_out for layer in self._layers)

    def add(self, samples: Sequence[Sample]) -> None:
        known = {sample.case for sample in self.samples}
        fresh = [sample for sample in samples if sample.case not in known]
        self._patterns[0].add(fresh)
        self._drop_stale()
        for layer in self._layers[1:]:
            layer.add([layer.sample(sample.case) for sample in fresh])

    def run(self, patience: int) -> None:
        deadline = time.monotonic() + self._seconds_left
        first, before = self._patterns[0], set(self._patterns[0].chosen)
        first.run(patience)
        self._drop_stale()
        self._runs += 1
        settled = self._runs > 1 and before >= set(first.chosen)
        if settled or not first.chosen or self._runs >= MATCHING.settling:
            self._basis = list(first.chosen)
            equations, rest = self._makers
            if (
                equations
                and len(self._patterns) == 1
                and not self._rest
                and self._missing(self.samples, "==")
            ):
                self._patterns.append(self._started(equations, deadline))
            for layer in self._patterns[1:]:
                layer.run(LOOP.patience // 2)
            if not self._rest and self._missing(self.samples):
                self._rest.append(self._started(rest, deadline))
                patience = LOOP.patience // (MATCHING.rest_share if first.chosen else 1)
            for last in self._rest:
                last.run(patience)
        self._seconds_left = deadline - time.monotonic()

    def lack(self, samples: Sequence[Sample]) -> int:
        if not self._rest:
            return self._missing(samples)
        return self._rest[0].lack(self._seen_by(self._rest[0], samples))

    def confined(self, grid: Sequence[Sample]) -> list[Proposal]:
        return [found for layer in self._layers for found in layer.confined(self._seen_by(layer, grid))]

    def throughout(self, candidate: Proposal) -> int:
        return max(layer.throughout(candidate) for layer in self._layers)

    def _drop_stale(self) -> None:
        if self._basis != self._patterns[0].chosen:
            del self._patterns[1:], self._rest[:]

    def _started(self, make: Callable[[Given, float], Layer], deadline: float) -> Layer:
        layer = make(partial(self._rows, tuple(self._patterns)), max(0, deadline - time.monotonic()))
        layer.add([layer.sample(sample.case) for sample in self.samples])
        return layer

    def _seen_by(self, layer: Proposer, samples: Sequence[Sample]) -> list[Sample]:
        cases = {sample.case for sample in samples}
        return [sample for sample in layer.samples if sample.case in cases]

    def _missing(self, samples: Sequence[Sample], sense: str = "") -> int:
        cases = [sample.case for sample in samples if sample.case.has_hull]
        rows = (row for case in cases for row in case.missing(case.assess(self._rows(self._patterns, case))))
        return sum(sense in ("", row.sense) for row in rows)

    def _rows(self, layers: Sequence[Patterns], case: Case) -> list[Row]:
        """The facets that some layers give, and their rows that are tight on the whole hull."""
        key = (case, *(found for layer in layers for found in layer.chosen))
        if key not in self._given:
            rows: list[Row] = []
            for layer in layers if case.has_hull else ():
                sample = next((one for one in layer.samples if one.case is case), None) or layer.sample(case)
                for found in layer.chosen:
                    facets = sorted(found.outcome(sample).targets) if found.sense == "<=" else []
                    rows += [sparse(sample.targets[at], "<=") for at in facets]
                    for _, table in found.rows([sample] if sample.equations else []):
                        rows += [
                            Row.scaled(dict(enumerate(a)), found.sense, b) for *a, b in _tight(sample, table)
                        ]
            self._given[key] = rows
        return self._given[key]


def layered(
    cases: Sequence[Case],
    sample: Callable[..., Sample],
    probes: Probes,
    rest: Callable[[Given, float], Proposer],
    seed: int,
    seconds: float,
    progress: Callable[[int, int], None],
) -> Layers | None:
    """Layers that have taken in the cases. None for a model without vectors that patterns do little for."""
    facets = partial(sample, equations=False)

    def equations(given: Given, left: float) -> Patterns:
        return Patterns(partial(sample, given=given), probes, "==", seed, left, progress)

    if probes.grid.vectors:
        first = Patterns(facets, probes, "<=", seed, seconds, progress)
        first.add([*map(facets, cases)])
        return Layers(first, equations, rest, seconds)
    richest = sorted((case for case in cases if case.has_hull), key=lambda case: -len(case.new_facets))
    if not any(map(may_need_patterns, map(facets, richest[: MATCHING.gate_cases]))):
        return None
    first = Patterns(facets, probes, "<=", seed, seconds, progress, is_special, is_exponential)
    first.add([*map(facets, cases)])
    lacking = first.lack(first.samples)
    first.run(LOOP.patience * MATCHING.gate_attempts // MATCHING.attempts, MATCHING.gate_promise)
    # Facets on pairs grow so fast that the first few families give only a small share of them.
    on_pairs = any(found.body.pattern.distinct for found in first.chosen)
    if first.chosen and (on_pairs or first.lack(first.samples) <= (1 - MATCHING.gate_share) * lacking):
        return Layers(first, None, rest, seconds)
    return None


def _tight(sample: Sample, rows: Array) -> list[list[Fraction]]:
    """The sparsest of the rows that hold with equality on the whole hull, in fractions."""
    found = np.unique(rows[sample.is_tight(rows) & rows[:, :-1].any(axis=1)], axis=0)
    sparsest = found[np.argsort(np.count_nonzero(found, axis=1), kind="stable")[: MATCHING.tight_rows]]
    return [[Fraction(number).limit_denominator(_DENOMINATOR) for number in row] for row in sparsest.tolist()]
