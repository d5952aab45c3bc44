"""Variables, points and rows as a user names them."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from porta_like.errors import InputError
from porta_like.rationals import UNSIGNED_NUMBER, Number, Vector, exact, excerpt, parse_number
from tighten.milp.formulation import Row, Variable
from tighten.milp.loading import suggestion

_RANGE = re.compile(r"(.*?)([0-9]{1,9})(\]?)\.\.\1([0-9]{1,9})\3")
_NAME = re.compile(r"(?:\[[^\]]*\]|\([^)]*\)|\{[^}]*\}|[^,])+")
_CONSTANT = -1


def split_names(names: str | Iterable[str]) -> list[str]:
    """Names from a list or from one string, split at the commas that are outside brackets."""
    texts = [names] if isinstance(names, str) else list(names)
    pieces = (piece for text in texts for piece in _NAME.findall(str(text)))
    return [piece.strip() for piece in pieces if piece.strip()]


def columns_named(names: str | Iterable[str], variables: Sequence[Variable]) -> list[int]:
    """The columns for labels such as ``x[3]``, whole names such as ``x``, and ranges such as ``x1..x5``."""
    known: dict[str, list[int]] = {}
    for column, variable in enumerate(variables):
        for key in {variable.name, _tight(variable.label)}:
            known.setdefault(key, []).append(column)
    columns = []
    for name in split_names(names):
        wanted: Iterable[str] = [name]
        if _tight(name) not in known and (span := _RANGE.fullmatch(name)) and int(span[2]) <= int(span[4]):
            wanted = (f"{span[1]}{k}{span[3]}" for k in range(int(span[2]), int(span[4]) + 1))
        for one in wanted:
            found = known.get(one) or known.get(_tight(one))
            if not found:
                raise InputError(f"there is no variable {excerpt(one)}{suggestion(one, known)}")
            columns += found
    return list(dict.fromkeys(columns))


def _tight(text: str) -> str:
    return "".join(text.split())


def point_named(point: Mapping[str, Any] | Iterable[Any], variables: Sequence[Variable]) -> Vector:
    """A point from one value for each variable, or from values by name, where the others are 0."""
    if not hasattr(point, "items"):
        values = tuple(map(exact, point))
        if len(values) != len(variables):
            raise InputError(f"the point has {len(values)} values for {len(variables)} variables")
        return values
    given = {j: exact(value) for name, value in point.items() for j in columns_named(name, variables)}
    return tuple(given.get(column, 0) for column in range(len(variables)))


def parse_row(text: str, variables: Sequence[Variable]) -> Row:
    """A row such as ``2 x[1] - y >= z + 1/2``."""
    parts = re.split(r"(<=|>=|==|=)", text)
    if len(parts) != 3:
        raise InputError(f"expected one of <=, >= and == in {excerpt(text)}")
    sign = -1 if parts[1] == ">=" else 1
    left, right = (parse_sum(side, variables) for side in (parts[0], parts[2]))
    terms = {column: sign * (left.get(column, 0) - right.get(column, 0)) for column in {*left, *right}}
    constant = terms.pop(_CONSTANT, 0)
    return Row.scaled(terms, "==" if parts[1] in ("=", "==") else "<=", -constant)


def parse_sum(text: str, variables: Sequence[Variable]) -> dict[int, Number]:
    """Coefficients by column, with the constant under -1."""
    columns = {_tight(variable.label): column for column, variable in enumerate(variables)}
    labels = "|".join(map(re.escape, sorted(columns, key=len, reverse=True))) or "(?!)"
    pattern = re.compile(rf"([+-]?)({UNSIGNED_NUMBER})?(?:(?(2)\*?)({labels}))?(?=[+-]|$)")
    rest = _tight(text)
    terms: dict[int, Number] = {}
    while rest or not terms:
        term = pattern.match(rest)
        if not term or not (term[2] or term[3]):
            raise InputError(f"expected a number or a variable of the model at {excerpt(rest)}")
        column = columns[term[3]] if term[3] else _CONSTANT
        terms[column] = terms.get(column, 0) + parse_number(term[1] + (term[2] or "1"))
        rest = rest[term.end() :]
    return terms
