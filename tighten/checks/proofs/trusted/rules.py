"""The rules about sums. The tests compare each with brute force.

There is one rule of inference, ``Witness``: a sum that is positive has a positive term. It is applied to
linear combinations of a family's sums and of the three below, whose values are known.
"""

from collections.abc import Callable, Sequence
from functools import reduce
from operator import mul

from tighten.checks.proofs.trusted.symbols import Fact, Point, Sum, Symbols, between, same
from tighten.checks.proofs.trusted.terms import (
    ONE,
    ZERO,
    Formula,
    Term,
    at_most,
    choose,
    every,
    implies,
    less,
    multiple,
    negation,
    total,
)


def count(box: Sequence[tuple[Term, Term]]) -> Sum:
    """The number of points in a box, from each first to each last."""
    _require_whole(*(end for ends in box for end in ends))
    size = reduce(mul, (last - first + 1 for first, last in box))

    def summand(point: Point) -> Term:
        return choose(every(*(between(a, at, b) for (a, b), at in zip(box, point, strict=True))), ONE)

    return Sum(choose(every(*(at_most(*ends) for ends in box)), size), len(box), summand)


def telescope(function: Callable[[Term], Term], first: Term, last: Term) -> Sum:
    """The steps of a function from ``first`` to ``last`` add up to its whole change."""
    _require_whole(first, last)

    def summand(point: Point) -> Term:
        return choose(between(first + 1, point[0], last), function(point[0]) - function(point[0] - 1))

    return Sum(choose(at_most(first, last), function(last) - function(first)), 1, summand)


def staircase(symbols: Symbols, first: Term, length: Term, sign: int, shift: Term) -> Sum:
    """Hermite's identity: over n consecutive whole numerators, their floors by n add up to the least one.

    The numerators are ``sign * i + shift``, for the ``length`` values of i from ``first``.
    """
    _require_whole(first, length, shift)
    last = first + length - 1
    least = {1: first, -1: last * -1}[sign] + shift

    def summand(point: Point) -> Term:
        return choose(between(first, point[0], last), symbols.floor(point[0] * sign + shift, length))

    return Sum(choose(at_most(ONE, length), least), 1, summand)


def shifted(one: Sum, by: Point) -> Sum:
    """The same sum, with each term moved along by a whole distance."""
    _require_whole(*by)
    return Sum(
        one.value, one.arity, lambda point: one.summand(tuple(a - b for a, b in zip(point, by, strict=True)))
    )


class Witness:
    """If a combination of sums exceeds its terms at some points, it has a positive term at another.

    That other point is ``place``. Along one axis it is the first such, or the last if ``direction`` is -1.
    """

    def __init__(
        self, symbols: Symbols, parts: Sequence[tuple[Term, Sum]], points: Sequence[Point], direction: int = 1
    ) -> None:
        (arity,) = {one.arity for _, one in parts} | {len(point) for point in points}
        _require_whole(*(at for point in points for at in point))
        self._parts, self._points, self._direction = tuple(parts), tuple(points), {1: 1, -1: -1}[direction]
        known = (choose(_apart(point, points[:at]), self.term(point)) for at, point in enumerate(points))
        self.exceeds = less(total(known), total(multiple(factor, one.value) for factor, one in parts))
        self.place = tuple(symbols.constant("w", "witness") for _ in range(arity))
        self.fact = Fact(
            implies(self.exceeds, self._serves(self.place)), "a positive sum has a positive term"
        )

    def term(self, point: Point) -> Term:
        return total(multiple(factor, one.summand(point)) for factor, one in self._parts)

    def _serves(self, point: Point) -> Formula:
        return every(_apart(point, self._points), less(ZERO, self.term(point)))

    def none_before(self, at: Term) -> Fact:
        _require_whole(at)
        (place,) = self.place
        earlier = less(at * self._direction, place * self._direction)
        return Fact(
            implies(every(self.exceeds, earlier), negation(self._serves((at,)))), "no earlier such term"
        )


def signs(one: Term, others: Sequence[Term]) -> Fact:
    """The sign of a product is the product of the signs."""
    rules = []
    for other in others:
        a, b, product = ((at_most(ZERO, term), at_most(term, ZERO)) for term in (one, other, one * other))
        rules += [implies(every(a[i], b[j]), product[i != j]) for i in (0, 1) for j in (0, 1)]
    return Fact(every(*rules), "the sign of a product")


def _apart(point: Point, others: Sequence[Point]) -> Formula:
    return every(*(negation(same(point, other)) for other in others))


def _require_whole(*terms: Term) -> None:
    if not all(term.whole for term in terms):
        raise ValueError("an index must be whole")
