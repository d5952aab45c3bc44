"""Finds where a body's running indices should run: over every target, and as far as the rows stay valid."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import product

import numpy as np

from tighten.fitting.candidates.candidate import Ranges
from tighten.fitting.candidates.sums import SumBody
from tighten.fitting.formulas.formula import Array, Formula, Operation, is_parameter, running_name
from tighten.fitting.formulas.regression import Effort, FittedFormula, Observations, propose
from tighten.fitting.settings import RANGING
from tighten.fitting.shapes.axes import Axes
from tighten.fitting.shapes.sample import Sample
from tighten.fitting.shapes.sketches import Slot


@dataclass(frozen=True)
class _Table:
    """A body's rows in one sample, over a box of running indices with the values ``axes``.

    ``homes`` are the indices' natural extents, in which the row's terms exist. The masks say of each row
    whether it is valid, whether it is needed for a target, and whether it has any term.
    """

    sample: Sample
    axes: tuple[Array, ...]
    homes: tuple[tuple[float, float], ...]
    valid: Array
    needed: Array
    useful: Array

    def values(self) -> dict[str, object]:
        mesh = np.meshgrid(*self.axes, indexing="ij", sparse=True)
        return {**self.sample.values, **{running_name(at): line for at, line in enumerate(mesh)}}


def propose_ranges(body: SumBody, samples: Sequence[Sample], effort: Effort) -> Iterator[Ranges]:
    """Ranges that give the targets, wide ones first. ``samples`` begins with the seed's."""
    if not body.running:
        yield ()
        return
    seed = body.seed
    tables = [table for sample in samples if (table := _table(body, seed, sample)) and table.needed.any()]
    if not tables:
        return
    yield from _fit(_on_seed_side(tables, seed), seed, effort, None)


def _on_seed_side(tables: list[_Table], seed: Sequence[float]) -> list[_Table]:
    """Where invalid rows split the needed ones in two, only the side that the seed is on.

    The other side is another family with the same body. Many small groups are left to a guard instead.
    """
    groups = [np.where(table.needed, np.cumsum(~table.valid, axis=-1), np.nan) for table in tables]
    outer = tuple(
        int(np.abs(axis - at).argmin()) for axis, at in zip(tables[0].axes[:-1], seed, strict=False)
    )
    line, axis = groups[0][outer], tables[0].axes[-1]
    if len(set(line[~np.isnan(line)])) > 2:
        return tables
    invalid = axis[~tables[0].valid[outer]]
    before, after = (invalid < seed[-1]).any(), (invalid > seed[-1]).any()
    at_start = after and (not before or line[np.abs(axis - seed[-1]).argmin()] <= np.fmin.reduce(line))
    sided = []
    for table, found in zip(tables, groups, strict=True):
        needed = found == (np.fmin if at_start else np.fmax).reduce(found, axis=-1, keepdims=True)
        if before != after:
            # The seed's side runs to the end, so a group that does not is the other side.
            needed &= found == (0 if at_start else (~table.valid).sum(axis=-1, keepdims=True))
        if needed.any():
            sided.append(replace(table, needed=needed))
    return sided or tables


