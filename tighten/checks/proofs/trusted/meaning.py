"""What a family says, as a formula. A variable is an unknown function of its indices, and 0 where absent."""

import operator
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache, reduce
from typing import Any

import sympy

from tighten.checks.proofs.trusted.chains import AnyChain
from tighten.checks.proofs.trusted.symbols import Point, Scope, Symbols, between
from tighten.checks.proofs.trusted.terms import (
    ONE,
    ZERO,
    Atom,
    Formula,
    Term,
    at_most,
    choose,
    equal,
    every,
    implies,
    less,
    negation,
    some,
    total,
)
from tighten.milp.parameters import Value
from tighten.templates import language, vectors
from tighten.templates.language import Chain, Choice, Count, Expr, Family, IndexSet, Span
from tighten.templates.premises import Conditional, Premises

_RELATIONS: dict[str, Callable[[Term, Term], Formula]] = {
    "<=": at_most,
    "<": less,
    ">=": lambda a, b: at_most(b, a),
    ">": lambda a, b: less(b, a),
    "==": equal,
    "!=": lambda a, b: negation(equal(a, b)),
}


_MOST_TURNS = 3
"""A chain is known by two members more than it has turns, and each subset of those is a shorter chain."""


class UnsupportedError(Exception):
    """A family uses something that has no meaning here, so nothing can be proved of it or from it."""


@dataclass(frozen=True)
class Setting:
    """What a proof is about. It is for all values of the parameters that are not ``fixed``."""

    parameters: tuple[str, ...]
    reals: frozenset[str]
    index_sets: tuple[IndexSet, ...]
    premises: Premises
    shapes: Mapping[str, vectors.Shape] = field(default_factory=dict)
    fixed: Mapping[str, Value] = field(default_factory=dict)


