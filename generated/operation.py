"""Families for operation.

One operation of length p in the slots 1..K: (1) and (3)-(5) of Yan, Bragin and Luh.

Parameters:
    p: an integer
    K: an integer

Variables:
    delta[1 .. K]. 1 while the operation runs.
    b. The operation's first slot.
    c. Its last slot.

Families:
    residues: fitted equations in delta, proved
    contiguity: fitted inequalities in delta, proved
    beginning: written equations in b, delta, proved
    no_gaps: written inequalities in delta, proved
    completion: written equations in c, delta, proved

Each family is valid without the others. Add residues with contiguity, beginning, no_gaps, completion,
which may be weaker without it.

All guards share: K >= 1 and p >= 1.

Written by tighten 0.2.0. To change it, run the fit again:

    tighten fit operation p=1..4 K=6..12 --written FAMILIES.py --keep delta,b

Complete: 4 families. Of the facets and equations that the model lacks, they give 175 of 175 in the grid
and 595 of 595 outside it. Hulls were compared up to K=32; larger ones may have other facets.

    tighten fit operation p=1..4 K=6..12 --written FAMILIES.py --keep delta,c

Complete: 3 families. Of the facets and equations that the model lacks, they give 175 of 175 in the grid
and 595 of 595 outside it. Hulls were compared up to K=32; larger ones may have other facets.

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


def residues(p: int, K: int) -> Rows:
    """sum(delta[i] for i = t .. K step p) == 1  for t = 1 .. p

    Guard: the shared one.

    Fitted. Gives 42 new rows of the grid's hulls. Checked on 118 cases within p=1..16 K=1..40. Proved
    from rows (1); rows (2); rows (3); rows (4); lower bound of b; b is integer; c is integer; delta is
    binary; the indices of delta, by way of sum_1.
    """
    if unmet := _unmet(p, K):
        return unmet
    entries = _entries(K)
    for t in _span(1, p):
        row = _Terms(entries)
        for i in _span(t, K, p, within=(1, K)):
            row.add(1, "delta", i)
        yield from row.rows("residues", "==", 1)
    return None


def contiguity(p: int, K: int) -> Rows:
    """sum(delta[i] for i = t + 1 .. K step p) <= sum(delta[i] for i = t .. K step p)  for t = 1 .. K

    Guard: the shared one.

    Fitted. Gives 105 new rows of the grid's hulls. Checked on 118 cases within p=1..16 K=1..40. Proved
    from rows (1); rows (2); rows (3); rows (4); b is integer; c is integer; delta is binary; the
    indices of delta.
    """
    if unmet := _unmet(p, K):
        return unmet
    entries = _entries(K)
    for t in _span(1, K):
        row = _Terms(entries)
        for i in _span(t, K, p, within=(1, K)):
            row.add(-1, "delta", i)
        for i in _span(t + 1, K, p, within=(1, K)):
            row.add(1, "delta", i)
        yield from row.rows("contiguity", "<=", 0)
    return None


def beginning(p: int, K: int) -> Rows:
    """b + sum(floor((K - i) / p) * delta[i] for i = 1 .. K - p) == K - p + 1

    Guard: the shared one.

    Written. Gives 28 new rows of the grid's hulls. Checked on 118 cases within p=1..16 K=1..40. Proved
    from rows (1); rows (2); rows (3); rows (4); b is integer; c is integer; delta is binary; the
    indices of delta.
    """
    if unmet := _unmet(p, K):
        return unmet
    entries = _entries(K)
    row = _Terms(entries)
    row.add(1, "b")
    for i in _span(1, K - p, within=(1, K)):
        row.add((K - i) // p, "delta", i)
    yield from row.rows("beginning", "==", K - p + 1)
    return None


def no_gaps(p: int, K: int) -> Rows:
    """sum(delta[i] for i = k + 1 .. k + p - 1) + (1 - p) * delta[k] + (1 - p) * delta[k + p] <= 0  for k =
    1 .. K - p

    Guard: the shared one.

    Written. Gives 13 new rows of the grid's hulls. Checked on 93 cases within p=2..16 K=3..40. Proved
    from rows (1); rows (2); rows (3); rows (4); b is integer; c is integer; delta is binary; the
    indices of delta.
    """
    if unmet := _unmet(p, K):
        return unmet
    entries = _entries(K)
    for k in _span(1, K - p):
        row = _Terms(entries)
        for i in _span(k + 1, k + p - 1, within=(1, K)):
            row.add(1, "delta", i)
        row.add(1 - p, "delta", k)
        row.add(1 - p, "delta", k + p)
        yield from row.rows("no_gaps", "<=", 0)
    return None


def completion(p: int, K: int) -> Rows:
    """c + sum(floor((K - i) / p) * delta[i] for i = 1 .. K - p) == K

    Guard: the shared one.

    Written. Gives 28 new rows of the grid's hulls. Checked on 118 cases within p=1..16 K=1..40. Proved
    from rows (1); rows (2); rows (3); rows (4); upper bound of c; b is integer; c is integer; delta is
    binary; the indices of delta.
    """
    if unmet := _unmet(p, K):
        return unmet
    entries = _entries(K)
    row = _Terms(entries)
    row.add(1, "c")
    for i in _span(1, K - p, within=(1, K)):
        row.add((K - i) // p, "delta", i)
    yield from row.rows("completion", "==", K)
    return None


def _unmet(p: int, K: int) -> str | None:
    """The first that fails of the conditions that all guards share."""
    if not (K >= 1):
        return "K >= 1"
    if not (p >= 1):
        return "p >= 1"
    return None


def _premise_1(p: int, K: int) -> Premises:
    """rows (1): c == b + p - 1"""
    yield [(1, "c"), (-1, "b")], "==", p - 1


def _premise_2(p: int, K: int) -> Premises:
    """rows (2): sum(delta[i] for i = 1 .. K) == p"""
    yield [*((1, "delta", i) for i in _span(1, K))], "==", p


def _premise_3(p: int, K: int) -> Premises:
    """rows (3): K * delta[k] <= c + K - k  for k = 1 .. K"""
    for k in _span(1, K):
        yield [(-1, "c"), (K, "delta", k)], "<=", K - k


def _premise_4(p: int, K: int) -> Premises:
    """rows (4): b + K * delta[k] <= K + k  for k = 1 .. K"""
    for k in _span(1, K):
        yield [(1, "b"), (K, "delta", k)], "<=", K + k


def _premise_5(p: int, K: int) -> Premises:
    """lower bound of b: b >= 1"""
    yield [(-1, "b")], "<=", -1


def _premise_6(p: int, K: int) -> Premises:
    """upper bound of c: c <= K"""
    yield [(1, "c")], "<=", K


_PREMISES: dict[str, Any] = {
    "rows (1)": ("rows", _premise_1, "p", "K"), "rows (2)": ("rows", _premise_2, "p", "K"),
    "rows (3)": ("rows", _premise_3, "K"), "rows (4)": ("rows", _premise_4, "K"),
    "lower bound of b": ("rows", _premise_5, "K"), "upper bound of c": ("rows", _premise_6, "K"),
    "b is integer": ("integer", "b"), "c is integer": ("integer", "c"),
    "delta is binary": ("binary", "delta"), "the indices of delta": ("indices", "delta"),
}
_NEEDS: dict[str, Any] = {
    "residues": ("rows (1)", "rows (2)", "rows (3)", "rows (4)", "lower bound of b", "b is integer", "c is integer", "delta is binary", "the indices of delta"),
    "contiguity": ("rows (1)", "rows (2)", "rows (3)", "rows (4)", "b is integer", "c is integer", "delta is binary", "the indices of delta"),
    "beginning": ("rows (1)", "rows (2)", "rows (3)", "rows (4)", "b is integer", "c is integer", "delta is binary", "the indices of delta"),
    "no_gaps": ("rows (1)", "rows (2)", "rows (3)", "rows (4)", "b is integer", "c is integer", "delta is binary", "the indices of delta"),
    "completion": ("rows (1)", "rows (2)", "rows (3)", "rows (4)", "upper bound of c", "b is integer", "c is integer", "delta is binary", "the indices of delta"),
}


@lru_cache(maxsize=4)
def _entries(K: int) -> _Entries:
    index_sets: dict[str, list[_IndexSet]] = {
        "b": [_IndexSet(())],
        "delta": [_IndexSet((_span(1, K),))],
        "c": [_IndexSet(())],
    }
    return _Entries(index_sets)


def rows(
    *, p: int, K: int, families: Iterable[str] | None = None, expand: bool = False,
    extended: bool = False,
) -> list[Row]:
    """The rows, for any solver. `help` on this function and the next ones explains their options."""
    return _MODULE.rows({"p": p, "K": K}, families, expand, extended)


def separate(
    point: Mapping[tuple[str, Index], Any], *, p: int, K: int, families: Iterable[str] | None = None,
    tolerance: Real | None = None,
) -> list[Row]:
    """The rows that a point violates, worst first."""
    return _MODULE.separate({"p": p, "K": K}, point, families, tolerance)


def add_to(
    block: Any, /, *, p: int, K: int, variables: Mapping[str, Any] | None = None,
    families: Iterable[str] | None = None, switch: Any = None, sparse: bool = False,
    replace: bool = False, violated: bool = False, verify: bool | None = None,
    waive: Iterable[str] = (),
) -> dict[str, int]:
    """Look for the premises in a Pyomo model or block, add the rows, and count them by family."""
    return _add_to(
        _MODULE, {"p": p, "K": K}, block, variables, families, switch, sparse, replace, violated,
        verify, waive,
    )


def remove_from(block: Any, /) -> dict[str, int]:
    """Take the rows out of a model or block again, and restore what they replaced."""
    return _remove_from(_MODULE, block)


FORMAT = 3
PARAMETERS: tuple[str, ...] = ("p", "K")
REALS: tuple[str, ...] = ()
VECTORS: tuple[str, ...] = ()
LABELS: tuple[str, ...] = ()
VARIABLES: tuple[str, ...] = ("delta", "b", "c")
FAMILIES: tuple[str, ...] = ("residues", "contiguity", "beginning", "no_gaps", "completion")
OVER_SUBSETS: tuple[str, ...] = ()
PROVED: tuple[str, ...] = ("residues", "contiguity", "beginning", "no_gaps", "completion")
DEFAULTS: dict[str, Any] = {}
CONSTANTS: dict[str, str] = {}

_NEEDS_RUNTIME = 1
_SIZES = ("K",)
_FUNCTIONS = {
    "residues": residues, "contiguity": contiguity, "beginning": beginning, "no_gaps": no_gaps,
    "completion": completion,
}
# The families as data, for `tighten prove` and `tighten rewrite`.
_FORMULAS = '{"emitter":1,"families":[{"name":"residues","terms":[{"variable":"delta","index":["i"],"coefficient":1,"over":[{"index":"i","first":"t","last":"K","step":"p"}]}],"sense":"==","rhs":1,"over":[{"index":"t","first":1,"last":"p","step":1}],"guard":["And",["GreaterThan","K",1],["GreaterThan","p",1]]},{"name":"contiguity","terms":[{"variable":"delta","index":["i"],"coefficient":-1,"over":[{"index":"i","first":"t","last":"K","step":"p"}]},{"variable":"delta","index":["i"],"coefficient":1,"over":[{"index":"i","first":["Add",1,"t"],"last":"K","step":"p"}]}],"sense":"<=","rhs":0,"over":[{"index":"t","first":1,"last":"K","step":1}],"guard":["And",["GreaterThan","K",1],["GreaterThan","p",1]]},{"name":"beginning","terms":[{"variable":"b","index":[],"coefficient":1,"over":[]},{"variable":"delta","index":["i"],"coefficient":["floor",["Mul",["Pow","p",-1],["Add","K",["Mul",-1,"i"]]]],"over":[{"index":"i","first":1,"last":["Add","K",["Mul",-1,"p"]],"step":1}]}],"sense":"==","rhs":["Add",1,"K",["Mul",-1,"p"]],"over":[],"guard":["And",["GreaterThan","K",1],["GreaterThan","p",1]]},{"name":"no_gaps","terms":[{"variable":"delta","index":["i"],"coefficient":1,"over":[{"index":"i","first":["Add",1,"k"],"last":["Add",-1,"k","p"],"step":1}]},{"variable":"delta","index":["k"],"coefficient":["Add",1,["Mul",-1,"p"]],"over":[]},{"variable":"delta","index":[["Add","k","p"]],"coefficient":["Add",1,["Mul",-1,"p"]],"over":[]}],"sense":"<=","rhs":0,"over":[{"index":"k","first":1,"last":["Add","K",["Mul",-1,"p"]],"step":1}],"guard":["And",["GreaterThan","K",1],["GreaterThan","p",1]]},{"name":"completion","terms":[{"variable":"c","index":[],"coefficient":1,"over":[]},{"variable":"delta","index":["i"],"coefficient":["floor",["Mul",["Pow","p",-1],["Add","K",["Mul",-1,"i"]]]],"over":[{"index":"i","first":1,"last":["Add","K",["Mul",-1,"p"]],"step":1}]}],"sense":"==","rhs":"K","over":[],"guard":["And",["GreaterThan","K",1],["GreaterThan","p",1]]}],"index_sets":[{"variable":"b","axes":[],"condition":true,"exact":true},{"variable":"delta","axes":[{"index":"i","first":1,"last":"K","step":1}],"condition":true,"exact":true},{"variable":"c","axes":[],"condition":true,"exact":true}],"vectors":{},"labels":{}}'


# ---- The model's part ends here. What follows is the same in every module. ----

from tighten.codegen.runtime.link import Index, Premises, Real, Row, Rows, _Entries, _IndexSet, _Terms, _add_to, _remove_from, _span, _link

_MODULE = _link(globals())