def _table(body: SumBody, seed: Sequence[float], sample: Sample) -> _Table | None:
    reach = max([RANGING.least_reach, *map(abs, sample.values.values())])
    axes, homes = [], []
    for at, slot in enumerate(body.running):
        if slot.role in ("coefficient", "rhs"):
            low, high, margin = -2 * reach - 2, 2 * reach + 2, max(map(abs, seed))
            homes.append((low, high))
        elif extent := _extent(body, slot, sample):
            low, high = extent
            # The more running indices there are, the less room each gets beyond its variable.
            margin = (min(reach, 2 * (high - low)) + 2, 2, 1)[len(seed) - 1]
            homes.append(_home(body, running_name(at), sample, extent))
        else:
            return None
        axes.append(np.arange(low - margin, min(high + margin, low + RANGING.max_table) + 1, dtype=float))
    shape = tuple(map(len, axes))
    if np.prod(shape) > RANGING.max_table or np.prod(shape) * sample.generators.size > RANGING.max_slacks:
        return None
    points = np.array(np.meshgrid(*axes, indexing="ij")).reshape(len(axes), -1)
    verdicts = sample.judge(body.rows(sample, points), body.shape.sense)
    # A target that turns up several times is needed once: where its indices are most like the seed's.
    strangeness = sum(
        np.maximum(0, np.maximum(low - line, line - high))
        for line, (low, high) in zip(points, homes, strict=True)
    )
    for a in range(len(seed)):
        for b in range(a):
            strangeness = strangeness + RANGING.disorder * (
                np.sign(points[a] - points[b]) != np.sign(seed[a] - seed[b])
            )
    order = np.argsort(
        strangeness + 1e-6 * np.abs(points - np.array(seed)[:, None]).sum(axis=0), kind="stable"
    )
    order = order[verdicts.targets[order] >= 0]
    needed = np.zeros(len(verdicts.valid), bool)
    needed[order[np.unique(verdicts.targets[order], return_index=True)[1]]] = True
    layers = (layer.reshape(shape) for layer in (verdicts.valid, needed, verdicts.useful))
    return _Table(sample, tuple(axes), tuple(homes), *layers)


def _extent(body: SumBody, slot: Slot, sample: Sample) -> tuple[float, float] | None:
    key, axis = body.shape.axis(slot)
    block = sample.blocks.get(key)
    return block.extents[axis] if block else None


def _home(body: SumBody, name: str, sample: Sample, extent: tuple[float, float]) -> tuple[float, float]:
    """Where the index keeps itself, and each single term at a fixed shift from it, in range."""
    low, high = extent
    for slot, formula in body.entries:
        if (
            slot.role == "at"
            and formula
            and formula.parts == ((1, name),)
            and (own := _extent(body, slot, sample))
        ):
            low, high = max(low, own[0] - formula.constant), min(high, own[1] - formula.constant)
    return low, high


def _fit(
    tables: list[_Table], seed: Sequence[float], effort: Effort, widths: tuple[bool, ...] | None
) -> Iterator[Ranges]:
    """Fits the innermost index, folds it into the tables, and goes on outwards in the same way."""
    if not tables[0].axes:
        yield ()
        return
    end = cache(lambda side, wide: _end(tables, seed, side, wide, effort))
    tried = set()
    for choice in [widths] if widths else product((True, False), repeat=2):
        first, last = end(-1, choice[0]), end(1, choice[1])
        if first is None or last is None or (first, last) in tried:
            continue
        tried.add((first, last))
        folded = []
        for table in tables:
            values = table.values()
            inside = (table.axes[-1] >= first(values)) & (table.axes[-1] <= last(values))
            valid, needed = (table.valid | ~inside).all(axis=-1), (table.needed & inside).any(axis=-1)
            if needed.any():
                useful = (table.useful & inside).any(axis=-1)
                folded.append(_Table(table.sample, table.axes[:-1], table.homes[:-1], valid, needed, useful))
        for outer in _fit(folded, seed, effort, choice) if folded else ():
            yield (*outer, (first, last))


