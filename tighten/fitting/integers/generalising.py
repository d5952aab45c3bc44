"""From one seed row and others of its shape to bodies that give the seed and as many of the others as can be.

A beam search fits the numbers one after another. Each either gets a formula, which sheds the rows that it
does not give, or becomes a running index. The beam keeps the best states for each count of running indices.
"""

from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import dataclass, replace
from math import log

import numpy as np

from tighten.fitting.candidates.sums import SumBody
from tighten.fitting.formulas.formula import (
    ZERO,
    Array,
    Formula,
    Operation,
    is_summation,
    running_name,
    summation_name,
)
from tighten.fitting.formulas.regression import Effort, Observations, propose
from tighten.fitting.settings import GENERALISING, REGRESSING
from tighten.fitting.shapes.sketches import RHS, Sketch, Slot


@dataclass(frozen=True)
class Generalisation:
    """A body, and which of the sketches it gives."""

    body: SumBody
    rows: Array


@dataclass(frozen=True)
class _State:
    """A node of the beam: the slots fitted so far, and in ``rows`` the sketches that they all give."""

    entries: tuple[tuple[Slot, Formula | None], ...]
    running: tuple[Slot, ...]
    values: dict[str, Array]
    rows: Array
    cost: float = 0.0

    def given(self, slot: Slot, formula: Formula | None, rows: Array) -> "_State":
        cost = self.cost + (formula.cost if formula else 0)
        return replace(self, entries=(*self.entries, (slot, formula)), rows=rows, cost=cost)


class _Column:
    """One slot's readings over all the sketches."""

    def __init__(self, sketches: Sequence[Sketch], slot: Slot) -> None:
        readings = [sketch.readings(slot) for sketch in sketches]
        flat = [reading for found in readings for reading in found]
        self.owner = np.repeat(np.arange(len(sketches)), [len(found) for found in readings])
        self.seen, self.low, self.high = np.array([reading[1:] for reading in flat], dtype=float).T
        depths = sketches[0].shape.indices_seen_by(slot)
        table = np.array([reading.indices for reading in flat], dtype=float).reshape(len(flat), -1)
        self.indices = {summation_name(depth): table[:, at] for at, depth in enumerate(depths)}

    def observations(self, state: _State, weights: Array) -> Observations:
        chosen = state.rows[self.owner]
        owner = self.owner[chosen]
        values = {name: line[owner] for name, line in state.values.items()}
        values |= {name: line[chosen] for name, line in self.indices.items()}
        renumbered = np.cumsum(state.rows)[owner] - 1
        return Observations(
            values, self.low[chosen], self.high[chosen], self.seen[chosen], renumbered, weights[state.rows]
        )


def generalise(sketches: Sequence[Sketch], weights: Array, effort: Effort) -> list[Generalisation]:
    """Bodies for the first sketch, most promising first. ``weights`` say how much each sketch matters."""
    shape = sketches[0].shape
    columns = _columns(sketches)
    values = {
        name: np.array([sketch.sample.values[name] for sketch in sketches])
        for name in sketches[0].sample.values
    }
    alive = np.ones(len(sketches), bool)
    for column in columns.values():
        # Sketches whose readings lie past the limit take no part.
        limit = max(GENERALISING.max_readings, int((column.owner < GENERALISING.least_sketches).sum()))
        alive[column.owner[limit:]] = False
    cases = np.array([id(sketch.sample) for sketch in sketches])
    needed = min(GENERALISING.least_cases, len(set(cases)))

    def score(state: _State) -> float:
        return round(
            log(state.rows @ weights)
            - REGRESSING.price * state.cost
            - GENERALISING.running_price * len(state.running),
            9,
        )

    states = [_State((), (), values, alive)]
    for slot, column in columns.items():
        may_run = slot.role != "step" and not column.indices and not shape.follows_stride(slot)
        grown = [
            child
            for state in states
            for child in _children(
                state,
                slot,
                _with_fixed(column, state, sketches) if slot == RHS else column,
                weights,
                effort,
                may_run,
            )
            if len(set(cases[child.rows])) >= needed
        ]
        states = []
        for count in range(GENERALISING.max_running + 1):
            ranked = sorted(
                (state for state in grown if len(state.running) == count), key=score, reverse=True
            )
            rival = max(map(score, states), default=-np.inf)
            states += [
                state
                for state in ranked[: GENERALISING.beam]
                if score(state)
                > max(score(ranked[0]) - GENERALISING.beam_depth, rival - GENERALISING.rival_margin)
            ]
    # Fewer running indices go first, but the best state for each count goes before any second best.
    leaders = {len(state.running): state for state in reversed(states)}.values()
    states.sort(
        key=lambda state: (
            any(state is leader for leader in leaders),
            score(state) - GENERALISING.running_delay * len(state.running),
        ),
        reverse=True,
    )
    return [Generalisation(_body(state, sketches[0]), state.rows) for state in states]


