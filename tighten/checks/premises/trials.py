"""Builds the model where it is likeliest to lack a proof's premises, before that proof counts.

That is on the edges of the family's guard, at zero, at non-integers for a real, and at large values, of one
parameter and of all together. The choice depends on the grid, the premises and the guard alone.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import partial
from itertools import cycle, islice
from math import ceil, floor
from operator import add
from typing import Any

import sympy

from porta_like.errors import InputError
from tighten.checks.premises.study import Study
from tighten.checks.proofs.settings import SEARCHING
from tighten.hulls.case import Case
from tighten.milp.parameters import Parameters, Value, VectorValue, numbers_in
from tighten.sweeps import arithmetic
from tighten.sweeps.grid import Grid
from tighten.templates.expressions import conditions_of
from tighten.templates.language import Expr
from tighten.templates.premises import Premises
from tighten.templates.vectors import evaluate

_FACTORS = (2, 4, 8, 16, 64)
"""By which parameters are made large, until the model would have too many non-zeros."""
_FARTHEST_TURN = 200
"""All parameters are taken past a constant of the model together, unless it is larger than this."""


def admits(conditions: Iterable[Expr], parameters: Parameters) -> bool:
    """Whether the parameters meet those of the conditions that name nothing else."""
    values = _plain(parameters)
    try:
        return all(evaluate(one, values) for one in conditions if _names(one) <= values.keys())
    except (ArithmeticError, TypeError):
        return False


def size_of(case: Case) -> int:
    return len(case.base.variables) + sum(len(row.terms) for row in case.base.rows)


def _plain(parameters: Parameters) -> dict[str, Any]:
    return {
        name: dict(zip(value.indices, value, strict=True)) if isinstance(value, VectorValue) else value
        for name, value in parameters.items()
    }


def _names(e: Expr) -> set[str]:
    return {one.name for one in e.free_symbols}


class Trials:
    """What the grid fixes stays fixed, and its ties and assumptions hold. ``reals`` may add to its own."""

    def __init__(self, study: Study, grid: Grid, reals: frozenset[str], premises: Premises) -> None:
        self.study, self.grid, self.reals = study, grid, reals
        try:
            self._bases = grid.cases(SEARCHING.cases, 0)
        except InputError:
            # The ranges around a report's cases may seldom meet its assumptions.
            self._bases = [case.parameters for case in study.cases.values()]
        self._tied = grid.tied()
        self.free = [
            name
            for name in grid.ranges
            if name not in self._tied and len({case[name] for case in self._bases}) > 1
        ]
        self._turns = _turning_points(premises)
        self._built: dict[tuple[Any, ...], Case | None] = {}

    @property
    def cases(self) -> list[Case]:
        """All that have been built."""
        return [case for case in self._built.values() if case]

    def within(self, guard: Expr) -> list[Case]:
        """All the trials that meet a guard."""
        conditions = conditions_of(guard)
        base = self._bases_within(conditions)[-1]
        singly = (case for name in self.free for case in self._large(base, [name], conditions))
        return list(dict.fromkeys([*self.near(guard), *self.all_large(guard), *singly]))

    def near(self, guard: Expr) -> list[Case]:
        """Those on its edges, at zero and between the integers."""
        conditions = conditions_of(guard)
        return self._admitted(self._small(self._bases_within(conditions), conditions), conditions)

    def all_large(self, guard: Expr) -> list[Case]:
        """Those with all parameters large together: multiplied, and past the model's own constants."""
        conditions = conditions_of(guard)
        base = self._bases_within(conditions)[-1]
        past = (
            {name: _changed(base[name], partial(add, turn)) for name in self.free} for turn in self._turns
        )
        turned = self._admitted((self._moved(base, values) for values in past), conditions)
        return [*self._large(base, self.free, conditions), *turned]

    def _admitted(self, cases: Iterable[Parameters | None], conditions: Sequence[Expr]) -> list[Case]:
        inside = [case for case in cases if case is not None and admits(conditions, case)]
        return [case for case in self._build(inside) if case]

    def past(self, guard: Expr, edge: Expr) -> list[Case] | None:
        """The trials beyond a limit on one parameter. None if the model cannot be built at one of them."""
        name, end = edge.lhs.name, evaluate(edge.rhs, {})
        bases = self._bases_within(conditions_of(guard))
        scale = max([abs(end), *(abs(base[name]) for base in bases)])
        distances = [0] if isinstance(edge, sympy.Gt) else []
        distances += [1, 2, scale, 3 * scale]
        sign = 1 if isinstance(edge, sympy.Le) else -1
        moved = (
            self._moved(base, {name: end + sign * far}) for far, base in zip(distances, cycle(bases[::-1]))
        )
        cases = self._build([case for case in moved if case is not None])
        return [case for case in cases if case] if cases and all(cases) else None

    def _bases_within(self, conditions: Sequence[Expr]) -> list[Parameters]:
        """The least and the greatest case that meets them, from the grid if it has one."""
        known = (self._bases, [case.parameters for case in self.study.cases.values()])
        for cases in known:
            if found := [case for case in cases if admits(conditions, case)]:
                return [found[0], found[-1]]
        return [self._bases[0], self._bases[-1]]

    def _small(self, bases: Sequence[Parameters], conditions: Sequence[Expr]) -> Iterator[Parameters | None]:
        least, greatest = bases
        for name in (name for name in self.free if name in self.reals):
            yield self._moved(least, {name: _changed(least[name], lambda x: floor(x) + Fraction(1, 2))})
            yield self._moved(greatest, {name: _changed(greatest[name], lambda x: Fraction(x) / 1000)})
        for value in (0, 1, -1):
            level = {name: _changed(greatest[name], lambda _: value) for name in self.free}  # noqa: B023
            yield self._moved(greatest, level)
            yield from (self._moved(greatest, {name: level[name]}) for name in self.free)
        for name in self.free:
            yield self._moved(greatest, {name: _changed(greatest[name], lambda x: -x)})
        corner: dict[str, Value] = {}
        for condition in conditions:
            for name, edge in self._edges(condition, greatest):
                yield self._moved(greatest, {name: edge})
                if _names(condition) == {name} and admits([condition], {name: edge}):
                    corner.setdefault(name, edge)
        yield self._moved(least, corner)

    def _edges(self, condition: Expr, base: Parameters) -> Iterator[tuple[str, Value]]:
        """Values of one parameter at which a linear comparison is just met, the others staying put."""
        values = _plain(base)
        for relation in sorted(condition.atoms(sympy.Rel), key=str):
            gap = relation.lhs - relation.rhs
            names = _names(gap)
            for name in (name for name in self.free if name in names - self.grid.vectors.keys()):
                if not names <= values.keys():
                    continue
                try:
                    here, beside = (evaluate(gap, values | {name: base[name] + step}) for step in (0, 1))
                    root = base[name] - Fraction(here) / (beside - here)
                except (ArithmeticError, TypeError):
                    continue
                if name in self.reals:
                    yield from ((name, root + Fraction(step, 100)) for step in (0, 1, -1))
                else:
                    yield from ((name, x) for x in (ceil(root), floor(root), floor(root) + 1, ceil(root) - 1))

    def _large(self, base: Parameters, names: Sequence[str], conditions: Sequence[Expr]) -> list[Case]:
        """Larger and larger, by steps while the model grows and in one go if it does not."""
        found = self._admitted([base], conditions)
        for factor in _FACTORS:
            sizes = [size_of(case) for case in found[-2:]]
            if len(sizes) == 2 and sizes[0] == sizes[1] and factor < _FACTORS[-1]:
                continue
            # The last step's growth, squared for the long last step, foretells the next.
            growth = (sizes[1] / max(sizes[0], 1)) ** (1 + (factor == _FACTORS[-1])) if len(sizes) == 2 else 1
            if sizes and 4 * sizes[-1] * growth > SEARCHING.nonzeros:
                break
            larger = {name: _changed(base[name], lambda x: (x or 1) * factor) for name in names}  # noqa: B023
            found += self._admitted([self._moved(base, larger)], conditions)
        return found

    def _moved(self, base: Parameters, values: Mapping[str, Any]) -> Parameters | None:
        """The base with other values, and with its ties and the lengths of its vectors to suit."""
        found, grid = {**base, **values}, self.grid
        try:
            for name in grid.order:
                if name in self._tied:
                    found[name] = arithmetic.evaluate(self._tied[name], found)
                if name in grid.vectors:
                    length = len(grid.vectors[name].at(found))
                    entries = [*islice(cycle(numbers_in(found[name]) or [1]), length)]
                    found[name] = grid.vectors[name].holding([self._typed(name, x) for x in entries], found)
                else:
                    found[name] = self._typed(name, found[name])
        except (ZeroDivisionError, ValueError):
            return None
        return found if grid.admits(found) else None

    def _typed(self, name: str, value: Value) -> Value:
        if name in self.grid.reals or (name in self.reals and value.denominator > 1):
            return Fraction(value)
        return floor(value)

    def _build(self, cases: Sequence[Parameters]) -> list[Case | None]:
        waiting = {tuple(case.values()): case for case in cases if tuple(case.values()) not in self._built}
        built = self.study.built(list(waiting.values())) if waiting else []
        self._built |= dict.fromkeys(waiting) | {tuple(case.parameters.values()): case for case in built}
        return [self._built[tuple(case.values())] for case in cases]


def _turning_points(premises: Premises) -> list[int]:
    """The sizeable constants in minima, maxima and conditions, past which a model has another form."""
    kinds = sympy.Min, sympy.Max, sympy.Rel
    choices = (part for family in premises.families for part in family.formulas().atoms(*kinds))
    sizes = {int(abs(number)) for part in choices for number in part.atoms(sympy.Rational)}
    return sorted(size for size in sizes if SEARCHING.sizes < size <= _FARTHEST_TURN)[-2:]


def _changed(value: Value | VectorValue, change: Callable[[Value], Value]) -> Value | VectorValue:
    if isinstance(value, VectorValue):
        return VectorValue(tuple(map(change, value)), value.first)
    return change(value)
