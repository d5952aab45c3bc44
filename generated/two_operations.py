"""Families for two-operations.

Two operations of lengths p1 and p2 in the slots 1..K, in that order: (6) of Yan, Bragin and Luh.

Parameters:
    p1: an integer
    p2: an integer
    K: an integer

Variables:
    delta1[1 .. K]. 1 while the operation runs.
    delta2[1 .. K]. 1 while the operation runs.

Families:
    room_after: fitted equations in delta1, proved
    room_before: fitted equations in delta2, proved
    precedence: written inequalities in delta1, delta2, proved

Each family is valid without the others. Add room_after with precedence, which may be weaker without it.
Add room_before with precedence, which may be weaker without it. The fit had these families in the model
already, so add them too: residues, contiguity, beginning, no_gaps, completion.

All guards share: K >= 2.

Written by tighten 0.2.0. To change it, run the fit again:

    tighten fit two-operations p1=1..3 p2=1..3 K=8..13 --with operation --written FAMILIES.py

Complete: 3 families. Of the facets and equations that the model lacks, they give 567 of 567 in the grid
and 1,078 of 1,078 outside it. Hulls were compared up to K=39; larger ones may have other facets.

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


def room_after(p1: int, p2: int, K: int) -> Rows:
    """delta1[t] == 0  for t = K - p2 + 1 .. K

    Guard: the shared one.

    Fitted. Gives 108 new rows of the grid's hulls. Checked on 138 cases within p1=1..10 p2=1..9
    K=2..39. Proved from rows (3); rows (5); rows (9); upper bound of c2; c1 is integer; delta1 is
    binary; b2 is integer; c2 is integer; the indices of delta1.
    """
    if unmet := _unmet(p1, p2, K):
        return unmet
    entries = _entries(K)
    for t in _span(K - p2 + 1, K):
        row = _Terms(entries)
        row.add(1, "delta1", t)
        yield from row.rows("room_after", "==", 0)
    return None


def room_before(p1: int, p2: int, K: int) -> Rows:
    """delta2[t] == 0  for t = 1 .. p1

    Guard: the shared one.

    Fitted. Gives 108 new rows of the grid's hulls. Checked on 138 cases within p1=1..10 p2=1..9
    K=2..39. Proved from rows (1); rows (8); rows (9); lower bound of b1; b1 is integer; c1 is integer;
    b2 is integer; delta2 is binary; the indices of delta2.
    """
    if unmet := _unmet(p1, p2, K):
        return unmet
    entries = _entries(K)
    for t in _span(1, p1):
        row = _Terms(entries)
        row.add(1, "delta2", t)
        yield from row.rows("room_before", "==", 0)
    return None


def precedence(p1: int, p2: int, K: int) -> Rows:
    """sum(delta1[i] for i = t .. K step p1) <= sum(delta2[i] for i = p2 + t .. K step p2)  for t = 1 .. K

    Guard: the shared one, and p1 >= 1 and p2 >= 1.

    Written. Gives 351 new rows of the grid's hulls. Checked on 138 cases within p1=1..10 p2=1..9
    K=2..39. Proved from rows (1); rows (3); rows (4); rows (5); rows (6); rows (7); rows (8); rows (9);
    b1 is integer; c1 is integer; delta1 is binary; b2 is integer; c2 is integer; delta2 is binary; the
    indices of delta1, delta2.
    """
    if unmet := _unmet(p1, p2, K):
        return unmet
    if not (p1 >= 1):
        return "p1 >= 1"
    if not (p2 >= 1):
        return "p2 >= 1"
    entries = _entries(K)
    for t in _span(1, K):
        row = _Terms(entries)
        for i in _span(t, K, p1, within=(1, K)):
            row.add(1, "delta1", i)
        for i in _span(p2 + t, K, p2, within=(1, K)):
            row.add(-1, "delta2", i)
        yield from row.rows("precedence", "<=", 0)
    return None


def _unmet(p1: int, p2: int, K: int) -> str | None:
    """The first that fails of the conditions that all guards share."""
    if not (K >= 2):
        return "K >= 2"
    return None


def _premise_1(p1: int, p2: int, K: int) -> Premises:
    """rows (1): c1 == b1 + p1 - 1"""
    yield [(1, "c1"), (-1, "b1")], "==", p1 - 1


def _premise_2(p1: int, p2: int, K: int) -> Premises:
    """rows (3): K * delta1[k] <= c1 + K - k  for k = 1 .. K"""
    for k in _span(1, K):
        yield [(-1, "c1"), (K, "delta1", k)], "<=", K - k


def _premise_3(p1: int, p2: int, K: int) -> Premises:
    """rows (4): b1 + K * delta1[k] <= K + k  for k = 1 .. K"""
    for k in _span(1, K):
        yield [(1, "b1"), (K, "delta1", k)], "<=", K + k


def _premise_4(p1: int, p2: int, K: int) -> Premises:
    """rows (5): c2 == b2 + p2 - 1"""
    yield [(1, "c2"), (-1, "b2")], "==", p2 - 1


def _premise_5(p1: int, p2: int, K: int) -> Premises:
    """rows (6): sum(delta2[i] for i = 1 .. K) == p2"""
    yield [*((1, "delta2", i) for i in _span(1, K))], "==", p2


def _premise_6(p1: int, p2: int, K: int) -> Premises:
    """rows (7): K * delta2[k] <= c2 + K - k  for k = 1 .. K"""
    for k in _span(1, K):
        yield [(-1, "c2"), (K, "delta2", k)], "<=", K - k


def _premise_7(p1: int, p2: int, K: int) -> Premises:
    """rows (8): b2 + K * delta2[k] <= K + k  for k = 1 .. K"""
    for k in _span(1, K):
        yield [(1, "b2"), (K, "delta2", k)], "<=", K + k


def _premise_8(p1: int, p2: int, K: int) -> Premises:
    """rows (9): c1 + 1 <= b2"""
    yield [(-1, "b2"), (1, "c1")], "<=", -1


def _premise_9(p1: int, p2: int, K: int) -> Premises:
    """lower bound of b1: b1 >= 1"""
    yield [(-1, "b1")], "<=", -1


def _premise_10(p1: int, p2: int, K: int) -> Premises:
    """upper bound of c2: c2 <= K"""
    yield [(1, "c2")], "<=", K


_PREMISES: dict[str, Any] = {
    "rows (1)": ("rows", _premise_1, "p1", "K"), "rows (3)": ("rows", _premise_2, "K"),
    "rows (4)": ("rows", _premise_3, "K"), "rows (5)": ("rows", _premise_4, "p2", "K"),
    "rows (6)": ("rows", _premise_5, "p2", "K"), "rows (7)": ("rows", _premise_6, "K"),
    "rows (8)": ("rows", _premise_7, "K"), "rows (9)": ("rows", _premise_8, "K"),
    "lower bound of b1": ("rows", _premise_9, "K"), "upper bound of c2": ("rows", _premise_10, "K"),
    "b1 is integer": ("integer", "b1"), "c1 is integer": ("integer", "c1"),
    "delta1 is binary": ("binary", "delta1"), "b2 is integer": ("integer", "b2"),
    "c2 is integer": ("integer", "c2"), "delta2 is binary": ("binary", "delta2"),
    "the indices of delta1": ("indices", "delta1"), "the indices of delta2": ("indices", "delta2"),
}
_NEEDS: dict[str, Any] = {
    "room_after": ("rows (3)", "rows (5)", "rows (9)", "upper bound of c2", "c1 is integer", "delta1 is binary", "b2 is integer", "c2 is integer", "the indices of delta1"),
    "room_before": ("rows (1)", "rows (8)", "rows (9)", "lower bound of b1", "b1 is integer", "c1 is integer", "b2 is integer", "delta2 is binary", "the indices of delta2"),
    "precedence": ("rows (1)", "rows (3)", "rows (4)", "rows (5)", "rows (6)", "rows (7)", "rows (8)", "rows (9)", "b1 is integer", "c1 is integer", "delta1 is binary", "b2 is integer", "c2 is integer", "delta2 is binary", "the indices of delta1", "the indices of delta2"),
}


@lru_cache(maxsize=4)
def _entries(K: int) -> _Entries:
    index_sets: dict[str, list[_IndexSet]] = {
        "b1": [_IndexSet(())],
        "b2": [_IndexSet(())],
        "c1": [_IndexSet(())],
        "c2": [_IndexSet(())],
        "delta1": [_IndexSet((_span(1, K),))],
        "delta2": [_IndexSet((_span(1, K),))],
    }
    return _Entries(index_sets)


def rows(
    *, p1: int, p2: int, K: int, families: Iterable[str] | None = None, expand: bool = False,
    extended: bool = False,
) -> list[Row]:
    """The rows, for any solver. `help` on this function and the next ones explains their options."""
    return _MODULE.rows({"p1": p1, "p2": p2, "K": K}, families, expand, extended)


def separate(
    point: Mapping[tuple[str, Index], Any], *, p1: int, p2: int, K: int,
    families: Iterable[str] | None = None, tolerance: Real | None = None,
) -> list[Row]:
    """The rows that a point violates, worst first."""
    return _MODULE.separate({"p1": p1, "p2": p2, "K": K}, point, families, tolerance)


def add_to(
    block: Any, /, *, p1: int, p2: int, K: int, variables: Mapping[str, Any] | None = None,
    families: Iterable[str] | None = None, switch: Any = None, sparse: bool = False,
    replace: bool = False, violated: bool = False, verify: bool | None = None,
    waive: Iterable[str] = (),
) -> dict[str, int]:
    """Look for the premises in a Pyomo model or block, add the rows, and count them by family."""
    return _add_to(
        _MODULE, {"p1": p1, "p2": p2, "K": K}, block, variables, families, switch, sparse, replace,
        violated, verify, waive,
    )


def remove_from(block: Any, /) -> dict[str, int]:
    """Take the rows out of a model or block again, and restore what they replaced."""
    return _remove_from(_MODULE, block)


FORMAT = 3
PARAMETERS: tuple[str, ...] = ("p1", "p2", "K")
REALS: tuple[str, ...] = ()
VECTORS: tuple[str, ...] = ()
LABELS: tuple[str, ...] = ()
VARIABLES: tuple[str, ...] = ("delta1", "delta2")
FAMILIES: tuple[str, ...] = ("room_after", "room_before", "precedence")
OVER_SUBSETS: tuple[str, ...] = ()
PROVED: tuple[str, ...] = ("room_after", "room_before", "precedence")
DEFAULTS: dict[str, Any] = {}
CONSTANTS: dict[str, str] = {}

_NEEDS_RUNTIME = 1
_SIZES = ("K",)
_FUNCTIONS = {"room_after": room_after, "room_before": room_before, "precedence": precedence}
# The families as data, for `tighten prove` and `tighten rewrite`.
_FORMULAS = '{"emitter":1,"families":[{"name":"room_after","terms":[{"variable":"delta1","index":["t"],"coefficient":1,"over":[]}],"sense":"==","rhs":0,"over":[{"index":"t","first":["Add",1,"K",["Mul",-1,"p2"]],"last":"K","step":1}],"guard":["GreaterThan","K",2]},{"name":"room_before","terms":[{"variable":"delta2","index":["t"],"coefficient":1,"over":[]}],"sense":"==","rhs":0,"over":[{"index":"t","first":1,"last":"p1","step":1}],"guard":["GreaterThan","K",2]},{"name":"precedence","terms":[{"variable":"delta1","index":["i"],"coefficient":1,"over":[{"index":"i","first":"t","last":"K","step":"p1"}]},{"variable":"delta2","index":["i"],"coefficient":-1,"over":[{"index":"i","first":["Add","p2","t"],"last":"K","step":"p2"}]}],"sense":"<=","rhs":0,"over":[{"index":"t","first":1,"last":"K","step":1}],"guard":["And",["GreaterThan","K",2],["GreaterThan","p1",1],["GreaterThan","p2",1]]}],"index_sets":[{"variable":"b1","axes":[],"condition":true,"exact":true},{"variable":"b2","axes":[],"condition":true,"exact":true},{"variable":"c1","axes":[],"condition":true,"exact":true},{"variable":"c2","axes":[],"condition":true,"exact":true},{"variable":"delta1","axes":[{"index":"i","first":1,"last":"K","step":1}],"condition":true,"exact":true},{"variable":"delta2","axes":[{"index":"i","first":1,"last":"K","step":1}],"condition":true,"exact":true}],"vectors":{},"labels":{}}'


# ---- The model's part ends here. What follows is the same in every module. ----

from tighten.codegen.runtime.link import Index, Premises, Real, Row, Rows, _Entries, _IndexSet, _Terms, _add_to, _remove_from, _span, _link

_MODULE = _link(globals())
