"""Tuning numbers for reading and growing families with real parameters."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Decoding:
    """Kronecker substitution: how large the polynomials may be that are read off one case."""

    linear_bits: int = 20
    """A factor in a linear coefficient may have so many bits, which is room for a constant such as 82.8."""
    product_bits: int = 12
    """The same where parameters are multiplied. Each monomial lengthens every number by this."""
    model_bits: int = 64
    """The same for a model's own rows, which are cheap to read."""
    max_degree: int = 4
    """The highest degree that is tried, if the length allows it."""
    max_length: int = 2500
    """In bits, for a parameter. Past it, listing the points is slow."""
    max_divisor: int = 512
    """A row's numbers can share a factor by accident. It is above this in 1 case of 500 at worst."""
    closeness: int = 10**15
    """A coded parameter is within 1 / this of the case's own, which leaves the hull's structure alone."""


@dataclass(frozen=True)
class Reading:
    """Which facets of which cases are read as polynomials."""

    cases: int = 48
    """Cases read in one round, smallest first, as long as their points add up to at most..."""
    points: int = 9000
    points_for_products: int = 250
    """Only a case with so few points is read again for products of parameters."""
    facets: int = 60
    """The sparsest so many of a case are read."""
    walk: int = 12
    """Steps in the search for a facet's sparsest form."""
    forms: int = 4
    """Equally sparse ways to write a facet, of which the one with the shortest formulas is kept."""
    sketches: int = 4
    """Ways to split a row into terms and sums."""
    jitter: float = 0.03
    """How far parameters are moved off a tie, as a share of their size."""
    digits: int = 4
    """A parameter with so many digits is taken to be on no tie."""
    boundaries: int = 24
    """Conditions kept from one row's slacks."""


@dataclass(frozen=True)
class Growing:
    """The search from those rows to families."""

    seeds: int = 52
    """Rows grown into families in the first round. The second gets half as many, and later ones a quarter."""
    rounds: int = 3
    """If facets are still lacking after so many, strength decides."""
    screen: int = 14
    """Samples of each kind, with and without a hull, on which a draft is tried before it meets all."""
    max_offsets: int = 2
    """A draft with so many offsets is kept only with one of them fixed, as each multiplies its rows."""
    least_values: int = 3
    """An offset must give good rows at so many values, and so must whatever a factor is to follow."""
    spare_rows: int = 2
    """A formula for a factor must give so many more distinct rows than it has features."""
    attempts: int = 4
    """Random choices of rows to solve for such a formula."""
    tolerance: float = 1e-10
    """With real parameters a slack counts as 0 below this share of the row's size."""


@dataclass(frozen=True)
class RealCases:
    """The cases of a fit with real parameters."""

    points: int = 40_000
    """A round has about so many points in all, in no fewer and no more cases than..."""
    cases: tuple[int, int] = (48, 110)
    """...these two numbers."""
    larger: int = 14
    """Cases of a round that are larger than the grid's."""
    reach: int = 100
    """Reals go up to so many times the grid's largest, and down to 1 / this of it."""
    tries: int = 300
    """Draws to meet the assumptions."""
    on_edge: int = 3
    """Cases just inside each guard, found by halving..."""
    halvings: int = 9
    """...so many times."""


@dataclass(frozen=True)
class Throughout:
    """The check by linear programs for all real values."""

    max_assignments: int = 256
    """Settings of the integer variables, in one case. Each needs its own linear programs."""
    work: int = 14_000
    """Settings times variables, over all the cases."""
    max_cases: int = 27
    """The most sizes that are checked."""
    comparisons: int = 3
    """At so many other values the model is built to confirm that it is linear in the parameters."""
    counter_examples: int = 3
    """For one family in one round."""
    rounds: int = 8
    """The most rounds of finding violations and repairing guards."""
    margin: float = 1e-3
    """A strict condition holds by at least this share of the parameters' size."""
    tolerance: float = 1e-7
    """A violation counts above this share of the largest parameter."""
    max_hinges: int = 6
    """A row with more maxima at work at one point is not checked."""


DECODING = Decoding()
READING = Reading()
GROWING = Growing()
REAL_CASES = RealCases()
THROUGHOUT = Throughout()
