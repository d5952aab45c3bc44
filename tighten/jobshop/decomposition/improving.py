"""The search for better schedules: negotiate afresh, improve part by part, and cross with the best so far."""

import math

import numpy as np

from tighten.jobshop.decomposition.chains import Integers
from tighten.jobshop.decomposition.negotiation import Found, negotiate
from tighten.jobshop.decomposition.neighbourhoods import around, freed, spanning
from tighten.jobshop.decomposition.paths import narrowed
from tighten.jobshop.decomposition.prices import Market, Priced
from tighten.jobshop.search import Search

IT = dict(
    patience=40, rounds=200, ascent=40, fresh=1500, cross=6, steps=(1.0, 0.05), wide=0.6, firm=(0.6, 1.8)
)


class Improver:
    """Offers the search each schedule that may be its best."""

    def __init__(self, search: Search, market: Market, root: Priced, seed: int) -> None:
        self.search, self.market, self.grid, self.root = search, market, market.grid, root
        self.generator = np.random.default_rng(seed)
        self.best = Found(math.inf, self.grid.empty_plan())
        self._failures = 0

    def attempt(self, windows: Integers, prices: np.ndarray, rounds: int) -> Found:
        """One negotiation. While no plan has fitted the horizon, penalties grow from one to the next."""
        firmness = self.generator.uniform(*IT["firm"]) * 2.0 ** (self._failures % 12)
        found = negotiate(self.market, windows, prices, rounds, self.generator, firmness)
        if found.cost < self.best.cost or (found.cost < 1.02 * self.best.cost and not self.grid.exact):
            self.search.offer(self.grid.schedule_of(found.plan))
        if found.cost < self.best.cost:
            self.best = found
        self._failures = self._failures + 1 if self.best.cost == math.inf else 0
        return found

    def episode(self) -> Found:
        """A new local optimum, which is then crossed with the best plan."""
        self._adopt()
        earlier = self.best
        found = self.attempt(self._promising(), self.root.prices, IT["fresh"])
        if found.cost == math.inf:
            return found
        found = self._descend(found, IT["patience"])
        if earlier.cost < math.inf:
            for slack in range(IT["cross"]):
                windows = spanning(*(around(self.grid, f.plan, slack % 3) for f in (found, earlier)))
                self._within(windows, self.best.cost)
            self._descend(self.best, IT["patience"] // 2)
        return found

    def _adopt(self) -> None:
        schedule = self.search.schedule
        if (
            schedule is not None
            and self.grid.exact
            and schedule.makespan <= self.grid.time_at(self.grid.slots)
        ):
            plan = self.grid.plan_of(schedule)
            if (cost := self.grid.cost_of(plan)) < self.best.cost:
                self.best = Found(cost, plan)

    def _promising(self) -> Integers:
        """The ends that would not by themselves use up most of the gap."""
        cutoff = self.root.bound + IT["wide"] * max(0.0, self.best.cost - self.root.bound) + self.market.unit
        return narrowed(self.grid.chains, self.grid.windows(), self.root.prices, cutoff)

    def _descend(self, current: Found, patience: int) -> Found:
        """Move to equal or better plans until ``patience`` parts in a row have given nothing better."""
        wide, idle = self._promising(), 0
        while idle < patience and not self.search.finished:
            found = self._within(freed(self.grid, current.plan, wide, self.generator), current.cost)
            idle += 1
            if found and found.cost <= current.cost * (1 + 1e-12):
                idle *= found.cost >= current.cost * (1 - 1e-12)
                current = found
        return current

    def _within(self, windows: Integers, cost: float) -> Found | None:
        """Negotiate at the prices of these windows, unless they show that nothing there is this cheap."""
        cutoff = cost * (1 + 1e-9)
        priced = self.market.ascend(windows, self.root.prices, IT["ascent"], IT["steps"], cutoff)
        if priced.bound > cutoff or self.search.finished:
            return None
        return self.attempt(
            narrowed(self.grid.chains, windows, priced.prices, cutoff), priced.prices, IT["rounds"]
        )
