"""Finding what stands for a family's variables in the caller's model."""

from __future__ import annotations

import operator
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from tighten.codegen.runtime.blocks import _attach, _title, _unused
from tighten.codegen.runtime.expressions import _variables_in
from tighten.codegen.runtime.rows import _HELPER, Index, _Entries, _Key
from tighten.codegen.runtime.sparse import _SUM


class _Missing(NamedTuple):
    """An entry that a variable with irregular indices lacks, by a Pyomo variable, a mapping or a function."""

    label: str
    by: str


class _MismatchError(ValueError):
    """The model lacks a variable or an entry that the parameters imply, or has an entry that they do not."""


class _Finder:
    """Gives what stands for each entry of one variable. If that is a Pyomo variable, ``members`` has all."""

    def __init__(self, block: Any, name: str, given: Any, entries: _Entries) -> None:
        from pyomo.core import Reference

        self.name, self.given = name, Reference(given) if _is_slice(given) else given
        self.exact = name in entries.index_sets and all(part.exact for part in entries.index_sets[name])
        self.is_function = callable(self.given) and not hasattr(self.given, "is_component_type")
        self.members: dict[Index, Any] | None = None
        if given is None:
            self.members = dict(_members(block, name))
            if not self.members:
                raise _MismatchError(
                    f"{_title(block)} has no variable {name!r}; say what stands for it in `variables`"
                )
        elif hasattr(self.given, "is_indexed") and self.given.is_indexed():
            # Asking a sparse variable for an entry would create it.
            self.members = {_index(key): member for key, member in self.given.items()}
        for index, member in (self.members or {}).items():
            if self.exact and not entries[name, index]:
                entry = _entry_text((name, index))
                own = getattr(member, "name", entry)
                instead = "" if own == entry else f", yet {own} does"
                raise _MismatchError(
                    f"{entry} should not exist at these parameters{instead}; check them. If the variable is "
                    "meant to have spare entries, pass it as a mapping, of which only the needed ones are "
                    f"used: variables={{{name!r}: dict(variable.items())}}"
                )

    def find(self, index: Index) -> Any:
        try:
            if self.members is not None:
                return self.members[index]
            if self.is_function:
                return self.given(*index)
            return self.given[index if len(index) > 1 else index[0]] if index else self.given
        except LookupError:
            label = _entry_text((self.name, index))
            if self.exact:
                raise _MismatchError(f"these parameters need {label}, which is missing") from None
            if self.members is not None:
                return _Missing(label, "variable")
            return _Missing(label, "function" if self.is_function else "mapping")


class _Places:
    """What stands for each key in the caller's model, and the variables that have to be made for it."""

    def __init__(self, block: Any, variables: Mapping[str, Any], entries: _Entries, switch: Any) -> None:
        if unknown := set(variables) - set(entries.index_sets):
            raise ValueError(f"no variable {min(unknown)!r}; there are {list(entries.index_sets)}")
        self.block, self.variables, self.entries = block, variables, entries
        self.finders: dict[str, _Finder] = {}
        self.found: dict[_Key, Any] = {}
        self.helpers: dict[str, Any] = {}
        self.binaries: dict[int, tuple[Any, Any]] = {}
        self.switch = self._numeric(switch)

    def finder(self, name: str) -> _Finder:
        if name not in self.finders:
            self.finders[name] = _Finder(self.block, name, self.variables.get(name), self.entries)
        return self.finders[name]

    def member(self, key: _Key) -> Any:
        name, index = key
        if not name.startswith(_HELPER):
            return self.finder(name).find(index)
        if name not in self.helpers:
            from pyomo.core import Any as Anything
            from pyomo.core import Var

            self.helpers[name] = Var(Anything, dense=False)
            self.helpers[name].construct()
        return self.helpers[name][index]

    def find(self, keys: Iterable[_Key | None]) -> None:
        """Enter the keys in ``found``, apart from running sums."""
        wanted = (key for key in dict.fromkeys(keys) if key and key[0] != _SUM)
        self.found = {key: self._numeric(self.member(key)) for key in wanted}

    def _numeric(self, member: Any) -> Any:
        """A Boolean stands for its binary, which is made if there is none."""
        if not hasattr(member, "get_associated_binary"):
            return member
        if member.get_associated_binary() is not None:
            return member.get_associated_binary()
        if id(member) not in self.binaries:
            from pyomo.core import Binary, Var

            self.binaries[id(member)] = member, Var(domain=Binary)
            self.binaries[id(member)][1].construct()
        return self.binaries[id(member)][1]

    def others(self) -> Iterator[Any]:
        """The module's variables that the model has, as far as they can be listed, in the rows or not."""
        for name in self.entries.index_sets:
            given = self.variables.get(name)
            if given is None:
                members = [member for _, member in _members(self.block, name)]
            elif _is_slice(given) or isinstance(given, (list, tuple)):
                members = list(given)
            else:
                members = list(given.values()) if hasattr(given, "values") else [given]
            for member in members:
                is_boolean = hasattr(member, "get_associated_binary")
                yield from _variables_in(member.get_associated_binary() if is_boolean else member)

    def attach(self) -> None:
        for name, helper in self.helpers.items():
            _attach(self.block, name.removeprefix(_HELPER), helper)
        for boolean, binary in self.binaries.values():
            self.block.add_component(_unused(self.block, "binary"), binary)
            boolean.associate_binary_var(binary)


def _is_slice(given: Any) -> bool:
    from pyomo.core.base.indexed_component_slice import IndexedComponent_slice

    return isinstance(given, IndexedComponent_slice)


def _members(block: Any, path: str, outer: Index = ()) -> Iterator[tuple[Index, Any]]:
    """The entries of the variable at a dotted path, with the indices of the blocks above it in front."""
    for end in [*(at for at, letter in enumerate(path) if letter == "."), len(path)]:
        component = block.component(path[:end])
        kinds = ("Var", "BooleanVar") if end == len(path) else ("Block", "Disjunct", "Piecewise")
        if component is None or component.ctype.__name__ not in kinds:
            continue
        for key, member in component.items():
            index = outer + _index(key)
            if end < len(path):
                yield from _members(member, path[end + 1 :], index)
            else:
                yield index, member


def _index(key: Any) -> Index:
    if type(key) is int:
        return (key,)
    entries = () if key is None else key if isinstance(key, tuple) else (key,)
    return tuple(operator.index(entry) if hasattr(entry, "__index__") else str(entry) for entry in entries)


def _entry_text(key: _Key) -> str:
    return key[0] + (str(list(key[1])) if key[1] else "")
