"""From one row to guesses at its family: shifted along its axes, with sums left open or allowed to grow.

A draft has a running index for each way in which the row may move, over a box that is far too large. Which
part of the box gives valid rows is for :mod:`regions` to find.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations, pairwise
from math import isinf
from typing import NamedTuple

from tighten.fitting.candidates.candidate import Candidate
from tighten.fitting.candidates.sums import SumBody
from tighten.fitting.formulas.conditions import Condition
from tighten.fitting.formulas.formula import ZERO, Formula, product_of, running_name, summation_name
from tighten.fitting.reals.decoding import Monomial, Polynomial, as_formula
from tighten.fitting.reals.seeds import Seed
from tighten.fitting.shapes.axes import Axes
from tighten.fitting.shapes.sample import BlockKey
from tighten.fitting.shapes.sketches import RHS, Shape, Slot

Factors = dict[tuple[int, int, Monomial], Formula]
"""The factor of each monomial, by piece and axis. The axis is -1 for a value, and the piece for the rhs."""

Steps = dict[tuple[BlockKey, int, int, Polynomial], Polynomial]
"""By block, axis, side and coefficient at one end, how a sum that was seen to go on from there changes."""


class Move(NamedTuple):
    """A way to stretch a row: the ``slots`` move together, away from ``reference`` to one ``side``.

    Their distance from it becomes a running index, called an *offset*. In ``x[t - 2] + x[t - 1] + x[t]``,
    moving the first end to the left gives the sums from ``t - k`` to ``t``.
    """

    slots: tuple[Slot, ...]
    side: int
    reference: Slot
    step: Polynomial | None = None
    """For a single term that is to grow into a sum: how its coefficient changes."""

    @property
    def grows_a_sum(self) -> bool:
        return self.reference.piece == self.slots[0].piece and len(self.slots) == 1


@dataclass(frozen=True)
class Draft:
    """A guess at a family. The first ``offsets`` running indices are distances, and the others are places.

    ``givens`` keep moved places on their axes. ``boundaries`` are conditions worth trying, as formulas that
    are not to be negative. ``loose`` has for each offset the end of a sum that it alone moves, if there is
    one.
    """

    seed: Seed
    shape: Shape
    formulas: Mapping[Slot, Formula | None]
    box: tuple[tuple[Formula, Formula], ...]
    givens: tuple[Condition, ...]
    boundaries: tuple[Formula, ...]
    loose: tuple[Slot | None, ...]

    @property
    def offsets(self) -> int:
        return len(self.loose)

    @cached_property
    def candidate(self) -> Candidate[SumBody]:
        count, home = len(self.box), self.seed.sketch.sample
        body = SumBody(
            self.shape, tuple(self.formulas.items()), (RHS,) * count, home, (0.0,) * count, self.offsets
        )
        return Candidate(body, self.box, self.givens)

    def with_index(self, position: int, value: Formula | None) -> "Draft":
        """The draft with one running index replaced by a formula or, for None, with its sum left open."""
        name = running_name(position)
        later = {
            running_name(at): Formula.of(running_name(at - 1)) for at in range(position + 1, len(self.box))
        }
        swaps = {**later, name: (value or ZERO).substituted(later)}
        formulas = {slot: found and found.substituted(swaps) for slot, found in self.formulas.items()}
        if value is None:
            formulas[self.loose[position] or RHS] = None
        givens = (given for given in self.givens if name not in given.formula.names)
        return replace(
            self,
            formulas=formulas,
            box=self.box[:position] + self.box[position + 1 :],
            givens=tuple(replace(given, formula=given.formula.substituted(swaps)) for given in givens),
            boundaries=tuple(
                boundary.substituted(swaps)
                for boundary in self.boundaries
                if value or name not in boundary.names
            ),
            loose=self.loose[:position] + self.loose[position + 1 :],
        )


class Drafter:
    """The drafts of one seed. A *place* is the index of a single term, or one end of a sum."""

    def __init__(self, seed: Seed, axes: Axes, steps: Steps) -> None:
        self.seed, self.axes, self.steps = seed, axes, steps
        self.outlines, self.axis = seed.sketch.shape.outlines, seed.sketch.shape.axis
        slots = [slot for slot in seed.sketch.shape.slots() if slot.role not in ("coefficient", "rhs")]
        self.seen = {slot: int(seed.sketch.readings(slot)[0].seen) for slot in slots}
        self.places = [slot for slot in slots if slot.role != "step"]

    @property
    def knows_axes(self) -> bool:
        return all(self.axis(slot) in self.axes.ends for slot in self.places)

    def openings(self) -> list[frozenset[Slot]]:
        """Choices of the ends that run into the end of their variable: none, all, and those on one side."""
        readings = {slot: self.seed.sketch.readings(slot)[0] for slot in self.places}
        ends = [slot for slot, reading in readings.items() if isinf(reading.high - reading.low)]
        ends = [slot for slot in ends if self.seed.is_long(slot.piece)]
        choices = [[], ends, *([slot for slot in ends if slot.role == role] for role in ("first", "last"))]
        return list(dict.fromkeys(map(frozenset, choices)))

    def anchors(self, opened: frozenset[Slot]) -> dict[int, Slot]:
        """For each class of axes, the place that its running index stands for: best a continuous term."""
        sample = self.seed.sketch.sample

        def rank(slot: Slot) -> tuple[bool, bool, bool, int]:
            variable = sample.case.variables[sample.blocks[self.axis(slot)[0]].columns[0]]
            bounds_it = self.outlines[slot.piece].sign > 0 and not variable.integer
            return slot.role == "at", not variable.integer, bounds_it, self.seen[slot]

        closed = sorted((slot for slot in self.places if slot not in opened), key=rank)
        return dict(sorted({self.axes.classes[self.axis(slot)]: slot for slot in closed}.items()))

    def moves(self, opened: frozenset[Slot]) -> Iterator[Move]:
        """Each end of a sum by itself, and all that lies beyond each gap between places."""
        for slot in (slot for slot in self.places if slot not in opened and slot.role != "at"):
            other = slot._replace(role="first" if slot.role == "last" else "last")
            if other not in opened and slot not in self.anchors(opened).values():
                yield Move((slot,), 1 if slot.role == "last" else -1, other)
        for group, anchor in self.anchors(opened).items():
            members = [s for s in self.places if s not in opened and self.axes.classes[self.axis(s)] == group]
            for before, after in pairwise(sorted({self.seen[slot] for slot in members})):
                side = 1 if after > self.seen[anchor] else -1
                moved = tuple(slot for slot in members if (self.seen[slot] > before) == (side > 0))
                if len(moved) > 1 or moved[0].role == "at":
                    yield Move(moved, side, anchor)

    def extensions(self, opened: frozenset[Slot]) -> Iterator[Move]:
        """Moves that turn a single term into a sum, where another row had a sum that began like that term."""
        for slot in (s for s in self.places if s.role == "at" and s not in self.anchors(opened).values()):
            slope = self.seed.slopes[slot.piece]
            for side in (1, -1) if self.outlines[slot.piece].sign > 0 else ():
                if (step := self.steps.get((*self.axis(slot), side, slope.value))) is not None:
                    yield Move((slot,), side, slot, step)

    def step_of(self, move: Move) -> Iterator[tuple[tuple[BlockKey, int, int, Polynomial], Polynomial]]:
        """The entry of ``Steps`` for a move that grows a sum on the left with a changing coefficient."""
        piece, slope = self.seed.sketch.pieces[move.reference.piece], self.seed.slopes[move.reference.piece]
        if move.grows_a_sum and piece.outline.sign > 0 and (step := slope.steps[move.reference.depth]):
            held = min(piece.terms) if move.side > 0 else max(piece.terms)
            yield (*self.axis(move.reference), move.side, slope.at(held)), step

    def draft(self, opened: frozenset[Slot], moves: Sequence[Move], factors: Factors | None = None) -> Draft:
        """The seed with the ``opened`` ends left open, an offset for each move, and a shift along each axis.

        ``factors`` replace the seed's own whole numbers by formulas.
        """
        anchors = self.anchors(opened)
        formulas: dict[Slot, Formula | None] = {slot: Formula(seen) for slot, seen in self.seen.items()}
        formulas |= dict.fromkeys(opened)
        for slot in (slot for slot in self.places if slot not in opened):
            group = self.axes.classes[self.axis(slot)]
            name = running_name(len(moves) + list(anchors).index(group))
            formulas[slot] = Formula.linear([name], [1], self.seen[slot] - self.seen[anchors[group]])
        references = self._references(formulas, moves)
        outlines, box, givens, loose = list(self.outlines), [], [], []
        for position, move in enumerate(moves):
            slots = move.slots
            if move.step is not None:
                (slot,) = slots
                kinds = list(outlines[slot.piece].kinds)
                kinds[slot.depth] = "run"
                outlines[slot.piece] = outlines[slot.piece]._replace(
                    kinds=tuple(kinds), varying=bool(move.step)
                )
                ends = [slot._replace(role="first"), slot._replace(role="last")]
                formulas |= dict.fromkeys(ends, formulas.pop(slot))
                slots = (ends[move.side > 0],)
            shift = Formula.linear([running_name(position)], [1], -self.offset(move))
            formulas |= {slot: (formulas[slot] or ZERO).plus(shift, move.side) for slot in slots}
            first, last = self.axes.ends[self.axis(slots[0])]
            room = (last if move.side > 0 else first).plus(formulas[slots[0]] or ZERO, -1)
            givens.append(Condition.of(ZERO.plus(room, move.side)))
            box.append((Formula(0 if move.grows_a_sum else 1), last.plus(first, -1)))
            loose.append(slots[0] if move.grows_a_sum else None)
        box += [self.axes.ends[self.axis(anchor)] for anchor in anchors.values()]
        factors = {**self.factors(self.seed, moves), **(factors or {})}
        formulas |= self._coefficients(factors, references)
        shape = Shape(self.seed.sketch.shape.sense, tuple(outlines))
        return Draft(
            self.seed, shape, formulas, tuple(box), tuple(givens), self._boundaries(moves), tuple(loose)
        )

    def offset(self, move: Move, seed: Seed | None = None) -> int:
        """The value of a move's running index in the seed, or in another of its shape."""
        sketch = (seed or self.seed).sketch
        places = [int(sketch.readings(slot)[0].seen) for slot in (move.reference, *move.slots)]
        return min(move.side * (place - places[0]) for place in places[1:])

    def _held(self, piece: int, depth: int, moves: Sequence[Move]) -> Slot:
        """The end of a sum that its coefficient is counted from: the one that stays put as it grows."""
        if self.outlines[piece].kinds[depth] == "point":
            return Slot(piece, depth, "at")
        first, last = Slot(piece, depth, "first"), Slot(piece, depth, "last")
        return last if any(first in move.slots and last not in move.slots for move in moves) else first

    def _references(
        self, formulas: Mapping[Slot, Formula | None], moves: Sequence[Move]
    ) -> dict[tuple[int, int], Formula]:
        """For each piece and depth, the index from which a changing coefficient is counted."""
        references = {}
        for piece, outline in enumerate(self.outlines):
            for depth in range(len(outline.kinds)):
                held = self._held(piece, depth, moves)
                place = formulas[held] or self.axes.ends[self.axis(held)][held.role == "last"]
                for position, move in enumerate(moves):
                    if held in move.slots and move.step is None:
                        place = place.plus(
                            Formula.linear([running_name(position)], [1], -self.offset(move)), move.side
                        )
                references[piece, depth] = place
        return references

    def factors(self, seed: Seed, moves: Sequence[Move]) -> Factors:
        """The whole numbers in the coefficients of a seed of this shape."""
        numbers = {(-1, -1): seed.rhs}
        for piece, slope in enumerate(seed.slopes):
            held = (self._held(piece, depth, moves) for depth in range(len(slope.steps)))
            numbers[piece, -1] = slope.at([int(seed.sketch.readings(slot)[0].seen) for slot in held])
            numbers |= {(piece, axis): step for axis, step in enumerate(slope.steps)}
        numbers |= {(m.reference.piece, m.reference.depth): m.step for m in moves if m.step is not None}
        return {
            (*key, monomial): Formula(factor) for key, terms in numbers.items() for monomial, factor in terms
        }

    def _coefficients(
        self, factors: Factors, references: Mapping[tuple[int, int], Formula]
    ) -> dict[Slot, Formula | None]:
        slots = [
            Slot(piece, len(outline.kinds), "coefficient") for piece, outline in enumerate(self.outlines)
        ]
        totals = dict.fromkeys([*slots, RHS], ZERO)
        for (piece, axis, monomial), factor in factors.items():
            parts = [factor, *map(Formula.of, monomial)]
            if axis >= 0:
                parts.append(Formula.of(summation_name(axis)).plus(references[piece, axis], -1))
            slot = slots[piece] if piece >= 0 else RHS
            totals[slot] = totals[slot].plus(product_of(*parts))
        return dict(totals)

    def _boundaries(self, moves: Sequence[Move]) -> tuple[Formula, ...]:
        """The seed's boundaries, and each with one of its monomials growing or shrinking with an offset."""
        boundaries = [*map(as_formula, self.seed.lifted.boundaries)]
        for position, move in enumerate(moves):
            grown = Formula.linear([running_name(position)], [1], -self.offset(move))
            for terms in self.seed.lifted.boundaries:
                changes = (product_of(grown, *map(Formula.of, monomial)) for monomial, _ in terms if monomial)
                boundaries += [as_formula(terms).plus(change, sign) for change in changes for sign in (1, -1)]
        return tuple(boundaries)


def compatible(moves: Sequence[Move]) -> Iterator[tuple[Move, Move]]:
    """Pairs of moves on different pieces, of which at least one was seen in the seed."""
    for one, other in combinations(moves, 2):
        apart = not {slot.piece for slot in one.slots} & {slot.piece for slot in other.slots}
        if apart and (one.step is None or other.step is None):
            yield one, other
