"""A family as plain text, as LaTeX, as HTML and as JSON."""

from collections.abc import Callable, Container, Sequence
from dataclasses import replace
from typing import Any

import sympy

from tighten.display import Html, escape, name_html, name_latex
from tighten.templates.expressions import Printer, divisors, from_tree, is_negative, to_tree
from tighten.templates.language import Expr, Family, IndexSet, Span, Term

_text = Printer(str, "text")
_LATEX = {"<=": r"\le", ">=": r"\ge", "==": "="}
_TYPESET = {
    **{"<=": "&le;", ">=": "&ge;", "!=": "&ne;", "==": "=", "<": "&lt;", ">": "&gt;"},
    **{"-": "&minus;", " * ": "&#8239;", " % ": " mod ", " and ": ", "},
}


def family_text(family: Family) -> str:
    """One line: the row, its ranges and its guard."""
    guard = "" if family.guard is sympy.true else f"  if {guard_text(family.guard)}"
    return row_text(family) + guard


def row_text(family: Family) -> str:
    left, relation, right = _sides(family, _term_text, _text)
    ranges = "".join(f"  for {_span_text(span)}" for span in family.over)
    return f"{left} {relation} {right}{ranges}"


def guard_text(guard: Expr) -> str:
    return "always" if guard is sympy.true else _text(guard)


def shared_guard(families: Sequence[Family]) -> tuple[Expr, list[Family]]:
    """The conditions on the parameters that several families all have, and the families without them."""
    if len(families) < 2:
        return sympy.true, list(families)
    parts = [set(sympy.And.make_args(family.guard)) for family in families]
    running = {span.index for family in families for span in family.over}
    common = {
        part
        for part in set.union(*parts)
        if not part.free_symbols & running and all(_has(own, part) for own in parts)
    }
    if any(own != common for own in parts):
        # A division waits for a family's own conditions, which may keep its divisor from 0.
        common = {part for part in common if not divisors(part)}
    rest = [replace(one, guard=sympy.And(*(own - common))) for one, own in zip(families, parts, strict=True)]
    return sympy.And(*common), rest


def _has(conditions: set[Expr], part: Expr) -> bool:
    """Whether the part is among them, or is a least value of which they have a higher one."""
    if part in conditions or not (isinstance(part, sympy.Ge) and part.rhs.is_Number):
        return part in conditions
    bounds = (other for other in conditions if isinstance(other, sympy.Ge | sympy.Gt) and other.rhs.is_Number)
    return any(other.lhs == part.lhs and other.rhs >= part.rhs for other in bounds)


def _sides(
    family: Family, term: Callable[[Term, Expr], str], number: Callable[[Expr], str]
) -> tuple[str, str, str]:
    """Both sides of the row, with each part on the side where it needs no minus sign."""
    left = [term(t, t.coefficient) for t in family.terms if not is_negative(t.coefficient)]
    right = [term(t, -t.coefficient) for t in family.terms if is_negative(t.coefficient)]
    if not left:
        return " + ".join(right) or "0", ">=" if family.sense == "<=" else "==", number(-family.rhs)
    if family.rhs != 0 and right and is_negative(family.rhs):
        left.append(number(-family.rhs))
    elif family.rhs != 0:
        right.append(number(family.rhs))
    return " + ".join(left), family.sense, " + ".join(right) or "0"


def _term_text(term: Term, coefficient: Expr) -> str:
    entries = ", ".join(repr(part) if isinstance(part, str) else _text(part) for part in term.index)
    text = f"{term.variable}[{entries}]" if term.index else term.variable
    if coefficient != 1:
        factor = (
            f"({_text(coefficient)})" if isinstance(coefficient, sympy.Mod) else _text.factor(coefficient)
        )
        text = f"{factor} * {text}"
    return f"sum({text}{''.join(f' for {_span_text(span)}' for span in term.over)})" if term.over else text


def _span_text(span: Span) -> str:
    step = "" if span.step == 1 else f" step {_text(span.step)}"
    return f"{_text(span.index)} = {_text(span.first)} .. {_text(span.last)}{step}"


def family_latex(family: Family) -> str:
    """Math-mode LaTeX for the row, its ranges and its guard."""
    left, relation, right = _sides(family, _term_latex, _latex)
    parts = [f"{left} {_LATEX[relation]} {right}"]
    parts += [_span_latex(span) for span in family.over]
    if family.guard is not sympy.true:
        parts.append(guard_latex(family.guard))
    return r", \quad ".join(parts)


def guard_latex(guard: Expr) -> str:
    return r"\text{if } " + r",\ ".join(sorted(map(_latex, sympy.And.make_args(guard))))


def _latex(expression: Expr) -> str:
    names = {found: name_latex(found.name) for found in expression.free_symbols}
    return str(sympy.latex(expression, symbol_names=names))


