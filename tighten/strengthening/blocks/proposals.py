"""Slices and windows, from the groups of rows.

Some groups of rows hold the columns together in cells. If the other groups only link the cells, each cell is
a *slice*: a nurse, a part, a generator. A *window* is a few small neighbouring cells, such as two periods.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations, pairwise
from typing import Any, Literal

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from tighten.strengthening.blocks.groups import is_choice, row_groups
from tighten.strengthening.certificate import Integers
from tighten.strengthening.matrix import Matrix

_LOOSE = -1
# Cells have run together if one has this share of their columns.
_COLLAPSED = 0.7
# A partition is worth its own trial if the next has cells this many times as large.
_JUMP = 1.6
# A cell with this share of the usual size is more than a fragment.
_SUBSTANTIAL = 0.25
_LARGEST_SLICE = 5000
_LARGEST_CELL = 64
_ROWS_IN_A_CELL = 2
# Two cells are neighbours if their tie has this share of the strongest tie of each.
_NEIGHBOURS = 0.6
_WINDOW_CELLS = 4
# Windows may hold this many times the model's non-zeros, which keeps the work linear in its size.
_OVERLAP = 4


@dataclass(frozen=True, eq=False)
class Proposal:
    """Blocks that were cut out of the model by one rule, as lists of columns."""

    shape: Literal["slice", "window"]
    blocks: list[Integers]
    modularity: float = 0.0
    """For slices: the share of the rows within a block, less the share that chance would give."""

    @cached_property
    def size(self) -> float:
        """The number of columns in the block of a typical column."""
        sizes = np.array([len(block) for block in self.blocks])
        return float(sizes @ sizes / sizes.sum())


def with_helpers(proposal: Proposal, matrix: Matrix, first_helper: int) -> Proposal | None:
    """The blocks with the helpers that tie two of their columns, such as "item i in both periods"."""
    pattern = abs(matrix.signs)
    # Apart from helpers, each row of a flow has at most the one variable that it links.
    links = pattern[np.flatnonzero(pattern[:, first_helper:].sum(axis=1))]
    linked = (links[:, first_helper:].T @ links[:, :first_helper]).sign().tocsc()
    # A column that a helper only bounds, such as a cost, is no tie.
    equations = np.array([row.sense == "==" for row in matrix.formulation.rows])
    set_by_helpers = (
        pattern[np.flatnonzero(equations & (pattern[:, first_helper:].sum(axis=1) > 0))].sum(axis=0) > 0
    )
    blocks = [
        np.append(
            block, first_helper + np.flatnonzero(linked[:, block[set_by_helpers[block]]].sum(axis=1) > 1)
        )
        for block in proposal.blocks
    ]
    gained = sum(map(len, blocks)) - sum(map(len, proposal.blocks))
    return Proposal(proposal.shape, blocks) if 0 < gained <= sum(map(len, proposal.blocks)) else None


def proposals(matrix: Matrix) -> list[list[Proposal]]:
    """Series of proposals: of slices from the largest down, and then of windows from the shortest up."""
    pattern = abs(matrix.signs)
    members = row_groups(matrix)
    groups = [pattern[rows] for rows in members]
    largest_first = sorted(groups, key=lambda group: -group.nnz)
    continuous = ~np.array(matrix.integer)
    found = [
        [_slices(pattern, cells) for cells in chain[::-1]] for chain in _chains(largest_first, _stay_apart)
    ]
    found.sort(key=lambda series: -series[0].modularity if series else 0)
    # A choice of one among several is a cell by itself: one variable with several values.
    choices = [[group] for rows, group in zip(members, groups, strict=True) if is_choice(matrix, rows)]
    for some in (*choices, groups):
        found += [
            _windows(pattern, cells, continuous) for chain in _chains(some, _stay_small) for cells in chain
        ]
    if len(whole := np.flatnonzero(pattern.sum(axis=0))) <= _LARGEST_SLICE:
        found.append([Proposal("slice", [whole])])

    distinct: list[list[Proposal]] = [[] for _ in found]
    seen = set()
    for series, kept in zip(found, distinct, strict=True):
        for proposal in series:
            if proposal.blocks and (key := frozenset(b.tobytes() for b in proposal.blocks)) not in seen:
                seen.add(key)
                kept.append(proposal)
    return list(filter(None, distinct))


def linking_rows(pattern: Any, proposal: Proposal) -> Integers:
    """The rows that have columns of several of these disjoint blocks."""
    owner = np.full(pattern.shape[1], _LOOSE)
    for number, block in enumerate(proposal.blocks):
        owner[block] = number
    return np.flatnonzero(np.diff((abs(pattern) @ _membership(owner)).indptr) > 1)


def _stay_apart(before: Integers, labels: Integers, group: Any) -> bool:
    """The cells have not run together, nor did the group join a few of them and leave most as they were."""
    sizes, earlier = np.bincount(labels), np.bincount(before)
    covered = sizes[sizes > 1].sum()
    substantial = (earlier > 1) & (earlier >= _SUBSTANTIAL * (earlier @ earlier) / len(before))
    # Count the columns of the new cells that hold two or more substantial old ones.
    successor = np.empty(len(earlier), np.int64)
    successor[before] = labels
    joined = sizes[np.bincount(successor[substantial], minlength=len(sizes)) > 1].sum()
    return sizes.max() <= _COLLAPSED * covered and not 0 < joined < covered / 2


def _stay_small(before: Integers, labels: Integers, group: Any) -> bool:
    """Rows that run from period to period would put many of their group into one cell."""
    rows_in_a_cell = np.bincount(labels[group.indices[group.indptr[:-1]]]).max()
    return rows_in_a_cell <= _ROWS_IN_A_CELL and np.bincount(labels).max() <= _LARGEST_CELL


def _chains(
    groups: Sequence[Any], allows: Callable[[Integers, Integers, Any], bool]
) -> Iterator[list[Integers]]:
    """Ever coarser partitions of the columns. A chain begins with a group that no earlier one could take."""
    taken: set[int] = set()
    for seed in range(len(groups)):
        if seed in taken:
            continue
        labels, chain = np.arange(groups[seed].shape[1]), []
        for number in (seed, *range(seed), *range(seed + 1, len(groups))):
            merged = _merged(labels, groups[number])
            if allows(labels, merged, groups[number]):
                taken.add(number)
                labels = merged
                chain.append(_cells(labels))
            elif number == seed:
                break
        yield [cells for cells, larger in pairwise(chain) if _jumps(cells, larger)] + chain[-1:]


def _merged(labels: Integers, rows: Any) -> Integers:
    """The labels after each row has joined its columns."""
    firsts = np.repeat(rows.indices[rows.indptr[:-1]], np.diff(rows.indptr))
    size = labels.max() + 1
    graph = sparse.coo_array((np.ones(rows.nnz, bool), (labels[firsts], labels[rows.indices])), (size, size))
    return csgraph.connected_components(graph, directed=False)[1][labels]


def _cells(labels: Integers) -> Integers:
    """Each column's cell, numbered from 0 in the order of their first columns. One that is alone is loose."""
    shared = np.bincount(labels) > 1
    return np.where(shared[labels], np.cumsum(shared)[labels] - 1, _LOOSE)


