"""Tuning numbers for the cases that families are tested and ranked on."""

from dataclasses import dataclass
from typing import NamedTuple


@dataclass(frozen=True)
class Outside:
    """Outside the grid, where the user has not asked for any one case, the work on each is capped."""

    max_points: int = 8000
    """A case with more points is not listed, and is left to the MILP solver."""
    facet_points: int = 1200
    """A case with more points is used for validity alone..."""
    few_facet_points: int = 300
    """...and so is one with more than this, while some of the grid's own cases wait for their facets."""
    max_facets: int = 1500
    """After a case with more facets, cases as large are used for validity alone."""
    window_points: int = 200
    """A projection with more points or facets is no source of small rows."""
    window_ceiling: int = 1000
    """Its hull is given up at so many facets on the way, which may be more than there are at the end."""
    max_nonzeros: int = 40_000
    """A larger model is not used at all."""
    doublings: int = 6
    far_nonzeros: int = 10_000
    """To see whether it changes, a model is doubled so often, up to about so many non-zeros."""
    time_share: float = 0.05
    """Of the time limit of a case in the grid. Building the model gets three times as much."""
    wave: int = 4
    """Cases computed before the limits that they ran into are applied to the rest."""
    growth: int = 3
    """A case that is one size larger is expected to have so many times the points."""
    solver_cases: int = 24
    """About so many of the unlisted cases go to the MILP solver."""


@dataclass(frozen=True)
class Earning:
    """The evidence that a family needs if it is not proved."""

    cases_with_facets: int = 3
    """Two cases can share a row by chance, as when a corner of the grid is drawn twice."""
    fresh_cases: int = 20
    """Cases in its guard that had no part in shaping it..."""
    cases_for_a_fresh_one: int = 8
    """...but no more than one for so many cases of the whole fit."""
    draws: int = 3
    """Rounds of probes in which such cases are sought, until there are so many times as many as needed."""
    max_box: int = 5000
    """A guard that bounds every parameter has its cases listed, if they are no more than this."""


class Stage(NamedTuple):
    """One stage of the greedy choice by strength."""

    share: float
    """Of the families to be chosen, so many are by the stage's end."""
    rivals: float
    """The cheapest so many of the candidates take part."""
    large: tuple[int, int]
    small: tuple[int, int]
    """The objectives that are drawn for each case of the kind, and how many of them at most are kept."""


@dataclass(frozen=True)
class Ranking:
    """The choice of families by the LP gap that they close, and the measure of that for the report."""

    max_families: int = 16
    """The most families that are chosen when no short list gives the hull."""
    cases: int = 20
    corners: int = 70
    """Cases beyond the grid in size, and cases of the grid's size with their reals anywhere."""
    stages: tuple[Stage, ...] = (
        Stage(0.3, 0.35, (2, 2), (0, 0)),
        Stage(0.65, 1, (30, 4), (3, 1)),
        Stage(1, 1, (80, 5), (25, 2)),
    )
    """The first stage is small and takes cheap families. Later ones have all candidates and more objectives.
    """
    objectives: int = 10
    """For each case, when the strength is measured for the report."""
    stretch: float = 2.0
    """The cases are so many times as large as the grid's largest."""
    skew: float = 1.4
    """Above 1, more of them have their other whole parameters at the low end."""
    cost_price: float = 0.002
    size_price: float = 0.03
    guard_price: float = 0.5
    offset_price: float = 2
    """A price is 1, and so much more for a unit of cost, a non-zero per variable, a limit on the reals,
    and an offset that nothing but the sizes bounds, since that squares the number of rows."""
    outside_share: float = 0.3
    """This share of the large cases have their reals away from the grid."""
    least_worth: float = 2e-3
    """The fall in the bounds that earns a place. Objectives have length 1, in shares of each range."""
    seconds: float = 2
    """For one MILP. If it runs out, the best point found stands in for the optimum."""


@dataclass(frozen=True)
class Probing:
    """The cases outside a grid of whole numbers. A reach is a multiple of the grid's largest value."""

    steps: int = 6
    """Values that each parameter walks away from the grid in a round, so that none near it is missed..."""
    step_reach: int = 3
    """...up to this reach..."""
    near_reach: float = 1.5
    """...with the other parameters within this, which keeps the cases small."""
    small: int = 36
    """Small cases in a round. They are cheap, and most special cases are among them..."""
    small_margin: int = 2
    """...and they go so far past one of the grid's ends."""
    meeting_share: float = 0.6
    """So many of them get a twin in which two parameters nearly meet."""
    mixed: int = 20
    """Cases of a round in which all parameters may pass the grid together..."""
    mixed_reach: float = 1.6
    """...up to this reach."""
    far: int = 12
    """Large cases in a round, which are dear..."""
    far_reach: int = 2
    """...from this reach..."""
    far_levels: int = 3
    """...in so many levels, 1 apart..."""
    first_far_step: float = 0.5
    """...or this far in the first round, when it is not yet known what is affordable."""
    remote_reach: int = 4
    """Beyond this reach a case tests validity only, since its facets would be slow."""
    least_margin: int = 3
    """Any reach goes at least so far past the grid, however small its values."""
    least_scale: int = 2
    """A parameter that is only 0 or 1 in the grid is scaled as if it went so far."""
    extreme: int = 40
    """Small models with extreme data in a round, which show where a formula breaks down..."""
    extreme_reach: int = 100
    """...up to this reach."""
    usual_share: float = 0.25
    """In those a parameter stays in the grid with this chance..."""
    modest_share: float = 0.4
    """...and is either in the grid or tiny with this."""
    boundary: int = 16
    """Cases on the edge of each guard, where a wrong one shows. Twice as many lie near refuted cases."""
    draws: int = 400
    """Draws to find either kind. They only evaluate the guard, so they are cheap."""
    far_draws: int = 6
    """Pairs drawn for each far case on the edge, since few pairs straddle it."""
    distances: tuple[int, ...] = (1, 1, 2, 3)
    """How far from a refuted case its neighbours are drawn, mostly next to it."""


@dataclass(frozen=True)
class Vectors:
    """The cases outside a grid that has vectors."""

    cases: int = 80
    """Of the grid's sizes in the first round, and half as many later. They are cheap, and hold the ties."""
    cases_a_size: int = 12
    """Further cases of one size. Each step beyond the grid halves them, as it doubles the points."""
    max_points: int = 2500
    growth: int = 20
    """As each size has many cases, only so many points are listed, or so many times the grid's most."""
    reaches: tuple[int, ...] = (1, 1, 1, 5, 5, 100)
    """Entries are up to so many times as large or small as the grid's."""
    modest_share: float = 0.7
    """So many of the vectors that are longer than any in the grid keep to its range all the same."""
    tied_share: float = 0.5
    """So many vectors have entries that are 0, or equal to each other or to another parameter."""
    sorted_share: float = 0.25
    """So many are sorted, which a long one never is by chance."""
    tries: int = 30
    """Draws to meet the assumptions."""


@dataclass(frozen=True)
class Indexing:
    """The formulas for the variables' index sets."""

    max_box: int = 1_000_000
    """A box with more cells is not listed, and the index set is left inexact."""
    least_labels: int = 3
    shifting_share: float = 0.9
    """A fixed list of so many labels is an index set, if this share of the rows can be shifted along it."""


OUTSIDE = Outside()
EARNING = Earning()
RANKING = Ranking()
PROBING = Probing()
VECTORS = Vectors()
INDEXING = Indexing()
