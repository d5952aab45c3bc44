"""Whether rows help the solver. The LP bound does not tell, so its roots with and without them decide."""

import math
import time

from porta_like.progress import report
from tighten.strengthening.root import RootRun, Standing

# Rows are light if they add at most this share to the non-zeros. Then they cost the solver little at a node.
_LIGHT = 0.5
# The solver's own cuts get at least this long to show what they can do, and so does a root with the rows.
_LEAST_SECONDS = 2.0
_TICK = 0.05


def rows_help(loose: RootRun, run: RootRun, lp_bound: float, growth: float, deadline: float) -> bool:
    """``run`` has the rows and ``loose`` has not. ``growth`` is the rows' share of the model's non-zeros."""
    report("comparing the solver's roots")
    while True:
        helped, alone = run.standing(_TICK), loose.standing()
        late = time.monotonic() >= deadline
        if helped.outcome in ("infeasible", "failed"):
            return False
        if alone.outcome == "solved":
            if late or helped.outcome == "solved" or helped.seconds > alone.seconds / 2:
                return helped.outcome == "solved" and helped.seconds <= alone.seconds / 2
        elif helped.outcome == "solved" and alone.seconds >= 2 * helped.seconds:
            return True
        elif late or _has_shown(alone, _LEAST_SECONDS):
            if helped.outcome == "solved" or _is_clear_gain(lp_bound, alone, helped, growth <= _LIGHT):
                return True
            if late or _has_shown(helped, max(_LEAST_SECONDS, 2 * (alone.seconds - helped.seconds))):
                return False


def awaited(run: RootRun, deadline: float) -> Standing:
    """Its standing once the root is finished, or has had a short while."""
    report("waiting for the solver's root")
    while not _has_shown(standing := run.standing(_TICK), _LEAST_SECONDS) and time.monotonic() < deadline:
        pass
    return standing


def _has_shown(standing: Standing, seconds: float) -> bool:
    timed_out = standing.seconds >= seconds and math.isfinite(standing.bound)
    return standing.finished or timed_out or standing.outcome != "open"


def _is_clear_gain(lp_bound: float, alone: Standing, helped: Standing, light: bool) -> bool:
    """The gain is held against the gap that the solver leaves, and against what its own cuts gained."""
    bound = max(alone.bound, lp_bound)
    gain, own_gain, gap = helped.bound - bound, bound - lp_bound, min(alone.best, helped.best) - bound
    if not gain > 1e-4 * max(abs(bound), 1e-6):
        return False
    if light:
        return gain >= min(gap, own_gain) / 4
    # The solver's first solutions can be far from the optimum, which makes the gap look larger than it is.
    return gain >= gap / 3 or (gain >= own_gain / 2 and (gain >= gap / 10 or math.isinf(gap)))
