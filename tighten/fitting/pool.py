"""The pool of candidates that all recognisers share. It screens them, has them repaired, and chooses."""

import time
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from tighten.fitting.candidates.candidate import Candidate
from tighten.fitting.cover import Coverage, choose
from tighten.fitting.settings import LOOP
from tighten.fitting.shapes.sample import Sample
from tighten.hulls.case import Case
from tighten.milp.parameters import case_text


class Recogniser(Protocol):
    """Whatever guesses families of one kind. It is made for one pool."""

    def search(self, patience: int) -> None:
        """Offer the pool candidates for what it lacks, until so much work has brought no real gain."""

    def repaired(self, old: Candidate[Any], refuting: Sequence[Sample]) -> Candidate[Any] | None:
        """One of its candidates with other ranges or another guard, if that is valid in all samples."""


@dataclass
class Entry:
    """What is known of a candidate beside its rows."""

    owner: Recogniser
    samples_seen: int
    """The pool had so many samples when the candidate took its form. Later ones are fresh to it."""
    repairs: int = 0
    sizes_checked: int = 0
    """At so many sizes it was checked for all real values."""
    unless_proved: Candidate[Any] | None = None
    """A narrower form of a doubtful candidate, which takes its place if it cannot be proved."""


class Pool:
    """Every candidate in ``entries`` is valid in all ``samples``. The ``chosen`` ones give the ``coverage``.

    ``sample`` is how it sees a case, and ``announce`` is told of each candidate when it is first chosen.
    """

    def __init__(
        self,
        sample: Callable[[Case], Sample],
        seconds: float,
        announce: Callable[[Candidate[Any]], None] = lambda candidate: None,
    ) -> None:
        self.sample, self.seconds_left, self._announce = sample, seconds, announce
        self.samples: list[Sample] = []
        self.grid: list[Sample] = []
        """The samples that the user asked for."""
        self.entries: dict[Candidate[Any], Entry] = {}
        self.chosen: list[Candidate[Any]] = []
        self.coverage = Coverage([])
        self.refuted: dict[Candidate[Any], str] = {}
        """Each candidate that was chosen and then refuted, with the case."""
        self.ranked = False
        """Whether strength has made the choice, so that no set cover undoes it."""
        self.timed_out = False
        self._ever_chosen: set[Candidate[Any]] = set()
        self._searched_to: list[Candidate[Any]] = []
        """The choice at the end of the last search. While it stands and lacks nothing, none is needed."""
        self._turns = Counter[Recogniser]()
        self._deadline = 0.0

    def add(self, samples: Sequence[Sample]) -> None:
        """Take in new samples. A candidate that they refute goes back to its recogniser for repair."""
        refuted = {old: wrong for old in self.entries if (wrong := old.refuting(samples))}
        entries = {old: self.entries.pop(old) for old in refuted}
        self.samples += samples
        successors: dict[Candidate[Any], Candidate[Any] | None] = dict.fromkeys(refuted)
        try:
            for old, entry in entries.items():
                if old in self.chosen:
                    self.refuted[old] = f"it is invalid at {case_text(refuted[old][0].case.parameters)}"
                new = entry.owner.repaired(old, refuted[old]) if entry.repairs < LOOP.repairs else None
                if new is not None and (
                    new in self.entries or self.offer(new, entry.owner, entry.repairs + 1)
                ):
                    successors[old] = new
        finally:
            # Even if a limit cuts the repairs short, no refuted candidate stays chosen.
            self.chosen = list(dict.fromkeys(filter(None, (successors.get(c, c) for c in self.chosen))))
        self.settle(self.chosen)

    def search(self, recognisers: Sequence[Recogniser], sought: Collection[Sample]) -> None:
        """Give the recognisers their turns, in order, at the targets of some samples.

        What the first ones leave is mostly beyond the others too. So a later one starts only once those
        before it have settled, and with less patience.
        """
        for sample in self.samples:
            sample.is_sought = sample in sought
        if self._searched_to == self.chosen and not self.lack():
            return
        self._deadline = time.monotonic() + self.seconds_left
        self.choose()
        for recogniser in recognisers:
            turn = self._turns[recogniser]
            if not turn and not self.lack():
                continue
            patience = LOOP.patience // (1 + turn) ** 2
            if not self.lack(self.grid):
                # Facets that show only outside the grid were not asked for.
                patience //= 2
            if not self.chosen_by(recogniser) and any(map(self.chosen_by, recognisers)):
                patience //= LOOP.later_share
            known = set(self._ever_chosen)
            recogniser.search(patience)
            self._turns[recogniser] += 1
            if turn < LOOP.settling and not known.issuperset(self.chosen):
                break
        self.seconds_left, self._searched_to = self._deadline - time.monotonic(), self.chosen

    def stop(self) -> None:
        """Choose among what was found when a limit ended the search, and free the memory of the rest."""
        self.choose()
        self.entries = {candidate: self.entries[candidate] for candidate in self.chosen}

    def is_out_of_time(self) -> bool:
        late = time.monotonic() > self._deadline
        self.timed_out |= late
        return late

    def offer(self, candidate: Candidate[Any], owner: Recogniser, repairs: int = 0) -> bool:
        """Keep a valid candidate, if it is new and gives too many targets to be an accident."""
        if candidate in self.entries or not Coverage(self.samples).earned_by(candidate):
            return False
        self.entries[candidate] = Entry(owner, len(self.samples), repairs)
        return True

    def withdraw(self, candidates: Sequence[Candidate[Any]]) -> None:
        self.settle([one for one in self.chosen if one not in candidates])
        for candidate in candidates:
            del self.entries[candidate]

    def choose(self) -> None:
        """The shortest set of candidates that gives as many targets as they all do."""
        if not self.ranked:
            self.settle(choose(list(self.entries), self.samples))

    def settle(self, chosen: Sequence[Candidate[Any]]) -> None:
        self.chosen, self.coverage = list(chosen), Coverage(self.samples, chosen)
        for candidate in chosen:
            if candidate not in self._ever_chosen:
                self._ever_chosen.add(candidate)
                self._announce(candidate)

    def offered_by(self, owner: Recogniser) -> list[Candidate[Any]]:
        return [candidate for candidate, entry in self.entries.items() if entry.owner is owner]

    def chosen_by(self, owner: Recogniser) -> list[Candidate[Any]]:
        return [candidate for candidate in self.chosen if self.entries[candidate].owner is owner]

    def replace_chosen(self, owner: Recogniser, chosen: Sequence[Candidate[Any]]) -> None:
        """Put these in the place of one recogniser's part of the choice."""
        for candidate in chosen:
            self.entries.setdefault(candidate, Entry(owner, len(self.samples)))
        self.settle([*(one for one in self.chosen if self.entries[one].owner is not owner), *chosen])

    def lack(self, samples: Sequence[Sample] | None = None) -> int:
        """How many facets and equations the chosen candidates do not give: in these samples, or in all."""
        return sum(map(self.coverage.lack, self.samples if samples is None else samples))
