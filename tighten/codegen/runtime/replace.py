"""Finding the constraints of the caller's model that the added rows make redundant."""

from __future__ import annotations

import hashlib
import math
import numbers
import weakref
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from tighten.codegen.runtime.blocks import _in_force, _within
from tighten.codegen.runtime.expressions import _nodes_in, _variables_in
from tighten.codegen.runtime.redundancy import _redundant
from tighten.codegen.runtime.rows import Index, Row
from tighten.codegen.runtime.running_sums import _RunningSums
from tighten.codegen.runtime.simplex import _Range
from tighten.codegen.runtime.variables import _Places

_Form = tuple[dict[int, Any], Any]
"""The coefficient of each column, and a constant."""


def _replaceable(
    places: _Places, rows: Sequence[Row], verdicts: dict[bytes, list[int]]
) -> tuple[list[Any], list[Any]]:
    """The block's constraints that these rows imply, and those that stay, which may be needed for that.

    Only linear constraints in the module's variables count. What may change does not count: a fixed variable
    is taken as free, and whatever has a mutable Param or a named Expression is left be. ``verdicts`` has the
    rows that can go by the digest of a whole system, so that blocks with the same data are checked once.
    """
    block = places.block
    system = _System([*places.found.values(), *places.others(), places.switch])
    fixed = [variable for variable in system.variables if variable.fixed]
    try:
        for variable in fixed:
            variable.fixed = False
        system.expand(_RunningSums(block))
        given = system.added(rows, places.found, places.switch)
        constraints = _catalogue(block).starting_with(block, system.forms)
        own = [(constraint, row) for constraint in constraints if (row := system.row(constraint))]
    finally:
        for variable in fixed:
            variable.fixed = True
    problem = [*map(_constant_bounds, system.variables)], given, [row for _, row in own]
    digest = hashlib.sha256(repr(problem).encode()).digest()
    if digest not in verdicts:
        verdicts[digest] = [r for r, owed in _redundant(*problem).items() if owed] if own else []
    gone = set(verdicts[digest])
    kept = [constraint for r, (constraint, _) in enumerate(own) if gone and r not in gone]
    return [own[r][0] for r in verdicts[digest]], kept


class _System:
    """Pyomo expressions as numbers, over the variables that the members are or contain."""

    def __init__(self, members: Iterable[Any]) -> None:
        inside = {id(variable): variable for member in members for variable in _variables_in(member)}
        self.variables = list(inside.values())
        self.forms: dict[int, _Form] = {key: ({j: 1}, 0) for j, key in enumerate(inside)}

    def expand(self, sums: _RunningSums) -> None:
        """Read the running sums of earlier calls as what they add up, so that their rows count too."""
        waiting = [one for variable in self.variables for one in sums.over(variable)]
        blocked: dict[int, list[Any]] = {}
        while waiting:
            one = waiting.pop()
            if hasattr(one.rest, "is_expression_type") and id(one.rest) not in self.forms:
                blocked.setdefault(id(one.rest), []).append(one)
            elif total := self.form(one.weight * one.member + (0 if one.rest is None else one.rest)):
                self.forms[id(one.helper)] = total
                waiting += [*blocked.pop(id(one.helper), ()), *sums.over(one.helper)]

    def form(self, expression: Any) -> _Form | None:
        """None if it is not linear in these variables with numbers that are there to stay."""
        from pyomo.repn import generate_standard_repn

        if id(expression) in self.forms:
            return self.forms[id(expression)]
        if _has_named(expression):
            return None
        linear = generate_standard_repn(expression, compute_values=False, quadratic=False)
        factors = [*map(_plain_number, (linear.constant, *linear.linear_coefs))]
        forms: list[_Form | None] = [({}, 1), *map(self.forms.get, map(id, linear.linear_vars))]
        return _combined(zip(factors, forms)) if linear.is_linear() else None

    def row(self, constraint: Any) -> _Range | None:
        try:
            lower, body, upper = constraint.lower, constraint.body, constraint.upper
        except ValueError:  # An end of its range is a variable, which was fixed.
            return None
        ends = [
            _plain_number(far if end is None else end) for end, far in ((lower, -math.inf), (upper, math.inf))
        ]
        if None in ends or not (form := self.form(body)) or not form[0]:
            return None
        return _Range(form[0], ends[0] - form[1], ends[1] - form[1])

    def added(self, rows: Sequence[Row], found: Mapping[tuple[str, Index], Any], switch: Any) -> list[_Range]:
        forms = {key: self.form(member) for key, member in found.items()}
        one = ({}, 1) if switch is None else self.form(switch)
        ranges = []
        for row in rows:
            terms = [(a, forms[key]) for key, a in row.terms.items()]
            if form := _combined([*terms, (-row.rhs, one)] if row.rhs else terms):
                ranges.append(_Range(form[0], -form[1] if row.sense == "==" else -math.inf, -form[1]))
        return ranges


