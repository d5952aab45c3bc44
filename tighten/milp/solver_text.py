"""A draft as the text of an LP or MPS file. A number is exact if it has a decimal form."""

import re
from collections.abc import Iterable, Iterator
from math import inf

from porta_like.rationals import Number, number_text
from tighten.milp.draft import Column, Constraint, Draft, End

# Names that an LP reader takes for a keyword or for the start of a number.
_RESERVED = re.compile(
    r"(?:min|max)(?:imi[sz]e|imum)?|s\.?t\.?|subject|such|bounds?|bin(?:ary|aries)?|gen(?:erals?)?"
    r"|int(?:egers?)?|semis?|sos|free|end|inf.*|nan.*|e[0-9]*|[0-9.,].*|",
    re.IGNORECASE,
)
_LINE_WIDTH = 100


def solver_text(draft: Draft, suffix: str, *, keep_names: bool = False) -> str:
    """With ``keep_names``, the names are from a file of this format, so that its readers take them."""
    rename = lp_name if suffix == ".lp" and not keep_names else _without_spaces
    columns = unique(map(rename, draft.columns))
    objective, *rows = unique(map(rename, (draft.objective_name, *(row.name for row in draft.constraints))))
    sets = unique(rename(group.name) for group in draft.sets)
    lines = (_lp_lines if suffix == ".lp" else _mps_lines)(draft, columns, objective, rows, sets)
    return "\n".join([*lines, ""])


def lp_name(label: str) -> str:
    """The label, changed only as far as every reader of LP files demands."""
    name = re.sub(r"[^A-Za-z0-9_(),.#]", "_", label.replace("[", "(").replace("]", ")"))[:200]
    return "_" + name if _RESERVED.fullmatch(name) else name


def _without_spaces(name: str) -> str:
    return re.sub(r"\s", "_", name)


def unique(names: Iterable[str]) -> list[str]:
    """The names, with a number after each that came before."""
    wanted = list(names)
    reserved, taken = set(wanted), dict[str, None]()
    for name in wanted:
        while name in taken:
            name += f"_{len(taken)}"
            name += "_" * (name in reserved)
        taken[name] = None
    return list(taken)


def is_decimal(value: Number) -> bool:
    return 10 ** value.denominator.bit_length() % value.denominator == 0


