"""Tries to prove one family. What is not proved comes back with parameters at which it is suspect."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import sympy

from tighten.checks.proofs.aggregates import Aggregates
from tighten.checks.proofs.budget import Budget
from tighten.checks.proofs.comparisons import Comparisons
from tighten.checks.proofs.forcing import forcings
from tighten.checks.proofs.instances import Instances, ends_of
from tighten.checks.proofs.outcome import Outcome
from tighten.checks.proofs.outlines import outlines
from tighten.checks.proofs.products import Products
from tighten.checks.proofs.search import Attempt, Tactic
from tighten.checks.proofs.session import Session
from tighten.checks.proofs.settings import SEARCHING
from tighten.checks.proofs.suspects import suspects
from tighten.checks.proofs.trusted.meaning import Setting, UnsupportedError, axes_of
from tighten.checks.proofs.trusted.obligation import Goal, Obligation
from tighten.checks.proofs.trusted.symbols import Fact
from tighten.templates.language import Expr, Family, Term


class _Plan(NamedTuple):
    """One way to search. It ``adds_up`` premises over ranges, and if ``thrifty`` takes few steps.

    If it ``forces``, it takes aggregated rows apart.
    """

    induction: int
    uses_lemmas: bool = True
    adds_up: bool = False
    thrifty: bool = False
    forces: bool = False


def attempt(
    setting: Setting,
    family: Family,
    lemmas: Sequence[Family],
    edges: Sequence[Expr],
    work: float,
    seconds: float,
) -> Outcome:
    """A proof of the family, without as many of the conditions ``edges`` of its guard as can be spared."""
    budget = Budget(work, seconds)
    try:
        attempts: list[Attempt] = []
        for current in _attempts(setting, family, lemmas, budget):
            attempts.append(current)
            current.run()
            if current.core is not None and (found := _finished(current, edges, budget)):
                return Outcome(found, spent=budget.spent)
            if budget.is_spent:
                break
    except UnsupportedError as error:
        return Outcome(obstacle=str(error), exhausted=True)
    longest = max(attempts, key=lambda one: one.work)
    return Outcome(
        None,
        tuple(suspects(longest.goal, longest.session)),
        exhausted=not budget.is_spent,
        spent=budget.spent,
    )


def _attempts(
    setting: Setting, family: Family, lemmas: Sequence[Family], budget: Budget
) -> Iterator[Attempt]:
    """The likeliest plan first. A search that is slow one way is often quick another."""
    direction, *others = _directions(family)
    running = [span.index for span in family.over]
    # Adding up a premise over a range suits sums that reach an end of their variable, and not windows.
    whole = not any(term.over and all(end.has(*running) for end in _limits(term)) for term in family.terms)
    if family.binders:
        first = [_Plan(direction, adds_up=whole, thrifty=True), _Plan(direction, adds_up=True)]
    else:
        first = [_Plan(direction, adds_up=whole), _Plan(direction, thrifty=True)]
    # Without lemmas to leave out, the third plan differs from the first in adding up.
    bare = _Plan(direction, uses_lemmas=False, adds_up=whole if lemmas else not whole, thrifty=True)
    goal = Goal(setting, family)
    for steps in outlines(goal):
        outlined = Attempt(goal, [[Products()]], budget, most=SEARCHING.work_of_an_outline)
        outlined.add(steps)
        yield outlined
    if forced := list(forcings(setting.premises)):
        first.insert(0, _Plan(direction, forces=True))
    turned = [*map(_Plan, others)]
    # With lemmas each plan is costly, so the other direction of induction gets its turn early.
    for plan in (first[0], *turned, *first[1:], bare) if lemmas else (*first, bare, *turned):
        goal = Goal(setting, family, lemmas if plan.uses_lemmas else (), plan.induction)
        tactics: list[Tactic] = [
            Instances(goal, forced if plan.forces else ()),
            Comparisons(goal, plan.thrifty and plan.adds_up),
        ]
        tactics += [Aggregates(goal)] if plan.adds_up else []
        yield Attempt(goal, [tactics, [Products()]], budget, plan.thrifty)


def _limits(term: Term) -> list[Expr]:
    return [end for ends in ends_of(term) or () for end in ends]


def _directions(family: Family) -> list[int]:
    """The directions of induction to try, the likelier first.

    A cycle has no first index, so it is first tried with none. Otherwise it is downwards if each sum with a
    varying coefficient begins at the last running index.
    """
    if not family.over:
        return [0]
    if any(axis.has(sympy.Mod) for term in family.terms for axis in axes_of(term)):
        return [0, 1]
    varying = (term for term in family.terms if term.coefficient.has(*(span.index for span in term.over)))
    gaps = [first - family.over[-1].index for term in varying for first, _ in ends_of(term) or ()]
    return [-1, 1] if gaps and all(gap.is_Number for gap in gaps) else [1, -1]


def _finished(found: Attempt, edges: Sequence[Expr], budget: Budget) -> Obligation | None:
    """The proof without the edges, lemmas and premises that it can do without."""
    goal, core, multiplies = found.goal, found.core or [], found.session.multiplies
    session = Session(goal.meaning.symbols, budget, multiplies)
    conditions = {
        edge: Fact(goal.meaning.condition(edge, goal.meaning.parameters), str(edge)) for edge in edges
    }
    session.tell([goal.violated(edges), *conditions.values(), *core])
    names = [family.name for family in (*goal.meaning.setting.premises.families, *goal.lemmas)]
    groups = [[fact] for fact in conditions.values()]
    groups += [[fact for fact in core if fact.premise == name] for name in names[::-1]]
    spared: set[Fact] = set()
    for group in filter(None, groups):
        if session.check(spared.union(group)) == "unsat":
            spared.update(group)
    needed = session.core() if session.check(spared) == "unsat" else core
    without = [edge for edge in edges if conditions[edge] in spared]
    facts, seconds = [fact for fact in core if fact in needed], budget.seconds_left
    return goal.obligation(facts, multiplies, seconds, without) or goal.obligation(core, multiplies, seconds)
