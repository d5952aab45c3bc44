"""Families for due-date.

Parameters:
    p: an integer
    K: an integer
    d: an integer

Variables:
    T
    delta[1 .. K]

Families:
    tardiness: fitted equations in T, delta

The fit had these families in the model already, so add them too: residues, contiguity, beginning,
no_gaps, completion.

Written by tighten 0.1.0. To change it, run the fit again:

    tighten fit due-date p=1..4 K=7..10 d=-3..5 --with residues,contiguity,beginning,no_gaps,completion
        --keep delta,T

Complete: 1 family. Of the facets and equations that the model lacks, they give 96 of 96 in the grid and
177 of 177 outside it.

The families were checked, not proved. The fit's report lists the cases.

This file is your own. Use, change and pass it on under any terms; no conditions come with it.
"""

# ruff: noqa
# fmt: off

from __future__ import annotations

import gc
import math
import numbers
import operator
import sys
import warnings
from collections.abc import Callable, Collection, Generator, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import lru_cache, wraps
from itertools import chain
from typing import Any, NamedTuple, TypeVar, cast


def tardiness(p: int, K: int, d: int) -> Rows:
    """sum(ceiling((i - d) / p) * delta[i] for i = d + 1 .. K) == T

    Guard: K >= 1 and p >= 1.

    Fitted. Gives 96 new rows of the grid's hulls. Checked on 332 cases within p=1..15 K=1..40
    d=-333..324.
    """
    if not (K >= 1):
        return "K >= 1"
    if not (p >= 1):
        return "p >= 1"
    entries = _entries(K)
    row = _Terms(entries)
    row.add(-1, "T")
    for i in _span(d + 1, K, within=(1, K)):
        row.add(_ceiling(i - d, p), "delta", i)
    yield from row.rows("tardiness", "==", 0)
    return None


FORMAT = 1
PARAMETERS: tuple[str, ...] = ("p", "K", "d")
REALS: tuple[str, ...] = ()
VECTORS: tuple[str, ...] = ()
LABELS: tuple[str, ...] = ()
VARIABLES: tuple[str, ...] = ("T", "delta")
FAMILIES: tuple[str, ...] = ("tardiness",)
OVER_SUBSETS: tuple[str, ...] = ()
IMPLIED: tuple[str, ...] = ()
DEFAULTS: dict[str, Any] = {}
CONSTANTS: dict[str, str] = {}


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


_Function = TypeVar("_Function", bound=Callable[..., Any])


def _naming(parameters: Sequence[str]) -> Callable[[_Function], _Function]:
    """Makes the error of a call with the wrong keywords say which are right."""

    def decorate(function: _Function) -> _Function:
        @wraps(function)
        def call(*arguments: Any, **keywords: Any) -> Any:
            try:
                return function(*arguments, **keywords)
            except TypeError as error:
                if error.__traceback__ and error.__traceback__.tb_next:
                    raise
                raise TypeError(f"{error}; the parameters are {list(parameters)}") from None

        return cast(_Function, call)

    return decorate


@_naming(PARAMETERS)
def rows(
    *,
    p: int,
    K: int,
    d: int,
    families: Iterable[str] | None = None,
    expand: bool = False,
    extended: bool = False,
) -> list[Row]:
    """The rows of the named families, or of all. Outside its guard a family has none.

    A family over subsets is left out, with a warning. ``expand`` lists its exponentially many rows.
    ``extended`` gives few rows that are as strong, over further continuous variables without bounds,
    whose names start with a dot.
    """
    return _MODULE.rows(families, {"p": p, "K": K, "d": d}, expand, extended)


@_naming(PARAMETERS)
def separate(
    point: Mapping[tuple[str, Index], Any],
    *,
    p: int,
    K: int,
    d: int,
    families: Iterable[str] | None = None,
    tolerance: Real | None = None,
) -> list[Row]:
    """The rows that a point violates, worst first. The point has the keys of ``Row.terms``.

    A family over subsets gives its worst row for each value of its running indices. The default
    ``tolerance`` is 1e-6 where floats take part, and otherwise 0.
    """
    return _MODULE.separate(point, families, {"p": p, "K": K, "d": d}, tolerance)


