"""The rows in groups that play one part in the model, told by their names, indices and coefficients."""

from collections import defaultdict
from collections.abc import Hashable, Iterable

import numpy as np

from tighten.strengthening.blocks.names import stem_and_index, stems
from tighten.strengthening.certificate import Integers
from tighten.strengthening.matrix import Matrix

# The smaller groups past this number are left out. Their rows still count inside any block.
_MOST_GROUPS = 60
_MOST_SIDES = 3
_RARE = 0.05


def row_groups(matrix: Matrix) -> list[Integers]:
    """The rows of each group, the groups with the shortest rows first."""
    variables, rows = matrix.formulation.variables, matrix.formulation.rows
    names = stems(variable.key for variable in variables)
    colours: dict[Hashable, int] = {}
    colour = [
        colours.setdefault((name, v.integer, v.binary), len(colours)) + 1
        for name, v in zip(names, variables, strict=True)
    ]
    indices = [stem_and_index(variable.key)[1] for variable in variables]
    free = (~matrix.fixed).tolist()

    groups: dict[Hashable, dict[Hashable, list[int]]] = defaultdict(lambda: defaultdict(list))
    for i, (row, name) in enumerate(zip(rows, stems(row.origin for row in rows), strict=True)):
        terms = [(j, a) for j, a in row.terms if free[j]]
        if len(terms) > 1:
            kinds = frozenset([colour[j] if a > 0 else -colour[j] for j, a in terms])
            if row.sense == "==":
                kinds = frozenset(map(abs, kinds))
            plain = all(abs(a) == 1 for _, a in terms)
            shape = plain, min(len(terms), 4), _running(terms, colour, indices)
            groups[name, row.sense, kinds][shape].append(i)

    lengths = np.diff(matrix.signs.indptr)
    shapes = [members for group in groups.values() for members in _common_shapes(group.values(), lengths)]
    split = [side for members in shapes for side in _sides(matrix, members)]
    largest = sorted(map(np.array, split), key=lambda group: -lengths[group].sum())[:_MOST_GROUPS]
    return sorted(largest, key=lambda group: lengths[group].mean())


def _common_shapes(shapes: Iterable[list[int]], lengths: Integers) -> list[list[int]]:
    """A rare shape, such as a row that the horizon cuts short, joins the commonest."""
    commonest, *others = sorted(shapes, key=lambda members: -lengths[members].sum())
    least = _RARE * lengths[commonest].sum()
    rare = [i for members in others if lengths[members].sum() < least for i in members]
    return [commonest + rare, *(members for members in others if lengths[members].sum() >= least)]


def _running(terms: list[tuple[int, int]], colour: list[int], indices: list[tuple[str, ...]]) -> Hashable:
    """The positions of the index along which the row runs, for each kind of variable that it has twice."""
    first: dict[int, tuple[str, ...]] = {}
    running: set[tuple[int, int]] = set()
    for j, _ in terms:
        index = first.setdefault(colour[j], indices[j])
        if index is not indices[j]:
            running.update(
                (colour[j], k) for k, (x, y) in enumerate(zip(index, indices[j], strict=False)) if x != y
            )
    return frozenset(running)


def is_choice(matrix: Matrix, members: Iterable[int]) -> bool:
    """Whether each row says that one, or at most one, of three or more integers is chosen."""
    for row in map(matrix.formulation.rows.__getitem__, members):
        sign = row.rhs if row.sense == "==" else 1
        if (
            row.rhs * sign != 1
            or len(row.terms) < 3
            or any(a != sign or not matrix.integer[j] for j, a in row.terms)
        ):
            return False
    return True


def _sides(matrix: Matrix, members: list[int]) -> list[list[int]]:
    """The two sides of an assignment look alike. Split such rows so that those of one side are disjoint."""
    rows = matrix.formulation.rows
    if not is_choice(matrix, members):
        return [members]
    sides: list[list[int]] = [[] for _ in range(_MOST_SIDES)]
    taken: list[set[int]] = [set() for _ in sides]
    for i in members:
        columns = {j for j, _ in rows[i].terms}
        side = next((k for k, used in enumerate(taken) if not used & columns), None)
        if side is None:
            return [members]
        sides[side].append(i)
        taken[side] |= columns
    return [side for side in sides if side]
