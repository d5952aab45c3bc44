"""The values of a model's parameters. An integer one is an ``int``, and a real one is a ``Fraction``.

The type is the kind: a real parameter that happens to be whole is still a ``Fraction``. A vector is a
``VectorValue`` whose entries are all of one kind.
"""

import math
import numbers
import operator
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any

from porta_like.errors import InputError
from porta_like.rationals import exact, excerpt, number_text, parse_number

Value = int | Fraction
Parameters = Mapping[str, Any]
"""A ``Value`` or a ``VectorValue`` for each name."""

_DECLARATION = re.compile(r"(\w+)\[(.+)\]")
_MAX_NUMBER_LENGTH = 100


@dataclass(frozen=True, order=True)
class VectorValue:
    """A vector of data. The model gets a list or, if its indices start at a given ``first``, a dict."""

    entries: tuple[Value, ...]
    first: int | None = None

    @property
    def indices(self) -> range:
        return range(self.first or 0, (self.first or 0) + len(self.entries))

    def plain(self, convert: Callable[[Value], Any] = lambda entry: entry) -> list[Any] | dict[int, Any]:
        entries = [*map(convert, self.entries)]
        return entries if self.first is None else dict(zip(self.indices, entries, strict=True))

    def at(self, index: int) -> Value:
        return self.entries[self.indices.index(index)]

    def __iter__(self) -> Iterator[Value]:
        return iter(self.entries)

    def __len__(self) -> int:
        return len(self.entries)


def declaration(key: str) -> tuple[str, str | None]:
    """``demand[1..T]`` as its name and the text of its indices. A plain name has none."""
    found = _DECLARATION.fullmatch(key) if isinstance(key, str) else None
    return (found[1], found[2]) if found else (key, None)


def declared_names(keys: Iterable[str]) -> list[str]:
    names = [declaration(key)[0] for key in keys]
    for name in (name for name in names if names.count(name) > 1):
        raise InputError(f"the parameter {name} is given twice")
    return names


def is_collection(given: object) -> bool:
    """Whether it can be a vector: a list, tuple, array, dict, series or the like, and no text."""
    sized = hasattr(given, "__len__") and getattr(given, "ndim", 1) > 0
    return sized and isinstance(given, Iterable) and not isinstance(given, str | bytes | set | frozenset)


def numbers_in(value: Value | VectorValue) -> tuple[Value, ...]:
    return value.entries if isinstance(value, VectorValue) else (value,)


def is_number(given: object) -> bool:
    """Whether it can be a parameter's value: a finite number, and no truth value."""
    if isinstance(given, bool) or not isinstance(given, numbers.Real | Decimal):
        return False
    return isinstance(given, numbers.Rational) or math.isfinite(given)


def value_of(name: str, given: object) -> Any:
    """An integer as it is, any other number as the exact real that it stands for, and a vector of those."""
    if isinstance(given, VectorValue):
        return given
    return _vector_of(name, given) if is_collection(given) else _number_of(name, given)


def _vector_of(name: str, given: Any) -> VectorValue:
    keyed = hasattr(given, "items")
    by_index = dict(given.items() if keyed else enumerate(given))
    whole = all(isinstance(index, numbers.Integral) for index in by_index)
    if not whole or (by_index and max(by_index) - min(by_index) >= len(by_index)):
        raise InputError(f"the indices of the vector {name} must be consecutive integers")
    entries = [_number_of(f"{name}[{index}]", by_index[index]) for index in sorted(by_index)]
    kind = int if all(isinstance(entry, int) for entry in entries) else Fraction
    return VectorValue(tuple(map(kind, entries)), int(min(by_index, default=0)) if keyed else None)


def _number_of(name: str, given: object) -> Value:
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


def parse_vector(name: str, text: str) -> VectorValue:
    """``[3,5,7]``, or ``{1:3,2:5,3:7}`` for one with its own indices."""
    text = text.strip()
    if text[:1] + text[-1:] not in ("[]", "{}"):
        raise InputError(f"{name}={excerpt(text)} is not a vector such as {name}=[3,5,7]")
    by_index: dict[int, Value] = {}
    for place, part in enumerate(text[1:-1].split(",") if text[1:-1].strip() else ()):
        index, _, entry = part.partition(":") if text[0] == "{" else (str(place), "", part)
        if not re.fullmatch(r"-?[0-9]{1,9}", index.strip()) or int(index) in by_index:
            raise InputError(f"the indices of the vector {name} must be consecutive integers")
        try:
            by_index[int(index)] = parse_value(entry.strip() if len(entry) <= _MAX_NUMBER_LENGTH else "")
        except InputError:
            raise InputError(
                f"the parameter {name}[{int(index)}] must be a number, not {excerpt(entry.strip())}"
            ) from None
    return _vector_of(name, by_index if text[0] == "{" else list(by_index.values()))


def value_text(value: Value | VectorValue) -> str:
    """The inverse of parsing: a decimal where that is exact and short, or else a fraction."""
    if isinstance(value, VectorValue):
        if value.first is None:
            return f"[{','.join(map(value_text, value))}]"
        return f"{{{','.join(f'{index}:{value_text(value.at(index))}' for index in value.indices)}}}"
    if isinstance(value, Fraction) and abs(value) < 1e300 and Fraction(repr(float(value))) == value:
        return repr(float(value))
    return number_text(value) + "/1" * (isinstance(value, Fraction) and value.denominator == 1)


def case_text(parameters: Parameters) -> str:
    return " ".join(f"{name}={value_text(value)}" for name, value in parameters.items()) or "no parameters"


def to_json(parameters: Parameters) -> dict[str, Any]:
    """Integers as they are, and reals as numbers with a point, or as text if no decimal is exact.

    A vector is a list of those, or an object if it has its own indices.
    """
    return {name: _stored(value) for name, value in parameters.items()}


def _stored(value: Value | VectorValue) -> Any:
    if isinstance(value, VectorValue):
        found = value.plain(_stored)
        return {str(index): entry for index, entry in found.items()} if isinstance(found, dict) else found
    if not isinstance(value, Fraction):
        return value
    return text if "/" in (text := value_text(value)) else float(text)


def from_json(stored: object) -> Any:
    if isinstance(stored, list | dict):
        keyed = {int(at): from_json(x) for at, x in stored.items()} if isinstance(stored, dict) else None
        try:
            return _vector_of("of a case", [*map(from_json, stored)] if keyed is None else keyed)
        except InputError as error:
            raise ValueError(error) from None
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
