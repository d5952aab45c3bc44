"""From a body to a candidate: the ranges and the guard that give the most targets."""

from collections.abc import Sequence
from dataclasses import replace
from math import log

import numpy as np

from tighten.fitting.candidates.candidate import Candidate
from tighten.fitting.candidates.sums import SumBody
from tighten.fitting.formulas.formula import running_name
from tighten.fitting.formulas.guard_learning import learn_conditions
from tighten.fitting.formulas.regression import Effort
from tighten.fitting.integers.ranges import (
    propose_ranges,
)
from tighten.fitting.integers.right_side import with_valid_rhs
from tighten.fitting.settings import COMPLETING, GUARDS
from tighten.fitting.shapes.sample import Sample


def complete(
    body: SumBody, samples: Sequence[Sample], effort: Effort, *, refit: bool = True
) -> Candidate[SumBody] | None:
    """The body with the ranges and guard that give the most targets and no invalid row, if it gives any.

    Ranges are fitted on a few samples, and the best get a guard from all. With ``refit``, another right-hand
    side is tried before a guard.
    """
    seed, origin = body.seed, body.home
    wanting = [
        sample for sample in samples if (sample.deficit if body.shape.sense == "==" else sample.targets)
    ]
    others = [sample for sample in wanting if sample is not origin]
    tabled = [origin, *others[:: 1 + len(others) // (COMPLETING.tables // max(1, len(seed)))]]
    options: dict[Candidate[SumBody], float] = {}
    for ranges in propose_ranges(body, tabled, effort):
        option = Candidate(body, ranges)
        if option not in options and option.gain(tabled):
            # A guard may save the targets in a sample that has invalid rows too, but it is a last resort.
            gain = sum(
                len(found.targets) * (1 if found.valid else COMPLETING.invalid_discount)
                for found in map(option.outcome, tabled)
            )
            options[option] = _merit(option, gain, tabled)
            if (
                len(seed) == 1
                and option.waste(tabled) <= COMPLETING.easy_waste
                and not option.refuting(samples)
            ):
                return option
    if options and refit:
        widest = max(options, key=lambda option: option.gain(tabled))
        points = {sample: widest.outcome(sample).points for sample in tabled}
        if widest.refuting(tabled) and (other := with_valid_rhs(body, points)):
            return complete(other, samples, effort, refit=False)
    finished = []
    for option in sorted(options, key=options.__getitem__, reverse=True)[: COMPLETING.finalists]:
        needed = min(COMPLETING.least_gain, len(tabled)) + option.overfit_cost / COMPLETING.overfit_a_target
        if option.gain(tabled) >= needed and (found := with_guard(option, samples)):
            finished.append(found)
            if not found.guard:
                break
    return max(finished, key=lambda found: _merit(found, found.gain(samples), samples), default=None)


def _merit(candidate: Candidate[SumBody], gain: float, samples: Sequence[Sample]) -> float:
    return round(
        log(gain + 1e-9)
        - COMPLETING.cost_price * candidate.cost
        - COMPLETING.waste_price * max(0, candidate.waste(samples) - 1),
        9,
    )


def with_guard(candidate: Candidate[SumBody], samples: Sequence[Sample]) -> Candidate[SumBody] | None:
    """The candidate with a guard against its invalid rows: on the parameters or else on the indices too."""
    outcomes = candidate.outcomes(samples)
    if all(outcome.valid for outcome in outcomes):
        return candidate
    candidate = replace(
        candidate, refuted_at=tuple(s for s, found in zip(samples, outcomes, strict=True) if not found.valid)
    )
    values = {name: np.array([sample.values[name] for sample in samples]) for name in samples[0].values}
    gains = np.array([len(outcome.targets) for outcome in outcomes])
    guard = learn_conditions(values, gains, np.array([not outcome.valid for outcome in outcomes]))
    options = [replace(candidate, guard=guard)] if guard else []
    if candidate.ranges and not any(
        option.gain(samples) >= COMPLETING.guard_share * gains.sum() for option in options
    ):
        counts = [outcome.points.shape[1] for outcome in outcomes]
        points = np.hstack([outcome.points for outcome in outcomes])
        valid, targets = (
            np.concatenate([getattr(o.verdicts, name) for o in outcomes]) for name in ("valid", "targets")
        )
        chosen = np.concatenate(
            [at[:: 1 + len(at) // GUARDS.rows] for at in map(np.flatnonzero, (valid, ~valid))]
        )
        values = {name: np.repeat(line, counts)[chosen] for name, line in values.items()}
        values |= {running_name(at): line[chosen] for at, line in enumerate(points)}
        if guard := learn_conditions(values, 1.0 * (targets[chosen] >= 0), ~valid[chosen]):
            options.append(replace(candidate, guard=guard))
    sound = [option for option in options if not option.refuting(samples)]
    return max(
        sound, key=lambda option: option.gain(samples) / (COMPLETING.guard_base + option.cost), default=None
    )
