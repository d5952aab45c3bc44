"""Tuning numbers for restating a model as premises."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Premising:
    nonzeros: int = 60_000
    """In all the cases that premises are read from and tried on. Larger ones are passed over."""
    largest: int = 3
    """The largest cases are taken first, since they show whether a formula carries on."""
    points: int = 6
    """A variable with so many entries or fewer in each row of a kind is taken for single terms, not a sum."""
    observations: int = 500
    """A formula is regressed on a sample of so many. It is then tried on every case."""
    least_share: float = 0.6
    """Of the rows, whose index a formula must give. In the others a coefficient of 0 may hide an end."""
    features: int = 8
    """The most products, quotients, minima and maxima in one coefficient."""
    spare: int = 3
    """A formula needs so many more distinct observations than it has parts."""
    denominator: int = 100_000
    """The largest in a constant that the model itself holds, such as 0.95."""
    tolerance: float = 1e-9
    """What is left of an exact regression in floats, relative to its numbers."""
    limit_cost: float = 4.5
    """Room for a limit of a running index such as ``K - p - q``."""
    least_tight: int = 3
    """A further limit must be reached in so many cases that the others do not explain."""
    splits: int = 24
    """The most parts that rows of one kind are split into, when no one family gives them."""
    odd_share: float = 0.02
    """Of a kind's rows, those that a split may leave out. The smallest cases often have odd ones."""
    depth: int = 2
    """The times that a part may be split again."""
    grid_cases: int = 150
    """Without a fit, a grid with more cases is sampled."""
    outside_cases: int = 50
    """So many more are built around it."""
    reach: int = 3
    """Those are at most so many times the grid's size. Single sizes are then doubled further."""
    edge_cases: int = 2
    """The model is built so often at each of a few distances past a guard's edge, before that may go."""
    attempts: int = 150
    """The most sets of rows that are tried as a family, in one model."""


PREMISING = Premising()
