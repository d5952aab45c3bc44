"""Families for steps.

``finished[t]``: an operation has ended by time t. ``started[t]``: its successor has begun by then.

Parameters:
    K: an integer

Variables:
    finished[0 .. K]
    started[0 .. K]

Families:
    stays_finished: fitted inequalities in finished, proved
    stays_started: fitted inequalities in started, proved
    precedence: fitted inequalities in finished, started, proved

Each family is valid without the others.

All guards share: K >= 1.

Written by tighten 0.2.0. To change it, run the fit again:

    tighten fit steps K=3..9

Complete: 3 families. Of the facets and equations that the model lacks, they give 112 of 112 in the grid
and 448 of 448 outside it. Hulls were compared up to K=24; larger ones may have other facets.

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


def stays_finished(K: int) -> Rows:
    """finished[t - 1] <= finished[t]  for t = 1 .. K

    Guard: the shared one.

    Fitted. Gives 35 new rows of the grid's hulls. Checked on 19 cases within K=1..24. Proved from rows
    (2); finished is binary; the indices of finished.
    """
    if unmet := _unmet(K):
        return unmet
    entries = _entries(K)
    for t in _span(1, K):
        row = _Terms(entries)
        row.add(-1, "finished", t)
        row.add(1, "finished", t - 1)
        yield from row.rows("stays_finished", "<=", 0)
    return None


def stays_started(K: int) -> Rows:
    """started[t - 1] <= started[t]  for t = 1 .. K

    Guard: the shared one.

    Fitted. Gives 35 new rows of the grid's hulls. Checked on 19 cases within K=1..24. Proved from rows
    (4); started is binary; the indices of started.
    """
    if unmet := _unmet(K):
        return unmet
    entries = _entries(K)
    for t in _span(1, K):
        row = _Terms(entries)
        row.add(-1, "started", t)
        row.add(1, "started", t - 1)
        yield from row.rows("stays_started", "<=", 0)
    return None


def precedence(K: int) -> Rows:
    """started[t] <= finished[t]  for t = 0 .. K

    Guard: the shared one.

    Fitted. Gives 42 new rows of the grid's hulls. Checked on 19 cases within K=1..24. Proved from rows
    (2); rows (4); rows (5); finished is binary; started is binary; the indices of finished, started.
    """
    if unmet := _unmet(K):
        return unmet
    entries = _entries(K)
    for t in _span(0, K):
        row = _Terms(entries)
        row.add(-1, "finished", t)
        row.add(1, "started", t)
        yield from row.rows("precedence", "<=", 0)
    return None


def _unmet(K: int) -> str | None:
    """The first that fails of the conditions that all guards share."""
    if not (K >= 1):
        return "K >= 1"
    return None


def _premise_1(K: int) -> Premises:
    """rows (2): (K - t) * finished[t] <= sum(finished[u] for u = t + 1 .. K)  for t = 0 .. K - 1"""
    for t in _span(0, K - 1):
        yield [
            (K - t, "finished", t), *((-1, "finished", u) for u in _span(t + 1, K, within=(0, K))),
        ], "<=", 0


def _premise_2(K: int) -> Premises:
    """rows (4): (K - t) * started[t] <= sum(started[u] for u = t + 1 .. K)  for t = 0 .. K - 1"""
    for t in _span(0, K - 1):
        yield [
            (K - t, "started", t), *((-1, "started", u) for u in _span(t + 1, K, within=(0, K))),
        ], "<=", 0


def _premise_3(K: int) -> Premises:
    """rows (5): sum(started[i] for i = 0 .. K) <= sum(finished[i] for i = 0 .. K)"""
    yield [
        *((1, "started", i) for i in _span(0, K)), *((-1, "finished", i) for i in _span(0, K)),
    ], "<=", 0


_PREMISES: dict[str, Any] = {
    "rows (2)": ("rows", _premise_1, "K"), "rows (4)": ("rows", _premise_2, "K"),
    "rows (5)": ("rows", _premise_3, "K"), "finished is binary": ("binary", "finished"),
    "started is binary": ("binary", "started"), "the indices of finished": ("indices", "finished"),
    "the indices of started": ("indices", "started"),
}
_NEEDS: dict[str, Any] = {
    "stays_finished": ("rows (2)", "finished is binary", "the indices of finished"),
    "stays_started": ("rows (4)", "started is binary", "the indices of started"),
    "precedence": ("rows (2)", "rows (4)", "rows (5)", "finished is binary", "started is binary", "the indices of finished", "the indices of started"),
}


@lru_cache(maxsize=4)
def _entries(K: int) -> _Entries:
    index_sets: dict[str, list[_IndexSet]] = {
        "finished": [_IndexSet((_span(0, K),))],
        "started": [_IndexSet((_span(0, K),))],
    }
    return _Entries(index_sets)


def rows(
    *, K: int, families: Iterable[str] | None = None, expand: bool = False, extended: bool = False,
) -> list[Row]:
    """The rows, for any solver. `help` on this function and the next ones explains their options."""
    return _MODULE.rows({"K": K}, families, expand, extended)


def separate(
    point: Mapping[tuple[str, Index], Any], *, K: int, families: Iterable[str] | None = None,
    tolerance: Real | None = None,
) -> list[Row]:
    """The rows that a point violates, worst first."""
    return _MODULE.separate({"K": K}, point, families, tolerance)


def add_to(
    block: Any, /, *, K: int, variables: Mapping[str, Any] | None = None,
    families: Iterable[str] | None = None, switch: Any = None, sparse: bool = False,
    replace: bool = False, violated: bool = False, verify: bool | None = None,
    waive: Iterable[str] = (),
) -> dict[str, int]:
    """Look for the premises in a Pyomo model or block, add the rows, and count them by family."""
    return _add_to(
        _MODULE, {"K": K}, block, variables, families, switch, sparse, replace, violated, verify, waive,
    )


def remove_from(block: Any, /) -> dict[str, int]:
    """Take the rows out of a model or block again, and restore what they replaced."""
    return _remove_from(_MODULE, block)


FORMAT = 3
PARAMETERS: tuple[str, ...] = ("K",)
REALS: tuple[str, ...] = ()
VECTORS: tuple[str, ...] = ()
LABELS: tuple[str, ...] = ()
VARIABLES: tuple[str, ...] = ("finished", "started")
FAMILIES: tuple[str, ...] = ("stays_finished", "stays_started", "precedence")
OVER_SUBSETS: tuple[str, ...] = ()
PROVED: tuple[str, ...] = ("stays_finished", "stays_started", "precedence")
DEFAULTS: dict[str, Any] = {}
CONSTANTS: dict[str, str] = {}

_NEEDS_RUNTIME = 1
_SIZES = ("K",)
_FUNCTIONS = {"stays_finished": stays_finished, "stays_started": stays_started, "precedence": precedence}
# The families as data, for `tighten prove` and `tighten rewrite`.
_FORMULAS = '{"emitter":1,"families":[{"name":"stays_finished","terms":[{"variable":"finished","index":["t"],"coefficient":-1,"over":[]},{"variable":"finished","index":[["Add",-1,"t"]],"coefficient":1,"over":[]}],"sense":"<=","rhs":0,"over":[{"index":"t","first":1,"last":"K","step":1}],"guard":["GreaterThan","K",1]},{"name":"stays_started","terms":[{"variable":"started","index":["t"],"coefficient":-1,"over":[]},{"variable":"started","index":[["Add",-1,"t"]],"coefficient":1,"over":[]}],"sense":"<=","rhs":0,"over":[{"index":"t","first":1,"last":"K","step":1}],"guard":["GreaterThan","K",1]},{"name":"precedence","terms":[{"variable":"finished","index":["t"],"coefficient":-1,"over":[]},{"variable":"started","index":["t"],"coefficient":1,"over":[]}],"sense":"<=","rhs":0,"over":[{"index":"t","first":0,"last":"K","step":1}],"guard":["GreaterThan","K",1]}],"index_sets":[{"variable":"finished","axes":[{"index":"i","first":0,"last":"K","step":1}],"condition":true,"exact":true},{"variable":"started","axes":[{"index":"i","first":0,"last":"K","step":1}],"condition":true,"exact":true}],"vectors":{},"labels":{}}'


# ---- The model's part ends here. What follows is the same in every module. ----

from tighten.codegen.runtime.link import Index, Premises, Real, Row, Rows, _Entries, _IndexSet, _Terms, _add_to, _remove_from, _span, _link

_MODULE = _link(globals())
