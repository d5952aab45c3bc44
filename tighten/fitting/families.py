"""Turns candidates into the families of a module: in the user's names, and with their whole guards."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

import sympy

from tighten.codegen.writer import Blueprint
from tighten.fitting.candidates.candidate import Candidate, Names, index_letters
from tighten.fitting.evidence.build_errors import buildable
from tighten.fitting.evidence.far_sizes import last_steady_sizes
from tighten.fitting.evidence.guards import defined, guarded
from tighten.fitting.evidence.index_sets import fit_index_sets
from tighten.fitting.evidence.probes import Probes
from tighten.fitting.evidence.study import Study
from tighten.fitting.readable import plain_ranges, unrolled
from tighten.fitting.settings import SHARES
from tighten.milp.parameters import Parameters
from tighten.templates.language import Expr, Family, symbol


class FamilyWriter:
    """For the cases of one study. The user's ``written`` families go into every module."""

    def __init__(
        self, study: Study, probes: Probes, cases: Sequence[Parameters], written: Sequence[Family], seed: int
    ) -> None:
        self.study, self.probes, self.cases, self.written, self.seed = study, probes, cases, written, seed
        self.grid = probes.grid
        self.steady: dict[str, int] | None = None
        """Each size past which the model changes, once that has been looked for."""
        self._limits: list[Expr] = []
        self._names: Names | None = None

    def find_steady_sizes(self) -> dict[str, int]:
        if self.steady is None:
            self.steady = last_steady_sizes(self.study, self.probes)
        return self.steady

    def update(self) -> None:
        """Find the index sets, and the conditions that every guard gets, from all cases so far."""
        self._names = None
        # If there is no time to look where the model changes or cannot be built, the guard is the grid.
        self._limits = self.grid.membership()
        with self.study.limits.until(SHARES.exact_check):
            steady = [symbol(name) <= last for name, last in self.find_steady_sizes().items()]
            self._limits = [*buildable(self.study, self.probes, self.cases, self.seed), *steady]

    @property
    def names(self) -> Names:
        if self._names is None:
            cases, labelling = list(self.study.cases.values()), self.study.labelling
            taken = {*self.grid.ranges, *labelling.sets, *(v.name for case in cases for v in case.variables)}
            numbered = fit_index_sets(cases, self.probes.integers, taken)
            free = [symbol(name, name in self.grid.reals) for name in self.probes.free]
            self._names = Names(free, taken, {key: labelling.index_set(one) for key, one in numbered.items()})
        return self._names

    def named(self, chosen: Sequence[Candidate[Any]]) -> dict[str, Candidate[Any]]:
        """The candidates that can be written, each named for its form. Equations and short ones go first."""
        found: dict[str, Candidate[Any]] = {}
        taken, counts = {family.name for family in self.written}, Counter[str]()
        for candidate in sorted(chosen, key=lambda one: (one.sense == "<=", one.cost)):
            if family := self.bare(candidate):
                kind, name = _kind(family), ""
                while not name or name in taken:
                    counts[kind] += 1
                    name = f"{kind}_{counts[kind]}"
                found[name] = candidate
        return found

    def blueprint(self, named: dict[str, Candidate[Any]]) -> Blueprint:
        """The module for the written families and these candidates."""
        families = [*map(self.guarded, self.written)]
        families += [replace(self.family(candidate), name=name) for name, candidate in named.items()]
        source, index_sets = self.study.source, tuple(self.names.index_sets.values())
        return Blueprint(
            tuple(self.grid.ranges),
            tuple(families),
            index_sets,
            source.numeric_defaults,
            reals=self.grid.reals,
            constants=source.constants,
            vectors=self.grid.shapes(),
            labels=self.study.labelling.label_sets(index_sets, list(self.study.cases.values())),
        )

    def bare(self, candidate: Candidate[Any]) -> Family | None:
        """With only the guard that was learnt. None if it names a variable whose indices have no formula."""
        if any(block not in self.names.index_sets for block in candidate.body.blocks):
            return None
        return self.study.labelling.family(plain_ranges(self._plain(candidate)))

    def family(self, candidate: Candidate[Any]) -> Family:
        family = defined(self._plain(candidate), self.names.index_sets.values())
        return self.study.labelling.family(plain_ranges(self.guarded(family)))

    def _plain(self, candidate: Candidate[Any]) -> Family:
        return unrolled(candidate.family(self.names), index_letters("tuvw", self.names.taken))

    def guarded(self, family: Family, checked: Sequence[Parameters] | None = None) -> Family:
        """The family, kept to the parameters that the ``checked`` cases speak for, by default all so far."""
        checked = checked or [case.parameters for case in self.study.cases.values()]
        empty = [record.parameters for record in self.study.records if record.status == "infeasible"]
        family = replace(family, guard=sympy.And(family.guard, *self._limits))
        return guarded(family, self.grid, self.probes, checked, empty)

    def kept(self, family: Family) -> set[Expr]:
        """The conditions that no proof takes from a guard: the user's own, and those that the model sets."""
        own = (one.guard for one in self.written if one.name == family.name)
        return {*self._limits, *self.grid.conditions(), *chain.from_iterable(map(sympy.And.make_args, own))}


def _kind(family: Family) -> str:
    """A word for the form of a family. The user's names play no part in it."""
    if family.binders:
        return type(family.binders[0]).__name__.lower()
    if family.sense == "==":
        return "fixed" if len(family.terms) == 1 and not family.terms[0].over else "equation"
    if any(term.over for term in family.terms):
        return "sum"
    return "bound" if len(family.terms) == 1 else "link"
