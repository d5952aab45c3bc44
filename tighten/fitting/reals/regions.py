"""Finds where a draft's rows are valid, and turns that region into ranges, maxima and a guard."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from tighten.fitting.candidates.candidate import Candidate
from tighten.fitting.candidates.sums import SumBody
from tighten.fitting.formulas.conditions import Condition, Guard
from tighten.fitting.formulas.formula import (
    ZERO,
    Array,
    Formula,
    combine,
    divisors_in,
    hinge,
    hinged_part,
    is_summation,
    running_name,
    summation_name,
)
from tighten.fitting.formulas.guard_learning import learn_conjunction, whole_forms
from tighten.fitting.reals.drafts import Draft
from tighten.fitting.settings import GROWING, GUARDS
from tighten.fitting.shapes.sample import Sample
from tighten.fitting.shapes.sketches import Slot


@dataclass(frozen=True)
class _Table:
    """A draft's rows that have terms, over its whole box in some samples. ``seed`` marks the seed's own."""

    values: dict[str, Array]
    valid: Array
    facet: Array
    seed: Array

    @classmethod
    def of(cls, draft: Draft, samples: Sequence[Sample]) -> "_Table":
        outcomes = draft.candidate.outcomes(samples)
        valid, targets, useful = (
            np.concatenate([getattr(outcome.verdicts, name) for outcome in outcomes])
            for name in ("valid", "targets", "useful")
        )
        owner = np.repeat(np.arange(len(samples)), [outcome.points.shape[1] for outcome in outcomes])
        values = {name: np.array([s.values[name] for s in samples])[owner] for name in samples[0].values}
        points = np.hstack([outcome.points for outcome in outcomes])
        values |= {running_name(at): line for at, line in enumerate(points)}
        sketch = draft.seed.sketch
        seed = np.zeros(len(valid), bool)
        if sketch.sample in samples:
            same = targets == sketch.target if isinstance(sketch.target, int) else targets >= 0
            seed[np.flatnonzero(same & (owner == samples.index(sketch.sample)))[:1]] = True
        rows = useful | ~valid
        return cls(
            {name: line[rows] for name, line in values.items()}, valid[rows], targets[rows] >= 0, seed[rows]
        )

    def within(self, conditions: Sequence[Condition]) -> Array:
        return reduce(
            np.logical_and, (test(self.values) for test in conditions), np.ones(len(self.valid), bool)
        )


class RegionFinder:
    """Learns where drafts are valid.

    ``structure`` names the whole-number parameters, and ``data`` those that are treated as reals.
    """

    def __init__(self, structure: Sequence[str], data: Sequence[str]) -> None:
        self.structure, self.data = structure, data

    def region(self, draft: Draft, samples: Sequence[Sample]) -> Guard | None:
        """Conditions under which all its rows are valid, if that leaves a facet."""
        return self._learn(draft, _Table.of(draft, samples))

    def _learn(self, draft: Draft, table: _Table) -> Guard | None:
        """Learn a conjunction on a sample of the rows. Add the invalid rows that it lets pass, and repeat."""
        if not table.facet.any():
            return None
        formulas = [formula for formula in draft.formulas.values() if formula]
        defined = tuple(Condition(divisor, ">", 0) for divisor in divisors_in(formulas) if divisor.parts)
        inside = table.within(defined)
        weights = table.facet / table.facet.sum() + GUARDS.valid_weight * table.valid / table.valid.sum()
        kinds = [inside & kind for kind in (~table.valid, table.facet, table.valid & ~table.facet)]
        chosen = table.seed & inside
        for members in map(np.flatnonzero, kinds):
            step = 1 + len(members) // GUARDS.rows
            chosen[members[::step]] = True
            weights[members] *= step
        whole = self._forms(draft)
        signs = [c for c in formulas if set(c.names) & set(self.data) and not any(map(is_summation, c.names))]
        boundaries = [*draft.boundaries, *signs, *(ZERO.plus(formula, -1) for formula in signs)]
        while True:
            values = {name: line[chosen] for name, line in table.values.items()}
            found = learn_conjunction(
                values,
                whole,
                self.data,
                boundaries,
                weights[chosen],
                ~table.valid[chosen],
                table.seed[chosen],
            )
            if found is None:
                return None
            missed = np.flatnonzero(kinds[0] & table.within(found))
            if not len(missed):
                kept = inside & table.within(found)
                return (
                    (*defined, *found)
                    if (table.facet & kept).any() and _all_move(draft, table, kept)
                    else None
                )
            chosen[missed[:: 1 + len(missed) // GUARDS.rows]] = True

    def _forms(self, draft: Draft) -> dict[Formula, float]:
        """Forms that a range or a guard may bound, with their costs.

        A place is measured only from the ends of its axis and from other indices. A row that holds just for
        ``t <= up`` is a longer one cut short, and that one is to be found instead.
        """
        offsets = [*map(running_name, range(draft.offsets))]
        forms = [*whole_forms(tuple(self.structure))]
        forms += [form for form in whole_forms((*self.structure, *offsets)) if _is_unit_in(form, offsets)]
        sizes = {name for ends in draft.box for end in ends for name in end.names}
        caps = {form for form in forms if any(factor < 0 and name in sizes for factor, name in form.parts)}
        indices = [*map(running_name, range(len(draft.box)))]
        for position in range(draft.offsets, len(draft.box)):
            place, (first, last) = indices[position], draft.box[position]
            for form in (form for form in whole_forms(tuple(indices)) if _is_unit_in(form, [place])):
                sign = 1 if (1, place) in form.parts else -1
                forms += [form.plus(Formula(0, end.parts), -sign) for end in (first, last)]
                if len(form.parts) == 1:
                    forms += [
                        form.plus(lag).plus(Formula(0, end.parts), -sign)
                        for lag in self._lags(draft)
                        for end in (first, last)
                    ]
        return {form: 1 + form.cost + GUARDS.size_cap * (form in caps) for form in forms}

    def _lags(self, draft: Draft) -> list[Formula]:
        """The whole parameters in a row's places: near an end they may move it off its axis."""
        places = [found for slot, found in draft.formulas.items() if found and slot.role == "at"]
        names = {name for place in places for name in place.names if name in self.structure}
        return [Formula.linear([name], [sign]) for name in sorted(names) for sign in (1, -1)]

    def grows(self, draft: Draft, samples: Sequence[Sample], start: float) -> bool:
        """Whether its one offset gives a facet elsewhere, or a longer sum on the left that is still valid."""
        table = _Table.of(draft, samples)
        offset = table.values[running_name(0)]
        return bool((_telling(draft, table, 0) & ((offset > start) | table.facet) & (offset != start)).any())

    def collapses(self, draft: Draft, guard: Guard) -> Iterator[Draft]:
        """The draft with an offset at one end of its range: one row then stands for many."""
        for position in reversed(range(draft.offsets)):
            for side in (1, -1):
                ends = [end for test in guard if (end := self._bound(test, running_name(position), side))]
                if ends and _tightest(ends, side).parts:
                    yield draft.with_index(position, _tightest(ends, side))
                elif not ends and side > 0 and draft.loose[position]:
                    uses = [f for f in draft.formulas.values() if f and running_name(position) in f.names]
                    if len(uses) == 1:
                        yield draft.with_index(position, None)

    def _bound(self, test: Condition, name: str, side: int) -> Formula | None:
        """An index's last value under a condition on whole numbers, or its first for a side of -1."""
        if (
            test.relation != ">="
            or (-side, name) not in test.formula.parts
            or test.formula.names & set(self.data)
        ):
            return None
        return ZERO.plus(test.formula.plus(Formula.linear([name], [side], -test.level)), side)

    def hinged(self, draft: Draft, guard: Guard, samples: Sequence[Sample]) -> Draft:
        """With ``max(0, ...)`` around each coefficient for which that is stronger, or valid more often."""
        structural = [test for test in guard if not test.formula.names & set(self.data)]
        table = _Table.of(draft, samples)
        inside = table.within(structural)
        wrong = (inside & ~table.valid).sum()
        for piece, outline in enumerate(draft.shape.outlines if draft.shape.sense == "<=" else ()):
            slot = Slot(piece, len(outline.kinds), "coefficient")
            coefficient = draft.formulas[slot] or ZERO
            # On the left a larger coefficient is stronger. On the right it can only mend.
            if not (outline.sign > 0 or wrong) or not _changes_sign(draft, slot, table, inside):
                continue
            other = replace(draft, formulas={**draft.formulas, slot: hinge(coefficient, outline.sign)})
            changed = _Table.of(other, samples)
            left = (changed.within(structural) & ~changed.valid).sum()
            if left < wrong or (left == wrong and outline.sign > 0):
                draft, wrong = other, left
        return draft

    def finished(self, draft: Draft, guard: Guard) -> Candidate[SumBody]:
        """The candidate, with each condition that bounds an index moved into its range."""
        conditions = [*draft.givens, *guard, *_while_growing(draft)]
        ranges = list(draft.box)
        for position in reversed(range(len(ranges))):
            inner = {running_name(at) for at in range(position + 1, len(ranges))}
            ends = []
            for side, own in zip((-1, 1), ranges[position], strict=True):
                tests = (test for test in conditions if not test.formula.names & inner)
                bounds = {
                    test: end for test in tests if (end := self._bound(test, running_name(position), side))
                }
                conditions = [test for test in conditions if test not in bounds]
                # An offset's own limit only says that its places exist, as the inner ranges do too.
                idle = bounds and position < draft.offsets and side > 0
                ends.append(_tightest([*bounds.values(), *([] if idle else [own])], side))
            ranges[position] = (ends[0], ends[1])
        return replace(draft.candidate, ranges=tuple(ranges), guard=tuple(conditions))


