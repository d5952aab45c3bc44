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
    precedence: written inequalities in first, second, proved

Each family is valid without the others. Add room_after with precedence, which may be weaker without it.
Add room_before with precedence, which may be weaker without it.

All guards share: K >= 1 and K >= p and K >= q and p >= 0.

Written by tighten 0.2.0. To change it, run the fit again:

    tighten fit start-precedence K=1,8..12 p=0..3 q=0..3 --written FAMILIES.py --assume 'K >= p' --assume 'K >= q'

Complete: 3 families. Of the facets and equations that the model lacks, they give 800 of 800 in the grid
and 830 of 830 outside it. Hulls were compared up to K=11 p=10 q=0, K=17 p=6 q=8, K=22 p=1 q=7, K=28 p=7
q=5; larger ones may have other facets.

A proved family is valid for all parameters in its guard, wherever its premises hold, and `add_to` looks
for those in your model. An open one was only checked, on the cases in the fit's report.

This file is your own. Use, change and pass it on under any terms; no conditions come with it.
"""

# ruff: noqa
# fmt: off

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cache, lru_cache
from typing import Any


def room_after(K: int, p: int, q: int) -> Rows:
    """first[t] == 0  for t = K - p - q + 1 .. K - p

    Guard: the shared one.

    Fitted. Gives 120 new rows of the grid's hulls. Checked on 110 cases within K=1..28 p=0..9 q=1..9.
    Proved from second_once; order; first is binary; second is binary; the indices of first, second.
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

    Fitted. Gives 120 new rows of the grid's hulls. Checked on 112 cases within K=1..28 p=1..10 q=0..9.
    Proved from first_once; second_once; order; first is binary; second is binary; the indices of first,
    second.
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

    Written. Gives 560 new rows of the grid's hulls. Checked on 144 cases within K=1..28 p=0..10 q=0..9.
    Proved from first_once; second_once; order; first is binary; second is binary; the indices of first,
    second.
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


def _premise_1(K: int, p: int, q: int) -> Premises:
    """first_once: sum(first[i] for i = 0 .. K - p) == 1"""
    yield [*((1, "first", i) for i in _span(0, K - p))], "==", 1


def _premise_2(K: int, p: int, q: int) -> Premises:
    """second_once: sum(second[i] for i = 0 .. K - q) == 1"""
    yield [*((1, "second", i) for i in _span(0, K - q))], "==", 1


def _premise_3(K: int, p: int, q: int) -> Premises:
    """order: sum((p + t) * first[t] for t = 0 .. K - p) <= sum(t * second[t] for t = 0 .. K - q)"""
    yield [
        *((p + t, "first", t) for t in _span(0, K - p)), *((-t, "second", t) for t in _span(0, K - q)),
    ], "<=", 0


_PREMISES: dict[str, Any] = {
    "first_once": ("rows", _premise_1, "K", "p", "q"),
    "second_once": ("rows", _premise_2, "K", "p", "q"), "order": ("rows", _premise_3, "K", "p", "q"),
    "first is binary": ("binary", "first"), "second is binary": ("binary", "second"),
    "the indices of first": ("indices", "first"), "the indices of second": ("indices", "second"),
}
_NEEDS: dict[str, Any] = {
    "room_after": ("second_once", "order", "first is binary", "second is binary", "the indices of first", "the indices of second"),
    "room_before": ("first_once", "second_once", "order", "first is binary", "second is binary", "the indices of first", "the indices of second"),
    "precedence": ("first_once", "second_once", "order", "first is binary", "second is binary", "the indices of first", "the indices of second"),
}


@lru_cache(maxsize=4)
def _entries(K: int, p: int, q: int) -> _Entries:
    index_sets: dict[str, list[_IndexSet]] = {
        "first": [_IndexSet((_span(0, K - p),))],
        "second": [_IndexSet((_span(0, K - q),))],
    }
    return _Entries(index_sets)


