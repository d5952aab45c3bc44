"""A case as the search sees it: arrays, with variables grouped in blocks and parameters known by position."""

import operator
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from random import Random
from typing import Any

import numpy as np

from porta_like.progress import report
from tighten.fitting.formulas.formula import Array, parameter_name
from tighten.fitting.settings import GROWING, SAMPLING
from tighten.fitting.shapes.fibres import Fibres
from tighten.hulls.case import Case
from tighten.milp.formulation import Sense, Variable
from tighten.milp.matrices import dense

Cell = tuple[int, ...]
BlockKey = tuple[str, tuple[str, ...]]
"""A variable's name and, for each of its indices, ``NUMBER`` or ``LABEL`` followed by a label."""

Axis = tuple[BlockKey, int]
Origins = Mapping[BlockKey, Cell]

NUMBER, LABEL = "#", ":"

_SALTS = 2**14


def block_key(variable: Variable) -> BlockKey:
    return variable.name, tuple(
        NUMBER if isinstance(entry, int) else LABEL + entry for entry in variable.index
    )


@dataclass(frozen=True, eq=False)
class Block:
    """The columns of one variable that differ only in their numeric indices, in the order of those."""

    cells: tuple[Cell, ...]
    columns: Array

    @cached_property
    def indices(self) -> Array:
        """One line an axis."""
        return np.array(self.cells, dtype=float).reshape(len(self.cells), -1).T

    @cached_property
    def extents(self) -> list[tuple[int, int]]:
        return [(int(axis.min()), int(axis.max())) for axis in self.indices]

    def columns_at(self, places: Sequence[Any]) -> Array:
        """The column at each index, given by an array for each axis, or -1 where the block has none."""
        pairs = zip(places, self.extents, strict=True)
        return self._table[
            tuple(np.clip(np.asarray(at, int) - low, -1, high - low + 1) for at, (low, high) in pairs)
        ]

    @cached_property
    def _table(self) -> Array:
        """With one place to spare on each axis, which serves for both sides of it."""
        table = np.full([high - low + 2 for low, high in self.extents], -1)
        for cell, column in zip(self.cells, self.columns, strict=True):
            table[tuple(at - low for at, (low, _) in zip(cell, self.extents, strict=True))] = column
        return table


def blocks_of(variables: Sequence[Variable], origins: Origins | None = None) -> dict[BlockKey, Block]:
    """The blocks, with their indices counted from ``origins``."""
    members: dict[BlockKey, list[tuple[Cell, int]]] = {}
    for column, variable in enumerate(variables):
        cell = tuple(entry for entry in variable.index if isinstance(entry, int))
        key = block_key(variable)
        if origins and key in origins:
            cell = tuple(map(operator.sub, cell, origins[key]))
        members.setdefault(key, []).append((cell, column))
    ordered = {key: sorted(members[key]) for key in sorted(members)}
    return {
        key: Block(tuple(cell for cell, _ in found), np.array([column for _, column in found]))
        for key, found in ordered.items()
    }


def far_origins(cases: Sequence[Case]) -> Origins:
    """Where to count from, for indices that always start far from 0, as years do. Formulas stay short so."""
    starts: dict[BlockKey, list[list[int]]] = {}
    for case in cases:
        for key, block in blocks_of(case.numbered or case.variables).items():
            starts.setdefault(key, []).append([low for low, _ in block.extents])
    far = {
        key: [
            axis[0] if len(set(axis)) == 1 and abs(axis[0]) > SAMPLING.near else 0
            for axis in zip(*found, strict=True)
        ]
        for key, found in starts.items()
    }
    every = {start for found in far.values() for start in found}
    return {
        key: tuple(
            start and min(other for other in every if abs(other - start) <= SAMPLING.near) for start in found
        )
        for key, found in far.items()
    }


@dataclass(frozen=True)
class Verdicts:
    """For each of some rows: whether it is valid, which target it is or else -1, and whether it has terms.

    An equation's target is a number that stands for it modulo the equations already given.
    """

    valid: Array
    targets: Array
    useful: Array

    @classmethod
    def joined(cls, parts: Sequence["Verdicts"]) -> "Verdicts":
        return cls(*(np.concatenate(lines) for lines in zip(*(vars(p).values() for p in parts), strict=True)))


