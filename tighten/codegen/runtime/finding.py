"""Finding what stands for a family's variables in the caller's model."""

import operator
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from tighten.codegen.runtime.rows import Index, _Entries


class _Missing(NamedTuple):
    """An entry that a variable with irregular indices lacks, by a Pyomo variable, a mapping or a function."""

    label: str
    by: str


def _finder(block: Any, name: str, given: Any, entries: _Entries) -> Callable[[Index], Any]:
    """A function from an index of the variable ``name`` to what stands for it in the caller's model."""
    from pyomo.core import Reference

    exact = name in entries.index_sets and all(part.exact for part in entries.index_sets[name])
    if type(given).__name__ == "IndexedComponent_slice":
        given = Reference(given)
    own = None
    if given is None and not (own := dict(_members(block, name))):
        raise ValueError(f"the model has no variable {name!r}; say what stands for it in `variables`")
    if hasattr(given, "is_indexed") and given.is_indexed():
        # Asking a sparse variable for an entry would create it.
        own = {_index(key): member for key, member in given.items()}
    for index in own or ():
        if exact and not entries[name, index]:
            raise ValueError(f"{name}{list(index)} should not exist at these parameters; check them")
    is_function = callable(given) and not hasattr(given, "is_component_type")

    def find(index: Index) -> Any:
        try:
            if own is not None:
                return own[index]
            if is_function:
                return given(*index)
            return given[index if len(index) > 1 else index[0]] if index else given
        except LookupError:
            if exact:
                raise ValueError(f"these parameters need {name}{list(index)}, which is missing") from None
            by = "variable" if own is not None else "function" if is_function else "mapping"
            return _Missing(f"{name}{list(index)}", by)

    return find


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
