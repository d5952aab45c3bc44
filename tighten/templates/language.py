"""The parts of a family: its terms, ranges and guard, and the operators that build them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from math import lcm
from typing import Any, Literal

import sympy

from porta_like.errors import InputError
from tighten.milp.formulation import Sense
from tighten.templates.scalars import Expr as Expr
from tighten.templates.scalars import Span as Span
from tighten.templates.scalars import as_condition, as_expression, as_span
from tighten.templates.scalars import is_real as is_real
from tighten.templates.scalars import negated as negated
from tighten.templates.scalars import symbol as symbol
from tighten.templates.scalars import symbols as symbols
from tighten.templates.vectors import Entry, Label, Length, Ranked

Change = Callable[[Expr], Expr]


@dataclass(frozen=True)
class Term:
    """``coefficient * variable[index]``, summed over the spans, outermost first."""

    variable: str
    index: tuple[Expr | str, ...]
    coefficient: Expr
    over: tuple[Span, ...] = ()

    def mapped(self, change: Change) -> "Term":
        index = tuple(part if isinstance(part, str) else change(part) for part in self.index)
        return Term(self.variable, index, change(self.coefficient), _mapped(self.over, change))

    def times(self, factor: Expr) -> "Term":
        scaled = negated(self.coefficient) if factor == -1 else factor * self.coefficient
        return replace(self, coefficient=scaled)

    @property
    def free_symbols(self) -> set[Expr]:
        return _free(self.over, (self.coefficient, *self.index))


@dataclass(frozen=True)
class Piece:
    """Terms and a constant that a binder may put in a row ``when`` a condition holds.

    ``weight`` is what picking it adds to the count of a choice.
    """

    terms: tuple[Term, ...] = ()
    constant: Expr = sympy.S.Zero
    when: Expr = sympy.true
    weight: Expr = sympy.S.Zero

    def __post_init__(self) -> None:
        for name in ("constant", "when", "weight"):
            object.__setattr__(self, name, sympy.sympify(getattr(self, name), strict=True))

    def mapped(self, change: Change) -> "Piece":
        terms = tuple(term.mapped(change) for term in self.terms)
        return Piece(terms, change(self.constant), change(self.when), change(self.weight))

    def times(self, factor: Expr) -> "Piece":
        terms = tuple(term.times(factor) for term in self.terms)
        return replace(self, terms=terms, constant=factor * self.constant)

    @property
    def free_symbols(self) -> set[Expr]:
        own = _free((), (self.constant, self.when, self.weight))
        return own.union(*(term.free_symbols for term in self.terms))


@dataclass(frozen=True)
class Count:
    """What a choice's weights must add up to, or how long a chain must be. ``ODD`` and ``EVEN`` are counts.

    Parameters
    ----------
    relation
        How the count compares with the value: "==", "<=" or ">=".
    value
        A whole formula, which may name the family's running indices.
    modulus
        If positive, the count and the value must leave the same remainder. The relation is then "==".
    """

    relation: Literal["==", "<=", ">="]
    value: Expr
    modulus: int = 0

    def __post_init__(self) -> None:
        if self.relation not in ("==", "<=", ">="):
            raise InputError(f"a count is compared by ==, <= or >=, not {self.relation!r}")
        if type(self.modulus) is not int or self.modulus < 0 or (self.modulus and self.relation != "=="):
            raise InputError("a count's modulus is a positive integer, and goes with ==")
        object.__setattr__(self, "value", as_expression(self.value))

    def mapped(self, change: Change) -> "Count":
        return replace(self, value=change(self.value))


ODD, EVEN = Count("==", 1, 2), Count("==", 0, 2)


@dataclass(frozen=True)
class Choice:
    """Each index of the span picks one of the options."""

    span: Span
    options: tuple[Piece, ...]
    count: Count | None = None

    @property
    def pieces(self) -> tuple[Piece, ...]:
        return self.options

    @property
    def indices(self) -> tuple[Expr, ...]:
        return (self.span.index,)

    @property
    def free_symbols(self) -> set[Expr]:
        inside = [found for piece in self.options for found in piece.free_symbols]
        return _free([self.span], inside) | (self.count.value.free_symbols if self.count else set())

    def with_pieces(self, change: Callable[[Piece], Piece]) -> "Choice":
        return replace(self, options=tuple(map(change, self.options)))

    def mapped(self, change: Change) -> "Choice":
        options = tuple(piece.mapped(change) for piece in self.options)
        return Choice(Span(*map(change, self.span)), options, self.count and self.count.mapped(change))


@dataclass(frozen=True)
class Chain:
    """One or more indices of the span, in ascending order of ``key``, and in the span's order among ties.

    The span's index stands for a member, and in ``link`` the ``successor`` for the next. The pieces of
    ``each``, ``link`` and ``last`` take turns, by the member's place in the chain.
    """

    span: Span
    successor: Expr
    first: Piece = Piece()
    each: tuple[Piece, ...] = ()
    link: tuple[Piece, ...] = ()
    last: tuple[Piece, ...] = ()
    key: Expr | None = None
    count: Count | None = None

    @property
    def pieces(self) -> tuple[Piece, ...]:
        return (self.first, *self.each, *self.link, *self.last)

    @property
    def indices(self) -> tuple[Expr, ...]:
        return self.span.index, self.successor

    @property
    def turns(self) -> int:
        """After so many members, all the pieces come round again."""
        return lcm(*(len(role) or 1 for role in (self.each, self.link, self.last)))

    @property
    def free_symbols(self) -> set[Expr]:
        inside = [found for piece in (self.first, *self.each, *self.last) for found in piece.free_symbols]
        inside += [found for piece in self.link for found in piece.free_symbols - {self.successor}]
        inside += [] if self.key is None else [self.key]
        return _free([self.span], inside) | (self.count.value.free_symbols if self.count else set())

    def with_pieces(self, change: Callable[[Piece], Piece]) -> "Chain":
        each, link, last = (tuple(map(change, part)) for part in (self.each, self.link, self.last))
        return replace(self, first=change(self.first), each=each, link=link, last=last)

    def mapped(self, change: Change) -> "Chain":
        return replace(
            self.with_pieces(lambda piece: piece.mapped(change)),
            span=Span(*map(change, self.span)),
            successor=change(self.successor),
            key=None if self.key is None else change(self.key),
            count=self.count and self.count.mapped(change),
        )


Binder = Choice | Chain


class Linear:
    """A sum of terms, binders and a constant. Compare two with ``<=``, ``>=`` or ``==`` to state a row."""

    def __init__(
        self, terms: Sequence[Term] = (), constant: Expr = sympy.S.Zero, binders: Sequence[Binder] = ()
    ) -> None:
        self.terms, self.constant, self.binders = tuple(terms), constant, tuple(binders)

    def __add__(self, other: Any) -> "Linear":
        if isinstance(other, Linear):
            constant = self.constant + other.constant
            return Linear(self.terms + other.terms, constant, self.binders + other.binders)
        return Linear(self.terms, self.constant + as_expression(other), self.binders)

    def __mul__(self, other: Any) -> "Linear":
        if isinstance(other, Linear):
            raise InputError("a row must be linear, but two variables are multiplied")
        factor = as_expression(other)
        for binder in self.binders:
            for index in factor.free_symbols & set(binder.indices):
                raise InputError(f"{index} belongs to a choice or chain, so it cannot multiply one")
        binders = [binder.with_pieces(lambda piece: piece.times(factor)) for binder in self.binders]
        return Linear([term.times(factor) for term in self.terms], factor * self.constant, binders)

    __radd__, __rmul__ = __add__, __mul__

    def __truediv__(self, other: Any) -> "Linear":
        return self * (1 / as_expression(other))

    def __neg__(self) -> "Linear":
        return self * -1

    def __sub__(self, other: Any) -> "Linear":
        return self + -other

    def __rsub__(self, other: Any) -> "Linear":
        return -self + other

    def __le__(self, other: Any) -> "Comparison":
        return Comparison(self - other, "<=")

    def __ge__(self, other: Any) -> "Comparison":
        return Comparison(-self + other, "<=")

    def __eq__(self, other: Any) -> "Comparison":  # type: ignore[override]
        return Comparison(self - other, "==")

    __hash__ = None  # type: ignore[assignment]


class Var(Linear):
    """A model's variable. Use it as it is if it is a scalar, and index it otherwise.

    Parameters
    ----------
    name
        Its name in the model. In nested blocks that is the dotted path, and the blocks' indices come first.

    Examples
    --------
    >>> on, t = Var("on"), symbols("t")
    >>> print(Family.of("stays", on[t - 1] <= on[t], over=[(t, 1, 5)]))
    on[t - 1] <= on[t]  for t = 1 .. 5
    """

    def __init__(self, name: str) -> None:
        super().__init__([Term(name, (), sympy.S.One)])
        self.name = name

    def __getitem__(self, index: Any) -> Linear:
        parts = index if isinstance(index, tuple) else (index,)
        entries = tuple(part if isinstance(part, str) else as_expression(part) for part in parts)
        return Linear([Term(self.name, entries, sympy.S.One)])

    __iter__ = None


@dataclass(frozen=True)
class Comparison:
    """``difference sense 0``."""

    difference: Linear
    sense: Sense

    def __bool__(self) -> bool:
        raise InputError("a row has one comparison; write a chain such as a <= x <= b as two families")


def total(summand: Linear, *spans: Sequence[Any]) -> Linear:
    """A sum of terms over one or more ranges.

    Parameters
    ----------
    summand
        Terms with variables, and no constant.
    *spans
        Each is ``(index, first, last)`` or ``(index, first, last, step)``, with both ends included. The
        outermost comes first.

    Returns
    -------
    Linear
        A side of a row, to be added to others, scaled and compared.

    Raises
    ------
    InputError
        If the summand has a constant, a choice or a chain, or a range is malformed.

    Examples
    --------
    >>> x, (i, n) = Var("x"), symbols("i n")
    >>> print(Family.of("one", total(x[i], (i, 1, n)) == 1))
    sum(x[i] for i = 1 .. n) == 1
    """
    if not isinstance(summand, Linear) or summand.constant != 0:
        raise InputError(
            "every term inside total() needs a variable; write a sum of constants in closed form"
        )
    if summand.binders:
        raise InputError("a choice or chain cannot stand inside total()")
    over = tuple(map(as_span, spans))
    return Linear([replace(term, over=over + term.over) for term in summand.terms])


@dataclass(frozen=True)
class Family:
    """The rows ``sum(terms) sense rhs``, one for each value of the running indices where ``guard`` holds.

    Make one with ``Family.of``.

    Attributes
    ----------
    name
        What reports and modules call it.
    terms
        The left side.
    sense
        "<=" or "==".
    rhs
        The right side, a formula without variables.
    over
        The ranges of the running indices, outermost first.
    guard
        A condition on the parameters, which may also name the running indices.
    binders
        Choices and chains. With any, it is a family over subsets: the left side also has one way through
        each binder, and every way is a row.
    """

    name: str
    terms: tuple[Term, ...]
    sense: Sense
    rhs: Expr
    over: tuple[Span, ...] = ()
    guard: Expr = sympy.true
    binders: tuple[Binder, ...] = ()

    @classmethod
    def of(
        cls, name: str, row: Comparison, over: Sequence[Sequence[Any]] = (), guard: Any = sympy.true
    ) -> "Family":
        """A family from a comparison.

        Parameters
        ----------
        name
            What reports and modules call it.
        row
            Two sides compared by ``<=``, ``>=`` or ``==``. Fractions in it are multiplied out.
        over
            The running indices, each as ``(index, first, last)`` or ``(index, first, last, step)``.
        guard
            Where the rows hold. Join conditions with ``&`` and ``|``, and write ``Eq`` and ``Ne`` for ``==``
            and ``!=``.

        Raises
        ------
        InputError
            If the row compares no variables, divides by an integer parameter, or is an equation over subsets.
        """
        if not isinstance(row, Comparison):
            raise InputError(f"family {name!r}: the row must compare variables with <=, >= or ==")
        guard = as_condition(guard, f"family {name!r}: the guard")
        difference = row.difference
        if difference.binders and row.sense == "==":
            raise InputError(f"family {name!r}: a family over subsets is an inequality")
        pieces = [piece for binder in difference.binders for piece in binder.pieces]
        parts: list[Linear | Piece] = [difference, *pieces]
        numbers = [part.constant for part in parts]
        numbers += [term.coefficient for part in parts for term in part.terms]
        denominators = [sympy.together(number).as_numer_denom()[1] for number in numbers]
        symbolic = [denominator for denominator in denominators if not denominator.is_Integer]
        if not all(any(map(is_real, denominator.free_symbols)) for denominator in symbolic):
            raise InputError(
                f"family {name!r}: an integer parameter is a divisor; multiply it out, use floor, "
                "or declare it with symbols(..., real=True)"
            )
        if (scale := lcm(*(int(number) for number in denominators if number.is_Integer))) > 1:
            difference = difference * scale
        inner = {index for binder in difference.binders for index in binder.indices}
        inner |= {span.index for part in parts for term in part.terms for span in term.over}
        # A divisor that varies within a row is its author's to keep from 0, with for_all.
        guard = sympy.And(guard, *(sympy.Ne(one, 0) for one in symbolic if not one.free_symbols & inner))
        spans = tuple(map(as_span, over))
        return cls(name, difference.terms, row.sense, -difference.constant, spans, guard, difference.binders)

    @property
    def pieces(self) -> tuple[Piece, ...]:
        return tuple(piece for binder in self.binders for piece in binder.pieces)

    @property
    def all_terms(self) -> tuple[Term, ...]:
        """The terms, with those in the binders."""
        return (*self.terms, *(term for piece in self.pieces for term in piece.terms))

    @property
    def variables(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(term.variable for term in self.all_terms))

    @property
    def parameters(self) -> frozenset[str]:
        """The names of the symbols that no range binds."""
        parts: list[Term | Binder] = [*self.terms, *self.binders]
        inside = [self.rhs, self.guard, *(found for part in parts for found in part.free_symbols)]
        return frozenset(found.name for found in _free(self.over, inside))

    @property
    def reals(self) -> frozenset[str]:
        """The parameters that were declared real."""
        return frozenset(one.name for one in self.formulas().free_symbols if is_real(one))

    @property
    def labels(self) -> frozenset[str]:
        """The parameters that are lists of labels."""
        return frozenset(found.args[0].name for found in self.formulas().atoms(Label))

    @property
    def vectors(self) -> frozenset[str]:
        """The parameters that are vectors of numbers."""
        uses = self.formulas().atoms(Entry, Length, Ranked)
        return frozenset(found.args[0].name for found in uses) - self.labels

    def mapped(self, change: Change) -> "Family":
        """The family with a function applied to each of its expressions."""
        return Family(
            self.name,
            tuple(term.mapped(change) for term in self.terms),
            self.sense,
            change(self.rhs),
            _mapped(self.over, change),
            change(self.guard),
            tuple(binder.mapped(change) for binder in self.binders),
        )

    def expressions(self) -> Iterator[Expr]:
        """Every expression in the family, apart from its conditions."""
        yield self.rhs
        for span in self.spans():
            yield from span
        for term in self.all_terms:
            yield from (part for part in (term.coefficient, *term.index) if not isinstance(part, str))
        for piece in self.pieces:
            yield from (piece.constant, piece.weight)
        for binder in self.binders:
            if binder.count:
                yield binder.count.value
            if isinstance(binder, Chain) and binder.key is not None:
                yield binder.key

    def formulas(self) -> Expr:
        """All its expressions and conditions in one tuple, to be searched."""
        return sympy.Tuple(self.guard, *self.expressions(), *(piece.when for piece in self.pieces))

    def spans(self) -> Iterator[Span]:
        yield from self.over
        for term in self.all_terms:
            yield from term.over
        yield from (binder.span for binder in self.binders)

    def __str__(self) -> str:
        from tighten.templates.notation import family_text

        return family_text(self)

    def _repr_latex_(self) -> str:
        from tighten.templates.notation import family_latex

        return f"$${family_latex(self)}$$"


@dataclass(frozen=True)
class IndexSet:
    """The indices of a variable: a box of spans and fixed labels, cut down by a condition.

    Where ``exact`` is false no formula was found, and the set is only known to hold the real one.
    ``labels`` names, for each axis, the list of labels whose positions it counts, if any.
    """

    variable: str
    axes: tuple[Span | str, ...]
    condition: Expr = sympy.true
    exact: bool = True
    labels: tuple[str | None, ...] = ()


def _free(spans: Sequence[Span], inside: Sequence[Expr | str]) -> set[Expr]:
    free = {found for part in inside if not isinstance(part, str) for found in part.free_symbols}
    for span in reversed(spans):
        free = free - {span.index} | span.first.free_symbols | span.last.free_symbols | span.step.free_symbols
    return free


def _mapped(spans: Sequence[Span], change: Change) -> tuple[Span, ...]:
    return tuple(Span(*map(change, span)) for span in spans)