@_naming(PARAMETERS)
def add_to(
    block: Any,
    /,
    *,
    p: int,
    K: int,
    d: int,
    variables: Mapping[str, Any] | None = None,
    families: Iterable[str] | None = None,
    switch: Any = None,
) -> dict[str, int]:
    """Add the rows to a Pyomo model or block, and return how many each family added, if any.

    Variables are found by name. ``variables`` maps a name to something else: a variable, a slice of
    one, or a mapping or function from indices to variables, expressions or numbers. ``switch`` is a
    binary that multiplies every constant, for a block whose variables are all zero when it is off. A
    family that its guard keeps out is named in a warning. A family over subsets is added as an extended
    formulation, with helper variables.
    """
    return _add_to(_MODULE, block, variables, families, switch, {"p": p, "K": K, "d": d})


_HELPER = "."
"""Starts the name of a continuous variable without bounds that ``add_to`` makes for the rows of one call."""


Rows = Generator[Row, None, str | None]
"""A family's rows. If its guard keeps it out, the generator returns the condition that fails."""


class _IndexSet(NamedTuple):
    """A box of ranges and labels, less what ``holds`` rejects. If not ``exact``, a model may have less.

    An axis that is a dict gives each label's position, which is what ``holds`` gets.
    """

    axes: tuple[Collection[int | str], ...]
    holds: Callable[..., bool] | None = None
    exact: bool = True

    def has(self, index: Index) -> bool:
        if len(index) != len(self.axes):
            return False
        for entry, axis in zip(index, self.axes, strict=True):
            if (isinstance(axis, range) and not isinstance(entry, int)) or entry not in axis:
                return False
        pairs = zip(index, self.axes, strict=True)
        return not self.holds or self.holds(
            *(axis[at] if isinstance(axis, dict) else at for at, axis in pairs)
        )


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


def _new(rows: Iterable[Row], given: set[Any]) -> Iterator[Row]:
    """The rows that are not among those ``given``, which they then join."""
    for row in rows:
        if (key := (frozenset(row.terms.items()), row.rhs)) not in given:
            given.add(key)
            yield row


