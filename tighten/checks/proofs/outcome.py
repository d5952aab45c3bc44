"""What the prover sends back from its child process."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from tighten.checks.proofs.trusted.obligation import Obligation


class Suspect(NamedTuple):
    """Parameters and running indices at which Z3 could not rule out a violated row."""

    parameters: dict[str, Any]
    running: tuple[int, ...]


@dataclass(frozen=True)
class Outcome:
    """With no ``obligation`` there is no proof. ``exhausted`` says that more work would not give one."""

    obligation: Obligation | None = None
    suspects: tuple[Suspect, ...] = ()
    obstacle: str = ""
    exhausted: bool = False
    spent: int = 0
