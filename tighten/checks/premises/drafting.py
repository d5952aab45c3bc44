"""Writes the rows that were read as families: one for each constraint or line, in the user's letters."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain, count, permutations

import sympy

from tighten.checks.premises.index_sets import Positions, membership
from tighten.checks.premises.reading.components import Stated
from tighten.checks.premises.reading.paths import Paths
from tighten.checks.premises.reading.ranges import indicator
from tighten.checks.premises.reading.values import Part, Scope, joined, spans_in, substituted
from tighten.templates.language import Expr, Family, IndexSet, Term, symbol
from tighten.templates.premises import Conditional


class Drafter:
    """A term outside its variable's index set drops out, which often saves a row's special cases.

    No index may have one of the ``taken`` names. Rows are multiplied out if their numbers must be ``whole``.
    """

    def __init__(
        self, paths: Paths, positions: Positions, index_sets: Sequence[IndexSet], taken: set[str], whole: bool
    ) -> None:
        self.paths, self.ranges, self.positions = paths, paths.ranges, positions
        self.index_sets, self.taken, self.whole = index_sets, taken, whole

    def families(self, rows: Iterable[Stated]) -> list[Family]:
        """Those of one constraint. Rows that branches had parted are joined again where they agree."""
        rows = list(dict.fromkeys(map(self._lettered, rows)))
        drafts = {row: self._family(row) for row in rows}
        while found := next(
            filter(None, (self._joined(*two, drafts) for two in permutations(rows, 2))), None
        ):
            one, other, both = found
            at = min(rows.index(one), rows.index(other))
            rows = [row for row in rows if row is not one and row is not other]
            rows.insert(at, both)
            drafts[both] = self._family(both)
        return list(dict.fromkeys(family for row in rows if (family := drafts[row])))

    def _joined(
        self, one: Stated, other: Stated, drafts: Mapping[Stated, Family | None]
    ) -> tuple[Stated, Stated, Stated] | None:
        """If the two differ in one condition, and the first also says what the second does: both in one."""
        if (scope := joined(one.scope, other.scope)) is None:
            return None
        moved, wanted = self._family(replace(one, scope=other.scope)), drafts[other]
        if not (moved and wanted and _are_alike(moved, wanted)):
            return None
        return one, other, replace(one, scope=scope)

    def _lettered(self, row: Stated) -> Stated:
        """The row with a letter for each running index and each index of a sum, and positions for labels."""
        running = self._letters(row.scope, set(), "ijkl")
        used = {letter.name for letter in running.values()}

        def lettered(part: Part) -> Part:
            part = replace(part, index=self.positions(part.variable, part.index))
            return substituted(part, self._letters(part.scope, used, "ijkl"))

        form = replace(row.relation.form, parts=tuple(map(lettered, row.relation.form.parts)))
        changes = (row.scope, replace(row.relation, form=form), tuple(map(lettered, row.given)))
        return Stated(row.constraint, *substituted(changes, running))

    def _letters(self, scope: Scope, used: set[str], spare: str) -> dict[Expr, Expr]:
        found: dict[Expr, Expr] = {}
        for span in spans_in(scope):
            own = self.paths.letter(span.index) or "_"
            wishes = chain([] if own.startswith("_") else [own], spare, (f"i{number}" for number in count(1)))
            busy = self.taken | used | {letter.name for letter in found.values()}
            found[span.index] = symbol(next(wish for wish in wishes if wish not in busy))
        return found

    def _family(self, row: Stated) -> Family | None:
        spans, conditions, swaps = self.ranges.tidy((), row.scope)
        context, form = (*spans, *conditions), substituted(row.relation.form, swaps)
        coefficients: dict[Term, Expr] = {}
        for term in (term for part in form.parts for term in self._terms(context, part)):
            key = replace(term, coefficient=sympy.S.One)
            coefficients[key] = coefficients.get(key, 0) + term.coefficient
        terms = [
            replace(term, coefficient=self.ranges.simplified((*context, *term.over), factor))
            for term, factor in coefficients.items()
            if factor != 0
        ]
        rhs = -self.ranges.simplified(context, form.constant)
        if self.whole:
            scale = sympy.lcm([_denominator(number) for number in (rhs, *(t.coefficient for t in terms))])
            terms = [replace(term, coefficient=_scaled(term.coefficient, scale)) for term in terms]
            rhs = _scaled(rhs, scale)
        family = Family(row.constraint, tuple(terms), row.relation.sense, rhs, spans, sympy.And(*conditions))
        if not terms or family.guard is sympy.false:
            return None
        given = (Term(part.variable, part.index, sympy.S.One) for part in substituted(row.given, swaps))
        return Conditional(**vars(family), given=tuple(given)) if row.given else family

    def _terms(self, context: Scope, part: Part) -> Iterator[Term]:
        """A sum under conditions, as sums over ranges."""
        spans, conditions, swaps = self.ranges.tidy(context, part.scope)
        index, coefficient = substituted((part.index, part.coefficient), swaps)
        exists = membership(self.index_sets, part.variable, index)
        if self.ranges.implies((*context, *spans, *conditions), ~exists):
            return
        conditions = tuple(
            one for one in conditions if not self.ranges.implies((*context, *spans, exists), one)
        )
        for condition in conditions:
            rest = Part(
                part.variable, index, coefficient, (*spans, *(c for c in conditions if c != condition))
            )
            if pieces := self._pieces(context, rest, condition):
                yield from (term for piece in pieces for term in self._terms(context, piece))
                return
        yield Term(part.variable, index, sympy.Mul(coefficient, *map(indicator, conditions)), spans)

    def _pieces(self, context: Scope, part: Part, condition: Expr) -> list[Part]:
        """Sums with plainer conditions that add up to the part's sum under this one, if there are such."""

        def under(*conditions: Expr) -> Part:
            return replace(part, scope=(*part.scope, *conditions))

        if not condition.has(*(span.index for span in spans_in(part.scope))):
            return []
        if isinstance(condition, sympy.Or):
            first, *others = sympy.ordered(condition.args)
            return [under(first), under(~first, sympy.Or(*others))]
        if not (isinstance(condition, sympy.Ne) and (condition.lhs - condition.rhs).is_polynomial()):
            return []
        # A sum that skips an index is the whole sum less that term, if the index is sure to be in its range.
        if self.ranges.tidy(context, under(~condition).scope).conditions:
            return [under(condition.lhs < condition.rhs), under(condition.lhs > condition.rhs)]
        return [part, replace(under(~condition), coefficient=-part.coefficient)]


def _are_alike(one: Family, other: Family) -> bool:
    def content(family: Family, sign: int) -> object:
        terms = {replace(term, coefficient=sympy.expand(sign * term.coefficient)) for term in family.terms}
        return terms, replace(family, terms=(), rhs=sympy.expand(sign * family.rhs))

    return any(content(one, 1) == content(other, sign) for sign in ((1, -1) if one.sense == "==" else (1,)))


def _denominator(number: Expr) -> Expr:
    return sympy.together(number).as_numer_denom()[1]


def _scaled(number: Expr, scale: Expr) -> Expr:
    return number if scale == 1 else sympy.cancel(number * scale)
