"""Rows that hold only sometimes, as linear rows over binaries with exactly the same mixed-integer points.

Each big M is computed exactly from the variables' bounds, or from the bounds that the rows imply.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import combinations

from porta_like.errors import InputError
from porta_like.propagation import SparseRow, implied_bounds
from porta_like.rationals import Number
from tighten.milp.formulation import Key, Row, Variable

Switch = tuple[int, bool]
"""A binary's column, and the value at which it switches a row off."""


class Helper(Variable):
    """A binary that the linear form needs, and that the user's own model does not have."""


def own_columns(variables: Sequence[Variable]) -> tuple[int, ...]:
    """Those of the variables that the user's model has. No family may name another."""
    return tuple(column for column, variable in enumerate(variables) if not isinstance(variable, Helper))


@dataclass(frozen=True)
class _Conditional:
    row: Row
    unless: tuple[Switch, ...]
    title: str


class Conditions:
    """Collects rows over ``variables``, which gains a :class:`Helper` wherever one is needed."""

    def __init__(self, variables: list[Variable]) -> None:
        self.variables = variables
        self._rows: list[_Conditional] = []
        self._choices: list[Sequence[int]] = []

    def helper(self, name: str, index: tuple[int | str, ...]) -> int:
        label = f"{name}[{','.join(map(str, index))}]" if index else name
        self.variables.append(Helper(name, index, True, Fraction(0), Fraction(1), label))
        return len(self.variables) - 1

    def add(self, rows: Iterable[Row], origin: Key, title: str, unless: Sequence[Switch] = ()) -> None:
        """The rows hold unless a switch is thrown. ``title`` is for messages."""
        self._rows += [
            _Conditional(Row(row.terms, row.sense, row.rhs, origin, row.scale), tuple(unless), title)
            for row in rows
        ]

    def add_choice(
        self, columns: Sequence[int], exclusive: bool, origin: Key, title: str, unless: Sequence[Switch] = ()
    ) -> None:
        """At least one of the binaries is 1, or exactly one."""
        terms = {column: columns.count(column) for column in columns}
        least = Row.scaled({column: -count for column, count in terms.items()}, "<=", -1)
        self.add([Row.scaled(terms, "==", 1) if exclusive else least], origin, title, unless)
        if not unless:
            self._choices.append(columns)

    def add_ordered_set(
        self,
        members: Sequence[tuple[Number, int]],
        level: int,
        origin: Key,
        title: str,
        unless: Sequence[Switch] = (),
    ) -> None:
        """Of some weighted columns, only ``level`` neighbours may be non-zero (Beale and Tomlin, 1970)."""
        columns = [column for _, column in sorted(members)]
        if level > 1 and len(dict(members)) < len(members):
            raise InputError(f"{title} has a weight twice, so its order is not defined")
        if len(set(columns)) < len(columns):
            raise InputError(f"{title} names a variable twice")
        if len(columns) <= level:
            return
        if all(self.variables[j].binary and self.variables[j].lower == 0 for j in columns):
            apart = ((a, b) for (i, a), (k, b) in combinations(enumerate(columns), 2) if k - i >= level)
            groups = [columns] if level == 1 else apart
            self.add(
                [Row.scaled(dict.fromkeys(group, 1), "<=", 1) for group in groups], origin, title, unless
            )
            return
        name, index = origin
        windows = [self.helper(f"{name}.window", (*index, k + 1)) for k in range(len(columns) - level + 1)]
        self.add_choice(windows, True, origin, title)
        for place, column in enumerate(columns):
            covering = [(window, True) for window in windows[max(place - level + 1, 0) : place + 1]]
            self.add([Row(((column, 1),), "==", 0)], origin, title, [*unless, *covering])

    def make_semicontinuous(self, column: int) -> None:
        """The variable is 0, or within its bounds."""
        variable = self.variables[column]
        lower, upper = variable.lower, variable.upper
        if (lower is None or lower <= 0) and (upper is None or upper >= 0):
            return
        self.variables[column] = replace(
            variable,
            lower=None if lower is None else min(lower, Fraction(0)),
            upper=None if upper is None else max(upper, Fraction(0)),
        )
        active = self.helper(f"{variable.name}.active", variable.index)
        title = f"the semi-continuous {variable.label}"
        ends = [
            Row.scaled({column: s}, "<=", s * end) for s, end in ((-1, lower), (1, upper)) if end is not None
        ]
        self.add(ends, variable.key, title, [(active, False)])
        self.add([Row(((column, 1),), "==", 0)], variable.key, title, [(active, True)])

    def linear_rows(self) -> tuple[Row, ...]:
        if not any(entry.unless for entry in self._rows):
            return tuple(entry.row for entry in self._rows)
        lower, upper = self._bounds()
        rows = []
        for entry in self._rows:
            if not entry.unless:
                rows.append(entry.row)
                continue
            for terms, rhs in _inequalities([entry.row]):
                excess: Number = -rhs
                for j, a in terms:
                    if (end := (upper if a > 0 else lower)[j]) is None:
                        side = "an upper" if a > 0 else "a lower"
                        raise InputError(f"{entry.title} needs {side} bound on {self.variables[j].label}")
                    excess += a * end
                if excess > 0:
                    rows.append(
                        replace(_relaxed(dict(terms), rhs, excess, entry.unless), origin=entry.row.origin)
                    )
        return tuple(rows)

    def _bounds(self) -> tuple[list[Number | None], list[Number | None]]:
        """The variables' bounds, or else those that follow from the rows or from every side of a choice."""
        integer = [variable.integer for variable in self.variables]
        lower = [None if v.lower is None else math.floor(v.lower) for v in self.variables]
        upper = [None if v.upper is None else math.ceil(v.upper) for v in self.variables]
        by_switches: dict[tuple[Switch, ...], list[SparseRow]] = {}
        for entry in self._rows:
            by_switches.setdefault(entry.unless, []).extend(_inequalities([entry.row]))
        always = by_switches.get((), [])
        missing = None
        while missing != (missing := (*lower, *upper).count(None)) and missing:
            implied_bounds(always, lower, upper, integer)
            for choice in self._choices:
                possible = [j for j in choice if upper[j] and ((j, False),) in by_switches]
                if not possible or len(possible) < sum(upper[j] != 0 for j in choice):
                    continue
                boxes = [(lower[:], upper[:]) for _ in possible]
                for j, box in zip(possible, boxes, strict=True):
                    implied_bounds([*always, *by_switches[(j, False),]], *box, integer)
                lower, upper = (
                    [None if None in ends else loosest(ends) for ends in zip(*sides, strict=True)]
                    for loosest, sides in zip((min, max), zip(*boxes, strict=True), strict=True)
                )
        return (
            [end if v.lower is None else v.lower for v, end in zip(self.variables, lower, strict=True)],
            [end if v.upper is None else v.upper for v, end in zip(self.variables, upper, strict=True)],
        )


def _inequalities(rows: Iterable[Row]) -> list[SparseRow]:
    return [
        (tuple((j, sign * a) for j, a in row.terms), sign * row.rhs)
        for row in rows
        for sign in ((1, -1) if row.sense == "==" else (1,))
    ]


def _relaxed(terms: dict[int, Number], rhs: Number, excess: Number, unless: Sequence[Switch]) -> Row:
    """The row with ``excess`` added to its right side for each switch that is thrown."""
    for column, value in unless:
        terms[column] = terms.get(column, 0) + (-excess if value else excess)
        rhs += 0 if value else excess
    return Row.scaled(terms, "<=", rhs)
