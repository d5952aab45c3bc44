"""Builds a model at one set of parameters, and adds a module to it with another."""

import warnings
from collections import Counter
from random import Random
from types import ModuleType

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from tighten.codegen.runtime_file import with_runtime
from tighten.milp.loading import load_model
from tighten.milp.parameters import case_text, from_json

ROWS = 12
"""So many of a call's rows are maximised over the model's points."""

FAR = 10_000
"""Stands for a missing bound, so that every search ends. It is far beyond the numbers of the small cases."""


def tried(sample, file, trials, seed=0):
    """How often each outcome came up, and the calls that passed and cut off a feasible point.

    The sample has a module's own part, the ``function`` and the ``grid`` of its fit, and its small ``cases``.
    """
    module, random = ModuleType("rows"), Random(seed)
    exec(with_runtime(sample["module"], "installed"), vars(module))
    source = load_model(f"{file}:{sample['function']}", list(sample["grid"]))
    cases = [{name: from_json(value) for name, value in case.items()} for case in sample["cases"]]
    outcomes, faults = Counter(), []
    for trial in range(trials):
        built = random.choice(cases)
        told = built if trial == 0 else nearby(built, cases, random)
        given = {name: value.plain() if hasattr(value, "plain") else value for name, value in told.items()}
        with warnings.catch_warnings(action="ignore"):
            try:
                module.add_to(source.build(built), verify=True, **given)
            except ValueError:
                outcomes["refused as built" if told == built else "refused"] += 1
                continue
            rows = module.rows(expand=True, **given)
            formulation = source.formulation(built)
        outcomes["passed as built" if told == built else "passed"] += 1
        for row in random.sample(rows, min(ROWS, len(rows))):
            if cuts_off(row, formulation):
                faults.append(f"built at {case_text(built)}, told {case_text(told)}: {row}")
    return outcomes, faults


def nearby(case, cases, random):
    """The case with one parameter from another. A change of size is refused at once, so few are drawn."""
    changes = [
        (name, other[name])
        for other in cases
        for name in case
        if other[name] != case[name]
        and np.shape([*_entries(other[name])]) == np.shape([*_entries(case[name])])
    ]
    if not changes:
        return case
    name, value = random.choice(changes)
    return {**case, name: value}


def _entries(value):
    return value if hasattr(value, "plain") else [value]


def cuts_off(row, formulation):
    """Whether HiGHS finds a feasible point that violates the row."""
    variables = formulation.variables
    matrix = np.zeros((len(formulation.rows), len(variables)))
    for at, own in enumerate(formulation.rows):
        for column, factor in own.terms:
            matrix[at, column] = factor
    upper = np.array([float(own.rhs) for own in formulation.rows])
    lower = np.where([own.sense == "==" for own in formulation.rows], upper, -np.inf)
    scale = np.maximum(1, abs(matrix).max(axis=1, initial=0))
    ends = [
        [far if end is None else float(end) for end in ends]
        for far, ends in ((-FAR, [v.lower for v in variables]), (FAR, [v.upper for v in variables]))
    ]
    left = np.array([float(row.terms.get(variable.key, 0)) for variable in variables])
    for sign in (1, -1) if row.sense == "==" else (1,):
        found = milp(
            -sign * left,
            constraints=LinearConstraint(matrix / scale[:, None], lower / scale, upper / scale),
            integrality=[variable.integer for variable in variables],
            bounds=Bounds(*ends),
        )
        assert found.status in (0, 2), found.message
        if found.success and -found.fun > sign * row.rhs + 1e-4 * (1 + abs(left).sum()):
            return True
    return False
