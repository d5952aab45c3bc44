"""The template language: a family is one row with sympy expressions where its numbers would be.

The paper's (26), for example::

    p, K, k, i = symbols("p K k i")
    delta = Var("delta")
    no_gaps = Family.of(
        "no_gaps",
        total(delta[i], (i, k + 1, k + p - 1)) <= (p - 1) * (delta[k] + delta[k + p]),
        over=[(k, 1, K - p)],
    )

Ranges include both ends. A reference outside a variable's index set drops out of the row, and
a row with no term left is not made. A parameter that takes real values is declared with
``symbols("low high", real=True)``, and one that is a list with :class:`Vector` or :class:`Labels`.
A :func:`choice` or a :func:`chain` makes a family over subsets.
"""

from sympy import Eq, Max, Min, Mod, Ne, ceiling, floor

from tighten.templates.binders import chain, choice, distinct, option, pair
from tighten.templates.language import EVEN, ODD, Count, Family, Var, symbols, total
from tighten.templates.vectors import Labels, Vector, for_all, max_over, min_over, sum_over

__all__ = [
    "EVEN",
    "ODD",
    "Count",
    "Eq",
    "Family",
    "Labels",
    "Max",
    "Min",
    "Mod",
    "Ne",
    "Var",
    "Vector",
    "ceiling",
    "chain",
    "choice",
    "distinct",
    "floor",
    "for_all",
    "max_over",
    "min_over",
    "option",
    "pair",
    "sum_over",
    "symbols",
    "total",
]