def _term_latex(term: Term, coefficient: Expr) -> str:
    entries = ",".join(name_latex(part) if isinstance(part, str) else _latex(part) for part in term.index)
    text = f"{{{name_latex(term.variable)}}}_{{{entries}}}" if term.index else name_latex(term.variable)
    if coefficient.is_Add or isinstance(coefficient, sympy.Mod):
        text = rf"\left({_latex(coefficient)}\right) {text}"
    elif coefficient != 1:
        text = rf"{_latex(coefficient)}\, {text}"
    return "".join(map(_sum_latex, term.over)) + text


def _sum_latex(span: Span) -> str:
    if span.step == 1:
        return rf"\sum_{{{_latex(span.index)} = {_latex(span.first)}}}^{{{_latex(span.last)}}} "
    return rf"\sum_{{{_span_latex(span)}}} "


def _span_latex(span: Span) -> str:
    second = "" if span.step == 1 else f"{_latex(span.first + span.step)}, "
    return rf"{_latex(span.index)} = {_latex(span.first)}, {second}\dots, {_latex(span.last)}"


def family_html(family: Family) -> Html:
    """The row and its ranges, typeset with plain tags."""
    left, relation, right = _sides(family, _term_html, _html)
    ranges = "".join(f",&emsp;{_span_html(span)}" for span in family.over)
    return Html(f"{left} {_TYPESET[relation]} {right}{ranges}")


def guard_html(guard: Expr) -> Html:
    return Html("always" if guard is sympy.true else _html(guard))


def _html(expression: Expr) -> str:
    names = sorted(found.name for found in expression.free_symbols)
    text = Printer(lambda name: f"{{{names.index(name)}}}", "typeset")(expression)
    for plain, typeset in _TYPESET.items():
        text = text.replace(plain, typeset)
    return text.format(*map(name_html, names))


def _term_html(term: Term, coefficient: Expr) -> str:
    entries = ",".join(
        escape(part) if isinstance(part, str) else _html(part).replace(" ", "") for part in term.index
    )
    text = name_html(term.variable) + (f"<sub>{entries}</sub>" if entries else "")
    if coefficient != 1:
        bracket = coefficient.is_Add or isinstance(coefficient, sympy.Mod)
        text = f"{'(' * bracket}{_html(coefficient)}{')' * bracket}&#8239;{text}"
    return "".join(f"&sum;<sub>{_span_html(span).replace(' ', '')}</sub>&nbsp;" for span in term.over) + text


def _span_html(span: Span) -> str:
    second = "" if span.step == 1 else f"{_html(span.first + span.step)}, "
    return f"{_html(span.index)} = {_html(span.first)}, {second}&hellip;, {_html(span.last)}"


def family_json(family: Family) -> dict[str, Any]:
    terms = [
        {
            "variable": term.variable,
            "index": [{"label": part} if isinstance(part, str) else to_tree(part) for part in term.index],
            "coefficient": to_tree(term.coefficient),
            "over": _spans_json(term.over),
        }
        for term in family.terms
    ]
    return {
        "name": family.name,
        "terms": terms,
        "sense": family.sense,
        "rhs": to_tree(family.rhs),
        "over": _spans_json(family.over),
        "guard": to_tree(family.guard),
    }


def family_from_json(data: dict[str, Any], reals: Container[str] = ()) -> Family:
    if data["sense"] not in ("<=", "=="):
        raise ValueError(f"unknown sense {data['sense']!r}")
    terms = tuple(
        Term(
            str(term["variable"]),
            tuple(
                str(part["label"]) if isinstance(part, dict) else from_tree(part, reals)
                for part in term["index"]
            ),
            from_tree(term["coefficient"], reals),
            tuple(_span_from_json(span, reals) for span in term["over"]),
        )
        for term in data["terms"]
    )
    over = tuple(_span_from_json(span, reals) for span in data["over"])
    return Family(
        str(data["name"]),
        terms,
        data["sense"],
        from_tree(data["rhs"], reals),
        over,
        from_tree(data["guard"], reals),
    )


def index_set_json(index_set: IndexSet) -> dict[str, Any]:
    return {
        "variable": index_set.variable,
        "axes": [axis if isinstance(axis, str) else _spans_json([axis])[0] for axis in index_set.axes],
        "condition": to_tree(index_set.condition),
        "exact": index_set.exact,
    }


def index_set_from_json(data: dict[str, Any], reals: Container[str] = ()) -> IndexSet:
    axes = tuple(axis if isinstance(axis, str) else _span_from_json(axis, reals) for axis in data["axes"])
    return IndexSet(str(data["variable"]), axes, from_tree(data["condition"], reals), bool(data["exact"]))


def _spans_json(spans: Sequence[Span]) -> list[dict[str, Any]]:
    return [{field: to_tree(part) for field, part in span._asdict().items()} for span in spans]


def _span_from_json(data: dict[str, Any], reals: Container[str] = ()) -> Span:
    return Span(*(from_tree(data[field], reals) for field in Span._fields))
