"""Finds where a body's running indices should run: over every target, and as far as the rows stay valid."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from tighten.fitting.body import Body
from tighten.fitting.formula import Array, Formula, running_name
from tighten.fitting.regression import Effort, Observations, Proposal, propose
from tighten.fitting.sample import Sample

Ranges = tuple[tuple[Formula, Formula], ...]
"""The first and last value of each running index, outermost first."""

_MAX_TABLE = 6000
_MAX_OBSERVATIONS = 250


@dataclass(frozen=True)
class _Table:
    """A body's rows in one sample over a box of indices. ``homes`` are the indices' natural extents."""

    sample: Sample
    axes: tuple[Array, ...]
    homes: tuple[tuple[float, float], ...]
    valid: Array
    needed: Array

    def values(self) -> dict[str, object]:
        mesh = np.meshgrid(*self.axes, indexing="ij", sparse=True)
        return {**self.sample.values, **{running_name(at): line for at, line in enumerate(mesh)}}


def propose_ranges(body: Body, seed: Sequence[float], samples: Sequence[Sample], effort: Effort) -> Iterator[Ranges]:
    """Ranges that give the targets, wide ones first. ``samples`` begins with the seed's."""
    if not body.running:
        yield ()
        return
    tables = [table for sample in samples if (table := _table(body, seed, sample)) and table.needed.any()]
    if not tables:
        return
    for widths in product((True, False), repeat=2):
        if ranges := _fit(tables, seed, widths, effort):
            yield ranges


def _table(body: Body, seed: Sequence[float], sample: Sample) -> _Table | None:
    reach = max([3.0, *map(abs, sample.values.values())])
    axes, homes = [], []
    for slot in body.running:
        if slot.role in ("coefficient", "rhs"):
            low, high, margin = -2 * reach - 2, 2 * reach + 2, max(map(abs, seed))
        else:
            outline = body.shape.outlines[slot.piece]
            if outline.block not in sample.blocks:
                return None
            low, high = sample.blocks[outline.block].extents[outline.nest[slot.depth]]
            margin = (min(reach, 2 * (high - low)) + 2, 2, 1)[len(seed) - 1]
        homes.append((low, high))
        axes.append(np.arange(low - margin, min(high + margin, low + _MAX_TABLE) + 1, dtype=float))
    shape = tuple(map(len, axes))
    if np.prod(shape) > _MAX_TABLE or np.prod(shape) * sample.generators.size > 2e8:
        return None
    points = np.array(np.meshgrid(*axes, indexing="ij")).reshape(len(axes), -1)
    verdicts = sample.judge(body.rows(sample, points), body.shape.sense)
    # A target that turns up several times is needed once: where its indices are most like the seed's.
    strangeness = sum(np.maximum(0, np.maximum(low - line, line - high)) for line, (low, high) in zip(points, homes, strict=True))
    for a in range(len(seed)):
        for b in range(a):
            strangeness = strangeness + 0.5 * (np.sign(points[a] - points[b]) != np.sign(seed[a] - seed[b]))
    order = np.argsort(strangeness + 1e-6 * np.abs(points - np.array(seed)[:, None]).sum(axis=0), kind="stable")
    order = order[verdicts.targets[order] >= 0]
    needed = np.zeros(len(verdicts.valid), bool)
    needed[order[np.unique(verdicts.targets[order], return_index=True)[1]]] = True
    return _Table(sample, tuple(axes), tuple(homes), verdicts.valid.reshape(shape), needed.reshape(shape))


def _fit(tables: list[_Table], seed: Sequence[float], widths: tuple[bool, ...], effort: Effort) -> Ranges | None:
    """Fits the innermost index, folds it into the tables, and goes on outwards."""
    ranges: list[tuple[Formula, Formula]] = []
    for _ in seed:
        first, last = (_end(tables, seed, side, wide, effort) for side, wide in zip((-1, 1), widths, strict=True))
        if first is None or last is None:
            return None
        ranges.insert(0, (first, last))
        folded = []
        for table in tables:
            values = table.values()
            inside = (table.axes[-1] >= first(values)) & (table.axes[-1] <= last(values))
            valid, needed = (table.valid | ~inside).all(axis=-1), (table.needed & inside).any(axis=-1)
            if needed.any():
                folded.append(replace(table, axes=table.axes[:-1], homes=table.homes[:-1], valid=valid, needed=needed))
        if not (tables := folded):
            return None
    return tuple(ranges)


def _end(tables: list[_Table], seed: Sequence[float], side: int, wide: bool, effort: Effort) -> Formula | None:
    """A formula for one end of the innermost index: on the last row needed or, if ``wide``, anywhere past it."""
    lines = []
    for order, table in enumerate(tables):
        axis, home = table.axes[-1][::side], table.homes[-1][side > 0]
        for outer in np.argwhere(table.needed.any(axis=-1)):
            indices = [line[at] for line, at in zip(table.axes, outer, strict=False)]
            at = np.flatnonzero(table.needed[tuple(outer)][::side])[-1]
            stops = np.flatnonzero(~table.valid[tuple(outer)][::side][at + 1 :])
            far = axis[at + stops[0]] if len(stops) else side * np.inf
            near = side * max(side * axis[at], min(side * far, side * home))
            away = order + sum(abs(a - b) for a, b in zip(indices, seed, strict=False)) / 1000
            lines.append((away, axis[at], near, far, *table.sample.values.values(), *indices))
    lines.sort()
    _, seen, near, far, *columns = np.array(lines[:: 1 + len(lines) // _MAX_OBSERVATIONS], dtype=float).T
    names = [*tables[0].sample.values, *map(running_name, range(len(tables[0].axes) - 1))]
    values = dict(zip(names, columns, strict=True))
    options: list[Proposal] = []
    dearest = min(effort, Effort.ONE_OPERATION)
    tries = [(near, near, Effort.LINEAR), (seen, near, Effort.LINEAR), (seen, far, Effort.ONE_OPERATION)]
    for inner, outer, how_hard in tries if wide else [(seen, seen, dearest)]:
        low, high = np.minimum(inner, outer), np.maximum(inner, outer)
        found = propose(Observations(values, low, high, inner, np.arange(len(seen)), np.ones(len(seen))), how_hard)
        options += [option for option in found if inner is seen or (option.share == 1 and option.formula.cost < 3)]
        if any(option.share == 1 for option in options):
            break
    best = max(options, key=lambda option: round(3 * np.log(option.share) - 0.035 * option.formula.cost, 9), default=None)
    return best.formula if best else None
