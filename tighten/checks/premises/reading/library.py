"""Python's own functions and methods, for arguments that depend on the parameters."""

import ast
import builtins
import collections
import itertools
import math
from collections.abc import Callable
from functools import reduce
from typing import Any

import sympy

from tighten.checks.premises.reading import containers
from tighten.checks.premises.reading.containers import as_range, is_listed, line, mapped, members
from tighten.checks.premises.reading.operators import calculated, labelled
from tighten.checks.premises.reading.paths import Paths
from tighten.checks.premises.reading.values import (
    Each,
    Indexed,
    UnreadableError,
    flat,
    formula,
    is_concrete,
    substituted,
)
from tighten.templates.language import Expr, Span
from tighten.templates.vectors import Entry, ForAll, MaxOver, MinOver

_PURE_BUILTINS = (
    "abs all any bool chr dict divmod enumerate float frozenset int isinstance len list max min ord pow "
    "range reversed round set sorted str sum tuple zip"
)
_PURE = {getattr(builtins, name) for name in _PURE_BUILTINS.split()}
_PLAIN_TYPES = str | int | float | tuple | list | dict | set | frozenset | range


def is_pure(function: Any) -> bool:
    """Whether it may simply be called on constants, since it touches nothing else."""
    owner, module = getattr(function, "__self__", None), getattr(function, "__module__", None)
    if isinstance(owner, _PLAIN_TYPES) or module in ("math", "fractions", "_operator"):
        return True
    return any(function is one for one in _PURE)


def _range(paths: Paths, *ends: Any) -> list[Any]:
    first, stop, step = (0, *ends, 1) if len(ends) == 1 else (*ends, 1)[:3]
    step = formula(step)
    return [paths.counting(formula(first), formula(stop) + (1 if step.is_negative else -1), step)]


def _sum(paths: Paths, terms: Any, start: Any = 0, linear: Any = None) -> Any:
    return calculated(paths, ast.Add, start, containers.summed(paths, terms))


def _over(paths: Paths, each: Each, kind: Any, body: Expr) -> Expr:
    """A minimum, maximum or condition over all passes through a member's scope."""
    spans, conditions, swaps = paths.ranges.tidy(paths.scope, each.scope)
    body = body.xreplace(swaps)
    if kind is ForAll:
        body = sympy.Or(body, *(~condition for condition in conditions))
    elif conditions and spans:
        raise UnreadableError("it takes a minimum or maximum over scattered indices")
    for index, first, last, step in reversed(spans):
        if step != 1:
            raise UnreadableError("it takes a minimum or maximum over a range with a step")
        slope = sympy.expand(body).coeff(index) if kind is not ForAll else sympy.nan
        if slope.is_Rational and not sympy.expand(body - slope * index).has(index):
            body = body.xreplace({index: last if (slope > 0) == (kind is MaxOver) else first})
        else:
            body = kind(body, index, first, last)
    return body


def _extreme(of_two: Any, of_range: Any) -> Callable[..., Any]:
    def extreme(paths: Paths, *arguments: Any, default: Any = None) -> Any:
        found = [*map(paths.opened, members(arguments[0] if len(arguments) == 1 else arguments))]
        if default is not None and not paths.decide(arguments[0]):
            return default
        return of_two(*(_over(paths, each, of_range, formula(each.value)) for each in found))

    return extreme


def _all(paths: Paths, tests: Any) -> Expr:
    found = map(paths.opened, members(tests))
    return sympy.And(*(_over(paths, each, ForAll, paths.condition(each.value)) for each in found))


def _any(paths: Paths, tests: Any) -> Expr:
    return ~_all(paths, mapped(paths, tests, lambda test: ~paths.condition(test)))


def _size(paths: Paths, value: Any) -> Expr:
    """The length of a list that is not empty, which is a plainer formula."""
    size = formula(containers.length(paths, value))
    return sympy.Max(*set(size.args) - {0}) if isinstance(size, sympy.Max) else size


