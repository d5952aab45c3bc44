"""Families for start-precedence.

Operations of lengths p and q in order: (2) of Thörnblad et al. (2013).

Parameters:
    K: an integer
    p: an integer
    q: an integer

Variables:
    first[0 .. K - p]. 1 where the first operation starts.
    second[0 .. K - q]. 1 where the second starts.

Families:
    room_after: fitted equations in first, proved
    room_before: fitted equations in second, proved
    precedence: fitted inequalities in first, second, proved

Each family is valid without the others. Add room_after with precedence, which may be weaker without it.
Add room_before with precedence, which may be weaker without it.

All guards share: K >= 1 and K >= p and K >= q and p >= 0.

Written by tighten 0.2.0. To change it, run the fit again:

    tighten fit start-precedence K=8..12 p=0..3 q=0..3

Complete: 3 families. Of the facets and equations that the model lacks, they give 800 of 800 in the grid
and 1,620 of 1,620 outside it.

A proved family is valid for all parameters in its guard, wherever its premises hold, and `add_to` looks
for those in your model. An open one was only checked, on the cases in the fit's report.

This file is your own. Use, change and pass it on under any terms; no conditions come with it.
"""

# ruff: noqa
# fmt: off

from __future__ import annotations

import gc
import hashlib
import math
import numbers
import operator
import sys
import warnings
import weakref
from collections import Counter
from collections.abc import Callable, Collection, Generator, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import lru_cache, wraps
from itertools import chain, count, islice, pairwise
from types import MappingProxyType
from typing import Any, NamedTuple, TypeVar, cast


def room_after(K: int, p: int, q: int) -> Rows:
    """first[t] == 0  for t = K - p - q + 1 .. K - p

    Guard: the shared one.

    Fitted. Gives 120 new rows of the grid's hulls. Checked on 174 cases within K=2..47 p=0..8 q=1..9.
    Proved from second_once; order; first is binary; second is binary.
    """
    if unmet := _unmet(K, p, q):
        return unmet
    entries = _entries(K, p, q)
    for t in _span(K - p - q + 1, K - p):
        row = _Terms(entries)
        row.add(1, "first", t)
        yield from row.rows("room_after", "==", 0)
    return None


def room_before(K: int, p: int, q: int) -> Rows:
    """second[t] == 0  for t = 0 .. p - 1

    Guard: the shared one.

    Fitted. Gives 120 new rows of the grid's hulls. Checked on 176 cases within K=1..47 p=1..10 q=0..8.
    Proved from first_once; second_once; order; first is binary; second is binary.
    """
    if unmet := _unmet(K, p, q):
        return unmet
    entries = _entries(K, p, q)
    for t in _span(0, p - 1):
        row = _Terms(entries)
        row.add(1, "second", t)
        yield from row.rows("room_before", "==", 0)
    return None


def precedence(K: int, p: int, q: int) -> Rows:
    """sum(first[i] for i = t .. K - p) <= sum(second[i] for i = p + t .. K - q)  for t = 0 .. K - p

    Guard: the shared one.

    Fitted. Gives 560 new rows of the grid's hulls. Checked on 224 cases within K=1..47 p=0..10 q=0..9.
    Proved from first_once; second_once; order; first is binary; second is binary.
    """
    if unmet := _unmet(K, p, q):
        return unmet
    entries = _entries(K, p, q)
    for t in _span(0, K - p):
        row = _Terms(entries)
        for i in _span(t, K - p, within=(0, K - p)):
            row.add(1, "first", i)
        for i in _span(p + t, K - q, within=(0, K - q)):
            row.add(-1, "second", i)
        yield from row.rows("precedence", "<=", 0)
    return None


def _unmet(K: int, p: int, q: int) -> str | None:
    """The first that fails of the conditions that all guards share."""
    if not (K >= 1):
        return "K >= 1"
    if not (K >= p):
        return "K >= p"
    if not (K >= q):
        return "K >= q"
    if not (p >= 0):
        return "p >= 0"
    return None


FORMAT = 1
PARAMETERS: tuple[str, ...] = ("K", "p", "q")
REALS: tuple[str, ...] = ()
VECTORS: tuple[str, ...] = ()
LABELS: tuple[str, ...] = ()
VARIABLES: tuple[str, ...] = ("first", "second")
FAMILIES: tuple[str, ...] = ("room_after", "room_before", "precedence")
OVER_SUBSETS: tuple[str, ...] = ()
PROVED: tuple[str, ...] = ("room_after", "room_before", "precedence")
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
    K: int,
    p: int,
    q: int,
    families: Iterable[str] | None = None,
    expand: bool = False,
    extended: bool = False,
) -> list[Row]:
    """The rows of the named families, or of all. Outside its guard a family has none.

    A family over subsets is left out, with a warning. ``expand`` lists its exponentially many rows.
    ``extended`` gives few rows that are as strong, over further continuous variables without bounds,
    whose names start with a dot.
    """
    return _MODULE.rows(families, {"K": K, "p": p, "q": q}, expand, extended)


@_naming(PARAMETERS)
def separate(
    point: Mapping[tuple[str, Index], Any],
    *,
    K: int,
    p: int,
    q: int,
    families: Iterable[str] | None = None,
    tolerance: Real | None = None,
) -> list[Row]:
    """The rows that a point violates, worst first. The point has the keys of ``Row.terms``.

    A family over subsets gives its worst row for each value of its running indices. The default
    ``tolerance`` is 1e-6 where floats take part, and otherwise 0.
    """
    return _MODULE.separate(point, families, {"K": K, "p": p, "q": q}, tolerance)


@_naming(PARAMETERS)
def add_to(
    block: Any,
    /,
    *,
    K: int,
    p: int,
    q: int,
    variables: Mapping[str, Any] | None = None,
    families: Iterable[str] | None = None,
    switch: Any = None,
    sparse: bool = False,
    replace: bool = False,
    violated: bool = False,
    verify: bool | None = None,
) -> dict[str, int]:
    """Add the rows to a Pyomo model or block, and return how many each family added, if any.

    Variables are found by name. ``variables`` maps a name to something else: a variable, a slice of
    one, or a mapping or function from indices to variables, expressions or numbers. ``switch`` is a
    binary that multiplies every constant, for a block whose variables are all zero when it is off. A
    family that its guard keeps out is named in a warning. A family over subsets is added as an extended
    formulation, with helper variables.

    ``sparse`` writes long sums through running sums, which calls on the same variables share.
    ``replace`` deactivates the block's constraints that it finds to be implied. Neither changes the LP
    bound. ``violated`` adds only the rows that the variables' present values violate.

    The model is searched for the premises that the families rest on. If it lacks one, that is named in
    a warning, or with ``verify=True`` in a ValueError, and then nothing is added. ``verify=False`` does
    not look.
    """
    return _add_to(
        _MODULE,
        block,
        variables,
        families,
        switch,
        {"K": K, "p": p, "q": q},
        sparse=sparse,
        replace=replace,
        violated=violated,
        verify=verify,
    )


# The rest is what the functions above run on. Nothing in it is meant to be called from outside.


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
        if (key := (row.family, frozenset(row.terms.items()), row.rhs)) not in given:
            given.add(key)
            yield row


