"""What a name says about its kind and its index, however the model was written."""

import re
from collections.abc import Iterable

from tighten.milp.formulation import Key

# Pyomo's writers wrap a constraint's name, as in c_u_capacity(3)_.
_WRAPPED = re.compile(r"[cr]_[elu]_(.*)_")
_INDEX = re.compile(r"\(([^()]*)\)|\[([^\[\]]*)\]|[_#]([0-9]+)(?![A-Za-z])|([0-9]{2,})")
_DIGITS = re.compile("[0-9]+")
# With more kinds than this, names tell nothing.
_MOST_KINDS = 100


def stem_and_index(key: Key) -> tuple[str, tuple[str, ...]]:
    """``unit(2)_on(5)`` and ``unit_on_2_5`` both give ``unit_on`` and ``("2", "5")``."""
    name, index = key
    if not index and (wrapped := _WRAPPED.fullmatch(name)):
        name = wrapped[1]
    inner = [entry for groups in _INDEX.findall(name) for entry in "".join(groups).split(",")]
    return _INDEX.sub("", name) or name, (*inner, *map(str, index))


def stems(keys: Iterable[Key | None]) -> list[str]:
    """The kind of each name, or the same for all if the names have no kinds."""
    found = [_DIGITS.sub("", stem_and_index(key)[0]) if key else "" for key in keys]
    return found if len(set(found)) <= _MOST_KINDS else [""] * len(found)