def _end(
    tables: list[_Table], seed: Sequence[float], side: int, wide: bool, effort: Effort
) -> Formula | None:
    """A formula for one end of the innermost index: on the last row needed or, if ``wide``, past it."""
    lines = sorted(line for order, table in enumerate(tables) for line in _limits(table, order, seed, side))
    table = np.array(lines[:: 1 + len(lines) // RANGING.observations], dtype=float).T
    _, seen, home, edge, far, *columns = table
    names = [*tables[0].sample.values, *map(running_name, range(len(tables[0].axes) - 1))]
    values = dict(zip(names, columns, strict=True))
    near = side * np.maximum(side * seen, np.minimum(side * far, side * home))
    # An index that is needed beyond its home has no natural end but where the rows run out.
    widest = edge if (side * seen > side * home).any() else near
    # Each try is an interval for the end, from ``inner`` to ``outer``. The names are those of ``_limits``.
    tries = [(widest, widest, Effort.LINEAR), (seen, near, Effort.LINEAR), (seen, far, Effort.ONE_OPERATION)]
    options: list[FittedFormula] = []
    for inner, outer, how_hard in tries if wide else [(seen, seen, min(effort, Effort.ONE_OPERATION))]:
        low, high = np.minimum(inner, outer), np.maximum(inner, outer)
        data = Observations(values, low, high, inner, np.arange(len(seen)), np.ones(len(seen)))
        found = propose(data, how_hard)
        options += [
            one for one in found if inner is seen or (one.share == 1 and one.formula.cost < RANGING.wide_cost)
        ]
        if any(option.share == 1 for option in options):
            break
    best = max(
        options,
        key=lambda option: round(option.score + RANGING.share_weight * np.log(option.share), 9),
        default=None,
    )
    return best.formula if best else None


def _limits(table: _Table, order: int, seed: Sequence[float], side: int) -> Iterator[tuple[float, ...]]:
    """For each line of the table along its innermost index, what is known of one end.

    That is the line's distance from the seed; the last row needed (``seen``); the natural end (``home``); the
    last valid row that has terms (``edge``); the last valid row (``far``); and then the parameters and outer
    indices.
    """
    axis, home = table.axes[-1][::side], table.homes[-1][side > 0]
    for outer in map(tuple, np.argwhere(table.needed.any(axis=-1))):
        indices = [line[at] for line, at in zip(table.axes, outer, strict=False)]
        needed, valid, useful = (layer[outer][::side] for layer in (table.needed, table.valid, table.useful))
        at = np.flatnonzero(needed)[-1]
        stops = np.flatnonzero(~valid[at + 1 :])
        far = axis[at + stops[0]] if len(stops) else side * np.inf
        edge = axis[np.flatnonzero(useful & (side * axis <= side * far))[-1]]
        away = order + sum(abs(a - b) for a, b in zip(indices, seed, strict=False)) / 1000
        yield away, axis[at], home, edge, far, *table.sample.values.values(), *indices


def natural_ends(
    body: SumBody, at: int, axes: Axes, samples: Sequence[Sample]
) -> tuple[Formula, Formula] | None:
    """The range in which a running index keeps itself, and each single term that moves with it, in range."""
    index = Formula.of(running_name(at))
    spans = []
    for slot, formula in body.entries:
        if formula and (slot.role == "at" or (slot == body.running[at] and slot.role in ("first", "last"))):
            offset = formula.plus(index, -1)
            if all(map(is_parameter, offset.names)) and (ends := axes.ends.get(body.shape.axis(slot))):
                spans.append([end.plus(offset, -1) for end in ends])
    if not spans:
        return None

    def total(end: Formula) -> float:
        return float(np.nansum([end(sample.values) for sample in samples]))

    return max((first for first, _ in spans), key=total), min((last for _, last in spans), key=total)


def is_linear(formula: Formula) -> bool:
    return all(isinstance(atom, str) for _, atom in formula.parts)


def may_switch(end: Formula) -> bool:
    """Whether it rounds or compares parameters alone, which may be a condition on them in disguise."""
    return any(
        (atom.operator != "times" and all(map(is_parameter, Formula.of(atom).names)))
        or may_switch(atom.left)
        or may_switch(atom.right)
        for _, atom in end.parts
        if isinstance(atom, Operation)
    )


def linear_ends(end: Formula, samples: Sequence[Sample]) -> list[Formula]:
    """Linear formulas that an end may come down to: its branches, and fits of its values in the samples."""
    found = []
    for factor, atom in end.parts:
        if isinstance(atom, Operation) and atom.operator in ("min", "max"):
            rest = end.plus(Formula.of(atom), -factor)
            found += [rest.plus(atom.left, factor), rest.plus(atom.right, factor)]
    if samples and all(map(is_parameter, end.names)):
        values = {name: np.array([sample.values[name] for sample in samples]) for name in samples[0].values}
        seen, count = end(values), len(samples)
        data = Observations(values, seen, seen, seen, np.arange(count), np.ones(count))
        found += [proposal.formula for proposal in propose(data, Effort.LINEAR)]
    return [*filter(is_linear, found)]
