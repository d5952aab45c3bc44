"""Tuning numbers for the search for formulas and conditions."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Costs:
    """The description length of formulas and conditions, which decides between equally good fits."""

    declaration: float = 2
    """A term, a running index or a condition, beside its formulas: the reader has to keep it in mind."""
    doubtful: float = 3
    """A family with more cost that could be an accident is doubted, and a plainer one is sought."""
    constant: float = 0.6
    """A constant of 1, which is less than a name because shifts by 1 are everywhere..."""
    constant_bit: float = 0.9
    """...and each doubling of it."""
    factor: float = 1.5
    """A name with a factor other than 1, before the factor's bits."""
    product: float = 1
    """The operations, by how readily they fit by accident: a product..."""
    rounding: float = 2
    """...a rounded quotient..."""
    remainder: float = 2.5
    """...a remainder..."""
    extremum: float = 2.5
    """...and a maximum or minimum."""
    inequality: float = 1.0
    """A condition that is an inequality..."""
    equality: float = 1.5
    """...one that is an equation..."""
    exception: float = 4.0
    """...and one that excepts a value, which tends to be the first of several."""
    pinning: float = 3
    """More for an equation that pins one name, which makes a family a special case."""
    on_index: float = 0.5
    """More for a condition on an index, which a range would say better."""


@dataclass(frozen=True)
class Regressing:
    """The consensus search for the formula of one number."""

    price: float = 0.035
    """The share of its rows that a formula may give up to be one unit shorter."""
    proposals: int = 3
    """Formulas returned, each of which becomes a branch of the beam search."""
    enough: float = 0.97
    """Dearer stages are skipped once a formula gives this share of the rows..."""
    settling_points: int = 3
    """...at so many distinct points for each unit of its cost."""
    cost_a_point: float = 3
    """To be proposed at all, a formula needs a point for so many units of cost..."""
    short_cost: float = 4
    """...unless it is as short as this."""
    rival_margin: float = 0.7
    """A formula that gives no more rows than a better one stays if it is at most so much longer."""
    first_cost: float = 2
    """Linear forms up to this cost are tried first, with any constant..."""
    form_cost: float = 4.5
    """...and then those up to this..."""
    many_names: int = 6
    """...or, since their number explodes beyond so many names..."""
    form_cost_of_many: float = 3.5
    """...up to this."""
    max_shift: int = 16
    """The longer forms take no larger constant, which would only fit the seed."""
    shifts: tuple[int, ...] = (0, 1, -1, 2, -2)
    """Constants tried where the seed leaves its number open."""
    best_forms: int = 4
    """Linear forms passed on for each choice of constant..."""
    best_features: int = 8
    """...and bare features."""
    shift_price: float = 0.01
    """Between bare features that give the same rows, the smaller constant wins."""
    least_spare: int = 4
    """A sample needs so many points more than there are names, or anything fits it..."""
    spare: int = 9
    """...and a sample of neighbours has so many more."""
    wide: int = 3
    """A wide sample has so many times the points. It pins more down, and risks more outliers."""
    trimmed: int = 4
    """Random samples of neighbours are so much smaller, to miss the outliers more often..."""
    draws: int = 3
    """...and so many are drawn."""
    least_points: int = 4
    """With fewer distinct points nothing is regressed."""
    covered_distance: int = 100
    """Puts rows that another family explains behind all others among the neighbours."""
    rich_samples: int = 3
    """Samples on which the rich features are tried, which are many..."""
    pair_samples: int = 2
    """...and those on which pairs of features are."""
    divisors: tuple[int, ...] = (1, 2, 3, 4, 6)
    """Common denominators tried for a solution. Sums of squares and cubes need them."""
    freedom: int = 3
    """Degrees of freedom that the linear part must leave for one feature to be more than chance..."""
    pair_freedom: int = 6
    """...and for two."""
    hits: int = 500
    """Features that fit a sample and are built as formulas..."""
    cheapest_hits: int = 24
    """...of which the shortest so many are solved for."""
    classes: int = 300
    """Classes of parallel features that are looked into..."""
    class_members: int = 12
    """...the features built from each..."""
    cheapest_pairs: int = 12
    """...and the shortest pairs, which are solved for."""
    tolerance: float = 1e-7
    """A smaller singular value or residual is rounding error."""
    least_length: float = 1e-5
    """A feature with a shorter residual has no direction to speak of."""
    parallel: float = 1e-11
    """A feature explains the residual if their cosine is within this of 1."""
    same_key: float = 1e-10
    """Two features are parallel if their projections on a fixed direction are as close as this..."""
    same_slope: float = 1e-6
    """...and are one feature if their slopes are as close as this."""


@dataclass(frozen=True)
class Vocabulary:
    """The features that formulas are built from. Each limit keeps a table of them to a size that is quick."""

    factors: tuple[int, ...] = (1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 24)
    """Multiples of a parameter to divide by. Those from 4 are divisors too, as in calendars."""
    divisor_shifts: tuple[int, ...] = (-2, 6)
    """The constants added to such a multiple, as the arguments of `range`."""
    thresholds: tuple[int, ...] = (3, 33)
    """The same for the levels at which a name may start to count, up to a month's days."""
    max_factor: int = 3
    """The largest factor in a linear form..."""
    operand_factor: int = 2
    """...and in one that is an operand."""
    numerator_cost: float = 3
    """The longest numerator..."""
    numerator_names: int = 5
    """...with at most so many names..."""
    numerator_cost_of_many: float = 2.5
    """...and with more."""
    hinge_cost: float = 4
    """The longest form inside a maximum..."""
    hinge_names: int = 6
    """...with at most so many names..."""
    hinge_cost_of_many: float = 3
    """...and with more."""


@dataclass(frozen=True)
class Guards:
    """The search for a conjunction that tells valid rows from invalid ones."""

    max_conditions: int = 5
    max_whole_conditions: int = 3
    """A guard that needs more is a list of accidents. Reals have more ways to be ordered."""
    price: float = 0.012
    whole_price: float = 0.04
    """The share of the rows that a guard may give up to be one unit shorter. Whole ones overfit more."""
    form_cost: float = 4.5
    few_names: int = 4
    """The longest linear form in a condition. With more names the forms are too many, and it is one less."""
    max_level: int = 4
    """The largest constant in a condition on several whole numbers beside reals."""
    rows: int = 600
    """Rows of each kind, invalid, facet and merely valid, that conditions are learnt from."""
    valid_weight: float = 0.55
    """All merely valid rows together are worth this share of the facets."""
    derived_discount: float = 0.4
    """A condition read off a slack costs this share of one that was guessed."""
    cautions: tuple[float, ...] = (3.0, 30.0)
    """How much the greedy choice minds losing good rows, against removing bad ones. Each is tried."""
    size_cap: float = 60
    """The extra cost of a condition that keeps a family to small sizes, where accidents abound."""


COSTS = Costs()
REGRESSING = Regressing()
VOCABULARY = Vocabulary()
GUARDS = Guards()