class Meaning:
    """Translates families, numbers and conditions into terms and formulas.

    ``functions`` maps each SMT function to its variable and labels. ``relies_on`` maps a symbol to the
    variables that it takes to be binary or integer, so that a proof can list those domains among its
    premises.
    """

    def __init__(self, setting: Setting) -> None:
        self.setting, self.symbols = setting, Symbols()
        self.functions: dict[str, tuple[str, tuple[str | None, ...]]] = {}
        self.relies_on: dict[str, set[str]] = {}
        self.parameters = {
            name: Term.of(setting.fixed[name])
            if name in setting.fixed
            else self.symbols.constant("p", name, name not in setting.reals)
            for name in setting.parameters
            if name not in setting.shapes
        }

    def scope(self, spans: Sequence[Span], values: Sequence[Term], outer: Scope | None = None) -> Scope:
        bound = {span.index.name: value for span, value in zip(spans, values, strict=True)}
        if len(bound) < len(spans) or bound.keys() & (outer or self.parameters).keys():
            raise UnsupportedError("an index is bound twice")
        if not _is_nested(tuple(spans)):
            raise UnsupportedError("a range names its own index or a later one, so it may be infinite")
        if not all(value.whole for value in values):
            raise UnsupportedError("an index is not whole")
        return {**(outer or self.parameters), **bound}

    def applies(self, family: Family, scope: Scope) -> Formula:
        """Whether the family has a row at these running indices."""
        ways = (self._is_way(binder, place, scope) for place, binder in enumerate(family.binders))
        key = family.guard, *(scope.get(name) for name in _names(family.guard))
        guard = self.symbols.once(key, lambda: self.condition(family.guard, scope))
        return every(guard, *(self.runs(span, scope) for span in family.over), *ways)

    def has_terms(self, family: Family, scope: Scope) -> Formula:
        """False only where all its terms drop out, so that a module gives no row."""
        if family.binders or any(term.over for term in family.terms):
            return True
        return some(*(self._exists(term.variable, self._index(term, scope)) for term in family.terms))

    def holds(self, family: Family, scope: Scope) -> Formula:
        """A conditional row also holds where one of its given entries is 0."""
        given = family.given if isinstance(family, Conditional) else ()
        relation = _RELATIONS[family.sense](self.left(family, scope), self.number(family.rhs, scope))
        return some(relation, *(equal(self.term(entry, scope), ZERO) for entry in given))

    def left(self, family: Family, scope: Scope) -> Term:
        chosen = (self.chosen(binder, place, scope) for place, binder in enumerate(family.binders))
        return total(self.term(term, scope) for term in family.terms) + total(chosen)

    def shorter_rows_hold(self, family: Family, scope: Scope) -> Formula:
        """Whether the row holds with each shorter chain that is known, in the place of one of its own."""
        excess, found = self.left(family, scope) - self.number(family.rhs, scope), []
        for place, binder in enumerate(family.binders):
            if isinstance(binder, Chain):
                own = self.chain(binder, place, scope)
                others = excess - own.value()
                found += [
                    implies(exists, _RELATIONS[family.sense](others + value, ZERO))
                    for exists, value in own.shorter()
                ]
        return every(*found)

    def chain(self, binder: Chain, place: int, scope: Scope) -> AnyChain:
        """Each row has a chain of its own, since what is unknown of it depends on the running indices."""
        if binder.turns > _MOST_TURNS:
            raise UnsupportedError(f"no rule covers a chain of more than {_MOST_TURNS} turns")
        return self.symbols.once((binder, place, *scope.items()), lambda: AnyChain(self, binder, scope))

    def piece(self, piece: language.Piece, scope: Scope) -> Term:
        return total(self.term(term, scope) for term in piece.terms) + self.number(piece.constant, scope)

    def counts(self, count: Count | None, number: Term, scope: Scope) -> Formula:
        """Whether a number of picks or of members is as the count says."""
        if count is None:
            return True
        gap = number - self.number(count.value, scope)
        gap = self.symbols.remainder(gap, Term.of(count.modulus)) if count.modulus else gap
        return _RELATIONS[count.relation](gap, ZERO)

    def _picked(self, binder: Choice, place: int, at: Term) -> list[Formula]:
        """For each option, whether it is the one picked. The picks are one more unknown function."""
        function = self.symbols.once(("pick", place), lambda: self.symbols.fresh("c", "pick", "Int", 1))
        pick = Term.of(Atom(function, "Int", (at,)))
        later = [less(Term.of(option), pick) for option in range(len(binder.options) - 1)]
        return [
            every(one, negation(other)) for one, other in zip([True, *later], [*later, False], strict=True)
        ]

    def _over_picks(
        self, binder: Choice, place: int, scope: Scope, value: Callable[[Any, Scope], Term]
    ) -> Term:
        def summand(point: Point) -> Term:
            inner = self.scope([binder.span], point, scope)
            pairs = zip(self._picked(binder, place, point[0]), binder.options, strict=True)
            return choose(
                self.runs(binder.span, inner), total(choose(one, value(p, inner)) for one, p in pairs)
            )

        return self.symbols.sum(1, summand)

    def chosen(self, binder: Choice | Chain, place: int, scope: Scope) -> Term:
        """What the picks of a choice, or the members of a chain, add to the row."""
        if isinstance(binder, Chain):
            return self.chain(binder, place, scope).value()
        found = self._over_picks(_choice(binder), place, scope, self.piece)
        variables = {term.variable for piece in binder.pieces for term in piece.terms}
        self.relies_on[found.text] = variables & self.setting.premises.domains.keys()
        return found

    def _is_way(self, given: Choice | Chain, place: int, scope: Scope) -> Formula:
        """Whether each pick is allowed, and their count is right."""
        if isinstance(given, Chain):
            return self.chain(given, place, scope).exists()
        binder = _choice(given)

        def allowed(at: Term) -> Formula:
            inner = self.scope([binder.span], [at], scope)
            pairs = zip(self._picked(binder, place, at), binder.options, strict=True)
            each = every(*(implies(one, self.condition(piece.when, inner)) for one, piece in pairs))
            return implies(self.runs(binder.span, inner), each)

        if binder.count is None:
            return self.symbols.for_all(allowed)
        count = self._over_picks(binder, place, scope, lambda piece, inner: self.number(piece.weight, inner))
        return every(self.symbols.for_all(allowed), self.counts(binder.count, count, scope))

    def runs(self, span: Span, scope: Scope) -> Formula:
        """Whether the span's index, at its value in the scope, is one that the span reaches."""
        at, first, last, step = (self.whole(part, scope) for part in span)
        if step == ONE:
            return between(first, at, last)
        ordered = some(
            every(less(ZERO, step), between(first, at, last)),
            every(less(step, ZERO), between(last, at, first)),
        )
        return every(ordered, equal(self.symbols.remainder(at, step), self.symbols.remainder(first, step)))

    def term(self, term: language.Term, scope: Scope) -> Term:
        if not term.over:
            return self._times(self.number(term.coefficient, scope), term, scope)
        indices = [span.index for span in term.over]
        outside, inside = split_coefficient(term.coefficient, tuple(indices))
        axes = axes_of(term)
        places = places_of(tuple(axes), tuple(indices))

        def summand(point: Point) -> Term:
            """Where it can be, the sum is over the variable's own indices, so that two can be compared."""
            values, pinned = list(point), []
            if places:
                values = [(point[axis] - self.whole(rest, scope)) * sign for axis, sign, rest in places]
                others = (axis for axis in range(len(axes)) if axis not in (place[0] for place in places))
                inner = self.scope(term.over, values, scope)
                pinned = [equal(point[axis], self.whole(axes[axis], inner)) for axis in others]
            inner = self.scope(term.over, values, scope)
            counted = every(*pinned, *(self.runs(span, inner) for span in term.over))
            return choose(counted, self._times(self.number(inside, inner), term, inner))

        value = self.symbols.sum(len(axes) if places else len(indices), summand)
        if value.whole and term.variable in self.setting.premises.domains:
            self.relies_on.setdefault(value.text, set()).add(term.variable)
        return self.number(outside, scope) * value

    def _index(self, term: language.Term, scope: Scope) -> tuple[Term | str, ...]:
        """A label stands for its position, provided that the variable is never named in another way."""
        used = [part.args[0].name if isinstance(part, vectors.Label) else None for part in term.index]
        declared = [part.labels for part in self.setting.index_sets if part.variable == term.variable]
        if any(map(any, (used, *declared))) and set(declared) != {tuple(used)}:
            raise UnsupportedError(f"{term.variable} is not indexed by its lists of labels")
        return tuple(
            part if isinstance(part, str) else self.whole(position(part), scope) for part in term.index
        )

    def _times(self, coefficient: Term, term: language.Term, scope: Scope) -> Term:
        return self.entry(term.variable, self._index(term, scope), coefficient)

    def function(self, variable: str, index: Sequence[Any]) -> str:
        """The name of the function that has the variable's entries with the labels of this index."""
        labels = tuple(part if isinstance(part, str) else None for part in index)

        def make() -> str:
            word = "_".join([variable, *filter(None, labels)])
            name = self.symbols.fresh("x", word, self._sort(variable), labels.count(None))
            self.functions[name] = variable, labels
            self.relies_on[name] = {variable} & self.setting.premises.domains.keys()
            return name

        return self.symbols.once(("variable", variable, labels), make)

    def _sort(self, variable: str) -> str:
        return {"binary": "Bool", "integer": "Int", None: "Real"}[self.setting.premises.domains.get(variable)]

    def entry(self, variable: str, index: Sequence[Term | str], coefficient: Term = ONE) -> Term:
        """``coefficient * variable[index]``."""
        numbers = tuple(part for part in index if not isinstance(part, str))
        value = Atom(self.function(variable, index), self._sort(variable), numbers)
        if value.sort == "Bool":
            return choose(every(self._exists(variable, index), value), coefficient)
        return coefficient * choose(self._exists(variable, index), Term.of(value))

    def _exists(self, variable: str, index: Sequence[Term | str]) -> Formula:
        def has(part: IndexSet) -> Formula:
            pairs = list(zip(part.axes, index, strict=False))
            spans = [(axis, at) for axis, at in pairs if isinstance(axis, Span) and isinstance(at, Term)]
            labels = sum(isinstance(axis, str) and axis == at for axis, at in pairs)
            if not len(spans) + labels == len(part.axes) == len(index):
                return False
            scope = self.scope([axis for axis, _ in spans], [at for _, at in spans])
            ends = (between(self.whole(a.first, scope), at, self.whole(a.last, scope)) for a, at in spans)
            return every(*ends, self.condition(part.condition, scope))

        parts = [part for part in self.setting.index_sets if part.variable == variable]
        return self.symbols.once(("exists", variable, *index), lambda: not parts or some(*map(has, parts)))

    def whole(self, e: Expr, scope: Scope) -> Term:
        key = e, *(scope.get(name) for name in _names(e))
        if not (found := self.symbols.once(key, lambda: self.number(e, scope))).whole:
            raise UnsupportedError(f"{e} is not whole")
        return found

    def number(self, e: Expr, scope: Scope) -> Term:
        if e.is_Symbol and e.name in scope:
            return scope[e.name]
        if e.is_Rational:
            return Term.of(e.p if e.q == 1 else Fraction(e.p, e.q))
        if isinstance(e, vectors.Entry):
            return self.datum(e.args[0].name, self.whole(e.args[1], scope))
        if isinstance(e, vectors.Over):
            return self._over(e, scope)
        if isinstance(e, sympy.floor | sympy.ceiling):
            top, bottom = (self.number(part, scope) for part in _ratio(e.args[0]))
            sign = 1 if isinstance(e, sympy.floor) else -1
            return self.symbols.floor(top * sign, bottom) * sign
        if not (
            e.is_Add or e.is_Mul or e.is_Pow or isinstance(e, sympy.Mod | sympy.Min | sympy.Max | sympy.Abs)
        ):
            raise UnsupportedError(f"no rule covers {e}")
        parts = [self.number(part, scope) for part in e.args]
        if e.is_Add or e.is_Mul:
            return reduce(operator.add if e.is_Add else operator.mul, parts)
        if e.is_Pow:
            if not e.exp.is_Integer:
                raise UnsupportedError(f"no rule covers {e}")
            base = parts[0] if e.exp > 0 else self.symbols.reciprocal(parts[0])
            return reduce(operator.mul, [base] * abs(int(e.exp)), ONE)
        if isinstance(e, sympy.Mod):
            return self.symbols.modulo(*parts)
        if isinstance(e, sympy.Min):
            return reduce(lambda a, b: choose(at_most(a, b), a, b), parts)
        parts += [parts[0] * -1] * isinstance(e, sympy.Abs)
        return reduce(lambda a, b: choose(at_most(a, b), b, a), parts)

    def datum(self, name: str, at: Term) -> Term:
        """An entry of a vector, which is an unknown function, and 0 outside its indices."""
        if (shape := self.setting.shapes.get(name)) is None:
            raise UnsupportedError(f"the indices of {name} are not known")
        sort = "Real" if name in self.setting.reals else "Int"
        function = self.symbols.once(("vector", name), lambda: self.symbols.fresh("d", name, sort, 1))
        first, last = (self.whole(end, self.parameters) for end in (shape.first, shape.last))
        return choose(between(first, at, last), Term.of(Atom(function, sort, (at,))))

    def _over(self, e: Expr, scope: Scope) -> Term:
        """A sum, a minimum or a maximum over a range."""
        first, last = self.whole(e.first, scope), self.whole(e.last, scope)

        def body(at: Term) -> Term:
            return self.number(e.body, {**scope, e.index.name: at})

        if isinstance(e, vectors.SumOver):
            return self.symbols.sum(1, lambda point: choose(between(first, point[0], last), body(point[0])))
        sign = {vectors.MaxOver: 1, vectors.MinOver: -1}[type(e)]
        return self.symbols.greatest(first, last, lambda at: body(at) * sign) * sign

    def condition(self, e: Expr, scope: Scope) -> Formula:
        if e is sympy.true or e is sympy.false:
            return bool(e)
        if e.is_Relational:
            return _RELATIONS[e.rel_op](self.number(e.lhs, scope), self.number(e.rhs, scope))
        if isinstance(e, sympy.And | sympy.Or):
            return (every if isinstance(e, sympy.And) else some)(*(self.condition(a, scope) for a in e.args))
        if isinstance(e, vectors.ForAll):
            first, last = self.whole(e.first, scope), self.whole(e.last, scope)
            return self.symbols.for_all(
                lambda at: implies(
                    between(first, at, last), self.condition(e.body, {**scope, e.index.name: at})
                )
            )
        if isinstance(e, sympy.Not):
            return negation(self.condition(e.args[0], scope))
        raise UnsupportedError(f"no rule covers {e}")


