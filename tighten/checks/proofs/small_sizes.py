"""What can be shown of an open family: that it holds for all its other parameters, size by size."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import product

import sympy

from tighten.checks.proofs.budget import Budget
from tighten.checks.proofs.comparisons import Comparisons
from tighten.checks.proofs.instances import Instances
from tighten.checks.proofs.knowledge import Offer, Step, View
from tighten.checks.proofs.outcome import Suspect
from tighten.checks.proofs.products import Products
from tighten.checks.proofs.search import Attempt
from tighten.checks.proofs.settings import SEARCHING
from tighten.checks.proofs.suspects import suspects
from tighten.checks.proofs.trusted.meaning import Meaning, Setting, UnsupportedError
from tighten.checks.proofs.trusted.obligation import Goal
from tighten.checks.proofs.trusted.rules import Witness
from tighten.checks.proofs.trusted.symbols import Fact, Point, Sum, Symbols
from tighten.checks.proofs.trusted.terms import ONE, Term
from tighten.templates.language import Family, Span


def at_small_sizes(
    setting: Setting, family: Family, work: float, seconds: float
) -> tuple[str, list[Suspect]]:
    """In words, the sizes at which it is proved. And where it is suspect, if one of them failed."""
    budget, least = Budget(work, seconds), _least_sizes(setting, family)
    reached, found = None, list[Suspect]()
    first = max(least.values(), default=SEARCHING.sizes + 1)
    try:
        for most in range(first, SEARCHING.sizes + 1):
            for sizes in product(*(range(low, most + 1) for low in least.values())):
                fixed = replace(setting, fixed={**setting.fixed, **dict(zip(least, sizes, strict=True))})
                if most in (first, *sizes) and not _holds(fixed, family, budget, found):
                    raise TimeoutError
            reached = most
    except (TimeoutError, UnsupportedError):
        pass
    # Sizes at which the family hardly has a row say nothing.
    if reached is None or reached < first + 2:
        return "", found
    others = [name for name in setting.parameters if name not in least and name not in setting.fixed]
    ranges = ", ".join(f"{name} from {low} to {reached}" for name, low in least.items())
    return f"it holds {'for all ' + ', '.join(others) + ' ' if others else ''}at each {ranges}", found


def _least_sizes(setting: Setting, family: Family) -> dict[str, int]:
    """The parameters that settle which variables there are, each with its least value in the guard or 0."""
    ends = [
        end for one in setting.index_sets for axis in one.axes if isinstance(axis, Span) for end in axis[1:3]
    ]
    ends += [end for shape in setting.shapes.values() for end in (shape.first, shape.last)]
    names = {found.name for found in sympy.Tuple(*ends).free_symbols}
    floors = {
        part.lhs.name: int(part.rhs)
        for part in sympy.And.make_args(family.guard)
        if isinstance(part, sympy.Ge | sympy.Eq) and part.lhs.is_Symbol and part.rhs.is_Integer
    }
    return {
        name: floors.get(name, 0)
        for name in setting.parameters
        if name in names - setting.reals - set(setting.fixed)
    }


def _holds(setting: Setting, family: Family, budget: Budget, found: list[Suspect]) -> bool:
    goal = Goal(setting, family)
    if goal.has_row() is False:
        return True
    attempt = Attempt(goal, [[_Unrolling()], [Instances(goal), Comparisons(goal)], [Products()]], budget)
    attempt.add([Step(Fact(True, ""), 0, entries=list(_entries(goal.meaning)))])
    attempt.run()
    if attempt.core is None:
        found += suspects(goal, attempt.session) if attempt.ended else ()
        return False
    return goal.obligation(attempt.core, attempt.session.multiplies, budget.seconds_left) is not None


def _entries(meaning: Meaning) -> Iterator[Term]:
    """Every entry of every variable and vector."""

    def along(first: object, last: object) -> Sequence[Term]:
        ends = [meaning.whole(end, meaning.parameters).constant for end in (first, last)]
        if ends[0] is None or ends[1] is None:
            raise UnsupportedError("an index set depends on a real parameter")
        return [Term.of(at) for at in range(int(ends[0]), int(ends[1]) + 1)]

    for one in meaning.setting.index_sets:
        axes = [[axis] if isinstance(axis, str) else along(axis.first, axis.last) for axis in one.axes]
        yield from (meaning.entry(one.variable, index) for index in product(*axes))  # type: ignore[arg-type]
    for name, shape in meaning.setting.shapes.items():
        yield from (meaning.datum(name, at) for at in along(shape.first, shape.last))


class _Unrolling:
    """Each sum is its terms at all the entries, since a witness elsewhere would have none."""

    def offers(self, view: View, most: int) -> Iterator[Offer]:
        for total in view.totals:
            points = [entry.point for entry in view.points([total.sum])]
            points = [point for point in points if all(at.constant is not None for at in point)]
            for sign in (ONE, ONE * -1):
                yield Offer(
                    0, (total.sum, sign), partial(_unrolled, view.meaning.symbols, sign, total.sum, points)
                )


def _unrolled(symbols: Symbols, sign: Term, one: Sum, points: Sequence[Point]) -> Step:
    witness = Witness(symbols, [(sign, one)], points)
    return Step(witness.fact, 0, witness.exceeds)