@lru_cache(maxsize=1)
def _salts(length: int) -> Array:
    generator = Random(0)
    return np.array([generator.getrandbits(32) for _ in range(length)], float)


def salt(length: int) -> Array:
    """Random weights that hash a vector into one number. They are the same for every sample."""
    return _salts(max(_SALTS, length))[:length]


def unit_points(generators: Sequence[Sequence[int]]) -> Array:
    """Generators of any length as floats. A point has its last entry 1, and a ray its largest."""
    scales = (vector[-1] or max(map(abs, vector)) or 1 for vector in generators)
    return np.array(
        [[entry / scale for entry in vector] for vector, scale in zip(generators, scales, strict=True)]
    )


def unit_rows(rows: Sequence[Sequence[int]], width: int) -> Array:
    """Rows as floats, each with a largest entry of 1."""
    return unit_points([(*row, 0) for row in rows]).reshape(len(rows), width + 1)[:, :-1]


class Frame:
    """A case's variables and parameters, which is all that it takes to write rows for it."""

    def __init__(self, case: Case, free: Sequence[str], origins: Origins) -> None:
        self.case, self.origins = case, origins
        self.width = len(case.columns)
        self.values = {parameter_name(at): float(case.parameters[name]) for at, name in enumerate(free)}
        self.blocks = blocks_of(case.numbered or case.variables, origins)
        self.layout = hash(tuple(variable.key for variable in case.variables))


