"""Names and tables as text, HTML and LaTeX.

HTML is typeset with plain tags and needs neither scripts nor styles, so it reads the same in JupyterLab and
on a repository page. A ``str`` is always escaped, and only ``Html`` is taken as markup.
"""

import difflib
import html
import reprlib
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from porta_like.errors import InputError
from porta_like.rationals import number_text

MAX_LISTED = 500
"""The most table rows that a display holds. ``to_pandas`` gives all of them."""

_LOWER_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon "
    "phi chi psi omega"
)
_UPPER_GREEK = "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
GREEK = {
    name: unicodedata.lookup(f"GREEK {case} LETTER {name.upper().replace('LAMBDA', 'LAMDA')}")
    for case, names in (("SMALL", _LOWER_GREEK), ("CAPITAL", _UPPER_GREEK))
    for name in names.split()
}
# Inside \text, MathJax and LaTeX disagree about escapes. In math mode they agree.
_LATEX_SYMBOLS = {
    **{symbol: "\\" + symbol for symbol in "#$%&_{}"},
    "\\": r"\backslash{}",
    "^": r"\hat{}",
    "~": r"\sim{}",
    "<": "{<}",
    ">": "{>}",
    "|": "{|}",
}


class Html(str):
    """Markup that is safe to insert as it is."""


def escape(value: object) -> Html:
    """Any value as HTML text. The delimiters of formulas are broken up, so that MathJax leaves them alone."""
    if isinstance(value, Html):
        return value
    text = html.escape(_cell_text(value))
    return Html(text.replace("$", "<span>$</span>").replace("\\", "<span>\\</span>"))


def folded(summary: object, body: object) -> Html:
    """``body`` behind a line that opens it."""
    return Html(f"<details><summary>{escape(summary)}</summary>{escape(body)}</details>")


def html_block(title: object, *parts: object) -> Html:
    """A whole display: a title in bold, and then its parts."""
    body = "".join(f"<div>{escape(part)}</div>" for part in parts if part)
    return Html(f'<div class="tex2jax_ignore mathjax_ignore"><p><b>{escape(title)}</b></p>{body}</div>')


