"""From claims about blocks to rows of the model, each shown to hold for every solution.

The argument has four steps. The bounds and integers that the search assumed follow from the model. Each row
of a block's system follows from one row of the model and those bounds. Every solution of the system is a
mixture of points on the paths of its graph, plus rays. Each added row holds on all those paths and rays.
"""

from collections.abc import Collection, Sequence
from fractions import Fraction
from math import ceil, floor

from porta_like.propagation import SparseRow
from porta_like.rationals import Number
from tighten.milp.formulation import Formulation, Row
from tighten.strengthening.certificate import LEAF, Claim, Embedding, System
from tighten.strengthening.trusted.paths import Paths, require

Bounds = Sequence[Number | None]


class Checker:
    """Checks claims about one model. The bounds and integers are what the search took its rows to imply.

    ``hidden`` are columns that the user's own model lacks, so that no row may name them.
    """

    def __init__(
        self,
        model: Formulation,
        lower: Bounds,
        upper: Bounds,
        integer: Sequence[bool],
        hidden: Collection[int] = (),
    ) -> None:
        self._model, self._hidden = model, hidden
        self._integer = [variable.integer for variable in model.variables]
        self._accept_integers(integer)
        # For each sign, the greatest value of sign * x, or None if there is none.
        self._ends: dict[int, list[Number | None]] = {
            1: [self._rounded(j, v.upper) for j, v in enumerate(model.variables)],
            -1: [
                self._rounded(j, None if v.lower is None else -v.lower) for j, v in enumerate(model.variables)
            ],
        }
        self._accept_bounds({1: upper, -1: [None if end is None else -end for end in lower]})
        self._embedded: set[Embedding] = set()
        self._paths: dict[int, Paths] = {}
        self._held: set[tuple[int, Row]] = set()

    def rows_of(self, claim: Claim, first_helper: int) -> list[Row]:
        """The claim's rows on the model's columns, with its helpers numbered from ``first_helper``.

        Every solution meets them, with each helper between 0 and 1. Otherwise it raises ``EngineError``.
        """
        embedding, key = claim.embedding, id(claim.graph)
        if embedding not in self._embedded:
            self._require_relaxation(embedding)
            self._embedded.add(embedding)
        if key not in self._paths:
            self._paths[key] = Paths(embedding.system, claim.graph)
        paths = self._paths[key]
        require(paths.system == embedding.system, "its diagram is that of another block")
        if claim.arcs:
            paths.require_rows(claim.rows, claim.arcs)
        elif new := [row for row in claim.rows if (key, row) not in self._held]:
            paths.require_rows(new, ())
            self._held.update((key, row) for row in new)
        columns = [*embedding.columns, *range(first_helper, first_helper + len(claim.arcs))]
        named = {columns[j] for row in claim.rows for j, _ in row.terms}
        require(not any(j in self._hidden for j in named), "a row names a variable that the model lacks")
        return [
            Row(tuple(sorted((columns[j], a) for j, a in row.terms)), row.sense, row.rhs)
            for row in claim.rows
        ]

    @staticmethod
    def whole_helpers(claim: Claim) -> list[bool]:
        """Which helpers can be taken as 0 or 1. A solution has one path, except among a leaf's vertices."""
        graph = claim.graph
        tails = graph.first_arc.searchsorted(claim.arcs, side="right") - 1
        return (
            (graph.column[tails] != LEAF) | (graph.first_arc[tails + 1] - graph.first_arc[tails] == 1)
        ).tolist()

    def _accept_integers(self, claimed: Sequence[bool]) -> None:
        equations = [row for row in self._model.rows if row.sense == "=="]
        while any(wanted and not known for wanted, known in zip(claimed, self._integer, strict=True)):
            before = sum(self._integer)
            for row in (*equations, *reversed(equations)):
                unknown = [(j, a) for j, a in row.terms if not self._integer[j]]
                if len(unknown) == 1 and not any(a % unknown[0][1] for _, a in (*row.terms, (0, row.rhs))):
                    self._integer[unknown[0][0]] = True
            require(sum(self._integer) > before, "a variable need not be an integer")

    def _accept_bounds(self, claimed: dict[int, Bounds]) -> None:
        waiting = {
            (j, sign): end
            for sign, ends in claimed.items()
            for j, end in enumerate(ends)
            if end is not None and self._ends[sign][j] is None
        }
        while waiting:
            before, columns = len(waiting), {j for j, _ in waiting}
            for row in self._model.rows:
                if any(j in columns for j, _ in row.terms):
                    for sign in (1, -1) if row.sense == "==" else (1,):
                        self._accept_from([(j, sign * a) for j, a in row.terms], sign * row.rhs, waiting)
            require(len(waiting) < before, "a bound does not follow from the rows")

    def _accept_from(
        self, terms: list[tuple[int, int]], rhs: int, waiting: dict[tuple[int, int], Number]
    ) -> None:
        """Take from ``waiting`` the bounds that one inequality implies."""
        relief = {j: self._greatest(j, -a) for j, a in terms}
        unbounded = [j for j, value in relief.items() if value is None]
        room = rhs + sum(value for value in relief.values() if value is not None)
        for j, a in terms:
            sign = 1 if a > 0 else -1
            if (j, sign) in waiting and unbounded in ([], [j]):
                implied = self._rounded(j, Fraction(room - (relief[j] or 0), abs(a)))
                if implied is not None and implied <= waiting[j, sign]:
                    self._ends[sign][j] = waiting.pop((j, sign))

    def _rounded(self, column: int, end: Number | None) -> Number | None:
        return floor(end) if end is not None and (self._integer[column] or end.denominator == 1) else end

    def _greatest(self, column: int, coefficient: Number) -> Number | None:
        end = self._ends[1 if coefficient > 0 else -1][column] if coefficient else 0
        return None if end is None else max(coefficient, -coefficient) * end

    def _require_relaxation(self, embedding: Embedding) -> None:
        """Every solution of the model gives one of the system, once it is moved back along the rays."""
        system, columns = embedding.system, embedding.columns
        require(
            len(set(columns)) == len(columns) == len(system.lower) and min(columns) >= 0, "its columns clash"
        )
        units = [1 if whole else system.scale for whole in system.integer]
        for k, j in enumerate(columns):
            require(self._integer[j] or not system.integer[k], "it branches on a continuous variable")
            for sign, bound in ((1, system.upper[k]), (-1, -system.lower[k])):
                end = self._greatest(j, sign * units[k])
                require(
                    system.rays[k] == sign or (end is not None and ceil(end) <= bound), "a bound is too tight"
                )
        for row, (number, multiplier) in zip(system.rows, embedding.sources, strict=True):
            source = self._model.rows[number]
            require(multiplier >= 0 or source.sense == "==", "an inequality is turned round")
            difference: dict[int, Number] = {j: -multiplier * a for j, a in source.terms}
            for k, a in row[0]:
                difference[columns[k]] = difference.get(columns[k], 0) + a * units[k]
            excess = [self._greatest(j, a) for j, a in difference.items() if a]
            require(None not in excess, "a row has lost an unbounded term")
            require(multiplier * source.rhs + sum(filter(None, excess)) <= row[1], "a row is too strong")
            _require_rays_to_relieve(system, row)


def _require_rays_to_relieve(system: System, row: SparseRow) -> None:
    """At the bound where its ray begins, a column satisfies the row whatever the others are."""
    terms, rhs = row
    if any(system.rays[k] for k, _ in terms):
        greatest = sum(max(a * system.lower[k], a * system.upper[k]) for k, a in terms)
        for k, a in terms:
            relieved = greatest - abs(a) * (system.upper[k] - system.lower[k])
            require(not system.rays[k] or (a * system.rays[k] < 0 and relieved <= rhs), "a ray is cut short")