def _warn(message: str) -> None:
    """Warn at the line that called this module."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals is globals():
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


def _span(first: int, last: int, step: int = 1, within: tuple[int, int] | None = None) -> range:
    """From first to last, both included, leaving out what is not ``within`` the given ends."""
    if within is not None:
        near, far = within if step > 0 else within[::-1]
        first += step * max(0, _ceiling(near - first, step))
        last = min(last, far) if step > 0 else max(last, far)
    return range(first, last + (1 if step > 0 else -1), step)


def _ceiling(top: Any, bottom: Any) -> int:
    return int(-(-top // bottom))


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


_TRUTH = {"True": "1", "False": "0"}


class _Module(NamedTuple):
    """What the functions ``rows``, ``separate`` and ``add_to`` work from.

    The families ``over_subsets`` give graphs where the others give rows. ``read`` takes all the parameters
    and makes those that are ``lists`` into vectors and labels. ``moderate`` scales a row with large floats.
    """

    parameters: tuple[str, ...]
    reals: tuple[str, ...]
    defaults: Mapping[str, Any]
    constants: Mapping[str, str]
    families: Mapping[str, Callable[..., Any]]
    entries: Callable[..., _Entries]
    implied: tuple[str, ...] = ()
    over_subsets: tuple[str, ...] = ()
    lists: tuple[str, ...] = ()
    read: Callable[..., list[Any]] | None = None
    moderate: Callable[[Row], Row] | None = None

    def values(self, given: Mapping[str, Any], exact: bool = False) -> list[Any]:
        """The parameters in order. If ``exact``, they are such that no number in a row is rounded."""
        given = {name: value for name, value in given.items() if name not in self.constants}
        if set(given) | set(self.defaults) != set(self.parameters):
            raise TypeError(f"the parameters are {list(self.parameters)}, but got {list(given)}")
        given = {**self.defaults, **given}
        values = [
            given[name] if name in self.lists else _value(name, given[name], name in self.reals)
            for name in self.parameters
        ]
        values = self.read(*values) if self.read else values
        for at, name in enumerate(self.parameters if exact else ()):
            if name in self.reals and name in self.lists:
                values[at].exact = True
            elif name in self.reals:
                values[at] = _fraction(values[at])
        return values

    def chosen(self, families: Iterable[str] | None) -> list[str]:
        names = self.families if families is None else [families] if isinstance(families, str) else families
        names = list(dict.fromkeys(names))
        for name in names:
            if name not in self.families:
                raise ValueError(f"no family {name!r}; there are {list(self.families)}")
        return names

    def run(
        self, name: str, parameters: Mapping[str, Any], values: Sequence[Any], unmet: dict[str, list[str]]
    ) -> Iterator[Any]:
        """A family's rows or graphs. If a condition keeps it out, that is noted in ``unmet``."""
        changed = [
            f"{constant} == {text}"
            for constant, text in self.constants.items()
            if constant in parameters and repr(parameters[constant]) not in (text, _TRUTH.get(text))
        ]
        if condition := changed[0] if changed else (yield from self.families[name](*values)):
            unmet.setdefault(condition, []).append(name)

    def listed(
        self, families: Iterable[str] | None, parameters: Mapping[str, Any], expand: bool = False
    ) -> tuple[list[Row], dict[str, list[str]]]:
        """The rows, and for each condition that fails the families that it keeps out.

        A family over subsets comes as its extended formulation, unless ``expand``.
        """
        values, found = self.values(parameters), list[Row]()
        unmet: dict[str, list[str]] = {}
        for name in self.chosen(families):
            made = self.run(name, parameters, values, unmet)
            if name in self.over_subsets and expand:
                made = _new(chain.from_iterable(graph.rows() for graph in made), set())
            elif name in self.over_subsets:
                made = chain.from_iterable(graph.extended(number) for number, graph in enumerate(made))
            found += map(self.moderate, made) if self.moderate else made
        return found, unmet

    def rows(
        self,
        families: Iterable[str] | None,
        parameters: Mapping[str, Any],
        expand: bool = False,
        extended: bool = False,
    ) -> list[Row]:
        if expand and extended:
            raise ValueError("give either expand=True or extended=True")
        names = self.chosen(families)
        skipped = [] if expand or extended else [name for name in names if name in self.over_subsets]
        found = self.listed([name for name in names if name not in skipped], parameters, expand)[0]
        if skipped:
            ways = "use separate, or give extended=True or expand=True"
            _warn(f"left out {', '.join(skipped)}: the rows run over subsets; {ways}")
        return found

    def separate(
        self,
        point: Mapping[tuple[str, Index], Any],
        families: Iterable[str] | None,
        parameters: Mapping[str, Any],
        tolerance: Any = None,
    ) -> list[Row]:
        if not isinstance(point, Mapping):
            raise TypeError(f"the point maps a name and an index tuple to a number, but is {point!r:.60}")
        if tolerance is not None and not tolerance >= 0:
            raise ValueError(f"the tolerance must be at least 0, not {tolerance!r}")
        values = self.values(parameters, exact=Fraction in map(type, point.values()))
        at, found = _Point(point, self.entries(*values)), []
        # Rows hold no cycles, and beside a large model the collector's passes would take most of the time.
        collecting = gc.isenabled()
        gc.disable()
        try:
            for name in self.chosen(families):
                for made in self.run(name, parameters, values, {}):
                    over_subsets = name in self.over_subsets
                    violation, pieces = made.longest(at) if over_subsets else (at.violation(made), None)
                    if _counts(violation, tolerance):
                        row = made.row(pieces) if over_subsets else made
                        scaled = self.moderate(row) if self.moderate else row
                        if scaled is row or _counts(violation := at.violation(scaled), tolerance):
                            found.append((violation, scaled))
        finally:
            if collecting:
                gc.enable()
        worst_first = [row for _, row in sorted(found, key=lambda pair: -pair[0])]
        return _without_repeats(worst_first)


