"""Which column of a table means what."""

import difflib
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple
from unicodedata import normalize

from porta_like.errors import InputError
from tighten.display import unknown
from tighten.jobshop.data.validation import mapping
from tighten.jobshop.io.notices import notice, quoted
from tighten.jobshop.io.units import UNIT_WORDS

IGNORE = "ignore"
HINT = "--column HEADING=MEANING"

NAMING = ("job", "operation", "machine", "after")
_ENDINGS = re.compile(r"(id|no|nr|num|number|name|code|ref)$")
_MASSES = {"kg", "g", "lb", "lbs", "t", "tons", "tonnes"}
_PLAIN_NUMBER = re.compile(r"[0-9]+([.,][0-9]+)?")


class Heading(NamedTuple):
    """One cell of a table's header.

    ``key`` is its text in lower case, without punctuation, its ``unit``, or a ``remark`` in brackets.
    ``rank`` says how surely it means a column: -1 if the caller said so, else the number of its group in
    ``Columns.keys``, 0 being the surest.
    """

    place: int
    text: str
    key: str
    remark: str
    unit: str | None
    rank: int = 0


@dataclass(frozen=True)
class Columns:
    """The columns of one kind of table. Each has groups of keys, the surest first, separated by spaces."""

    keys: Mapping[str, Sequence[str]]
    required: Sequence[str]

    @cached_property
    def _ranks(self) -> dict[str, dict[str, int]]:
        ranks: dict[str, dict[str, int]] = {}
        for column, groups in self.keys.items():
            for rank, group in enumerate(groups):
                for key in group.split():
                    ranks.setdefault(key, {})[column] = rank
        return ranks

    def meanings(self, key: str) -> dict[str, int]:
        """The columns that a key may mean, each with its rank. A name may end in "ID", "No" or the like."""
        if key in self._ranks:
            return self._ranks[key]
        named = self._ranks.get(_ENDINGS.sub("", key), {})
        # The name or code of an operation tells what is done, and seldom when.
        weaker = {"operation": 2} if key.endswith(("name", "code")) else {}
        return {column: weaker.get(column, rank) for column, rank in named.items() if column in NAMING}

    def heading(self, place: int, cell: Any) -> Heading:
        text = " ".join(str(cell)[:100].split())
        name, remark = re.split(r"[(\[]|$", normalize("NFKC", text).lower() + "(", maxsplit=1)
        words, remarks = re.findall(r"[^\W_]+", name), re.findall(r"[^\W_]+", remark)
        key, unit = "".join(words), next((UNIT_WORDS[word] for word in remarks if word in UNIT_WORDS), None)
        if "yy" in remark:  # The pattern of a date.
            unit = None
        elif unit == "d" and {"work", "working", "business"} & set(remarks):
            unit = "workday"
        if words and words[-1] in UNIT_WORDS and not self.meanings(key):
            stem = "".join(words[:-1] if words[-2:-1] != ["in"] else words[:-2])
            unit = UNIT_WORDS[words[-1]]
            key = stem if self.meanings(stem).keys() - set(NAMING) else f"{stem}time"
            # A bare "Hours" is the time only if nothing else is, and "Day" or "Week" is a date.
            key = key if stem else "hours" if words[-1].endswith("s") or words[-1] == "min" else words[-1]
        return Heading(place, text, key, " ".join(remarks), unit)

    def candidates(self, row: Sequence[Any], named: Mapping[str, str]) -> dict[str, list[Heading]]:
        """For each column, the headings that may mean it. Those that the caller has ``named`` come first."""
        found: dict[str, list[Heading]] = {column: [] for column in (*self.keys, IGNORE)}
        given = {_folded(heading): column for heading, column in named.items()}
        for heading in (self.heading(place, cell) for place, cell in enumerate(row) if cell is not None):
            if column := given.get(_folded(heading.text)) or given.get(heading.key):
                found[column].append(heading._replace(rank=-1))
                continue
            for column, rank in self.meanings(heading.key).items():
                # A weight in kilograms, or a capacity in hours, is another thing by the same name.
                if column not in ("weight", "units") or not (heading.unit or heading.remark in _MASSES):
                    found[column].append(heading._replace(rank=rank))
        return found

    def missing(self, row: Sequence[Any], named: Mapping[str, str]) -> list[str]:
        found = self.candidates(row, named)
        return [column for column in self.required if not found[column]]

    def checked(self, named: Mapping[str, str] | None) -> Mapping[str, str]:
        """A caller's headings, each with its meaning."""
        named = mapping(named, "columns", "headings to their meanings") if named else {}
        for column in named.values():
            if column != IGNORE and column not in self.keys:
                raise InputError(unknown("meaning of a column", column, [*self.keys, IGNORE]))
        return {str(heading): column for heading, column in named.items()}


def _folded(heading: str) -> str:
    return "".join(normalize("NFKC", heading).lower().split())


