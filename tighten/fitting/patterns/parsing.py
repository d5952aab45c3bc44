"""The patterns that one row may be an instance of."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, pairwise, product
from typing import NamedTuple

from tighten.fitting.formulas.formula import Formula, running_name
from tighten.fitting.patterns.pattern import POSITION, Line, Pattern, Spot
from tighten.fitting.patterns.scene import Scene
from tighten.fitting.settings import WORDS
from tighten.fitting.shapes.sample import BlockKey, Cell
from tighten.milp.formulation import Sense


class Mark(NamedTuple):
    """A term's variable and sign. In a letter, its index on the ``axis`` is counted from the position."""

    block: BlockKey
    cell: Cell
    sign: int
    axis: int = -1


Word = Mapping[int, frozenset[Mark]]


@dataclass(frozen=True)
class _Window:
    """A word on an axis, and the ends that it is given. An end of None is the axis's own."""

    axis: tuple[BlockKey, int]
    word: Word
    first: int | None
    last: int | None
    sparse: bool
    alternating: bool


def patterns_of(
    marks: Sequence[Mark], sense: Sense, scene: Scene, values: Mapping[str, float]
) -> list[Pattern]:
    """For a row with these terms, in a case with these parameters. Their order settles ties."""
    classes = scene.axes.classes
    if any((mark.block, axis) not in classes for mark in marks for axis in range(len(mark.cell))):
        return []
    found: list[Pattern | None] = []
    if len(marks) <= WORDS.max_points:
        found += [_placed(marks, None, reach, sense, scene) for reach in (0, 1, _extent(marks))]
        if (free := _placed(marks, None, 0, sense, scene)) and len(set(free.classes)) < len(free.classes):
            ranges = tuple(map(scene.envelope, free.classes))
            found.append(replace(free, ranges=ranges, narrow=ranges, distinct=True))
    for along in sorted({classes[mark.block, axis] for mark in marks for axis in range(len(mark.cell))}):
        for points, word in _words(marks, along, scene):
            for window in _windows(points, word, scene, values):
                if sense == "<=" or not (window.sparse or len(set(word.values())) > 1):
                    found.append(_placed(points, window, 1, sense, scene))
    return [pattern for pattern in dict.fromkeys(found) if pattern]


def _extent(marks: Sequence[Mark]) -> int:
    entries = [entry for mark in marks for entry in mark.cell]
    return max(entries, default=0) - min(entries, default=0)


def _words(marks: Sequence[Mark], along: int, scene: Scene) -> Iterator[tuple[list[Mark], Word]]:
    """The ways to split the terms into single ones and a word along a class of axes.

    A *strand* is the terms of one variable and sign that differ only in their position.
    """
    own = {
        mark.block: [axis for axis in range(len(mark.cell)) if scene.axes.classes[mark.block, axis] == along]
        for mark in marks
    }
    # A variable that holds each pair once has no line along one of its axes.
    own |= {block: [] for block in own if scene.pairs.get(block)}
    for turn in range(max(map(len, own.values()))):
        strands: dict[Mark, list[int]] = {}
        for mark in (mark for mark in marks if own[mark.block]):
            axis = own[mark.block][min(turn, len(own[mark.block]) - 1)]
            strands.setdefault(_moved(mark._replace(axis=axis), -mark.cell[axis]), []).append(mark.cell[axis])
        off = [mark for mark in marks if not own[mark.block]]
        singles = [strand for strand, places in strands.items() if len(places) == 1]
        for size in range(WORDS.max_points_beside - len(off) + 1):
            for loose in combinations(singles, size) if len(strands) - size <= 2 * WORDS.max_letter else ():
                points = off + [_point(strand, strands[strand][0]) for strand in loose]
                for word in _aligned({strand: at for strand, at in strands.items() if strand not in loose}):
                    yield from _peeled(points, word)


def _moved(mark: Mark, step: int) -> Mark:
    return mark._replace(cell=tuple(x + step * (axis == mark.axis) for axis, x in enumerate(mark.cell)))


def _point(mark: Mark, position: int) -> Mark:
    return _moved(mark, position)._replace(axis=-1)


def _aligned(strands: Mapping[Mark, Sequence[int]]) -> Iterator[Word]:
    """The word as it stands, and with one strand a step ahead wherever that leaves fewer letters."""

    def word(ahead: Mark | None = None, step: int = 0) -> Word:
        letters: dict[int, set[Mark]] = {}
        for strand, places in strands.items():
            shift = step * (strand == ahead)
            for place in places:
                letters.setdefault(place - shift, set()).add(_moved(strand, shift))
        return {place: frozenset(letters[place]) for place in sorted(letters)}

    yield (plain := word())
    for other in (word(strand, step) for strand in strands for step in (1, -1)):
        if len(set(other.values())) < len(set(plain.values())):
            yield other


def _peeled(points: list[Mark], word: Word) -> Iterator[tuple[list[Mark], Word]]:
    """The word whole, and with the letter at either end as single terms."""
    for ends in ((), (min,), (max,), (min, max)) if word else ():
        peeled = {end(word) for end in ends}
        rest = {place: letter for place, letter in word.items() if place not in peeled}
        more = [_point(mark, place) for place in sorted(peeled) for mark in sorted(word[place])]
        letters = set(rest.values())
        small = len(letters) <= WORDS.max_letters and all(len(one) <= WORDS.max_letter for one in letters)
        if len(rest) > 1 and small and len(points) + len(more) <= WORDS.max_points_beside:
            yield points + more, rest


