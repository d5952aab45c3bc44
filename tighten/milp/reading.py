"""Formulations from ``.lp``, ``.mps``, ``.ieq`` and ``.ine`` files."""

import math
import re
import tempfile
from collections.abc import Iterable, Sequence
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

from porta_like.errors import InputError
from porta_like.files import read_text
from porta_like.formats import read_document
from porta_like.rationals import Number, exact, excerpt, parse_number
from porta_like.representations import HRepresentation
from tighten.milp.formulation import Formulation, Objective, Row, Variable
from tighten.milp.matrices import ranged_rows, sparse
from tighten.milp.naming import columns_named, split_names

SUFFIXES = (".lp", ".mps", ".ieq", ".ine")

_LONG_INTEGER = re.compile(r"(?<![^\s:<=>+-])[0-9]{16,20}(?![0-9.])")
_INDEXED = re.compile(r"(.+?)(?:\(([^()]+)\)|\[([^\[\]]+)\])")


def read_formulation(path: Path, integer: str | Iterable[str] = ()) -> Formulation:
    """The model in a file. ``integer`` names variables that are integer beside those that the file marks."""
    if path.suffix.lower() in (".lp", ".mps"):
        formulation = _read_with_highs(path)
        return replace(formulation, variables=_marked(formulation.variables, integer))
    document = read_document(path)
    system = document.polyhedron
    if not isinstance(system, HRepresentation):
        raise InputError(f"{path}: it holds points, not inequalities; use porta-like traf")
    free = [Variable(f"x{k}", (), False, None, None, f"x{k}") for k in range(1, system.columns + 1)]
    variables = list(_marked(free, integer))
    rows = []
    for row in [
        *(sparse(row, "==") for row in system.equations),
        *(sparse(r, "<=") for r in system.inequalities),
    ]:
        if len(row.terms) == 1 and row.sense == "<=":
            ((column, coefficient),) = row.terms
            variables[column] = _bounded(variables[column], coefficient, Fraction(row.rhs, coefficient))
        else:
            rows.append(row)
    # As in vint, the bounds of an .ieq file limit the integer points, and are no rows of the polyhedron.
    for side, bounds in ((-1, document.lower), (1, document.upper)):
        for column, bound in enumerate(bounds or ()):
            if variables[column].integer:
                variables[column] = _bounded(variables[column], side, Fraction(bound))
    return Formulation(tuple(variables), tuple(rows))


def _marked(variables: Sequence[Variable], integer: str | Iterable[str]) -> tuple[Variable, ...]:
    names = split_names(integer)
    chosen = set(range(len(variables)) if names == ["all"] else columns_named(names, variables))
    return tuple(replace(v, integer=True) if j in chosen else v for j, v in enumerate(variables))


def _bounded(variable: Variable, side: int, bound: Fraction) -> Variable:
    if side > 0:
        return replace(variable, upper=bound if variable.upper is None else min(bound, variable.upper))
    return replace(variable, lower=bound if variable.lower is None else max(bound, variable.lower))


def _read_with_highs(path: Path) -> Formulation:
    import highspy

    model = _highs_model(path)
    kinds = list(model.integrality_) or [highspy.HighsVarType.kContinuous] * model.num_col_
    variables = []
    for label, kind, lower, upper in zip(
        model.col_names_, kinds, model.col_lower_, model.col_upper_, strict=True
    ):
        if kind not in (highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger):
            raise InputError(f"{path}: {label} is semi-continuous; write that as linear rows over a binary")
        low, high = (None if (end := _finite(bound)) is None else Fraction(end) for bound in (lower, upper))
        name, index = _name_and_index(label)
        variables.append(Variable(name, index, kind == highspy.HighsVarType.kInteger, low, high, label))

    left: list[dict[int, Number]] = [{} for _ in range(model.num_row_)]
    starts, positions, values = model.a_matrix_.start_, model.a_matrix_.index_, model.a_matrix_.value_
    for column in range(model.num_col_):
        for k in range(starts[column], starts[column + 1]):
            left[positions[k]][column] = exact(values[k])
    rows: list[Row] = []
    for terms, lower, upper in zip(left, model.row_lower_, model.row_upper_, strict=True):
        rows += ranged_rows(terms, _row_end(lower, upper), _row_end(upper, lower))
    costs = tuple((column, exact(cost)) for column, cost in enumerate(model.col_cost_) if cost)
    objective = Objective(costs, exact(model.offset_), model.sense_ == highspy.ObjSense.kMaximize)
    return Formulation(tuple(variables), tuple(rows), objective if costs else None)


