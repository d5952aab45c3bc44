"""A mixed-integer linear system in exact numbers, free of any modelling library."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any, Literal

from porta_like.rationals import Number, primitive
from tighten import display
from tighten.milp import printing

__all__ = ["Formulation", "Objective", "Row", "Variable"]

Index = tuple[int | str, ...]
Key = tuple[str, Index]
Sense = Literal["<=", "=="]


@dataclass(frozen=True)
class Variable:
    """One column.

    ``name`` is the dotted path of the Pyomo component without its indices, and ``index`` joins the indices
    along that path: ``unit[2].on[5]`` has the name ``unit.on`` and the index ``(2, 5)``. A bound of ``None``
    is infinite. ``label`` is what the user sees. For one with text in its index, ``place`` tells where
    it comes in the model's own order, whereas columns are sorted.
    """

    name: str
    index: Index
    integer: bool
    lower: Fraction | None
    upper: Fraction | None
    label: str
    place: int = field(default=0, compare=False, repr=False, kw_only=True)

    @property
    def key(self) -> Key:
        return self.name, self.index

    @property
    def binary(self) -> bool:
        """Whether it is an integer with whole bounds at most 1 apart, so that it has no inner value."""
        if not self.integer or self.lower is None or self.upper is None:
            return False
        return self.lower.denominator == self.upper.denominator == 1 and self.upper - self.lower <= 1


@dataclass(frozen=True)
class Row:
    """``sum(coefficient * x[column] for column, coefficient in terms) sense rhs``, columns ascending.

    ``origin`` is the name and index of the constraint that it was read from, if any. ``scale`` times the
    row is that constraint as it was written. It is None if the row only stands for a disjunction or the like.
    """

    terms: tuple[tuple[int, int], ...]
    sense: Sense
    rhs: int
    origin: Key | None = field(default=None, compare=False, repr=False)
    scale: Number | None = field(default=None, compare=False, repr=False)

    @classmethod
    def scaled(cls, coefficients: Mapping[int, Number], sense: Sense, rhs: Number) -> "Row":
        """The row with these rational coefficients by column, in coprime integers."""
        columns = sorted(column for column, coefficient in coefficients.items() if coefficient)
        *left, right = primitive([*(coefficients[column] for column in columns), rhs])
        return cls(tuple(zip(columns, left, strict=True)), sense, right)

    def activity(self, point: "tuple[Number, ...]") -> Number:
        """The left-hand side at a point."""
        return sum(coefficient * point[column] for column, coefficient in self.terms)


@dataclass(frozen=True)
class Objective:
    """A linear objective. No hull depends on it: it is kept for writing the model out and for LP bounds."""

    terms: tuple[tuple[int, Number], ...]
    constant: Number = 0
    maximize: bool = False


@dataclass(frozen=True)
class Formulation:
    """Variables with their bounds, and rows over them. The bounds are not repeated among the rows."""

    variables: tuple[Variable, ...]
    rows: tuple[Row, ...]
    objective: Objective | None = field(default=None, compare=False)

    def with_rows(self, rows: Iterable[Row]) -> "Formulation":
        return replace(self, rows=(*self.rows, *rows))

    def summary(self) -> str:
        """How many variables of each kind there are, and how many rows."""
        binary = sum(variable.binary for variable in self.variables)
        integer = sum(variable.integer for variable in self.variables)
        kinds = {"binary": binary, "integer": integer - binary, "continuous": len(self.variables) - integer}
        listed = ", ".join(f"{count:,} {kind}" for kind, count in kinds.items() if count)
        variables = display.counted(len(self.variables), "variable") + (f" ({listed})" if listed else "")
        return f"{variables}, {display.counted(len(self.rows), 'row')}"

    def to_pandas(self) -> Any:
        """The rows as a data frame, with a column for each variable, the sense and the rhs."""
        return printing.coefficient_table(self.rows, self.variables).to_pandas()

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(f"Formulation: {self.summary()}")

    def _repr_html_(self) -> str:
        rows = [[printing.row_html(row, self.variables)] for row in self.rows[: display.MAX_LISTED]]
        bounds = [
            [
                printing.variable_html(variable),
                "integer" if variable.integer else "continuous",
                "-\u221e" if variable.lower is None else variable.lower,
                "\u221e" if variable.upper is None else variable.upper,
            ]
            for variable in self.variables[: display.MAX_LISTED]
        ]
        headers = ["variable", "domain", "lower", "upper"]
        return display.html_block(
            f"Formulation: {self.summary()}",
            display.html_table([], rows, total=len(self.rows)),
            display.folded("Variables", display.html_table(headers, bounds, total=len(self.variables))),
        )
