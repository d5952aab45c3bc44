"""Stating switched differences and nogoods, and driving the compiled search over them."""

from collections.abc import Iterable, Mapping
from typing import Any, cast

import numpy as np

from porta_like.compiling import interpreted, is_on_disk
from tighten.jobshop.methods.clause_learning import cdcl
from tighten.jobshop.methods.clause_learning.cdcl import EVENTS, HEAP, LIMIT, LITERALS, OVERFLOW, PROPAGATED
from tighten.jobshop.methods.clause_learning.state import State

TRUE = 0
"""A switch that is always on. A switch is a binary or, with its last bit flipped, that binary's opposite."""

_RESTART_CONFLICTS = 100
"""A restart is also the only time at which the search hears of the deadline and of better schedules."""

_RESTARTS_TO_FORGET = 20
"""Forgetting builds all watch lists again, so it is done seldom."""

_STALENESS = 10
"""A nogood that was used outlives four rounds of forgetting."""

_MOST_ROWS = 2**22
"""The search gives up once the trail or the watches pass this, at some hundreds of megabytes."""


def is_compiled() -> bool:
    return is_on_disk(cdcl.search)


class System:
    """A model under construction. A variable is known by an even number."""

    def __init__(self) -> None:
        self.lower = [1, -1]
        self.binaries: list[int] = []
        self.edges: list[tuple[int, int, int, int]] = []
        self.literals: list[tuple[int, int]] = []
        self.terms: list[tuple[int, int]] = []

    def integer(self, lower: int, upper: int) -> int:
        self.lower += [lower, -upper]
        return len(self.lower) - 2

    def binary(self) -> int:
        self.binaries.append(self.integer(0, 1))
        return self.binaries[-1]

    def require(self, source: int, weight: int, target: int, switch: int = TRUE) -> None:
        """``source + weight <= target`` while the switch is on."""
        self.edges += [(source, target, weight, switch), (target ^ 1, source ^ 1, weight, switch)]

    def forbid(self, *switches: int) -> None:
        """These switches are not all on."""
        distinct = set(switches) - {TRUE}
        if TRUE ^ 1 not in distinct:
            listed = [*sorted(distinct), TRUE] if len(distinct) == 1 else sorted(distinct)
            self.literals += [(len(listed), 0), *((switch, 1 - (switch & 1)) for switch in listed)]

    def one_of(self, count: int) -> list[int]:
        """Switches of which exactly one is on."""
        if count == 1:
            return [TRUE]
        if count == 2:
            return [first := self.binary(), first ^ 1]
        switches = [self.binary() for _ in range(count)]
        self.forbid(*(switch ^ 1 for switch in switches))
        for index, switch in enumerate(switches):
            for other in switches[:index]:
                self.forbid(switch, other)
        return switches

    def both(self, one: int, other: int) -> int:
        """A switch that is on exactly when these two are."""
        if TRUE in (one, other):
            return one if other == TRUE else other
        switch = self.binary()
        self.forbid(one, other, switch ^ 1)
        self.forbid(switch, one ^ 1)
        self.forbid(switch, other ^ 1)
        return switch


