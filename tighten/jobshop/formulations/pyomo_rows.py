"""Adding families of rows to a Pyomo model, and giving its variables values."""

from collections.abc import Iterable, Mapping
from typing import Any

import pyomo.environ as pyo


def add_rows(block: Any, name: str, rows: Iterable[Any]) -> None:
    """Add a family of rows under a name. A row without variables has come out as True or False."""
    family = pyo.ConstraintList()
    block.add_component(name, family)
    for row in rows:
        if row is not True:
            family.add(pyo.Constraint.Infeasible if row is False else row)


def assign(variable: Any, values: Mapping[Any, float]) -> None:
    """Set the listed entries of an indexed variable, and all the others to 0."""
    for index, entry in variable.items():
        entry.set_value(float(values.get(index, 0)), skip_validation=True)
