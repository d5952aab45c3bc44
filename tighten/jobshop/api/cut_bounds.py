"""``cutting_planes``: what each kind of cut adds to the LP bound of the disjunctive model."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from porta_like.errors import InputError, LimitError
from tighten.display import unknown
from tighten.jobshop.api.solve import open_search
from tighten.jobshop.data.objectives import Objective
from tighten.jobshop.data.validation import sequence
from tighten.jobshop.formulations.big_m import DISJUNCTIVE
from tighten.jobshop.formulations.cuts import KINDS
from tighten.jobshop.formulations.cutting_planes import CutStage, add_cuts
from tighten.jobshop.formulations.running import check_buildable
from tighten.jobshop.io.reading import ShopSource
from tighten.jobshop.run.dispatching import offer_dispatched
from tighten.jobshop.run.search import Search
from tighten.jobshop.run.workers import in_parallel


def cutting_planes(
    shop: ShopSource, kinds: Sequence[str] = tuple(KINDS), *, time_limit: float = 60.0
) -> list[CutStage]:
    """Add one kind of cut after another to the LP of the makespan, each until no cut is violated.

    This is the loop of Fernandes et al. (2012), section 3.3, on the formulation "disjunctive".

    Parameters
    ----------
    shop
        A ``Shop``, or the path of a file that ``read_shop`` reads.
    kinds
        In the order of adding, from "basic", "reverse-basic", "two-job", "triangle" and "half".
    time_limit
        In seconds, for all stages together.

    Returns
    -------
    list of CutStage
        First the plain LP, of kind "none", and then each kind that was reached in time.

    Raises
    ------
    InputError
        If a kind is unknown, or the shop has a resource or a choice of machines or units.
    LimitError
        If the model is too large, or the plain LP is not solved in time.
    """
    kinds = sequence(kinds, "the kinds of cut")
    for kind in kinds:
        if kind not in KINDS:
            raise InputError(unknown("kind of cut", kind, KINDS))
    search = open_search(shop, Objective.MAKESPAN, time_limit)
    offer_dispatched(search)
    check_buildable(search, DISJUNCTIVE, "disjunctive")
    in_parallel(search, partial(_bound_by_cuts, kinds=kinds), patient=True)
    if "cut_stages" not in search.details:
        raise LimitError(f"the first LP was not solved in {time_limit:g} s", cause="time")
    stages, given = (CutStage(**stage) for stage in search.details["cut_stages"]), search.reduction.value
    return [replace(stage, bound=given(stage.bound), gain=given(stage.gain)) for stage in stages]


def _bound_by_cuts(search: Search, kinds: Sequence[str]) -> None:
    add_cuts(
        search, DISJUNCTIVE.build(search.shop, Objective.MAKESPAN, search.schedule), kinds, search.remaining
    )
