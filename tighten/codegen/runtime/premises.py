"""Looking in the caller's model for the rows, bounds and domains that the families rest on."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import chain
from typing import Any

from tighten.codegen.runtime.constraints import _REMEMBERED, _collect, _Constraints, _constraints_of
from tighten.codegen.runtime.finding import _finder, _Missing
from tighten.codegen.runtime.implication import _MOST_SLACK, _follows, _within_bounds
from tighten.codegen.runtime.module import _Module
from tighten.codegen.runtime.rows import _HELPER, Index, Row, Rows, _warn

_SLACK = 1e-12
"""The share by which a number of the model may miss a premise's, since both were rounded to floats."""


_SHARED: dict[tuple[Any, ...], tuple[list[Row], int]] = {}
"""Listings of premises, each with its non-zeros."""

_SHARED_NONZEROS = 200_000


def _shared(premise: Callable[..., Rows], *places: int) -> Callable[..., list[Row]]:
    """A premise that needs only the integer parameters at these places, so that many blocks have its rows."""

    def rows(*values: Any) -> list[Row]:
        if (known := _SHARED.get(key := (premise, *(values[at] for at in places)))) is not None:
            return known[0]
        found = list(premise(*values))
        _SHARED[key] = found, sum(len(row.terms) + 1 for row in found)
        if sum(size for _, size in _SHARED.values()) > _SHARED_NONZEROS:
            _SHARED.clear()
        return found

    return rows


def _verify(
    module: _Module,
    families: Iterable[str],
    parameters: Mapping[str, Any],
    places: Any,
    switch: Any,
    strict: bool,
) -> None:
    """Warn of the first premise of these families that the model lacks, or raise if ``strict``."""
    families = list(families)
    if unknown := [family for family in families if family not in module.needs]:
        if strict:
            raise ValueError(f"this module has no premises to verify {unknown[0]} by; run its fit again")
        families = [family for family in families if family in module.needs]
    values = module.values(parameters)
    needed = [name for name in module.premises if any(name in module.needs[family] for family in families)]

    def complaint() -> str | None:
        verifier = _Verifier(places, switch)
        if lacking := verifier.lacking(module, needed, values):
            resting = ", ".join(family for family in families if lacking[0] in module.needs[family])
            return f"the model lacks the premise {lacking[0]!r} of {resting}: {lacking[1]}"
        entry = verifier.left_on()
        return entry and f"no constraint makes the block's variables 0 when the switch is off: see {entry}"

    message = complaint() if families else None
    if message and strict and _REMEMBERED:
        # A constraint may have been given other variables since it was last read.
        _REMEMBERED.clear()
        message = complaint()
    if message and strict:
        raise ValueError(message)
    if message:
        _warn(f"{message}. The rows may cut off solutions. If they cannot, pass verify=False")