def renamed(named: Mapping[str, str], before: Sequence[Any], after: Sequence[Any]) -> dict[str, str]:
    """The headings that a caller has named, as they read once the header has changed."""
    changes = {_folded(str(old)): str(new) for old, new in zip(before, after, strict=True)}
    return {changes.get(_folded(heading), heading): column for heading, column in named.items()}


def assigned(
    columns: Columns, header: Sequence[Any], rows: Sequence[Sequence[Any]], named: Mapping[str, str]
) -> dict[str, Heading]:
    """The heading of each column that the table has. The other headings are named in a notice."""
    found = columns.candidates(header, named)
    present = [columns.heading(place, cell) for place, cell in enumerate(header) if cell is not None]
    for name in named:
        if not any(_folded(name) in (_folded(heading.text), heading.key) for heading in present):
            raise InputError(unknown("heading", name, [heading.text for heading in present]))
    chosen: dict[str, Heading] = {}
    taken = {heading.place for heading in found[IGNORE]}
    for column in dict.fromkeys([*columns.required, *columns.keys]):
        options = {h: _cells(rows, h.place) for h in found[column] if h.place not in taken}
        if column not in (*NAMING, *columns.required):
            options = {h: cells for h, cells in options.items() if h.rank <= 0 or _has_digits(cells)}
        if options:
            chosen[column] = _best(column, options)
            taken.add(chosen[column].place)
        elif column in columns.required:
            raise lacking([column], header)
    others = [heading for heading in present if heading.place not in taken]
    _refuse_misspelt([column for column in columns.keys if column not in chosen], others, columns)
    notice_ignored([heading.text for heading in others])
    for place, cell in enumerate(header):
        if cell is None and any(_cells(rows, place)):
            notice(f"ignored column {place + 1}, which has no heading")
    return chosen


def notice_ignored(headings: Sequence[str]) -> None:
    if headings:
        notice(f"ignored the column{'s' * (len(headings) > 1)} {quoted(headings)}; to use one, give {HINT}")


def lacking(missing: Sequence[str], header: Sequence[Any]) -> InputError:
    headings = quoted([cell for cell in header if cell is not None][:20])
    return InputError(
        f"no header row has a column for {' or '.join(missing)}; the headings here are {headings}. "
        f"Add what is missing, or name it with --column HEADING={missing[0]}"
    )


def _cells(rows: Sequence[Sequence[Any]], place: int) -> list[str]:
    return [str(row[place]) if place < len(row) and row[place] is not None else "" for row in rows]


def _has_digits(cells: Sequence[str]) -> bool:
    return any(character.isdigit() for cell in cells for character in cell)


def _are_numbers(cells: Sequence[str]) -> bool:
    return any(cells) and all(_PLAIN_NUMBER.fullmatch(cell) for cell in cells if cell)


def _determines(one: Sequence[str], other: Sequence[str]) -> bool:
    """Whether rows that agree in the one column agree in the other."""
    pairs = {pair for pair in zip(one, other, strict=True) if all(pair)}
    return len(pairs) == len({first for first, _ in pairs})


def _best(column: str, options: Mapping[Heading, Sequence[str]]) -> Heading:
    """The heading to use for a column, of several that may mean it, each given with its cells.

    The surest wins. Two that are equally sure are an error, unless they group the rows alike. For the job,
    the ranks 0 to 3 are headings like "job", "part", "order" and "item".
    """

    def doubt(heading: Heading) -> tuple[bool, int, bool]:
        gives_order = column == "operation" and heading.rank < 2 and _are_numbers(options[heading])
        return (
            not (gives_order or heading.rank < 0),
            heading.rank,
            heading.rank >= 0 and bool(_ENDINGS.search(heading.key)),
        )

    best, *others = sorted(options, key=doubt)
    rivals = [other for other in others if doubt(other) == doubt(best)]
    if column == "job" and best.rank in (0, 2):
        # A job or an order with several parts may be several jobs.
        parts = (other for other in others if other.rank == best.rank + 1)
        rivals += [part for part in parts if not _determines(options[best], options[part])]
    elif column == "job" and best.rank == 1:
        # Several orders for one part are several jobs, unless "order" counts the steps of the only part.
        for other in others:
            part, order = options[best], options[other]
            counts = other.key == "order" and _are_numbers(order) and len({*part, ""}) == 2
            if other.rank == 2 and _determines(order, part) and not _determines(part, order) and not counts:
                return other
    for rival in rivals:
        one, two = options[best], options[rival]
        alike = column in ("job", "machine") and _determines(one, two) and _determines(two, one)
        if not (alike and any(one)):
            raise InputError(
                f"the headings {best.text!r} and {rival.text!r} both mean {column}; "
                f"rename one, or choose with --column HEADING={column}"
            )
    return best


def _refuse_misspelt(absent: Sequence[str], others: Sequence[Heading], columns: Columns) -> None:
    for column in absent:
        alike = [h.text.lower() for h in others if h.key[:1] == column[0] and not columns.meanings(h.key)]
        if columns.keys[column][0] and (close := difflib.get_close_matches(column, alike, 1, 0.8)):
            raise InputError(f"the heading {close[0]!r} is nearly {column!r}; correct it, or give {HINT}")
