"""The bounds in a guard that only say where the checked cases ended, and that a proof may drop."""

from collections.abc import Container, Iterator
from fractions import Fraction

import sympy

from tighten.checks.premises.settings import PREMISING
from tighten.checks.proofs.holding import Holder
from tighten.codegen.writer import Blueprint
from tighten.fitting.evidence.probes import Probes
from tighten.fitting.evidence.study import Study
from tighten.milp.parameters import Parameters
from tighten.templates.expressions import conditions_of, divisors
from tighten.templates.language import Expr, Span
from tighten.templates.vectors import evaluate


class Edges:
    """A limit of one parameter may go only if the model can be built past it, and has the premises there."""

    def __init__(self, study: Study, probes: Probes, plan: Blueprint) -> None:
        self.study, self.probes, self.plan = study, probes, plan
        self.module = plan.load()
        families = (*plan.families, *plan.premises.families)
        formulas = [
            *(part for family in families for part in family.formulas()),
            *(one.condition for one in plan.index_sets),
        ]
        formulas += [
            end for one in plan.index_sets for axis in one.axes if isinstance(axis, Span) for end in axis
        ]
        needed = {divisor for part in formulas for divisor in divisors(part)}
        needed |= {span.step for family in families for span in family.spans()}
        self.dividing = sympy.Tuple(*needed).free_symbols
        self._passed: dict[Expr, bool] = {}

    def of(self, guard: Expr, kept: Container[Expr]) -> list[Expr]:
        parts = [part for part in conditions_of(guard) if self._is_limit(part) and part not in kept]
        for part in (part for part in parts if part not in self._passed):
            self._passed[part] = self._holds_past(part)
        return [part for part in parts if self._passed[part]]

    def _is_limit(self, part: Expr) -> bool:
        if not isinstance(part, sympy.Ge | sympy.Gt | sympy.Le) or not part.rhs.is_Number:
            return False
        return part.lhs.is_Symbol and part.lhs.name in self.probes.free and part.lhs not in self.dividing

    def _holds_past(self, part: Expr) -> bool:
        cases = [case for case in self._past(part) if case is not None]
        built = self.study.built(cases)
        domains = self.plan.premises.domains
        # Where a row is plainly false the model comes back without variables, and has nothing to lose.
        # The search may have learnt the limit from a case that it had, so those count too.
        known = (case for case in self.study.cases.values() if not evaluate(part, case.parameters))
        fine = (
            not case.base.variables or Holder(case).has_all(self.module, domains) for case in (*built, *known)
        )
        return bool(cases) and len(built) == len(cases) and all(fine)

    def _past(self, part: Expr) -> Iterator[Parameters | None]:
        name, end = part.lhs.name, Fraction(part.rhs.p, part.rhs.q)
        scale = max(abs(end), self.probes.scale(name))
        distances = [0] * isinstance(part, sympy.Gt) + [1, 2, scale, 3 * scale]
        known = self.study.in_grid() or [*self.study.cases.values()]
        for at, distance in enumerate(distances * PREMISING.edge_cases):
            value = end + distance if isinstance(part, sympy.Le) else end - distance
            base = known[-1 - at * len(known) // (len(distances) * PREMISING.edge_cases)].parameters
            moved = self.probes.moved(base, {name: value if name in self.plan.reals else int(value)})
            yield moved if moved is not None and self.probes.grid.admits(moved) else None