def _body(state: _State, seed: Sketch) -> SumBody:
    indices = tuple(state.values[running_name(at)][0] for at in range(len(state.running)))
    return SumBody(seed.shape, state.entries, state.running, seed.sample, indices)


def _columns(sketches: Sequence[Sketch]) -> dict[Slot, _Column]:
    """The slots in the order of fitting.

    Of two single terms, one whose index spreads far less goes first: ``7 * week + 5`` is a shorter formula
    than its inverse.
    """
    columns = {slot: _Column(sketches, slot) for slot in sketches[0].shape.slots()}
    spreads = {
        slot: np.ptp(column.seen)
        for slot, column in columns.items()
        if slot.role == "at" and not column.indices
    }
    narrow = [
        slot
        for slot, spread in spreads.items()
        if 0 < GENERALISING.spread_ratio * spread <= max(spreads.values())
    ]
    return dict(sorted(columns.items(), key=lambda entry: (entry[0].role != "step", entry[0] not in narrow)))


def _with_fixed(column: _Column, state: _State, sketches: Sequence[Sketch]) -> _Column:
    """The right-hand sides, raised by what the state's terms take in of columns that are fixed."""
    body = _body(state.given(RHS, ZERO, state.rows), sketches[0])
    points = np.array([state.values[running_name(at)] for at in range(len(state.running))]).reshape(
        -1, len(sketches)
    )
    raised = copy(column)
    raised.seen = raised.low = raised.high = column.seen.copy()
    for at in np.flatnonzero(state.rows).tolist():
        sample = sketches[at].sample
        if np.nan_to_num(sample.fixed).any():
            raised.seen[at] += np.nansum(body.rows(sample, points[:, [at]])[0, :-1] * sample.fixed)
    return raised


def _children(
    state: _State, slot: Slot, column: _Column, weights: Array, effort: Effort, may_run: bool
) -> Iterator[_State]:
    """The ways to fill one more slot: an open end, each good formula, or a new running index."""
    data = column.observations(state, weights)

    def narrowed(formula: Formula | None, rows: Array) -> _State:
        kept = state.rows.copy()
        kept[state.rows] = rows
        return state.given(slot, formula, kept)

    if slot.role in ("first", "last"):
        open_ended = data.rows_given(np.full(len(data.seen), -np.inf if slot.role == "first" else np.inf))
        if open_ended[0]:
            yield narrowed(None, open_ended)
            if open_ended @ data.weights > GENERALISING.open_share * data.weights.sum():
                return
    # Many values at one point are a sign of a running index, which no dearer formula would explain.
    choices = len({*zip(*data.table, data.seen, strict=True)}) / max(1, len({*zip(*data.table, strict=True)}))
    factors = list(dict.fromkeys(f for at, f in reversed(state.entries) if f and _is_factor(at, f)))
    proposals = propose(
        data,
        effort if choices < GENERALISING.many_choices else Effort.LINEAR,
        factors[: GENERALISING.factors],
    )
    for proposal in proposals:
        yield narrowed(proposal.formula, proposal.rows)
    explained = max((proposal.share for proposal in proposals), default=0)
    is_place = slot.role not in ("coefficient", "rhs")
    if (
        may_run
        and len(state.running) < GENERALISING.max_running
        and explained < GENERALISING.explained
        and choices > (GENERALISING.place_choices if is_place else GENERALISING.number_choices)
    ):
        name = running_name(len(state.running))
        child = state.given(slot, Formula.of(name), state.rows)
        yield replace(child, running=(*state.running, slot), values={**state.values, name: column.seen})


def _is_factor(slot: Slot, formula: Formula) -> bool:
    """Whether a later number may well be built from this one: a compound coefficient, or any operation."""
    if any(map(is_summation, formula.names)):
        return False
    compound = slot.role == "coefficient" and len(formula.parts) + bool(formula.constant) > 1
    return compound or any(isinstance(atom, Operation) for _, atom in formula.parts)
