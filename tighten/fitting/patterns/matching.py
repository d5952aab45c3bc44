"""Finds the facets that have a pattern's variables and signs, in any of the forms that they can take."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from random import Random

import numpy as np

from porta_like.linear import negated
from porta_like.rationals import IntegerVector
from tighten.fitting.formulas.formula import Array
from tighten.fitting.patterns.parsing import Mark
from tighten.fitting.patterns.pattern import Pattern
from tighten.fitting.patterns.ways import Lister
from tighten.fitting.settings import MATCHING, WORDS
from tighten.fitting.shapes.representatives import Representatives
from tighten.fitting.shapes.sample import Sample, salt
from tighten.milp.formulation import Sense
from tighten.milp.matrices import dense

Target = int | IntegerVector | None
"""A facet by its number, an equation, or None for a facet that the model has."""

_LONGEST = 1000
"""Bits of a number that a float still holds."""


class Forms:
    """Some of a sample's facets or equations, each written in several ways.

    Without ``signs`` every term counts as positive, and its sign is left to its formula.
    """

    def __init__(
        self, sample: Sample, sense: Sense, is_lacking: Callable[[Target], bool], random: Random, signs: bool
    ) -> None:
        self.sample = sample
        writer = Representatives(sample)
        found: list[tuple[Target, IntegerVector]]
        if sense == "==":
            found = [(row, signed) for row in writer.equations for signed in (row, negated(row))]
        else:
            order = sorted(random.sample(range(len(sample.targets)), len(sample.targets)), key=is_lacking)[
                ::-1
            ]
            new = set(sample.case.new_facets)
            own = [dense(row, sample.width) for row in sample.case.facets.rows if row not in new]
            chosen: list[tuple[Target, IntegerVector]] = [
                (at, sample.targets[at]) for at in order[: MATCHING.facets]
            ]
            chosen += [(None, row) for row in random.sample(own, min(len(own), MATCHING.own_facets))]
            found = [
                (target, form)
                for target, row in chosen
                for form in dict.fromkeys([*writer.of(row), *writer.abridged(row), *writer.homogeneous(row)])
            ]
        found = [(target, form) for target, form in found if max(map(abs, form)).bit_length() < _LONGEST]
        self.targets = [target for target, _ in found]
        self.table = np.array([form for _, form in found], float).reshape(-1, sample.width + 1)
        self.signs = np.sign(self.table[:, :-1]) if signs else 1.0 * (self.table[:, :-1] != 0)
        self.signatures = self.signs @ salt(sample.width)
        self.lacking = np.array([*map(is_lacking, self.targets)], bool)
        numbers: dict[Target, int] = {}
        self.numbers = np.array([numbers.setdefault(target, len(numbers)) for target in self.targets], int)

    def refresh(self, is_lacking: Callable[[Target], bool]) -> None:
        self.lacking = np.array([*map(is_lacking, self.targets)], bool)

    @cached_property
    def _cells(self) -> dict[int, Mark]:
        blocks = self.sample.blocks.items()
        return {
            int(at): Mark(key, cell, 0)
            for key, one in blocks
            for cell, at in zip(one.cells, one.columns, strict=True)
        }

    def marks(self, form: int) -> list[Mark]:
        row = self.signs[form]
        return [self._cells[at]._replace(sign=int(row[at])) for at in np.flatnonzero(row).tolist()]


@dataclass(frozen=True)
class Match:
    """Some of a sample's forms, and for each the row of the listing that has its variables and signs."""

    forms: Forms
    found: Array
    rows: Array

    def promise(self) -> int:
        """How many of the lacking facets or equations are among them."""
        return len(set(self.forms.numbers[self.found[self.forms.lacking[self.found]]].tolist()))


def matches(pattern: Pattern, read: Sequence[Forms], lister: Lister) -> list[Match]:
    found = []
    known: dict[tuple[float, ...], tuple[Array, Array] | None] = {}
    for forms in read:
        if (layout := lister.scene.layout(forms.sample, pattern.bounding)) not in known:
            known[layout] = _sorted_signatures(pattern, forms.sample, lister)
        if (listed := known[layout]) is None:
            continue
        ordered, order = listed
        places = np.searchsorted(ordered, forms.signatures)
        if len(hits := np.flatnonzero(ordered[places] == forms.signatures)):
            found.append(Match(forms, hits, order[places[hits]]))
    return found


def _sorted_signatures(pattern: Pattern, sample: Sample, lister: Lister) -> tuple[Array, Array] | None:
    """Of the pattern's rows, with their places. None if a draw from so many would miss the facets."""
    if lister.count(pattern, sample) > WORDS.max_ways:
        return None
    signatures = lister.ways(pattern, sample, WORDS.matched_ways).signatures(pattern, sample.width)
    order = np.argsort(signatures, kind="stable")
    return np.append(signatures[order], np.inf), order
