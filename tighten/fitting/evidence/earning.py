"""What an open family must show before it goes into a module.

A proof speaks for all parameters. A family without one rests on its cases alone, and one that was fitted to a
few of them may hold their data as its constants. So it must give facets of several different cases, and pass
enough fresh cases inside its own guard: cases that it met only once it had its final form.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import islice, product
from typing import Any, NamedTuple

import sympy

from porta_like.errors import InputError
from tighten.codegen.named_family import NamedFamily
from tighten.display import counted
from tighten.fitting.evidence.probes import Probes
from tighten.fitting.evidence.trial import Trial
from tighten.fitting.settings import EARNING
from tighten.hulls.case import Case
from tighten.milp.parameters import Parameters, case_text
from tighten.templates.language import Family


class History(NamedTuple):
    """The cases in which a fitted family gives a target, and those that had a part in shaping it."""

    giving: Sequence[Case]
    shaping: Sequence[Case]


def withhold_unearned(trial: Trial, probes: Probes, histories: Mapping[str, History], hulls: int) -> None:
    """Try the open families on more cases where they need them, and fail each whose evidence falls short.

    ``hulls`` counts the cases that have any target.
    """
    # A model with one whole parameter has only a few cases that can be computed at all.
    listed = sum(bool(case.listing) for case in trial.study.cases.values())
    several = EARNING.cases_with_facets if hulls >= EARNING.fresh_cases else 2
    facets_needed = min(several, (hulls + 1) // 2)
    fresh_needed = min(EARNING.fresh_cases, 1 + listed // EARNING.cases_for_a_fresh_one)
    for family in trial.open_families():
        if family.name not in histories:
            continue
        giving, shaping = map(_distinct, histories[family.name])
        if len(giving) < facets_needed:
            reason = f"it is not proved, and gives facets of only {counted(len(giving), 'case')}"
        else:
            reason = _lack_of_fresh_cases(trial, probes, family, shaping, fresh_needed)
        if reason:
            trial.failures.setdefault(family.name, reason)


def _lack_of_fresh_cases(trial: Trial, probes: Probes, family: Family, seen: set[str], needed: int) -> str:
    named, study = trial.named[family.name], trial.study

    def fresh() -> int:
        checked = trial.checked(family.name)
        return sum(case_text(study.cases[place].parameters) not in seen for place in checked)

    for number in range(1, 1 + EARNING.draws):
        if fresh() >= EARNING.draws * needed or family.name in trial.failures:
            return ""
        box = _box(family, probes)
        if box is None:
            drawn = probes.round(number, [], study.sizing(probes.integers))
        else:
            known = [record.parameters for record in study.records]
            drawn = [case for case in box if case not in known]
        inside = [case for case in drawn if _has_rows(named, case)]
        if box is not None and not inside:
            # Every case in its guard has been tried, and there is nothing left to generalise to.
            return ""
        trial.extend(inside[:: 1 + len(inside) // (EARNING.draws * EARNING.fresh_cases)])
    if fresh() >= needed:
        return ""
    passed = counted(fresh(), "fresh case")
    return f"it is not proved, and passed only {passed} in its guard, of the {needed} that it needs"


def _distinct(cases: Iterable[Case]) -> set[str]:
    return {case_text(case.parameters) for case in cases}


def _has_rows(family: NamedFamily, case: Parameters) -> bool:
    with suppress(InputError):
        return family.count(case) > 0
    return False


def _box(family: Family, probes: Probes) -> list[Parameters] | None:
    """Every case between the guard's least and greatest values, or None if they are too many to list."""
    if probes.vectors.names or probes.free != probes.integers:
        return None
    ranges = []
    for name in probes.free:
        lowest, highest = [*_ends(family, name, sympy.Ge)], [*_ends(family, name, sympy.Le)]
        if not (lowest and highest):
            return None
        ranges.append(range(max(lowest), min(highest) + 1))
    settings = list(islice(product(*ranges), EARNING.max_box + 1))
    if len(settings) > EARNING.max_box:
        return None
    cases = (probes.completed(dict(zip(probes.free, values, strict=True))) for values in settings)
    return [case for case in cases if case is not None]


def _ends(family: Family, name: str, relation: Any) -> Iterator[int]:
    for part in sympy.And.make_args(family.guard):
        is_end = part.func in (relation, sympy.Eq) and part.lhs.is_Symbol and part.rhs.is_Integer
        if is_end and part.lhs.name == name:
            yield int(part.rhs)
