"""Searches for one family's proof by model-based instantiation.

Z3 is asked for a violated row under the facts so far. Its answer shows which rows of the premises and which
uses of the rules are lacking. Those are added, until there is no answer.
"""

from collections.abc import Iterator, Sequence
from typing import Protocol

from tighten.checks.proofs.budget import Budget
from tighten.checks.proofs.instances import row_step
from tighten.checks.proofs.knowledge import Knowledge, Offer, Step, View
from tighten.checks.proofs.session import Session
from tighten.checks.proofs.settings import SEARCHING
from tighten.checks.proofs.trusted.obligation import Goal
from tighten.checks.proofs.trusted.symbols import Fact


class Tactic(Protocol):
    def offers(self, view: View, most: int) -> Iterator[Offer]:
        """Steps that would rule out the counter-example. Any that cost more than ``most`` can wait."""


class Attempt:
    """One search, for one goal. ``core`` has the facts of a proof once one is found.

    A group of ``tactics`` is asked only if the groups before it offer nothing. ``work`` adds up the facts
    that Z3 had in each round.
    """

    def __init__(
        self,
        goal: Goal,
        tactics: Sequence[Sequence[Tactic]],
        budget: Budget,
        thrifty: bool = False,
        most: int = SEARCHING.work_of_a_plan,
    ) -> None:
        self.thrifty, self.most = thrifty, most
        self.goal, self.tactics, self.knowledge = goal, tactics, Knowledge(goal.meaning)
        self.session = Session(goal.meaning.symbols, budget)
        self.core: list[Fact] | None = None
        self.work, self.level, self.stalls, self.ended = 0, 1, 0, False
        self._taken: set[object] = set()
        scope = goal.meaning.scope(goal.family.over, goal.running)
        self.add([row_step(goal.meaning, goal.family, scope, goal.violated(), 0, True)])

    def run(self) -> None:
        """Rounds, until it ends or has done the ``most`` work."""
        while not (self.ended or self.session.budget.is_spent) and self.work < self.most:
            self._advance()

    def _advance(self) -> None:
        """One round."""
        self.work += len(self.knowledge.steps)
        self.session.budget.spent += len(self.knowledge.steps)
        answer = self.session.check()
        if answer == "unsat":
            self.core, self.ended = [one for one in self.session.core() if one != self.goal.violated()], True
        elif answer == "unknown":
            self.stalls += 1
            self.ended = self.stalls > SEARCHING.stalls
            self._restart(self.session.multiplies)
        elif offers := self._wanted(View(self.knowledge, self.session.assignment())):
            self._taken.update(offer.key for offer in offers)
            self.add([offer.make() for offer in offers])
        elif self.session.has_products and not self.session.multiplies:
            self._restart(multiplies=True)
        else:
            self.ended = True

    def _wanted(self, view: View) -> list[Offer]:
        """The cheapest steps that are called for. The level rises only when there is none below it."""
        for level in range(self.level, SEARCHING.levels + 1):
            self.level = level
            for tactics in self.tactics:
                offers = {offer.key: offer for tactic in tactics for offer in tactic.offers(view, level)}
                if fresh := [
                    one for key, one in offers.items() if one.cost <= level and key not in self._taken
                ]:
                    most = min(one.cost for one in fresh) if self.thrifty else level
                    fresh = [one for one in fresh if one.cost <= most]
                    return sorted(fresh, key=lambda offer: offer.cost)[: SEARCHING.batch]
        return []

    def add(self, steps: Sequence[Step]) -> None:
        for step in steps:
            self.knowledge.learn(step)
        self._tell(steps)

    def _restart(self, multiplies: bool) -> None:
        self.session = Session(self.goal.meaning.symbols, self.session.budget, multiplies, self.stalls)
        self._tell(self.knowledge.steps)

    def _tell(self, steps: Sequence[Step]) -> None:
        mentioned = " ".join(term.text for step in steps for term in step.entries)
        facts = (fact for step in steps for fact in (step.fact, *step.silent))
        self.session.tell((fact for fact in facts if fact.formula is not True), mentioned)
