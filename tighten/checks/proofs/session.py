"""A Z3 solver that is told facts one by one, and says which of them it needed."""

from collections.abc import Collection, Iterable
from typing import Any

import z3

from tighten.checks.proofs.assignment import Assignment
from tighten.checks.proofs.budget import Budget
from tighten.checks.proofs.settings import SEARCHING
from tighten.checks.proofs.trusted.obligation import new_solver
from tighten.checks.proofs.trusted.symbols import Fact, Symbols
from tighten.checks.proofs.trusted.terms import text_of


class Session:
    """Unless it ``multiplies``, it takes each product for an unknown function, which keeps it linear."""

    def __init__(self, symbols: Symbols, budget: Budget, multiplies: bool = False, seed: int = 0) -> None:
        self.symbols, self.budget, self.multiplies = symbols, budget, multiplies
        self.facts: list[Fact] = []
        self._solver = new_solver(SEARCHING.work, 1, seed)
        self._switches: list[Any] = []
        self._declared: set[str] = set()
        self._charged = 0

    def tell(self, facts: Iterable[Fact], mentioned: str = "") -> None:
        lines = self._declarations(mentioned)
        for fact in facts:
            switch = f"fact{len(self.facts)}"
            lines += self._declarations(text := text_of(fact.formula))
            lines.append(f"(declare-fun {switch} () Bool) (assert (=> {switch} {text}))")
            self._switches.append(z3.Bool(switch, self._solver.ctx))
            self.facts.append(fact)
        self._solver.from_string("\n".join(lines))

    def _declarations(self, text: str) -> list[str]:
        lines = []
        for name in self.symbols.named_in(text):
            if name not in self._declared:
                self._declared.add(name)
                lines.append(self.symbols.declaration(name, self.multiplies))
                if name in self.symbols.definitions:
                    definition = text_of(self.symbols.definitions[name].formula)
                    lines += [*self._declarations(definition), f"(assert {definition})"]
        return lines

    @property
    def has_products(self) -> bool:
        return not self._declared <= self.symbols.declarations.keys()

    def check(self, without: Collection[Fact] = ()) -> str:
        """``sat``, ``unsat`` or ``unknown``."""
        if not (left := self.budget.seconds_left):
            return "unknown"
        solver = self._solver
        solver.set(timeout=max(1, int(1000 * min(left, 10**6))))
        on = [
            switch.ast for switch, fact in zip(self._switches, self.facts, strict=True) if fact not in without
        ]
        # The wrapper's own conversion of each switch would take longer than the check.
        answer = z3.Z3_solver_check_assumptions(
            solver.ctx.ref(), solver.solver, len(on), (z3.Ast * len(on))(*on)
        )
        work = solver.statistics().get_key_value("rlimit count") // SEARCHING.steps_a_unit
        self.budget.spent += work - self._charged
        self._charged = work
        return str(z3.CheckSatResult(answer))

    def assignment(self) -> Assignment:
        return Assignment(self._solver.model(), self.symbols)

    def core(self) -> list[Fact]:
        places = sorted(int(name.decl().name().removeprefix("fact")) for name in self._solver.unsat_core())
        return [self.facts[at] for at in places]
