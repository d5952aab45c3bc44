"""Formulations from ``.lp``, ``.mps``, ``.ieq`` and ``.ine`` files."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

from porta_like.errors import InputError
from porta_like.files import COMPRESSED, plain_suffix, read_text
from porta_like.formats import read_document
from porta_like.formats.document import plain_characters
from porta_like.representations import HRepresentation
from tighten.milp.draft import Draft
from tighten.milp.formulation import Formulation, Variable
from tighten.milp.lp_format import read_lp
from tighten.milp.matrices import sparse
from tighten.milp.mps_format import read_mps
from tighten.milp.naming import columns_named, split_names

_FORMATS = (".lp", ".mps", ".ieq", ".ine")
SUFFIXES = (*_FORMATS, *COMPRESSED)


def read_formulation(path: Path, integer: str | Iterable[str] = ()) -> Formulation:
    """The model in a file. ``integer`` names variables that are integer beside those that the file marks."""
    if (suffix := plain_suffix(path)) not in (*_FORMATS, ".poi", ".ext"):
        raise InputError(f"{path}: the name must tell the format, as in model.mps{path.suffix}")
    if suffix in (".lp", ".mps"):
        formulation = read_solver_file(path)[0]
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
    if (document.lower or document.upper) and not all(variable.integer for variable in variables):
        message = (
            f"{path}: LOWER_BOUNDS and UPPER_BOUNDS hold for integers only, and are ignored for the others"
        )
        warnings.warn(message, stacklevel=2)
    return Formulation(tuple(variables), tuple(rows))


def _marked(variables: Sequence[Variable], integer: str | Iterable[str]) -> tuple[Variable, ...]:
    names = split_names(integer)
    chosen = set(range(len(variables)) if names == ["all"] else columns_named(names, variables))
    return tuple(replace(v, integer=True) if j in chosen else v for j, v in enumerate(variables))


def _bounded(variable: Variable, side: int, bound: Fraction) -> Variable:
    if side > 0:
        return replace(variable, upper=bound if variable.upper is None else min(bound, variable.upper))
    return replace(variable, lower=bound if variable.lower is None else max(bound, variable.lower))


def read_solver_file(path: Path) -> tuple[Formulation, Draft]:
    """The model in an LP or MPS file, in linear rows and as the file states it."""
    text = read_text(path)
    if not text or text.isspace():
        raise InputError(f"{path}: the file is empty")
    draft = Draft(str(path), plain_characters(text))
    with draft.located():
        (read_lp if plain_suffix(path) == ".lp" else read_mps)(draft)
        formulation = draft.formulation()
    draft.notes.warn()
    draft.text = ""
    return formulation, draft