class Sample(Frame):
    """A case with its hull. A row is ``(a..., b)`` and a point ``(-x..., 1)``, so their product is a slack.

    ``generators`` has a column for each vertex and ray. ``targets`` are the facets that the model's rows do
    not define, and ``deficit`` is the number of equations that it lacks. ``quotient`` maps an equation to its
    part outside the span of the model's own.

    A tiny slack is taken for 0. Without ``equations`` the deficit is 0. ``implied`` is an orthonormal basis
    of the missing equations that follow from chosen inequalities. On the axes in ``cycles`` indices wrap
    round. Only while a sample ``is_sought`` do its targets count as lacking.
    """

    def __init__(
        self,
        case: Case,
        free: Sequence[str],
        origins: Origins,
        equations: bool = True,
        cycles: frozenset[Axis] = frozenset(),
    ) -> None:
        super().__init__(case, free, origins)
        self.cycles, self.is_sought = cycles, True
        assert case.listing is not None
        report("reading a hull")
        if case.generators.dtype == object:
            self.generators = unit_points(case.listing.generators).T
        else:
            table = case.generators.astype(float).T
            self.generators = table / np.where(table[-1], table[-1], np.abs(table).max(axis=0))
        self._tolerances = GROWING.tolerance * np.abs(self.generators).max(axis=1)
        self.noise = GROWING.tolerance / SAMPLING.noise_ratio * max([1, *map(abs, self.values.values())])
        self.targets: list[tuple[int, ...]] = []
        self.equations: tuple[tuple[int, ...], ...] = ()
        self.quotient = np.zeros((self.width + 1, 0))
        self.deficit = 0
        if case.listing.facets is not None:
            self.targets = [dense(facet, self.width) for facet in case.new_facets]
            self.equations = case.listing.equations or ()
            if equations and len((span := case.equations_given()).pivots) < len(self.equations):
                self.deficit = len(self.equations) - len(span.pivots)
                self.quotient = self.floats(span.complement()).T
        self.implied = self.quotient[:0]
        self._salt = salt(max(self.generators.shape))
        table = self.floats(self.targets)
        parts = np.array_split(table, 1 + len(table) * self.generators.shape[1] // SAMPLING.max_slacks)
        signatures = np.concatenate([self._signatures(self.tight(part, 0)) for part in parts])
        self._order = np.argsort(signatures)
        self._sorted = np.append(signatures[self._order], np.inf)
        self._order = np.append(self._order, -1)

    def floats(self, rows: Sequence[Sequence[int]]) -> Array:
        return unit_rows(rows, self.width + 1)

    def tight(self, rows: Array, noise: float | None = None) -> Array:
        """For each row, whether it holds with equality at each generator."""
        tolerances = np.abs(rows) @ self._tolerances + (self.noise if noise is None else noise)
        return np.abs(rows @ self.generators) <= tolerances[:, None]

    def are_facets(self, rows: Array) -> Array:
        """Whether each valid row defines a facet of the hull, be it one that the model has or not."""
        return np.isin(self._signatures(self.tight(rows)), self._facet_signatures)

    @cached_property
    def _facet_signatures(self) -> Array:
        count = self.generators.shape[1]
        faces = [np.unpackbits(np.frombuffer(face, np.uint8), count=count) for face in self.case.facets.faces]
        return self._signatures(np.array(faces).reshape(-1, count))

    def _signatures(self, tight: Array) -> Array:
        """A number for the set of generators that each row is tight on. Text and scale play no part."""
        return tight @ self._salt[: tight.shape[1]]

    def judge(self, rows: Array, sense: Sense, over_subsets: bool = False) -> Verdicts:
        """Whether each row is valid, and which target it defines. Facets are matched by their tight sets.

        A module leaves out a row without terms. Over subsets it cannot, so there a false one is invalid.
        """
        report("judging rows")
        if len(rows) > (step := max(1, SAMPLING.max_slacks // max(self.generators.shape))):
            parts = (rows[at : at + step] for at in range(0, len(rows), step))
            return Verdicts.joined([self.judge(part, sense, over_subsets) for part in parts])
        sizes, targets = np.abs(rows), np.full(len(rows), -1)
        useful: Any = (sizes[:, :-1] > self.noise).any(axis=1)
        tolerances = sizes @ self._tolerances + self.noise
        least = self._least_slacks(rows, sense)
        holds = least >= -tolerances
        valid = holds if over_subsets else holds | (~useful & ~np.isnan(tolerances))
        if sense == "==" and self.deficit:
            targets = np.where(holds, self._equation_numbers(rows, tolerances), -1)
        elif sense == "<=" and self.targets:
            touching = np.flatnonzero(holds & (least <= tolerances))
            signatures = self._signatures(rows[touching] @ self.generators <= tolerances[touching, None])
            places = np.searchsorted(self._sorted, signatures)
            targets[touching] = np.where(self._sorted[places] == signatures, self._order[places], -1)
        return Verdicts(valid, targets, useful)

    def _least_slacks(self, rows: Array, sense: Sense) -> Array:
        """An equation's slack is minus its error."""
        if sense == "==":
            return -np.abs(rows @ self.generators).max(axis=1)
        if self._is_mixed and self.generators.shape[1] > SAMPLING.few_points and len(rows):
            return self._fibres.least_slacks(rows)
        return (rows @ self.generators).min(axis=1)

    def _equation_numbers(self, rows: Array, tolerances: Array) -> Array:
        """A number for each equation modulo the model's own, or -1 for one that the model has."""
        parts = np.nan_to_num(rows @ self.quotient)
        sizes = np.abs(parts).max(axis=1)
        units = np.round(parts / np.maximum(sizes, self.noise)[:, None], 7)
        return np.where(sizes > tolerances, np.abs(units @ self._salt[: parts.shape[1]]), -1).astype(np.int64)

    @cached_property
    def _is_mixed(self) -> bool:
        return not all(variable.integer for variable in self.case.variables)

    @cached_property
    def _fibres(self) -> Fibres:
        return Fibres(
            self.generators, np.array([*(variable.integer for variable in self.case.variables), True])
        )

    @cached_property
    def fixed(self) -> Array:
        """For each column, its value if that is the same whole number on all the hull, and otherwise NaN.

        Such a column's coefficient can be anything, if the right-hand side makes up for it.
        """
        scales = self.generators[-1]
        values = np.round(-self.generators[:-1, np.argmax(scales)] / scales.max())
        return np.where((self.generators[:-1] == -values[:, None] * scales).all(axis=1), values, np.nan)
