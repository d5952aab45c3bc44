"""The cutting-plane loop on the disjunctive model (Fernandes et al. 2012, section 3.3)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from porta_like.errors import InputError, LimitError
from tighten.display import unknown
from tighten.jobshop.bounds.cuts import KINDS, Cut, Task
from tighten.jobshop.dispatching import offer_dispatched
from tighten.jobshop.formats.reading import ShopSource
from tighten.jobshop.formulations.orders import DISJUNCTIVE
from tighten.jobshop.milp.running import check_buildable, run_model
from tighten.jobshop.network import Network
from tighten.jobshop.search import Search
from tighten.jobshop.solving import open_search
from tighten.jobshop.validation import sequence
from tighten.jobshop.workers import in_parallel

_TOLERANCE = 1e-5


@dataclass(frozen=True)
class CutStage:
    """The LP bound once a kind of cut has joined the earlier ones, and what that added.

    ``cuts`` counts the rows added in this stage, of all kinds so far. ``complete`` is false if time ran out
    while some were still violated.
    """

    kind: str
    cuts: int
    bound: float
    gain: float
    complete: bool


def cutting_planes(
    shop: ShopSource, kinds: Sequence[str] = tuple(KINDS), *, time_limit: float = 60.0
) -> list[CutStage]:
    """Add one kind of cut after another to the LP of the makespan, each until no cut is violated.

    The kinds are "basic", "reverse-basic", "two-job", "triangle" and "half". The first stage returned, of
    kind "none", is the plain LP.
    """
    kinds = sequence(kinds, "the kinds of cut")
    for kind in kinds:
        if kind not in KINDS:
            raise InputError(unknown("kind of cut", kind, KINDS))
    search = open_search(shop, "makespan", time_limit)
    offer_dispatched(search)
    check_buildable(search, DISJUNCTIVE, "disjunctive")
    in_parallel(search, partial(_bound_by_cuts, kinds=kinds), patient=True)
    if "cut_stages" not in search.details:
        raise LimitError(f"the first LP was not solved in {time_limit:g} s", cause="time")
    stages, given = (CutStage(**stage) for stage in search.details["cut_stages"]), search.reduction.value
    return [replace(stage, bound=given(stage.bound), gain=given(stage.gain)) for stage in stages]


def _bound_by_cuts(search: Search, kinds: Sequence[str]) -> None:
    add_cuts(search, DISJUNCTIVE.build(search.shop, "makespan", search.schedule), kinds, search.remaining)


def add_cuts(search: Search, model: Any, kinds: Sequence[str], seconds: float) -> None:
    """Leave the cuts in the model, and note the stages in the search."""
    import pyomo.environ as pyo

    stop = search.elapsed + seconds
    machines = _tasks_by_machine(model.network)
    columns = {(v.parent_component().name, v.index()): v for v in model.pyomo.component_data_objects(pyo.Var)}
    rows = model.pyomo.cuts = pyo.ConstraintList()
    stages: list[CutStage] = []
    outcome = run_model(search, model, relax=True, seconds=seconds)
    for count, kind in enumerate(("none", *kinds)):
        if not outcome.complete:
            return
        bound, known = outcome.bound, len(rows)
        while outcome.complete and bound < float("inf"):
            point = {column: variable.value for column, variable in columns.items()}
            found = (cut for name in kinds[:count] for tasks in machines for cut in KINDS[name](tasks, point))
            if not (violated := [cut for cut in found if cut.violation(point) > _TOLERANCE]):
                break
            for cut in violated:
                rows.add(_row(cut, columns))
            outcome = run_model(search, model, relax=True, seconds=max(0.0, stop - search.elapsed))
            bound = max(bound, outcome.bound)
        gain = bound - stages[-1].bound if stages and bound > stages[-1].bound else 0.0
        stages.append(CutStage(kind, len(rows) - known, bound, gain, outcome.complete))
        search.note(cut_stages=[vars(stage) for stage in stages])


def _tasks_by_machine(network: Network) -> list[list[Task]]:
    return [
        [Task(v, network.heads[v], network.shortest[v], network.tails[v]) for v in users]
        for users in network.users
    ]


def _row(cut: Cut, columns: Any) -> Any:
    scale = max(map(abs, cut.terms.values()))
    return sum(factor / scale * columns[column] for column, factor in cut.terms.items()) >= cut.least / scale
