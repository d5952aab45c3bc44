"""Writes rows of one kind as one family: its running indices, their ranges, and a formula for each number."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain, product
from math import inf, prod

import numpy as np
import sympy

from porta_like.rationals import Number
from tighten.checks.premises.kinds import Seen
from tighten.checks.premises.limits import ranges
from tighten.checks.premises.numbers import Data, Reading, formula
from tighten.checks.premises.settings import PREMISING
from tighten.fitting.candidates.candidate import index_letters
from tighten.fitting.shapes.sample import LABEL, NUMBER, BlockKey, Cell
from tighten.templates.language import Expr, Family, Span, Term, is_real


@dataclass(frozen=True)
class Context:
    """The parameters that vary, their values in each case, and where each case's variables begin and end."""

    symbols: Sequence[Expr]
    values: Sequence[tuple[Number, ...]]
    extents: Sequence[dict[BlockKey, list[tuple[int, int]]]]
    taken: frozenset[str]
    data: Data


@dataclass(frozen=True)
class _Piece:
    """A single term or a box of them, with its coefficients in each row."""

    block: BlockKey
    terms: Sequence[dict[Cell, Number]]

    def along(self, axis: int) -> list[list[int]]:
        return [sorted({cell[axis] for cell in cells}) for cells in self.terms]


_Slot = tuple[int, int, str]
"""A piece's place, an axis, and one of ``at``, ``first``, ``last`` and ``step``."""


class _NoFormulaError(Exception):
    pass


def draft(kind: Sequence[Seen], context: Context) -> Family | None:
    """A family that should give these rows. It is not yet known to give no others."""
    try:
        return _Draft(kind, context).family()
    except _NoFormulaError:
        return None


def _factored(number: Expr) -> Expr:
    return min(number, sympy.factor_terms(number), key=sympy.count_ops)


