"""The order in which to branch. A diagram stays narrow if neighbours in the rows are neighbours in it."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import splu

from tighten.strengthening.blocks.restriction import is_long
from tighten.strengthening.certificate import Integers, System

_ITERATIONS = 20
_SHIFT = 1e-7


def branching_orders(system: System, matrix: sparse.csr_array) -> list[Integers]:
    """The integer columns along the block, in each direction. Which is better shows only in the diagram."""
    position = positions(matrix)
    integer = np.array(system.integer)
    pattern = matrix.astype(bool).astype(np.int64)
    by_column = pattern.T.tocsr()
    one_way = np.abs(matrix.sign().sum(axis=0)) == pattern.sum(axis=0)
    followers = np.flatnonzero(integer & one_way & (by_column @ (pattern @ (one_way & integer) > 1) == 0))
    leaders = np.flatnonzero(integer & (np.subtract(system.upper, system.lower) > 1))
    orders = []
    for direction in (1, -1):
        key = direction * position
        # A general integer, such as a start time, tends to settle the binaries that it shares rows with.
        # An integer that all its rows push one way, such as a cost, tends to be settled by them.
        for columns, extreme, step in ((leaders, np.minimum, -0.5), (followers, np.maximum, 0.5)):
            if len(columns):
                neighbours = (by_column[columns] @ pattern).tocsr()
                key[columns] = extreme.reduceat(key[neighbours.indices], neighbours.indptr[:-1]) + step
        order = np.argsort(key, kind="stable")
        orders.append(order[integer[order]].astype(np.int64))
    return orders


def positions(matrix: sparse.csr_array) -> np.ndarray:
    """Each column's place on a line: by the Fiedler vector of each piece that short rows hold together."""
    width = matrix.shape[1]
    lengths = np.diff(matrix.indptr)
    short = np.flatnonzero([not is_long(length, width) for length in lengths.tolist()])
    pattern = matrix[short].astype(bool).astype(float)
    closeness = (pattern.T @ sparse.diags_array(1.0 / np.maximum(1, lengths[short]) ** 2) @ pattern).tocsr()
    count, piece = csgraph.connected_components(closeness, directed=False)
    within = np.zeros(width)
    for label in np.flatnonzero(np.bincount(piece, minlength=count) > 2):
        members = np.flatnonzero(piece == label)
        within[members] = _fiedler_vector(csgraph.laplacian(closeness[members][:, members]))
    position = np.empty(width)
    position[np.lexsort((within.round(9), piece))] = np.arange(width)
    return position


def _fiedler_vector(laplacian: sparse.coo_array) -> np.ndarray:
    """By a fixed number of inverse iterations. That is enough where the block is like a line."""
    size = laplacian.shape[0]
    solve = splu((laplacian + _SHIFT * sparse.eye_array(size)).tocsc(), permc_spec="MMD_AT_PLUS_A").solve
    vector = np.linspace(-1.0, 1.0, size)
    for _ in range(_ITERATIONS):
        vector = solve(vector)
        vector -= vector.mean()
        vector /= np.abs(vector).max()
    return vector
