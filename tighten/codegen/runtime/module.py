"""A module's families, and their rows at given parameters."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import chain
from typing import Any

from tighten.codegen.runtime.points import _counts, _Point
from tighten.codegen.runtime.rows import (
    Index,
    Row,
    _Entries,
    _new,
    _Premise,
    _premise_rows,
    _uncollected,
    _warn,
)
from tighten.codegen.runtime.values import _fraction, _has_large, _moderate, _value

_TRUTH = {"True": "1", "False": "0"}

_SHARED_NONZEROS = 200_000
"""The most non-zeros of premises that are remembered, for blocks that have the same integer parameters."""


class _Module:
    """A module's tables, from which its functions work.

    The families ``over_subsets`` give graphs where the others give rows. ``read`` takes all the parameters
    and makes those that are ``lists`` into vectors and labels. ``needs`` names each family's ``premises``,
    which are of these kinds:

    - ``("rows", function, parameter, ...)``, with the parameters that the rows depend on;
    - ``("binary", variable)``, ``("integer", variable)`` and ``("indices", variable)``;
    - ``("unchecked", reason)``.

    For a family, ``opposites`` has those whose guard has the opposite of one of its conditions.
    """

    def __init__(self, tables: Mapping[str, Any]) -> None:
        optional = [name for name in tables["LABELS"] if name not in tables["PARAMETERS"]]
        self.parameters = (*tables["PARAMETERS"], *optional)
        self.defaults = {**tables["DEFAULTS"], **dict.fromkeys(optional)}
        self.reals, self.constants = tables["REALS"], tables["CONSTANTS"]
        self.lists, self.read = tables["VECTORS"] + tables["LABELS"], tables.get("_read")
        self.families, self.over_subsets = tables["_FUNCTIONS"], tables["OVER_SUBSETS"]
        self.index_sets, self.sizes = tables["_entries"], tables["_SIZES"]
        self.premises, self.needs = tables["_PREMISES"], tables["_NEEDS"]
        self.opposites = tables.get("_OPPOSITES", {})
        self.moderate = _moderate if self.reals else None
        # A module that is imported again, or in another process, must know the rows that it added.
        self.identity = hashlib.sha256(
            repr((tables["FAMILIES"], tables.get("_FORMULAS"))).encode()
        ).hexdigest()
        self.forget()

    def forget(self) -> None:
        """Empty the caches, so that the next call costs what the first one did."""
        self.index_sets.cache_clear()
        self.listings: dict[tuple[str, ...], Any] = {}
        self.verdicts: dict[bytes, list[int]] = {}
        self.shared: dict[tuple[Any, ...], list[_Premise]] = {}
        self.shared_nonzeros = 0

    def entries(self, values: Sequence[Any]) -> _Entries:
        return self.index_sets(*(values[self.parameters.index(name)] for name in self.sizes))

    def premise_rows(self, name: str, values: Sequence[Any]) -> Iterable[_Premise]:
        _, function, *used = self.premises[name]
        if any(one in self.reals or one in self.lists for one in used):
            return _premise_rows(function(*values), self.entries(values))
        key = (name, *(values[self.parameters.index(one)] for one in used))
        if key not in self.shared:
            if self.shared_nonzeros > _SHARED_NONZEROS:
                self.shared, self.shared_nonzeros = {}, 0
            self.shared[key] = list(_premise_rows(function(*values), self.entries(values)))
            self.shared_nonzeros += sum(len(row.terms) + 1 for row in self.shared[key])
        return self.shared[key]

    def values(self, given: Mapping[str, Any], exact: bool = False) -> list[Any]:
        """The parameters in order. If ``exact``, they are such that no number in a row is rounded."""
        given = {name: value for name, value in given.items() if name not in self.constants}
        if set(given) | set(self.defaults) != set(self.parameters):
            raise TypeError(f"the parameters are {list(self.parameters)}, but got {list(given)}")
        given = {**self.defaults, **given}
        values = [
            given[name] if name in self.lists else _value(name, given[name], name in self.reals)
            for name in self.parameters
        ]
        values = self.read(*values) if self.read else values
        for at, name in enumerate(self.parameters if exact else ()):
            if name in self.reals and name in self.lists:
                values[at].exact = True
            elif name in self.reals:
                values[at] = _fraction(values[at])
        return values

    def chosen(self, families: Iterable[str] | None) -> list[str]:
        names = self.families if families is None else [families] if isinstance(families, str) else families
        names = list(dict.fromkeys(names))
        for name in names:
            if name not in self.families:
                raise ValueError(f"no family {name!r}; there are {list(self.families)}")
        return names

    def run(
        self, name: str, parameters: Mapping[str, Any], values: Sequence[Any], unmet: dict[str, list[str]]
    ) -> Iterator[Any]:
        """A family's rows or graphs. If a condition keeps it out, that is noted in ``unmet``."""
        changed = [
            f"{constant} == {text}"
            for constant, text in self.constants.items()
            if constant in parameters and repr(parameters[constant]) not in (text, _TRUTH.get(text))
        ]
        if condition := changed[0] if changed else (yield from self.families[name](*values)):
            unmet.setdefault(condition, []).append(name)

    def listed(
        self, families: Iterable[str] | None, parameters: Mapping[str, Any], expand: bool = False
    ) -> tuple[list[Row], dict[str, list[str]]]:
        """The rows, and for each condition that fails the families that it keeps out.

        A family over subsets comes as its extended formulation, unless ``expand``.
        """
        values = self.values(parameters)
        found: list[Row] = []
        unmet: dict[str, list[str]] = {}
        for name in self.chosen(families):
            made = self.run(name, parameters, values, unmet)
            if name in self.over_subsets and expand:
                made = _new(chain.from_iterable(graph.rows() for graph in made), set())
            elif name in self.over_subsets:
                made = chain.from_iterable(graph.extended(number) for number, graph in enumerate(made))
            found += made
        if self.moderate and _has_large(found):
            found = list(map(self.moderate, found))
        return found, unmet

    def rows(
        self, parameters: Mapping[str, Any], families: Iterable[str] | None, expand: bool, extended: bool
    ) -> list[Row]:
        """The rows of the named families, or of all. Outside its guard a family has none.

        A family over subsets is left out, with a warning. ``expand`` lists its exponentially many rows.
        ``extended`` gives few rows that are as strong, over further continuous variables without bounds,
        whose names start with a dot.
        """
        if expand and extended:
            raise ValueError("give either expand=True or extended=True")
        names = self.chosen(families)
        skipped = [] if expand or extended else [name for name in names if name in self.over_subsets]
        found = self.listed([name for name in names if name not in skipped], parameters, expand)[0]
        if skipped:
            ways = "use separate, or give extended=True or expand=True"
            _warn(f"left out {', '.join(skipped)}: the rows run over subsets; {ways}")
        return found

    @_uncollected
    def separate(
        self,
        parameters: Mapping[str, Any],
        point: Mapping[tuple[str, Index], Any],
        families: Iterable[str] | None,
        tolerance: Any,
    ) -> list[Row]:
        """The rows that a point violates, worst first. The point has the keys of ``Row.terms``.

        A family over subsets gives its worst row for each value of its running indices. The default
        ``tolerance`` is 1e-6 where floats take part, and otherwise 0.
        """
        if not isinstance(point, Mapping):
            raise TypeError(f"the point maps a name and an index tuple to a number, but is {point!r:.60}")
        if tolerance is not None and not tolerance >= 0:
            raise ValueError(f"the tolerance must be at least 0, not {tolerance!r}")
        values = self.values(parameters, exact=Fraction in map(type, point.values()))
        at, found = _Point(point, self.entries(values)), []
        for name in self.chosen(families):
            for made in self.run(name, parameters, values, {}):
                over_subsets = name in self.over_subsets
                violation, pieces = made.longest(at) if over_subsets else (at.violation(made), None)
                if _counts(violation, tolerance):
                    row = made.row(pieces) if over_subsets else made
                    scaled = self.moderate(row) if self.moderate else row
                    if scaled is row or _counts(violation := at.violation(scaled), tolerance):
                        found.append((violation, scaled))
        worst_first = [row for _, row in sorted(found, key=lambda pair: -pair[0])]
        return list(_new(worst_first, set()))
