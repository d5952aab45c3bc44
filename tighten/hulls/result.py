"""The convex hull of a formulation's mixed-integer points."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from porta_like.rationals import IntegerVector, Vector
from tighten import display
from tighten.formulation import Formulation, Row, Variable
from tighten.hulls.relaxation import VertexCount

__all__ = ["Hull"]

FORMAT_VERSION = 1


@dataclass(frozen=True, repr=False)
class Hull:
    formulation: Formulation
    columns: tuple[int, ...]
    vertices: tuple[Vector, ...]
    rays: tuple[IntegerVector, ...]
    lines: tuple[IntegerVector, ...]
    equations: tuple[Row, ...]
    facets: tuple[Row, ...]
    method: str = field(compare=False)
    relaxation: VertexCount | None = field(compare=False)

    @cached_property
    def variables(self) -> tuple[Variable, ...]:
        return tuple(self.formulation.variables[column] for column in self.columns)

    @property
    def dimension(self) -> int:
        return len(self.columns) - len(self.equations) if self.vertices else -1

    def to_json(self) -> dict[str, Any]:
        return {
            "version": FORMAT_VERSION,
            "method": self.method,
            "relaxation": self.relaxation and vars(self.relaxation),
            "hull": {
                "vertices": len(self.vertices),
                "rays": len(self.rays),
                "dimension": self.dimension,
                "equations": [display.row_text(row, self.variables) for row in self.equations],
                "facets": [display.row_text(row, self.variables) for row in self.facets],
            },
        }
