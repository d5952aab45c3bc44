"""Lists the rows of a pattern, as arrays with a column for each row, so that a formula is evaluated once."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np

from porta_like.progress import report
from tighten.fitting.candidates.candidate import running_points, values_at
from tighten.fitting.formulas.formula import Array, Formula, running_name
from tighten.fitting.patterns.pattern import (
    COUNT,
    HEAD,
    OTHERS,
    PARTS,
    PICKS,
    POSITION,
    SUCCESSOR,
    Line,
    Pattern,
    Spot,
)
from tighten.fitting.patterns.scene import Scene
from tighten.fitting.settings import WORDS
from tighten.fitting.shapes.sample import Frame, Sample, salt

_MAX_POINTS = 1_000_000
"""A pattern with more values of its running indices in one case gets no rows there."""

_KEPT_BYTES = 150 * 2**20
"""Listings are remembered up to this size in all."""


@dataclass(frozen=True)
class Ways:
    """Rows in one layout. ``picks`` has a letter's number for each position from ``start``, or else -1.

    ``columns`` has, for each of the pattern's spots, its variable at each position, or -1 where it has none.
    """

    running: Array
    start: int
    picks: Array
    columns: tuple[Array, ...]

    def __len__(self) -> int:
        return self.running.shape[1]

    def take(self, rows: Array) -> "Ways":
        columns = tuple(found[:, rows] for found in self.columns)
        return Ways(self.running[:, rows], self.start, self.picks[:, rows], columns)

    def signatures(self, pattern: Pattern, width: int) -> Array:
        """A number for each row's variables and their signs."""
        salts = np.append(salt(width), 0)
        pairs = zip(pattern.spots, self.columns, strict=True)
        return sum((spot.sign * salts[found].sum(axis=0) for (_, spot), found in pairs), np.zeros(len(self)))


class Lister:
    """Where a pattern has more rows than are wanted, a seeded sample of them stands in."""

    def __init__(self, scene: Scene) -> None:
        self.scene = scene
        self._known: dict[object, Ways] = {}
        self._bytes = 0
        self.cells = 0
        """The positions of all rows that were put in batches, which is a measure of work."""

    def ways(self, pattern: Pattern, frame: Frame, most: int) -> Ways:
        if (key := (pattern, self.scene.layout(frame, pattern.bounding), most)) not in self._known:
            report("listing rows")
            if self._bytes > _KEPT_BYTES:
                self._known, self._bytes = {}, 0
            ways = self._known[key] = self._listed(pattern, frame, most)
            self._bytes += sum(table.nbytes for table in (ways.running, ways.picks, *ways.columns))
        return self._known[key]

    def count(self, pattern: Pattern, frame: Frame) -> float:
        """About how many rows there are, without listing them."""
        if (points := running_points(pattern.ranges, frame.values, _MAX_POINTS)) is None:
            return np.inf
        if (line := pattern.line) is None:
            return points.shape[1]
        values = values_at(frame.values, points)
        lengths = np.broadcast_to(line.last(values) - line.first(values) + 1, points.shape[1])
        return float((float(line.options) ** np.clip(lengths, 0, 64)).sum())

    def batches(self, pattern: Pattern, samples: Sequence[Sample]) -> Iterator["Batch"]:
        """All rows in these samples, narrow samples first."""
        parts: dict[Sample, Ways] = {}
        rows = 0
        for sample in sorted(samples, key=lambda sample: sample.width):
            ways = self.ways(pattern, sample, WORDS.max_ways if sample.case.has_hull else WORDS.drawn_ways)
            if parts and (rows + len(ways)) * max(1, len(ways.picks)) > WORDS.max_cells:
                yield Batch(self.scene, pattern, parts)
                parts, rows = {}, 0
            parts[sample] = ways
            self.cells += len(ways) * max(1, len(ways.picks))
            rows += len(ways)
        if parts:
            yield Batch(self.scene, pattern, parts)

    def _listed(self, pattern: Pattern, frame: Frame, most: int) -> Ways:
        random = np.random.default_rng(frame.width)
        points = running_points(pattern.ranges, frame.values, _MAX_POINTS)
        points = np.zeros((len(pattern.ranges), 0)) if points is None else points
        for one, other in combinations(range(len(points)), 2) if pattern.distinct else ():
            if pattern.classes[one] == pattern.classes[other]:
                points = points[:, points[one] != points[other]]
        if points.shape[1] > most:
            points = points[:, np.sort(random.choice(points.shape[1], most, replace=False))]
        start, picks = 0, np.zeros((0, points.shape[1]), np.int8)
        if pattern.line and points.shape[1]:
            points, start, picks = _words(pattern.line, frame, points, most, random)
        values = values_at(frame.values, points) | {POSITION: start + np.arange(len(picks))[:, None]}
        columns = []
        for letter, spot in pattern.spots:
            shape = (1 if letter is None else len(picks), points.shape[1])
            found = np.broadcast_to(self._columns(pattern, spot, frame, values).astype(np.int32), shape)
            columns.append(found if letter is None else np.where(picks == letter, found, -1))
        return Ways(points, start, picks, tuple(columns))

    def _columns(self, pattern: Pattern, spot: Spot, frame: Frame, values: dict[str, Any]) -> Array:
        if (block := frame.blocks.get(spot.block)) is None:
            return np.array(-1)
        places = [place(values) for place in spot.places]
        if pattern.distinct and (order := self.scene.pairs.get(spot.block)):
            places = [np.minimum(*places), np.maximum(*places)][::order]
        return block.columns_at(places)


