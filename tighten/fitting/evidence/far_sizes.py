"""Notices a model that changes at sizes far beyond those whose points can be listed.

A model that looks up a table of data, or has a rule for late periods, can be the same at every size that a
fit sees and differ at the size that is used. So it is built at doubling sizes. What is steady over the first
few must stay so: the numbers in each kind of row, and the pace at which such rows multiply.
"""

from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass

from porta_like.rationals import Number
from tighten.fitting.evidence.probes import Probes
from tighten.fitting.evidence.study import Study
from tighten.fitting.settings import OUTSIDE
from tighten.milp.formulation import Formulation
from tighten.milp.matrices import bound_rows
from tighten.milp.parameters import Parameters

_STEADY = 3
"""The sizes over which a trait must hold to be expected: two give a pace, and the third confirms it."""


@dataclass(frozen=True)
class _Traits:
    """A kind of row is known by the variables on each side. ``numbers`` has its values in each place."""

    size: int
    numbers: dict[Hashable, frozenset[Number]]
    counts: Counter[Hashable]
    nonzeros: int
    width: int

    @classmethod
    def of(cls, size: int, model: Formulation) -> "_Traits":
        numbers: dict[Hashable, set[Number]] = {}
        counts = Counter[Hashable]()
        for row in (*model.rows, *bound_rows(model.variables)):
            terms = [(model.variables[column].name, factor) for column, factor in row.terms]
            kind = row.sense, frozenset((name, factor > 0) for name, factor in terms)
            counts[kind] += 1
            for place, number in (*terms, (None, row.rhs)):
                numbers.setdefault((kind, place), set()).add(number * (row.scale or 1))
        nonzeros = sum(len(row.terms) for row in model.rows)
        return cls(
            size,
            {place: frozenset(found) for place, found in numbers.items()},
            counts,
            nonzeros,
            len(model.variables),
        )


def last_steady_sizes(study: Study, probes: Probes) -> dict[str, int]:
    """For each size at which the model changes or cannot be built, the last value before that."""
    base = max(study.in_grid(), key=lambda case: len(case.base.variables)).parameters
    sizes = (name for name in sorted(study.sizing(probes.integers)) if base[name] > 0)
    found = {name: _last_steady(study, probes, base, name) for name in sizes}
    return {name: last for name, last in found.items() if last is not None}


def _last_steady(study: Study, probes: Probes, base: Parameters, name: str) -> int | None:
    def case(size: int) -> Parameters | None:
        return probes.completed({**base, name: size})

    def traits(size: int) -> _Traits | None:
        (model,) = study.formulations([case(size)])
        return None if model is None else _Traits.of(size, model)

    seen: list[_Traits] = []
    for size in (base[name] << doubling for doubling in range(OUTSIDE.doublings + 1)):
        expected = seen[-1].nonzeros ** 2 / max(1, seen[-2].nonzeros) if len(seen) > 1 else 0
        if case(size) is None or expected > OUTSIDE.far_nonzeros:
            break
        found = traits(size)
        if len(seen) >= _STEADY and not _continues(seen, found):
            last, first_changed = size // 2, size
            while first_changed - last > 1:
                middle = (last + first_changed) // 2
                last, first_changed = (
                    (middle, first_changed) if _continues(seen, traits(middle)) else (last, middle)
                )
            return last
        if found is None:
            # So close to the grid, the cases that raise have a say in the guard themselves.
            break
        if len(seen) == 1 and found.width < seen[0].width:
            # A parameter that takes variables away, as a job's length does, has no far sizes.
            break
        seen.append(found)
    return None


def _continues(seen: list[_Traits], later: _Traits | None) -> bool:
    """More rows than expected do no harm: they only remove points."""
    if later is None:
        return False
    first, second, third = seen[:_STEADY]
    for place, numbers in first.numbers.items():
        if second.numbers.get(place) == numbers == third.numbers.get(place) != later.numbers.get(place):
            return False
    for kind, count in first.counts.items():
        pace = (second.counts[kind] - count) / (second.size - first.size)
        expected = [count + pace * (traits.size - first.size) for traits in (third, later)]
        if pace == int(pace) and third.counts[kind] == expected[0] and later.counts[kind] < expected[1]:
            return False
    return True
