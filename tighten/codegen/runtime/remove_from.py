"""Taking a module's rows out of a Pyomo block again."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import Any

from tighten.codegen.runtime.additions import _ADDITIONS, _additions
from tighten.codegen.runtime.blocks import _around, _check_block, _exists, _is_disjunct
from tighten.codegen.runtime.constraints import _forget_constraints
from tighten.codegen.runtime.module import _Module
from tighten.codegen.runtime.running_sums import _forget_deleted_sums


def _remove_from(module: _Module, block: Any) -> dict[str, int]:
    """Take out what this module added to a model or block and to the blocks in it. Count each family's rows.

    The helper variables go too, apart from running sums that other rows still use. The constraints that
    ``replace`` deactivated are active again.
    """
    _check_block(block)
    inside = list(_all_blocks(block))
    owners = [owner for owner in inside if any(one.module == module.identity for one in _additions(owner))]
    for outer in (outer for owner in owners for outer in _around(owner)):
        if _is_disjunct(outer) and outer.transformation_block is not None:
            raise ValueError(
                f"the rows in {outer.name} were copied when it was transformed, and cannot be removed"
            )
    removed = [one for owner in owners for one in _additions(owner) if one.module == module.identity]
    for owner in owners:
        setattr(owner, _ADDITIONS, tuple(one for one in _additions(owner) if one.module != module.identity))
    gone = {id(holder) for addition in removed for holder in addition.rows.values()}
    for addition in removed:
        _reactivate(addition)
    affected = [*inside, *_around(block.parent_block())]
    for addition in (one for owner in affected for one in _additions(owner)):
        # What another module replaced may have followed from the rows that go.
        if any(id(row.parent_component()) in gone for row in addition.kept):
            _reactivate(addition)
    counts: Counter[str] = Counter()
    for addition in removed:
        for family, holder in addition.rows.items():
            counts[family] += len(holder) if holder.parent_block() is not None else 0
        for component in (*addition.rows.values(), *addition.helpers):
            _delete(component)
    if sums := [component for addition in removed for component in addition.sums]:
        others = (one for owner in _all_blocks(block.model()) for one in _additions(owner))
        used = {id(component) for addition in others for component in addition.sums}
        for component in sums:
            if id(component) not in used:
                _delete(component)
    for owner in affected:
        _forget_constraints(owner)
        if sums:
            _forget_deleted_sums(owner)
    return dict(+counts)


def _all_blocks(block: Any) -> Iterator[Any]:
    """The block and all those in it, active or not."""
    yield block
    for component in block.component_map().values():
        if component.ctype.__name__ in ("Block", "Disjunct") and not component.is_reference():
            for inner in component.values():
                yield from _all_blocks(inner)


def _reactivate(addition: Any) -> None:
    for constraint in addition.replaced:
        if _exists(constraint):
            constraint.activate()
    addition.replaced, addition.kept = [], []


def _delete(component: Any) -> None:
    if (owner := component.parent_block()) is not None:
        owner.del_component(component)