def _enumerate(paths: Paths, value: Any, start: Any = 0) -> list[Any]:
    first, *others = members(value) or [None]
    if (
        isinstance(first, Each)
        and len(first.scope) == 1
        and not (others or isinstance(first.value, sympy.Symbol))
    ):
        # The count becomes the index, so that the user's name for it shows.
        places = [paths.counting(start, _size(paths, value) + start - 1)]
        return mapped(paths, places, lambda at: (at, containers.item(paths, members(value), at - start)))
    found, before = [], formula(start)
    for each in map(paths.opened, members(value)):
        place = before + paths.ranges.position(paths.scope, each.scope)
        found.append(containers.repeated(each.scope, (place, each.value)))
        before += paths.ranges.total(paths.scope, each.scope, sympy.S.One)
    return found


def _zip(paths: Paths, *values: Any, strict: bool = False) -> list[Any]:
    if all(map(is_listed, values)):
        return list(zip(*map(members, values), strict=False))
    size = sympy.Min(*(_size(paths, value) for value in values))
    places = [paths.counting(0, size - 1)]
    return mapped(paths, places, lambda at: tuple(containers.item(paths, members(one), at) for one in values))


def _combinations(paths: Paths, value: Any, size: int, gap: int = 1) -> list[Any]:
    if is_listed(value):
        choose = itertools.combinations if gap else itertools.combinations_with_replacement
        return list(choose(members(value), size))
    spans: list[Span] = []
    chosen = []
    for _ in range(size):
        span, member = line(paths, value)
        spans.append(span._replace(first=spans[-1].index + gap * span.step) if spans else span)
        chosen.append(member)
    return [Each(tuple(spans), tuple(chosen))]


def _permutations(paths: Paths, value: Any, size: int) -> list[Any]:
    def distinct(chosen: tuple[Any, ...]) -> Expr:
        return sympy.And(*(~containers.equal(*two) for two in itertools.combinations(chosen, 2)))

    return containers.filtered(paths, containers.product(paths, [value] * size), distinct)


def _accumulate(paths: Paths, value: Any) -> list[Any]:
    span, _ = line(paths, value)
    own, member = line(paths, value)
    return [Each((span,), containers.summed(paths, [Each((own._replace(last=span.index),), member)]))]


def _after_first(paths: Paths, value: Any) -> Any:
    return containers.item(paths, members(value), slice(1, None))


def _sorted(paths: Paths, value: Any) -> list[Any]:
    """Only indices are taken to be in order already."""
    entries = (entry for each in map(paths.opened, members(value)) for entry in flat(each.value))
    if any(isinstance(entry, sympy.Expr) and entry.has(Entry) for entry in entries):
        raise UnreadableError("it sorts data")
    return members(value)


def _dict(paths: Paths, pairs: Any = (), **named: Any) -> dict[Any, Any]:
    if isinstance(pairs, dict):
        return pairs | named
    found = map(paths.opened, members(pairs))
    return {containers.repeated(each.scope, each.value[0]): each.value[1] for each in found} | named


def _list(paths: Paths, value: Any = ()) -> list[Any]:
    return list(members(value))


def _on_numbers(function: Callable[..., Expr]) -> Callable[..., Expr]:
    return lambda paths, *numbers: function(*map(formula, numbers))


FUNCTIONS: dict[Any, Callable[..., Any]] = {
    range: _range,
    sum: _sum,
    len: containers.length,
    min: _extreme(sympy.Min, MinOver),
    max: _extreme(sympy.Max, MaxOver),
    all: _all,
    any: _any,
    enumerate: _enumerate,
    zip: _zip,
    sorted: _sorted,
    dict: _dict,
    list: _list,
    set: _list,
    frozenset: _list,
    tuple: lambda paths, value=(): tuple(value) if is_listed(value) else members(value),
    reversed: lambda paths, value: containers.item(paths, members(value), slice(None, None, -1)),
    map: lambda paths, function, value: mapped(paths, value, function),
    filter: lambda paths, test, value: containers.filtered(paths, value, test or (lambda member: member)),
    bool: Paths.condition,
    str: lambda paths, value: labelled([value]),
    collections.defaultdict: lambda paths, kind: collections.defaultdict(kind),
    print: lambda *_, **__: None,
    abs: _on_numbers(sympy.Abs),
    float: _on_numbers(lambda number: number),
    int: lambda paths, x: sympy.floor(formula(containers.summed(paths, [x]))),
    round: _on_numbers(lambda number: sympy.floor(number + sympy.S.Half)),
    divmod: _on_numbers(lambda top, bottom: (sympy.floor(top / bottom), sympy.Mod(top, bottom))),
    math.floor: _on_numbers(sympy.floor),
    math.ceil: _on_numbers(sympy.ceiling),
    math.fabs: _on_numbers(sympy.Abs),
    math.fsum: _sum,
    itertools.product: lambda paths, *factors, repeat=1: containers.product(paths, factors * repeat),
    itertools.combinations: _combinations,
    itertools.combinations_with_replacement: lambda paths, value, size: _combinations(paths, value, size, 0),
    itertools.permutations: _permutations,
    itertools.pairwise: lambda paths, value: _zip(paths, value, _after_first(paths, value)),
    itertools.accumulate: _accumulate,
    itertools.chain: lambda paths, *values: reduce(list.__add__, map(members, values), []),
}
"""Each takes the paths, and then the function's own arguments. A function among those can be called."""