def _warn(message: str) -> None:
    """Warn at the line that called this module."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals is globals():
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


def _uncollected(function: _Function) -> _Function:
    """Rows hold no cycles, and beside a large model the collector's passes would take most of the time."""

    @wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        collecting = gc.isenabled()
        gc.disable()
        try:
            return function(*arguments, **keywords)
        finally:
            if collecting:
                gc.enable()

    return cast(_Function, call)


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
    Each of the ``premises`` is a function that gives rows, or a variable and its domain. ``needs`` names
    those of each family.
    """

    parameters: tuple[str, ...]
    reals: tuple[str, ...]
    defaults: Mapping[str, Any]
    constants: Mapping[str, str]
    families: Mapping[str, Callable[..., Any]]
    entries: Callable[..., _Entries]
    over_subsets: tuple[str, ...] = ()
    lists: tuple[str, ...] = ()
    read: Callable[..., list[Any]] | None = None
    moderate: Callable[[Row], Row] | None = None
    premises: Mapping[str, Any] = MappingProxyType({})
    needs: Mapping[str, tuple[str, ...]] = MappingProxyType({})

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

    @_uncollected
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
        for name in self.chosen(families):
            for made in self.run(name, parameters, values, {}):
                over_subsets = name in self.over_subsets
                violation, pieces = made.longest(at) if over_subsets else (at.violation(made), None)
                if _counts(violation, tolerance):
                    row = made.row(pieces) if over_subsets else made
                    scaled = self.moderate(row) if self.moderate else row
                    if scaled is row or _counts(violation := at.violation(scaled), tolerance):
                        found.append((violation, scaled))
        worst_first = [row for _, row in sorted(found, key=lambda pair: -pair[0])]
        return list(_new(worst_first, set()))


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


_Listing = tuple[list[Row], dict[tuple[str, Index], "_Link"], dict[str, list[str]]]
"""Rows, the running sums that they use, and for each condition that fails the families that it keeps out."""


_LISTINGS: dict[tuple[Any, ...], _Listing] = {}


_LISTED_ROWS = 100_000
"""The sparse rows that are remembered, since writing out their long sums again takes quadratic time."""


@_uncollected
def _add_to(
    module: _Module,
    block: Any,
    variables: Mapping[str, Any] | None,
    families: Iterable[str] | None,
    switch: Any,
    parameters: Mapping[str, Any],
    *,
    sparse: bool = False,
    replace: bool = False,
    violated: bool = False,
    verify: bool | None = None,
) -> dict[str, int]:
    names = None if families is None else (families,) if isinstance(families, str) else tuple(families)
    places = _Places(block, variables or {}, module.entries(*module.values(parameters)))
    unmet: dict[str, list[str]] = {}
    if violated:
        whole = _violated(module, names, parameters, places, switch)
        rows, links = _sparse(whole) if sparse else (whole, {})
    else:
        rows, links, unmet = _listing(module, names, parameters, sparse)
    for condition, left_out in unmet.items():
        _warn(f"left out {', '.join(left_out)}: the guard needs {condition}")
    if not rows:
        return {}
    places.find(chain(*(row.terms for row in rows), *(link[1:] for link in links.values())))
    if verify is None or verify:
        _verify(module, dict.fromkeys(row.family for row in rows), parameters, places, switch, bool(verify))
    missing = [key for key, member in places.found.items() if isinstance(member, _Missing)]
    if not violated:
        whole = module.listed(names, parameters)[0] if links and (missing or replace) else rows
    if missing:
        whole = _present(whole, places.found)
        rows, links = _sparse(whole) if sparse else (whole, {})
        for key in missing:
            del places.found[key]
    replaced = _replaceable(block, whole, places.found, places.others(), switch) if replace else []
    sums = _RunningSums(block)
    sums.define(links, places.found)
    built = _relations(rows, places.found, switch)
    # The block changes only after every row is built, so that an error leaves it as it was.
    places.attach()
    if sums.new:
        _attach(block, "running_sum", sums.helpers)
        _attach(block, "running_sums", sums.equations)
        sums.register()
    _attach_rows(block, built)
    for constraint in replaced:
        constraint.deactivate()
    return {family: len(relations) for family, relations in built.items()}


def _listing(
    module: _Module, names: tuple[str, ...] | None, parameters: Mapping[str, Any], sparse: bool
) -> _Listing:
    scalars = all(value is None or type(value) in (int, float, Fraction) for value in parameters.values())
    key = (*module.families.values(), names, repr(parameters)) if sparse and scalars else ()
    if key in _LISTINGS:
        return _LISTINGS[key]
    rows, unmet = module.listed(names, parameters)
    listing = (*_sparse(rows), unmet) if sparse else (rows, {}, unmet)
    if key and listing[1]:
        if sum(len(other[0]) for other in _LISTINGS.values()) > _LISTED_ROWS:
            _LISTINGS.clear()
        _LISTINGS[key] = listing
    return listing


class _Places:
    """What stands for each key in the caller's model, and the variables that have to be made for it."""

    def __init__(self, block: Any, variables: Mapping[str, Any], entries: _Entries) -> None:
        if unknown := set(variables) - set(entries.index_sets):
            raise ValueError(f"no variable {min(unknown)!r}; there are {list(entries.index_sets)}")
        self.block, self.variables, self.entries = block, variables, entries
        self.finders: dict[str, Callable[[Index], Any]] = {}
        self.found: dict[tuple[str, Index], Any] = {}
        self.helpers: dict[str, Any] = {}
        self.binaries: list[tuple[Any, Any]] = []

    def member(self, key: tuple[str, Index]) -> Any:
        if (name := key[0]) not in self.finders:
            from pyomo.core import Any as Any_
            from pyomo.core import Var

            if name.startswith(_HELPER):
                self.helpers[name] = Var(Any_, dense=False)
                self.helpers[name].construct()
                self.finders[name] = self.helpers[name].__getitem__
            else:
                self.finders[name] = _finder(self.block, name, self.variables.get(name), self.entries)
        return self.finders[name](key[1])

    def find(self, keys: Iterable[tuple[str, Index] | None]) -> None:
        """Enter the keys in ``found``, apart from running sums."""
        from pyomo.core import Binary, Var

        self.found = {key: self.member(key) for key in dict.fromkeys(keys) if key and key[0] != _SUM}
        for key, member in self.found.items():
            if hasattr(member, "get_associated_binary"):
                self.found[key] = member.get_associated_binary()
                if self.found[key] is None:
                    self.found[key] = Var(domain=Binary)
                    self.found[key].construct()
                    self.binaries.append((member, self.found[key]))

    def others(self) -> Iterator[Any]:
        """The module's variables that the model has, as far as they can be listed, in the rows or not."""
        for name in self.entries.index_sets:
            given = self.variables.get(name)
            if given is None:
                members = [member for _, member in _members(self.block, name)]
            elif type(given).__name__ == "IndexedComponent_slice" or isinstance(given, list | tuple):
                members = list(given)
            else:
                members = list(given.values()) if hasattr(given, "values") else [given]
            for member in members:
                is_boolean = hasattr(member, "get_associated_binary")
                yield from _variables_in(member.get_associated_binary() if is_boolean else member)

    def attach(self) -> None:
        for name, helper in self.helpers.items():
            _attach(self.block, name.removeprefix(_HELPER), helper)
        # A Boolean that has no binary yet gets the one that its rows were written in.
        for boolean, binary in self.binaries:
            self.block.add_component(_unused(self.block, "binary"), binary)
            boolean.associate_binary_var(binary)


class _Values(dict[tuple[str, Index], float]):
    """The variables' values over the switch's, read when asked for. One that no solver has set is 0."""

    def __init__(self, places: _Places, scale: float) -> None:
        self.places, self.scale, self.unset = places, scale, 0

    def __missing__(self, key: tuple[str, Index]) -> float:
        member = self.places.member(key)
        if hasattr(member, "get_associated_binary") and member.get_associated_binary() is not None:
            member = member.get_associated_binary()
        found = 0.0 if isinstance(member, _Missing) else _value_now(member)
        self.unset += found is None
        self[key] = (found or 0.0) / self.scale
        return self[key]


def _value_now(member: Any) -> float | None:
    found = member(exception=False) if callable(member) else member
    return None if found is None else float(found)


def _violated(
    module: _Module, names: Iterable[str] | None, parameters: Mapping[str, Any], places: _Places, switch: Any
) -> list[Row]:
    """A switch multiplies the constants, which comes to dividing the point by it."""
    if (scale := 1.0 if switch is None else _value_now(switch)) is None:
        raise ValueError("violated=True needs a value of the switch; solve the relaxation first")
    point = _Values(places, scale := max(scale, _TOLERANCE**2))
    rows = module.separate(point, names, parameters, _TOLERANCE / scale)
    if point and point.unset == len(point):
        raise ValueError("violated=True needs the variables' values; solve the relaxation first")
    return rows


def _present(rows: Sequence[Row], found: Mapping[tuple[str, Index], Any]) -> list[Row]:
    """The rows without the entries that do not exist, which only a Pyomo variable can say of an entry."""
    kept = []
    for row in rows:
        terms = {key: a for key, a in row.terms.items() if not isinstance(found[key], _Missing)}
        failed = {found[key].by: found[key].label for key in row.terms if terms and key not in terms}
        if "function" in failed:
            raise ValueError(
                f"the look-up of {failed['function']} failed; return 0 if there is no such entry"
            )
        if "mapping" in failed:
            message = f"left out a row that needs {failed['mapping']}; map it to 0 if there is no such entry"
            _warn(message)
        elif terms or not row.terms:
            kept.append(row._replace(terms=terms))
    return kept


def _relations(
    rows: Sequence[Row], found: Mapping[tuple[str, Index], Any], switch: Any
) -> dict[str, list[Any]]:
    from pyomo.core import Constraint, quicksum
    from pyomo.core.expr import InequalityExpression, LinearExpression, MonomialTermExpression

    plain = all(hasattr(one, "is_variable_type") and one.is_variable_type() for one in found.values())

    @lru_cache(maxsize=2**16)
    def term(key: tuple[str, Index], factor: Any) -> Any:
        """Expressions never change, so rows can share them."""
        factor = float(factor) if type(factor) is Fraction else factor
        if not plain:
            return factor * found[key]
        return found[key] if factor == 1 else MonomialTermExpression((factor, found[key]))

    built: dict[str, list[Any]] = {}
    for row in rows:
        left = (LinearExpression if plain else quicksum)([*map(term, row.terms, row.terms.values())])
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
    return built


def _attach_rows(block: Any, built: Mapping[str, Sequence[Any]]) -> None:
    from pyomo.core import ConstraintList

    for family, relations in built.items():
        _attach(block, family, holder := ConstraintList())
        holder.index_set().update(range(1, len(relations) + 1))
        # Pyomo's own way to fill a component spares a check of each index.
        put = getattr(holder, "_setitem_when_not_present", holder.__setitem__)
        for number, relation in enumerate(relations, 1):
            put(number, relation)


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


_Inequality = tuple[dict[int, Any], Any]
"""``terms <= rhs``, with each variable known by its ``id``."""


_NEIGHBOURS = 200
"""The most constraints of one variable that are tried for a row which no constraint has the variables of."""


_KINDS: dict[type, str] = {}


