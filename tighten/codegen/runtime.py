"""The part that every generated module shares. The generator copies all that follows this docstring."""

import operator
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

Index = tuple[int | str, ...]


class Row(NamedTuple):
    """``sum(coefficient * name[index] for (name, index), coefficient in terms.items()) sense rhs``.

    The index is a tuple, empty for a scalar. The sense is ``"<="`` or ``"=="``.
    """

    family: str
    terms: dict[tuple[str, Index], int]
    sense: str
    rhs: int


class _IndexSet(NamedTuple):
    """A box of ranges and labels, less what ``holds`` rejects. If not ``exact``, a model may have less."""

    axes: tuple[Sequence[int | str], ...]
    holds: Callable[..., bool] | None = None
    exact: bool = True

    def has(self, index: Index) -> bool:
        if len(index) != len(self.axes):
            return False
        for entry, axis in zip(index, self.axes, strict=True):
            if isinstance(entry, str) == isinstance(axis, range) or entry not in axis:
                return False
        return self.holds is None or self.holds(*index)


_IndexSets = Mapping[str, Sequence[_IndexSet]]


class _Terms:
    """The left-hand side of one row. A reference outside its variable's index set drops out."""

    def __init__(self, index_sets: _IndexSets) -> None:
        self.index_sets = index_sets
        self.terms: dict[tuple[str, Index], int] = {}

    def add(self, coefficient: int, name: str, *index: int | str) -> None:
        parts = self.index_sets.get(name)
        if parts is None or any(part.has(index) for part in parts):
            self.terms[name, index] = self.terms.get((name, index), 0) + coefficient

    def rows(self, family: str, sense: str, rhs: int) -> Iterator[Row]:
        """The row, unless all its terms have dropped out."""
        if terms := {key: coefficient for key, coefficient in self.terms.items() if coefficient}:
            yield Row(family, terms, sense, rhs)


def _span(first: int, last: int, step: int = 1, within: tuple[int, int] | None = None) -> range:
    """From first to last, both included, leaving out what is not ``within`` the given ends."""
    if within is not None:
        near, far = within if step > 0 else within[::-1]
        first += step * max(0, _ceiling(near - first, step))
        last = min(last, far) if step > 0 else max(last, far)
    return range(first, last + (1 if step > 0 else -1), step)


def _ceiling(top: int, bottom: int) -> int:
    return -(-top // bottom)


class _Module(NamedTuple):
    """What the functions ``rows`` and ``add_to`` work from."""

    parameters: tuple[str, ...]
    defaults: Mapping[str, int]
    families: Mapping[str, Callable[..., Iterator[Row]]]
    index_sets: Callable[..., _IndexSets]

    def values(self, given: Mapping[str, Any]) -> list[int]:
        given = {**self.defaults, **given}
        if set(given) != set(self.parameters):
            raise TypeError(f"the parameters are {list(self.parameters)}, but got {list(given)}")
        for name, value in given.items():
            if not hasattr(value, "__index__"):
                raise TypeError(f"parameter {name!r} must be an integer, not {value!r}")
        return [operator.index(given[name]) for name in self.parameters]

    def rows(self, families: Iterable[str] | None, parameters: Mapping[str, Any]) -> list[Row]:
        values = self.values(parameters)
        names = self.families if families is None else [families] if isinstance(families, str) else families
        found: list[Row] = []
        for name in dict.fromkeys(names):
            if name not in self.families:
                raise ValueError(f"no family {name!r}; there are {list(self.families)}")
            found += self.families[name](*values)
        return found

    def add_to(
        self,
        block: Any,
        variables: Mapping[str, Any] | None,
        families: Iterable[str] | None,
        switch: Any,
        parameters: Mapping[str, Any],
    ) -> dict[str, int]:
        from pyomo.core import Constraint, ConstraintList, quicksum

        found = self.rows(families, parameters)
        if not found:
            return {}
        index_sets = self.index_sets(*self.values(parameters))
        variables = variables or {}
        if unknown := set(variables) - set(index_sets):
            raise ValueError(f"no variable {min(unknown)!r}; there are {list(index_sets)}")
        finders = {
            name: _finder(block, name, variables.get(name), index_sets[name])
            for name in dict.fromkeys(name for row in found for name, _ in row.terms)
        }
        # The block changes only after every row is built, so that an error leaves it as it was.
        built: dict[str, list[Any]] = {}
        for row in found:
            left = quicksum(factor * finders[name](index) for (name, index), factor in row.terms.items())
            right = row.rhs if switch is None or not row.rhs else row.rhs * switch
            relation = left == right if row.sense == "==" else left <= right
            if type(relation).__name__ not in ("bool", "bool_"):
                built.setdefault(row.family, []).append(relation)
            elif not relation:
                built.setdefault(row.family, []).append(Constraint.Infeasible)
        for family, relations in built.items():
            holder = ConstraintList()
            taken = hasattr(block, family)
            block.add_component(_unused(block, family) if taken else family, holder)
            for relation in relations:
                holder.add(relation)
        return {family: len(relations) for family, relations in built.items()}


def _unused(block: Any, name: str) -> str:
    """A numbered name that the block lacks, found in time logarithmic in the names taken."""
    taken, free = 1, 2
    while hasattr(block, f"{name}_{free}"):
        taken, free = free, 2 * free
    while free - taken > 1:
        middle = (taken + free) // 2
        taken, free = (middle, free) if hasattr(block, f"{name}_{middle}") else (taken, middle)
    return f"{name}_{free}"


def _finder(block: Any, name: str, given: Any, parts: Sequence[_IndexSet]) -> Callable[[Index], Any]:
    """A function from an index of the variable ``name`` to what stands for it in the caller's model."""
    exact = all(part.exact for part in parts)
    own = dict(_members(block, name)) if given is None else {}
    if given is None and not own:
        raise ValueError(f"the model has no variable {name!r}; say what stands for it in `variables`")
    whole = hasattr(given, "is_indexed") and given.is_indexed()
    for index in map(_index, given) if whole else own:
        if exact and not any(part.has(index) for part in parts):
            raise ValueError(f"{name}{list(index)} should not exist at these parameters; check them")

    def find(index: Index) -> Any:
        try:
            if given is None:
                return own[index]
            if callable(given) and not hasattr(given, "is_component_type"):
                return given(*index)
            return given[index if len(index) > 1 else index[0]] if index else given
        except LookupError:
            if exact:
                raise ValueError(f"these parameters need {name}{list(index)}, which is missing") from None
            return 0

    return find


def _members(block: Any, path: str, outer: Index = ()) -> Iterator[tuple[Index, Any]]:
    """The entries of the variable at a dotted path, with the indices of the blocks above it in front."""
    for end in [*(at for at, letter in enumerate(path) if letter == "."), len(path)]:
        component = block.component(path[:end])
        if component is None or component.ctype.__name__ != ("Var" if end == len(path) else "Block"):
            continue
        for key, member in component.items():
            index = outer + _index(key)
            if end == len(path):
                yield index, member
            else:
                yield from _members(member, path[end + 1 :], index)


def _index(key: Any) -> Index:
    entries = () if key is None else key if isinstance(key, tuple) else (key,)
    return tuple(operator.index(entry) if hasattr(entry, "__index__") else str(entry) for entry in entries)
