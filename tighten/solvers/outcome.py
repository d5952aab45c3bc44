"""What a solver is asked to do with a model, and what it answers."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple


class Basis(NamedTuple):
    """HiGHS's status of each column and row of an LP. It is -1 for one that is new."""

    columns: list[int]
    rows: list[int]


@dataclass(frozen=True)
class Request:
    """``on_solution`` is called with a solution in the variables, at least for the last one found.

    ``on_bound`` and ``should_stop`` are called as often as the solver allows, which may be never.
    HiGHS calls ``on_root_bound`` too, until it branches. Other solvers can be asked for the ``root_only``.
    """

    seconds: float
    relative_gap: float = 0.0
    absolute_gap: float = 0.0
    relax: bool = False
    warm: bool = False
    highs_options: Mapping[str, Any] = field(default_factory=dict)
    on_solution: Callable[[], object] = lambda: None
    on_bound: Callable[[float], object] = lambda bound: None
    should_stop: Callable[[], bool] = lambda: False
    basis: Basis | None = None
    root_only: bool = False
    on_root_bound: Callable[[float], object] = lambda bound: None


@dataclass(frozen=True)
class Outcome:
    """A bound on the model itself: infinity if it is infeasible, and minus infinity if none was reached.

    ``complete`` says that the solver stopped by itself, at the gap asked for or with no solution. Solvers
    do not always tell an unbounded model from an infeasible one.
    """

    bound: float = -math.inf
    complete: bool = False
    nodes: int | None = None
    basis: Basis | None = field(default=None, compare=False, repr=False)
    root_bound: float = field(default=-math.inf, compare=False)
