"""The direct method: list the feasible assignments, and never meet a fractional vertex."""

from porta_like.lattice import MixedSystem, mixed_integer_generators
from porta_like.progress import report
from porta_like.propagation import SparseRow
from porta_like.rationals import IntegerVector, Vector
from tighten.milp.formulation import Formulation


def feasible_generators(
    formulation: Formulation, *, max_points: int | None = None
) -> tuple[tuple[Vector, ...], tuple[IntegerVector, ...], tuple[IntegerVector, ...]]:
    """Feasible points that include every vertex of the mixed-integer hull, and its rays and lines.

    All three are empty if the formulation is infeasible. More than ``max_points`` points raise
    ``LimitError``.
    """
    report("searching for feasible points")
    rows: list[SparseRow] = []
    for row in formulation.rows:
        for sign in (1, -1) if row.sense == "==" else (1,):
            rows.append((tuple([(column, sign * a) for column, a in row.terms if a]), sign * row.rhs))
    variables = formulation.variables
    system = MixedSystem(
        rows,
        [variable.lower for variable in variables],
        [variable.upper for variable in variables],
        [variable.integer for variable in variables],
    )
    found = mixed_integer_generators(system, max_points)
    return found.points, found.rays, found.lines
