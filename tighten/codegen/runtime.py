"""The part that every generated module shares. The generator copies all that follows this docstring."""

import gc
import math
import numbers
import operator
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import chain
from typing import Any, NamedTuple

Index = tuple[int | str, ...]
Real = float | Fraction


class Row(NamedTuple):
    """``sum(coefficient * name[index] for (name, index), coefficient in terms.items()) sense rhs``.

    The index is a tuple, empty for a scalar. The sense is ``"<="`` or ``"=="``. Numbers that depend on a
    real parameter are floats, or exact fractions if any parameter was given as a ``Fraction``.
    """

    family: str
    terms: dict[tuple[str, Index], Any]
    sense: str
    rhs: Any


Rows = Generator[Row, None, str | None]
"""A family's rows. If its guard keeps it out, the generator returns the condition that fails."""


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


class _Entries(dict[tuple[str, Index], bool]):
    """Whether each variable exists at an index. Answers are remembered."""

    def __init__(self, index_sets: Mapping[str, Sequence[_IndexSet]]) -> None:
        self.index_sets = index_sets

    def __missing__(self, key: tuple[str, Index]) -> bool:
        parts = self.index_sets.get(key[0])
        self[key] = found = parts is None or any(part.has(key[1]) for part in parts)
        return found


class _Terms:
    """The left-hand side of one row. A reference outside its variable's index set drops out."""

    def __init__(self, entries: _Entries) -> None:
        self.entries = entries
        self.terms: dict[tuple[str, Index], Any] = {}

    def add(self, coefficient: Any, name: str, *index: int | str) -> None:
        if coefficient and self.entries[key := (name, index)]:
            if key not in self.terms:
                self.terms[key] = coefficient
            elif total := coefficient + self.terms.pop(key):
                self.terms[key] = total

    def rows(self, family: str, sense: str, rhs: Any) -> list[Row]:
        """The row, unless all its terms have dropped out."""
        return [Row(family, self.terms, sense, rhs)] if self.terms else []


def _span(first: int, last: int, step: int = 1, within: tuple[int, int] | None = None) -> range:
    """From first to last, both included, leaving out what is not ``within`` the given ends."""
    if within is not None:
        near, far = within if step > 0 else within[::-1]
        first += step * max(0, _ceiling(near - first, step))
        last = min(last, far) if step > 0 else max(last, far)
    return range(first, last + (1 if step > 0 else -1), step)