def _kind(node: Any) -> str:
    names = {base.__name__ for base in node.__mro__}
    kinds = {
        "VarData": "variable",
        "MonomialTermExpression": "monomial",
        "SumExpression": "sum",
        "NegationExpression": "negation",
        "ProductExpression": "product",
        "PyomoObject": "other",
    }
    return _KINDS.setdefault(node, next((kind for name, kind in kinds.items() if name in names), "number"))


def _collect(nodes: Iterable[Any], factor: Any, terms: dict[int, Any], variables: dict[int, Any]) -> Any:
    """Add the terms of some expressions, times a factor, and give their constant, or NaN if not linear."""
    constant = 0
    for node in nodes:
        kind, times = _KINDS.get(type(node)) or _kind(type(node)), factor
        if kind == "monomial":
            coefficient, node = node.args
            times *= coefficient if type(coefficient) in (int, float) else _collect([coefficient], 1, {}, {})
        elif kind != "variable":
            if kind == "number":
                constant += factor * node
            elif kind == "sum" or kind == "negation":
                constant += _collect(node.args, factor if kind == "sum" else -factor, terms, variables)
            elif kind == "product" and type(node.args[0]) in (int, float):
                constant += _collect(node.args[1:], factor * node.args[0], terms, variables)
            else:
                constant += _collect_any(node, factor, terms, variables)
            continue
        variables[key := id(node)] = node
        terms[key] = terms[key] + times if key in terms else times
    return constant


def _collect_any(node: Any, factor: Any, terms: dict[int, Any], variables: dict[int, Any]) -> Any:
    """The same by Pyomo's own reduction, which takes any expression and several times as long."""
    from pyomo.repn import generate_standard_repn

    linear = generate_standard_repn(node, quadratic=False)
    for coefficient, variable in zip(linear.linear_coefs, linear.linear_vars, strict=True):
        _collect([variable], factor * coefficient, terms, variables)
    return factor * linear.constant if linear.is_linear() else math.nan


class _Constraints:
    """What was read in an earlier call only says where to look: it is read again before it counts.

    ``literal`` has the right-hand side for the terms of each row that this call has read, which is all that
    is needed where the model has a premise just as it stands. Otherwise the ``unsorted`` are indexed.
    """

    def __init__(self) -> None:
        self.holders: dict[int, tuple[Any, set[Any]]] = {}
        self.waiting: list[Any] = []
        self.unsorted: list[Any] = []
        self.by_variables: dict[frozenset[int], list[Any]] = {}
        self.by_variable: dict[int, list[Any]] = {}
        self.variables: dict[int, Any] = {}
        self.read: dict[int, list[_Inequality]] = {}
        self.literal: dict[frozenset[tuple[int, Any]], Any] = {}

    def update(self, scope: Any) -> None:
        """Note the components that have new constraints since the last time."""
        from pyomo.core import Block, Constraint, Piecewise

        holders = scope.component_objects(Constraint, active=True, descend_into=(Block, Piecewise))
        self.waiting = [
            holder
            for holder in holders
            if len(self.holders.setdefault(id(holder), (holder, set()))[1]) != len(holder)
            and not holder.is_reference()
            and _in_force(holder, scope)
        ][::-1]

    def has(self, terms: frozenset[tuple[int, Any]], rhs: Any) -> bool:
        """Whether a row has just these terms. Components are read only until one is found."""
        while self.waiting and not self.literal.get(terms, math.inf) <= rhs:
            seen = self.holders[id(holder := self.waiting.pop())][1]
            new = [constraint for constraint in holder._data.values() if constraint not in seen]
            seen.update(new)
            self.unsorted += new
            for constraint in new:
                for own, limit in self._sides(constraint) if constraint.active else ():
                    self.literal[frozenset(own.items())] = limit
        return bool(self.literal.get(terms, math.inf) <= rhs)

    def _sides(self, constraint: Any) -> list[_Inequality]:
        relation, variables = constraint.expr, self.variables
        terms: dict[int, Any] = {}
        upper: Any
        try:
            if len(sides := relation.args) == 2:
                # The commonest row by far has a lone variable on its left.
                if _KINDS.get(type(sides[0])) == "variable":
                    variables[key := id(sides[0])], terms[key], upper = sides[0], 1, 0
                else:
                    upper = _collect(sides[:1], 1, terms, variables)
                upper += _collect(sides[1:], -1, terms, variables)
                upper, lower = -upper, -upper if type(relation).__name__ == "EqualityExpression" else None
            else:
                lower, body, upper = constraint.to_bounded_expression(True)
                constant = _collect([body], 1, terms, variables)
                lower, upper = (None if end is None else end - constant for end in (lower, upper))
        except (ArithmeticError, AttributeError, RecursionError, TypeError, ValueError):
            return []
        if 0 in terms.values():
            terms = {key: factor for key, factor in terms.items() if factor}
        found = [(terms, upper)] if upper is not None and upper < math.inf else []
        if lower is not None and lower > -math.inf:
            found.append(({key: -factor for key, factor in terms.items()}, -lower))
        return found

    def with_all(self, terms: dict[int, Any], scope: Any) -> Iterator[_Inequality]:
        """The rows in force that have just these variables."""
        while self.unsorted:
            sides = self._sides(constraint := self.unsorted.pop())
            self.by_variables.setdefault(frozenset(sides[0][0] if sides else ()), []).append(constraint)
            self.by_variable.clear()
        for constraint in self.by_variables.get(frozenset(terms), ()):
            yield from self._in_force(constraint, scope)

    def with_any(self, terms: dict[int, Any], scope: Any) -> Iterator[_Inequality]:
        for keys, constraints in () if self.by_variable else self.by_variables.items():
            for key in keys:
                self.by_variable.setdefault(key, []).extend(constraints)
        near = chain.from_iterable(islice(self.by_variable.get(key, ()), _NEIGHBOURS) for key in terms)
        for constraint in {id(one): one for one in near}.values():
            yield from self._in_force(constraint, scope)

    def _in_force(self, constraint: Any, scope: Any) -> list[_Inequality]:
        if id(constraint) not in self.read:
            holder = constraint.parent_component()
            kept = holder is constraint or getattr(holder, "_data", {}).get(constraint._index) is constraint
            self.read[id(constraint)] = (
                self._sides(constraint) if kept and _in_force(constraint, scope) else []
            )
        return self.read[id(constraint)]


_REMEMBERED: weakref.WeakKeyDictionary[Any, _Constraints] = weakref.WeakKeyDictionary()
"""For a block that is likely to get many calls, each for a small part of it."""


def _constraints_of(scope: Any, remember: bool) -> _Constraints:
    found = _REMEMBERED.setdefault(scope, _Constraints()) if remember else _Constraints()
    found.read, found.literal, found.waiting = {}, {}, []
    return found


_Bounds = Callable[[Any], tuple[Any, Any]]
"""A variable's least and greatest value, or None where it has none."""


_MOST_SLACK = 10**6
"""Rounding is allowed for in numbers up to this size, so that huge ones that cancel hide no looser row."""


_SCALES = 4
"""The most multiples of a row that are tried, which keeps the time linear in its length."""


def _within_bounds(terms: Mapping[Any, Any], rhs: Any, bounds: _Bounds, slack: float = 0) -> bool:
    """Whether the bounds alone give ``terms <= rhs``, but for a share ``slack`` of its numbers."""
    most, size = 0, abs(rhs)
    for variable, factor in terms.items():
        if factor:
            end = bounds(variable)[factor > 0]
            if end is None:
                return False
            most, size = most + factor * end, max(size, abs(factor * end))
    return bool(most <= rhs + min(slack * size, _MOST_SLACK * slack))


def _follows(
    terms: Mapping[Any, Any],
    rhs: Any,
    known: Mapping[Any, Any],
    limit: Any,
    bounds: _Bounds,
    slack: float = 0,
) -> bool:
    """Whether ``terms <= rhs`` is a multiple of ``known <= limit``, or weaker than one within the bounds."""
    if terms == known and limit <= rhs:
        return True
    shared = [variable for variable in terms if terms[variable] * known.get(variable, 0) > 0]
    # A variable with no bound has to cancel, so its multiple is tried first.
    shared.sort(key=lambda variable: None not in bounds(variable))
    for top, bottom in [*dict.fromkeys((abs(terms[x]), abs(known[x])) for x in shared)][:_SCALES]:
        rest = {x: bottom * terms.get(x, 0) - top * known.get(x, 0) for x in (*terms, *known)}
        rest = {x: a for x, a in rest.items() if abs(a) > slack * abs(bottom * terms.get(x, 0))}
        if _within_bounds(
            rest, bottom * (rhs + slack * min(abs(rhs), _MOST_SLACK)) - top * limit, bounds, slack
        ):
            return True
    return False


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


_SLACK = 1e-12
"""The share by which a number of the model may miss a premise's, since both were rounded to floats."""


_SHARED: dict[tuple[Any, ...], tuple[list[Row], int]] = {}
"""Listings of premises, each with its non-zeros."""


_SHARED_NONZEROS = 200_000


