"""What the loop of a fit asks of whatever proposes families."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol

from tighten.fitting.cover import Proposal
from tighten.fitting.shapes.sample import Sample
from tighten.hulls.case import Case


class Proposer(Protocol):
    """Whatever proposes families. Its ``chosen`` candidates are valid in all of its ``samples``."""

    samples: list[Sample]
    needs_outside_cases: bool
    """Whether it is of no use to start on the grid alone."""

    @property
    def chosen(self) -> Sequence[Proposal]:
        """Its present choice of candidates."""

    @property
    def timed_out(self) -> bool:
        """Whether the clock cut a search short."""

    @property
    def sample(self) -> Callable[[Case], Sample]:
        """How it sees a case."""

    def add(self, samples: Sequence[Sample]) -> None:
        """Take in new samples, and mend or drop the candidates that they refute."""

    def run(self, patience: int) -> None:
        """Look for candidates that give what is lacking, and choose among them."""

    def lack(self, samples: Sequence[Sample]) -> int:
        """How many facets and equations of these samples the chosen candidates do not give."""

    def confined(self, grid: Sequence[Sample]) -> Sequence[Proposal]:
        """The chosen candidates, as they are to go into the module."""

    def throughout(self, candidate: Any) -> int:
        """At how many sizes the candidate was checked for all real parameters."""
