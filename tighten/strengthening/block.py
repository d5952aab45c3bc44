"""One block of a model with its diagram, and the store through which copies share theirs."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tighten.milp.formulation import Row
from tighten.strengthening.blocks.restriction import Detail, restriction
from tighten.strengthening.certificate import Claim, Embedding, Integers, System
from tighten.strengthening.diagrams.diagram import Diagram
from tighten.strengthening.matrix import Matrix

_MOST_NODES = 200_000
# The diagrams of one kind of block may hold this many bytes.
_MOST_BYTES = 300 * 2**20


@dataclass(frozen=True, eq=False)
class Block:
    """``visible`` marks the columns that an added row may name."""

    embedding: Embedding
    diagram: Diagram
    visible: np.ndarray

    @cached_property
    def columns(self) -> Integers:
        return np.array(self.embedding.columns)

    def claim(self, rows: Sequence[Row], arcs: tuple[int, ...] = ()) -> Claim:
        return Claim(self.embedding, self.diagram.graph, tuple(rows), arcs)


class EmptyBlockError(Exception):
    """A block's diagram has no path. Once that is checked, the model is known to be infeasible."""

    def __init__(self, block: Block, matrix: Matrix) -> None:
        self.block, self.matrix = block, matrix


class Diagrams:
    """Builds the diagram of each distinct system once."""

    def __init__(self) -> None:
        self._built: dict[tuple[System, bool], Diagram] = {}
        self._failed: dict[tuple[System, bool], int] = {}
        self._bytes = 0

    def block(self, matrix: Matrix, columns: Integers, detail: Detail, work: float) -> Block | None:
        """None if the block has no rows, or if its nodes times its size would exceed ``work``."""
        if self._bytes > _MOST_BYTES or not (embedding := restriction(matrix, columns.tolist(), detail)):
            return None
        system = embedding.system
        coupled = any(sum(not system.integer[j] for j, _ in terms) > 1 for terms, _ in system.rows)
        key = system, detail == Detail.EXACT or not coupled
        if key not in self._built:
            most_nodes = min(_MOST_NODES, int(work / (len(system.rows) + len(system.lower))))
            if most_nodes <= self._failed.get(key, 0):
                return None
            if not (diagram := Diagram.of(system, most_nodes, exact=key[1])):
                self._failed[key] = most_nodes
                return None
            self._built[key] = diagram
            self._bytes += 2 * sum(part.nbytes for part in diagram.graph)
        visible = np.array([j not in matrix.hidden for j in embedding.columns])
        block = Block(embedding, self._built[key], visible)
        if not len(block.diagram.arcs):
            raise EmptyBlockError(block, matrix)
        return block
