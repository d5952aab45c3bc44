import math
import operator
import pickle
from fractions import Fraction

from hypothesis import given
from hypothesis import strategies as st

from porta_like.rationals import exact
from tighten.codegen.runtime.values import _fraction
from tighten.milp.parameters import ExactFloat, from_json, parse_value, to_json, value_text

fractions = st.fractions(-1000, 1000, max_denominator=10**20)
OPERATORS = "add sub mul truediv floordiv mod lt le eq ge"


@given(fractions.filter(bool), st.sampled_from([3, 0.1, -2.5, 1 / 3]), st.sampled_from(OPERATORS.split()))
def test_arithmetic_on_a_real_parameter_does_not_round(value, other, name):
    function, real = getattr(operator, name), pickle.loads(pickle.dumps(ExactFloat(value)))
    assert exact(function(real, other)) == function(value, exact(other))
    assert exact(function(other, real)) == function(exact(other), value)
    assert (math.floor(real), math.ceil(real), int(real)) == (math.floor(value), math.ceil(value), int(value))


@given(st.one_of(st.integers(), fractions))
def test_a_value_keeps_its_kind_as_text_and_as_json(value):
    for again in (parse_value(value_text(value)), from_json(to_json({"x": value})["x"])):
        assert (again, type(again)) == (value, type(value))


@given(st.integers(-9999, 9999), st.integers(1, 9999))
def test_a_module_reads_a_float_as_the_model_does(top, bottom):
    assert _fraction(top / bottom) == exact(top / bottom) == Fraction(top, bottom)
