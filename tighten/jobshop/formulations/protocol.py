"""What a formulation has to offer so that ``solve``, ``compare`` and ``export`` can use it."""

from typing import Any, Protocol, runtime_checkable

from tighten.jobshop.data.objectives import Objective
from tighten.jobshop.data.schedule import Schedule
from tighten.jobshop.data.shop import Shop
from tighten.jobshop.run.search import Search


class Model(Protocol):
    """A formulation built for one shop. Its objective is minimised and is in the shop's own units."""

    pyomo: Any

    bound_cap: float
    """How far this model's bounds hold for the shop as given: min(model's bound, bound_cap) does.

    Infinity if the model keeps an optimal schedule whenever there is one, or is a relaxation. If it leaves
    schedules out, a lower bound on those; minus infinity if nothing is known of them.
    """

    def set_start(self, schedule: Schedule) -> bool:
        """Give the variables this schedule's values. False if the model cannot hold the schedule."""

    def schedule(self) -> Schedule:
        """The schedule in the variables' values. It obeys every rule of the shop but perhaps the horizon."""


@runtime_checkable
class Formulation(Protocol):
    """A way to write shops as MILPs. It must be picklable, as a frozen dataclass is.

    ``incumbent`` is the best schedule known, in the order of ``shop.operations``. A formulation may take
    its horizon or time windows from it.
    """

    def objection(self, shop: Shop, objective: Objective) -> str | None:
        """Why the shop cannot be expressed, such as "it has no precedence graphs", or None if it can."""

    def nonzeros(self, shop: Shop, objective: Objective, incumbent: Schedule | None) -> int:
        """A quick estimate of the size of the matrix, made without building it."""

    def build(self, shop: Shop, objective: Objective, incumbent: Schedule | None) -> Model:
        """The model."""


@runtime_checkable
class Procedure(Protocol):
    """A named method that solves several models in turn. If it is a formulation too, it can be exported."""

    def objection(self, shop: Shop, objective: Objective) -> str | None:
        """Why the shop cannot be handled, or None if it can."""

    def run(self, search: Search) -> None:
        """Improve the search's schedule and bound. It is called in a child process."""
