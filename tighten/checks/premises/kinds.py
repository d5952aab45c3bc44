"""Sorts a model's rows into kinds: those of one constraint that have the same variables on the same sides."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

from porta_like.rationals import Number
from tighten.fitting.shapes.sample import BlockKey, Cell, block_key
from tighten.hulls.case import Case
from tighten.milp.formulation import Row, Sense

Side = tuple[BlockKey, bool]
"""A variable, and whether its coefficients are positive."""


@dataclass(frozen=True, eq=False)
class Seen:
    """One row or bound as the model wrote it. ``case`` is the place of its case."""

    case: int
    name: str
    sense: Sense
    terms: dict[Side, dict[Cell, Number]]
    rhs: Number
    row: Row


def kinds_of(cases: Sequence[Case]) -> list[list[Seen]]:
    kinds: dict[Hashable, list[Seen]] = {}
    for place, case in enumerate(cases):
        for seen in _rows(place, case):
            kinds.setdefault((seen.name, seen.sense, tuple(seen.terms)), []).append(seen)
    return list(kinds.values())


def _rows(case: int, built: Case) -> Iterator[Seen]:
    """Rows that stand for a disjunction or the like are left out, since no model holds them as rows."""
    model, own = built.base, dict(zip(built.columns, built.numbered or built.variables, strict=True))
    places = {at: (block_key(v), tuple(x for x in v.index if isinstance(x, int))) for at, v in own.items()}
    for row in dict.fromkeys(model.rows):
        if row.scale and row.origin and row.terms:
            terms: dict[Side, dict[Cell, Number]] = {}
            for column, factor in row.terms:
                terms.setdefault((places[column][0], factor > 0), {})[places[column][1]] = factor * row.scale
            yield Seen(case, row.origin[0], row.sense, dict(sorted(terms.items())), row.rhs * row.scale, row)
    for column, variable in own.items():
        block, cell = places[column]
        for word, sign, end in (("lower", -1, variable.lower), ("upper", 1, variable.upper)):
            if end is not None and not (variable.binary and end == (sign > 0)):
                name = f"{word} bound of {variable.name}"
                bound = Row.scaled({column: sign}, "<=", sign * end)
                yield Seen(case, name, "<=", {(block, sign > 0): {cell: sign}}, sign * end, bound)


def splittings(kind: Sequence[Seen]) -> Iterator[list[list[Seen]]]:
    """Ways to part rows that are of one kind but of no one family, the likeliest first."""
    cases = len({seen.case for seen in kind})
    spread = Counter(gaps for gaps, _ in {(_gaps(seen), seen.case) for seen in kind})
    counts = Counter[Hashable]()

    def turn(key: Hashable) -> int:
        counts[key] += 1
        return counts[key]

    # By the number of terms; by repetition of the same entries; by the order of the indices; by their
    # distances, where most cases have those; and last by a row's place among its case's rows.
    labels: tuple[Callable[[Seen], Hashable], ...] = (
        lambda seen: tuple(min(len(cells), 3) for cells in seen.terms.values()),
        lambda seen: turn((seen.case, *(tuple(cells) for cells in seen.terms.values()))),
        lambda seen: tuple((gap > 0) - (gap < 0) for gap in _gaps(seen)),
        lambda seen: _gaps(seen) if 2 * spread[_gaps(seen)] > cases else None,
        lambda seen: turn(seen.case),
    )
    for label in labels:
        parts: dict[Hashable, list[Seen]] = {}
        for seen in kind:
            parts.setdefault(label(seen), []).append(seen)
        if len(parts) > 1:
            yield list(parts.values())


def _gaps(seen: Seen) -> tuple[int, ...]:
    """How far apart the row's outermost indices are, along each axis."""
    cells = [cell for terms in seen.terms.values() for cell in dict.fromkeys([min(terms), max(terms)])]
    return tuple(b - a for one, other in combinations(cells, 2) for a, b in zip(one, other, strict=False))
