"""Tuning numbers for turning sketches into bodies, ranges and guards."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Generalising:
    """The beam search over the numbers of a row. A score is the logarithm of the weight of the rows given."""

    max_running: int = 3
    """Each running index multiplies the size of the tables that ranges are read from."""
    beam: int = 3
    """States kept for each count of running indices..."""
    beam_depth: float = 1
    """...if they score within this of their best..."""
    rival_margin: float = 0.1
    """...and within this of the best with fewer indices."""
    running_price: float = 0.15
    """A running index explains any number, so it costs this much score..."""
    running_delay: float = 0.4
    """...and this much more in the final order, since its ranges are dear to fit."""
    max_readings: int = 900
    """Readings of one number that are regressed on, which bounds the time..."""
    least_sketches: int = 12
    """...but all are taken from so many sketches."""
    least_cases: int = 2
    """A body that gives rows in fewer cases says nothing about the parameters."""
    spread_ratio: float = 1.9
    """An index that spreads so many times less than another is fitted first. A stride of 2 passes."""
    open_share: float = 0.9
    """If an open end gives this share of the rows, no formula is sought for that end."""
    many_choices: float = 2.2
    """With so many values at each point a number is no function, and gets linear effort only."""
    factors: int = 3
    """The latest so many compound formulas are offered as factors of the next."""
    explained: float = 0.8
    """A number may become a running index if no formula gives this share of the rows..."""
    place_choices: float = 1.1
    """...and it has more values than this at each point..."""
    number_choices: float = 1.8
    """...or than this for a coefficient or right-hand side, which seldom runs."""


@dataclass(frozen=True)
class Ranging:
    """Where the running indices begin and end."""

    max_table: int = 6000
    """Rows tabulated in one case, which bounds the memory..."""
    max_slacks: float = 2e8
    """...and products with the case's points, which bounds the time."""
    observations: int = 250
    """An end is fitted on about so many lines of the tables."""
    least_reach: float = 3.0
    """A table reaches as far as the largest parameter, and at least so far."""
    wide_cost: float = 4.5
    """An end that only adds valid rows to the needed ones has to be shorter than this."""
    share_weight: float = 2
    """An end that loses targets is marked down so many more times than other formulas."""
    disorder: float = 0.5
    """Indices in another order than the seed's are as strange as so many steps out of range."""


@dataclass(frozen=True)
class Completing:
    """The choice of ranges and a guard for a body. A merit is the logarithm of the targets given."""

    plain_cost: float = 2.7
    """A formula up to this cost, such as `t - n + 1`, is not odd."""
    plain_weight: float = 4
    """A shape up to this weight, which is three sums or four terms, is not odd."""
    tables: int = 40
    """Cases that ranges are fitted on, divided by the number of running indices."""
    invalid_discount: float = 0.7
    """A target counts so much in a case that has invalid rows too, since it needs a guard."""
    easy_waste: float = 2.2
    """A valid range with no more waste is taken without a look at narrower ones."""
    finalists: int = 2
    """The best so many ranges get a guard, which is the dear step."""
    least_gain: int = 2
    """Targets that a plain candidate needs to be worth a guard..."""
    overfit_a_target: float = 4
    """...and so much overfit cost takes one more."""
    cost_price: float = 0.004
    """The merit lost for a unit of cost, which is little more than a tie-break..."""
    waste_price: float = 0.02
    """...and for each doubling of the rows beyond two for a target."""
    guard_share: float = 0.97
    """A guard on the parameters that keeps this share of the targets needs no indices."""
    guard_base: float = 100
    """Guards compete by targets over this plus the cost, so a unit is worth about 1%."""
    idle_hulls: int = 4
    """A doubtful family is capped where it touches none of so many larger hulls."""
    max_rows: int = 100_000
    """A candidate with more rows in one case counts as invalid there."""
    max_shared: int = 20_000
    """Cases whose rows have at most so many numbers are written together, which saves calls."""
    rhs_observations: int = 300
    """A right-hand side is fitted again on about so many rows..."""
    rhs_share: float = 0.85
    """...and the new one has to suit more than this share, or a guard serves better."""


@dataclass(frozen=True)
class Restating:
    """The chosen families, as a paper would print them."""

    guard_cost: float = 7.0
    """The longest guard that may replace an operation in a range. Two such as `UT >= 2` cost so much."""
    extra_waste: float = 1.0
    """A linear end may double the rows for a target so many times. Past that, the operation does work."""
    trim: int = 1
    """A shifted row may fail in so many places at each end, where models have their special cases."""


GENERALISING = Generalising()
RANGING = Ranging()
COMPLETING = Completing()
RESTATING = Restating()