def position(part: Expr) -> Expr:
    return part.args[1] if isinstance(part, vectors.Label) else part


def axes_of(term: language.Term) -> list[Expr]:
    """Its indices that are numbers, or positions in a list of labels."""
    return [position(part) for part in term.index if not isinstance(part, str)]


def _choice(binder: Choice) -> Choice:
    if not binder.options:
        raise UnsupportedError("a choice has no options")
    return binder


@cache
def _is_nested(spans: tuple[Span, ...]) -> bool:
    return not any(
        sympy.Tuple(*span[1:]).has(later.index) for at, span in enumerate(spans) for later in spans[at:]
    )


@cache
def _names(e: Expr) -> list[str]:
    return sorted(one.name for one in e.free_symbols)


@cache
def _ratio(e: Expr) -> tuple[Expr, Expr]:
    return sympy.together(e).as_numer_denom()


@cache
def split_coefficient(coefficient: Expr, indices: tuple[Expr, ...]) -> tuple[Expr, Expr]:
    """The factor that is the same throughout a sum, and the rest."""
    parts = sympy.Mul.make_args(coefficient)
    outside = [part for part in parts if not part.free_symbols & set(indices)]
    return sympy.Mul(*outside), sympy.Mul(*(part for part in parts if part.free_symbols & set(indices)))


@cache
def places_of(axes: tuple[Expr, ...], indices: tuple[Expr, ...]) -> list[tuple[int, int, Any]]:
    """For each index of a sum, an axis that is ``sign * index + rest``. Nothing, unless all have one."""
    places = []
    for index in indices:
        options = ((axis, sign, part - sign * index) for axis, part in enumerate(axes) for sign in (1, -1))
        places += [place for place in options if not place[2].free_symbols & set(indices)][:1]
    return places if len(places) == len(indices) else []