class Solver:
    """A search over one system that can be paused, and that keeps what it learnt when bounds are raised.

    With ``interpret`` it runs as plain Python: slowly, but at once, and on integers of any size.
    """

    def __init__(self, system: System, interpret: bool = False) -> None:
        steps = (cdcl.backtrack, cdcl.forget, cdcl.raise_bound, cdcl.search)
        self._backtrack, self._forget, self._raise_bound, self._search = (
            interpreted(step) if interpret else step for step in cast(tuple[Any, ...], steps)
        )
        self.state = _first_state(system, object if interpret else np.int64)
        self.refuted = _is_empty(self.state)
        self.exhausted = False
        self._restarts = 0
        self._forget(self.state, _STALENESS)

    def restrict(self, bounds: Iterable[tuple[int, int]]) -> None:
        """Add the literals ``x >= value`` for good."""
        self._backtrack(self.state, 0)
        for x, value in bounds:
            if value > self.state.lower[x] and not self.refuted:
                if self.state.counters[EVENTS] == len(self.state.trail):
                    self._make_room()
                self.refuted = not self._raise_bound(self.state, x, value, -1)

    def limit(self, total: int) -> None:
        """Keep the system's weighted sum at or below this, for good."""
        self._backtrack(self.state, 0)
        self.state.counters[LIMIT] = min(total, self.state.counters[LIMIT])
        self.refuted |= total < 0

    def prefer(self, switches: Mapping[int, bool]) -> None:
        """Try these values first."""
        for switch, on in switches.items():
            if switch > 1:
                self.state.phase[switch >> 1] = on ^ (switch & 1)

    def is_on(self, switch: int) -> bool:
        return bool(self.state.lower[switch] > -(switch & 1))

    def step(self) -> bool:
        """Search until the next restart. True if the state's lower bounds are then a solution."""
        if self.refuted or self.exhausted:
            return False
        self._backtrack(self.state, 0)
        self._restarts += 1
        if self._restarts % _RESTARTS_TO_FORGET == 0:
            self._forget(self.state, _STALENESS)
        self.state.activity[:] /= self.state.activity[-1]
        answer = self._search(self.state, _RESTART_CONFLICTS)
        self.refuted = answer == cdcl.REFUTED
        if answer == cdcl.FULL:
            self.exhausted = max(len(self.state.trail), len(self.state.watches)) > _MOST_ROWS
            self._make_room()
        return answer == cdcl.SOLVED

    def _make_room(self) -> None:
        """Double what is half full, and go over the root's events again, as some may have been cut short."""
        state = self.state
        used = {
            "trail": state.counters[EVENTS],
            "marked": state.counters[EVENTS],
            "literals": state.counters[LITERALS] + len(state.lower),
            "watches": state.counters[cdcl.WATCHES] + 2 * state.watch_lists[:, 2].max() + 4,
        }
        self._backtrack(state, 0)
        full = {
            name: getattr(state, name) for name, rows in used.items() if 2 * rows > len(getattr(state, name))
        }
        self.state = state._replace(**{name: np.concatenate([array, array]) for name, array in full.items()})
        binaries = np.flatnonzero(state.phase >= 0)
        state.heap[:] = binaries[np.argsort(-state.activity[binaries])]
        state.place[state.heap] = np.arange(len(binaries))
        state.counters[[OVERFLOW, PROPAGATED, HEAP]] = 0, 0, len(binaries)
        self.refuted = _is_empty(state)
        self._forget(self.state, _STALENESS)


def _is_empty(state: State) -> bool:
    return bool((state.lower[::2] + state.lower[1::2] > 0).any())


def _table(rows: list[tuple[int, int]] | np.ndarray, columns: int, room: int, kind: type) -> np.ndarray:
    table: np.ndarray = np.zeros((len(rows) + room, columns), kind)
    table[: len(rows)] = np.array(rows, kind).reshape(-1, columns)
    return table


def _first_state(system: System, kind: type) -> State:
    """The first events on the trail are the given bounds, so that they propagate like any others.

    ``kind`` is the type of the arrays that hold values of variables or of the sum.
    """
    size = len(system.lower)
    lower: np.ndarray = np.array(system.lower, kind)
    everything = np.arange(size, dtype=np.int64)
    trail: np.ndarray = np.zeros((8 * size, 7), kind)
    trail[:size] = (0, cdcl.NOTHING, 0, -1, -1, 0, cdcl.NOTHING)
    trail[:size, cdcl.VARIABLE], trail[:size, cdcl.NEW] = everything.astype(kind), lower
    edges = np.array(system.edges, np.int64).reshape(-1, 4)
    switched = edges[edges[:, cdcl.SWITCH] != TRUE]
    owners = np.concatenate([edges[:, cdcl.SOURCE], switched[:, cdcl.SWITCH]])
    binaries = np.array(system.binaries, np.int64) // 2
    phase, place = np.full((2, size // 2), -1, np.int64)
    phase[binaries], place[binaries] = 0, np.arange(len(binaries))
    counters: np.ndarray = np.zeros(8, kind)
    counters[[EVENTS, LITERALS, HEAP]] = size, len(system.literals), len(binaries)
    counters[LIMIT] = 2**61 if kind is np.int64 else 2**4096
    return State(
        counters=counters,
        lower=lower,
        latest=everything,
        trail=trail,
        edges=np.concatenate([edges, switched])[np.argsort(owners, kind="stable")].astype(kind),
        first_edge=np.searchsorted(np.sort(owners), np.arange(size + 1)),
        literals=_table(system.literals, 2, 4 * size, kind),
        watches=np.zeros((8 * (size + len(system.literals)), 4), kind),
        watch_lists=np.zeros((size, 3), np.int64),
        phase=phase,
        activity=np.append(np.zeros(size // 2), 1.0),
        heap=binaries,
        place=place,
        terms=_table(system.terms, 2, 0, kind),
        reasons=np.zeros((size + 2, 2), kind),
        marked=np.zeros(len(trail), np.int64),
    )
