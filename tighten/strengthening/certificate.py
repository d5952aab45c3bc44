"""What the search hands to the check. This is data only, since the two share no code."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from porta_like.propagation import SparseRow
from porta_like.rationals import Number
from tighten.milp.formulation import Row

Integers = NDArray[np.int64]

ROOT = -1
"""In the place of a node's column: it has one arc, and does not branch."""
LEAF = -2
"""Likewise: only continuous columns are open, and each arc holds a vertex of what is left."""
INFEASIBLE = -1
"""In the place of an arc's head."""


class System(NamedTuple):
    """A block in machine integers, free of names. Equal systems are copies of one block.

    A column that is not ``integer`` stands for ``scale`` times its variable. ``rays`` is 1 where the variable
    may exceed the column's upper bound, which is then high enough to satisfy every row that has the column.
    It is -1 for the same at the lower bound.
    """

    rows: tuple[SparseRow, ...]
    lower: tuple[int, ...]
    upper: tuple[int, ...]
    integer: tuple[bool, ...]
    rays: tuple[int, ...]
    scale: int


class Graph(NamedTuple):
    """A search as a graph. Arcs lead to later nodes, and the last node is the sink.

    The arcs of node k are those from ``first_arc[k]`` to ``first_arc[k + 1]``. If it branches, the first has
    ``column[k] <= split[k]`` and the second has the rest. ``reason_spans`` gives for each arc a stretch of
    ``reasons``: the rows that then tighten bounds, in turn. ``entry_spans`` gives a stretch of ``entries``:
    the columns that the arc settles, each with its least and greatest value.
    """

    column: Integers
    split: Integers
    first_arc: Integers
    head: Integers
    reason_spans: Integers
    reasons: Integers
    entry_spans: Integers
    entries: Integers


@dataclass(frozen=True, eq=False)
class Embedding:
    """Where a system lies in a model: its columns there, and for each row a row there and a multiplier."""

    system: System
    columns: tuple[int, ...]
    sources: tuple[tuple[int, Number], ...]


@dataclass(frozen=True, eq=False)
class Claim:
    """That some rows hold on every path of a graph, and so for every solution of the model.

    The rows are over the system's variables, unscaled, and then over one new helper for each of ``arcs``. A
    helper is 1 if the path takes its arc, and 0 otherwise.
    """

    embedding: Embedding
    graph: Graph
    rows: tuple[Row, ...]
    arcs: tuple[int, ...] = ()