def rows(
    *, K: int, p: int, q: int, families: Iterable[str] | None = None, expand: bool = False,
    extended: bool = False,
) -> list[Row]:
    """The rows, for any solver. `help` on this function and the next ones explains their options."""
    return _MODULE.rows({"K": K, "p": p, "q": q}, families, expand, extended)


def separate(
    point: Mapping[tuple[str, Index], Any], *, K: int, p: int, q: int,
    families: Iterable[str] | None = None, tolerance: Real | None = None,
) -> list[Row]:
    """The rows that a point violates, worst first."""
    return _MODULE.separate({"K": K, "p": p, "q": q}, point, families, tolerance)


def add_to(
    block: Any, /, *, K: int, p: int, q: int, variables: Mapping[str, Any] | None = None,
    families: Iterable[str] | None = None, switch: Any = None, sparse: bool = False,
    replace: bool = False, violated: bool = False, verify: bool | None = None,
    waive: Iterable[str] = (),
) -> dict[str, int]:
    """Look for the premises in a Pyomo model or block, add the rows, and count them by family."""
    return _add_to(
        _MODULE, {"K": K, "p": p, "q": q}, block, variables, families, switch, sparse, replace,
        violated, verify, waive,
    )


def remove_from(block: Any, /) -> dict[str, int]:
    """Take the rows out of a model or block again, and restore what they replaced."""
    return _remove_from(_MODULE, block)


FORMAT = 3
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

_NEEDS_RUNTIME = 1
_SIZES = ("K", "p", "q")
_FUNCTIONS = {"room_after": room_after, "room_before": room_before, "precedence": precedence}
# The families as data, for `tighten prove` and `tighten rewrite`.
_FORMULAS = '{"emitter":1,"families":[{"name":"room_after","terms":[{"variable":"first","index":["t"],"coefficient":1,"over":[]}],"sense":"==","rhs":0,"over":[{"index":"t","first":["Add",1,"K",["Mul",-1,"p"],["Mul",-1,"q"]],"last":["Add","K",["Mul",-1,"p"]],"step":1}],"guard":["And",["GreaterThan","K",1],["GreaterThan","K","p"],["GreaterThan","K","q"],["GreaterThan","p",0]]},{"name":"room_before","terms":[{"variable":"second","index":["t"],"coefficient":1,"over":[]}],"sense":"==","rhs":0,"over":[{"index":"t","first":0,"last":["Add",-1,"p"],"step":1}],"guard":["And",["GreaterThan","K",1],["GreaterThan","K","p"],["GreaterThan","K","q"],["GreaterThan","p",0]]},{"name":"precedence","terms":[{"variable":"first","index":["i"],"coefficient":1,"over":[{"index":"i","first":"t","last":["Add","K",["Mul",-1,"p"]],"step":1}]},{"variable":"second","index":["i"],"coefficient":-1,"over":[{"index":"i","first":["Add","p","t"],"last":["Add","K",["Mul",-1,"q"]],"step":1}]}],"sense":"<=","rhs":0,"over":[{"index":"t","first":0,"last":["Add","K",["Mul",-1,"p"]],"step":1}],"guard":["And",["GreaterThan","K",1],["GreaterThan","K","p"],["GreaterThan","K","q"],["GreaterThan","p",0]]}],"index_sets":[{"variable":"first","axes":[{"index":"i","first":0,"last":["Add","K",["Mul",-1,"p"]],"step":1}],"condition":true,"exact":true},{"variable":"second","axes":[{"index":"i","first":0,"last":["Add","K",["Mul",-1,"q"]],"step":1}],"condition":true,"exact":true}],"vectors":{},"labels":{}}'


# ---- The model's part ends here. What follows is the same in every module. ----

from tighten.codegen.runtime.link import Index, Premises, Real, Row, Rows, _Entries, _IndexSet, _Terms, _add_to, _remove_from, _span, _link

_MODULE = _link(globals())