def _mean_size(cells: Integers) -> float:
    sizes = np.bincount(cells[cells != _LOOSE])
    return float(sizes @ sizes / sizes.sum())


def _jumps(cells: Integers, larger: Integers) -> bool:
    return _mean_size(larger) >= _JUMP * _mean_size(cells)


def _membership(cells: Integers) -> Any:
    """A matrix with a row for each column, and a 1 under its cell."""
    (columns,) = np.nonzero(cells != _LOOSE)
    return sparse.csr_array((np.ones(len(columns)), (columns, cells[columns])), (len(cells), cells.max() + 1))


def _loose_neighbours(pattern: Any, cells: Integers, touched: Any) -> Any:
    """For each loose column, the cells that it meets in rows that touch at most two."""
    local = np.diff(touched.indptr) <= 2
    return (sparse.diags_array((cells == _LOOSE) * 1.0) @ pattern[local].T @ touched[local]).sign().tocsr()


def _slices(pattern: Any, cells: Integers) -> Proposal:
    """The cells, each with the loose columns that meet no other."""
    member = _membership(cells)
    meets = _loose_neighbours(pattern, cells, (pattern @ member).sign())
    private = sparse.diags_array((meets.sum(axis=1) == 1) * 1.0) @ meets
    found = Proposal(
        "slice", [block for block in _columns_of(member + private) if len(block) <= _LARGEST_SLICE]
    )
    if not found.blocks:
        return found
    inside = 1 - len(linking_rows(pattern, found)) / pattern.shape[0]
    return replace(found, modularity=inside - found.size / pattern.shape[1])


def _windows(pattern: Any, cells: Integers, continuous: Any) -> list[Proposal]:
    """Windows of two cells, of three, and so on, each with the loose columns that lie between its cells."""
    member = _membership(cells)
    touched = (pattern @ member).sign()
    meets = _loose_neighbours(pattern, cells, touched)
    between = sparse.vstack([part[part.sum(axis=1) == 2] for part in (touched, meets)]).tocsr()
    ties = sparse.triu(between.T @ between, 1).tocoo()
    strongest = np.zeros(member.shape[1])
    np.maximum.at(strongest, np.concatenate([ties.row, ties.col]), np.tile(ties.data, 2))
    close = ties.data >= _NEIGHBOURS * np.maximum(strongest[ties.row], strongest[ties.col])

    # A continuous column that has no row with another cell would only make the window's polytopes larger.
    tying = (touched.sum(axis=1) == 2) | (pattern @ (meets.sum(axis=1) == 2) > 0)
    member = sparse.diags_array((~continuous | (pattern.T @ tying > 0)) * 1.0) @ member

    found: list[Proposal] = []
    sizes = member.sum(axis=0)
    windows = sorted(zip(ties.row[close].tolist(), ties.col[close].tolist(), strict=True))
    while windows and sizes[np.array(windows)].sum() <= _OVERLAP * pattern.nnz:
        count, length = len(windows), len(windows[0])
        places = (np.ravel(windows), np.repeat(np.arange(count), length))
        choice = sparse.csr_array((np.ones(count * length), places), (member.shape[1], count))
        found.append(Proposal("window", _columns_of(member @ choice + (meets @ choice > 1))))
        windows = _longer(windows) if length < _WINDOW_CELLS else []
    return found


def _longer(windows: Sequence[tuple[int, ...]]) -> list[Any]:
    """The unions of two windows that differ in one cell, if the cells lie along a line."""
    sharing: dict[tuple[int, ...], list[tuple[int, ...]]] = {}
    for window in windows:
        for part in combinations(window, len(window) - 1):
            sharing.setdefault(part, []).append(window)
    return sorted({tuple(sorted({*pair[0], *pair[1]})) for pair in sharing.values() if len(pair) == 2})


def _columns_of(membership: Any) -> list[Integers]:
    by_block = sparse.csc_array(membership)
    by_block.eliminate_zeros()
    by_block.sort_indices()
    return np.split(by_block.indices.astype(np.int64), by_block.indptr[1:-1])
