"""The arrays of the search that learns from its conflicts."""

from typing import NamedTuple

import numpy as np


class State(NamedTuple):
    """Everything that the search knows. The compiled functions change it in place."""

    counters: np.ndarray
    lower: np.ndarray
    latest: np.ndarray  # each variable's last event on the trail, or -1
    trail: np.ndarray
    edges: np.ndarray  # each difference twice, once mirrored, under its source and again under its switch
    first_edge: np.ndarray
    literals: np.ndarray  # the nogoods, each after a row (size, staleness); given ones have 0
    watches: np.ndarray
    watch_lists: np.ndarray  # start, size and room of each variable's part of ``watches``
    phase: np.ndarray  # the value to try first for each binary, and -1 for other quantities
    activity: np.ndarray  # the last entry is the current increment
    heap: np.ndarray
    place: np.ndarray  # in the heap, or -1
    terms: np.ndarray  # (variable, positive weight), for the one weighted sum that has a limit
    reasons: np.ndarray
    marked: np.ndarray
