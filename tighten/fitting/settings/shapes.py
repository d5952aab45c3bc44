"""Tuning numbers for seeing rows as shapes."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Splitting:
    """How a row is split into pieces. A weight is a length of description, in which a single term is 1."""

    max_pieces: int = 5
    """For one variable. A row that needs more has a pattern that pieces do not catch."""
    run_weight: float = 0.3
    """A sum over a range weighs so much more than a term, which is less than a second term..."""
    stride_weight: float = 0.6
    """...and one with a stride, which any two terms can pass for."""
    ragged_weight: float = 0.7
    """More for inner limits that follow the outer index..."""
    varying_weight: float = 0.8
    """...for a coefficient that follows the indices..."""
    mixed_weight: float = 0.3
    """...and for one that changes sign too."""
    stride_starts: int = 3
    """A stride is sought from each of the first so many places, since strides may interleave..."""
    strides: int = 12
    """...and the smallest so many are tried."""
    least_varying: int = 4
    """On fewer cells a varying coefficient fits anything."""
    max_weight: float = 11.0
    """A heavier sketch has too many numbers to fit."""
    weight_margin: float = 3
    """A row's sketches are kept if they are within this of its lightest..."""
    max_sketches: int = 14
    """...and at most so many. The lightest in one case is not always the general one."""
    splittings: int = 6
    """The lightest so many splittings of each variable are combined..."""
    combinations: int = 200
    """...in at most so many ways."""


@dataclass(frozen=True)
class Rewriting:
    """The search for other forms of a row, modulo the equations."""

    permuted: int = 3
    """So many variables are eliminated in every order. Of more, each is only put first and last."""
    moves: int = 80
    """The sparsest so many equations may be added to a row. Dense ones seldom shorten it."""
    starts: int = 2
    """The sparsest so many forms are made sparser by local search."""


@dataclass(frozen=True)
class Sampling:
    """How cases are held and rows are judged in them."""

    max_slacks: int = 2_000_000
    """Slacks held at once, which bounds the memory."""
    few_points: int = 400
    """With so few points, a row's slacks are sooner computed than looked up."""
    near: int = 3
    """An index that starts further from 0 is counted from its start. Starts as close share an origin."""
    noise_ratio: int = 100
    """A coefficient is noise if it is so many times below the tolerance for slacks."""


SPLITTING = Splitting()
REWRITING = Rewriting()
SAMPLING = Sampling()
