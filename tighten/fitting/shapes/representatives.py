"""Other ways to write a row. A facet is unique only modulo the equations, and they only up to a basis."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import permutations, product

import numpy as np

from porta_like.linear import Subspace, eliminate
from porta_like.rationals import IntegerVector, primitive
from tighten.fitting.settings import READING, REWRITING
from tighten.fitting.shapes.sample import BlockKey, Sample
from tighten.milp.matrices import dense


class Representatives:
    """Eliminates whole variables in turn, from their early or their late indices, and also seeks sparsity."""

    def __init__(self, sample: Sample) -> None:
        self.sample = sample

    @cached_property
    def _subspaces(self) -> list[Subspace]:
        found: dict[frozenset[int], Subspace] = {}
        for order in dict.fromkeys(self._orders()):
            subspace = Subspace(self.sample.equations, [*order, self.sample.width])
            found.setdefault(frozenset(subspace.pivots), subspace)
        return list(found.values())

    def _orders(self) -> Iterator[tuple[int, ...]]:
        """Orders of the columns in which to eliminate them: block by block, each forwards or backwards."""
        blocks = self.sample.blocks
        coupled = np.zeros(self.sample.width + 1, bool)
        for equation in self.sample.equations:
            if np.count_nonzero(equation[:-1]) > 1:
                coupled |= np.array(equation) != 0
        keys = sorted((key for key in blocks if coupled[blocks[key].columns].any()), key=self._rank)
        rest = [int(column) for key in blocks if key not in keys for column in blocks[key].columns]
        sequences = (
            list(permutations(keys)) if len(keys) <= REWRITING.permuted else [tuple(keys), tuple(keys[::-1])]
        )
        if len(keys) > REWRITING.permuted:
            for key in keys:
                others = tuple(other for other in keys if other != key)
                sequences += [(key, *others), (*others, key)]
        long = [key for key in keys if len(blocks[key].cells) > 1]
        directions = (
            list(product((1, -1), repeat=2)) if len(long) == 2 else [(1,) * len(long), (-1,) * len(long)]
        )
        for sequence, direction in product(sequences, directions):
            steps = dict(zip(long, direction, strict=True))
            yield (
                *(int(column) for key in sequence for column in blocks[key].columns[:: steps.get(key, 1)]),
                *rest,
            )

    def _rank(self, key: BlockKey) -> tuple[int, bool, bool]:
        """Scalars go first, then continuous variables, then integers, so that binaries tend to stay."""
        variable = self.sample.case.variables[self.sample.blocks[key].columns[0]]
        return len(key[1]), variable.integer, variable.binary

    @cached_property
    def equations(self) -> list[IntegerVector]:
        """The rows of every basis."""
        return list(dict.fromkeys(row for subspace in self._subspaces for row in subspace.basis))

    @cached_property
    def _moves(self) -> tuple[list[IntegerVector], np.ndarray, np.ndarray, np.ndarray]:
        own = [row for row in self.sample.case.own.rows if row.sense == "=="]
        stated = [(*(dict(row.terms).get(at, 0) for at in range(self.sample.width)), row.rhs) for row in own]
        pool = sorted(dict.fromkeys([*stated, *self.equations]), key=np.count_nonzero)[: REWRITING.moves]
        table = np.array(pool, dtype=float)[:, :-1]
        equations, columns = np.nonzero(table)
        return pool, table, equations, columns

    def eliminated(self, facet: IntegerVector) -> list[IntegerVector]:
        """Its forms without each choice of whole variables."""
        if not self.sample.equations:
            return [facet]
        return list(dict.fromkeys(subspace.reduce(facet) for subspace in self._subspaces))

    def abridged(self, facet: IntegerVector) -> list[IntegerVector]:
        """Its forms in which one entry of an eliminated variable stands for all the terms that define it."""
        found = []
        for subspace in self._subspaces if self.sample.equations else ():
            form = subspace.reduce(facet)
            for equation, pivot in zip(subspace.basis, subspace.pivots, strict=True):
                others = [at for at, entry in enumerate(equation[:-1]) if entry and at != pivot]
                if others and all(form[at] for at in others):
                    shorter = primitive(eliminate(form, equation, others[0]))
                    found += [] if any(shorter[at] for at in others) else [shorter]
        return found

    def homogeneous(self, facet: IntegerVector) -> list[IntegerVector]:
        """Its forms with a right-hand side of 0, by subtracting an equation such as ``sum(x) == 1``."""
        stated = (dense(row, self.sample.width) for row in self.sample.case.own.rows if row.sense == "==")
        sums = [row for row in stated if row[-1] and len(set(row) - {0}) == 1 and _terms(row) > 1]
        forms = self.eliminated(facet) if sums else []
        return [
            primitive(eliminate(form, row, -1))
            for form in forms
            for row in sums
            if form[-1] and any(a and b for a, b in zip(form[:-1], row, strict=False))
        ]

    def of(self, facet: IntegerVector) -> list[IntegerVector]:
        """The facet's eliminated forms, after sparser ones that local search finds from them."""
        if not self.sample.equations:
            return [facet]
        forms = self.eliminated(facet)
        sparse = sorted(dict.fromkeys([*forms, facet]), key=lambda form: np.count_nonzero(form[:-1]))[
            : REWRITING.starts
        ]
        return list(dict.fromkeys([*map(self._sparser, sparse), *forms]))

    def sparsest(self, facet: IntegerVector) -> list[IntegerVector]:
        """Its forms with the fewest terms, by a walk that adds one of the model's equations at each step."""
        if not self.sample.equations:
            return [facet]
        stated = [dense(row, self.sample.width) for row in self.sample.case.own.rows if row.sense == "=="]
        moves = [
            *dict.fromkeys(
                [*stated, *(self.sample.equations if len(stated) < len(self.sample.equations) else ())]
            )
        ]
        found = {form: _terms(form) for form in (subspace.reduce(facet) for subspace in self._subspaces)}
        visited: set[IntegerVector] = set()
        while len(visited) < READING.walk:
            waiting = [form for form in found if form not in visited and found[form] <= min(found.values())]
            if not waiting:
                break
            visited.add(row := waiting[0])
            for move in moves:
                for column in (at for at, entry in enumerate(move[:-1]) if entry and row[at]):
                    if (terms := _terms(form := eliminate(row, move, column))) <= found[row]:
                        found.setdefault(primitive(form), terms)
        return [form for form, terms in found.items() if terms == min(found.values())]

    def _sparser(self, row: IntegerVector) -> IntegerVector:
        """Steepest descent: subtracts equations for as long as one removes more terms than it brings in."""
        pool, table, equations, columns = self._moves
        while True:
            vector = np.array(row[:-1], dtype=float)
            shared = np.flatnonzero(vector[columns])
            lines, places = equations[shared], columns[shared]
            results = vector * table[lines, places][:, None] - table[lines] * vector[places][:, None]
            sizes = np.count_nonzero(results, axis=1)
            if not len(sizes) or sizes.min() >= np.count_nonzero(vector):
                return row
            best = int(np.argmin(sizes))
            shorter = primitive(eliminate(row, pool[lines[best]], int(places[best])))
            if shorter.count(0) - (shorter[-1] == 0) <= row.count(0) - (row[-1] == 0):
                return row
            row = shorter


def _terms(row: Sequence[int]) -> int:
    return len(row) - 1 - row[:-1].count(0)
