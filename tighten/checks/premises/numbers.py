"""Formulas for the numbers of a premise. Floating point only proposes: the premise is then tried exactly."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations, combinations_with_replacement, product
from math import inf
from random import Random

import numpy as np
import sympy

from porta_like.rationals import Number
from tighten.checks.premises.settings import PREMISING
from tighten.fitting.formulas.formula import Array, parameter_name
from tighten.fitting.formulas.lookups import VectorTable
from tighten.fitting.formulas.regression import Effort, Observations, propose
from tighten.milp.parameters import Parameters
from tighten.templates.language import Expr, is_real
from tighten.templates.vectors import Entry, MaxOver, MinOver, Shape, SumOver


@dataclass(frozen=True)
class Reading:
    """A number ``seen`` where the symbols have these ``values``. Any from ``low`` to ``high`` would do."""

    case: int
    values: tuple[Number, ...]
    seen: Number
    low: float = inf
    high: float = -inf


class Data:
    """The vectors that vary, each with its indices, and their values in the cases."""

    def __init__(self, shapes: Mapping[Expr, Shape], cases: Sequence[Parameters]) -> None:
        self.shapes, self.parameters = shapes, cases[0].keys()
        self.tables = {vector: VectorTable([case[vector.name] for case in cases]) for vector in shapes}

    def features(self, columns: Mapping[Expr, Array], cases: Array) -> Iterator[tuple[Expr, Array]]:
        """Entries at or beside an index, and sums, minima and maxima between those and the vector's ends."""
        indices = [one for one in columns if one.name not in self.parameters]
        places = [(one + shift, columns[one] + shift) for shift in (0, -1, 1) for one in indices]
        bound = sympy.Dummy(integer=True)
        for vector, shape in self.shapes.items():
            table = self.tables[vector]
            first, last = (shape.first, table.firsts[cases]), (shape.last, table.lasts[cases])
            for place, line in (*places, first, last):
                yield Entry(vector, place), table.entries[cases, table.column(line)]
            for (a, start), (b, end) in product((first, *places), (last, *places)):
                for kind, over in (("sum", SumOver), ("max", MaxOver), ("min", MinOver)):
                    if not (b - a).is_Number:
                        line = table.ranges[kind][cases, table.column(start), table.column(end)]  # type: ignore[index]
                        yield over(Entry(vector, bound), bound, a, b), line * (end >= start)


def formula(
    symbols: Sequence[Expr], readings: Sequence[Reading], data: Data, index: bool = False
) -> Expr | None:
    """The number in terms of the symbols. An ``index`` is whole, and may miss a few of the readings."""
    readings = list(dict.fromkeys(readings))
    if len({reading.seen for reading in readings}) == 1:
        return sympy.Rational(readings[0].seen)
    if len(readings) > PREMISING.observations:
        readings = Random(0).sample(readings, PREMISING.observations)
    table = np.array([reading.values for reading in readings], dtype=float).reshape(len(readings), -1).T
    columns = {
        one: line
        for one, line in zip(symbols, table, strict=True)
        if np.ptp(line) and not (index and is_real(one))
    }
    seen = np.array([reading.seen for reading in readings], dtype=float)
    linear = {sympy.S.One: np.ones(len(seen)), **columns}
    found = _combination(linear, {}, seen)
    if found is None and not index and data.shapes:
        looked_up = dict(data.features(columns, np.array([reading.case for reading in readings])))
        found = _combination(linear, looked_up, seen)
        if found is None:
            found = _combination(linear, looked_up | dict(_with_data(columns, looked_up)), seen)
    if found is None and not index:
        found = _combination(linear, dict(_features(columns)), seen)
    if found is not None and (found.is_integer or not index):
        return found
    whole = {one: line for one, line in columns.items() if not is_real(one)}
    return _rounded(whole, readings, seen, index) if np.all(seen == seen.round()) else None