def _telling(draft: Draft, table: _Table, position: int) -> Array:
    """The rows that say something of an offset: facets, and valid rows with positive coefficients."""
    end = draft.loose[position]
    if not end or draft.shape.outlines[end.piece].sign < 0:
        return table.facet
    slot = Slot(end.piece, len(draft.shape.outlines[end.piece].kinds), "coefficient")
    ends = [last(table.values) > 0 for last in _at_ends(draft, slot, draft.formulas[slot] or ZERO)]
    return table.facet | reduce(np.logical_and, ends, table.valid)


def _all_move(draft: Draft, table: _Table, kept: Array) -> bool:
    """Whether each offset takes enough values to be a family, and not two rows that happen to line up."""
    values = (
        table.values[running_name(at)][kept & _telling(draft, table, at)] for at in range(draft.offsets)
    )
    return all(len(np.unique(found)) >= GROWING.least_values for found in values)


def _is_unit_in(form: Formula, names: Sequence[str]) -> bool:
    """Whether it has one of these names, and no factor but 1 and -1."""
    return bool(form.names.intersection(names)) and all(abs(factor) == 1 for factor, _ in form.parts)


def _tightest(ends: Sequence[Formula], side: int) -> Formula:
    """The least of some last values, or the greatest of some first ones."""
    by_parts = {end.parts: end for end in sorted(ends, key=lambda end: -side * end.constant)}
    return reduce(lambda a, b: combine("min" if side > 0 else "max", a, b), by_parts.values())


