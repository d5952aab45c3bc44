"""The body of a family of single terms and sums: a shape with a formula for each of its numbers."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import sympy

from tighten.fitting.candidates.candidate import (
    Names,
    Ranges,
    index_letters,
    on_parameters,
    running_points,
    values_at,
)
from tighten.fitting.formulas.conditions import Condition, Guard
from tighten.fitting.formulas.formula import (
    Array,
    Formula,
    Values,
    is_parameter,
    parameter_name,
    running_name,
    summation_name,
)
from tighten.fitting.readable import plain_numbers, stays_within
from tighten.fitting.settings import COMPLETING, COSTS, SAMPLING
from tighten.fitting.shapes.axes import Axes
from tighten.fitting.shapes.pieces import Role
from tighten.fitting.shapes.sample import LABEL, NUMBER, BlockKey, Frame, Sample
from tighten.fitting.shapes.sketches import RHS, Shape, Slot
from tighten.milp.formulation import Sense
from tighten.templates.language import Expr, Family, IndexSet, Span, Term

F = TypeVar("F", bound=Frame)


@dataclass(frozen=True)
class SumBody:
    """A formula of None is an open end: the sum runs to the end of its variable.

    ``running`` lists the slots whose values are the running indices. It was generalised from the row with the
    running indices ``seed`` in the case ``home``.
    """

    shape: Shape
    entries: tuple[tuple[Slot, Formula | None], ...]
    running: tuple[Slot, ...]
    home: Sample = field(compare=False, repr=False)
    seed: tuple[float, ...] = field(compare=False)
    offsets: int | None = None
    """If its formulas were read off a facet and not guessed: how many running indices are not places."""

    has_binder = False

    @property
    def sense(self) -> Sense:
        return self.shape.sense

    @property
    def blocks(self) -> list[BlockKey]:
        return [outline.block for outline in self.shape.outlines]

    @property
    def is_read(self) -> bool:
        return self.offsets is not None

    @cached_property
    def formulas(self) -> dict[Slot, Formula | None]:
        return dict(self.entries)

    @cached_property
    def cost(self) -> float:
        parts = self.shape.weight + len(self.running)
        return COSTS.declaration * parts + sum(formula.cost for _, formula in self.entries if formula)

    def overfit_cost(self, ranges: Ranges, guard: Guard) -> float:
        """The guard, terms that are pinned to one place, and what makes formulas or the shape long."""
        formulas = [*(f for _, f in self.entries if f), *(end for ends in ranges for end in ends)]
        long = sum(max(0, formula.cost - COMPLETING.plain_cost) for formula in formulas)
        pinned = {slot.piece: self.formula(slot).cost for slot in self.pins}
        heavy = max(0, self.shape.weight - COMPLETING.plain_weight)
        return long + sum(pinned.values()) + sum(test.cost for test in guard) + heavy

    def rows_in(self, ranges: Ranges, guard: Guard, frames: Sequence[F]) -> Iterator[tuple[F, Array, Array]]:
        """Where the ranges are undefined or too long, there is one row of NaN, which is never valid."""
        formulas = [*(end for ends in ranges for end in ends), *(test.formula for test in guard)]
        names = sorted({name for formula in formulas for name in formula.names if is_parameter(name)})
        known: dict[tuple[float, ...], Array | None] = {}
        small: dict[int, dict[F, Array]] = {}
        for frame in frames:
            if (key := tuple(frame.values[name] for name in names)) not in known:
                known[key] = indices_of_rows(ranges, guard, frame.values)
            if (points := known[key]) is None:
                yield frame, np.zeros((len(ranges), 1)), np.full((1, frame.width + 1), np.nan)
            elif points.shape[1] * frame.width <= COMPLETING.max_shared:
                small.setdefault(frame.layout, {})[frame] = points
            else:
                step = max(1, SAMPLING.max_slacks // frame.width)
                for part in (points[:, at : at + step] for at in range(0, points.shape[1], step)):
                    yield frame, part, self.rows(frame, part)
        # The rows of small frames with the same variables are written in one go.
        for group in small.values():
            first, counts = next(iter(group)), [points.shape[1] for points in group.values()]
            values = {
                name: np.repeat([f.values[name] for f in group], counts)[:, None] for name in first.values
            }
            rows, start = self.rows(first, np.hstack(list(group.values())), values), 0
            for frame, points in group.items():
                yield frame, points, rows[start : (start := start + points.shape[1])]

    def rows(self, sample: Frame, points: Array, parameters: Values | None = None) -> Array:
        """The dense rows ``(a..., b)`` at the running indices in ``points``, which has one line an index.

        ``parameters`` replace the sample's own: by numbers, or by columns with an entry for each row.
        """
        values: dict[str, object] = {**(parameters or sample.values)}
        values |= {running_name(at): line[:, None] for at, line in enumerate(points)}
        rows = np.zeros((points.shape[1], sample.width + 1))
        for piece, outline in enumerate(self.shape.outlines):
            if (block := sample.blocks.get(outline.block)) is None:
                continue
            inside: object = True
            repeats: Any = 1
            for depth, (axis, kind) in enumerate(zip(outline.nest, outline.kinds, strict=True)):
                index = values[summation_name(depth)] = block.indices[axis]
                number = {
                    role: formula(values)
                    for role in ("at", "first", "last", "step")
                    if (formula := self.formulas.get(Slot(piece, depth, role)))
                }
                if self._wraps(piece, depth):
                    # How often the index comes round between the two ends.
                    first, last = (number.get(end, number.get("at")) for end in ("first", "last"))
                    period = np.ptp(index) + 1
                    turns = np.floor((last - index) / period) - np.ceil((first - index) / period) + 1
                    repeats = repeats * np.maximum(turns, 0)
                    continue
                if kind == "point":
                    inside = inside & (index == number["at"])
                if "first" in number:
                    inside = inside & (index >= number["first"])
                if "last" in number:
                    inside = inside & (index <= number["last"])
                if "step" in number:
                    step = np.where(number["step"] > 0, number["step"], np.nan)
                    inside = inside & ((index - number["first" if kind == "up" else "last"]) % step == 0)
                    rows[:, -1:] += 0 * step  # A step below 1 makes the row NaN, and so invalid.
            coefficient = self.formula(Slot(piece, len(outline.kinds), "coefficient"))(values)
            rows[:, block.columns] += inside * (repeats * coefficient)
        rows[:, -1:] += self.formula(RHS)(values)
        return rows

    def _wraps(self, piece: int, depth: int) -> bool:
        """Whether an index is taken modulo the length of its axis: on a cycle, if both its ends are given."""
        outline = self.shape.outlines[piece]
        if (outline.block, outline.nest[depth]) not in self.home.cycles or outline.varying or outline.ragged:
            return False
        ends = (self.formulas.get(Slot(piece, depth, role)) for role in ("first", "last"))
        return outline.kinds[depth] == "point" or (outline.kinds[depth] == "run" and all(ends))

    def plainer(self) -> list["SumBody"]:
        """The body with its long formulas for first or for last indices replaced by open ends."""
        found = []
        for role in ("first", "last"):
            ends = [
                slot
                for slot, formula in self.entries
                if slot.role == role and formula and slot not in self.running
            ]
            ends = [
                slot
                for slot in ends
                if self.shape.follows_stride(slot)
                or self.shape.outlines[slot.piece].kinds[slot.depth] == "run"
            ]
            if any(self.formula(slot).cost > COMPLETING.plain_cost for slot in ends):
                found.append(
                    replace(
                        self, entries=tuple((slot, None if slot in ends else f) for slot, f in self.entries)
                    )
                )
        return found

    @cached_property
    def pins(self) -> list[Slot]:
        """The places of single terms that depend on no index, as in ``x[1]`` or ``x[T - 1]``."""
        return [s for s, f in self.entries if s.role == "at" and f and all(map(is_parameter, f.names))]

    def shifted(self, pin: Slot, axes: Axes) -> Iterator["SumBody"]:
        """The body with one more running index, which takes the pin's place and moves the row along its axis.

        First every place on that set of indices moves, and then only those at a constant distance.
        """
        if (along := axes.classes.get(self.shape.axis(pin))) is None:
            return
        places = {
            slot: formula
            for slot, formula in self.entries
            if formula
            and slot.role in ("at", "first", "last")
            and axes.classes.get(self.shape.axis(slot)) == along
        }
        if not all(is_parameter(name) for formula in places.values() for name in formula.names):
            return
        shift = Formula.of(running_name(len(self.running))).plus(places[pin], -1)
        near = tuple(slot for slot, formula in places.items() if formula.parts == places[pin].parts)
        for moving in dict.fromkeys([tuple(places), near]):
            entries = ((slot, places[slot].plus(shift) if slot in moving else f) for slot, f in self.entries)
            seed = (*self.seed, float(places[pin](self.home.values)))
            yield replace(self, entries=tuple(entries), running=(*self.running, pin), seed=seed)

    def formula(self, slot: Slot) -> Formula:
        formula = self.formulas[slot]
        assert formula is not None
        return formula

    def family(self, ranges: Ranges, guard: Guard, names: Names) -> Family:
        offsets = index_letters("klm", names.taken)[: self.offsets or 0]
        running = [*offsets, *index_letters("tuv", names.taken)]
        summing = index_letters("ijklmn", [*names.taken, *(index.name for index in offsets)])
        symbols = {parameter_name(at): parameter for at, parameter in enumerate(names.free)}
        symbols |= {running_name(at): running[at] for at in range(len(ranges))}
        over = tuple(
            Span(running[at], first.symbolic(symbols), last.symbolic(symbols))
            for at, (first, last) in enumerate(ranges)
        )
        steps = [Condition(f, ">=", 1) for slot, f in self.entries if f and slot.role == "step"]
        conditions = sympy.And(*(condition.symbolic(symbols) for condition in (*guard, *steps)))
        terms = tuple(
            self._term(piece, symbols, summing, names.index_sets[outline.block], over)
            for piece, outline in enumerate(self.shape.outlines)
        )
        negative = self.formula(RHS)(values_at(self.home.values, np.array(self.seed))) < 0
        rhs = self.formula(RHS).signed(symbols, bool(negative))
        family = Family("", terms, self.sense, rhs, over, conditions)
        return plain_numbers(family) if self.is_read else family

    def _term(
        self,
        piece: int,
        outer: Mapping[str, Expr],
        letters: Sequence[Expr],
        index_set: IndexSet,
        over: Sequence[Span],
    ) -> Term:
        """One piece in the template language, with ``letters`` for its summation indices."""
        outline = self.shape.outlines[piece]
        origin = self.home.origins.get(outline.block, (0,) * len(outline.nest))
        axes = (axis for axis in index_set.axes if isinstance(axis, Span))
        box = [
            Span(axis.index, axis.first - start, axis.last - start)
            for axis, start in zip(axes, origin, strict=True)
        ]
        symbols = dict(outer)
        entries: dict[int, Expr] = {}
        spans: list[Span] = []

        def number(depth: int, role: Role, otherwise: Expr = sympy.S.One) -> Expr:
            formula = self.formulas.get(Slot(piece, depth, role))
            return formula.symbolic(symbols) if formula else otherwise

        for depth, (axis, kind) in enumerate(zip(outline.nest, outline.kinds, strict=True)):
            entries[axis] = number(depth, "at") if kind == "point" else letters[len(spans)]
            if kind != "point":
                first, last = number(depth, "first", box[axis].first), number(depth, "last", box[axis].last)
                step = number(depth, "step")
                spans.append(
                    Span(entries[axis], *((last, first, -step) if kind == "down" else (first, last, step)))
                )
            symbols[summation_name(depth)] = entries[axis]
            start, end = box[axis].first, box[axis].last
            if self._wraps(piece, depth) and not stays_within(entries[axis], [*over, *spans], start, end):
                entries[axis] = start + sympy.Mod(entries[axis] - start, end - start + 1, evaluate=False)
        numeric = (entries[axis] + origin[axis] for axis in sorted(entries))
        name, marks = outline.block
        index = tuple(next(numeric) if mark == NUMBER else mark.removeprefix(LABEL) for mark in marks)
        coefficient = self.formula(Slot(piece, len(outline.kinds), "coefficient"))
        return Term(name, index, coefficient.signed(symbols, outline.sign < 0), tuple(spans))


def indices_of_rows(ranges: Ranges, guard: Guard, parameters: Mapping[str, float]) -> Array | None:
    """The running indices of every row, or None if an end is undefined or the rows are too many."""
    if not all(test(parameters) for test in on_parameters(guard)):
        return np.zeros((len(ranges), 0))
    if (points := running_points(ranges, parameters, COMPLETING.max_rows)) is None:
        return None
    for condition in guard:
        points = points[:, np.broadcast_to(condition(values_at(parameters, points)), points.shape[1])]
    return points