def _ceiling(top: Any, bottom: Any) -> int:
    return int(-(-top // bottom))


def _exact(*values: Real) -> tuple[Any, ...]:
    """How to hand out a number, and then the values as fractions. Only the finished numbers are rounded."""
    exact = any(isinstance(value, Fraction) for value in values)
    return Fraction if exact else float, *map(_fraction, values)


@lru_cache(maxsize=256, typed=True)
def _fraction(value: Any) -> Fraction:
    """A float is its shortest decimal or, if that is long, a simple fraction within its rounding error."""
    if isinstance(value, numbers.Rational):
        return Fraction(int(value.numerator), int(value.denominator))
    found = Fraction(str(value))
    digits = len(str(value).partition("e")[0].replace(".", "").strip("-0"))
    if digits >= 7:
        near = found.limit_denominator(100_000)
        simple = digits >= 16 or abs(near.numerator) * near.denominator <= 10**10
        if simple and abs(near - found) <= 4 * math.ulp(value):
            return near
    return found


_LARGE = 2**24


def _moderate(row: Row) -> Row:
    """The row over a power of two, if floats so large would be rounded by more than a solver tolerates."""
    largest = max(abs(row.rhs), *map(abs, row.terms.values()))
    if largest <= _LARGE or not any(type(number) is float for number in (row.rhs, *row.terms.values())):
        return row
    scale = _LARGE / 2.0 ** math.frexp(largest)[1]
    return row._replace(terms={key: scale * a for key, a in row.terms.items()}, rhs=scale * row.rhs)


def _value(name: str, given: Any, real: bool) -> Any:
    """A parameter from a Python or numpy number, or from a Pyomo Param as it stands now."""
    if hasattr(given, "is_potentially_variable") and not given.is_indexed() and given.is_fixed():
        given = given()
    if hasattr(given, "ndim") and given.ndim == 0:
        given = given[()]
    if isinstance(given, numbers.Integral):
        return int(given)
    if not hasattr(given, "as_integer_ratio"):
        raise TypeError(f"parameter {name!r} must be {'a number' if real else 'an integer'}, not {given!r}")
    if not (isinstance(given, Fraction) or math.isfinite(given)):
        raise (ValueError if real else TypeError)(f"parameter {name!r} must be finite, not {given!r}")
    if not real and given != int(given):
        raise TypeError(f"parameter {name!r} must be an integer, not {given!r}")
    return given if real else int(given)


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
        return self._rows(families, parameters)[0]

    def _rows(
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

    def add_to(
        self,
        block: Any,
        variables: Mapping[str, Any] | None,
        families: Iterable[str] | None,
        switch: Any,
        parameters: Mapping[str, Any],
    ) -> dict[str, int]:
        from pyomo.core import ConstraintList

        # Rows hold no cycles, and on a large model the collector's passes would take most of the time.
        collecting = gc.isenabled()
        gc.disable()
        try:
            found, unmet = self._rows(families, parameters)
            for condition, names in unmet.items():
                warnings.warn(f"left out {', '.join(names)}: the guard needs {condition}", stacklevel=3)
            # The block changes only after every row is built, so that an error leaves it as it was.
            built = self._relations(block, found, variables or {}, switch, parameters) if found else {}
            for family, relations in built.items():
                holder = ConstraintList()
                block.add_component(_unused(block, family) if hasattr(block, family) else family, holder)
                holder.index_set().update(range(1, len(relations) + 1))
                for number, relation in enumerate(relations, 1):
                    holder[number] = relation
        finally:
            if collecting:
                gc.enable()
        return {family: len(relations) for family, relations in built.items()}

    def _relations(
        self,
        block: Any,
        rows: Sequence[Row],
        variables: Mapping[str, Any],
        switch: Any,
        parameters: Mapping[str, Any],
    ) -> dict[str, list[Any]]:
        from pyomo.core import Binary, Constraint, Var
        from pyomo.core.expr import InequalityExpression, LinearExpression, MonomialTermExpression

        index_sets = self.entries(*self.values(parameters)).index_sets
        if unknown := set(variables) - set(index_sets):
            raise ValueError(f"no variable {min(unknown)!r}; there are {list(index_sets)}")
        keys = dict.fromkeys(chain.from_iterable(row.terms for row in rows))
        finders = {
            name: _finder(block, name, variables.get(name), index_sets[name])
            for name in dict.fromkeys(name for name, _ in keys)
        }
        found = {key: finders[key[0]](key[1]) for key in keys}
        binaries = []
        for key, member in found.items():
            if hasattr(member, "get_associated_binary"):
                found[key] = member.get_associated_binary()
                if found[key] is None:
                    found[key] = Var(domain=Binary)
                    found[key].construct()
                    binaries.append((member, found[key]))
        plain = all(hasattr(one, "is_variable_type") and one.is_variable_type() for one in found.values())

        @lru_cache(maxsize=2**16)
        def term(key: tuple[str, Index], factor: Any) -> Any:
            """Expressions never change, so rows can share them."""
            factor = float(factor) if type(factor) is Fraction else factor
            return found[key] if factor == 1 else MonomialTermExpression((factor, found[key]))

        built: dict[str, list[Any]] = {}
        for row in rows:
            if plain:
                left = LinearExpression([*map(term, row.terms, row.terms.values())])
            elif (left := _sum([(a, found[key]) for key, a in row.terms.items()])) is None:
                continue
            right = float(row.rhs) if type(row.rhs) is Fraction else row.rhs
            right = right if switch is None or not right else right * switch
            if plain and row.sense == "<=":
                built.setdefault(row.family, []).append(InequalityExpression((left, right), False))
                continue
            relation = left == right if row.sense == "==" else left <= right
            if type(relation).__name__ not in ("bool", "bool_"):
                built.setdefault(row.family, []).append(relation)
            elif not relation:
                built.setdefault(row.family, []).append(Constraint.Infeasible)
        # A Boolean that has no binary yet gets the one that its rows were written in.
        for boolean, binary in binaries:
            block.add_component(_unused(block, "binary"), binary)
            boolean.associate_binary_var(binary)
        return built


_TRUTH = {"True": "1", "False": "0"}


class _Missing(NamedTuple):
    """An entry that a variable with irregular indices lacks, by a Pyomo variable, a mapping or a function."""

    label: str
    by: str


def _sum(terms: Sequence[tuple[Any, Any]]) -> Any:
    """The left-hand side, or None for no row. Only a Pyomo variable can say that an entry does not exist."""
    from pyomo.core import quicksum

    present = [(float(a) if type(a) is Fraction else a, x) for a, x in terms if not isinstance(x, _Missing)]
    failed = {x.by: x.label for _, x in terms if isinstance(x, _Missing)} if present else {}
    if "function" in failed:
        raise ValueError(f"the look-up of {failed['function']} failed; return 0 if there is no such entry")
    if "mapping" in failed:
        message = f"left out a row that needs {failed['mapping']}; map it to 0 if there is no such entry"
        warnings.warn(message, stacklevel=5)
    return quicksum(a * x for a, x in present) if present and "mapping" not in failed else None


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
    from pyomo.core import Reference

    exact = all(part.exact for part in parts)
    if type(given).__name__ == "IndexedComponent_slice":
        given = Reference(given)
    own = None
    if given is None and not (own := dict(_members(block, name))):
        raise ValueError(f"the model has no variable {name!r}; say what stands for it in `variables`")
    if hasattr(given, "is_indexed") and given.is_indexed():
        # Asking a sparse variable for an entry would create it.
        own = {_index(key): member for key, member in given.items()}
    for index in own or ():
        if exact and not any(part.has(index) for part in parts):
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
    entries = () if key is None else key if isinstance(key, tuple) else (key,)
    return tuple(operator.index(entry) if hasattr(entry, "__index__") else str(entry) for entry in entries)