def _highs_model(path: Path) -> Any:
    """HiGHS's reading of the file. What it would round or leave out is refused: that changes the hull."""
    import highspy

    text = read_text(path).replace("\xa0", " ").replace("\u2212", "-")
    if not text.strip():
        raise InputError(f"{path}: the file is empty")
    _refuse_rounded_integers(path, text)
    highs = highspy.Highs()
    log: list[str] = []
    highs.setOptionValue("log_to_console", False)
    highs.setOptionValue("small_matrix_value", 1e-12)
    highs.setOptionValue("large_matrix_value", math.inf)
    highs.cbLogging.subscribe(lambda event: log.append(event.message))
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "model" + path.suffix.lower())
        copy.write_text(text + "\n", encoding="utf-8")
        status = highs.readModel(str(copy))
    complaints = [entry for entry in log if entry.startswith("ERROR") or "ignored" in entry]
    complaints += [entry for entry in log if re.search("same name|identical names|fixed format", entry)]
    if status == highspy.HighsStatus.kError or complaints:
        raise InputError(_complaint(path, copy, complaints[0] if complaints else "Parser error"))
    model = highs.getLp()
    if not model.num_col_ or len(model.col_names_) != model.num_col_:
        raise InputError(f"{path}: HiGHS finds no variables with names of their own in it")
    if highs.getModel().hessian_.dim_:
        model.col_cost_ = [0.0] * model.num_col_
    return model


def _complaint(path: Path, copy: Path, entry: str) -> str:
    line = re.search(r"--> .*:([0-9]+):[0-9]+", entry)
    cause = " ".join(entry.splitlines()[0].replace(str(copy), "it").split())
    if "Parser error" in cause:
        cause = "HiGHS cannot read it; it takes linear rows only, without SOS, indicator or quadratic ones"
    elif "ignored" in cause:
        cause = f"HiGHS would not read it as written ({cause})"
    return f"{path}{f', line {line[1]}' if line else ''}: {re.sub('(ERROR|WARNING): ', '', cause)[:300]}"


def _refuse_rounded_integers(path: Path, text: str) -> None:
    for number, line in enumerate(text.split("\n"), 1):
        for word in _LONG_INTEGER.findall("" if line.startswith("*") else line.partition("\\")[0]):
            if exact(float(word)) != parse_number(word):
                raise InputError(
                    f"{path}, line {number}: HiGHS would round {excerpt(word)}; use an .ieq file"
                )


def _finite(bound: float) -> Number | None:
    return None if math.isinf(bound) else exact(bound)


def _row_end(end: float, other: float) -> Number | None:
    """One end of a ranged row is a sum that HiGHS formed in floats. This undoes its rounding error."""
    if math.isfinite(end - other) and end != other and float(f"{end:.13g}") != end:
        error = 2 * math.ulp(max(abs(end), abs(other), abs(end - other)))
        end = next(
            near for digits in range(1, 18) if abs((near := float(f"{end:.{digits}g}")) - end) <= error
        )
    return _finite(end)


def _name_and_index(label: str) -> tuple[str, tuple[int | str, ...]]:
    """``x(1,2)`` and ``x[1,2]`` are entries of ``x``."""
    match = _INDEXED.fullmatch(label)
    if not match:
        return label, ()
    entries = (match[2] or match[3]).split(",")
    return match[1], tuple(
        int(entry) if re.fullmatch("0|-?[1-9][0-9]{0,17}", entry) else entry for entry in entries
    )
