"""The arrays of the clause-learning search, and what holds of them.

Terms
-----
variable
    Quantity ``i`` is the variable ``2i``, and ``2i + 1`` is its negative. So ``x ^ 1`` is minus ``x``,
    and every bound is a lower bound. Quantity 0 is the constant 1.
literal
    ``(x, value)`` says ``x >= value``. It is true if ``lower[x] >= value``. Its opposite is
    ``(x ^ 1, 1 - value)``, and it is false if that is true.
switch
    A variable ``s`` of a binary quantity, read as the literal ``(s, 1 - (s & 1))``. The even one says that
    the binary is 1, and the odd one that it is 0.
nogood
    Literals that cannot all be true: the negation of a clause.
event
    One raising of one bound, and so one row of the trail.
level
    The number of decisions in force. Level 0 is the root.

Invariants
----------
They hold whenever ``Solver.step`` returns with the search still open, and the tests check 1 to 6 there.

1. Going back from ``latest[x]`` by ``PREVIOUS`` visits every event of ``x``. The last one's ``NEW`` is
   ``lower[x]``. Each has ``OLD < NEW``, with ``OLD`` the ``NEW`` of the one before.
2. No domain is empty: ``lower[x] + lower[x ^ 1] <= 0``. Within a step only the last event may break this, and
   that event is then the conflict.
3. ``LEVEL`` never falls along the trail. Each level above 0 begins with its decision, and no other event
   there lacks a ``REASON``. ``NEEDED`` is ``NOTHING`` except during conflict analysis.
4. A stored nogood has two literals or more, each of another variable. The first two are watched: each has one
   entry in its variable's watch list, and there are no other entries.
5. ``heap[:HEAP]`` holds every undecided binary, ``place`` is its inverse, and no child is more active than
   its parent.
6. Every nogood, and every bound at the root, holds for each solution of the system that meets what
   ``restrict`` and ``limit`` have added. Those only remove solutions, so nothing learnt goes wrong later.
7. The reason of an event implies it from the bounds before it. Learning only resolves such reasons, which is
   why 6 is kept, and why a conflict at the root refutes the system.

Only binaries are decided. Once all are, and nothing propagates, each difference that is switched on holds
between the lower bounds of the even variables. The sum has positive weights, so those bounds are a solution.
"""

from typing import NamedTuple

import numpy as np


class State(NamedTuple):
    """Everything that the search knows. The compiled functions change it in place, and never allocate.

    Columns and counters go by the constants at the top of ``cdcl``. Where an array runs out of room the
    search returns ``FULL``, and ``Solver`` goes back to the root and doubles it.
    """

    counters: np.ndarray
    """``EVENTS``, ``LITERALS``, ``WATCHES`` and ``HEAP`` count the rows in use of those four arrays.
    ``PROPAGATED`` is the first event whose consequences are yet to be drawn, ``DEPTH`` the current level and
    ``LIMIT`` the most that the sum may be. ``OVERFLOW`` is 1 once an event or a watch has found no room."""

    lower: np.ndarray
    """Each variable's lower bound."""

    latest: np.ndarray
    """Each variable's last event. Event ``x`` is the bound that variable ``x`` was given."""

    trail: np.ndarray
    """The events in order. ``VARIABLE`` went from ``OLD`` to ``NEW`` at ``LEVEL``, and its event before
    that was ``PREVIOUS``, or -1. ``REASON`` is -1 for a decision or given bound, else ``4 * index + kind``,
    with the index of an edge, a nogood or a term. ``NEEDED`` is the least bound the conflict needs."""

    edges: np.ndarray
    """``TARGET >= SOURCE + WEIGHT`` while ``SWITCH`` is on. Each difference is here as given and, for the
    upper bounds, mirrored. Both are listed under their source, and again under their switch if any."""

    first_edge: np.ndarray
    """The edges that a rise of ``x`` wakes are those from ``first_edge[x]`` up to ``first_edge[x + 1]``."""

    literals: np.ndarray
    """The nogoods, end to end. Each is a row ``(size, staleness)``, whose index names it, and then a row
    ``(x, value)`` for each literal. Staleness is 0 for a given nogood. For a learnt one it begins as the
    literal block distance, is cut to 3 by use, and if above 2 grows with each call of ``forget``."""

    watches: np.ndarray
    """An entry in the list of ``x`` asks for a visit to ``NOGOOD`` once ``x >= THRESHOLD``. The visit is
    spared while ``(BLOCKER, BLOCKER_VALUE)``, another of its literals, is false."""

    watch_lists: np.ndarray
    """The start, size and room of each variable's part of ``watches``. A full part moves to the end."""

    phase: np.ndarray
    """For each quantity, the value to try first if it is a binary, and -1 if it is not."""

    activity: np.ndarray
    """For each quantity, its part in recent conflicts. One more entry is what the next conflict adds."""

    heap: np.ndarray
    """Binary quantities, the most active on top. A decided one stays until it comes to the top."""

    place: np.ndarray
    """Each quantity's index in ``heap``, or -1."""

    terms: np.ndarray
    """``(variable, positive weight)`` for each term of the one sum."""

    reasons: np.ndarray
    """Scratch: the literals of one explanation."""

    marked: np.ndarray
    """Scratch: the events whose literals make up the nogood being learnt."""
