"""Families for due-date.

One operation with ``T = max(0, c - d)``, which is (10), for any due date d.

The break points of :func:`tardiness` forbid ends that are far from d. Here no end is lost.

Parameters:
    p: an integer
    K: an integer
    d: an integer

Variables:
    T. The tardiness.
    delta[1 .. K]. 1 while the operation runs.

Families:
    tardiness: fitted equations in T, delta, proved

The fit had these families in the model already, so add them too: residues, contiguity, beginning,
no_gaps, completion.

Written by tighten 0.2.0. To change it, run the fit again:

    tighten fit due-date p=1..4 K=7..10 d=-3,-1,0,2,3,5 --with operation --keep delta,T

Complete: 1 family. Of the facets and equations that the model lacks, they give 96 of 96 in the grid and
105 of 105 outside it. Hulls were compared up to K=26; larger ones may have other facets.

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


def tardiness(p: int, K: int, d: int) -> Rows:
    """sum(ceiling((i - d) / p) * delta[i] for i = d + 1 .. K) == T

    Guard: K >= 1 and p >= 1.

    Fitted. Gives 96 new rows of the grid's hulls. Checked on 238 cases within p=1..10 K=1..26
    d=-65..324. Proved from rows (1); rows (2); rows (3); rows (4); rows (5); rows (6); rows (7); lower
    bound of T; b is integer; c is integer; delta is binary; late is binary; the indices of delta.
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


def _premise_1(p: int, K: int, d: int) -> Premises:
    """rows (1): c == b + p - 1"""
    yield [(1, "c"), (-1, "b")], "==", p - 1


def _premise_2(p: int, K: int, d: int) -> Premises:
    """rows (2): sum(delta[i] for i = 1 .. K) == p"""
    yield [*((1, "delta", i) for i in _span(1, K))], "==", p


def _premise_3(p: int, K: int, d: int) -> Premises:
    """rows (3): K * delta[k] <= c + K - k  for k = 1 .. K"""
    for k in _span(1, K):
        yield [(-1, "c"), (K, "delta", k)], "<=", K - k


def _premise_4(p: int, K: int, d: int) -> Premises:
    """rows (4): b + K * delta[k] <= K + k  for k = 1 .. K"""
    for k in _span(1, K):
        yield [(1, "b"), (K, "delta", k)], "<=", K + k


def _premise_5(p: int, K: int, d: int) -> Premises:
    """rows (5): c <= T + d"""
    yield [(1, "c"), (-1, "T")], "<=", d


def _premise_6(p: int, K: int, d: int) -> Premises:
    """rows (6): (K + abs(d)) * late + T <= c + K + abs(d) - d"""
    yield [(-1, "c"), (K + abs(d), "late"), (1, "T")], "<=", K + abs(d) - d


def _premise_7(p: int, K: int, d: int) -> Premises:
    """rows (7): T <= (K + abs(d)) * late"""
    yield [(-K - abs(d), "late"), (1, "T")], "<=", 0


def _premise_8(p: int, K: int, d: int) -> Premises:
    """lower bound of T: T >= 0"""
    yield [(-1, "T")], "<=", 0


_PREMISES: dict[str, Any] = {
    "rows (1)": ("rows", _premise_1, "p", "K"), "rows (2)": ("rows", _premise_2, "p", "K"),
    "rows (3)": ("rows", _premise_3, "K"), "rows (4)": ("rows", _premise_4, "K"),
    "rows (5)": ("rows", _premise_5, "K", "d"), "rows (6)": ("rows", _premise_6, "K", "d"),
    "rows (7)": ("rows", _premise_7, "K", "d"), "lower bound of T": ("rows", _premise_8, "K"),
    "b is integer": ("integer", "b"), "c is integer": ("integer", "c"),
    "delta is binary": ("binary", "delta"), "late is binary": ("binary", "late"),
    "the indices of delta": ("indices", "delta"),
}
_NEEDS: dict[str, Any] = {
    "tardiness": ("rows (1)", "rows (2)", "rows (3)", "rows (4)", "rows (5)", "rows (6)", "rows (7)", "lower bound of T", "b is integer", "c is integer", "delta is binary", "late is binary", "the indices of delta"),
}


