"""Formulas for the index sets of a model's variables, so that a module knows them without the model."""

from collections.abc import Iterable, Sequence
from itertools import product
from math import prod

import numpy as np
import sympy

from tighten.fitting.candidates.candidate import index_letters
from tighten.fitting.formulas.conditions import Condition
from tighten.fitting.formulas.formula import parameter_name, summation_name
from tighten.fitting.formulas.guard_learning import learn_conditions
from tighten.fitting.settings import GUARDS, INDEXING
from tighten.fitting.shapes.axes import Box, enclosing_box
from tighten.fitting.shapes.sample import LABEL, NUMBER, Block, BlockKey, blocks_of
from tighten.hulls.case import Case
from tighten.templates.language import IndexSet, Span, symbol


def fit_index_sets(
    cases: Sequence[Case], free: Sequence[str], taken: Iterable[str]
) -> dict[BlockKey, IndexSet]:
    """The index set of each variable. One for which not even an enclosing box is found is left out."""
    blocks = [blocks_of(case.numbered or case.variables) for case in cases]
    values = [
        {parameter_name(at): float(case.parameters[name]) for at, name in enumerate(free)} for case in cases
    ]
    letters = index_letters("ijklmn", taken)
    symbols = {parameter_name(at): symbol(name) for at, name in enumerate(free)}
    symbols |= {summation_name(at): letter for at, letter in enumerate(letters)}
    keys = sorted({key for found in blocks for key in found})
    fitted = {}
    for key in keys:
        members = [found.get(key) for found in blocks]
        box = enclosing_box(members, values, key[1].count(NUMBER))
        if box is None:
            continue
        # Labels that come and go with the parameters may be any text in a larger case.
        steady = all(len({other in found for other in keys if other[0] == key[0]}) == 1 for found in blocks)
        conditions = _conditions(box, members, values) if steady else None
        spans = (Span(letters[at], *(end.symbolic(symbols) for end in ends)) for at, ends in enumerate(box))
        axes = tuple(next(spans) if mark == NUMBER else mark.removeprefix(LABEL) for mark in key[1])
        condition = sympy.And(*(test.symbolic(symbols) for test in conditions or ()))
        fitted[key] = IndexSet(key[0], axes, condition, conditions is not None)
    lost = {key[0] for key in keys if key not in fitted}
    return {key: index_set for key, index_set in fitted.items() if key[0] not in lost}


def _conditions(
    box: Box, members: Sequence[Block | None], values: Sequence[dict[str, float]]
) -> tuple[Condition, ...] | None:
    """What picks the real indices out of the box, in every case."""
    lines, real = [], []
    for block, at in zip(members, values, strict=True):
        ends = np.array([[end(at) for end in pair] for pair in box], dtype=float).reshape(-1, 2)
        if np.isnan(ends).any() or prod(np.maximum(0, ends[:, 1] - ends[:, 0] + 1)) > INDEXING.max_box:
            return None
        cells = set(block.cells if block else ())
        for cell in product(*(range(int(first), int(last) + 1) for first, last in ends)):
            lines.append((*at.values(), *cell))
            real.append(cell in cells)
    inside = np.array(real)
    if inside.all():
        return ()
    names = [*values[0], *map(summation_name, range(len(box)))]
    table = dict(zip(names, np.array(lines, dtype=float).reshape(len(lines), -1).T, strict=True))
    chosen = np.concatenate(
        [at[:: 1 + len(at) // GUARDS.rows] for at in map(np.flatnonzero, (inside, ~inside))]
    )
    found = learn_conditions(
        {name: line[chosen] for name, line in table.items()},
        1.0 * inside[chosen],
        ~inside[chosen],
        keep_all=True,
    )
    if found and np.array_equal(np.logical_and.reduce([test(table) for test in found]), inside):
        return found
    return None
