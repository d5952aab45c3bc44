"""The building blocks that a formula is searched among: short linear forms, and operations on them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import combinations, combinations_with_replacement, permutations, product
from typing import Literal

import numpy as np

from tighten.fitting.formulas.formula import (
    ZERO,
    Array,
    Formula,
    Operation,
    Operator,
    Values,
    apply,
    combine,
    factor_cost,
    is_parameter,
)
from tighten.fitting.settings import VOCABULARY


@lru_cache
def linear_forms(count: int, max_cost: float, max_factor: int = VOCABULARY.max_factor) -> tuple[Array, Array]:
    """The factor vectors over ``count`` names up to a cost, cheapest first, and their costs.

    The first is the zero vector, which callers mostly drop.
    """
    factors = [sign * size for size in range(1, max_factor + 1) for sign in (1, -1)]
    found = []
    for size in range(min(count, int(max_cost)) + 1):
        choices = [(sum(map(factor_cost, chosen)), chosen) for chosen in product(factors, repeat=size)]
        for cost, chosen in (choice for choice in choices if choice[0] <= max_cost):
            for positions in combinations(range(count), size):
                vector = np.zeros(count)
                vector[list(positions)] = chosen
                found.append((cost, vector))
    found.sort(key=lambda entry: entry[0])
    return np.array([vector for _, vector in found]), np.array([cost for cost, _ in found])


@dataclass(frozen=True)
class Operands:
    """Linear forms with constants, evaluated together."""

    names: tuple[str, ...]
    factors: Array
    constants: Array

    @classmethod
    def of(cls, names: tuple[str, ...], formulas: Sequence[Formula]) -> "Operands":
        factors = np.zeros((len(formulas), len(names)))
        for row, formula in enumerate(formulas):
            for factor, name in formula.parts:
                factors[row, names.index(str(name))] = factor
        return cls(names, factors, np.array([float(formula.constant) for formula in formulas]))

    def __len__(self) -> int:
        return len(self.constants)

    def __getitem__(self, position: int) -> Formula:
        return Formula.linear(self.names, self.factors[position], self.constants[position])

    def __call__(self, values: Values) -> Array:
        table = np.array([values[name] for name in self.names])
        return self.factors @ table + self.constants[:, None]


@dataclass(frozen=True)
class Listed:
    """A few formulas of any kind."""

    formulas: tuple[Formula, ...]

    def __len__(self) -> int:
        return len(self.formulas)

    def __getitem__(self, position: int) -> Formula:
        return self.formulas[position]

    def __call__(self, values: Values) -> Array:
        size = len(next(iter(values.values())))
        return np.array([np.broadcast_to(formula(values), size) for formula in self.formulas]).reshape(
            -1, size
        )


@dataclass(frozen=True)
class Table:
    """One operation on every pair from two lists."""

    operator: Operator | Literal["plus"]
    left: "Features"
    right: "Features"

    def __len__(self) -> int:
        return len(self.left) * len(self.right)

    def __getitem__(self, position: int) -> Formula:
        row, column = divmod(position, len(self.right))
        left, right = self.left[row], self.right[column]
        return left.plus(right) if self.operator == "plus" else combine(self.operator, left, right)

    def __call__(self, values: Values) -> Array:
        left, right = self.left(values)[:, None, :], self.right(values)[None, :, :]
        table = left + right if self.operator == "plus" else apply(self.operator, left, right)
        return table.reshape(len(self), table.shape[-1])


@dataclass(frozen=True)
class Joined:
    """Several lists, one after another."""

    members: tuple["Features", ...]

    @cached_property
    def _ends(self) -> Array:
        return np.cumsum([len(member) for member in self.members])

    def __len__(self) -> int:
        return int(self._ends[-1])

    def __getitem__(self, position: int) -> Formula:
        which = int(np.searchsorted(self._ends, position, side="right"))
        return self.members[which][position - (int(self._ends[which - 1]) if which else 0)]

    def __call__(self, values: Values) -> Array:
        return np.concatenate([member(values) for member in self.members if len(member)])


Features = Operands | Listed | Table | Joined


@lru_cache(maxsize=256)
def simple_features(names: tuple[str, ...]) -> Joined:
    """Products of two names, and quotients, remainders and hinges of forms in at most two."""
    forms = _forms(names, 2, (0, -1, 1))
    divisors = Operands.of(names, [*_parameters(names), Formula(2)])
    hinges = Table("max", Listed((ZERO,)), _forms(names, 2, (0, -1, 1, -2, 2)))
    return Joined(
        (Listed(monomials(names, 2)), Table("floor", forms, divisors), hinges, Table("mod", forms, divisors))
    )


@lru_cache(maxsize=256)
def rich_features(names: tuple[str, ...], factors: tuple[Formula, ...]) -> Joined:
    """Longer operands, and products of a simple feature with a name or with one of ``factors``."""
    parameters = _parameters(names)
    divisors = [*parameters, Formula(2), Formula(3)]
    divisors += [parameter.plus(Formula(shift)) for parameter in parameters for shift in (1, -1)]
    divisors += [a.plus(b, sign) for a, b in combinations(parameters, 2) for sign in (1, -1)]
    divisors += [b.plus(a, -1) for a, b in combinations(parameters, 2)]
    tops = _forms(
        names,
        VOCABULARY.numerator_cost
        if len(names) <= VOCABULARY.numerator_names
        else VOCABULARY.numerator_cost_of_many,
        (0, -1, 1),
    )
    calendar = Operands.of(names, [Formula(divisor) for divisor in VOCABULARY.factors[3:]])
    multiples = [
        Formula(shift).plus(one, factor)
        for one in parameters
        for factor in VOCABULARY.factors
        for shift in range(*VOCABULARY.divisor_shifts)
    ]
    mixed = [
        a.plus(b, factor).plus(Formula(shift))
        for a, b in permutations(parameters, 2)
        for factor, shift in ((2, 0), (1, 1), (1, -1))
    ]
    areas = Listed(tuple(combine("times", a, b) for a, b in combinations_with_replacement(parameters, 2)))
    scaled = Joined((Operands.of(names, [*multiples, *mixed, Formula(2)]), areas))
    shifted = _forms(names, 2, (-2, 2, -3, 3))
    bottoms = Operands.of(names, divisors)
    singles = [Formula.of(name) for name in names]
    thresholds = [
        Formula(-level).plus(single) for single in singles for level in range(*VOCABULARY.thresholds)
    ]
    short, plain = _forms(names, 2, (0,)), Operands.of(names, [*parameters, Formula(2)])
    products = Table("times", Listed(tuple(parameters)), _forms(names, 2, (0, -1, 1)))
    pairs = [(a, b) for a in singles for b in parameters if a != b]
    quotients = Joined((Table("floor", _forms(names, 1, (0, -1, 1)), plain), Table("floor", short, plain)))
    return Joined(
        (
            simple_features(names),
            Listed((*monomials(names, 3), *_quotient_products(pairs))),
            Table(
                "max",
                Listed((ZERO,)),
                _forms(
                    names,
                    VOCABULARY.hinge_cost
                    if len(names) <= VOCABULARY.hinge_names
                    else VOCABULARY.hinge_cost_of_many,
                    (0, -1, 1),
                ),
            ),
            Table("max", Listed((ZERO,)), Operands.of(names, thresholds)),
            Table("floor", tops, bottoms),
            Table("mod", tops, bottoms),
            Table("floor", shifted, bottoms),
            Table("floor", _forms(names, 1, (0,)), scaled),
            Table("mod", _forms(names, 1, (0,)), scaled),
            Table("floor", _forms(names, 1, (0, -1, 1)), calendar),
            Table("mod", _forms(names, 1, (0, -1, 1)), calendar),
            Table("floor", products, plain),
            Table("ceiling", products, plain),
            Table("times", short, Listed(tuple(singles))),
            Table("max", Listed((ZERO,)), Table("plus", Listed(monomials(names, 2)), _forms(names, 1, (0,)))),
            Table(
                "times",
                Listed((*factors, *singles)),
                Joined((quotients, Table("max", Listed((ZERO,)), short), Table("mod", short, plain))),
            ),
            Table("times", Listed(factors), Operands.of(names, singles)),
        )
    )


def related_features(formulas: Sequence[Formula]) -> Listed:
    """The quotient and remainder of each division in the formulas, and their likeliest products."""
    found: list[Formula] = []
    for formula in formulas:
        for _, atom in formula.parts:
            if isinstance(atom, Operation) and atom.operator in ("floor", "ceiling", "mod"):
                top = (
                    atom.left
                    if any(factor > 0 for factor, _ in atom.left.parts)
                    else ZERO.plus(atom.left, -1)
                )
                results = [combine(operator, top, atom.right) for operator in ("floor", "ceiling", "mod")]
                others = [
                    *formulas,
                    atom.right,
                    *(atom.right.plus(other, -1) for other in formulas),
                    *results,
                ]
                found += [
                    *results,
                    *(combine("times", other, result) for other in others for result in results),
                ]
    found += [combine("times", a, b) for a, b in combinations_with_replacement(formulas, 2)]
    return Listed(tuple(dict.fromkeys([*formulas, *found])))


@lru_cache(maxsize=256)
def monomials(names: tuple[str, ...], degree: int) -> tuple[Formula, ...]:
    found = []
    for chosen in combinations_with_replacement(names, degree):
        formula = Formula.of(chosen[0])
        for name in chosen[1:]:
            formula = combine("times", formula, Formula.of(name))
        found.append(formula)
    return tuple(found)


def _quotient_products(pairs: Sequence[tuple[Formula, Formula]]) -> Iterator[Formula]:
    """The products that rounding cuts and sums of quotients are made of."""
    for top, bottom in pairs:
        quotient, rest = combine("floor", top, bottom), combine("mod", top, bottom)
        yield combine("times", rest, quotient)
        yield combine("times", rest, combine("ceiling", top, bottom))
        yield combine("times", bottom.plus(rest, -1), quotient)
        yield combine("times", quotient, quotient)
        yield combine("times", bottom, combine("times", quotient, quotient))


def _parameters(names: tuple[str, ...]) -> list[Formula]:
    return [Formula.of(name) for name in names if is_parameter(name)]


@lru_cache(maxsize=256)
def _forms(names: tuple[str, ...], max_cost: float, constants: tuple[int, ...]) -> Operands:
    """Each linear form up to a cost, but for 0, with each of these constants."""
    factors = linear_forms(len(names), max_cost, VOCABULARY.operand_factor)[0][1:]
    return Operands(
        names, np.tile(factors, (len(constants), 1)), np.repeat(np.array(constants, float), len(factors))
    )
