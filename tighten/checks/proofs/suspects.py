"""Reads parameters off Z3's counter-examples. Only the real model can say whether they refute a family."""

import time
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

from tighten.checks.proofs.assignment import Assignment
from tighten.checks.proofs.outcome import Suspect
from tighten.checks.proofs.session import Session
from tighten.checks.proofs.settings import SEARCHING
from tighten.checks.proofs.trusted.meaning import Setting, UnsupportedError
from tighten.checks.proofs.trusted.obligation import Goal
from tighten.checks.proofs.trusted.symbols import Fact, between
from tighten.checks.proofs.trusted.terms import Term
from tighten.milp.parameters import VectorValue
from tighten.templates.language import Family
from tighten.templates.vectors import Shape


def suspects(goal: Goal, session: Session) -> Iterator[Suspect]:
    """Solutions of the session's facts, in which each parameter in turn is made as small as it can be."""
    session.deadline = max(session.deadline, time.monotonic() + SEARCHING.final_seconds)
    if session.check() != "sat":
        return
    value, refused = session.assignment(), set[Fact]()
    for term in (one for one in goal.meaning.parameters.values() if one.constant is None):
        for most in SEARCHING.magnitudes:
            session.tell([small := Fact(between(Term.of(-most), term, Term.of(most)), "small")])
            if session.check(refused) == "sat":
                value = session.assignment()
                break
            refused.add(small)
    if all(abs(value(term)) <= SEARCHING.magnitudes[-1] for term in goal.meaning.parameters.values()):
        yield Suspect(_parameters(goal, value), value.at(goal.running))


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
    session = Session(goal.meaning.symbols, time.monotonic() + seconds, multiplies=True)
    session.tell([Fact(goal.has_row(), "a row")])
    return None if session.check() == "unsat" else list(suspects(goal, session))