class _Verifier:
    """The model is taken as it stands, with a fixed variable at its value and the switch in ``position``."""

    def __init__(self, places: Any, switch: Any) -> None:
        self.places, self.switch, self.position = places, switch, 1
        self.variables: dict[int, Any] = {}
        self.forms: dict[tuple[str, Index], tuple[dict[int, Any], Any]] = {}
        self.plain: dict[tuple[str, Index], int] = {}
        self.finders: dict[str, Callable[[Index], Any]] = {}
        self.scopes = [scope := places.block]
        while (scope := scope.parent_block()) is not None:
            self.scopes += [scope] * (scope.ctype.__name__ == "Disjunct" or scope.parent_block() is None)
        self.sources: list[tuple[_Constraints, Any]] = []
        self.literal: dict[Any, Any] = {}
        self.remembered = False

    def _read_more(self) -> bool:
        """Take in more, if there is any: the block and then what is around it, each as last read and anew."""
        if self.remembered:
            self.remembered = False
        elif len(self.sources) == len(self.scopes):
            return False
        else:
            scope = self.scopes[len(self.sources)]
            found = _constraints_of(scope, bool(self.places.variables) or scope is not self.places.block)
            self.sources.append((found, scope))
            self.literal, self.remembered = self.sources[0][0].literal, bool(found.holders)
        if not self.remembered:
            constraints, scope = self.sources[-1]
            constraints.update(scope)
        return True

    def lacking(self, module: _Module, names: Sequence[str], values: Sequence[Any]) -> tuple[str, str] | None:
        """The first premise that does not follow from a row and the bounds, and what is missing."""
        name, plain = "", self.plain.get
        try:
            for name in names:
                premise = module.premises[name]
                for row in () if isinstance(premise, tuple) else premise(*values):
                    # Most rows stand in the model just as they are, and this finds those at once.
                    terms = frozenset(zip(map(plain, row.terms), row.terms.values(), strict=False))
                    literal = self.literal.get(terms, math.inf) <= row.rhs and len(terms) == len(row.terms)
                    if not ((literal and row.sense == "<=") or self._has(row)):
                        return name, f"no constraint gives {_row_text(row)}"
            for name in names:
                variable, domain = (
                    premise if isinstance(premise := module.premises[name], tuple) else ("", "")
                )
                for key in dict.fromkeys(
                    key for key in (*self.forms, *self.places.found) if key[0] == variable
                ):
                    if not self._is_in(key, domain):
                        return name, f"{_entry_text(key)} is not {domain}"
        except (ArithmeticError, ValueError) as error:
            return name, str(error)
        return None

    def left_on(self) -> str | None:
        """An entry in the rows that need not be 0 when the switch is off."""
        if not hasattr(self.switch, "is_binary") or (self.switch.fixed and self.switch.value == 1):
            return None
        self.position = 0
        keys = [key for key in self.places.found if not key[0].startswith(_HELPER)]
        if not self.switch.is_binary():
            return "the switch, which is not binary"
        if negative := [key for key in keys if not self._has(Row("", {key: -1}, "<=", 0))]:
            return _entry_text(negative[0])
        # One row often caps a whole variable, and asking for each entry would read that row each time.
        for name in dict(keys):
            own = dict.fromkeys((key for key in keys if key[0] == name), 1)
            for key in () if self._has(Row("", own, "<=", 0)) else own:
                if not self._has(Row("", {key: 1}, "<=", 0)):
                    return _entry_text(key)
        return None

    def _form(self, key: tuple[str, Index]) -> tuple[dict[int, Any], Any]:
        """The terms and the constant of what stands for an entry."""
        if key not in self.forms:
            places, (name, index) = self.places, key
            if key not in places.found and name not in self.finders:
                self.finders[name] = _finder(places.block, name, places.variables.get(name), places.entries)
            member = places.found[key] if key in places.found else self.finders[name](index)
            member = member.get_associated_binary() if hasattr(member, "get_associated_binary") else member
            if member is None or (isinstance(member, _Missing) and member.by != "variable"):
                raise ValueError(f"nothing stands for {_entry_text(key)}")
            terms: dict[int, Any] = {}
            self.forms[key] = (
                terms,
                0 if isinstance(member, _Missing) else _collect([member], 1, terms, self.variables),
            )
            if id(member) in terms:
                self.plain[key] = id(member)
        return self.forms[key]

    def _has(self, row: Row) -> bool:
        terms, rhs = {self.plain.get(key, 0): factor for key, factor in row.terms.items()}, row.rhs
        if 0 in terms or len(terms) < len(row.terms):
            terms = {}
            for key, factor in row.terms.items():
                own, constant = self._form(key)
                rhs -= factor * constant
                for variable, times in own.items():
                    terms[variable] = terms.get(variable, 0) + factor * times
            terms = {variable: factor for variable, factor in terms.items() if factor}
        return self._gives(terms, rhs) and (
            row.sense == "<=" or self._gives({variable: -factor for variable, factor in terms.items()}, -rhs)
        )

    def _gives(self, terms: dict[int, Any], rhs: Any) -> bool:
        key, rounded = frozenset(terms.items()), rhs + _SLACK * min(abs(rhs), _MOST_SLACK)
        if self.literal.get(key, math.inf) <= rounded or _within_bounds(terms, rhs, self._bounds, _SLACK):
            return True
        while True:
            if any(constraints.has(key, rounded) for constraints, _ in self.sources):
                return True
            for constraints, scope in self.sources:
                near = chain(constraints.with_all(terms, scope), constraints.with_any(terms, scope))
                if any(_follows(terms, rhs, known, limit, self._bounds, _SLACK) for known, limit in near):
                    return True
            if not self._read_more():
                return False

    def _bounds(self, key: int) -> tuple[Any, Any]:
        holders = (self.variables, *(constraints.variables for constraints, _ in self.sources))
        variable = next(holder[key] for holder in holders if key in holder)
        if variable is self.switch:
            return self.position, self.position
        return (variable.value, variable.value) if variable.fixed else variable.bounds

    def _is_in(self, key: tuple[str, Index], domain: str) -> bool:
        terms, constant = self._form(key)
        if (
            (own := self.variables.get(self.plain.get(key, 0))) is not None
            and own.is_binary()
            and not own.fixed
        ):
            return True
        for variable, factor in terms.items():
            lower, upper = self._bounds(variable)
            settled = lower is not None and lower == upper and (factor * lower) % 1 == 0
            if not settled and (
                lower == upper is not None or factor % 1 or not self.variables[variable].is_integer()
            ):
                return False
        within = (Row("", {key: sign}, "<=", max(sign, 0)) for sign in (1, -1) if domain == "binary")
        return constant % 1 == 0 and all(map(self._has, within))


def _entry_text(key: tuple[str, Index]) -> str:
    return key[0] + (str(list(key[1])) if key[1] else "")


def _row_text(row: Row) -> str:
    terms = [
        f"{'-' if factor < 0 else '+'} {'' if abs(factor) == 1 else f'{abs(factor)} '}{_entry_text(key)}"
        for key, factor in row.terms.items()
    ]
    shown = terms if len(terms) <= 8 else [*terms[:5], "...", *terms[-2:]]
    return f"{' '.join(shown).removeprefix('+ ') or 0} {row.sense} {row.rhs}"