def _without_repeats(rows: Iterable[Row]) -> list[Row]:
    alike: dict[Any, list[Row]] = {}
    found = []
    for row in rows:
        if row not in (others := alike.setdefault((row.rhs, hash(frozenset(row.terms))), [])):
            others.append(row)
            found.append(row)
    return found


class _Missing(NamedTuple):
    """An entry that a variable with irregular indices lacks, by a Pyomo variable, a mapping or a function."""

    label: str
    by: str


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


def _add_to(
    module: _Module,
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
        found, unmet = module.listed(families, parameters)
        for condition, names in unmet.items():
            warnings.warn(f"left out {', '.join(names)}: the guard needs {condition}", stacklevel=3)
        # The block changes only after every row is built, so that an error leaves it as it was.
        built = _relations(module, block, found, variables or {}, switch, parameters) if found else {}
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
    module: _Module,
    block: Any,
    rows: Sequence[Row],
    variables: Mapping[str, Any],
    switch: Any,
    parameters: Mapping[str, Any],
) -> dict[str, list[Any]]:
    from pyomo.core import Any as Any_
    from pyomo.core import Binary, Constraint, Var
    from pyomo.core.expr import InequalityExpression, LinearExpression, MonomialTermExpression

    index_sets = module.entries(*module.values(parameters)).index_sets
    if unknown := set(variables) - set(index_sets):
        raise ValueError(f"no variable {min(unknown)!r}; there are {list(index_sets)}")
    keys = dict.fromkeys(chain.from_iterable(row.terms for row in rows))
    helpers = {name: Var(Any_, dense=False) for name in dict(keys.keys()) if name.startswith(_HELPER)}
    for helper in helpers.values():
        helper.construct()
    finders = {
        name: helpers[name].__getitem__
        if name in helpers
        else _finder(block, name, variables.get(name), index_sets[name])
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
    for name, helper in helpers.items():
        block.add_component(_unused(block, name[1:]) if hasattr(block, name[1:]) else name[1:], helper)
    # A Boolean that has no binary yet gets the one that its rows were written in.
    for boolean, binary in binaries:
        block.add_component(_unused(block, "binary"), binary)
        boolean.associate_binary_var(binary)
    return built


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


_TOLERANCE = 1e-6
"""Ten times the feasibility tolerance of common LP solvers, so that a row once added does not come back."""


class _Point(dict[tuple[str, Index], Any]):
    """The caller's values as Python's own numbers. An entry that the variable does not have is 0."""

    def __init__(self, given: Mapping[tuple[str, Index], Any], entries: _Entries) -> None:
        self.given, self.entries = given, entries

    def __missing__(self, key: tuple[str, Index]) -> Any:
        try:
            value = self.given[key] if self.entries[key] else 0
        except KeyError:
            parts = self.entries.index_sets.get(key[0])
            if parts and all(part.exact for part in parts):
                raise ValueError(f"the point has no value for the key {key!r}") from None
            value = 0
        if isinstance(value, numbers.Integral):
            value = int(value)
        elif not isinstance(value, Fraction):
            if not hasattr(value, "as_integer_ratio") or not math.isfinite(value):
                raise ValueError(f"the point's value for {key!r} must be a finite number, not {value!r:.60}")
            value = float(value)
        self[key] = value
        return value

    def violation(self, row: Row) -> Any:
        excess = sum([coefficient * self[key] for key, coefficient in row.terms.items()]) - row.rhs
        return abs(excess) if row.sense == "==" else excess


def _counts(violation: Any, tolerance: Any) -> bool:
    """Whether a violation passes the tolerance. By default there is one only where floats took part."""
    if tolerance is None:
        tolerance = _TOLERANCE if isinstance(violation, float) else 0
    return bool(violation > tolerance)


@lru_cache(maxsize=4)
def _entries(K: int) -> _Entries:
    index_sets: dict[str, list[_IndexSet]] = {
        "T": [_IndexSet(())],
        "delta": [_IndexSet((_span(1, K),))],
    }
    return _Entries(index_sets)


_MODULE = _Module(
    PARAMETERS,
    REALS,
    DEFAULTS,
    CONSTANTS,
    {
        "tardiness": tardiness,
    },
    lambda p, K, d: _entries(K),
    implied=IMPLIED,
)
