"""A proof by contradiction: the row that is supposed to fail, the facts about it, and Z3's final word."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import sympy

from tighten.checks.proofs.trusted.meaning import Meaning, Setting
from tighten.checks.proofs.trusted.symbols import Fact
from tighten.checks.proofs.trusted.terms import Formula, Term, every, implies, less, negation, text_of
from tighten.templates.language import Expr, Family

_PREMISE, _LEMMA = "a premise", "a lemma"
_WORK, _SEEDS = 20_000_000, 3
"""Z3's resource limit for the final check, far above the search's own, and the seeds that it may try."""


@dataclass(frozen=True)
class Obligation:
    """A proof of a family: an SMT-LIB script that has no solution, and the names of all that it assumes."""

    family: Family
    script: str
    premises: frozenset[str]
    lemmas: frozenset[str]


class Goal:
    """Suppose that a row of the family is violated. ``running`` are that row's indices.

    With an ``induction`` of 1, no row with a smaller last index is violated, and with -1 none with a larger.
    The rows are finitely many, so that may be supposed. Of the violated rows with these indices, it is one
    with the fewest members in its chains. ``lemmas`` are families that are already proved.
    """

    def __init__(
        self, setting: Setting, family: Family, lemmas: Sequence[Family] = (), induction: int = 0
    ) -> None:
        self.family, self.lemmas, self.induction = family, tuple(lemmas), induction if family.over else 0
        self.meaning = meaning = Meaning(setting)
        self.running = tuple(meaning.symbols.constant("i", span.index.name) for span in family.over)
        self._scope = meaning.scope(family.over, self.running)

    def widened(self, without: Collection[Expr]) -> Family:
        parts = sympy.And.make_args(self.family.guard)
        return (
            replace(self.family, guard=sympy.And(*(part for part in parts if part not in without)))
            if without
            else self.family
        )

    def has_row(self, without: Collection[Expr] = ()) -> Formula:
        """That the family has a row at the running indices, if its guard is ``without`` some conditions."""
        family = self.widened(without)
        return every(self.meaning.applies(family, self._scope), self.meaning.has_terms(family, self._scope))

    def violated(self, without: Collection[Expr] = ()) -> Fact:
        fails = negation(self.meaning.holds(self.family, self._scope))
        shortest = self.meaning.shorter_rows_hold(self.family, self._scope)
        return Fact(every(self.has_row(without), fails, shortest), "a violated row")

    def row(self, family: Family, running: Sequence[Term]) -> Fact:
        """One row of a premise, of a lemma, or of the family itself by the induction hypothesis."""
        meaning = self.meaning
        scope = meaning.scope(family.over, running)
        applies = meaning.applies(family, scope)
        if any(family is premise for premise in meaning.setting.premises.families):
            return Fact(implies(applies, meaning.holds(family, scope)), _PREMISE, family.name)
        applies = every(applies, meaning.has_terms(family, scope))
        if any(family is lemma for lemma in self.lemmas):
            return Fact(implies(applies, meaning.holds(family, scope)), _LEMMA, family.name)
        if family is not self.family or not self.induction:
            raise ValueError(f"{family.name} may not be assumed")
        # What the guard asks of the parameters alone is the same for all rows, and this one meets it.
        indices = [span.index for span in family.over]
        own = self.widened([part for part in sympy.And.make_args(family.guard) if not part.has(*indices)])
        applies = every(meaning.applies(own, scope), meaning.has_terms(family, scope))
        earlier = less(running[-1] * self.induction, self.running[-1] * self.induction)
        return Fact(
            implies(every(applies, earlier), meaning.holds(family, scope)), "the induction hypothesis"
        )

    def obligation(
        self, facts: Iterable[Fact], multiplies: bool, seconds: float, without: Collection[Expr] = ()
    ) -> Obligation | None:
        """The proof, if a fresh solver finds that the facts leave no violated row."""
        symbols, premises = self.meaning.symbols, self.meaning.setting.premises
        asserted, names = [self.violated(without), *facts], dict[str, None]()
        for fact in asserted:  # it grows by the definitions of the names that it meets
            for name in symbols.named_in(text_of(fact.formula)):
                asserted += [symbols.definitions[name]] if name in symbols.definitions.keys() - names else []
                names[name] = None
        lines = []
        for fact in asserted:
            lines.append(f"; {fact.reason}" + (f": {ascii(fact.premise)[1:-1]}" if fact.premise else ""))
            lines.append(f"(assert {text_of(fact.formula)})")
        declarations = [symbols.declaration(name, multiplies) for name in sorted(names)]
        script = "\n".join(["(set-logic ALL)", *declarations, *lines, "(check-sat)", ""])
        if not any(_is_unsatisfiable(script, seed, seconds) for seed in range(_SEEDS)):
            return None
        whole = {variable for name in names for variable in self.meaning.relies_on.get(name, ())}
        rows, lemmas = (
            {one.premise or "" for one in asserted if one.reason == kind} for kind in (_PREMISE, _LEMMA)
        )
        # An entry outside its index set is written as 0, so its variable may not show in the script.
        used = [
            self.family,
            *(one for one in (*premises.families, *self.lemmas) if one.name in rows | lemmas),
        ]
        variables = {variable for family in used for variable in family.variables}
        variables |= {self.meaning.functions[name][0] for name in names if name in self.meaning.functions}
        indexed = variables.intersection(premises.indexed)
        assumed = frozenset(rows.union(map(premises.domain_name, whole), map(premises.index_name, indexed)))
        return Obligation(self.widened(without), script, assumed, frozenset(lemmas))


def new_solver(work: int, seconds: float, seed: int = 0) -> Any:
    """Each has a context of its own, so that no answer depends on what was solved before."""
    import z3

    solver = z3.SimpleSolver(ctx=z3.Context())
    solver.set(rlimit=work, timeout=max(1, int(1000 * min(seconds, 10**6))), random_seed=seed, ctrl_c=False)
    return solver


def _is_unsatisfiable(script: str, seed: int, seconds: float) -> bool:
    solver = new_solver(_WORK, seconds, seed)
    solver.from_string(script.removesuffix("(check-sat)\n"))
    return str(solver.check()) == "unsat"
