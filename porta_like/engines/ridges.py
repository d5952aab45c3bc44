"""Which facets are adjacent, from the points that lie on them. This is the inner loop, so it is compiled."""

import numpy as np
from numpy.typing import NDArray

from porta_like.compiling import compiled

_ODD_BITS, _ODD_PAIRS, _ODD_NIBBLES, _BYTES = (np.uint64((2**64 - 1) // k) for k in (3, 5, 17, 255))
_1, _2, _4, _56 = map(np.uint64, (1, 2, 4, 56))


def ridges(incidence: NDArray, first: NDArray, second: NDArray, least: int) -> tuple[NDArray, NDArray]:
    """The pairs of a facet marked in ``first`` and one marked in ``second`` that meet in a ridge.

    ``incidence`` has a row of bits for each facet, one for each point. Two facets meet in a ridge if they
    share at least ``least`` points, and no third facet holds all of those.
    """
    facets, words = incidence.shape
    arrays = (incidence, np.ascontiguousarray(incidence.T))
    scratch = (np.empty(facets, np.int64), np.empty(facets, np.int64), np.empty(words, np.uint64))
    pairs = np.empty((2, 4 * facets), np.int64)
    rows, partners = np.flatnonzero(first), np.flatnonzero(second)
    found = [pairs[:, :0]]
    while len(rows):
        done, count = _pairs(*arrays, rows, partners, least, pairs, *scratch)
        found.append(pairs[:, :count].copy())
        rows = rows[done:]
    left, right = np.concatenate(found, axis=1)
    return left, right


@compiled
def _pairs(
    incidence: NDArray,
    by_word: NDArray,
    rows: NDArray,
    partners: NDArray,
    least: int,
    pairs: NDArray,
    waiting: NDArray,
    shared: NDArray,
    bits: NDArray,
) -> tuple[int, int]:
    """Fill ``pairs`` until it may overflow, and say how many rows are done and how many pairs were found."""
    facets, words = incidence.shape
    count = 0
    for row in range(len(rows)):
        if count + facets > pairs.shape[1]:
            return row, count
        f = rows[row]
        left = 0
        for g in partners:
            total = np.int64(0)
            for w in range(words):
                # The compiler knows this way to count bits, and has an instruction for it.
                x = incidence[f, w] & incidence[g, w]
                x -= (x >> _1) & _ODD_BITS
                x = (x & _ODD_PAIRS) + ((x >> _2) & _ODD_PAIRS)
                total += np.int64((((x + (x >> _4)) & _ODD_NIBBLES) * _BYTES) >> _56)
            if total >= least:
                waiting[left] = g
                shared[left] = total
                left += 1
        while left:
            # Take the partner that shares most with f, and look for a third facet that holds as much.
            best = last = 0
            for i in range(left):
                if shared[i] > shared[best]:
                    best = i
            g = holder = waiting[best]
            for w in range(words):
                bits[w] = incidence[f, w] & incidence[g, w]
                if bits[w]:
                    last = w
            for h in range(facets):
                if bits[last] & ~by_word[last, h] or h == f or h == g:  # noqa: SIM109
                    continue
                w = last
                while w >= 0 and not bits[w] & ~incidence[h, w]:
                    w -= 1
                if w < 0:
                    holder = h
                    break
            if holder == g:
                pairs[0, count] = f
                pairs[1, count] = g
                count += 1
            # The holder rules out every other partner that meets f only within it.
            for w in range(words):
                bits[w] = incidence[f, w] & ~incidence[holder, w]
                if bits[w]:
                    last = w
            kept = 0
            for i in range(left):
                h = waiting[i]
                outside = bits[last] & by_word[last, h]
                if not outside:
                    for w in range(words):
                        outside |= bits[w] & incidence[h, w]
                if outside or (h == holder and h != g):
                    waiting[kept] = h
                    shared[kept] = shared[i]
                    kept += 1
            left = kept
    return len(rows), count