def _shared(premise: Callable[..., Rows], *places: int) -> Callable[..., list[Row]]:
    """A premise that needs only the integer parameters at these places, so that many blocks have its rows."""

    def rows(*values: Any) -> list[Row]:
        if (known := _SHARED.get(key := (premise, *(values[at] for at in places)))) is not None:
            return known[0]
        found = list(premise(*values))
        _SHARED[key] = found, sum(len(row.terms) + 1 for row in found)
        if sum(size for _, size in _SHARED.values()) > _SHARED_NONZEROS:
            _SHARED.clear()
        return found

    return rows


def _verify(
    module: _Module,
    families: Iterable[str],
    parameters: Mapping[str, Any],
    places: Any,
    switch: Any,
    strict: bool,
) -> None:
    """Warn of the first premise of these families that the model lacks, or raise if ``strict``."""
    families = list(families)
    if unknown := [family for family in families if family not in module.needs]:
        if strict:
            raise ValueError(f"this module has no premises to verify {unknown[0]} by; run its fit again")
        families = [family for family in families if family in module.needs]
    values = module.values(parameters)
    needed = [name for name in module.premises if any(name in module.needs[family] for family in families)]

    def complaint() -> str | None:
        verifier = _Verifier(places, switch)
        if lacking := verifier.lacking(module, needed, values):
            resting = ", ".join(family for family in families if lacking[0] in module.needs[family])
            return f"the model lacks the premise {lacking[0]!r} of {resting}: {lacking[1]}"
        entry = verifier.left_on()
        return entry and f"no constraint makes the block's variables 0 when the switch is off: see {entry}"

    message = complaint() if families else None
    if message and strict and _REMEMBERED:
        # A constraint may have been given other variables since it was last read.
        _REMEMBERED.clear()
        message = complaint()
    if message and strict:
        raise ValueError(message)
    if message:
        _warn(f"{message}. The rows may cut off solutions. If they cannot, pass verify=False")


class _Verifier:
    """The model is taken as it stands, with a fixed variable at its value and the switch in ``position``."""

    def __init__(self, places: Any, switch: Any) -> None:
        self.places, self.switch, self.position = places, switch, 1
        self.variables: dict[int, Any] = {}
        self.forms: dict[tuple[str, Index], tuple[dict[int, Any], Any]] = {}
        self.plain: dict[tuple[str, Index], int] = {}
        self.finders: dict[str, Callable[[Index], Any]] = {}
        self.scopes = [scope := places.block]
        while (scope := scope.parent_block()) is not None:
            self.scopes += [scope] * (scope.ctype.__name__ == "Disjunct" or scope.parent_block() is None)
        self.sources: list[tuple[_Constraints, Any]] = []
        self.literal: dict[Any, Any] = {}
        self.remembered = False

    def _read_more(self) -> bool:
        """Take in more, if there is any: the block and then what is around it, each as last read and anew."""
        if self.remembered:
            self.remembered = False
        elif len(self.sources) == len(self.scopes):
            return False
        else:
            scope = self.scopes[len(self.sources)]
            found = _constraints_of(scope, bool(self.places.variables) or scope is not self.places.block)
            self.sources.append((found, scope))
            self.literal, self.remembered = self.sources[0][0].literal, bool(found.holders)
        if not self.remembered:
            constraints, scope = self.sources[-1]
            constraints.update(scope)
        return True

    def lacking(self, module: _Module, names: Sequence[str], values: Sequence[Any]) -> tuple[str, str] | None:
        """The first premise that does not follow from a row and the bounds, and what is missing."""
        name, plain = "", self.plain.get
        try:
            for name in names:
                premise = module.premises[name]
                for row in () if isinstance(premise, tuple) else premise(*values):
                    # Most rows stand in the model just as they are, and this finds those at once.
                    terms = frozenset(zip(map(plain, row.terms), row.terms.values(), strict=False))
                    literal = self.literal.get(terms, math.inf) <= row.rhs and len(terms) == len(row.terms)
                    if not ((literal and row.sense == "<=") or self._has(row)):
                        return name, f"no constraint gives {_row_text(row)}"
            for name in names:
                variable, domain = (
                    premise if isinstance(premise := module.premises[name], tuple) else ("", "")
                )
                for key in dict.fromkeys(
                    key for key in (*self.forms, *self.places.found) if key[0] == variable
                ):
                    if not self._is_in(key, domain):
                        return name, f"{_entry_text(key)} is not {domain}"
        except (ArithmeticError, ValueError) as error:
            return name, str(error)
        return None

    def left_on(self) -> str | None:
        """An entry in the rows that need not be 0 when the switch is off."""
        if not hasattr(self.switch, "is_binary") or (self.switch.fixed and self.switch.value == 1):
            return None
        self.position = 0
        keys = [key for key in self.places.found if not key[0].startswith(_HELPER)]
        if not self.switch.is_binary():
            return "the switch, which is not binary"
        if negative := [key for key in keys if not self._has(Row("", {key: -1}, "<=", 0))]:
            return _entry_text(negative[0])
        # One row often caps a whole variable, and asking for each entry would read that row each time.
        for name in dict(keys):
            own = dict.fromkeys((key for key in keys if key[0] == name), 1)
            for key in () if self._has(Row("", own, "<=", 0)) else own:
                if not self._has(Row("", {key: 1}, "<=", 0)):
                    return _entry_text(key)
        return None

    def _form(self, key: tuple[str, Index]) -> tuple[dict[int, Any], Any]:
        """The terms and the constant of what stands for an entry."""
        if key not in self.forms:
            places, (name, index) = self.places, key
            if key not in places.found and name not in self.finders:
                self.finders[name] = _finder(places.block, name, places.variables.get(name), places.entries)
            member = places.found[key] if key in places.found else self.finders[name](index)
            member = member.get_associated_binary() if hasattr(member, "get_associated_binary") else member
            if member is None or (isinstance(member, _Missing) and member.by != "variable"):
                raise ValueError(f"nothing stands for {_entry_text(key)}")
            terms: dict[int, Any] = {}
            self.forms[key] = (
                terms,
                0 if isinstance(member, _Missing) else _collect([member], 1, terms, self.variables),
            )
            if id(member) in terms:
                self.plain[key] = id(member)
        return self.forms[key]

    def _has(self, row: Row) -> bool:
        terms, rhs = {self.plain.get(key, 0): factor for key, factor in row.terms.items()}, row.rhs
        if 0 in terms or len(terms) < len(row.terms):
            terms = {}
            for key, factor in row.terms.items():
                own, constant = self._form(key)
                rhs -= factor * constant
                for variable, times in own.items():
                    terms[variable] = terms.get(variable, 0) + factor * times
            terms = {variable: factor for variable, factor in terms.items() if factor}
        return self._gives(terms, rhs) and (
            row.sense == "<=" or self._gives({variable: -factor for variable, factor in terms.items()}, -rhs)
        )

    def _gives(self, terms: dict[int, Any], rhs: Any) -> bool:
        key, rounded = frozenset(terms.items()), rhs + _SLACK * min(abs(rhs), _MOST_SLACK)
        if self.literal.get(key, math.inf) <= rounded or _within_bounds(terms, rhs, self._bounds, _SLACK):
            return True
        while True:
            if any(constraints.has(key, rounded) for constraints, _ in self.sources):
                return True
            for constraints, scope in self.sources:
                near = chain(constraints.with_all(terms, scope), constraints.with_any(terms, scope))
                if any(_follows(terms, rhs, known, limit, self._bounds, _SLACK) for known, limit in near):
                    return True
            if not self._read_more():
                return False

    def _bounds(self, key: int) -> tuple[Any, Any]:
        holders = (self.variables, *(constraints.variables for constraints, _ in self.sources))
        variable = next(holder[key] for holder in holders if key in holder)
        if variable is self.switch:
            return self.position, self.position
        return (variable.value, variable.value) if variable.fixed else variable.bounds

    def _is_in(self, key: tuple[str, Index], domain: str) -> bool:
        terms, constant = self._form(key)
        if (
            (own := self.variables.get(self.plain.get(key, 0))) is not None
            and own.is_binary()
            and not own.fixed
        ):
            return True
        for variable, factor in terms.items():
            lower, upper = self._bounds(variable)
            settled = lower is not None and lower == upper and (factor * lower) % 1 == 0
            if not settled and (
                lower == upper is not None or factor % 1 or not self.variables[variable].is_integer()
            ):
                return False
        within = (Row("", {key: sign}, "<=", max(sign, 0)) for sign in (1, -1) if domain == "binary")
        return constant % 1 == 0 and all(map(self._has, within))


def _entry_text(key: tuple[str, Index]) -> str:
    return key[0] + (str(list(key[1])) if key[1] else "")


def _row_text(row: Row) -> str:
    terms = [
        f"{'-' if factor < 0 else '+'} {'' if abs(factor) == 1 else f'{abs(factor)} '}{_entry_text(key)}"
        for key, factor in row.terms.items()
    ]
    shown = terms if len(terms) <= 8 else [*terms[:5], "...", *terms[-2:]]
    return f"{' '.join(shown).removeprefix('+ ') or 0} {row.sense} {row.rhs}"


_ROUNDING = Fraction(1, 10**9)
"""How far an implied row may be exceeded. Its floats and a module's are rounded differently."""


_SHORT_ROW = 6
"""The most terms of a row through which a neighbourhood grows."""


