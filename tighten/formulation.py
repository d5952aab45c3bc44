"""A mixed-integer linear system in exact numbers, free of any modelling library."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Literal

Index = tuple[int | str, ...]
Key = tuple[str, Index]
Sense = Literal["<=", "=="]


@dataclass(frozen=True)
class Variable:
    """One column.

    ``name`` is the dotted path of the Pyomo component without its indices, and ``index`` joins the indices
    along that path: ``unit[2].on[5]`` has the name ``unit.on`` and the index ``(2, 5)``. A bound of ``None``
    is infinite. ``label`` is what the user sees.
    """

    name: str
    index: Index
    integer: bool
    lower: Fraction | None
    upper: Fraction | None
    label: str

    @property
    def key(self) -> Key:
        return self.name, self.index


@dataclass(frozen=True)
class Row:
    """``sum(coefficient * x[column] for column, coefficient in terms) sense rhs``, columns ascending."""

    terms: tuple[tuple[int, int], ...]
    sense: Sense
    rhs: int


@dataclass(frozen=True)
class Formulation:
    """Variables with their bounds, and rows over them. The bounds are not repeated among the rows."""

    variables: tuple[Variable, ...]
    rows: tuple[Row, ...]

    def with_rows(self, rows: Iterable[Row]) -> "Formulation":
        return replace(self, rows=(*self.rows, *rows))