def _words(
    line: Line, frame: Frame, points: Array, most: int, random: np.random.Generator
) -> tuple[Array, int, Array]:
    """The running indices of each word, the first position of any, and the picks."""
    values, options = values_at(frame.values, points), line.options
    first, last = (
        np.broadcast_to(end(values), points.shape[1]).astype(int) for end in (line.first, line.last)
    )
    positions = np.arange(first.min(), max(first.min(), last.max()) + 1)[:, None]
    counts = float(options) ** np.clip(last - first + 1, 0, 64)
    if counts.sum() <= most:
        # List every word: the picks are the digits of its number, in the base ``options``.
        whole = counts.astype(int)
        owners = np.repeat(np.arange(len(whole)), whole)
        codes = np.arange(len(owners)) - np.repeat(np.cumsum(whole) - whole, whole)
        picks = (
            codes
            // options ** np.clip(positions - first[owners], 0, (last - first)[owners].clip(0))
            % options
        )
    else:
        # Each word has a mix of letters of its own, so that lopsided ones are drawn too.
        owners = random.integers(len(counts), size=most)
        mix = np.cumsum(random.dirichlet(np.ones(options), most).T, axis=0)[:-1, None]
        picks = (random.random((len(positions), most)) > mix).sum(axis=0)
    inside = (positions >= first[owners]) & (positions <= last[owners])
    filled = inside & (picks < options - line.sparse)
    if line.alternating:
        picks = (np.cumsum(filled, axis=0) - 1) % 2
    kept = np.ones(len(owners), bool)
    for end in (end for end, tight in zip((first, last), line.tight, strict=True) if tight):
        kept &= (filled & (positions == end[owners])).any(axis=0)
    return points[:, owners[kept]], int(first.min()), np.where(filled, picks, -1)[:, kept].astype(np.int8)


class Batch:
    """Rows of one pattern in several samples, side by side."""

    def __init__(self, scene: Scene, pattern: Pattern, parts: dict[Sample, Ways]) -> None:
        self.scene, self.pattern, self.parts = scene, pattern, parts
        ways = list(parts.values())
        self.counts = [*map(len, ways)]
        self.size = sum(self.counts)
        filled = [one for one in ways if len(one.picks)]
        self._start = min((one.start for one in filled), default=0)
        self._height = max((one.start + len(one.picks) for one in filled), default=1) - self._start
        self.running = np.hstack([one.running for one in ways])
        self.picks = self._stacked([one.picks for one in ways])
        self.columns = [
            (np.hstack if letter is None else self._stacked)([one.columns[at] for one in ways])
            for at, (letter, _) in enumerate(pattern.spots)
        ]
        self._values: dict[Formula | None, dict[str, Any]] = {}

    def _stacked(self, tables: Sequence[Array]) -> Array:
        stacked = np.full((self._height, self.size), -1)
        for table, ways, rows in zip(tables, self.parts.values(), self.slices, strict=True):
            if len(table):
                stacked[ways.start - self._start :][: len(table), rows] = table
        return stacked

    @cached_property
    def slices(self) -> list[slice]:
        """The rows of each sample."""
        return [
            slice(end - count, end) for end, count in zip(np.cumsum(self.counts), self.counts, strict=True)
        ]

    def values(self, key: Formula | None = None) -> dict[str, Any]:
        """What formulas are evaluated on. With a ``key``, the picks are a chain in its order."""
        if key not in self._values:
            self._values[key] = self._plain() if key is None else self._chained(key)
        return self._values[key]

    def _plain(self) -> dict[str, Any]:
        line = self.pattern.line
        counted = self.picks >= 0 if line and line.alternating else self.picks == 0
        values = {
            COUNT: counted.sum(axis=0).astype(float),
            **self.scene.values(list(self.parts), self.counts),
        }
        values |= {running_name(at): index for at, index in enumerate(self.running)}
        positions = self._start + np.arange(self._height, dtype=float)[:, None]
        values[OTHERS] = (line.last(values) - line.first(values) + 1 if line else 0) - values[COUNT]
        return values | {POSITION: positions, PICKS: self.picks, PARTS: {"each": True}}

    def _chained(self, key: Formula) -> dict[str, Any]:
        values, members = self.values(), self.picks >= 0
        keys = np.where(members, np.round(np.nan_to_num(key(values)), 9), np.inf)
        order = np.argsort(keys, axis=0, kind="stable")
        ranks, length = np.argsort(order, axis=0), members.sum(axis=0)
        following = np.take_along_axis(order, np.minimum(ranks + 1, self._height - 1), axis=0)
        parts = {"each": True, "link": ranks < length - 1, "first": ranks == 0, "last": ranks == length - 1}
        return values | {
            SUCCESSOR: 1.0 * self._start + following,
            HEAD: 1.0 * self._start + order[0],
            PARTS: parts,
        }

    def rows(self, sizes: Sequence[Array], rhs: Array, kept: Array) -> Iterator[tuple[Sample, Array]]:
        """The dense rows ``(a..., b)`` that are ``kept``, by sample, from the sizes of the spots."""
        signed = [
            np.where(columns >= 0, spot.sign * size, 0)
            for (_, spot), columns, size in zip(self.pattern.spots, self.columns, sizes, strict=True)
        ]
        columns, numbers = np.vstack(self.columns).clip(0), np.vstack(signed)
        for sample, part in zip(self.parts, self.slices, strict=True):
            own, width = part.start + np.flatnonzero(kept[part]), sample.width + 1
            cells = columns[:, own] + width * np.arange(len(own))
            rows = np.bincount(cells.ravel(), numbers[:, own].ravel(), width * len(own)).reshape(-1, width)
            rows = rows.astype(float)
            rows[:, -1] = rhs[own]
            yield sample, rows
