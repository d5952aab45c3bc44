"""The row of a family: a shape with a formula for each of its numbers."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import sympy

from tighten.fitting.formulas.formula import (
    Array,
    Formula,
    Values,
    is_parameter,
    running_name,
    summation_name,
)
from tighten.fitting.settings import COMPLETING
from tighten.fitting.shapes.axes import Axes
from tighten.fitting.shapes.pieces import Role
from tighten.fitting.shapes.sample import LABEL, NUMBER, Frame, Origins
from tighten.fitting.shapes.sketches import RHS, Shape, Slot
from tighten.templates.language import Expr, IndexSet, Span, Term


@dataclass(frozen=True)
class Body:
    """A formula of None is an open end: the sum runs to the end of its variable.

    ``running`` lists the slots whose values are the running indices.
    """

    shape: Shape
    entries: tuple[tuple[Slot, Formula | None], ...]
    running: tuple[Slot, ...]

    @cached_property
    def formulas(self) -> dict[Slot, Formula | None]:
        return dict(self.entries)

    @cached_property
    def cost(self) -> float:
        return (
            COMPLETING.piece_cost * self.shape.weight
            + COMPLETING.index_cost * len(self.running)
            + sum(f.cost for _, f in self.entries if f)
        )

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
            for depth, (axis, kind) in enumerate(zip(outline.nest, outline.kinds, strict=True)):
                index = values[summation_name(depth)] = block.indices[axis]
                number = {
                    role: formula(values)
                    for role in ("at", "first", "last", "step")
                    if (formula := self.formulas.get(Slot(piece, depth, role)))
                }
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
            rows[:, block.columns] += inside * coefficient
        rows[:, -1:] += self.formula(RHS)(values)
        return rows

    def plainer(self) -> list["Body"]:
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

    def shifted(self, pin: Slot, axes: Axes) -> Iterator["Body"]:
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
            yield Body(self.shape, tuple(entries), (*self.running, pin))

    def formula(self, slot: Slot) -> Formula:
        formula = self.formulas[slot]
        assert formula is not None
        return formula

    def term(
        self,
        piece: int,
        outer: Mapping[str, Expr],
        letters: Sequence[Expr],
        index_set: IndexSet,
        origins: Origins,
    ) -> Term:
        """One piece in the template language, with ``letters`` for its summation indices."""
        outline = self.shape.outlines[piece]
        origin = origins.get(outline.block, (0,) * len(outline.nest))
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
        numeric = (entries[axis] + origin[axis] for axis in sorted(entries))
        name, marks = outline.block
        index = tuple(next(numeric) if mark == NUMBER else mark.removeprefix(LABEL) for mark in marks)
        coefficient = self.formula(Slot(piece, len(outline.kinds), "coefficient"))
        return Term(name, index, coefficient.signed(symbols, outline.sign < 0), tuple(spans))
