"""Adding the hulls of one kind of block to the LP, to see what they are worth."""

import math
import time
from collections.abc import Callable
from statistics import median

from porta_like.progress import report
from tighten.milp.formulation import Row
from tighten.strengthening.block import Block
from tighten.strengthening.certificate import Claim
from tighten.strengthening.forms.pricing import priced_cuts
from tighten.strengthening.kind import Form, Kind
from tighten.strengthening.relaxation import Relaxation, Status

_FEW_NONZEROS = 100_000
_MOST_FLOW_NONZEROS = 2_000_000
# Rounds of facets end when the last few gave less than this share of the trial's rise.
_STALL_ROUNDS = 3
_STALL = 0.01
_MOST_ROUNDS = 100


class Trial:
    """``claims`` are in the LP, in its order, and its bound is the one with just those."""

    def __init__(self, kind: Kind, lp: Relaxation, deadline: float) -> None:
        self.kind, self._lp, self.deadline = kind, lp, deadline
        self.form: Form = kind.form
        self.claims: list[Claim] = []

    def run(self, least_rise: float, for_the_bound: bool) -> None:
        """If it is only ``for_the_bound``, large flows go just on the copies that the LP needs."""
        if self.form == "flows":
            sizes = [self.kind.flows(block).nonzeros for block in self.kind.samples]
            large = median(sizes) * len(self.kind.proposal.blocks) > max(
                _FEW_NONZEROS, self.kind.matrix.signs.nnz
            )
            self._add_flows(lazily=for_the_bound and large)
            return
        first, before = self._lp.size[0], self._lp.bound
        if self.form == "cuts":
            self._add_priced_cuts(before + least_rise)
        if self.form == "facets" or (for_the_bound and self.claims):
            self.add_facets(lambda bounds: _has_stalled(bounds, before))
        if self.claims:
            stay = self._lp.drop_slack_rows(first)
            self.claims = [claim for claim, stays in zip(self.claims, stay, strict=True) if stays]

    def _add_flows(self, lazily: bool) -> None:
        done: set[Block] = set()
        nonzeros = 0
        while time.monotonic() < self.deadline:
            claims: list[Claim] = []
            # In small batches, the LP can go on from its last basis.
            room = self._lp.helpers_for_a_warm_start / 3 if lazily else math.inf
            for block in self.kind.blocks(self._share(0.5), self._lp.point if lazily else None):
                if block not in done and nonzeros < _MOST_FLOW_NONZEROS and time.monotonic() < self.deadline:
                    flows = self.kind.flows(block)
                    if claims and len(flows.arcs) > room:
                        break
                    done.add(block)
                    room -= len(flows.arcs)
                    nonzeros += flows.nonzeros
                    claims.append(block.claim(*flows))
            if not self._add(claims) or not lazily:
                return

    def _add_priced_cuts(self, wanted: float) -> None:
        blocks = list(self.kind.blocks(self._share(0.5)))
        if blocks:
            cuts = priced_cuts(self._lp.problem(), self._lp.duals, blocks, wanted, self._share(0.8))
            self._add([block.claim([cut]) for block, cut in zip(blocks, cuts, strict=True) if cut])

    def add_facets(self, is_enough: Callable[[list[float]], bool]) -> None:
        """In rounds, until none is violated or the bounds after the rounds so far are enough."""
        bounds = [self._lp.bound]
        while len(bounds) <= _MOST_ROUNDS and time.monotonic() < self.deadline and not is_enough(bounds):
            point, until = self._lp.point, self._share(0.7)
            report(f"separating facets of {self.kind.proposal.shape}s, round {len(bounds)}")
            claims = [
                block.claim([row])
                for block in self.kind.blocks(until, point)
                for row in self.kind.violated_rows(block, point, until)
            ]
            if not self._add(claims):
                return
            bounds.append(self._lp.bound)

    def _add(self, claims: list[Claim]) -> bool:
        """Whether the LP could be solved with them in time. If not, they are taken out again."""
        if not claims:
            return False
        saved, rows, helper = self._lp.save(), [], self._lp.size[1]
        for claim in claims:
            columns = [*claim.embedding.columns, *range(helper, helper + len(claim.arcs))]
            rows += [
                Row(tuple([(columns[j], a) for j, a in row.terms]), row.sense, row.rhs) for row in claim.rows
            ]
            helper += len(claim.arcs)
        self._lp.add(rows, helper - self._lp.size[1])
        report(f"solving the LP with {len(rows):,} more rows")
        if self._lp.solve(self.deadline) == Status.kOptimal:
            self.claims += claims
            return True
        self._lp.restore(saved)
        return False

    def _share(self, share: float) -> float:
        """The moment at which this share of the time left has passed."""
        now = time.monotonic()
        return now + share * (self.deadline - now)


def _has_stalled(bounds: list[float], before: float) -> bool:
    recent = bounds[-1 - _STALL_ROUNDS :]
    return len(recent) > _STALL_ROUNDS and recent[-1] - recent[0] <= _STALL * (recent[-1] - before)
