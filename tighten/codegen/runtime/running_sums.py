"""Running sums as Pyomo variables, which later calls on the same variables find and use again."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from tighten.codegen.runtime.blocks import _around, _attach, _in_force, _is_disjunct
from tighten.codegen.runtime.expressions import _extremes
from tighten.codegen.runtime.rows import Index
from tighten.codegen.runtime.sparse import _Link

_REGISTER = "_tighten_sums"
"""The attribute that maps each member to its sums, as plain tuples, so that every module can read them."""


class _RunningSum(NamedTuple):
    """``helper == weight * member + rest`` is the ``equation``. ``rest`` may be None."""

    weight: Any
    member: Any
    rest: Any
    helper: Any
    equation: Any


class _RunningSums:
    """The sums that a block may use: those in force in its model, or in its disjunct if it is in one.

    New ones are kept apart until ``attach``, so that an error leaves the model as it was.
    """

    def __init__(self, block: Any) -> None:
        from pyomo.core import ConstraintList, VarList

        self.scope = next(one for one in _around(block) if _is_disjunct(one) or one.parent_block() is None)
        self.known = getattr(self.scope, _REGISTER, {})
        self.helpers, self.equations = VarList(), ConstraintList()
        self.helpers.construct()
        self.equations.construct()
        self.new: list[_RunningSum] = []
        self.used: list[_RunningSum] = []
        self.checked: dict[int, bool] = {}

    def over(self, member: Any) -> Iterator[_RunningSum]:
        """The earlier sums that begin with this member and whose equations still hold."""
        for found in map(_RunningSum._make, self.known.get(member, ()) if self.known else ()):
            holder = found.equation.parent_component()
            if id(holder) not in self.checked:
                self.checked[id(holder)] = _in_force(holder, self.scope)
            if self.checked[id(holder)] and found.equation.active:
                yield found

    def define(self, links: Mapping[tuple[str, Index], _Link], found: dict[tuple[str, Index], Any]) -> None:
        """Enter in ``found`` what stands for each running sum."""
        for key, link in links.items():
            weight = link.weight if type(link.weight) is int else float(link.weight)
            member, rest = found[link.member], found[link.rest] if link.rest else None
            if not hasattr(member, "is_expression_type"):
                found[key] = weight * member + (0 if rest is None else rest)
                continue
            same = (one for one in self.over(member) if one.rest is rest and one.weight == weight)
            self.used.append(next(same, None) or self._added(weight, member, rest))
            found[key] = self.used[-1].helper

    def _added(self, weight: Any, member: Any, rest: Any) -> _RunningSum:
        helper = self.helpers.add()
        total = weight * member if rest is None else weight * member + rest
        if _is_disjunct(self.scope):  # Its reformulations need bounds on every variable.
            helper.bounds = tuple(end if math.isfinite(end) else None for end in _extremes(total))
        self.new.append(_RunningSum(weight, member, rest, helper, self.equations.add(total - helper == 0)))
        return self.new[-1]

    def attach(self, block: Any) -> None:
        from pyomo.common.collections import ComponentMap

        if not self.new:
            return
        _attach(block, "running_sum", self.helpers)
        _attach(block, "running_sums", self.equations)
        if not hasattr(self.scope, _REGISTER):
            setattr(self.scope, _REGISTER, ComponentMap())
        for one in self.new:
            getattr(self.scope, _REGISTER).setdefault(one.member, []).append(tuple(one))

    def components(self) -> list[Any]:
        """The components that hold the sums in use, new or not, and their equations."""
        holders = (part.parent_component() for one in self.used for part in (one.helper, one.equation))
        return list({id(holder): holder for holder in holders}.values())


def _forget_deleted_sums(scope: Any) -> None:
    register = getattr(scope, _REGISTER, {})
    for member, sums in list(register.items()):
        sums[:] = [one for one in sums if _RunningSum(*one).equation.parent_block() is not None]
        if not sums:
            del register[member]