def _windows(
    points: Sequence[Mark], word: Word, scene: Scene, values: Mapping[str, float]
) -> Iterator[_Window]:
    """With empty positions, a word may reach on to a single term, or to the end of its axis."""
    low, high, letters = min(word), max(word), list(word.values())
    lead = min(min(letters, key=sorted))
    axis = lead.block, lead.axis
    start, stop = (end(values) - lead.cell[lead.axis] for end in scene.axes.ends[axis])
    near = {
        entry
        for mark in points
        for at, entry in enumerate(mark.cell)
        if scene.axes.classes[mark.block, at] == scene.axes.classes[axis]
    }
    takes_turns = len(set(letters)) == 2 and all(one != other for one, other in pairwise(letters))
    kinds = [(True, False), *[(True, True)] * takes_turns, *[(False, False)] * (len(word) == high - low + 1)]
    for sparse, alternating in kinds:
        firsts: list[int | None] = [low, *[None] * (sparse or low <= start)]
        lasts: list[int | None] = [high, *[None] * (sparse or high >= stop)]
        if sparse:
            firsts += [entry + step for entry in near for step in (0, 1) if entry + step < low]
            lasts += [entry - step for entry in near for step in (0, 1) if entry - step > high]
        for first, last in product(firsts, lasts):
            yield _Window(axis, word, first, last, sparse, alternating)


@dataclass
class _Group:
    """Indices of one class that move together. The running index stands at ``anchor``, on this ``axis``."""

    along: int
    entries: list[int]
    anchor: int
    axis: tuple[BlockKey, int]
    end: int | None = None
    """0 if the line begins here, and 1 if it ends."""
    marked: bool = False


def _groups(marks: Sequence[Mark], window: _Window | None, reach: int, scene: Scene) -> list[_Group]:
    """Indices within ``reach`` of each other, or of an end of the line, are taken to move together."""
    ends = enumerate((window.first, window.last) if window else ())
    groups = [
        _Group(scene.axes.classes[window.axis], [entry], entry, window.axis, end)
        for end, entry in ends
        if window and entry is not None
    ]
    found = {
        (entry, (mark.block, at)) for mark in marks for at, entry in enumerate(mark.cell) if at != mark.axis
    }
    for entry, axis in sorted(found):
        own = [group for group in groups if group.along == scene.axes.classes[axis]]
        distances = [min(abs(entry - other) for other in group.entries) for group in own]
        if not own or min(distances) > reach:
            groups.append(_Group(scene.axes.classes[axis], [entry], entry, axis, marked=True))
            continue
        group = own[distances.index(min(distances))]
        group.entries.append(entry)
        group.marked = True
        if group.end is None and entry > group.anchor:
            group.anchor, group.axis = entry, axis
    return sorted(groups, key=lambda group: (group.along, group.anchor))


def _placed(
    points: Sequence[Mark], window: _Window | None, reach: int, sense: Sense, scene: Scene
) -> Pattern | None:
    """The pattern in which each group of indices runs, those of one class in the order that they have."""
    letters = list(dict.fromkeys(window.word.values())) if window else []
    groups = _groups([*points, *(mark for letter in letters for mark in letter)], window, reach, scene)
    classes = tuple(group.along for group in groups)
    if len(groups) > WORDS.max_running or any(
        classes.count(one) > WORDS.max_running_a_set for one in classes
    ):
        return None
    running = [Formula.of(running_name(at)) for at in range(len(groups))]

    def place(mark: Mark, axis: int) -> Formula:
        entry = mark.cell[axis]
        if axis == mark.axis:
            return Formula.of(POSITION).plus(Formula(entry))
        own = scene.axes.classes[mark.block, axis]
        at = next(at for at, group in enumerate(groups) if group.along == own and entry in group.entries)
        return running[at].plus(Formula(entry - groups[at].anchor))

    def spots(marks: Sequence[Mark] | frozenset[Mark]) -> tuple[Spot, ...]:
        return tuple(
            Spot(m.block, tuple(place(m, at) for at in range(len(m.cell))), m.sign) for m in sorted(marks)
        )

    line = None
    if window:
        ends, tight = list(scene.axes.ends[window.axis]), [False, False]
        for index, group in zip(running, groups, strict=True):
            if group.end is not None:
                ends[group.end], tight[group.end] = index, window.sparse and not group.marked
        ordered = letters if window.alternating else sorted(letters, key=sorted)
        along, written = scene.axes.classes[window.axis], tuple(map(spots, ordered))
        line = Line(along, ends[0], ends[1], written, window.sparse, window.alternating, (tight[0], tight[1]))
    wide, narrow = (_ranges(groups, running, scene, spare) for spare in (1, 0))
    return Pattern(sense, classes, wide, spots(points), line, narrow=narrow)


def _ranges(
    groups: Sequence[_Group], running: Sequence[Formula], scene: Scene, spare: int
) -> tuple[tuple[Formula, Formula], ...]:
    """With a step to ``spare``, a line that has single terms at an end may be empty."""
    ranges = []
    for at, group in enumerate(groups):
        first, last = scene.axes.ends[group.axis]
        before = groups[at - 1] if at and groups[at - 1].along == group.along else None
        if before:
            closes = (before.end, group.end) == (0, 1)
            gap = (
                -spare * (before.marked or group.marked)
                if closes
                else int(before.end is None and group.end is None)
            )
            first = running[at - 1].plus(Formula(gap))
        elif group.end == 1 and group.marked:
            first = first.plus(Formula(-spare))
        ranges.append((first, last.plus(Formula(spare * (group.end == 0 and group.marked)))))
    return tuple(ranges)
