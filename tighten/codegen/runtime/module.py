"""A module's families, and their rows at given parameters."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import chain
from typing import Any, NamedTuple

from tighten.codegen.runtime.rows import Real, Row, Rows, _Entries
from tighten.codegen.runtime.values import _LARGE, _moderate, _value

_TRUTH = {"True": "1", "False": "0"}


class _Module(NamedTuple):
    """What the functions ``rows`` and ``add_to`` work from."""

    parameters: tuple[str, ...]
    reals: tuple[str, ...]
    defaults: Mapping[str, Real]
    constants: Mapping[str, str]
    families: Mapping[str, Callable[..., Rows]]
    entries: Callable[..., _Entries]

    def values(self, given: Mapping[str, Any]) -> list[Any]:
        given = {name: value for name, value in given.items() if name not in self.constants}
        if set(given) | set(self.defaults) != set(self.parameters):
            raise TypeError(f"the parameters are {list(self.parameters)}, but got {list(given)}")
        given = {**self.defaults, **given}
        return [_value(name, given[name], name in self.reals) for name in self.parameters]

    def rows(self, families: Iterable[str] | None, parameters: Mapping[str, Any]) -> list[Row]:
        return self.listed(families, parameters)[0]

    def listed(
        self, families: Iterable[str] | None, parameters: Mapping[str, Any]
    ) -> tuple[list[Row], dict[str, list[str]]]:
        """The rows, and for each condition that fails the families that it keeps out."""
        values = self.values(parameters)
        names = self.families if families is None else [families] if isinstance(families, str) else families
        changed = [
            f"{name} == {text}"
            for name, text in self.constants.items()
            if name in parameters and repr(parameters[name]) not in (text, _TRUTH.get(text))
        ]
        unmet: dict[str, list[str]] = {}

        def family_rows(name: str) -> Iterator[Row]:
            if name not in self.families:
                raise ValueError(f"no family {name!r}; there are {list(self.families)}")
            condition = changed[0] if changed else (yield from self.families[name](*values))
            if condition:
                unmet.setdefault(condition, []).append(name)

        found = [row for name in dict.fromkeys(names) for row in family_rows(name)]
        sizes = (
            chain(*(row.terms.values() for row in found), (row.rhs for row in found)) if self.reals else ()
        )
        return [*map(_moderate, found)] if max(map(abs, sizes), default=0) > _LARGE else found, unmet
