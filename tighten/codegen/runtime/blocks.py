"""Which parts of a Pyomo model are in force, and putting new components on a block."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

_OLDEST_PYOMO = (6, 7)


def _check_block(block: Any) -> None:
    """Refuse what is not one block of a concrete model."""
    from pyomo.version import version, version_info

    if version_info < _OLDEST_PYOMO:
        raise ImportError(f"Pyomo {'.'.join(map(str, _OLDEST_PYOMO))} or later is needed, not {version}")
    if any(kind.__module__.startswith("pyomo.core.kernel") for kind in type(block).__mro__):
        raise TypeError("a model of pyomo.kernel is not supported; make its constraints from `rows`")
    if not hasattr(block, "component_map") or block.is_indexed():
        raise TypeError(f"expected a Pyomo model or a single block, not {type(block).__name__}")
    if not block.parent_component().is_constructed():
        raise TypeError("the model is abstract; give the result of its create_instance")


def _is_disjunct(component: Any) -> bool:
    return bool(component.ctype.__name__ == "Disjunct")


def _is_active(member: Any) -> bool:
    """A member that was added to an inactive component calls itself active, and yet no solver sees it."""
    holder = member.parent_component()
    return bool(member.active and holder is not None and holder.active)


def _around(block: Any) -> Iterator[Any]:
    """The block, and then each that holds it."""
    while block is not None:
        yield block
        block = block.parent_block()


def _within(block: Any, way: Sequence[Any] = ()) -> Iterator[Any]:
    """The block, active or not, and the active blocks in it that are no disjuncts.

    Of an indexed block that has a member on the ``way``, only that member is entered.
    """
    from pyomo.core import Block, Piecewise

    yield block
    for kind in (Block, Piecewise):
        for holder in block.component_map(kind).values():
            members = [one for one in way if one.parent_component() is holder] or holder.values()
            for inner in () if holder.is_reference() else members:
                if _is_active(inner):
                    yield from _within(inner, way)


def _in_force(component: Any, scope: Any) -> bool:
    """Whether a component is active wherever ``scope`` is: below it, and in no disjunct of its own."""
    while component is not scope:
        if component is None or not _is_active(component) or _is_disjunct(component):
            return False
        component = component.parent_block()
    return True


def _exists(constraint: Any) -> bool:
    """Whether a constraint is still a member of its component, and that of a block."""
    holder = constraint.parent_component()
    if holder is None or holder.parent_block() is None:
        return False
    if holder is constraint:
        return True
    # The public ``index`` looks the member up, which would make it anew after ``clear``.
    index = constraint._index if hasattr(constraint, "_index") else constraint.index()
    return index in holder and holder[index] is constraint


def _title(block: Any) -> str:
    return "the model" if block.parent_block() is None else f"the block {block.name}"


def _attach(block: Any, name: str, component: Any) -> None:
    block.add_component(_unused(block, name) if hasattr(block, name) else name, component)


def _unused(block: Any, name: str) -> str:
    """A numbered name that the block lacks, found in time logarithmic in the names taken."""
    taken, free = 1, 2
    while hasattr(block, f"{name}_{free}"):
        taken, free = free, 2 * free
    while free - taken > 1:
        middle = (taken + free) // 2
        taken, free = (middle, free) if hasattr(block, f"{name}_{middle}") else (taken, middle)
    return f"{name}_{free}"
