"""A kind of block whose hull raises the LP bound."""

import warnings
from collections import deque
from dataclasses import dataclass, field, fields, replace
from typing import TYPE_CHECKING, Any

from porta_like.errors import LimitError
from porta_like.isolation import Limits
from tighten.display import counted
from tighten.milp.formulation import Formulation, Row
from tighten.milp.naming import columns_named

if TYPE_CHECKING:
    from tighten.hulls.result import Hull

__all__ = ["WeakBlock"]

# Past these, the facets of a block usually take minutes.
_MOST_POINTS = 2000
_ATTEMPT_SECONDS = 10


@dataclass(frozen=True)
class WeakBlock:
    """One kind of block in a report of :func:`tighten.strengthen`.

    Attributes
    ----------
    shape
        ``"slice"`` for all that has one value of an index, or ``"window"`` for a few neighbouring values.
    constraints
        The names of its constraints, first those on which the LP relied most.
    index
        The variables of one copy, as in ``works[A,0..13,*]``.
    copies, variables
        How many copies the model has, and how many variables that one has.
    form
        How the hull is stated: as ``"facets"``, as ``"flows"`` on helpers, or as ``"cuts"`` from prices.
    rise
        What it adds to the LP bound, after the blocks before it in the report.
    rows, helpers, sample_row
        How many rows and helper variables that takes, and one of the rows.
    """

    shape: str
    constraints: tuple[str, ...]
    index: str
    copies: int
    variables: int
    form: str
    rise: float
    rows: int
    helpers: int
    sample_row: str
    _copy: Formulation = field(repr=False, compare=False)
    _kind: int = field(repr=False, compare=False)

    def hull(self, *, keep: Any = None, time_limit: float | None = None) -> "Hull":
        """The exact hull of one copy, to explore as any other.

        A variable that the block only pushes up, such as a cost, is taken as continuous and without an upper
        bound. If the copy is too large for its facets to be listed, a part of it is opened, with a warning.

        Parameters
        ----------
        keep
            The variables to project the hull on.
        time_limit
            Seconds to spend on the whole copy. With it, no part is tried in its place.

        Raises
        ------
        LimitError
            If the time limit is passed.
        """
        from tighten.hulls.case import Case
        from tighten.hulls.result import Hull
        from tighten.hulls.steps import Route, describe_hull

        whole = model = _with_rays(self._copy)
        most_points = None if time_limit or keep else _MOST_POINTS
        while True:
            columns = tuple(
                sorted(columns_named(keep, model.variables)) if keep else range(len(model.variables))
            )
            try:
                limits = Limits(time_limit or (None if keep else _ATTEMPT_SECONDS))
                found = limits.run(describe_hull, model, columns, Route(), most_points)
                break
            except LimitError:
                if most_points is None or len(model.variables) <= 2:
                    raise
                model = _part(model, 2 * len(model.variables) // 3)
        if model is not whole:
            size = counted(len(whole.variables), "variable")
            message = (
                f"the block has too many facets to list, so this is the hull of {len(columns)} of its {size}"
            )
            warnings.warn(message, stacklevel=2)
        return Hull.of(Case({}, model, columns, name=f"the {self.shape} {self.index}"), Route(), found)

    def to_json(self) -> dict[str, Any]:
        """The attributes by name."""
        values = {each.name: getattr(self, each.name) for each in fields(self) if each.repr}
        return values | {"constraints": list(self.constraints)}


def _with_rays(model: Formulation) -> Formulation:
    """Without this, each binary that is only a cost would double the points."""
    held = {j for row in model.rows for j, a in row.terms if a > 0 or row.sense == "=="}
    for row in model.rows:
        if len(pushed := [j for j, _ in row.terms if j not in held]) > 1:
            held.update(pushed)
    variables = (
        v if j in held else replace(v, integer=False, upper=None) for j, v in enumerate(model.variables)
    )
    return replace(model, variables=tuple(variables))


def _part(model: Formulation, size: int) -> Formulation:
    """The rows that lie within so many variables, which are gathered along the shortest rows."""
    rows = sorted(model.rows, key=lambda row: len(row.terms))
    chosen: dict[int, None] = {}
    waiting = deque(j for row in rows[:1] for j, _ in row.terms)
    while len(chosen) < size:
        if not waiting:
            met = (row for row in rows if 0 < sum(j in chosen for j, _ in row.terms) < len(row.terms))
            nearest = min(met, key=lambda row: sum(j not in chosen for j, _ in row.terms), default=None)
            columns = [j for j, _ in nearest.terms] if nearest else range(len(model.variables))
            waiting.extend(j for j in columns if j not in chosen)
        chosen[waiting.popleft()] = None
    place = {j: k for k, j in enumerate(sorted(chosen))}
    kept = [
        Row(tuple((place[j], a) for j, a in row.terms), row.sense, row.rhs, row.origin)
        for row in model.rows
        if all(j in place for j, _ in row.terms)
    ]
    return Formulation(tuple(model.variables[j] for j in place), tuple(kept))
