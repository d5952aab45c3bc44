"""A family as plain text, as LaTeX and as HTML."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import sympy
from sympy.printing.latex import LatexPrinter

from tighten.display import Html, escape, name_html, name_latex
from tighten.templates.expressions import OVER_WORDS, Printer, divisors, is_negative
from tighten.templates.language import (
    EVEN,
    ODD,
    Binder,
    Choice,
    Count,
    Expr,
    Family,
    IndexSet,
    Piece,
    Span,
    Term,
)
from tighten.templates.vectors import ForAll, Over, SumOver

_text = Printer(str, "text")
_LATEX = {"<=": r"\le", ">=": r"\ge", "==": "="}
_TYPESET = {
    **{"<=": "&le;", ">=": "&ge;", "!=": "&ne;", "==": "=", "<": "&lt;", ">": "&gt;"},
    **{"-": "&minus;", " * ": "&#8239;", " % ": " mod ", " and ": ", ", " .. ": "&hellip;"},
}


class _Style(NamedTuple):
    """How one notation writes the parts of a row. ``binder`` takes a word, a range, parts and remarks."""

    term: Callable[[Term, Expr], str]
    number: Callable[[Expr], str]
    words: Callable[[str], str]
    binder: Callable[[str, Span, list[str], list[str]], str]
    minus: str = "-"


def family_text(family: Family) -> str:
    """One line: the row, its ranges and its guard."""
    guard = "" if family.guard is sympy.true else f"  if {guard_text(family.guard)}"
    return row_text(family) + guard


def row_text(family: Family) -> str:
    left, relation, right = _sides(family, _AS_TEXT)
    ranges = "".join(f"  for {_span_text(span)}" for span in family.over)
    return f"{left} {relation} {right}{ranges}"


def index_set_text(index_set: IndexSet) -> str:
    spans = tuple(axis for axis in index_set.axes if isinstance(axis, Span))
    index = tuple(axis.index if isinstance(axis, Span) else axis for axis in index_set.axes)
    entry = term_text(Term(index_set.variable, index, sympy.S.One), sympy.S.One)
    condition = "" if index_set.condition is sympy.true else f"  if {guard_text(index_set.condition)}"
    return entry + "".join(f"  for {_span_text(span)}" for span in spans) + condition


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


def _sides(family: Family, style: _Style) -> tuple[str, str, str]:
    """Both sides of the row, with each part on the side where it needs no minus sign."""
    term, number = style.term, style.number
    left = [term(t, t.coefficient) for t in family.terms if not is_negative(t.coefficient)]
    right = [term(t, -t.coefficient) for t in family.terms if is_negative(t.coefficient)]
    for binder in family.binders:
        if _mostly_negative(binder):
            right.append(_binder(binder.with_pieces(lambda piece: piece.times(-1)), style))
        else:
            left.append(_binder(binder, style))
    if not left:
        return " + ".join(right) or "0", ">=" if family.sense == "<=" else "==", number(-family.rhs)
    if family.rhs != 0 and right and is_negative(family.rhs):
        left.append(number(-family.rhs))
    elif family.rhs != 0:
        right.append(number(family.rhs))
    return " + ".join(left), family.sense, " + ".join(right) or "0"


def _mostly_negative(binder: Binder) -> bool:
    coefficients = [term.coefficient for piece in binder.pieces for term in piece.terms]
    constants = [piece.constant for piece in binder.pieces if piece.constant != 0]
    signs = [sum(-1 if is_negative(one) else 1 for one in part) for part in (coefficients, constants)]
    return signs < [0, 0]


def _binder(binder: Binder, style: _Style) -> str:
    words, number = style.words, style.number
    remarks = [] if binder.count is None else [_count(binder.count, style)]
    if isinstance(binder, Choice):
        return style.binder("choice", binder.span, [_piece(one, style) for one in binder.options], remarks)
    roles = [
        (words("first: "), () if binder.first == Piece() else (binder.first,)),
        (words("each: "), binder.each),
        (words("with next ") + number(binder.successor) + words(": "), binder.link),
        (words("last: "), binder.last),
    ]
    parts = [
        role
        + words(", then ").join(_piece(one, style) for one in turns)
        + words(" by turns") * (len(turns) > 1)
        for role, turns in roles
        if turns
    ]
    if (key := binder.key) is not None:
        order = ("by descending ", -key) if is_negative(key) else ("by ascending ", key)
        remarks.insert(0, words(order[0]) + number(order[1]))
    return style.binder("chain", binder.span, parts, remarks)


def _count(count: Count, style: _Style) -> str:
    if count in (ODD, EVEN):
        return style.words("count odd" if count == ODD else "count even")
    relation = {"==": "count ", "<=": "count at most ", ">=": "count at least "}[count.relation]
    text = style.words(relation) + style.number(count.value)
    return text + style.words(f" modulo {count.modulus}") if count.modulus else text


def _piece(piece: Piece, style: _Style) -> str:
    plus = [style.term(t, t.coefficient) for t in piece.terms if not is_negative(t.coefficient)]
    minus = [style.term(t, -t.coefficient) for t in piece.terms if is_negative(t.coefficient)]
    if is_negative(piece.constant):
        minus += [style.number(-part) for part in piece.constant.as_ordered_terms()]
    elif piece.constant != 0:
        plus.append(style.number(piece.constant))
    text = f" {style.minus} ".join([" + ".join(plus), *minus]) if plus else "0"
    if minus and not plus:
        text = style.minus + f" {style.minus} ".join(minus)
    if piece.weight != 0:
        text += style.words(" counting ") + style.number(piece.weight)
    return text if piece.when is sympy.true else text + style.words(" if ") + style.number(piece.when)


def _binder_text(word: str, span: Span, parts: list[str], remarks: list[str]) -> str:
    inside = (" | " if word == "choice" else "; ").join(parts)
    return f"{word}({inside}  for {', '.join([_span_text(span), *remarks])})"


def term_text(term: Term, coefficient: Expr) -> str:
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
    left, relation, right = _sides(family, _AS_LATEX)
    parts = [f"{left} {_LATEX[relation]} {right}"]
    parts += [_span_latex(span) for span in family.over]
    if family.guard is not sympy.true:
        parts.append(guard_latex(family.guard))
    return r", \quad ".join(parts)


def paper_latex(family: Family, meanings: Mapping[Expr, Expr]) -> str:
    """The same with a choice of two options as "for all S ⊆ N", and with what some letters stand for."""
    where = r",\ ".join(f"{_latex(letter)} = {_latex(part)}" for letter, part in meanings.items())
    ending = rf", \quad \text{{where }} {where}" if where else ""
    choice = family.binders[0] if len(family.binders) == 1 else None
    if not (isinstance(choice, Choice) and len(choice.options) == 2):
        return family_latex(family) + ending
    inside, outside = sorted(choice.options, key=lambda one: (one.weight == 0, not one.terms))
    if outside.weight != 0 or outside.when is not sympy.true:
        return family_latex(family) + ending
    names = {*family.variables, *family.parameters}
    subset, ground = (next(one for one in (a, f"{a}'") if one not in names) for a in "SN")
    index = _latex(choice.span.index)

    def sums(word: str, span: Span, parts: list[str], remarks: list[str]) -> str:
        members = (subset, rf"{ground} \setminus {subset}")
        pairs = [(over, part) for over, part in zip(members, parts, strict=True) if part != "0"]
        return " + ".join(rf"\sum_{{{index} \in {over}}} \left({part}\right)" for over, part in pairs) or "0"

    plain = Choice(choice.span, tuple(Piece(one.terms, one.constant) for one in (inside, outside)))
    left, relation, right = _sides(replace(family, binders=(plain,)), _AS_LATEX._replace(binder=sums))
    members = _span_latex(choice.span).partition(" = ")[2]
    conditions = list(_on_subset(choice, inside, subset))
    parts = [
        f"{left} {_LATEX[relation]} {right}",
        *map(_span_latex, family.over),
        rf"\text{{for all }} {subset} \subseteq {ground} = \{{{members}\}}"
        + (r" \text{ with } " + r",\ ".join(conditions) if conditions else ""),
    ]
    if family.guard is not sympy.true:
        parts.append(guard_latex(family.guard))
    return r", \quad ".join(parts) + ending


def _on_subset(choice: Choice, member: Piece, subset: str) -> Iterator[str]:
    index, count = _latex(choice.span.index), choice.count
    if member.when is not sympy.true:
        yield rf"{_latex(member.when)} \text{{ for }} {index} \in {subset}"
    if count is None:
        return
    size = rf"\lvert {subset} \rvert"
    if member.weight != 1:
        size = rf"\sum_{{{index} \in {subset}}} \left({_latex(member.weight)}\right)"
    if count in (ODD, EVEN):
        yield rf"{size} \text{{ {'odd' if count == ODD else 'even'}}}"
    elif count.modulus:
        yield rf"{size} \equiv {_latex(count.value)} \pmod{{{count.modulus}}}"
    else:
        yield f"{size} {_LATEX[count.relation]} {_latex(count.value)}"


def guard_latex(guard: Expr) -> str:
    return r"\text{if } " + r",\ ".join(sorted(map(_latex, sympy.And.make_args(guard))))


class _Latex(LatexPrinter):
    def _print_Symbol(self, e: Expr, style: str = "plain") -> str:
        return name_latex(e.name)

    def _print_Entry(self, e: Expr) -> str:
        return f"{{{self._print(e.args[0])}}}_{{{self._print(e.args[1])}}}"

    _print_Label = _print_Entry

    def _print_Ranked(self, e: Expr) -> str:
        return rf"\operatorname{{sorted}}({self._print(e.args[0])})_{{{self._print(e.args[1])}}}"

    def _print_Length(self, e: Expr) -> str:
        return rf"\lvert {self._print(e.args[0])} \rvert"

    def _print_Over(self, e: Over) -> str:
        letter = e.letter()
        index, first, last, body = map(self._print, (letter, e.first, e.last, e.at(letter)))
        if isinstance(e, ForAll):
            return rf"\left({body} \text{{ for all }} {index} = {first}, \dots, {last}\right)"
        body = rf"\left({body}\right)" if e.body.is_Add else body
        if isinstance(e, SumOver):
            return rf"\left(\sum_{{{index} = {first}}}^{{{last}}} {body}\right)"
        return rf"\left(\{OVER_WORDS[type(e)]}_{{{first} \le {index} \le {last}}} {body}\right)"


def _latex(expression: Expr) -> str:
    return str(_Latex().doprint(expression))


def _binder_latex(word: str, span: Span, parts: list[str], remarks: list[str]) -> str:
    if word == "choice":
        text = _sum_latex(span) + r"\left\{" + r" \;\middle|\; ".join(parts) + r"\right\}"
    else:
        lines = r"\left\{\begin{array}{l}" + r" \\ ".join(parts) + r"\end{array}\right\}"
        text = rf"\operatorname*{{chain}}_{{{_span_latex(span)}}} {lines}"
    return text + r"_{" + r",\ ".join(remarks) + "}" if remarks else text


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
    left, relation, right = _sides(family, _AS_HTML)
    ranges = "".join(f",&emsp;{_span_html(span)}" for span in family.over)
    return Html(f"{left} {_TYPESET[relation]} {right}{ranges}")


def guard_html(guard: Expr) -> Html:
    return Html("always" if guard is sympy.true else _html(guard))


def _html(expression: Expr) -> str:
    names: dict[str, int] = {}
    text = Printer(lambda name: f"{{{names.setdefault(name, len(names))}}}", "typeset")(expression)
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


def _binder_html(word: str, span: Span, parts: list[str], remarks: list[str]) -> str:
    sign, between = ("&sum;", " | ") if word == "choice" else ("chain", "; ")
    below = ", ".join([_span_html(span).replace(" ", ""), *remarks])
    return f"{sign}<sub>{below}</sub>&nbsp;{{{between.join(parts)}}}"


_AS_TEXT = _Style(term_text, _text, str, _binder_text)
_AS_LATEX = _Style(_term_latex, _latex, lambda words: rf"\text{{{words}}}", _binder_latex)
_AS_HTML = _Style(_term_html, _html, str, _binder_html, "&minus;")
