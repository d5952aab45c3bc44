"""Keeps families from the parameters at which the model raises an error, since nothing is known there."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import sympy

from tighten.fitting.evidence.probes import Probes
from tighten.fitting.evidence.study import Study
from tighten.fitting.formulas.conditions import Condition
from tighten.fitting.formulas.formula import parameter_name
from tighten.fitting.formulas.guard_learning import learn_conjunction, whole_forms
from tighten.milp.parameters import Parameters, VectorValue
from tighten.sweeps.vectors import algebra
from tighten.templates.language import Expr, symbol
from tighten.templates.vectors import evaluate

_ROUNDS = 6
"""Of fresh cases that are only built. A guard that still lets an error through after so many is given up."""
_SUMMARIES: dict[str, Callable[..., Any]] = {"min": min, "max": max, "sum": sum}


def buildable(study: Study, probes: Probes, cases: Sequence[Parameters], seed: int) -> list[Expr]:
    """Conditions that every case which raised breaks. If none are found, the grid itself."""
    refused = [record.parameters for record in study.records if record.status == "error"]
    built = [record.parameters for record in study.records if record.status not in ("error", "crash")]
    if not refused:
        return []
    symbols = {name: symbol(name, name in probes.grid.reals) for name in cases[0]}
    whole = algebra(probes.grid.shapes()).whole
    forms = [
        *(symbols[name] for name in probes.free),
        *(whole(kind, symbols[name]) for name, kind in _summaries(probes)),
    ]
    fresh, sizing = type(probes)(probes.grid, cases, seed + 1), study.sizing(probes.integers)
    for number in range(_ROUNDS):
        found = _separate(probes, built, refused, [case for case in cases if case in built])
        if found is None:
            break

        def admits(case: Parameters, guard: Sequence[Condition] = found) -> bool:
            # The probes also ask about numbers alone, before they draw the vectors.
            values = _values(probes, case)
            return all(test(values) for test in guard if test.formula.names <= values.keys())

        drawn = fresh.round(number, [(admits, refused)], sizing)
        drawn = [
            case for case in drawn if admits(case) and all(case[n] <= 2 * probes.high[n] for n in sizing)
        ]
        outcomes = study.formulations(drawn)
        if None not in outcomes:
            named = {parameter_name(at): form for at, form in enumerate(forms)}
            return [condition.symbolic(named) for condition in found]
        for case, model in zip(drawn, outcomes, strict=True):
            (refused if model is None else built).append(case)
    return _grid_itself(probes, symbols, refused)


def _summaries(probes: Probes) -> list[tuple[str, str]]:
    """A condition knows a vector by its least entry, its greatest and its sum."""
    return [(name, kind) for name in probes.vectors.names for kind in _SUMMARIES]


def _values(probes: Probes, case: Parameters) -> dict[str, float]:
    numbers = [case[name] for name in probes.free]
    numbers += [
        _SUMMARIES[kind](case[name].entries or [0]) for name, kind in _summaries(probes) if name in case
    ]
    return {parameter_name(at): float(number) for at, number in enumerate(numbers)}


def _separate(
    probes: Probes, built: Sequence[Parameters], refused: Sequence[Parameters], kept: Sequence[Parameters]
) -> tuple[Condition, ...] | None:
    cases = [*built, *refused]
    lines = [_values(probes, case) for case in cases]
    values = {name: np.array([line[name] for line in lines]) for name in lines[0]}
    whole = [key for key, name in zip(values, probes.free, strict=False) if name in probes.integers]
    forms = {form: 1 + form.cost for form in whole_forms(tuple(whole))}
    bad = np.arange(len(cases)) >= len(built)
    # An error that depends on a real may depend on the whole numbers with it.
    reals = list(values) if len(whole) < len(values) else []
    return learn_conjunction(
        values, forms, reals, [], 1.0 * ~bad, bad, np.array([case in kept for case in cases])
    )


def _grid_itself(probes: Probes, symbols: Mapping[str, Expr], refused: Sequence[Parameters]) -> list[Expr]:
    """The ranges as they were written, without the cases in them that raised."""
    inside = probes.grid.membership()
    parts = list(inside)
    for case in refused:
        values = {name: x.plain() if isinstance(x, VectorValue) else x for name, x in case.items()}
        if all(evaluate(part, values) for part in inside):
            parts.append(sympy.Or(*(sympy.Ne(symbols[name], case[name]) for name in probes.free)))
    return parts
