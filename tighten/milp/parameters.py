"""The values of a model's parameters. An integer one is an ``int``, and a real one is a ``Fraction``.

The type is the kind: a real parameter that happens to be whole is still a ``Fraction``.
"""

import math
import numbers
import operator
from collections.abc import Callable, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any

from porta_like.errors import InputError
from porta_like.rationals import exact, excerpt, number_text, parse_number

Value = int | Fraction
Parameters = Mapping[str, Any]
"""A ``Value`` for each name."""


def is_number(given: object) -> bool:
    """Whether it can be a parameter's value: a finite number, and no truth value."""
    if isinstance(given, bool) or not isinstance(given, numbers.Real | Decimal):
        return False
    return isinstance(given, numbers.Rational) or math.isfinite(given)


def value_of(name: str, given: object) -> Value:
    """An integer as it is, and any other number as the exact real that it stands for."""
    if isinstance(given, numbers.Integral):
        return int(given)
    if not is_number(given):
        raise InputError(f"the parameter {name} must be a number, not {excerpt(repr(given))}")
    # A single-precision 0.1 is 0.1 too, although the double with its value is not.
    narrow = not isinstance(given, float | numbers.Rational | Decimal)
    return Fraction(exact(str(given) if narrow else given))


def parse_value(text: str) -> Value:
    """``5`` is an integer. ``5.0``, ``1e3`` and ``1/3`` are reals."""
    number = parse_number(text)
    return int(number) if text.lstrip("+-").isdigit() else Fraction(number)


def value_text(value: Value) -> str:
    """The inverse of :func:`parse_value`: a decimal where that is exact and short, or else a fraction."""
    if isinstance(value, Fraction) and abs(value) < 1e300 and Fraction(repr(float(value))) == value:
        return repr(float(value))
    return number_text(value) + "/1" * (isinstance(value, Fraction) and value.denominator == 1)


def case_text(parameters: Parameters) -> str:
    return " ".join(f"{name}={value_text(value)}" for name, value in parameters.items()) or "no parameters"


def to_json(parameters: Parameters) -> dict[str, int | float | str]:
    """Integers as they are, and reals as numbers with a point, or as text if no decimal is exact."""
    texts = {name: value_text(value) for name, value in parameters.items() if isinstance(value, Fraction)}
    return {**parameters, **{name: text if "/" in text else float(text) for name, text in texts.items()}}


def from_json(stored: object) -> Value:
    if isinstance(stored, float | str):
        try:
            return Fraction(parse_number(str(stored)))
        except InputError as error:
            raise ValueError(error) from None
    return operator.index(stored)  # type: ignore[arg-type]


def _exactly(function: Callable[[Any, Any], Any], reflected: bool = False) -> Callable[[Any, Any], Any]:
    def method(self: "ExactFloat", other: Any) -> Any:
        if not isinstance(other, numbers.Real):
            return NotImplemented
        finite = isinstance(other, numbers.Rational) or math.isfinite(other)
        operands = (self.fraction, Fraction(exact(other))) if finite else (float(self), float(other))
        result = function(*(operands[::-1] if reflected else operands))
        return ExactFloat(result) if type(result) in (int, Fraction) else result

    return method


class ExactFloat(float):
    """What a model's function gets for a real parameter: a float whose arithmetic does not round.

    ``low + ramp`` and ``1 / efficiency`` then reach the rows exactly, and all that takes a float takes this.
    """

    fraction: Fraction

    def __new__(cls, value: Any) -> "ExactFloat":
        fraction = Fraction(exact(value))
        number = super().__new__(cls, fraction)
        number.fraction = fraction
        return number

    def __reduce__(self) -> tuple[type, tuple[Fraction]]:
        return ExactFloat, (self.fraction,)

    @property
    def numerator(self) -> int:
        return self.fraction.numerator

    @property
    def denominator(self) -> int:
        return self.fraction.denominator

    __add__ = __radd__ = _exactly(operator.add)
    __mul__ = __rmul__ = _exactly(operator.mul)
    __sub__, __rsub__ = _exactly(operator.sub), _exactly(operator.sub, True)
    __truediv__, __rtruediv__ = _exactly(operator.truediv), _exactly(operator.truediv, True)
    __floordiv__, __rfloordiv__ = _exactly(operator.floordiv), _exactly(operator.floordiv, True)
    __mod__, __rmod__ = _exactly(operator.mod), _exactly(operator.mod, True)
    __pow__, __rpow__ = _exactly(operator.pow), _exactly(operator.pow, True)  # type: ignore[assignment]
    __eq__, __ne__ = _exactly(operator.eq), _exactly(operator.ne)
    __lt__, __le__ = _exactly(operator.lt), _exactly(operator.le)
    __gt__, __ge__ = _exactly(operator.gt), _exactly(operator.ge)
    __hash__ = float.__hash__

    def __divmod__(self, other: Any) -> Any:
        return self // other, self % other

    def __neg__(self) -> "ExactFloat":
        return ExactFloat(-self.fraction)

    def __pos__(self) -> "ExactFloat":
        return self

    def __abs__(self) -> "ExactFloat":
        return ExactFloat(abs(self.fraction))

    def __floor__(self) -> int:
        return math.floor(self.fraction)

    def __ceil__(self) -> int:
        return math.ceil(self.fraction)

    def __int__(self) -> int:
        return int(self.fraction)

    __trunc__ = __int__


# Whatever reads numbers exactly then takes the numerator and the denominator.
numbers.Rational.register(ExactFloat)