def html_table(
    headers: Sequence[object], rows: Sequence[Sequence[object]], *, shown: int = 20, total: int | None = None
) -> Html:
    """A table whose rows after the first ``shown`` are folded, and after ``MAX_LISTED`` are only counted.

    ``total`` is the number of rows, if the caller has left some out already.
    """

    def line(tag: str, cells: Sequence[object]) -> str:
        opening = f'<{tag} align="left" style="text-align:left">'
        return "<tr>" + "".join(f"{opening}{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    def table(part: Sequence[Sequence[object]]) -> Html:
        head = f"<thead>{line('th', headers)}</thead>" if headers else ""
        body = "".join(line("td", row) for row in part)
        return Html(f'<table style="margin-left:0">{head}<tbody>{body}</tbody></table>')

    total = len(rows) if total is None else total
    listed = rows[:MAX_LISTED]
    if total <= shown + 2:
        return table(listed) if listed else Html()
    omitted = f"<p>and {total - len(listed):,} more, not shown</p>" if total > len(listed) else ""
    return Html(
        table(listed[:shown]) + folded(f"{total - shown:,} more", Html(table(listed[shown:]) + omitted))
    )


def text_table(headers: Sequence[object], rows: Sequence[Sequence[object]]) -> str:
    """Aligned columns: numbers to the right and everything else to the left."""
    lines = [[_cell_text(cell) for cell in row] for row in ([headers, *rows] if headers else rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    numeric = [all(_is_number(row[k]) for row in rows) for k in range(len(widths))]
    aligned = (
        [
            cell.rjust(width) if right else cell.ljust(width)
            for cell, width, right in zip(line, widths, numeric, strict=True)
        ]
        for line in lines
    )
    return "\n".join("  ".join(line).rstrip() for line in aligned)


def _is_number(value: object) -> bool:
    return isinstance(value, int | float | Fraction) and not isinstance(value, bool)


def _cell_text(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | Fraction):
        return number_text(value)
    return "" if value is None else str(value)


def to_pandas(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> Any:
    """A data frame, if pandas is installed."""
    try:
        import pandas
    except ImportError:
        raise InputError("to_pandas needs pandas: pip install pandas") from None
    return pandas.DataFrame([list(row) for row in rows], columns=list(headers))


@dataclass(frozen=True)
class Typeset:
    """A table cell or heading with a plain form and an HTML form."""

    text: str
    html: Html

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True, repr=False)
class Table:
    """A titled table that shows itself in a terminal and in a notebook. Iterating gives its rows."""

    title: object
    headers: Sequence[object]
    rows: Sequence[Sequence[object]]

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, position: int) -> tuple[object, ...]:
        return tuple(cell.text if isinstance(cell, Typeset) else cell for cell in self.rows[position])

    def __repr__(self) -> str:
        lines = [str(self.title), text_table(self.headers, self.rows[:MAX_LISTED]) if self.rows else ""]
        if len(self.rows) > MAX_LISTED:
            lines.append(f"and {len(self.rows) - MAX_LISTED:,} more, not shown")
        return "\n".join(filter(None, lines))

    def _repr_html_(self) -> str:
        def markup(cell: object) -> object:
            return cell.html if isinstance(cell, Typeset) else cell

        rows = [[markup(cell) for cell in row] for row in self.rows[:MAX_LISTED]]
        return html_block(markup(self.title), html_table([*map(markup, self.headers)], rows, total=len(self)))

    def to_pandas(self) -> Any:
        return to_pandas([str(header) for header in self.headers], map(self.__getitem__, range(len(self))))


class _Figure(float):
    """A number that tables align as one, and that prints as it was formatted."""

    text = ""

    def __str__(self) -> str:
        return self.text


def figure(value: float | None, style: str = ",.12g", mark: str = "") -> float:
    """A number formatted for reading, after a mark such as ``>``. What is unknown prints as nothing."""
    shown = _Figure("nan" if value is None else value)
    shown.text = "" if value is None else mark + format(value, style)
    return shown


def table_of(title: object, columns: Mapping[str, Sequence[object]]) -> Table:
    """A table from its columns by heading, without those that say nothing."""
    kept = {heading: cells for heading, cells in columns.items() if any(map(str, cells))}
    return Table(title, list(kept), list(zip(*kept.values(), strict=True)))


def counted(count: int, noun: str, plural: str = "") -> str:
    """``1 row``, ``1,234 rows``."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def text_latex(text: str) -> str:
    """Any text as a piece of a formula that shows just that text."""
    pieces = [_LATEX_SYMBOLS.get(character) or f"\0{character}\0" for character in printable(text)]
    runs = "".join(pieces).replace("\0\0", "").split("\0")
    return "".join(rf"\text{{{run}}}" if k % 2 else run for k, run in enumerate(runs))


def printable(text: str) -> str:
    """Text without control characters, which could move a terminal's cursor."""
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)


def name_latex(name: str) -> str:
    """A Greek name as its letter, one Latin letter as itself, and anything else as upright text."""
    if name in GREEK:
        return "{\\" + name + "}"
    return name if len(name) == 1 and name.isascii() and name.isalpha() else "{" + text_latex(name) + "}"


def name_html(name: str) -> Html:
    letter = GREEK.get(name, name)
    return Html(f"<i>{letter}</i>") if len(letter) == 1 and letter.isalpha() else escape(name)


def unknown(kind: str, name: object, known: Iterable[str]) -> str:
    """Words for a name that is not among ``known``, with the likely one or else the choice."""
    names = list(known)
    if len(names) > 8 and (close := difflib.get_close_matches(str(name), names, 1, 0.7)):
        return f"unknown {kind} {reprlib.repr(name)}; did you mean {close[0]!r}?"
    listed = ", ".join(names[:30]) + (", ..." if len(names) > 30 else "")
    return f"unknown {kind} {reprlib.repr(name)}; choose from {listed}"