_LEAST_REACH = 40
"""A certificate is expected to involve as many variables as the longest row nearby, or else this many."""


_WASTED_WORK = 20_000
"""What searches of the whole system may spend in vain on rows with the same coefficients."""


def _redundant(
    bounds: Sequence[tuple[Any, Any]], given: Sequence[_Range], own: Sequence[_Range]
) -> dict[int, bool]:
    """Rows of ``own`` that can all go without changing the polyhedron, and whether each owes it to ``given``.

    Each has a certificate from the bounds, the given rows and the own rows that had not gone before it.
    In a large system some that could go may be missed.
    """
    rows = [*(_Range({j: 1}, *ends) for j, ends in enumerate(bounds)), *given, *own]
    first = len(rows) - len(own)
    search, checker = _Search(rows, len(bounds), first), _Checker(rows)
    reasons: dict[int, set[int]] = {}
    for r in range(first, len(rows)):
        for certificates in search.proposals(r):
            used = set(chain(*certificates.values()))
            if r not in used and used.isdisjoint(reasons) and checker.implied(r, certificates):
                reasons[r] = used
                search.drop(r)
                break
    owed = set(range(len(bounds), first))
    for r in reversed(reasons):
        if reasons[r] & owed:
            owed.add(r)
    return {r - first: r in owed for r in reasons}


class _Checker:
    """Checks certificates in exact arithmetic. The first rows are the variables' bounds."""

    def __init__(self, rows: Sequence[_Range]) -> None:
        self.rows = rows
        self.exact: dict[int, _Range] = {}
        self.numbers: dict[Any, Any] = {math.inf: math.inf, -math.inf: -math.inf}

    def _number(self, number: Any) -> Any:
        if number not in self.numbers:
            self.numbers[number] = int(number) if number == int(number) else _fraction(number)
        return self.numbers[number]

    def _row(self, r: int) -> _Range:
        if r not in self.exact:
            terms, *ends = self.rows[r]
            self.exact[r] = _Range({j: self._number(a) for j, a in terms.items()}, *map(self._number, ends))
        return self.exact[r]

    def implied(self, r: int, certificates: _Certificates) -> bool:
        """Whether multiples of other rows, with the bounds for what they leave over, give both ends of r."""
        terms, lower, upper = self._row(r)
        allowed = _ROUNDING * min([1, *map(abs, terms.values())])
        return all(
            end == math.inf or self._most(terms, sign, certificates.get(sign, {})) <= end + allowed
            for sign, end in ((1, upper), (-1, -lower))
        )

    def _most(self, terms: Mapping[int, Any], sign: int, multipliers: Mapping[int, float]) -> Any:
        left = {j: sign * a for j, a in terms.items()}
        parts = []
        for k, number in multipliers.items():
            y: Any = round(number)
            if abs(number - y) > _ZERO * abs(number):
                y = Fraction(number).limit_denominator(10**6 * max(1, round(1 / abs(number))))
            parts.append((y, row := self._row(k)))
            for j, a in row.terms.items():
                left[j] = left.get(j, 0) - y * a
        parts += [(a, self._row(j)) for j, a in left.items()]
        return sum(y * (row.upper if y > 0 else row.lower) for y, row in parts if y)


class _Search:
    """Looks for a row's certificates among its own variables, then among their neighbours, then in all."""

    def __init__(self, rows: Sequence[_Range], n: int, first: int) -> None:
        self.rows, self.n, self.first = rows, n, first
        self.columns: list[set[int]] = [set() for _ in range(n)]
        for r in range(n, len(rows)):
            for j in rows[r].terms:
                self.columns[j].add(r)
        self.dropped: list[int] = []
        self.extremes: dict[int, list[tuple[float, dict[int, float]]]] = {}
        self.solved: dict[Any, _Certificates | None] = {}
        self.whole: _Simplex | None = None
        self.wasted: Counter[Any] = Counter()

    def drop(self, r: int) -> None:
        self.dropped.append(r)
        for j in self.rows[r].terms:
            self.columns[j].remove(r)
        if self.whole:
            self.whole.drop(r)

    def proposals(self, r: int) -> Iterator[_Certificates]:
        own = self.rows[r].terms
        if len(own) <= _SHORT_ROW:
            touching = self._touching(r, own)
            yield from self._near(r, list(own), touching)
            short = (self.rows[k].terms for k in touching if k < self.first)
            near = dict.fromkeys(chain(own, *(terms for terms in short if len(terms) <= _SHORT_ROW)))
            if len(near) > len(own):
                yield from self._near(r, list(near), self._touching(r, near))
        kind = (*own.values(), *map(math.isfinite, self.rows[r][1:]))
        if self.wasted[kind] < _WASTED_WORK and self.wasted[None] < _WASTED_WORK:
            whole = self._whole()
            before = whole.work
            whole.reach = max(_LEAST_REACH, *(len(self.rows[k].terms) for j in own for k in self.columns[j]))
            if (found := whole.certificates(r)) is not None:
                yield found
            self.wasted[kind] += whole.work - before

    def _whole(self) -> _Simplex:
        if self.whole is None or self.whole.lost:
            self.whole = _Simplex(self.rows, self.n, self.first)
            for r in self.dropped:
                self.whole.drop(r)
            if not self.whole.find_point():
                self.whole.lost, self.wasted[None] = True, _WASTED_WORK
        return self.whole

    def _touching(self, r: int, variables: Iterable[int]) -> list[int]:
        """The other rows that tie two of the variables together."""
        counts = Counter(chain(*(self.columns[j] for j in variables)))
        least = min(2, len(self.rows[r].terms))
        return sorted(k for k, count in counts.items() if count >= least and k != r)

    def _near(self, r: int, variables: Sequence[int], others: Sequence[int]) -> Iterator[_Certificates]:
        """Search a relaxation on a few variables. Along a horizon it recurs, and is solved only once."""
        places = {j: place for place, j in enumerate(variables)}
        sources: dict[Any, int] = {}
        for k in others:
            sources.setdefault(self._projected(k, places), k)
        sources.pop(None, None)
        listed = (*sources, self._projected(r, places))
        key = (*(self.rows[j][1:] for j in variables), listed)
        if key not in self.solved and listed[-1]:
            small = [_Range({place: 1}, *self.rows[j][1:]) for j, place in places.items()]
            small += [_Range(dict(terms), lower, upper) for terms, lower, upper in listed]
            given = sum(k < self.first for k in sources.values())
            simplex = _Simplex(small, len(places), len(places) + given)
            self.solved[key] = simplex.certificates(len(small) - 1) if simplex.find_point() else None
        if (found := self.solved.get(key)) is not None:
            origins = [*variables, *sources.values(), r]
            yield {sign: {origins[k]: y for k, y in own.items()} for sign, own in found.items()}

    def _projected(self, k: int, places: Mapping[int, int]) -> Any:
        """What a row says of some variables when the others are anywhere within their bounds, if anything."""
        terms, lower, upper = self.rows[k]
        inside = terms.keys() & places.keys()
        if len(inside) < len(terms):
            if k not in self.extremes:
                self.extremes[k] = [self._extreme(terms, sign) for sign in (1, -1)]
            most, least = (
                total - sum(parts[j] for j in inside if j in parts)
                if len(parts) + sum(j not in parts for j in inside) == len(terms)
                else infinity
                for (total, parts), infinity in zip(self.extremes[k], (math.inf, -math.inf), strict=True)
            )
            lower, upper = lower - most, upper - least
        if lower == -math.inf and upper == math.inf:
            return None
        return tuple(sorted([(places[j], terms[j]) for j in inside])), lower, upper

    def _extreme(self, terms: Mapping[int, Any], sign: int) -> tuple[float, dict[int, float]]:
        """The largest or smallest value of the terms that have one: in all, and of each."""
        parts = {j: a * self.rows[j][2 if sign * a > 0 else 1] for j, a in terms.items()}
        finite = {j: part for j, part in parts.items() if math.isfinite(part)}
        return sum(finite.values()), finite


_Form = tuple[dict[int, Any], Any]
"""The coefficient of each column, and a constant."""


_VERDICTS: dict[bytes, list[int]] = {}
"""By the digest of a whole system, its rows that can go. Blocks with the same data are checked once."""


def _replaceable(
    block: Any,
    rows: Sequence[Row],
    found: Mapping[tuple[str, Index], Any],
    others: Iterable[Any],
    switch: Any,
) -> list[Any]:
    """The block's constraints that these rows imply, with the bounds and the constraints that stay.

    Only linear constraints in the module's variables count, which are those ``found`` and ``others``. What
    may change does not count: a fixed variable is taken as free, and whatever has a mutable Param is left be.
    """
    system = _System([*found.values(), *others, switch])
    fixed = [variable for variable in system.variables if variable.fixed]
    try:
        for variable in fixed:
            variable.fixed = False
        system.expand(_RunningSums(block))
        given = system.added(rows, found, switch)
        constraints = _catalogue(block).starting_with(block, system.forms)
        own = [(constraint, row) for constraint in constraints if (row := system.row(constraint))]
    finally:
        for variable in fixed:
            variable.fixed = True
    problem = [*map(_constant_bounds, system.variables)], given, [row for _, row in own]
    digest = hashlib.sha256(repr(problem).encode()).digest()
    if digest not in _VERDICTS:
        _VERDICTS[digest] = [r for r, owed in _redundant(*problem).items() if owed] if own else []
    return [own[r][0] for r in _VERDICTS[digest]]


