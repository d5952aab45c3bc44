"""One row of a comparison."""

from typing import NamedTuple


class Trial(NamedTuple):
    """One formulation on one draw of a shop. What is unknown is None.

    Attributes
    ----------
    formulation
        Its name.
    draw
        0 for the shop as given, and then the number of the redrawn copy.
    status
        That of a ``Result``, or "refused" or "failed".
    variables, rows, nonzeros
        The model's size, before the solver's presolve.
    build_seconds
        The time to build the Pyomo model.
    lp_bound
        The optimum of the LP relaxation.
    objective, bound, gap
        As in a ``Result``, at the end of the MILP's run.
    nodes
        The solver's branch-and-bound nodes.
    seconds
        The time to build and solve the MILP.
    note
        Why it was refused, or failed.
    """

    formulation: str
    draw: int
    status: str
    variables: int | None = None
    rows: int | None = None
    nonzeros: int | None = None
    build_seconds: float | None = None
    lp_bound: float | None = None
    objective: float | None = None
    bound: float | None = None
    gap: float | None = None
    nodes: int | None = None
    seconds: float | None = None
    note: str | None = None
