"""Running sums as Pyomo variables, which later calls on the same variables find and use again."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from tighten.codegen.runtime.rows import Index
from tighten.codegen.runtime.sparse import _Link

_REGISTER = "_tighten_running_sums"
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

    New ones are kept apart until ``register``, so that an error leaves the model as it was.
    """

    def __init__(self, block: Any) -> None:
        from pyomo.core import ConstraintList, VarList

        while block.ctype.__name__ != "Disjunct" and block.parent_block() is not None:
            block = block.parent_block()
        self.scope, self.known = block, getattr(block, _REGISTER, {})
        self.helpers, self.equations = VarList(), ConstraintList()
        self.helpers.construct()
        self.equations.construct()
        self.new: list[_RunningSum] = []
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
            same = (one.helper for one in self.over(member) if one.rest is rest and one.weight == weight)
            if (helper := next(same, None)) is None:
                helper = self._added(weight, member, rest)
            found[key] = helper

    def _added(self, weight: Any, member: Any, rest: Any) -> Any:
        helper = self.helpers.add()
        total = weight * member if rest is None else weight * member + rest
        if self.scope.ctype.__name__ == "Disjunct":  # Its reformulations need bounds on every variable.
            from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr

            helper.bounds = compute_bounds_on_expr(total, ignore_fixed=True)
        self.new.append(_RunningSum(weight, member, rest, helper, self.equations.add(total - helper == 0)))
        return helper

    def register(self) -> None:
        from pyomo.common.collections import ComponentMap

        if not hasattr(self.scope, _REGISTER):
            setattr(self.scope, _REGISTER, ComponentMap())
        for one in self.new:
            getattr(self.scope, _REGISTER).setdefault(one.member, []).append(tuple(one))


def _in_force(component: Any, scope: Any) -> bool:
    """Whether a component is active wherever ``scope`` is: below it, and in no disjunct of its own."""
    while component is not scope:
        if component is None or not component.active or component.ctype.__name__ == "Disjunct":
            return False
        component = component.parent_block()
    return True
