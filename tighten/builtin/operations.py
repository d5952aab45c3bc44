"""The single-part models of Yan, Bragin and Luh (2021), over the slots 1..K.

``delta[k]`` is 1 while the operation runs, ``b`` is its first slot and ``c`` its last. The big number is K.
"""

from collections.abc import Sequence
from typing import Any

import pyomo.environ as pyo


def operation(p: int, K: int) -> pyo.ConcreteModel:
    """One operation of length p in the slots 1..K: (1) and (3)-(5) of Yan, Bragin and Luh."""
    return _chain({"": p}, K)


def two_operations(p1: int, p2: int, K: int) -> pyo.ConcreteModel:
    """Two operations of lengths p1 and p2 in the slots 1..K, in that order: (6) of Yan, Bragin and Luh."""
    return _chain({"1": p1, "2": p2}, K)


def three_operations(p1: int, p2: int, p3: int, K: int) -> pyo.ConcreteModel:
    """Three operations in order, joined by (6)."""
    return _chain({"1": p1, "2": p2, "3": p3}, K)


def tardiness(p: int, K: int, d: int) -> pyo.ConcreteModel:
    """One operation with due date d and tardiness T: (11)-(16), with the break points -K, 0 and 2K."""
    m = operation(p, K)
    points = (1, 2, 3)
    m.w = pyo.Var(points, bounds=(0, 1))
    m.alpha = pyo.Var(points, domain=pyo.Binary)
    m.T = pyo.Var()
    m.rows.add(m.c - d == -K * m.w[1] + 2 * K * m.w[3])
    m.rows.add(2 * K * m.w[3] == m.T)
    for point in points:
        m.rows.add(m.alpha[point] >= m.w[point])
    m.rows.add(m.alpha[1] + m.alpha[3] <= 1)
    m.rows.add(sum(m.w.values()) == 1)
    m.rows.add(sum(m.alpha.values()) == 2)
    return m


def due_date(p: int, K: int, d: int) -> pyo.ConcreteModel:
    """One operation with ``T = max(0, c - d)``, which is (10), for any due date d.

    The break points of :func:`tardiness` forbid ends that are far from d. Here no end is lost.
    """
    m = operation(p, K)
    m.T = pyo.Var(domain=pyo.NonNegativeReals, doc="The tardiness.")
    m.late = pyo.Var(domain=pyo.Binary, doc="1 if it ends after the due date.")
    big = K + abs(d)
    m.rows.add(m.c - d <= m.T)
    m.rows.add(m.c - d + big * (1 - m.late) >= m.T)
    m.rows.add(big * m.late >= m.T)
    return m


def two_machine_types(p1: int, p2: int, K: int) -> pyo.ConcreteModel:
    """One operation that takes p1 slots on one machine type or p2 on another: (1), (3)-(5) and (8)."""
    m = pyo.ConcreteModel()
    m.rows = pyo.ConstraintList()
    m.b, m.c = _ends(K)
    m.delta1, m.delta2 = _status(K), _status(K)
    m.x1, m.x2 = pyo.Var(domain=pyo.Binary), pyo.Var(domain=pyo.Binary)
    m.rows.add(m.x1 + m.x2 == 1)
    _processing_rows(m.rows, m.b, m.c, [(m.delta1, p1 * m.x1), (m.delta2, p2 * m.x2)], K)
    return m


def _chain(lengths: dict[str, int], K: int) -> pyo.ConcreteModel:
    m = pyo.ConcreteModel()
    m.rows = pyo.ConstraintList()
    previous = None
    for suffix, p in lengths.items():
        (b, c), delta = _ends(K), _status(K)
        for name, variable in (("b", b), ("c", c), ("delta", delta)):
            m.add_component(name + suffix, variable)
        _processing_rows(m.rows, b, c, [(delta, p)], K)
        if previous is not None:
            m.rows.add(b >= previous + 1)
        previous = c
    return m


def _ends(K: int) -> tuple[pyo.Var, pyo.Var]:
    first = pyo.Var(domain=pyo.Integers, bounds=(1, None), doc="The operation's first slot.")
    return first, pyo.Var(domain=pyo.Integers, bounds=(None, K), doc="Its last slot.")


def _status(K: int) -> pyo.Var:
    return pyo.Var(range(1, K + 1), domain=pyo.Binary, doc="1 while the operation runs.")


def _processing_rows(rows: Any, b: Any, c: Any, types: Sequence[tuple[Any, Any]], K: int) -> None:
    """(1) and (3)-(5). ``types`` pairs each machine type's status with the time spent on it."""
    if K < 1:
        raise ValueError("K must be at least 1")
    rows.add(c == b + sum(time for _, time in types) - 1)
    for delta, time in types:
        rows.add(sum(delta.values()) == time)
    for k in range(1, K + 1):
        idle = 1 - sum(delta[k] for delta, _ in types)
        rows.add(k <= c + K * idle)
        rows.add(k >= b - K * idle)
