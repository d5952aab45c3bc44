"""The record that each call of ``add_to`` leaves on its block."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from types import SimpleNamespace
from typing import Any

from tighten.codegen.runtime.blocks import _around, _exists, _in_force, _is_active

_ADDITIONS = "_tighten_additions"
"""The attribute of a block that holds its records. They are plain objects, which clone and pickle."""


def _record(
    block: Any,
    module: str,
    rows: Mapping[str, Any],
    helpers: Sequence[Any],
    sums: Sequence[Any],
    replaced: Sequence[Any],
    kept: Sequence[Any],
) -> None:
    """Note a call's components: its ``rows`` and ``helpers``, and the running ``sums`` that it made or used.

    The constraints that it ``replaced`` follow from its rows and from the constraints that it ``kept``.
    """
    new = SimpleNamespace(module=module, rows=rows, helpers=helpers, sums=sums, replaced=replaced, kept=kept)
    setattr(block, _ADDITIONS, (*_additions(block), new))


def _additions(block: Any) -> tuple[Any, ...]:
    return getattr(block, _ADDITIONS, ())


class _Replacements:
    """Tells whether a constraint that ``replace`` deactivated still holds, through what took its place."""

    def __init__(self) -> None:
        self.by_block: dict[int, dict[int, Any]] = {}
        self.intact: dict[int, bool] = {}

    def holds(self, constraint: Any) -> bool:
        if _is_active(constraint):
            return True
        for block in _around(constraint.parent_block()):
            if id(block) not in self.by_block:
                self.by_block[id(block)] = {id(row): one for one in _additions(block) for row in one.replaced}
            if addition := self.by_block[id(block)].get(id(constraint)):
                return self._is_intact(addition, block)
        return False

    def _is_intact(self, addition: Any, block: Any) -> bool:
        if id(addition) not in self.intact:
            self.intact[id(addition)] = False  # Nothing may rest on itself.
            equations = [holder for holder in addition.sums if holder.ctype.__name__ == "Constraint"]
            added = [row for holder in (*addition.rows.values(), *equations) for row in holder.values()]
            self.intact[id(addition)] = all(
                _exists(row) and self.holds(row) for row in (*added, *addition.kept)
            ) and all(_in_force(row.parent_block(), block) for row in addition.kept)
        return self.intact[id(addition)]
