"""Variables and rows as text, HTML and LaTeX."""

import re
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from porta_like.rationals import number_text
from tighten.display import GREEK, Html, Table, Typeset, escape, name_html, name_latex, printable, text_latex

if TYPE_CHECKING:
    from tighten.milp.formulation import Row, Variable


def coefficient_table(rows: Sequence["Row"], variables: Sequence["Variable"]) -> Table:
    dense = [
        [*(terms.get(column, 0) for column in range(len(variables))), row.sense, row.rhs]
        for row in rows
        for terms in [dict(row.terms)]
    ]
    return Table("Coefficients", [*map(typeset_variable, variables), "sense", "rhs"], dense)


def symbol_and_index(variable: "Variable") -> tuple[str, tuple[int | str, ...]]:
    """The name and subscripts to typeset. Digits after a single letter join the subscripts, as in x1."""
    stem = variable.name.rstrip("0123456789")
    if stem != variable.name and (stem in GREEK or (len(stem) == 1 and stem.isalpha())):
        return stem, (variable.name[len(stem) :], *variable.index)
    return variable.name, variable.index


def variable_latex(variable: "Variable") -> str:
    name, index = symbol_and_index(variable)
    subscript = ",".join(
        text if re.fullmatch("-?[0-9]+", text) else text_latex(text) for text in map(str, index)
    )
    return name_latex(name) + (f"_{{{subscript}}}" if index else "")


def variable_html(variable: "Variable") -> Html:
    name, index = symbol_and_index(variable)
    return Html(name_html(name) + (f"<sub>{escape(','.join(map(str, index)))}</sub>" if index else ""))


def typeset_variable(variable: "Variable") -> Typeset:
    return Typeset(printable(variable.label), variable_html(variable))


def typeset_row(row: "Row", variables: Sequence["Variable"]) -> Typeset:
    return Typeset(row_text(row, variables), row_html(row, variables))


def row_text(row: "Row", variables: Sequence["Variable"]) -> str:
    """``2 x[1] - y <= 3``. A row with no positive coefficient is turned round."""
    return _written(row, lambda column: printable(variables[column].label), "-", " ", ("<=", ">=", "=="))


def row_latex(row: "Row", variables: Sequence["Variable"]) -> str:
    """The row as a formula, without delimiters."""
    return _written(row, lambda column: variable_latex(variables[column]), "-", r"\,", (r"\le", r"\ge", "="))


def row_html(row: "Row", variables: Sequence["Variable"]) -> Html:
    relations = ("&le;", "&ge;", "=")
    return Html(
        _written(row, lambda column: variable_html(variables[column]), "&minus;", "&#8239;", relations)
    )


def _written(row: "Row", name: Callable[[int], str], minus: str, times: str, relations: Sequence[str]) -> str:
    leading = row.terms[:1] if row.sense == "==" else row.terms
    sign = -1 if leading and all(coefficient < 0 for _, coefficient in leading) else 1
    left = ""
    for column, coefficient in row.terms:
        term = name(column) if abs(coefficient) == 1 else number_text(abs(coefficient)) + times + name(column)
        if sign * coefficient < 0:
            left += f" {minus} {term}" if left else minus + term
        else:
            left += f" + {term}" if left else term
    relation = relations[2 if row.sense == "==" else sign < 0]
    return f"{left or 0} {relation} {number_text(sign * row.rhs).replace('-', minus)}"