class _Draft:
    def __init__(self, kind: Sequence[Seen], context: Context) -> None:
        self.kind, self.context = kind, context
        self.pieces = list(self._pieces())
        self.slots = dict(chain.from_iterable(map(self._slots, range(len(self.pieces)))))
        self.running = self._running()
        self.letters = index_letters("tuvwkl", context.taken)[: len(self.running)]
        if len(self.letters) < len(self.running):
            raise _NoFormulaError
        self.symbols = [*context.symbols, *self.letters]
        self.values = [
            (*context.values[seen.case], *(self.slots[slot][at] for slot in self.running))
            for at, seen in enumerate(kind)
        ]

    def _pieces(self) -> Iterable[_Piece]:
        for side in self.kind[0].terms:
            terms = [seen.terms[side] for seen in self.kind]
            counts = set(map(len, terms))
            if len(counts) == 1 and max(counts) <= PREMISING.points:
                for singles in zip(*(sorted(cells.items()) for cells in terms), strict=True):
                    yield _Piece(side[0], [dict([single]) for single in singles])
            elif all(len(cells) == prod(map(len, map(set, zip(*cells, strict=True)))) for cells in terms):
                yield _Piece(side[0], terms)
            else:
                raise _NoFormulaError

    def _slots(self, place: int) -> Iterable[tuple[_Slot, list[int]]]:
        piece = self.pieces[place]
        for axis in range(piece.block[1].count(NUMBER)):
            lines = piece.along(axis)
            if all(len(line) == 1 for line in lines):
                yield (place, axis, "at"), [line[0] for line in lines]
                continue
            # A step of 0 is one that a single term does not show.
            steps = [line[1] - line[0] if line[1:] else 0 for line in lines]
            if any(
                line != [*range(line[0], line[-1] + 1, step or 1)]
                for line, step in zip(lines, steps, strict=True)
            ):
                raise _NoFormulaError
            yield (place, axis, "first"), [line[0] for line in lines]
            yield (place, axis, "last"), [line[-1] for line in lines]
            yield (place, axis, "step"), steps

    def _running(self) -> list[_Slot]:
        """Each index that the case and those before it do not settle. Ends of sums come last."""
        cases = [seen.case for seen in self.kind]

        def distinct(*slots: _Slot) -> int:
            return len(set(zip(cases, *(self.slots[slot] for slot in slots), strict=True)))

        def rank(slot: _Slot) -> tuple[int, ...]:
            """The index that most terms have as it is, and then the smaller, as a modeller would write."""
            if slot[2] != "at":
                return 1, -distinct(slot)
            return 0, -[*self.slots.values()].count(self.slots[slot]), slot[1], sum(self.slots[slot])

        running: list[_Slot] = []
        for slot in sorted(self.slots, key=rank):
            if slot[2] != "step" and distinct(*running, slot) > distinct(*running):
                running.append(slot)
        return running

    def family(self) -> Family:
        terms = tuple(map(self._term, range(len(self.pieces))))
        rhs = self._formula(
            [Reading(seen.case, at, seen.rhs) for at, seen in zip(self.values, self.kind, strict=True)]
        )
        return Family(self.kind[0].name, terms, self.kind[0].sense, rhs, self._ranges())

    def _formula(self, readings: Sequence[Reading], inner: Sequence[Expr] = (), index: bool = False) -> Expr:
        if (found := formula([*self.symbols, *inner], readings, self.context.data, index)) is None:
            raise _NoFormulaError
        return found

    def _index(self, slot: _Slot) -> Expr:
        if slot in self.running:
            return self.letters[self.running.index(slot)]
        place, axis, role = slot
        readings = []
        for at, seen, number, step in zip(
            self.values,
            self.kind,
            self.slots[slot],
            self.slots.get((place, axis, "step"), self.slots[slot]),
            strict=True,
        ):
            least, greatest = self.context.extents[seen.case][self.pieces[place].block][axis]
            low = -inf if role == "first" and number == least else number
            high = (
                number
                if role != "last"
                else inf
                if number + (step or 1) > greatest
                else number + (step or 1) - 1
            )
            readings += [Reading(seen.case, at, number, low, high)] * (role != "step" or number > 0)
        return self._formula(readings, index=True)

    def _term(self, place: int) -> Term:
        piece, numbers, over = self.pieces[place], [], dict[int, Span]()
        letters = index_letters("ijmn", {*self.context.taken, *(letter.name for letter in self.letters)})
        for axis in range(piece.block[1].count(NUMBER)):
            if (place, axis, "at") in self.slots:
                numbers.append(self._index((place, axis, "at")))
            else:
                ends = (self._index((place, axis, role)) for role in ("first", "last", "step"))
                over[axis] = Span(letters[len(over)], *ends)
                numbers.append(over[axis].index)
        readings = [
            Reading(seen.case, (*at, *(cell[axis] for axis in over)), factor)
            for seen, at, cells in zip(self.kind, self.values, piece.terms, strict=True)
            for cell, factor in cells.items()
        ]
        coefficient = _factored(self._formula(readings, [span.index for span in over.values()]))
        index = (numbers.pop(0) if mark == NUMBER else mark.removeprefix(LABEL) for mark in piece.block[1])
        return Term(piece.block[0], tuple(index), coefficient, tuple(over.values()))

    def _ranges(self) -> tuple[Span, ...]:
        if not self.running:
            return ()
        by_case: dict[int, list[tuple[Number, ...]]] = {}
        for seen, at in zip(self.kind, self.values, strict=True):
            by_case.setdefault(seen.case, []).append(at[len(self.context.symbols) :])
        whole = [at for at, one in enumerate(self.context.symbols) if not is_real(one)]
        table = [self.context.values[case][at] for case, at in product(by_case, whole)]
        return ranges(
            self.letters,
            [self.context.symbols[at] for at in whole],
            np.array(table, dtype=float).reshape(len(by_case), len(whole)),
            [np.array(found, dtype=float) for found in by_case.values()],
        )
