"""Tuning numbers of the search for proofs. None of them decides whether a proof is accepted."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Searching:
    """The search is limited by its work, so that one input gives one proof. The clock is a backstop."""

    work_of_passes: tuple[int, ...] = (700, 20_000)
    """Work adds up the facts that Z3 has in each round. The first pass uses no lemmas."""
    shares: int = 3
    """One family may take 1 / this of the time left, or an equal share if fewer are waiting."""
    work_of_a_plan: int = 5000
    """Then the search starts afresh in another way, since its running time has a heavy tail."""
    levels: int = 7
    """The most steps from the violated row to an entry that a fact may speak of."""
    free_walk: int = 4
    """Z3 can widen a gap by 1 each time that a row closes it. After so many such rows, others get a turn."""
    batch: int = 40
    """The most facts added in a round. More make fewer rounds, and slower ones."""
    short_sum: int = 5
    """Every entry of a sum is mentioned if it always has at most so many."""
    few_multipliers: int = 6
    """Up to so many multiples of one number, each two are compared. Of more, only neighbours are."""
    points: int = 8
    """The most entries that a sum is compared with at once, unless more are needed to contradict it."""
    work: int = 3_000_000
    """Z3's resource limit for one round, which is about a second."""
    stalls: int = 2
    """The times that Z3 may give up and be started afresh."""
    sizes: int = 8
    """A family that stays open is tried at each size up to this."""
    small_seconds: float = 5
    """For that, and for looking among the known cases for a violation."""
    magnitudes: tuple[int, ...] = (3, 8, 30, 200, 1100, 5000)
    """A suspect parameter is kept below the first of these that Z3 allows. Two large ones are not built."""
    suspect_seconds: float = 20
    """The most for building the model where Z3 points to, and again for the MILP solver there."""
    witness_seconds: float = 3
    """To find a point in the guard, or a feasible point, which shows that a proof is about something."""
    final_seconds: float = 2
    """To finish a proof that was found just in time."""
    grace: float = 6
    """Past its limit, before the process that runs Z3 is stopped."""
    witnesses: int = 12
    """The most cases that are tried for one with rows, the premises and a feasible point."""


SEARCHING = Searching()
