"""Tuning numbers of the search for proofs. None of them decides whether a proof is accepted."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Searching:
    """The search is limited by its work, so that one input gives one proof. The clock is a backstop."""

    least_work: int = 20_000
    """For all the proofs of a fit. ``Budget`` says what a unit is; a core does about 1,200 a second."""
    work_a_second: int = 100
    """A time limit that allows more at this rate gives more. That leaves room for a very busy machine."""
    first_work: int = 1200
    """For each family in the first pass, which uses no lemmas."""
    shares: int = 3
    """After that a family may take 1 / this of the work left, or twice an equal share if that is less."""
    steps_a_unit: int = 3000
    """Of the steps that Z3 counts."""
    work_of_a_plan: int = 5000
    """Then the search starts afresh in another way, since its running time has a heavy tail."""
    work_of_an_outline: int = 400
    """It starts with all its facts but those on products."""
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
    small_work: int = 2000
    """For that, shared by the open families."""
    cases: int = 40
    """The most cases on which the premises are confirmed."""
    refuting_cases: int = 20
    """The most in which a violation is sought at a time."""
    small_case: int = 300
    """The most non-zeros of such a case, while a proof may still be found."""
    large_case: int = 3000
    """Likewise, once none was."""
    nonzeros: int = 60_000
    """In all the cases on which the premises are confirmed. No one case may have over a quarter."""
    refuting_effort: int = 2000
    """In seeking a violation: the family's rows times the model's non-zeros, in one case."""
    magnitudes: tuple[int, ...] = (3, 8, 30, 200, 1100, 5000)
    """A suspect parameter is kept below the first of these that Z3 allows. Two large ones are not built."""
    solver_seconds: float = 10
    """A backstop for each call of the MILP solver."""
    grace: float = 6
    """Past its limit, before the process that runs Z3 is stopped."""
    witnesses: int = 12
    """The most cases that are tried for one with rows, the premises and a feasible point."""


SEARCHING = Searching()