class _System:
    """Pyomo expressions as numbers, over the variables that the members are or contain."""

    def __init__(self, members: Iterable[Any]) -> None:
        inside = {id(variable): variable for member in members for variable in _variables_in(member)}
        self.variables = list(inside.values())
        self.forms: dict[int, _Form] = {key: ({j: 1}, 0) for j, key in enumerate(inside)}

    def expand(self, sums: _RunningSums) -> None:
        """Read the running sums of earlier calls as what they add up, so that their rows count too."""
        waiting = [one for variable in self.variables for one in sums.over(variable)]
        blocked: dict[int, list[Any]] = {}
        while waiting:
            one = waiting.pop()
            if hasattr(one.rest, "is_expression_type") and id(one.rest) not in self.forms:
                blocked.setdefault(id(one.rest), []).append(one)
            elif total := self.form(one.weight * one.member + (0 if one.rest is None else one.rest)):
                self.forms[id(one.helper)] = total
                waiting += [*blocked.pop(id(one.helper), ()), *sums.over(one.helper)]

    def form(self, expression: Any) -> _Form | None:
        """None if it is not linear in these variables with numbers that are there to stay."""
        from pyomo.repn import generate_standard_repn

        if id(expression) in self.forms:
            return self.forms[id(expression)]
        linear = generate_standard_repn(expression, compute_values=False, quadratic=False)
        factors = [*map(_plain_number, (linear.constant, *linear.linear_coefs))]
        forms: list[_Form | None] = [({}, 1), *map(self.forms.get, map(id, linear.linear_vars))]
        return _combined(zip(factors, forms, strict=True)) if linear.is_linear() else None

    def row(self, constraint: Any) -> _Range | None:
        try:
            lower, body, upper = constraint.to_bounded_expression()
        except ValueError:  # An end of its range is a variable, which was fixed.
            return None
        ends = [
            _plain_number(far if end is None else end) for end, far in ((lower, -math.inf), (upper, math.inf))
        ]
        if None in ends or not (form := self.form(body)) or not form[0]:
            return None
        return _Range(form[0], ends[0] - form[1], ends[1] - form[1])

    def added(self, rows: Sequence[Row], found: Mapping[tuple[str, Index], Any], switch: Any) -> list[_Range]:
        forms = {key: self.form(member) for key, member in found.items()}
        one = ({}, 1) if switch is None else self.form(switch)
        ranges = []
        for row in rows:
            terms = [(a, forms[key]) for key, a in row.terms.items()]
            if form := _combined([*terms, (-row.rhs, one)] if row.rhs else terms):
                ranges.append(_Range(form[0], -form[1] if row.sense == "==" else -math.inf, -form[1]))
        return ranges


def _combined(parts: Iterable[tuple[Any, _Form | None]]) -> _Form | None:
    terms: dict[int, Any] = {}
    constant = 0
    for factor, form in parts:
        if factor is None or form is None:
            return None
        constant += factor * form[1]
        for j, a in form[0].items():
            terms[j] = terms.get(j, 0) + factor * a
    if not all(map(math.isfinite, (constant, *terms.values()))):
        return None
    return {j: a for j, a in terms.items() if a}, constant


def _plain_number(number: Any) -> Any:
    """An int or a float, or None for something that may change."""
    if type(number) in (int, float):
        return number if number == number else None
    if isinstance(number, numbers.Real):
        return float(number)
    return number() if hasattr(number, "is_constant") and number.is_constant() else None


def _constant_bounds(variable: Any) -> tuple[Any, Any]:
    ends = zip((variable.lower, variable.upper), variable.domain.bounds(), (-math.inf, math.inf), strict=True)
    lower, upper = (next(end for end in map(_plain_number, ways) if end is not None) for ways in ends)
    return lower, upper


def _variables_in(expression: Any) -> Iterator[Any]:
    waiting = [expression]
    while waiting:
        if hasattr(node := waiting.pop(), "is_expression_type"):
            if node.is_expression_type():
                waiting += reversed(node.args)
            elif node.is_variable_type():
                yield node


class _Catalogue:
    """A block's constraints by their first variable, so that many calls on one model read it only once.

    It holds no reference to the model. If it falls behind, a constraint is overlooked and stays.
    """

    def __init__(self) -> None:
        self.seen: weakref.WeakKeyDictionary[Any, set[Any]] = weakref.WeakKeyDictionary()
        self.entries: dict[int, list[tuple[int, Any, Any]]] = {}
        self.count = 0

    def starting_with(self, block: Any, variables: Iterable[int]) -> list[Any]:
        """The active constraints whose first variable has one of these ids, in the order of their making."""
        from pyomo.core import Block, Constraint

        for holder in block.component_objects(Constraint, active=True, descend_into=Block):
            if len(seen := self.seen.setdefault(holder, set())) != len(holder):
                for index in [index for index in holder if index not in seen]:
                    seen.add(index)
                    self.count += 1
                    first = id(next(_variables_in(holder[index].expr), None))
                    self.entries.setdefault(first, []).append((self.count, weakref.ref(holder), index))
        listed = sorted(entry for key in variables for entry in self.entries.get(key, ()))
        found = [
            holder[index] for _, weak, index in listed if (holder := weak()) is not None and index in holder
        ]
        return [*{id(one): one for one in found if _in_force(one, block)}.values()]


_CATALOGUES: weakref.WeakKeyDictionary[Any, _Catalogue] = weakref.WeakKeyDictionary()


def _catalogue(block: Any) -> _Catalogue:
    return _CATALOGUES.setdefault(block, _Catalogue())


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


_ZERO = 1e-9
"""What the search takes for zero, in rows whose largest coefficient is 1."""


_SMALLEST_PIVOT = 1e-6
"""A smaller one is likely to be a rounding error."""


_LARGEST_MULTIPLIER = 1e5
"""Beyond this, what a solver tolerates in the rows of a certificate would undo the row that they imply."""


_WORK = 20
"""A search gives up after about this many operations for each pair of variables within its reach."""


_Certificates = dict[int, dict[int, float]]
"""For the upper end of a row (1) and for its lower end (-1), the multiplier of each other row."""


class _Range(NamedTuple):
    """``lower <= sum(a * x[j] for j, a in terms.items()) <= upper``. An end may be infinite."""

    terms: Mapping[int, Any]
    lower: Any
    upper: Any