NUMPY = {
    **{"sum": sum, "abs": abs, "absolute": abs, "max": max, "min": min, "maximum": max, "minimum": min},
    **{"floor": math.floor, "ceil": math.ceil, "arange": range, "cumsum": itertools.accumulate},
    **{"array": list, "asarray": list},
}
"""Functions of numpy's that mean one of those."""


def method(paths: Paths, owner: Any, name: str) -> Callable[..., Any] | None:
    """A method that only reads a list, a dict, an ordered Pyomo set or an indexed component."""
    if isinstance(owner, dict | Indexed):
        return _mapping_methods(paths, owner).get(name)
    if isinstance(owner, list | range):
        return _sequence_methods(paths, owner).get(name)
    if isinstance(owner, str) and name == "format":
        before, _, after = owner.partition("{}")
        return lambda *values: (
            owner.format(*values) if is_concrete(values) else labelled([before, *values, after])
        )
    return None


def _mapping_methods(paths: Paths, owner: Any) -> dict[str, Callable[..., Any]]:
    def items() -> list[Any]:
        if isinstance(owner, Indexed):
            return mapped(paths, owner, lambda key: (key, owner.at(flat(key))))
        return [
            Each(key.scope, (key.value, value)) if isinstance(key, Each) else (key, value)
            for key, value in owner.items()
        ]

    def get(key: Any, default: Any = None) -> Any:
        has = paths.decide(containers.contains(paths, owner, key))
        return containers.item(paths, owner, key) if has else default

    return {
        "items": items,
        "values": lambda: mapped(paths, items(), lambda pair: pair[1]),
        "keys": lambda: members(owner),
        "index_set": lambda: members(owner),
        "get": get,
    }


def _sequence_methods(paths: Paths, owner: Any) -> dict[str, Callable[..., Any]]:
    def place(member: Any) -> Any:
        if is_concrete((owner, member)):
            return owner.index(member)
        span, own = line(paths, owner)
        swaps, _ = containers.matched(Each((span,), own), member)
        return substituted(sympy.floor((span.index - span.first) / span.step), swaps)

    def moved(sign: int, wraps: bool) -> Callable[..., Any]:
        def neighbour(member: Any, step: Any = 1) -> Any:
            at = place(member) + sign * step
            return at_place(at % _size(paths, owner) if wraps else at)

        return neighbour

    def at_place(at: Any) -> Any:
        return containers.item(paths, as_range(paths, owner), at)

    return {
        "first": lambda: at_place(0),
        "last": lambda: at_place(-1),
        "at": lambda number: at_place(number if formula(number).is_negative else number - 1),
        "ord": lambda member: place(member) + 1,
        "index": place,
        "next": moved(1, False),
        "prev": moved(-1, False),
        "nextw": moved(1, True),
        "prevw": moved(-1, True),
        "data": lambda: owner,
        "ordered_data": lambda: owner,
        "sum": lambda: _sum(paths, owner),
        "min": lambda: FUNCTIONS[min](paths, owner),
        "max": lambda: FUNCTIONS[max](paths, owner),
        "tolist": lambda: owner,
        "copy": lambda: list(owner),
    }
