"""The recogniser of covers: clauses over the subsets that a sum of data decides.

A *clause* says that some binaries cannot all be 1, or all be 0. Few covers are facets, and most facets with
their variables are lifted ones, so no regression on facets finds them. Instead each subset of a line is
written as a clause, and the guard learner finds the sum of data that tells the valid ones from the others.
"""

from collections.abc import Sequence

from tighten.fitting.formulas.formula import ZERO, Formula
from tighten.fitting.patterns.body import PatternBody
from tighten.fitting.patterns.guarding import PatternCandidate
from tighten.fitting.patterns.matching import Match
from tighten.fitting.patterns.pattern import Pattern, Picked, Size, weighed_picks
from tighten.fitting.patterns.recogniser import Guesses, PatternRecogniser

_ONE = Formula(1)
_UNIT: Size = (("each", _ONE),)
_MEMBERS = Formula.of(Picked(0, "each", _ONE))


class CoverRecogniser(PatternRecogniser):
    """It reads and guards as any recogniser of patterns does, but regresses no number."""

    def search(self, patience: int) -> None:
        variables = (variable for sample in self.pool.grid for variable in sample.case.variables)
        binaries = {variable.name for variable in variables if variable.binary}
        scene = self._guarder.lister.scene
        weighed = {along for vector, along in scene.shifts if vector in scene.weights}
        if any(block[0] in binaries and along in weighed for (block, _), along in scene.axes.classes.items()):
            super().search(patience)

    def is_wanted(self, pattern: Pattern) -> bool:
        """Any subset of a whole line of one binary, with at most one other binary beside it."""
        line = pattern.line
        if not (line and line.sparse) or any(line.tight):
            return False
        names = {spot.block[0] for _, spot in pattern.spots}
        variables = max(self.pool.grid, key=lambda sample: sample.width).case.variables
        binary = all(variable.binary for variable in variables if variable.name in names)
        return binary and len(pattern.points) <= 1 and len(pattern.spots) == 1 + len(pattern.points)

    def is_worthy(self, candidate: PatternCandidate) -> bool:
        return any(weighed_picks(test.formula) for test in candidate.guard) and super().is_worthy(candidate)

    def guesses(self, pattern: Pattern, found: Sequence[Match]) -> Guesses:
        (_, member), *beside = pattern.spots
        # A clause holds unless all its positive terms are 1 and all its negative ones are 0.
        most = _MEMBERS.plus(_ONE, -1) if member.sign > 0 else Formula(-1)
        positive = sum(spot.sign > 0 for _, spot in beside)
        lister = self._guarder.lister
        bodies = [
            PatternBody(pattern, None, (_UNIT,) * len(pattern.spots), most.plus(Formula(positive)), lister)
        ]
        if beside and member.sign > 0 and not positive:
            # The other binary may switch the whole knapsack on, as a bin's does.
            bodies.insert(0, PatternBody(pattern, None, (_UNIT, (("each", most),)), ZERO, lister))
        return Guesses(bodies, found[0].forms.sample, 0)
