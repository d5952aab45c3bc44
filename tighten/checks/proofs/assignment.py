"""A solution that Z3 found, as exact values of any term or formula."""

from collections.abc import Mapping
from copy import copy
from fractions import Fraction
from math import floor, prod
from typing import Any

from tighten.checks.proofs.trusted.symbols import Symbols
from tighten.checks.proofs.trusted.terms import Atom, Formula, Monomial, Term, times

_DIGITS = 30
"""Of an irrational value."""


class Assignment:
    """What the solver was not told of is 0, or false, unless it is a quotient."""

    def __init__(self, model: Any, symbols: Symbols) -> None:
        self._model, self._symbols = model, symbols
        self._declared = {one.name(): one for one in model.decls()}
        self._values: dict[str, Any] = {}
        self._entries: dict[tuple[str, tuple[int, ...]], Any] = {}

    def __call__(self, node: Term | Formula) -> Any:
        if isinstance(node, bool):
            return node
        if (found := self._values.get(node.text)) is None:
            found = self._values[node.text] = self._sum(node) if isinstance(node, Term) else self._value(node)
        return found

    def _sum(self, term: Term) -> Any:
        return sum(a * self._product(monomial) if monomial else a for monomial, a in term.parts.items())

    def _product(self, monomial: Monomial) -> Any:
        """What the solver says that it is, which need not be right while it does not multiply."""
        if len(monomial) == 1:
            return self(monomial[0])
        factors, name = tuple(map(self, monomial)), times(monomial)
        return self.entry(name, factors) if name in self._declared else prod(factors)

    def supposing(self, constants: Mapping[str, Any]) -> "Assignment":
        """The same, but for the values of some constants."""
        if not constants:
            return self
        other = copy(self)
        other._values = dict(constants)
        return other

    def at(self, point: tuple[Term, ...]) -> tuple[int, ...]:
        return tuple(map(self, point))

    def _value(self, atom: Atom) -> Any:
        head, arguments = atom.head, atom.arguments
        if head in ("<=", "="):
            return self(arguments[0]) <= 0 if head == "<=" else self(arguments[0]) == 0
        if head in ("and", "or"):
            return (all if head == "and" else any)(map(self, arguments))
        if head in ("not", "ite"):
            return (
                not self(arguments[0]) if head == "not" else self(arguments[1 if self(arguments[0]) else 2])
            )
        if head not in self._declared and head in self._symbols.quotients:
            top, bottom = map(self, self._symbols.quotients[head])
            return floor(Fraction(top) / bottom) if bottom else 0
        return self.entry(head, self.at(arguments))

    def entry(self, function: str, index: tuple[int, ...]) -> Any:
        if (function, index) not in self._entries:
            self._entries[function, index] = self._asked(function, index) if function in self._declared else 0
        return self._entries[function, index]

    def _asked(self, function: str, index: tuple[int, ...]) -> Any:
        import z3

        declared = self._declared[function]
        arguments = (declared.domain(at).cast(str(number)) for at, number in enumerate(index))
        value = self._model.eval(declared(*arguments), model_completion=True)
        if isinstance(value, z3.BoolRef):
            return z3.is_true(value)
        if isinstance(value, z3.IntNumRef):
            return value.as_long()
        if isinstance(value, z3.AlgebraicNumRef):
            value = value.approx(_DIGITS)
        return Fraction(value.as_string()) if isinstance(value, z3.RatNumRef) else 0
