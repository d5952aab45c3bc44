"""One row of a comparison."""

from typing import NamedTuple


class Trial(NamedTuple):
    """One formulation on one draw of the shop; draw 0 is the shop as given. What is unknown is None.

    The status is that of a result, or "refused" with the reason in ``note``. ``seconds`` includes building.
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
