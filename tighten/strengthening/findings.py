"""What the search tells its caller. Bounds are those of the model as one to minimise."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from porta_like.errors import InputError
from tighten.milp.formulation import Row
from tighten.strengthening.root import Standing
from tighten.strengthening.weak_block import WeakBlock

HELPER = "tighten_flow"


class InfeasibleError(InputError):
    """The model has no solution."""


class Stage(NamedTuple):
    """Checked rows for one kind of block. They may name the helpers of earlier stages, and bring more."""

    rows: tuple[Row, ...]
    helpers: int
    bound: float
    block: WeakBlock


@dataclass(frozen=True)
class Findings:
    """``helps`` stays None until the rows are judged. ``alone`` and ``helped`` are the solver's two roots.

    ``tried`` counts the kinds of block whose hulls were computed, and ``linking`` names the constraints that
    tie the first slices together. ``refusals`` are the check's complaints about rows that were then left out.
    """

    lp_bound: float | None = None
    tried: int = 0
    linking: tuple[str, ...] = ()
    refusals: tuple[str, ...] = ()
    stopped: Literal["time", "memory", "interrupt", "crash"] | None = None
    helps: bool | None = None
    alone: Standing | None = None
    helped: Standing | None = None
