"""A model as an LP or MPS file states it, with its own names and scales, to be read or written."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from fractions import Fraction

from porta_like.errors import InputError
from porta_like.notes import Notes
from porta_like.rationals import Number, excerpt
from porta_like.representations import MAX_COLUMNS
from porta_like.rounding import read_decimal
from tighten.milp.conditions import Conditions, Switch
from tighten.milp.formulation import Formulation, Key, Objective, Variable
from tighten.milp.matrices import ranged_rows, with_scale

End = Number | float
"""A bound or a right-hand side. Only an infinite one is a float."""

MAX_ROWS = 1_000_000
# As in CPLEX, HiGHS and SCIP.
_INFINITY = 10**20
_INDEXED = re.compile(r"(.+?)(?:\(([^()]+)\)|\[([^\[\]]+)\])")


@dataclass
class Column:
    """A bound of ``None`` is one that the file does not give."""

    number: int
    lower: End | None = None
    upper: End | None = None
    integer: bool = False
    binary: bool = False
    semicontinuous: bool = False


@dataclass
class Constraint:
    name: str
    terms: dict[int, Number] = field(default_factory=dict)
    lower: End = -math.inf
    upper: End = math.inf
    unless: list[Switch] = field(default_factory=list)


@dataclass
class OrderedSet:
    name: str
    level: int
    weights: list[tuple[Number, int]] = field(default_factory=list)


class Draft:
    """``position`` is where in the text the reader stands, or ``None`` once it has read all."""

    def __init__(self, name: str, text: str) -> None:
        self.name = name
        self.text = text
        self.position: int | None = None
        self.notes = Notes()
        self.columns: dict[str, Column] = {}
        self.constraints: list[Constraint] = []
        self.sets: list[OrderedSet] = []
        self.costs: dict[int, Number] = {}
        self.constant: Number = 0
        self.maximize = False
        self.objective_name = "objective"
        self.unread_objective = ""
        """What the objective is, such as "quadratic", if it had to be left out."""

    @contextmanager
    def located(self) -> Iterator[None]:
        """Put the file and the current line in front of any complaint."""
        try:
            yield
        except InputError as error:
            raise InputError(f"{self._place()}: {error}") from None

    def note(self, kind: str, text: str) -> None:
        self.notes.add(kind, lambda: f"{self._place()}: {text}")

    def _place(self) -> str:
        line = self.position is not None and self.text.count("\n", 0, self.position) + 1
        return f"{self.name}, line {line}" if line else self.name

    def column(self, name: str) -> Column:
        if name not in self.columns:
            if len(self.columns) == MAX_COLUMNS:
                raise InputError(f"more than {MAX_COLUMNS:,} variables, which is the limit")
            self.columns[name] = Column(len(self.columns))
        return self.columns[name]

    def add(self, constraint: Constraint) -> None:
        if len(self.constraints) == MAX_ROWS:
            raise InputError(f"more than {MAX_ROWS:,} rows, which is the limit")
        self.constraints.append(constraint)

    def number(self, word: str) -> Number:
        if "/" in word:
            raise InputError(f"{excerpt(word)} is not a number; this format has no fractions")
        value, doubt = read_decimal(word)
        if doubt:
            self.note(doubt.rpartition(",")[2], doubt)
        return value

    def end(self, word: str) -> End:
        """A number that may be infinite."""
        sign = -1 if word.startswith("-") else 1
        if word.lstrip("+-").lower() in ("inf", "infinity"):
            return sign * math.inf
        if -_INFINITY < (value := self.number(word)) < _INFINITY:
            return value
        if len(word.lower().partition("e")[0].strip("+-0.")) > 1:
            self.note("infinite", f"{excerpt(word)} is read as infinite, like every bound from 1e20")
        return sign * math.inf

    def drop_objective(self, kind: str) -> None:
        if not self.unread_objective:
            self.note("objective", f"the objective is {kind} and is left out; no hull depends on it")
        self.unread_objective = self.unread_objective or kind

    def formulation(self) -> Formulation:
        self.position = None
        if not self.columns:
            raise InputError("it has no variables")
        conditions = Conditions([self._variable(*entry) for entry in self.columns.items()])
        for constraint in self.constraints:
            title = f"the row {constraint.name}"
            for number, _ in constraint.unless:
                if not (switch := conditions.variables[number]).binary or switch.lower not in (0, 1):
                    raise InputError(f"{title} has the indicator {switch.label}, which is not binary")
            rows = ranged_rows(constraint.terms, *_finite(constraint.lower, constraint.upper, title))
            conditions.add(
                with_scale(rows, constraint.terms), _key(constraint.name), title, constraint.unless
            )
        for column in self.columns.values():
            if column.semicontinuous:
                conditions.make_semicontinuous(column.number)
        for group in self.sets:
            title = f"the special ordered set {group.name}"
            conditions.add_ordered_set(group.weights, group.level, _key(group.name), title)
        costs = tuple(sorted((column, cost) for column, cost in self.costs.items() if cost))
        objective = (
            Objective(costs, self.constant, self.maximize) if costs and not self.unread_objective else None
        )
        linear = conditions.linear_rows()
        return Formulation(tuple(conditions.variables), linear, objective)

    def _variable(self, label: str, column: Column) -> Variable:
        lower = 0 if column.lower is None else column.lower
        upper = math.inf if column.upper is None else column.upper
        if column.binary:
            if lower < 0 or 1 < upper < math.inf:
                self.note(
                    "binary",
                    f"{label} is binary with a bound outside [0, 1]; it is read as 0 or 1 within its bounds, "
                    "as in Gurobi, and some solvers keep the wider bound",
                )
            lower, upper = max(lower, 0), min(upper, 1)
        if lower > upper and not column.semicontinuous:
            hint = " (a lower bound is 0 unless the file gives one)" if column.lower is None else ""
            self.note("empty", f"no value of {label} is within its bounds{hint}, so the model is infeasible")
        low, high = (None if end is None else Fraction(end) for end in _finite(lower, upper, label))
        return Variable(*_key(label), column.integer or column.binary, low, high, label)


def _finite(lower: End, upper: End, title: str) -> tuple[Number | None, Number | None]:
    if lower == math.inf or upper == -math.inf:
        raise InputError(f"{title} would have to be infinite; every bound from 1e20 counts as that")
    return None if isinstance(lower, float) else lower, None if isinstance(upper, float) else upper


def _key(label: str) -> Key:
    """``x(1,2)`` and ``x[1,2]`` are entries of ``x``."""
    match = _INDEXED.fullmatch(label)
    if not match:
        return label, ()
    entries = (match[2] or match[3]).split(",")
    return match[1], tuple(
        int(entry) if re.fullmatch("0|-?[1-9][0-9]{0,17}", entry) else entry for entry in entries
    )
