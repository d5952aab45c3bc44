"""Large neighbourhood search (Shaw 1998), with restarts and crossover.

An episode makes a new plan, frees and repairs one part of it after another, and then searches the windows
that span it and the best plan so far. Each repair is a coordinate descent.
"""

import math

import numpy as np

from tighten.jobshop.methods.lagrangian import NAME
from tighten.jobshop.methods.lagrangian.coordinate_descent import Found, coordinate_descent
from tighten.jobshop.methods.lagrangian.grid import Floats, Integers
from tighten.jobshop.methods.lagrangian.neighbourhoods import around, freed, spanning
from tighten.jobshop.methods.lagrangian.shortest_paths import narrowed
from tighten.jobshop.methods.lagrangian.subgradient import DualSolution, LagrangianDual
from tighten.jobshop.run.search import Search

_FRESH_ROUNDS, _PART_ROUNDS, _PRICING_ROUNDS = 1500, 160, 40
"""Rounds of coordinate descent for a new plan and for one repair, and of subgradients before a repair."""

_PATIENCE = 40
"""A plan is a local optimum once this many repairs in a row have given nothing better."""

_CROSSING_SLACKS = (0, 1, 2, 0, 1, 2)
"""One crossover for each: the slots by which its windows reach beyond the two parents' ends."""

_LEAST_SCALE, _GREATEST_SCALE = 0.6, 4.0
"""Low penalties suit shops with a tight bound and high ones the others, so each attempt draws a scale."""

_PRICING_STEPS = (1.0, 0.05)
"""The first and last subgradient step sizes before a repair."""

_MOST_DOUBLINGS = 12
"""While no plan fits the horizon the penalties double, and after so many failures they start again."""

_NEARLY_BEST = 1.02
"""On a rounded grid, a plan within this factor of the best may be the better schedule, so it is offered too.
"""

_GAP_SHARE = 0.6
"""The search leaves out each end whose reduced cost is above this share of the gap."""


class NeighbourhoodSearch:
    """Offers the search each schedule that may be its best."""

    def __init__(self, search: Search, dual: LagrangianDual, root: DualSolution, seed: int) -> None:
        self.search, self.dual, self.grid, self.root = search, dual, dual.grid, root
        self.generator = np.random.default_rng(seed)
        self.best = Found(math.inf, self.grid.empty_plan())
        self._failures = 0

    def attempt(self, windows: Integers, prices: Floats, rounds: int) -> Found:
        """One descent. While no plan has fitted the horizon, penalties grow from one to the next."""
        penalty_scale = (
            _LEAST_SCALE
            * (_GREATEST_SCALE / _LEAST_SCALE) ** self.generator.random()
            * 2.0 ** (self._failures % _MOST_DOUBLINGS)
        )
        found = coordinate_descent(self.dual, windows, prices, rounds, self.generator, penalty_scale)
        if found.cost < self.best.cost or (
            found.cost < _NEARLY_BEST * self.best.cost and not self.grid.exact
        ):
            self.search.offer(self.grid.schedule_of(found.plan), by=NAME)
        if found.cost < self.best.cost:
            self.best = found
        self._failures = self._failures + 1 if self.best.cost == math.inf else 0
        return found

    def episode(self) -> Found:
        """A new local optimum, which is then crossed with the best plan."""
        self._adopt_incumbent()
        earlier = self.best
        found = self.attempt(self._promising(), self.root.prices, _FRESH_ROUNDS)
        if found.cost == math.inf:
            return found
        found = self._improve(found, _PATIENCE)
        if earlier.cost < math.inf:
            for slack in _CROSSING_SLACKS:
                windows = spanning(*(around(self.grid, f.plan, slack) for f in (found, earlier)))
                self._repair(windows, self.best.cost)
            self._improve(self.best, _PATIENCE // 2)
        return found

    def _adopt_incumbent(self) -> None:
        """Take over the search's schedule if another process has found a better one."""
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
        cutoff = self.root.bound + _GAP_SHARE * max(0.0, self.best.cost - self.root.bound) + self.dual.unit
        return narrowed(self.grid.chains, self.grid.windows(), self.root.prices, cutoff)

    def _improve(self, current: Found, patience: int) -> Found:
        """Move to equal or better plans until ``patience`` parts in a row have given nothing better."""
        wide, idle = self._promising(), 0
        while idle < patience and not self.search.finished:
            found = self._repair(freed(self.grid, current.plan, wide, self.generator), current.cost)
            idle += 1
            if found and found.cost <= current.cost * (1 + 1e-12):
                if found.cost < current.cost * (1 - 1e-12):
                    idle = 0
                current = found
        return current

    def _repair(self, windows: Integers, cost: float) -> Found | None:
        """Coordinate descent within these windows, at their own prices. None if their bound is above
        ``cost``.
        """
        cutoff = cost * (1 + 1e-9)
        priced = self.dual.ascend(windows, self.root.prices, _PRICING_ROUNDS, _PRICING_STEPS, cutoff)
        if priced.bound > cutoff or self.search.finished:
            return None
        return self.attempt(
            narrowed(self.grid.chains, windows, priced.prices, cutoff), priced.prices, _PART_ROUNDS
        )
