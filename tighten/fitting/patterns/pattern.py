"""A pattern: which variables a family's rows have, with which signs, and nothing of their numbers.

Along one index set, the *line*, a row is a word. Its letter at each position is the terms that it has there.
A sum has one letter throughout. A choice or a chain has several, of which one may be empty.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np

from tighten.fitting.candidates.candidate import Ranges
from tighten.fitting.formulas.formula import Formula, Values, is_parameter, summation_name
from tighten.fitting.settings import WORDS
from tighten.fitting.shapes.sample import BlockKey
from tighten.milp.formulation import Sense
from tighten.templates.language import Expr

POSITION, SUCCESSOR, HEAD = map(summation_name, range(3))
"""A position on the line and, in a chain, the next member and the first."""
COUNT, OTHERS = "count", "others"
"""How many positions have the first letter or, if letters alternate, any; and how many do not."""
PICKS, PARTS = "<picks>", "<parts>"
"""Among a batch's values: the letter at each position, and which positions are in each ``Part``."""

Part = Literal["each", "link", "first", "last"]
"""All picks; or of a chain those with a successor, its first, or its last."""

Size = tuple[tuple[Part, Formula], ...]
"""A spot's coefficient without its sign: one formula, or in a chain one for links and one for the last."""

_NO_PICK = 1e12
"""Stands for infinity: the least value over no picks, which passes any lower bound."""


@dataclass(frozen=True)
class Spot:
    """A term without the size of its coefficient: a variable, formulas for its indices, and a sign."""

    block: BlockKey
    places: tuple[Formula, ...]
    sign: int


Letter = tuple[Spot, ...]


@dataclass(frozen=True)
class Line:
    """The positions from ``first`` to ``last``, on the axes of the class ``along``.

    If ``sparse``, a position may be empty. A ``tight`` end may not, since nothing else in the row shows where
    it is.
    """

    along: int
    first: Formula
    last: Formula
    letters: tuple[Letter, ...]
    sparse: bool = False
    alternating: bool = False
    tight: tuple[bool, bool] = (False, False)

    @property
    def options(self) -> int:
        """What a position may pick. Letters that alternate leave only whether it is a member."""
        return 2 if self.alternating else len(self.letters) + self.sparse


@dataclass(frozen=True)
class Pattern:
    """Each running index has a class of axes, and a range. If ``distinct``, they come in any order.

    In the ``narrow`` ranges the line is never empty.
    """

    sense: Sense
    classes: tuple[int, ...]
    ranges: Ranges
    points: Letter
    line: Line | None = None
    distinct: bool = False
    narrow: Ranges = field(default=(), compare=False)

    @cached_property
    def spots(self) -> list[tuple[int | None, Spot]]:
        """Each with the number of its letter, if it is in one."""
        letters = enumerate(self.line.letters if self.line else ())
        return [*((at, spot) for at, letter in letters for spot in letter), *((None, s) for s in self.points)]

    @cached_property
    def bounding(self) -> set[str]:
        """The parameters in its ranges."""
        return {name for ends in self.ranges for end in ends for name in end.names if is_parameter(name)}

    @property
    def has_binder(self) -> bool:
        return self.line is not None and self.line.options > 1

    @cached_property
    def weight(self) -> float:
        """How loose it is. Each further option lets it match more rows that it has nothing to do with.

        Letters that alternate seldom do so by chance, so the window with two free ends goes first.
        """
        if self.line and self.line.alternating:
            return len(self.spots) + 2 * len(self.points) - sum(self.line.tight) / 4
        extras = sum(self.line.tight) / 2 + self.line.options - 1 if self.line else 0
        return len(self.spots) + len(self.ranges) + extras - self.distinct / 2


@dataclass(frozen=True)
class Picked:
    """An atom of a formula: the sum, or the ``least``, of a formula over the positions with one letter."""

    letter: int
    part: Part
    formula: Formula
    least: bool = False

    def __call__(self, values: Values) -> Any:
        inside = (values[PICKS] == self.letter) & values[PARTS][self.part]
        numbers = np.where(inside, self.formula(values), _NO_PICK * self.least)
        return numbers.min(axis=0) if self.least else numbers.sum(axis=0)

    @property
    def cost(self) -> float:
        return WORDS.pick_cost + self.formula.cost

    @property
    def names(self) -> frozenset[str]:
        return self.formula.names | {PICKS}

    def symbolic(self, symbols: Mapping[str, Expr]) -> Expr:
        """The formula at one position. Whoever writes the family puts it under its binder."""
        return self.formula.symbolic(symbols)


def weighed_picks(formula: Formula) -> tuple[int, Picked] | None:
    """The sum over picks in a condition's formula, with its sign, if there is one."""
    sums = ((sign, atom) for sign, atom in formula.parts if isinstance(atom, Picked) and not atom.least)
    return next(sums, None)
