"""JSON as people write it by hand: errors with a place, no silent duplicates, no unknown keys."""

import json
import re
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

from porta_like.errors import InputError
from tighten.display import unknown
from tighten.jobshop.data.shop import Time, as_decimal

VERSION = 1


def is_json(text: str) -> bool:
    """Whether the text is meant as JSON, even if a comment or a code fence comes first."""
    return bool(re.match(r'\s*(?:[{\[]|(?:(?:```|//|#|/\*).*\n\s*){1,9}(?:\{\s*"|\[\s*\{))', text))


def parse_json(text: str) -> Any:
    try:
        return json.loads(text, object_pairs_hook=_without_duplicates)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        if error.msg.startswith("Unterminated") or not text[error.pos :].strip():
            raise InputError(f"{place}: the JSON ends too early; the file may be cut off") from None
        raise InputError(f"{place}: not valid JSON: {error.msg}") from None
    except RecursionError:
        raise InputError("the JSON is nested too deeply") from None
    except InputError:
        raise
    except ValueError:
        raise InputError("the JSON holds a number with too many digits") from None


def _without_duplicates(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            raise InputError(f"the key {key!r} comes twice in the object that begins with {pairs[0][0]!r}")
        found[key] = value
    return found


def fields(value: Any, place: str, required: Sequence[str], optional: Sequence[str] | None) -> dict[str, Any]:
    """An object's items that are not null. With ``optional`` None, any other keys may be there."""
    if not isinstance(value, Mapping):
        raise InputError(f"{place} must be an object with {', '.join(required)}")
    for key in value:
        if optional is not None and key not in required and key not in optional:
            raise InputError(f"{place}: {unknown('key', key, [*required, *optional])}")
    for key in required:
        if value.get(key) is None:
            raise InputError(f"{place} has no {key!r}")
    return {key: item for key, item in value.items() if item is not None}


def check_version(document: Any, newest: int = VERSION) -> None:
    """A file without a version is of version 1."""
    if isinstance(document, Mapping) and document.get("version", 1) not in range(1, newest + 1):
        known = " and ".join(map(str, range(1, newest + 1)))
        raise InputError(f"the format version is {document['version']!r}, and this release reads {known}")


def json_time(time: Time) -> int | float | str:
    """A number where that is exact, and else a fraction in text, such as "7/3"."""
    written = as_decimal(time)
    return str(written) if isinstance(written, Fraction) else written