def _combined(parts: Iterable[tuple[Any, _Form | None]]) -> _Form | None:
    terms: dict[int, Any] = {}
    constant = 0
    for factor, form in parts:
        if factor is None or form is None:
            return None
        constant += factor * form[1]
        for j, a in form[0].items():
            terms[j] = terms.get(j, 0) + factor * a
    if not all(map(math.isfinite, (constant, *terms.values()))):
        return None
    return {j: a for j, a in terms.items() if a}, constant


def _plain_number(number: Any) -> Any:
    """An int or a float, or None for something that may change."""
    if type(number) in (int, float):
        return number if number == number else None
    if isinstance(number, numbers.Real):
        return float(number)
    return number() if hasattr(number, "is_constant") and number.is_constant() else None


def _constant_bounds(variable: Any) -> tuple[Any, Any]:
    ends = zip((variable.lower, variable.upper), variable.domain.bounds(), (-math.inf, math.inf))
    lower, upper = (next(end for end in map(_plain_number, ways) if end is not None) for ways in ends)
    return lower, upper


def _has_named(expression: Any) -> bool:
    """Whether an expression has a part that ``set_value`` can change, which Pyomo's reduction would hide."""
    return any(node.is_named_expression_type() for node in _nodes_in(expression))


class _Catalogue:
    """A block's constraints by their first variable, so that many calls on one model read it only once.

    It holds no reference to the model. If it falls behind, a constraint is overlooked and stays.
    """

    def __init__(self) -> None:
        self.seen: weakref.WeakKeyDictionary[Any, set[Any]] = weakref.WeakKeyDictionary()
        self.entries: dict[int, list[tuple[int, Any, Any]]] = {}
        self.count = 0

    def starting_with(self, block: Any, variables: Iterable[int]) -> list[Any]:
        """The active constraints whose first variable has one of these ids, in the order of their making."""
        from pyomo.core import Constraint

        for holder in (one for inner in _within(block) for one in inner.component_map(Constraint).values()):
            if len(seen := self.seen.setdefault(holder, set())) != len(holder):
                for index in [index for index in holder if index not in seen]:
                    seen.add(index)
                    self.count += 1
                    first = id(next(_variables_in(holder[index].expr), None))
                    self.entries.setdefault(first, []).append((self.count, weakref.ref(holder), index))
        listed = sorted(entry for key in variables for entry in self.entries.get(key, ()))
        found = [
            holder[index] for _, weak, index in listed if (holder := weak()) is not None and index in holder
        ]
        return [*{id(one): one for one in found if _in_force(one, block)}.values()]


_CATALOGUES: weakref.WeakKeyDictionary[Any, _Catalogue] = weakref.WeakKeyDictionary()


def _catalogue(block: Any) -> _Catalogue:
    return _CATALOGUES.setdefault(block, _Catalogue())
