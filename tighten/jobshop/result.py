"""What a solve gives: a checked schedule, if one was found, and a bound."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from tighten.jobshop.schedule import Schedule
from tighten.jobshop.shop import Shop

Status = Literal["optimal", "feasible", "infeasible", "unknown"]


@dataclass(frozen=True)
class Result:
    """The best schedule found and a lower bound that holds for the shop as given.

    ``optimal`` and ``infeasible`` are proved. ``unknown`` means that time ran out before any schedule.
    ``details`` holds whatever else the method measured; its keys may change between releases.
    """

    status: Status
    objective: float | None
    bound: float | None
    seconds: float
    objective_name: str
    method: str
    interrupted: bool
    schedule: Schedule | None = field(repr=False)
    shop: Shop = field(repr=False)
    details: Mapping[str, Any] = field(repr=False)

    @property
    def gap(self) -> float | None:
        """(objective - bound) / objective, as a fraction of one."""
        if self.objective is None or self.bound is None:
            return None
        return (self.objective - self.bound) / self.objective if self.objective else 0.0
