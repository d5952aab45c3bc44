"""Looking in the caller's model for what the families rest on.

A premise is held, missing, or cannot be checked. Only the first passes.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, cast

from tighten.codegen.runtime.blocks import _around, _title
from tighten.codegen.runtime.constraints import _forget_constraints
from tighten.codegen.runtime.evidence import _Evidence
from tighten.codegen.runtime.expressions import _is_variable, _Linear
from tighten.codegen.runtime.module import _Module
from tighten.codegen.runtime.rows import _HELPER, _Key, _Premise, _warn
from tighten.codegen.runtime.variables import _entry_text, _MismatchError, _Missing, _Places

_SWITCH = "the switch"
"""The premise of every call with a switch: that it is binary, and that all is 0 when it is off."""


class _Failure(NamedTuple):
    """A premise that is ``missing``, or else cannot be checked."""

    premise: str
    missing: bool
    cause: str


def _waived(module: _Module, waive: Iterable[str] | str) -> set[str]:
    names, known = {waive} if isinstance(waive, str) else set(waive or ()), [*module.premises, _SWITCH]
    if unknown := names.difference(known):
        raise ValueError(f"no premise {min(unknown, key=str)!r} to waive; there are {known}")
    return names


def _verify(
    module: _Module,
    families: Collection[str],
    parameters: Mapping[str, Any],
    places: _Places,
    waived: Collection[str],
    strict: bool,
) -> list[str]:
    """Warn of all the premises of these families that are not held, or raise if ``strict``.

    Returns the names of the fixed variables and mutable Params on whose present values the others rest.
    """
    resting = {name: [one for one in families if name in module.needs[one]] for name in module.premises}
    resting[_SWITCH] = [] if places.switch is None else list(families)
    names = [name for name in resting if resting[name] and name not in waived]
    verifier = _Verifier(module, module.values(parameters), places)
    failures = verifier.failures(names)
    # A constraint may have been given other variables since an earlier call read it.
    if failures and strict and sum(map(_forget_constraints, _around(places.block))):
        verifier = _Verifier(module, verifier.values, places)
        failures = verifier.failures(names)
    lines = []
    for premise, missing, cause in failures:
        subject = f"the premise {premise!r} of {', '.join(resting[premise])}"
        lines.append(f"the model {'lacks' if missing else 'cannot be checked for'} {subject}: {cause}.")
    if failures:
        outcome = "No rows were added to {}, since they" if strict else "The rows for {}"
        lines.append(
            f"{outcome.format(_title(places.block))} may cut off solutions. "
            f"If they cannot, pass waive={[failure.premise for failure in failures]}"
        )
        if strict:
            raise ValueError("\n".join(lines))
        _warn("\n".join(lines))
    return list(verifier.evidence.changing)


class _Verifier:
    """Puts each premise in the caller's variables, and asks the evidence for it."""

    def __init__(self, module: _Module, values: Sequence[Any], places: _Places) -> None:
        self.module, self.values, self.places = module, values, places
        self.evidence = _Evidence(places.block, remember=bool(places.variables))
        self.forms: dict[_Key, _Linear] = {}
        # The entries for which a plain variable stands, with its id.
        variables = {key: one for key, one in places.found.items() if _is_variable(one)}
        self.plain = dict(zip(variables, map(id, variables.values())))
        self.evidence.reader.variables.update(zip(self.plain.values(), variables.values()))

    def failures(self, names: Sequence[str]) -> list[_Failure]:
        # Rows come first, since a domain is asked of the entries that they name.
        ordered = sorted(names, key=lambda name: name == _SWITCH or self.module.premises[name][0] != "rows")
        found = []
        for name in ordered:
            try:
                if lacking := self._lacking(name):
                    found.append(_Failure(name, True, lacking))
            except _MismatchError as error:
                found.append(_Failure(name, True, str(error)))
            except (ArithmeticError, ValueError) as error:
                found.append(_Failure(name, False, str(error)))
        return sorted(found, key=lambda failure: not failure.missing)

    def _lacking(self, name: str) -> str | None:
        """What the model lacks of a premise, if anything. An error says why that cannot be told."""
        if name == _SWITCH:
            return self._lacking_when_off()
        kind, detail = self.module.premises[name][:2]
        if kind == "unchecked":
            raise ValueError(detail)
        if kind == "indices":
            # This refuses spare entries. A mapping may have some: the premises are asked of the others alone.
            self.places.finder(detail)
            return None
        with self.evidence.supposing(self._switched(1)):
            if kind == "rows":
                return self._lacking_row(self.module.premise_rows(name, self.values))
            return self._outside_domain(detail, kind)

    def _lacking_row(self, rows: Iterable[_Premise]) -> str | None:
        plain, evidence = self.plain.get, self.evidence
        for row in rows:
            # Most rows stand in the model just as they are, and this finds those at once.
            terms = frozenset(zip(map(plain, row.terms), row.terms.values()))
            literal = evidence.literal.get(terms, math.inf) <= row.rhs and len(terms) == len(row.terms)
            if literal and row.sense == "<=":
                continue
            own, constant = self._combined(row.terms)
            given = [self._form(key) for key in row.given]
            if not self._has(own, row.sense, row.rhs - constant, given):
                where = " and ".join(self._text(terms, "!=", -constant) for terms, constant in given)
                text = self._text(own, row.sense, row.rhs - constant)
                return f"no constraint gives {text}" + (f" where {where}" if given else "")
        return None

    def _has(self, terms: dict[int, Any], sense: str, rhs: Any, given: Sequence[_Linear] = ()) -> bool:
        """Whether the model has the row wherever the ``given`` expressions are not 0."""
        evidence = self.evidence
        if not given:
            return evidence.gives(terms, rhs) and (sense == "<=" or evidence.gives(_negated(terms), -rhs))
        ones = [(own, 1 - constant) for own, constant in given if self._is_in((own, constant), "binary")]
        nonzero = [key for own, constant in given if len(own) == 1 and not constant for key in own]
        with evidence.supposing(ones, nonzero):
            if self._has(terms, sense, rhs):
                return True
        return any(self._has(own, "==", -constant) for own, constant in given)

    def _outside_domain(self, name: str, domain: str) -> str | None:
        members = self.places.finder(name).members or ()
        keys = [(name, index) for index in members] or [*self.forms, *self.places.found]
        for key in keys:
            if key[0] == name and not self._is_in(form := self._form(key), domain):
                return f"{self._sum_text(*form)} is not {domain}"
        return None

    def _is_in(self, form: _Linear, domain: str) -> bool:
        terms, constant = form
        if not constant and list(terms.values()) == [1]:
            variable = self.evidence.variable(*terms)
            if variable.is_binary() and not variable.fixed:
                return True
        if not self.evidence.is_whole(terms, constant):
            return False
        within = ((terms, 1 - constant), (_negated(terms), constant)) if domain == "binary" else ()
        return all(self.evidence.gives(*row) for row in within)

    def _switched(self, position: int) -> list[_Linear]:
        """The equation that puts the switch in a position, if there is a linear switch."""
        if self.places.switch is None:
            return []
        terms, constant = self.evidence.reader.linear(self.places.switch)
        terms = {key: factor for key, factor in terms.items() if factor}
        return [(terms, position - constant)] if terms and not math.isnan(constant) else []

    def _lacking_when_off(self) -> str | None:
        terms, constant = self._read(self.places.switch, "the switch")
        if not self._is_in((terms, constant), "binary"):
            return f"{self._sum_text(terms, constant)} is not binary"
        with self.evidence.supposing(self._switched(0)):
            left_on = self._left_on()
        if left_on is None or self.evidence.gives(_negated(terms), constant - 1):
            return None
        return f"no constraint makes {self._sum_text(*self._form(left_on))} zero when the switch is off"

    def _left_on(self) -> _Key | None:
        """An entry in the rows that need not be 0."""

        def is_at_most_zero(terms: Mapping[_Key, int]) -> bool:
            own, constant = self._combined(terms)
            return self.evidence.gives(own, -constant)

        keys = [key for key in self.places.found if not key[0].startswith(_HELPER)]
        if negative := next((key for key in keys if not is_at_most_zero({key: -1})), None):
            return negative
        # One row often caps a whole variable, and asking for each entry would read that row each time.
        for name in dict(keys):
            own = {key: 1 for key in keys if key[0] == name}
            for key in () if is_at_most_zero(own) else own:
                if not is_at_most_zero({key: 1}):
                    return key
        return None

    def _form(self, key: _Key) -> _Linear:
        """The terms and the constant of what stands for an entry."""
        if key in self.plain:
            return {self.plain[key]: 1}, 0
        if key not in self.forms:
            member = self.places.found[key] if key in self.places.found else self.places.member(key)
            member = member.get_associated_binary() if hasattr(member, "get_associated_binary") else member
            if member is None or (isinstance(member, _Missing) and member.by != "variable"):
                raise ValueError(f"nothing stands for {_entry_text(key)}")
            self.forms[key] = ({}, 0) if isinstance(member, _Missing) else self._read(member, key[0])
            if id(member) in self.forms[key][0]:
                self.plain[key] = id(member)
        return self.forms[key]

    def _read(self, member: Any, name: str) -> _Linear:
        reader = self.evidence.reader
        reader.changing = []
        terms, constant = reader.linear(member)
        if constant != constant:
            raise ValueError(f"what stands for {name} is not linear")
        for one in reader.changing:
            self.evidence.changing[one.parent_component().name] = None
        return terms, constant

    def _combined(self, factors: Mapping[_Key, Any]) -> _Linear:
        """A sum of entries, in the caller's variables."""
        terms = dict(zip(map(self.plain.get, factors), factors.values()))
        if len(terms) == len(factors) and None not in terms and all(terms.values()):
            return cast("dict[int, Any]", terms), 0
        return self._combined_forms(factors)

    def _combined_forms(self, factors: Mapping[_Key, Any]) -> _Linear:
        terms: dict[int, Any] = {}
        total = 0
        for key, factor in factors.items():
            own, constant = self._form(key)
            total += factor * constant
            for variable, times in own.items():
                terms[variable] = terms.get(variable, 0) + factor * times
        return {variable: factor for variable, factor in terms.items() if factor}, total

    def _text(self, terms: dict[int, Any], sense: str, rhs: Any) -> str:
        return f"{self._sum_text(terms)} {sense} {float(rhs) + 0:.15g}"

    def _sum_text(self, terms: dict[int, Any], constant: Any = 0) -> str:
        parts = [(constant, "")] if constant else []
        parts += [(factor, self.evidence.variable(key).name) for key, factor in terms.items()]
        words = []
        for factor, name in parts:
            size = "" if name and abs(factor) == 1 else f"{float(abs(factor)):.15g}"
            words.append(" ".join(filter(None, ("-" if factor < 0 else "+", size, name))))
        shown = words if len(words) <= 8 else [*words[:5], "...", *words[-2:]]
        return " ".join(shown).removeprefix("+ ") or "0"


def _negated(terms: dict[int, Any]) -> dict[int, Any]:
    return {key: -factor for key, factor in terms.items()}
