"""Tuning numbers for the rounds of a fit, the search in each, and the choice of families."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Loop:
    """The rounds of proposing and refuting."""

    rounds: int = 5
    """Rounds of fresh cases that may send the search back to work."""
    hold_out: int = 3
    """One in so many of a round's cases without a hull is kept from its search."""
    patience: int = 120
    """Units of work without a real gain before the first search gives up. Later rounds get less."""
    poorly_explained: tuple[float, float] = (0.9, 0.5)
    """Small rows are sought if this share of the grid's targets is lacking after one round, or after more."""
    later_share: int = 4
    """A recogniser gets 1 / this of the patience for what others have left."""
    settling: int = 2
    """After so many turns the next recogniser starts, even if this one's families still change."""
    repairs: int = 4
    """How often a candidate may have its guard learnt again before it is given up."""
    real_gain: float = 0.04
    """An attempt that explains more than this share of all that lacks renews the patience."""
    miss_penalty: float = 3
    """Each try divides the priority of a shape or pattern, so that the others get their turn."""
    given_weight: float = 0.2
    """In fitting a formula, a facet that is already given counts so much beside one that is lacking."""
    telling_length: int = 3
    """A sum of so many terms shows that it is one, and a longer one makes no better seed."""
    solver_share: float = 0.1
    """Of the time limit of one case, for all of a trial's solver checks."""


@dataclass(frozen=True)
class Shares:
    """The share of the total time by which each stage of a fit must have ended."""

    grid: float = 0.3
    last_guess: float = 0.55
    search: float = 0.65
    exact_check: float = 0.76
    proofs: float = 0.86
    fresh_cases: float = 0.92
    report: float = 0.96
    memory: float = 0.8
    """The search may take this share of the memory limit, and that limit this share of the machine."""
    seconds_after_interrupt: float = 20
    """All that the stages after the search get once Ctrl-C is pressed."""


@dataclass(frozen=True)
class Searching:
    """Which shape is tried next, and for how long. Work is counted in linear attempts."""

    prices: tuple[int, ...] = (1, 3, 9)
    """The work of one attempt at each effort: linear, with one operation, with two."""
    tries: tuple[int, ...] = (3, 3, 2)
    """Misses at each effort before a shape is left alone."""
    miss_share: float = 0.2
    """An attempt that explains less than this share of its shape's open rows is a miss."""
    budget: int = 3
    """Gains or not, a search ends after so many times its patience."""
    second_look: int = 3
    """The search for plainer families gets 1 / this of the patience..."""
    least_patience: int = 16
    """...and at least so much, which pays for an attempt at each effort."""
    special_cases: int = 3
    """So many families of one shape are probably special cases of a single one."""
    refutations: int = 2
    """A body whose guard was refuted so often gets no other guard."""
    sketched_rows: int = 500
    """Rows sketched in one batch. Most of the rest are explained before their turn comes."""
    sketched_cases: int = 48
    """A batch comes from at most so many cases, so that each gives several rows."""
    refill: int = 3
    """The next batch is due when only 1 / this of a batch is still open."""
    batches: int = 8
    """No more batches' worth of rows are sketched, which bounds the memory."""
    small_width: int = 100
    """Cases with more variables are slow to sketch, and are taken only..."""
    least_cases: int = 4
    """...to make up so many cases."""
    equations: int = 40
    """So many of a case's equations are sketched at least, since they come in many bases."""
    least_sketches: int = 3
    """A shape that is seen less often is no pattern yet."""
    group: int = 160
    """Open sketches that a seed is regressed with. More would only cost time."""
    covered_part: int = 3
    """Explained sketches join them, 1 / this as many, since a wider family may give both."""
    work_a_seed: int = 11
    """After so much work on ranges and guards, a seed's less promising bodies are dropped."""
    ranges_a_body: int = 3
    """Seeds from which one body gets ranges. Different seeds may lie in different families."""
    seed_pool: int = 60
    """Sketches drawn to see which patterns of open ends are common."""
    seed_rivals: int = 8
    """The seed is the one of so many with the fewest coincidences."""


@dataclass(frozen=True)
class Covering:
    """The greedy set cover that chooses among the candidates."""

    max_families: int = 24
    """A longer module is no longer read, and its last families are mostly accidents."""
    overshoot: int = 2
    """So many times as many are chosen at first, since some then prove needless."""
    family_price: float = 25
    """The price of a family beside its cost, so that one long family beats two short ones."""
    waste_price: float = 8
    """The price of each doubling of its rows beyond two for a target."""
    waste_doubt: float = 3
    """The doubt for each doubling beyond four: among many rows, some are facets by chance."""
    relief: float = 0.75
    """The share of the doubt that is lifted from a family which explains all that is left."""
    least_evidence: int = 2
    """Cases, and targets, that even a plain family needs. Each unit of doubt takes a target more..."""
    doubt_a_case: float = 4
    """...and so many units take a case more."""
    tolerance: float = 1e-8
    """An equation is new if it is further than this from the span of the others."""


LOOP = Loop()
SHARES = Shares()
SEARCHING = Searching()
COVERING = Covering()
