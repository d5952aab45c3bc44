"""A kind of block: the copies of one proposal, at the most detail for which their diagrams can be built."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from porta_like.progress import report
from tighten.milp.formulation import Row
from tighten.strengthening.block import Block, Diagrams
from tighten.strengthening.blocks.proposals import Proposal
from tighten.strengthening.blocks.restriction import Detail
from tighten.strengthening.diagrams.diagram import Diagram
from tighten.strengthening.forms.facets import FEW_COLUMNS, Facets
from tighten.strengthening.forms.flows import Flows, count_helpers, flow_rows
from tighten.strengthening.matrix import Matrix

Form = Literal["facets", "flows", "cuts"]

_SAMPLES = {"slice": 5, "window": 15}
_QUICKER = 8
_FRACTIONAL = 1e-6
# A diagram's work is its nodes times its rows and columns. About this much is done in a second.
_WORK_A_SECOND = 1e8
_MOST_WORK = {"slice": 4e7, "window": 1e6}
_HELPERS_A_COLUMN = 2
_SAMPLE_SECONDS = 0.1


@dataclass(eq=False)
class Kind:
    """Blocks are built only when they are asked for, since most copies are never fractional."""

    matrix: Matrix
    proposal: Proposal
    detail: Detail
    diagrams: Diagrams
    work: float
    samples: list[Block] = field(default_factory=list)
    _blocks: dict[int, Block | None] = field(default_factory=dict)
    _facets: dict[tuple[Diagram, bytes], Facets] = field(default_factory=dict)
    _flows: dict[tuple[Diagram, bytes], Flows] = field(default_factory=dict)

    @classmethod
    def of(
        cls, matrix: Matrix, proposal: Proposal, point: np.ndarray, seconds: float, quick: bool
    ) -> "Kind | None":
        """None if a typical block cannot be built. ``seconds`` is about what all the diagrams may take.

        A ``quick`` attempt gives up on a typical block early, and leaves no rows out for it.
        """
        diagrams = Diagrams()
        work = min(_MOST_WORK[proposal.shape], seconds * _WORK_A_SECOND / len(proposal.blocks))
        numbers = sorted(
            _fractional(matrix, proposal, point), key=lambda number: len(proposal.blocks[number])
        )
        count = min(len(numbers), _SAMPLES[proposal.shape])
        chosen = [numbers[(2 * k + 1) * len(numbers) // (2 * count)] for k in range(count)]
        whole_rows_only = quick or proposal.shape == "window" or len(proposal.blocks) == 1
        for detail in (Detail.EXACT, Detail.BOUNDS) if whole_rows_only else Detail:
            typical = proposal.blocks[chosen[count // 2]] if chosen else None
            if typical is None or diagrams.block(matrix, typical, detail, work / _QUICKER if quick else work):
                kind = cls(matrix, proposal, detail, diagrams, work)
                kind.samples = [block for block in map(kind.block, chosen) if block]
                if 2 * len(kind.samples) >= count:
                    return kind
        return None

    def block(self, number: int) -> Block | None:
        if number not in self._blocks:
            report(f"building diagrams: {len(self._blocks):,} of {len(self.proposal.blocks):,}")
            self._blocks[number] = self.diagrams.block(
                self.matrix, self.proposal.blocks[number], self.detail, self.work
            )
        return self._blocks[number]

    def blocks(self, deadline: float, point: np.ndarray | None = None) -> Iterator[Block]:
        """Those that can be built in time. With a point, only those in which it is fractional."""
        for number in (
            range(len(self.proposal.blocks))
            if point is None
            else _fractional(self.matrix, self.proposal, point)
        ):
            if (number in self._blocks or time.monotonic() < deadline) and (block := self.block(number)):
                yield block

    def may_cut_off(self, point: np.ndarray) -> bool:
        """False if the point is in the hull of every sample."""
        for block in self.samples:
            deadline = time.monotonic() + _SAMPLE_SECONDS
            if self.violated_rows(block, point, deadline) or time.monotonic() >= deadline:
                return True
        return False

    def violated_rows(self, block: Block, point: np.ndarray, deadline: float) -> list[Row]:
        """Facets that a copy has shown already, or else a new one."""
        key = block.diagram, block.visible.tobytes()
        if key not in self._facets:
            if time.monotonic() >= deadline:
                return []
            self._facets[key] = Facets(block.diagram, block.visible)
        return self._facets[key].violated(point[block.columns], deadline)

    def flows(self, block: Block) -> Flows:
        key = block.diagram, block.visible.tobytes()
        if key not in self._flows:
            self._flows[key] = flow_rows(block.diagram, block.visible)
        return self._flows[key]

    @cached_property
    def form(self) -> Form:
        """The lightest way to state these hulls."""
        columns = sum(len(block.columns) for block in self.samples)
        if columns <= FEW_COLUMNS * len(self.samples):
            return "facets"
        if sum(count_helpers(block.diagram) for block in self.samples) <= _HELPERS_A_COLUMN * columns:
            return "flows"
        return "cuts" if self.proposal.shape == "slice" else "facets"


def _fractional(matrix: Matrix, proposal: Proposal, point: np.ndarray) -> list[int]:
    """The blocks that have a fractional integer. The point is in the hull of every other."""
    point = point[: len(matrix.integer)]
    off = (np.abs(point - np.rint(point)) > _FRACTIONAL) & matrix.integer
    return [number for number, columns in enumerate(proposal.blocks) if off[columns].any()]
