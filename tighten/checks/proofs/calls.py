"""The prover's entry points, for a child process to call. Z3 is imported only there."""

from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    from tighten.checks.proofs.outcome import Outcome, Suspect


def attempt(*arguments: Any) -> "Outcome":
    from tighten.checks.proofs.prover import attempt

    return attempt(*arguments)


def at_small_sizes(*arguments: Any) -> tuple[str, list["Suspect"]]:
    from tighten.checks.proofs.small_sizes import at_small_sizes

    return at_small_sizes(*arguments)


def with_rows(*arguments: Any) -> list["Suspect"] | Literal["none"]:
    from tighten.checks.proofs.suspects import with_rows

    found = with_rows(*arguments)
    return "none" if found is None else found
