import math
import random
from decimal import Decimal
from fractions import Fraction
from itertools import combinations_with_replacement

import numpy as np
import pytest

from porta_like import InputError
from porta_like.rationals import exact, number_text, parse_number, primitive, simplest_between
from porta_like.rounding import read_float


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-3", -3),
        ("+6/4", "3/2"),
        ("0.1", "1/10"),
        ("-1.", -1),
        (".5e-2", "1/200"),
        ("1E3", 1000),
        ("1/2.5", "2/5"),
    ],
)
def test_numbers_are_read_exactly(text, value):
    assert parse_number(text) == Fraction(value)


@pytest.mark.parametrize(
    "text", ["", "1/0", "1/00", "--1", "1,5", "1_0", "nan", "1/-2", "1e999999999", "\u0663"]
)
def test_other_text_is_refused(text):
    with pytest.raises(InputError):
        parse_number(text)


def test_numbers_have_any_length():
    value = Fraction(-(7**9000), 10**5000 + 1)
    assert parse_number(number_text(value)) == value


@pytest.mark.parametrize(
    ("given", "value"),
    [
        (0.1, "1/10"),
        (0.333333333333333, "333333333333333/1000000000000000"),
        (1 / 3, "1/3"),
        (0.1 + 0.2, "3/10"),
        (2**0.5, "1.4142135623730951"),
        (1e30, 10**30),
        (1e-300, "1e-300"),
        (1.2345678901234567e-20, "1.2345678901234567e-20"),
        (np.int64(3), 3),
        (np.float64(0.7), "7/10"),
        (Decimal("2.50"), "5/2"),
    ],
)
def test_python_values(given, value):
    assert exact(given) == Fraction(value)


def test_primitive_keeps_the_direction():
    assert primitive([Fraction(-2, 3), 4, 0]) == (-1, 6, 0)
    assert primitive([0, 0]) == (0, 0)


def test_a_float_made_by_dividing_small_integers_is_that_fraction():
    draw = random.Random(0)
    for _ in range(5000):
        p, q, r = (draw.randint(1, draw.choice([20, 1000, 100_000])) for _ in range(3))
        assert read_float(-p / q) == (Fraction(-p, q), "")
        p, q, r = p % 300 + 1, q % 300 + 1, r % 300 + 1
        assert exact(1 / (q / p)) == exact(p * (1 / q)) == Fraction(p, q)
        assert exact(p / q / r) == Fraction(p, q * r)


def test_a_typed_decimal_is_itself():
    draw = random.Random(0)
    for _ in range(5000):
        text = f"{draw.randrange(10 ** draw.randint(1, 11))}e{draw.randint(-14, 3)}"
        assert read_float(float(text)) == (Fraction(text), "")


def test_the_simplest_fraction_of_an_interval():
    fractions = sorted({Fraction(p, q) for q in range(1, 8) for p in range(-10, 11)})
    for low, high in combinations_with_replacement(fractions, 2):
        least = next(q for q in range(1, 8) if math.ceil(low * q) <= high * q)
        found = simplest_between(low, high)
        assert low <= found <= high
        assert found.denominator == least
