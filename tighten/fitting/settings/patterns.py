"""Tuning numbers for families that are read as words along an index set."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Words:
    """What a pattern may be, and what its parts cost."""

    max_letters: int = 3
    """Options that have terms. With more, a pattern matches nearly any row."""
    max_letter: int = 3
    max_points: int = 8
    """Terms in one option, and single terms in a row without a sum..."""
    max_points_beside: int = 4
    """...or beside one."""
    max_running: int = 4
    max_running_a_set: int = 3
    """More would give a module more rows than any solver wants."""
    max_ways: int = 20_000
    """Rows that are listed for a case with facets. Past this, they are drawn."""
    drawn_ways: int = 600
    """The same for a case that only tests validity. The trial judges every row."""
    matched_ways: int = 5000
    """The same for a case whose facets are matched."""
    max_cells: int = 400_000
    """Positions of rows that are held at once."""
    constants: int = 4
    """Entries that are offered one by one, of a vector that runs along no axis."""
    entry_cost: float = 1.5
    """The cost of a vector's entry..."""
    range_cost: float = 2.5
    """...and of its sum over a range."""
    shift_cost: float = 0.6
    """For each end that is one step from its index."""
    extremum_cost: float = 1
    """On top of a range's, since a minimum agrees with an entry more often than a sum does."""
    pick_cost: float = 0.8
    """For a sum over the picks, on top of its summand's."""
    crowding: float = 3
    """On top of the dearer linear features, once products and roundings compete with them."""
    binder_cost: float = 6
    """A family over subsets needs helper variables, so a plain one that does as much is better."""


@dataclass(frozen=True)
class SubsetSums:
    """The search for a formula among sums of features."""

    depth: int = 4
    """The most features in one sum. Meeting in the middle then lists pairs, and no more."""
    features: tuple[int, ...] = (2000, 110, 36)
    """The cheapest so many features take part in sums of two, of three and of four."""
    max_factor: int = 1000
    """Of a feature that stands alone. In a pair it is at most 2, and otherwise 1."""
    solutions: int = 12
    """Of each length, so many are tried on all observations. Small whole numbers have many by chance."""
    company: tuple[int, ...] = (4, 3, 2, 2, 1, 1)
    """The rows that join the seed in each draw. Fewer are likelier to be of its family, but tell less."""
    pieces: int = 3
    piece_draws: int = 12
    least_for_piece: int = 3
    """A minimum has up to so many pieces, each the best of so many draws, and each giving so many numbers."""
    enough: float = 0.8
    """With this share of the rows explained, no larger library is tried."""
    near: float = 0.01
    rivals: int = 4
    """So many formulas within this share of the best are left for validity to decide between."""
    cost_a_number: float = 1.5
    """A formula must give one more number for each so many units of its cost beyond a plain one's..."""
    plain_cost: float = 5
    """...which is this. Otherwise it may well fit by chance."""
    price: float = 0.004
    """The share of the rows that a formula may give up to be one unit shorter."""
    tolerance: float = 1e-8
    hash_tolerance: float = 1e-10
    """Relative errors of a number, and of a hash, which meets far more rivals."""


@dataclass(frozen=True)
class Matching:
    """The search for patterns. Its budget is counted in attempts, each of which fits one pattern."""

    cases: int = 36
    facets: int = 70
    """In a round so many cases are read, and at most so many facets of each..."""
    widths: int = 5
    """...of so many sizes, the smallest first..."""
    own_facets: int = 20
    """...beside so many that the model has, which may be members of the same families."""
    first_cases: int = 8
    """Those of the cases on which a pattern must show half the promise that it needs."""
    seeds: int = 60
    """Rows that are parsed in a batch."""
    patterns: int = 500
    """The lightest so many of their patterns are matched."""
    attempts: int = 60
    """Without a gain, before the first round gives up. Later rounds get a share, by their patience."""
    formulas_an_attempt: int = 3
    guard_price: int = 2
    """An attempt counts once more for so many formulas that it seeks, and so many times for a guard."""
    gate_attempts: int = 28
    """Takes the place of ``attempts`` until a model without vectors has shown that it has such a family."""
    least_promise: int = 2
    promise_share: float = 0.02
    """To be worth an attempt a pattern must match so many of the lacking rows, and this share of them."""
    batch_price: int = 28
    """A batch of seeds that brings nothing counts as so many attempts more."""
    batches: int = 4
    tries: int = 2
    """Seeds that one pattern may fail with in a round."""
    observed: int = 120
    unobserved: int = 40
    """Matched rows that formulas are fitted to, and other rows that tell apart features which agree there."""
    least_rows: int = 3
    least_share: float = 0.1
    """A body must give so many of the matched rows, and this share of them."""
    special_case_cost: float = 5.5
    special_case_share: float = 0.5
    """With a dearer formula it must give this share of those lacking, or it is only a special case."""
    bodies: int = 24
    guarded_bodies: int = 2
    """Combinations of rival formulas that are screened, and invalid ones for which a guard is sought."""
    rating_work: int = 6
    """Once screening has taken the work of so many attempts, the less likely bodies are dropped."""
    fault_price: float = 0.01
    """The share of invalid rows that a body may have more, to be one unit shorter."""
    small: int = 300
    """Cases with more points or facets are met only by the bodies that have passed the others."""
    screen: int = 12
    """Cases of each kind, with facets and without, that a body meets first."""
    plain_cost: float = 8
    """A formula up to this cost raises no doubt."""
    gate_cases: int = 2
    gate_facets: int = 300
    """Whether a model without vectors has facets over subsets is judged on so many, of its widest cases."""
    gate_share: float = 0.5
    """Such a model is fitted by patterns only if they give this share of the facets that it lacks."""
    gate_promise: float = 0.15
    """Until then, a pattern that matches a smaller share of them is not tried."""
    least_words: int = 4
    """A family runs over subsets if one window has so many facets, and more than it has positions."""
    few_picks: int = 3
    """A choice of at most so many is no family over subsets: running indices can state it."""
    tight_rows: int = 100
    """Rows that hold with equality on a whole hull, from which its equations are to follow."""


WORDS = Words()
SUBSET_SUMS = SubsetSums()
MATCHING = Matching()
