"""The short integer expressions that the search handles by the thousand.

sympy is too slow for that, so a formula becomes a sympy expression only once its family is chosen.
Values are float arrays that hold whole numbers or real parameters, so that NaN can mark a division by zero.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial, reduce
from math import log2, prod
from typing import Any, Literal, Protocol

import numpy as np
import sympy

from tighten.fitting.settings import COSTS
from tighten.templates.language import Expr, negated

Array = np.ndarray[Any, Any]
Values = Mapping[str, Any]
Operator = Literal["times", "floor", "ceiling", "mod", "max", "min", "quotient", "real floor", "real ceiling"]
"""The last two are for quotients of reals, which floats put a hair to either side of a whole number."""

HAIR = 1e-9
"""Floats that differ by less than this are taken to be equal in conditions and roundings."""

_OPERATORS: dict[Operator, float] = {
    "times": COSTS.product,
    "floor": COSTS.rounding,
    "ceiling": COSTS.rounding,
    "mod": COSTS.remainder,
    "max": COSTS.extremum,
    "min": COSTS.extremum,
}
_OPERATORS |= {"quotient": COSTS.rounding, "real floor": COSTS.rounding, "real ceiling": COSTS.rounding}


def apply(operator: Operator, left: Any, right: Any) -> Any:
    if operator == "times":
        return left * right
    if operator in ("max", "min"):
        return np.maximum(left, right) if operator == "max" else np.minimum(left, right)
    divisor = np.where(np.greater(right, 0), right, np.nan)
    if operator == "quotient":
        return left / divisor
    if operator == "ceiling":
        return np.ceil(left / divisor)
    if operator in ("real floor", "real ceiling"):
        return np.floor(left / divisor + HAIR) if operator == "real floor" else np.ceil(left / divisor - HAIR)
    quotient = np.floor(left / divisor)
    return quotient if operator == "floor" else left - divisor * quotient


def constant_cost(value: float) -> float:
    """Large constants cost more, since they are more often an accident of the grid."""
    return 0.0 if value == 0 else COSTS.constant + COSTS.constant_bit * log2(abs(value))


def factor_cost(factor: float) -> float:
    return 1.0 if abs(factor) == 1 else COSTS.factor + log2(abs(factor))


class Node(Protocol):
    """A part of a formula that is more than a name."""

    @property
    def cost(self) -> float: ...

    @property
    def names(self) -> frozenset[str]: ...

    def __call__(self, values: Values) -> Any: ...

    def symbolic(self, symbols: Mapping[str, Expr]) -> Expr: ...


@dataclass(frozen=True)
class Operation:
    operator: Operator
    left: "Formula"
    right: "Formula"

    @property
    def cost(self) -> float:
        return _OPERATORS[self.operator] + self.left.cost + self.right.cost

    @property
    def names(self) -> frozenset[str]:
        return self.left.names | self.right.names

    def __call__(self, values: Values) -> Any:
        return apply(self.operator, self.left(values), self.right(values))

    def symbolic(self, symbols: Mapping[str, Expr]) -> Expr:
        a, b = self.left.symbolic(symbols), self.right.symbolic(symbols)
        if self.operator == "quotient":
            return a / b
        if (rounding := self.operator.removeprefix("real ")) in ("floor", "ceiling"):
            # Held together, or sympy would pull whole parts out of the numerator.
            return getattr(sympy, rounding)(sympy.Mul(a, 1 / b, evaluate=False), evaluate=False)
        return {"times": sympy.Mul, "mod": sympy.Mod, "max": sympy.Max, "min": sympy.Min}[self.operator](a, b)


Atom = str | Node


@dataclass(frozen=True)
class Formula:
    """``constant + sum(factor * atom for factor, atom in parts)``."""

    constant: int = 0
    parts: tuple[tuple[int, Atom], ...] = ()

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        return hash((self.constant, self.parts))

    @classmethod
    def of(cls, atom: Atom) -> "Formula":
        return cls(0, ((1, atom),))

    @classmethod
    def linear(cls, names: Iterable[Atom], factors: Iterable[float], constant: float = 0) -> "Formula":
        parts = [(int(factor), name) for name, factor in zip(names, factors, strict=True) if factor]
        return cls(int(constant), tuple(sorted(parts, key=lambda part: _sort_key(part[1]))))

    def plus(self, other: "Formula", factor: int = 1) -> "Formula":
        if not other.parts:
            return Formula(self.constant + factor * other.constant, self.parts)
        factors = {atom: own for own, atom in self.parts}
        for own, atom in other.parts:
            factors[atom] = factors.get(atom, 0) + factor * own
        return Formula.linear(factors, factors.values(), self.constant + factor * other.constant)

    def __call__(self, values: Values) -> Any:
        result: Any = float(self.constant)
        for factor, atom in self.parts:
            value = values[atom] if isinstance(atom, str) else atom(values)
            result = result + (value if factor == 1 else factor * value)
        return result

    def substituted(self, swaps: Mapping[str, "Formula"]) -> "Formula":
        """The formula with others in the place of some names."""
        total = Formula(self.constant)
        for factor, atom in self.parts:
            if isinstance(atom, str):
                total = total.plus(swaps.get(atom, Formula.of(atom)), factor)
            else:
                assert isinstance(atom, Operation)
                operands = atom.left.substituted(swaps), atom.right.substituted(swaps)
                part = (
                    product_of(*operands) if atom.operator == "times" else combine(atom.operator, *operands)
                )
                total = total.plus(part, factor)
        return total

    @cached_property
    def cost(self) -> float:
        """The length of its description."""
        cost = constant_cost(self.constant)
        for factor, atom in self.parts:
            cost += factor_cost(factor)
            if not isinstance(atom, str):
                cost += atom.cost - 1
        return cost

    @cached_property
    def names(self) -> frozenset[str]:
        found: set[str] = set()
        for _, atom in self.parts:
            found |= {atom} if isinstance(atom, str) else atom.names
        return frozenset(found)

    def symbolic(self, symbols: Mapping[str, Expr]) -> Expr:
        parts = [
            factor * (symbols[atom] if isinstance(atom, str) else atom.symbolic(symbols))
            for factor, atom in self.parts
        ]
        return sympy.Add(sympy.Integer(self.constant), *parts)

    def signed(self, symbols: Mapping[str, Expr], negative: bool) -> Expr:
        """For reading: with a common factor taken out, and with its minus sign in front if it is negative."""
        size = (tidied(ZERO.plus(self, -1)) if negative else self).symbolic(symbols)
        common = set.intersection(*(set(sympy.Mul.make_args(part)) for part in sympy.Add.make_args(size)))
        if size.is_Add and (factor := sympy.Mul(*(part for part in common if not part.is_Number))) != 1:
            size = factor * sympy.Add(*(part / factor for part in size.args))
        return negated(size) if negative else size


ZERO = Formula(0)

_sort_key: Callable[[Any], str] = lru_cache(maxsize=2**16)(str)


def combine(operator: Operator, left: Formula, right: Formula) -> Formula:
    return Formula.of(Operation(operator, left, right))


def product_of(*factors: Formula) -> Formula:
    """The product, with its constant factors multiplied out."""
    constant = prod(factor.constant for factor in factors if not factor.parts)
    variable = [factor for factor in factors if factor.parts]
    return ZERO.plus(reduce(partial(combine, "times"), variable) if variable else Formula(1), constant)


def hinge(formula: Formula, sign: int) -> Formula:
    """The formula where it has this sign, and 0 elsewhere."""
    return ZERO.plus(combine("max", ZERO, ZERO.plus(formula, sign)), sign)


def hinged_part(formula: Formula) -> tuple[int, Formula] | None:
    """The sign and the inside of ``sign * max(0, inside)``, if the formula is that."""
    if len(formula.parts) == 1 and not formula.constant:
        ((sign, atom),) = formula.parts
        if isinstance(atom, Operation) and (atom.operator, atom.left, abs(sign)) == ("max", ZERO, 1):
            return sign, atom.right
    return None


def divisors_in(formulas: Iterable[Formula]) -> list[Formula]:
    """What their quotients of reals divide by."""
    found = []
    for atom in (atom for formula in formulas for _, atom in formula.parts if isinstance(atom, Operation)):
        found += [*divisors_in([atom.left, atom.right]), *[atom.right] * atom.operator.startswith("real")]
    return list(dict.fromkeys(found))


def tidied(formula: Formula) -> Formula:
    """The same function, with hinges as Max or Min and floors of negatives as ceilings."""
    for factor, atom in formula.parts:
        if not isinstance(atom, Operation):
            continue
        rest = formula.plus(Formula.of(atom), -factor)
        signs = {part[0] > 0 for part in atom.left.parts}
        if atom.operator == "floor" and (signs == {False} or (len(signs) == 2 and factor < 0)):
            formula = rest.plus(combine("ceiling", ZERO.plus(atom.left, -1), atom.right), -factor)
        elif atom.operator == "max" and atom.left == ZERO and abs(factor) == 1:
            inner = ZERO.plus(atom.right, factor)
            linear = Formula(rest.constant, tuple(part for part in rest.parts if isinstance(part[1], str)))
            opposite = Formula(min(inner.constant, 0), tuple(part for part in inner.parts if part[0] < 0))
            for moved in (linear, ZERO.plus(opposite, -1)):
                merged = combine("max" if factor > 0 else "min", moved, moved.plus(inner))
                formula = min(formula, rest.plus(moved, -1).plus(merged), key=lambda found: found.cost)
    return formula


# A formula's names are positions, never the user's words, so that no fit can depend on those.


def parameter_name(position: int) -> str:
    return f"p{position:02}"


def running_name(position: int) -> str:
    return f"r{position}"


def summation_name(axis: int) -> str:
    return f"s{axis}"


def is_parameter(name: str) -> bool:
    return name[0] == "p"


def is_summation(name: str) -> bool:
    return name[0] == "s"
