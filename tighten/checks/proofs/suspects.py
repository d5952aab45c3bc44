"""Reads parameters off Z3's counter-examples. Only the real model can say whether they refute a family."""

from collections.abc import Iterator
from fractions import Fraction
from math import prod
from typing import Any

import sympy

from tighten.checks.proofs.assignment import Assignment
from tighten.checks.proofs.budget import Budget
from tighten.checks.proofs.outcome import Suspect
from tighten.checks.proofs.session import Session
from tighten.checks.proofs.settings import SEARCHING
from tighten.checks.proofs.trusted.meaning import Setting, UnsupportedError
from tighten.checks.proofs.trusted.obligation import Goal
from tighten.checks.proofs.trusted.symbols import Fact, between
from tighten.checks.proofs.trusted.terms import Formula, Term, at_most
from tighten.milp.parameters import VectorValue
from tighten.templates.language import Family
from tighten.templates.vectors import Shape


def suspects(goal: Goal, session: Session) -> Iterator[Suspect]:
    """Solutions of the session's facts: any, and for a family with a large number, some that reach it."""
    refused: set[Fact] = set()
    wishes: list[Formula] = [True]
    large = max((abs(one.p) + abs(one.q) for one in goal.family.formulas().atoms(sympy.Rational)), default=0)
    if large > SEARCHING.sizes:
        named = (term for name, term in goal.meaning.parameters.items() if name in _in_rows(goal.family))
        wishes += [at_most(Term.of(large), term) for term in (*goal.running, *named)]
    for wish in wishes:
        first = len(session.facts)
        session.tell([Fact(wish, f"wish {first}")])
        if (value := _smallest(goal, session, refused)) is not None:
            yield Suspect(_parameters(goal, value), value.at(goal.running))
        refused.update(session.facts[first:])


def _in_rows(family: Family) -> set[str]:
    """The symbols of its rows and ranges, without those that only its guard has."""
    return {one.name for part in family.expressions() for one in part.free_symbols}


def _smallest(goal: Goal, session: Session, refused: set[Fact]) -> Assignment | None:
    """A solution in which each parameter in turn is as small as it can be, and positive if it can be."""
    if session.check(refused) != "sat":
        return None
    value, terms = session.assignment(), goal.meaning.parameters.values()
    for term in (one for one in terms if one.constant is None):
        for most, least in ((size, low) for size in SEARCHING.magnitudes for low in (1, -size)):
            small = Fact(between(Term.of(least), term, Term.of(most)), f"small {len(session.facts)}")
            session.tell([small])
            if session.check(refused) == "sat":
                value = session.assignment()
                break
            refused.add(small)
    size = prod(max(1, abs(value(term)) // SEARCHING.magnitudes[2]) for term in terms if term.whole)
    return value if size <= SEARCHING.magnitudes[-1] // SEARCHING.magnitudes[2] else None


def _parameters(goal: Goal, value: Assignment) -> dict[str, Any]:
    meaning = goal.meaning

    def typed(name: str, term: Term) -> Any:
        return Fraction(value(term)) if name in meaning.setting.reals else int(value(term))

    def vector(name: str, shape: Shape) -> VectorValue:
        first, last = (value(meaning.whole(end, meaning.parameters)) for end in (shape.first, shape.last))
        entries = (meaning.datum(name, Term.of(at)) for at in range(first, last + 1))
        return VectorValue(tuple(typed(name, entry) for entry in entries), first or None)

    found = {name: typed(name, term) for name, term in meaning.parameters.items()}
    found |= {name: vector(name, shape) for name, shape in meaning.setting.shapes.items()}
    return {name: found[name] for name in meaning.setting.parameters}


def with_rows(setting: Setting, family: Family, seconds: float) -> list[Suspect] | None:
    """Small parameters at which the family has a row. None if there are none at all."""
    try:
        goal = Goal(setting, family)
    except UnsupportedError:
        return []
    session = Session(goal.meaning.symbols, Budget(SEARCHING.small_work, seconds), multiplies=True)
    session.tell([Fact(goal.has_row(), "a row")])
    if session.check() == "unsat":
        return None
    # Parameters at which the model's single rows can be met are likelier to have a point.
    session.tell(goal.row(one, ()) for one in setting.premises.families if not one.over)
    return list(suspects(goal, session))