def _with_data(columns: dict[Expr, Array], looked_up: dict[Expr, Array]) -> Iterator[tuple[Expr, Array]]:
    plain = {one: line for one, line in looked_up.items() if isinstance(one, Entry)}
    for (one, left), (other, right) in product((columns | plain).items(), looked_up.items()):
        yield one * other, left * right
        yield sympy.Min(one, other, evaluate=False), np.minimum(left, right)


def _features(columns: dict[Expr, Array]) -> Iterator[tuple[Expr, Array]]:
    for degree in (2, 3):
        for factors in combinations_with_replacement(columns, degree):
            yield sympy.Mul(*factors), np.prod([columns[factor] for factor in factors], axis=0)
    for one, other in combinations(columns, 2):
        yield sympy.Max(one, other, evaluate=False), np.maximum(columns[one], columns[other])
    for one, line in columns.items():
        yield sympy.Abs(one), np.abs(line)
        if is_real(one) and line.all():
            yield 1 / one, 1 / line
            yield from ((other / one, top / line) for other, top in columns.items() if other != one)


def _combination(linear: dict[Expr, Array], others: dict[Expr, Array], seen: Array) -> Expr | None:
    """Some of the linear parts and a few others that give every number, by orthogonal matching pursuit."""
    names, weights = [*linear, *others], 1 / np.maximum(1, np.abs(seen))
    columns = np.array([*linear.values(), *others.values()]) * weights
    rest, target, chosen = (
        columns / np.linalg.norm(columns, axis=1, keepdims=True).clip(1e-300),
        seen * weights,
        [],
    )
    left = target
    for step in range(len(linear) + PREMISING.features * bool(others)):
        lengths = np.linalg.norm(rest, axis=1)
        usable = lengths > PREMISING.tolerance**0.75
        gains = usable * np.abs(rest @ left) / lengths.clip(1e-300)
        # Of features that are as good, the first is the plainest.
        best = (
            step if step < len(linear) else int(np.argmax(gains >= gains.max() * (1 - PREMISING.tolerance)))
        )
        if usable[best]:
            chosen.append(best)
            unit = rest[best] / lengths[best]
            rest, left = rest - np.outer(rest @ unit, unit), left - (left @ unit) * unit
        if np.abs(left).max() < PREMISING.tolerance:
            factors = np.linalg.lstsq(columns[chosen].T, target, rcond=None)[0]
            exact = [Fraction(factor).limit_denominator(PREMISING.denominator) for factor in factors]
            fits = np.abs(np.array(exact, dtype=float) @ columns[chosen] - target).max() < PREMISING.tolerance
            if not fits or sum(map(bool, exact)) + PREMISING.spare * bool(others) > len(seen):
                return None
            return sympy.Add(*(sympy.Rational(a) * names[at] for a, at in zip(exact, chosen, strict=True)))
    return None


def _rounded(
    columns: dict[Expr, Array], readings: Sequence[Reading], seen: Array, index: bool
) -> Expr | None:
    """A formula with a floor, a minimum or the like, or one that passes the end of its variable."""
    symbols = {parameter_name(at): one for at, one in enumerate(columns)}
    low = np.minimum(seen, [reading.low for reading in readings])
    high = np.maximum(seen, [reading.high for reading in readings])
    # The seed must be given, so it is one that is neither cut short nor an oddity of a small case.
    order = np.lexsort((-sum(map(np.abs, columns.values()), np.zeros(len(seen))), low < high))
    values = {name: columns[one][order] for name, one in symbols.items()}
    data = Observations(
        values, low[order], high[order], seen[order], np.arange(len(seen)), np.ones(len(seen))
    )
    proposals = propose(data, Effort.LINEAR, enough=1.0)
    if not any(proposal.rows.all() for proposal in proposals):
        proposals += propose(data, Effort.ONE_OPERATION, enough=1.0)
    best = min(proposals, key=lambda proposal: (-proposal.share, proposal.formula.cost), default=None)
    if best is None or not (best.rows.all() or (index and best.share >= PREMISING.least_share)):
        return None
    return best.formula.symbolic(symbols)
