"""Calendar dates as planners and spreadsheets write them."""

import re
from collections.abc import Iterable
from datetime import date, datetime, time, timedelta
from typing import Any

_MONTHS = "january february march april may june july august september october november december"
_DATE = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    r"([0-9]{1,4}|[a-z]{3,9})([-/.]|\.? )([0-9]{1,2}|[a-z]{3,9})(?:\2|,? )([0-9]{1,4})"
    r"(?:,?[ t]([0-9]{1,2})(:[0-9]{2}(?::[0-9]{2}(?:\.[0-9]+)?)?) ?([ap]m|z|[+-][0-9]{2}:?[0-9]{2})?)?"
)


def _match(cell: Any) -> re.Match[str] | None:
    return _DATE.fullmatch(" ".join(cell.lower().split())) if isinstance(cell, str) else None


def is_date(cell: Any) -> bool:
    return isinstance(cell, date) or bool(_match(cell))


def day_comes_first(cells: Iterable[Any]) -> bool | None:
    """What dates such as 25/03/2026 show of the order of day and month, if they show one thing."""
    shown = set()
    for match in filter(None, map(_match, cells)):
        if len(match[1]) < 3 and match[3].isdigit() and max(int(match[1]), int(match[3])) > 12:
            shown.add(int(match[1]) > 12)
    return shown.pop() if len(shown) == 1 else None


def moment(cell: Any, day_first: bool | None = None) -> datetime:
    """The moment in a cell, which for a bare date is its first. Raises ``ValueError`` with the cause."""
    if isinstance(cell, date):
        return cell if isinstance(cell, datetime) else datetime.combine(cell, time())
    if not (match := _match(cell)):
        raise ValueError("is no date such as 2026-03-02 or 2026-03-02T06:00")
    year, month, day = _fields(match[1], match[3], match[4], True if match[2] == "." else day_first)
    hour, rest, ending = int(match[5] or 0), match[6] or ":00", match[7] or ""
    if ending in ("am", "pm"):
        hour, ending = hour % 12 + 12 * (ending == "pm"), ""
    try:
        start = datetime.fromisoformat(f"{year:04}-{month:02}-{day:02}T{hour % 24:02}{rest}{ending.upper()}")
    except ValueError:
        raise ValueError("is not in the calendar") from None
    if hour > 24:
        raise ValueError("is not in the calendar")
    return start + timedelta(days=hour // 24)


def _fields(first: str, second: str, third: str, day_first: bool | None) -> tuple[int, int, int]:
    """Year, month and day."""
    if len(first) == 4 and first.isdigit():
        return int(first), _month(second), int(third)
    if first.isdigit() and second.isdigit():
        if day_first is None and int(first) != int(second):
            raise ValueError("may have its day or its month first; write it as year-month-day")
    else:
        day_first = first.isdigit()
    day, month = (first, second) if day_first else (second, first)
    if not day.isdigit() or len(third) not in (2, 4):
        raise ValueError("is not in the calendar")
    return int(third) + 2000 * (len(third) == 2), _month(month), int(day)


def _month(word: str) -> int:
    if word.isdigit():
        return int(word)
    return next((number for number, name in enumerate(_MONTHS.split(), 1) if name.startswith(word)), 0)
