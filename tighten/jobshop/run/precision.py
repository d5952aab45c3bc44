"""How far floating-point bounds can be trusted. Every number here grows with the shop's own costs."""

from dataclasses import dataclass
from fractions import Fraction

from tighten.jobshop.data.objectives import Objective
from tighten.jobshop.data.shop import Shop, exact

_ROUNDING = 1e-12
"""The share of the largest sum of costs that a long computation in floats may be off by."""

_FINEST_STEP = Fraction(1, 10**9)
"""A step below this share of the cheapest rate comes from a weight such as 0.3333333333."""

_PLAIN_STEP, _PLAIN_RATE = Fraction(1, 100), 10**6
"""MILP solvers have absolute tolerances. Costs within this range need no scaling for them."""


@dataclass(frozen=True)
class Precision:
    """The optimum is a multiple of ``step``, and a bound computed in floats may be ``noise`` too high.

    ``least_rate`` and ``top_rate`` are the least and the most that one unit of time can cost a job.
    """

    step: Fraction
    noise: float
    least_rate: Fraction
    top_rate: Fraction

    @classmethod
    def of(cls, shop: Shop, objective: Objective) -> "Precision":
        span = max(job.release for job in shop.jobs) + sum(max(op.times.values()) for op in shop.operations)
        rates, total = [Fraction(1)], float(span)
        if objective is Objective.TARDINESS:
            share = shop.tardiness_share
            dated = [(job.weight, job.due) for job in shop.jobs if job.due is not None]
            late = (exact(share) * exact(weight) for weight in {weight for weight, _ in dated})
            rates = [rate for rate in (1 - exact(share), *late) if rate] or rates
            total = share * sum(weight * (span - min(0, due)) for weight, due in dated)
            total += (1 - share) * span * len(shop.jobs)
        return cls(objective.step(shop), _ROUNDING * total, min(rates), max(rates))

    def tolerance(self, value: float) -> float:
        """The gap below which a schedule of this value counts as optimal.

        It is 0, unless weights of ten digits or more make ``step`` too fine to resolve. It is then 1e-9 of
        the value, or a few times the noise if that is more, and at most a thousandth of ``least_rate``.
        """
        if self.step >= _FINEST_STEP * self.least_rate:
            return 0.0
        return min(float(self.least_rate) / 1000, max(1e-9 * value, 4 * self.noise))

    @property
    def floats_can_prove(self) -> bool:
        """Whether a bound in floats can come near enough to the optimum to prove it."""
        return 4 * self.noise <= max(float(self.step), self.tolerance(0))

    @property
    def solver_unit(self) -> float:
        """The cost that a MILP solver should see as 1."""
        if self.step >= _PLAIN_STEP and self.top_rate <= _PLAIN_RATE:
            return 1.0
        return float(max(self.step, self.top_rate / _PLAIN_RATE))
