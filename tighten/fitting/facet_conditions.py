"""When a family's rows are facets, as far as the hulls of a fit show. It is an observation, and no proof."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import sympy

from tighten.fitting.candidates.candidate import Candidate, values_at
from tighten.fitting.families import FamilyWriter
from tighten.fitting.formulas.formula import Array, parameter_name
from tighten.fitting.formulas.guard_learning import learn_conditions, learn_conjunction, whole_forms
from tighten.fitting.settings import GUARDS
from tighten.fitting.shapes.sample import Sample
from tighten.reports.fit import Facets
from tighten.templates.expressions import conditions_of
from tighten.templates.notation import guard_text

_MOST_CONDITIONS, _LEAST_SHARE = 2, 0.8
"""A condition is worth printing if it is this short, and holds for this share of the facets."""


def observed_facets(
    candidate: Candidate[Any], samples: Sequence[Sample], writer: FamilyWriter
) -> Facets | None:
    """None for equations, and for a family over subsets, whose rows are not listed."""
    hulls = [sample for sample in samples if sample.case.has_hull]
    if candidate.sense == "==" or candidate.body.has_binder or not hulls:
        return None
    tables, flags = [], []
    for sample, points, rows in candidate.rows_in(hulls):
        useful = (np.abs(rows[:, :-1]) > sample.noise).any(axis=1)
        values = values_at(sample.values, points[:, useful])
        tables.append({name: np.broadcast_to(line, useful.sum()) for name, line in values.items()})
        flags.append(sample.are_facets(rows[useful]))
    is_facet = np.concatenate(flags)
    if not len(is_facet):
        return None
    table = {name: np.concatenate([part[name] for part in tables]) for name in tables[0]}
    where = _condition(candidate, table, is_facet, writer) if is_facet.any() and not is_facet.all() else ""
    return Facets(int(is_facet.sum()), len(is_facet), where)


def _condition(
    candidate: Candidate[Any], table: dict[str, Array], is_facet: Array, writer: FamilyWriter
) -> str:
    """A short condition that only facets meet, and most of them. It is learnt on a sample of rows."""
    chosen = np.concatenate(
        [at[:: 1 + len(at) // GUARDS.rows] for at in map(np.flatnonzero, (is_facet, ~is_facet))]
    )
    values, wanted = {name: line[chosen] for name, line in table.items()}, is_facet[chosen]
    reals = [parameter_name(at) for at, name in enumerate(writer.probes.free) if name in writer.grid.reals]
    if reals:
        forms = {form: 1 + form.cost for form in whole_forms(tuple(n for n in values if n not in reals))}
        guard = learn_conjunction(values, forms, reals, (), 1.0 * wanted, ~wanted)
    else:
        guard = learn_conditions(values, 1.0 * wanted, ~wanted)
    if not guard or len(guard) > _MOST_CONDITIONS:
        return ""
    passes = np.logical_and.reduce([test(table) for test in guard])
    if (passes & ~is_facet).any() or passes.sum() < _LEAST_SHARE * is_facet.sum():
        return ""
    # Written as part of the family's guard, the condition gets the family's own letters.
    plain, narrow = writer.bare(candidate), writer.bare(replace(candidate, guard=(*candidate.guard, *guard)))
    assert plain and narrow
    added = set(conditions_of(narrow.guard)) - set(conditions_of(plain.guard))
    return guard_text(sympy.And(*added)) if added else ""
