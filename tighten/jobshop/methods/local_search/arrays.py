"""A network as flat arrays, for the compiled searches."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from tighten.jobshop.data.network import Network


class Arrays(NamedTuple):
    """The network in compressed rows. An option is one mode of one operation, with a ``machine`` and
    ``time``.

    Operation ``v`` has the options from ``first_option[v]`` up to ``first_option[v + 1]``. Its predecessors
    and successors are listed in the same way.
    """

    release: np.ndarray
    first_predecessor: np.ndarray
    predecessor: np.ndarray
    first_successor: np.ndarray
    successor: np.ndarray
    first_option: np.ndarray
    machine: np.ndarray
    time: np.ndarray
    units: np.ndarray

    @classmethod
    def of(cls, network: Network) -> "Arrays":
        operations = network.shop.operations
        return cls(
            whole_array(network.releases),
            *_flat([operation.predecessors for operation in operations]),
            *_flat([operation.successors for operation in operations]),
            *_flat([[mode.machine for mode in modes] for modes in network.modes]),
            whole_array(mode.time for modes in network.modes for mode in modes),
            whole_array(network.units),
        )


def whole_array(numbers: Iterable[int]) -> np.ndarray:
    return np.fromiter(numbers, np.int64)


def _flat(lists: Sequence[Sequence[int]]) -> tuple[np.ndarray, np.ndarray]:
    return np.cumsum(whole_array([0, *map(len, lists)])), whole_array(x for items in lists for x in items)