def _text(value: End) -> str:
    if isinstance(value, float):
        return "+inf" if value > 0 else "-inf"
    if value.denominator == 1:
        return number_text(value)
    if not is_decimal(value):
        return repr(float(value))
    places = value.denominator.bit_length()
    digits = number_text(abs(value.numerator) * 10**places // value.denominator).rjust(places + 1, "0")
    return f"{'-' if value < 0 else ''}{digits[:-places]}.{digits[-places:].rstrip('0')}"


def _signed(value: Number) -> str:
    return f"- {_text(-value)}" if value < 0 else f"+ {_text(value)}"


def _bounds(column: Column) -> tuple[End, End]:
    lower, upper = 0 if column.lower is None else column.lower, inf if column.upper is None else column.upper
    return (max(lower, 0), min(upper, 1)) if column.binary else (lower, upper)


def _wrapped(words: Iterable[str]) -> Iterator[str]:
    line = ""
    for word in words:
        if line.strip() and len(line) + len(word) >= _LINE_WIDTH:
            yield line
            line = "  "
        line += " " + word
    yield line


def _lp_lines(
    draft: Draft, names: list[str], objective: str, rows: list[str], sets: list[str]
) -> Iterator[str]:
    def terms(coefficients: Iterable[tuple[int, Number]]) -> list[str]:
        return [f"{_signed(a)} {names[column]}" for column, a in coefficients] or [f"0 {names[0]}"]

    yield "Maximize" if draft.maximize else "Minimize"
    # Every variable stands in the objective, so that a reader meets them all, and in order.
    costs = terms((j, draft.costs.get(j, 0)) for j in range(len(names)))
    yield from _wrapped([f"{objective}:", *costs, *([_signed(draft.constant)] if draft.constant else [])])
    yield "Subject To"
    # Readers differ on a range, so its upper end is a row of its own.
    relations = [_relations(row) for row in draft.constraints]
    seconds = [f"{name}_upper" for name, ends in zip(rows, relations, strict=True) if len(ends) > 1]
    spare = iter(unique([objective, *rows, *seconds])[len(rows) + 1 :])
    for name, row, ends in zip(rows, draft.constraints, relations, strict=True):
        condition = [f"{names[column]} = {int(not off)} ->" for column, off in row.unless]
        for k, end in enumerate(ends):
            yield from _wrapped(
                [f"{next(spare) if k else name}:", *condition, *terms(row.terms.items()), end]
            )

    yield "Bounds"
    sections: dict[str, list[str]] = {"General": [], "Binary": [], "Semi-Continuous": [], "SOS": []}
    switches = {column for row in draft.constraints for column, _ in row.unless}
    for name, column in zip(names, draft.columns.values(), strict=True):
        lower, upper = _bounds(column)
        yield f" {_text(lower)} <= {name} <= {_text(upper)}"
        if column.integer or column.binary:
            sections[
                "Binary" if column.number in switches and (lower, upper) == (0, 1) else "General"
            ].append(name)
        if column.semicontinuous:
            sections["Semi-Continuous"].append(name)
    for name, group in zip(sets, draft.sets, strict=True):
        members = [f"{names[column]}:{_text(weight)}" for weight, column in group.weights]
        sections["SOS"] += _wrapped([f"{name}: S{group.level}::", *members])
    for heading, lines in sections.items():
        if lines:
            yield from [heading, *(f" {line}" for line in lines)]
    yield "End"


def _relations(row: Constraint) -> list[str]:
    if row.lower == row.upper:
        return [f"= {_text(row.upper)}"]
    ends = ((">=", row.lower), ("<=", row.upper))
    return [f"{relation} {_text(end)}" for relation, end in ends if not isinstance(end, float)] or [
        "<= 1e+30"
    ]


def _mps_lines(
    draft: Draft, names: list[str], objective: str, rows: list[str], sets: list[str]
) -> Iterator[str]:
    yield from [
        "NAME tightened",
        *(["OBJSENSE", "    MAX"] if draft.maximize else []),
        "ROWS",
        f" N {objective}",
    ]
    entries = [[(objective, draft.costs.get(column, 0))] for column in range(len(names))]
    vector = unique([objective, *rows, "RHS"])[-1]
    right = [f"    {vector} {objective} {_text(-draft.constant)}"] if draft.constant else []
    ranges = []
    for name, row in zip(rows, draft.constraints, strict=True):
        sense = "E" if row.lower == row.upper else "G" if row.upper == inf and row.lower != -inf else "L"
        yield f" {sense} {name}"
        rhs = row.lower if sense == "G" else row.upper
        right.append(f"    {vector} {name} {'1e+30' if rhs == inf else _text(rhs)}")
        if sense == "L" and row.lower != -inf:
            ranges.append(f"    {vector} {name} {_text(row.upper - row.lower)}")
        for number, coefficient in row.terms.items():
            entries[number].append((name, coefficient))

    yield "COLUMNS"
    bounds = []
    for name, column, values in zip(names, draft.columns.values(), entries, strict=True):
        body = [f"    {name} {title} {_text(value)}" for title, value in values]
        marked = ["    MARKER 'MARKER' 'INTORG'", *body, "    MARKER 'MARKER' 'INTEND'"]
        yield from marked if column.integer or column.binary else body
        lower, upper = _bounds(column)
        bounds.append(f" MI _B_ {name}" if lower == -inf else f" LO _B_ {name} {_text(lower)}")
        if column.semicontinuous:
            bounds.append(f" SC _B_ {name} {'1e+30' if upper == inf else _text(upper)}")
        else:
            bounds.append(f" PL _B_ {name}" if upper == inf else f" UP _B_ {name} {_text(upper)}")
    yield from ["RHS", *right, *(["RANGES", *ranges] if ranges else []), "BOUNDS", *bounds]

    if sets:
        yield "SOS"
    for name, group in zip(sets, draft.sets, strict=True):
        yield f" S{group.level} {name}"
        yield from (f"    {names[column]} {_text(weight)}" for weight, column in group.weights)
    indicators = [
        f" IF {name} {names[column]} {int(not off)}"
        for name, row in zip(rows, draft.constraints, strict=True)
        for column, off in row.unless
    ]
    yield from [*(["INDICATORS", *indicators] if indicators else []), "ENDATA"]