def _at_ends(draft: Draft, slot: Slot, formula: Formula) -> Iterator[Formula]:
    """A piece's formula at the first cell of its sums and at the last, where those are not open."""
    for role in ("first", "last"):
        ends = {
            summation_name(depth): draft.formulas.get(Slot(slot.piece, depth, role))
            for depth in range(slot.depth)
        }
        found = formula.substituted({name: end for name, end in ends.items() if end})
        if not any(map(is_summation, found.names)):
            yield found


def _changes_sign(draft: Draft, slot: Slot, table: _Table, inside: Array) -> bool:
    coefficient, sign = draft.formulas[slot] or ZERO, draft.shape.outlines[slot.piece].sign
    ends = list(_at_ends(draft, slot, coefficient))
    if len(ends) < 2:
        return True
    return any((inside & (sign * end(table.values) < -GROWING.tolerance)).any() for end in ends)


def _while_growing(draft: Draft) -> Iterator[Condition]:
    """Conditions that stop a sum from growing once its clipped coefficient has reached 0."""
    for end in filter(None, draft.loose):
        slot = Slot(end.piece, len(draft.shape.outlines[end.piece].kinds), "coefficient")
        if (inner := hinged_part(draft.formulas[slot] or ZERO)) and (place := draft.formulas[end]):
            last = inner[1].substituted({summation_name(end.depth): place})
            if not any(map(is_summation, last.names)):
                yield Condition(last, ">=", 0)
