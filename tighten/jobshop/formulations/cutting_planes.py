"""The cutting-plane loop on the disjunctive model (Fernandes et al. 2012, section 3.3)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from tighten.jobshop.data.network import Network
from tighten.jobshop.formulations.cuts import KINDS, Cut, Task
from tighten.jobshop.formulations.running import run_model
from tighten.jobshop.run.search import Search

_TOLERANCE = 1e-5
"""A cut must be violated by more than this, or the LP solver's own tolerance could keep the loop going."""


@dataclass(frozen=True)
class CutStage:
    """The LP once a kind of cut has joined the earlier ones.

    Attributes
    ----------
    kind
        The kind that joined.
    cuts
        The rows added in this stage, of all kinds so far.
    bound
        The LP bound after them.
    gain
        What this stage added to the bound.
    complete
        False if time ran out while some cuts were still violated.
    """

    kind: str
    cuts: int
    bound: float
    gain: float
    complete: bool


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
