"""Where the generated modules apply in each built-in model."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from itertools import pairwise

PAPER_NUMBERS = {
    "20": "residues",
    "26": "no_gaps",
    "28": "contiguity",
    "30": "contiguity",
    "32": "contiguity",
    "36": "beginning",
    "37": "completion",
    "38": "room_after",
    "39": "room_before",
    "40": "room_after",
    "41": "room_before",
    "42": "tardiness",
    "43": "tardiness",
}
"""The families by their equation numbers in Yan, Bragin and Luh (2021)."""


@dataclass(frozen=True)
class Copy:
    """A module's parameters, the model's names for its variables, and the binary that switches it on."""

    parameters: Mapping[str, int]
    names: Mapping[str, str] = field(default_factory=dict)
    switch: str | None = None


@dataclass(frozen=True)
class Placement:
    """Several copies are alternatives. Their rows for a variable that they share are added together."""

    module: str
    copies: tuple[Copy, ...]


def _same(*modules: str) -> Callable[..., list[Placement]]:
    return lambda **parameters: [Placement(module, (Copy(parameters),)) for module in modules]


def _chain(K: int, **lengths: int) -> list[Placement]:
    numbers = range(1, len(lengths) + 1)
    placements = []
    for j in numbers:
        names = {name: f"{name}{j}" for name in ("delta", "b", "c")}
        placements.append(Placement("operation", (Copy({"p": lengths[f"p{j}"], "K": K}, names),)))
    for j, after in pairwise(numbers):
        parameters = {"p1": lengths[f"p{j}"], "p2": lengths[f"p{after}"], "K": K}
        names = {"delta1": f"delta{j}", "delta2": f"delta{after}"}
        placements.append(Placement("two_operations", (Copy(parameters, names),)))
    return placements


def _alternatives(p1: int, p2: int, K: int) -> list[Placement]:
    copies = (Copy({"p": p, "K": K}, {"delta": f"delta{m}"}, f"x{m}") for m, p in ((1, p1), (2, p2)))
    return [Placement("operation", tuple(copies))]


PLACEMENTS: dict[str, Callable[..., list[Placement]]] = {
    "operation": _same("operation"),
    "two-operations": _chain,
    "three-operations": _chain,
    "tardiness": _same("operation", "tardiness"),
    "due-date": _same("operation", "tardiness"),
    "two-machine-types": _alternatives,
    "start-precedence": _same("start_precedence"),
    "steps": _same("steps"),
}