class _Simplex:
    """The primal simplex method, which goes on from where the last objective left it.

    The first ``n`` rows are the variables' bounds. Any ``n`` rows are non-basic, and ``inverse[j][k]`` is the
    rate at which variable j moves with such a row k. Rows before ``preferred`` win ties in the ratio test.
    Once a search has run out of work or of accuracy, the basis is ``lost`` and of no more use.
    """

    def __init__(self, rows: Sequence[_Range], n: int, preferred: int) -> None:
        self.n, self.preferred = n, preferred
        self.scales = [float(max(map(abs, row.terms.values()), default=0)) or 1.0 for row in rows]
        scaled = list(zip(rows, self.scales, strict=True))
        self.terms = [{j: a / scale for j, a in row.terms.items()} for row, scale in scaled]
        self.lower = [row.lower / scale for row, scale in scaled]
        self.upper = [row.upper / scale for row, scale in scaled]
        self.columns: list[dict[int, float]] = [{} for _ in range(n)]
        for r, terms in enumerate(self.terms):
            for j, a in terms.items():
                self.columns[j][r] = a
        point = [min(max(0.0, self.lower[j]), self.upper[j]) for j in range(n)]
        self.values = [sum(a * point[j] for j, a in terms.items()) for terms in self.terms]
        self.inverse = [{j: 1.0} for j in range(n)]
        self.moved = {j: {j} for j in range(n)}
        self.work, self.lost, self.reach = 0, False, n

    def lift(self, r: int) -> tuple[float, float]:
        """Let a row take any value, and return the ends that it had."""
        ends = self.lower[r], self.upper[r]
        self.lower[r], self.upper[r] = -math.inf, math.inf
        return ends

    def drop(self, r: int) -> None:
        """Go on without a row."""
        self.lift(r)
        for j in self.terms[r]:
            del self.columns[j][r]

    def find_point(self) -> bool:
        """Mend the violated rows one by one, each without violating those before it."""
        violated = [
            r for r, at in enumerate(self.values) if not self.lower[r] - _ZERO <= at <= self.upper[r] + _ZERO
        ]
        for r, (lower, upper) in [(r, self.lift(r)) for r in violated]:
            if self.values[r] < lower - _ZERO:
                self.upper[r] = lower
                self._climb(r, 1, -math.inf, math.inf)
            elif self.values[r] > upper + _ZERO:
                self.lower[r] = upper
                self._climb(r, -1, -math.inf, math.inf)
            if not lower - 100 * _ZERO <= self.values[r] <= upper + 100 * _ZERO:
                return False
            self.lower[r], self.upper[r] = lower, upper
        return True

    def certificates(self, r: int) -> _Certificates | None:
        """For each finite end of row r, multipliers of other rows that keep it within that end, if found."""
        found = {}
        ends = self.lift(r)
        for sign, limit in ((1, ends[1]), (-1, -ends[0])):
            if math.isfinite(limit):
                limit += 10 * _ZERO * max(1.0, abs(limit))
                prices = self._climb(r, sign, limit, limit)
                if prices is None or max(map(abs, prices.values()), default=0) > _LARGEST_MULTIPLIER:
                    break
                found[sign] = {
                    k: y * self.scales[r] / self.scales[k] for k, y in prices.items() if k >= self.n
                }
        self.lower[r], self.upper[r] = ends
        return found if len(found) == sum(map(math.isfinite, ends)) else None

    def _climb(self, r: int, sign: int, enough: float, too_far: float) -> dict[int, float] | None:
        """Maximise ``sign`` times row r until prices bound it by ``enough``. It never passes ``too_far``."""
        values, lower, upper = self.values, self.lower, self.upper
        allowed = self.work + _WORK * (min(self.n, self.reach) + 20) ** 2
        for pivots in count():
            if self.lost or self.work > allowed:
                break
            prices = self._rates(r, sign)
            rooms = {k: upper[k] - values[k] if y > 0 else values[k] - lower[k] for k, y in prices.items()}
            free = [k for k, room in rooms.items() if room > _ZERO]
            if not free or sign * values[r] + sum(abs(prices[k]) * rooms[k] for k in free) <= enough:
                return prices
            # Dantzig's rule can cycle, so a long search takes the candidates in turn now and then.
            in_turn = pivots > self.n and pivots % 7 == 0
            entering = free[pivots % len(free)] if in_turn else max(free, key=lambda k: abs(prices[k]))
            way = math.copysign(1.0, prices[entering])
            rates: dict[int, float] = {}
            for j in self.moved[entering]:
                speed = way * self.inverse[j][entering]
                for k, a in self.columns[j].items():
                    rates[k] = rates.get(k, 0.0) + speed * a
            self.work += len(prices) + len(rates)
            leaving, step = self._ratio_test(entering, rates)
            if leaving is None or sign * values[r] + step * abs(prices[entering]) > too_far:
                return None
            if step:
                for k, rate in rates.items():
                    values[k] += step * rate
            if leaving != entering:
                self._pivot(entering, leaving)
        self.lost = True
        return None

    def _rates(self, r: int, sign: int) -> dict[int, float]:
        """How fast ``sign`` times row r moves with each non-basic row."""
        found: dict[int, float] = {}
        for j, a in self.terms[r].items():
            for k, rate in self.inverse[j].items():
                found[k] = found.get(k, 0.0) + a * rate
        return {k: sign * rate for k, rate in found.items() if abs(rate) > _ZERO}

    def _ratio_test(self, entering: int, rates: Mapping[int, float]) -> tuple[int | None, float]:
        """The row that leaves and the step to it, by Harris's rule: of those that nearly tie, the fastest."""
        values, lower, upper = self.values, self.lower, self.upper
        steps = {
            k: ((upper[k] if rate > 0 else lower[k]) - values[k]) / rate
            for k, rate in rates.items()
            if abs(rate) > _SMALLEST_PIVOT and (k == entering or k not in self.moved)
        }
        longest = max(0.0, min((step + _ZERO / abs(rates[k]) for k, step in steps.items()), default=math.inf))
        if longest == math.inf:
            return None, longest
        tied = (k for k, step in steps.items() if step <= longest)
        leaving = max(tied, key=lambda k: abs(rates[k]) * (4 if self.n <= k < self.preferred else 1))
        return leaving, max(0.0, steps[leaving])

    def _pivot(self, entering: int, leaving: int) -> None:
        row = self._rates(leaving, 1)
        if abs(pivot := row.pop(entering, 0.0)) < _SMALLEST_PIVOT / 2:
            self.lost = True
            return
        self.work += len(row) * len(self.moved[entering])
        self.moved[leaving] = self.moved.pop(entering)
        for j in self.moved[leaving]:
            rates = self.inverse[j]
            factor = rates[leaving] = rates.pop(entering) / pivot
            for k, rate in row.items():
                if abs(new := rates.get(k, 0.0) - factor * rate) > _ZERO / 1000:
                    rates[k] = new
                    self.moved[k].add(j)
                elif k in rates:
                    del rates[k]
                    self.moved[k].discard(j)


_Key = tuple[str, Index]


_SUM = _HELPER + "running_sum"


_LINK_COST = 3
"""The non-zeros of the equation that defines one running sum."""


class _Link(NamedTuple):
    """A running sum, which is ``weight * member + rest``. Either may be an earlier running sum."""

    weight: Any
    member: _Key
    rest: _Key | None


class _Stretch(NamedTuple):
    """What one row has along one axis of a variable: each position's coefficient, and each one's key."""

    row: int
    family: str
    numbers: dict[int, Any]
    keys: dict[int, _Key]


def _sparse(rows: Sequence[Row]) -> tuple[list[Row], dict[_Key, _Link]]:
    """The rows with running sums wherever those save non-zeros, and the sums, each after what it uses."""
    lines: dict[tuple[Any, ...], list[_Stretch]] = {}
    for number, row in enumerate(rows):
        for line, keys in _stretches(row):
            given = {at: row.terms[key] for at, key in keys.items()}
            if any(type(a) is float for a in given.values()):
                given = {at: _fraction(a) for at, a in given.items()}
            lines.setdefault(line, []).append(_Stretch(number, row.family, given, keys))
    links: dict[_Link, _Key] = {}
    changed: dict[int, dict[_Key, Any]] = {}
    for stretches in lines.values():
        for stretch, terms in _Line(stretches, links).shortened():
            kept = changed.setdefault(stretch.row, rows[stretch.row].terms)
            gone = set(stretch.keys.values())
            changed[stretch.row] = {key: a for key, a in kept.items() if key not in gone} | terms
    shortened = [row._replace(terms=changed[n]) if n in changed else row for n, row in enumerate(rows)]
    return shortened, {key: link for link, key in links.items()}


def _stretches(row: Row) -> Iterator[tuple[tuple[Any, ...], dict[int, _Key]]]:
    """A row's terms by variable and by line, along the axis that needs the fewest lines."""
    by_name: dict[tuple[str, int], list[_Key]] = {}
    for key in row.terms:
        by_name.setdefault((key[0], len(key[1])), []).append(key)
    for (name, axes), keys in by_name.items():
        if len(keys) < 2 or name.startswith(_HELPER):
            continue
        ways = []
        for axis in reversed(range(axes)):
            lines: dict[tuple[Any, ...], dict[int, _Key]] = {}
            for key in keys:
                if not isinstance(at := key[1][axis], int):
                    break
                lines.setdefault((name, key[1][:axis], key[1][axis + 1 :]), {})[at] = key
            else:
                ways.append(lines)
        yield from ((line, own) for line, own in min(ways, key=len, default={}).items() if len(own) > 1)


class _Summing(NamedTuple):
    """Running sums of running sums, with these strides in turn. A negative stride sums what comes before.

    The first sums take each position with its weight, or with 1.
    """

    strides: tuple[int, ...]
    weights: tuple[tuple[int, Any], ...] = ()