@lru_cache(maxsize=4)
def _entries(K: int) -> _Entries:
    index_sets: dict[str, list[_IndexSet]] = {
        "T": [_IndexSet(())],
        "delta": [_IndexSet((_span(1, K),))],
        "b": [_IndexSet(())],
        "c": [_IndexSet(())],
        "late": [_IndexSet(())],
    }
    return _Entries(index_sets)


def rows(
    *, p: int, K: int, d: int, families: Iterable[str] | None = None, expand: bool = False,
    extended: bool = False,
) -> list[Row]:
    """The rows, for any solver. `help` on this function and the next ones explains their options."""
    return _MODULE.rows({"p": p, "K": K, "d": d}, families, expand, extended)


def separate(
    point: Mapping[tuple[str, Index], Any], *, p: int, K: int, d: int,
    families: Iterable[str] | None = None, tolerance: Real | None = None,
) -> list[Row]:
    """The rows that a point violates, worst first."""
    return _MODULE.separate({"p": p, "K": K, "d": d}, point, families, tolerance)


def add_to(
    block: Any, /, *, p: int, K: int, d: int, variables: Mapping[str, Any] | None = None,
    families: Iterable[str] | None = None, switch: Any = None, sparse: bool = False,
    replace: bool = False, violated: bool = False, verify: bool | None = None,
    waive: Iterable[str] = (),
) -> dict[str, int]:
    """Look for the premises in a Pyomo model or block, add the rows, and count them by family."""
    return _add_to(
        _MODULE, {"p": p, "K": K, "d": d}, block, variables, families, switch, sparse, replace,
        violated, verify, waive,
    )


def remove_from(block: Any, /) -> dict[str, int]:
    """Take the rows out of a model or block again, and restore what they replaced."""
    return _remove_from(_MODULE, block)


FORMAT = 3
PARAMETERS: tuple[str, ...] = ("p", "K", "d")
REALS: tuple[str, ...] = ()
VECTORS: tuple[str, ...] = ()
LABELS: tuple[str, ...] = ()
VARIABLES: tuple[str, ...] = ("T", "delta")
FAMILIES: tuple[str, ...] = ("tardiness",)
OVER_SUBSETS: tuple[str, ...] = ()
PROVED: tuple[str, ...] = ("tardiness",)
DEFAULTS: dict[str, Any] = {}
CONSTANTS: dict[str, str] = {}

_NEEDS_RUNTIME = 1
_SIZES = ("K",)
_FUNCTIONS = {"tardiness": tardiness}
# The families as data, for `tighten prove` and `tighten rewrite`.
_FORMULAS = '{"emitter":1,"families":[{"name":"tardiness","terms":[{"variable":"T","index":[],"coefficient":-1,"over":[]},{"variable":"delta","index":["i"],"coefficient":["ceiling",["Mul",["Pow","p",-1],["Add","i",["Mul",-1,"d"]]]],"over":[{"index":"i","first":["Add",1,"d"],"last":"K","step":1}]}],"sense":"==","rhs":0,"over":[],"guard":["And",["GreaterThan","K",1],["GreaterThan","p",1]]}],"index_sets":[{"variable":"T","axes":[],"condition":true,"exact":true},{"variable":"delta","axes":[{"index":"i","first":1,"last":"K","step":1}],"condition":true,"exact":true},{"variable":"b","axes":[],"condition":true,"exact":true},{"variable":"c","axes":[],"condition":true,"exact":true},{"variable":"late","axes":[],"condition":true,"exact":true}],"vectors":{},"labels":{}}'


# ---- The model's part ends here. What follows is the same in every module. ----

from tighten.codegen.runtime.link import Index, Premises, Real, Row, Rows, _Entries, _IndexSet, _Terms, _add_to, _ceiling, _remove_from, _span, _link

_MODULE = _link(globals())