class _Line:
    """The stretches of all rows along one line of a variable, and the running sums that suit them."""

    def __init__(self, stretches: Sequence[_Stretch], links: dict[_Link, _Key]) -> None:
        self.stretches, self.links = stretches, links
        self.keys = {at: key for stretch in stretches for at, key in stretch.keys.items()}
        self.followers: dict[int, dict[int, int]] = {}
        self.families: dict[str, list[int]] = {}
        for n, stretch in enumerate(stretches):
            self.families.setdefault(stretch.family, []).append(n)

    def shortened(self) -> Iterator[tuple[_Stretch, dict[_Key, Any]]]:
        """Take the way of summing that saves the most, for as long as one pays for its equations."""
        lengths = [len(stretch.numbers) for stretch in self.stretches]
        if sum(lengths) - len(lengths) <= _LINK_COST * len(self.keys):
            return
        every = [stretch.numbers for stretch in self.stretches]
        suited = dict.fromkeys(self._best([every[n] for n in own]) for own in self.families.values())
        forms = {summing: self._by_parts(every, summing) for summing in suited if summing.strides}
        chosen: dict[int, tuple[_Summing, dict[int, Any]]] = {}

        def saving(summing: _Summing) -> int:
            saved = sum(max(0, old - len(new)) for old, new in zip(lengths, forms[summing], strict=True))
            return saved - _LINK_COST * len(self.keys) * len(summing.strides)

        while forms and saving(best := max(forms, key=saving)) > 0:
            for n, form in enumerate(forms.pop(best)):
                if len(form) < lengths[n]:
                    lengths[n], chosen[n] = len(form), (best, form)
        for own in self.families.values():
            for n, terms in self._nested(own, sum(lengths[n] for n in own)):
                chosen.pop(n, None)
                yield self.stretches[n], terms
        for summing in suited:
            weights, made = dict(summing.weights), dict[tuple[int, int], _Key]()
            for n, (used, form) in chosen.items():
                if used is summing:
                    sums = {self._sum(summing.strides, weights, at, made): a for at, a in form.items()}
                    yield self.stretches[n], sums

    def _best(self, stretches: Sequence[dict[int, Any]]) -> _Summing:
        """The way that suits one family's rows, judged by three of its longer ones."""
        ordered = sorted(stretches, key=len)
        sample = [ordered[len(ordered) * quarters // 4 - (quarters == 4)] for quarters in (2, 3, 4)]
        gaps = sorted({1, *(gap for numbers in sample for gap in _gaps(numbers))})
        stairs = sorted({gap for form in self._by_parts(sample, _Summing((1,))) for gap in _gaps(form)})
        sizes: dict[int, Any] = {}
        for numbers in ordered:
            sizes |= {at: abs(a) for at, a in numbers.items()}
        ways = [_Summing((gap,) * order) for order in (1, 2, 3) for gap in gaps]
        ways += [_Summing((gap, 1)) for gap in stairs if gap > 1]
        ways += [_Summing((gap,), tuple(sizes.items())) for gap in gaps]
        ways += [way._replace(strides=tuple(-stride for stride in way.strides)) for way in ways]
        best, least = _Summing(()), sum(map(len, sample))
        for way in sorted(ways, key=lambda way: len(way.strides)):
            # There are about as many sums of each order as rows. The first order may serve other families.
            extra = _LINK_COST * len(sample) * (len(way.strides) - 1)
            if extra < least and (size := extra + sum(map(len, self._by_parts(sample, way)))) < least:
                best, least = way, size
        return best

    def _after(self, stride: int) -> dict[int, int]:
        """For each position, the next one that is a whole number of strides away."""
        if stride not in self.followers:
            ordered = sorted(self.keys, key=lambda at: (at % stride, at * stride))
            self.followers[stride] = {i: j for i, j in pairwise(ordered) if (j - i) % stride == 0}
        return self.followers[stride]

    def _by_parts(self, forms: Sequence[dict[int, Any]], summing: _Summing) -> list[dict[int, Any]]:
        """The coefficients that each stretch has on the running sums."""
        if weights := dict(summing.weights):
            forms = [{at: Fraction(a, weights.get(at, 1)) for at, a in form.items()} for form in forms]
        for stride in summing.strides:
            forms = [_differences(form, self._after(stride)) for form in forms]
        return list(forms)

    def _sum(
        self, strides: Sequence[int], weights: Mapping[int, Any], at: int, made: dict[tuple[int, int], _Key]
    ) -> _Key:
        """The running sum from a position on. ``made`` has those that exist, by order and position."""
        if not (order := len(strides)):
            return self.keys[at]
        after, waiting = self._after(strides[-1]), [at]
        while (order, waiting[-1]) not in made and waiting[-1] in after:
            waiting.append(after[waiting[-1]])
        rest = None
        for position in reversed(waiting):
            if (order, position) not in made:
                member = self._sum(strides[:-1], weights, position, made)
                weight = weights.get(position, 1) if order == 1 else 1
                made[order, position] = _linked(self.links, _Link(weight, member, rest))
            rest = made[order, position]
        return made[order, at]

    def _nested(self, numbers: Sequence[int], length: int) -> list[tuple[int, dict[_Key, Any]]]:
        """One sum for each stretch, if that is shorter: stretches that extend one another share the rest."""

        def chained(backwards: bool, links: dict[_Link, _Key]) -> list[tuple[int, dict[_Key, Any]]]:
            found = []
            for n in numbers:
                ordered = sorted(self.stretches[n].numbers.items(), reverse=backwards)
                sign, rest = 1 if ordered[0][1] > 0 else -1, None
                for at, a in ordered:
                    rest = _linked(links, _Link(sign * a, self.keys[at], rest))
                found.append((n, {rest: sign} if rest else {}))
            return found

        if length <= (1 + _LINK_COST) * len(numbers):
            return []
        trials: dict[bool, dict[_Link, _Key]] = {True: {}, False: {}}
        for backwards, links in trials.items():
            chained(backwards, links)
        backwards = min(trials, key=lambda way: len(trials[way]))
        pays = len(numbers) + _LINK_COST * len(trials[backwards]) < length
        return chained(backwards, self.links) if pays else []


def _differences(form: Mapping[int, Any], after: Mapping[int, int]) -> dict[int, Any]:
    found = dict(form)
    for at, a in form.items():
        if at in after:
            found[after[at]] = found.get(after[at], 0) - a
    return {at: a for at, a in found.items() if a}


def _gaps(numbers: Mapping[int, Any]) -> Iterator[int]:
    """The commonest distance between neighbouring positive terms, and between negative ones."""
    for positive in (True, False):
        places = sorted(at for at, a in numbers.items() if (a > 0) == positive)
        yield from dict(Counter(j - i for i, j in pairwise(places)).most_common(1))


def _linked(links: dict[_Link, _Key], link: _Link) -> _Key:
    if link.rest is None and link.weight == 1:
        return link.member
    return links.setdefault(link, (_SUM, (len(links) + 1,)))


@lru_cache(maxsize=4)
def _entries(K: int, p: int, q: int) -> _Entries:
    index_sets: dict[str, list[_IndexSet]] = {
        "first": [_IndexSet((_span(0, K - p),))],
        "second": [_IndexSet((_span(0, K - q),))],
    }
    return _Entries(index_sets)


def _premise_1(K: int, p: int, q: int) -> Rows:
    """first_once: sum(first[i] for i = 0 .. K - p) == 1"""
    entries = _entries(K, p, q)
    row = _Terms(entries)
    for i in _span(0, K - p):
        row.add(1, "first", i)
    yield Row("", row.terms, "==", 1)
    return None


def _premise_2(K: int, p: int, q: int) -> Rows:
    """second_once: sum(second[i] for i = 0 .. K - q) == 1"""
    entries = _entries(K, p, q)
    row = _Terms(entries)
    for i in _span(0, K - q):
        row.add(1, "second", i)
    yield Row("", row.terms, "==", 1)
    return None


def _premise_3(K: int, p: int, q: int) -> Rows:
    """order: sum((i + p) * first[i] for i = 1 - p .. K - p) <= sum(i * second[i] for i = 1 .. K - q)"""
    entries = _entries(K, p, q)
    row = _Terms(entries)
    for i in _span(1 - p, K - p, within=(0, K - p)):
        row.add(i + p, "first", i)
    for i in _span(1, K - q, within=(0, K - q)):
        row.add(-i, "second", i)
    yield Row("", row.terms, "<=", 0)
    return None


_PREMISES: dict[str, Any] = {
    "first_once": _shared(_premise_1, 0, 1, 2),
    "second_once": _shared(_premise_2, 0, 1, 2),
    "order": _shared(_premise_3, 0, 1, 2),
    "first is binary": ("first", "binary"),
    "second is binary": ("second", "binary"),
}


_NEEDS: dict[str, tuple[str, ...]] = {
    "room_after": ("second_once", "order", "first is binary", "second is binary"),
    "room_before": ("first_once", "second_once", "order", "first is binary", "second is binary"),
    "precedence": ("first_once", "second_once", "order", "first is binary", "second is binary"),
}


# The families as data, for `tighten prove`.
_FORMULAS = '{"families":[{"name":"room_after","terms":[{"variable":"first","index":["t"],"coefficient":1,"over":[]}],"sense":"==","rhs":0,"over":[{"index":"t","first":["Add",1,"K",["Mul",-1,"p"],["Mul",-1,"q"]],"last":["Add","K",["Mul",-1,"p"]],"step":1}],"guard":["And",["GreaterThan","K",1],["GreaterThan","K","p"],["GreaterThan","K","q"],["GreaterThan","p",0]]},{"name":"room_before","terms":[{"variable":"second","index":["t"],"coefficient":1,"over":[]}],"sense":"==","rhs":0,"over":[{"index":"t","first":0,"last":["Add",-1,"p"],"step":1}],"guard":["And",["GreaterThan","K",1],["GreaterThan","K","p"],["GreaterThan","K","q"],["GreaterThan","p",0]]},{"name":"precedence","terms":[{"variable":"first","index":["i"],"coefficient":1,"over":[{"index":"i","first":"t","last":["Add","K",["Mul",-1,"p"]],"step":1}]},{"variable":"second","index":["i"],"coefficient":-1,"over":[{"index":"i","first":["Add","p","t"],"last":["Add","K",["Mul",-1,"q"]],"step":1}]}],"sense":"<=","rhs":0,"over":[{"index":"t","first":0,"last":["Add","K",["Mul",-1,"p"]],"step":1}],"guard":["And",["GreaterThan","K",1],["GreaterThan","K","p"],["GreaterThan","K","q"],["GreaterThan","p",0]]}],"index_sets":[{"variable":"first","axes":[{"index":"i","first":0,"last":["Add","K",["Mul",-1,"p"]],"step":1}],"condition":true,"exact":true},{"variable":"second","axes":[{"index":"i","first":0,"last":["Add","K",["Mul",-1,"q"]],"step":1}],"condition":true,"exact":true}],"vectors":{},"labels":{}}'


_MODULE = _Module(
    PARAMETERS,
    REALS,
    DEFAULTS,
    CONSTANTS,
    {
        "room_after": room_after,
        "room_before": room_before,
        "precedence": precedence,
    },
    lambda K, p, q: _entries(K, p, q),
    premises=_PREMISES,
    needs=_NEEDS,
)
