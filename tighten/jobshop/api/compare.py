"""``compare``: solve one shop with several formulations, under the same conditions."""

import math
import random
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from porta_like.errors import EngineError, InputError, LimitError
from tighten.display import unknown
from tighten.jobshop.api.comparison import Comparison
from tighten.jobshop.api.random_shops import with_new_due_dates, with_new_weights
from tighten.jobshop.api.solve import DEFAULT, open_search, run_named
from tighten.jobshop.api.trial import Trial
from tighten.jobshop.data.objectives import Objective
from tighten.jobshop.data.schedule import Schedule
from tighten.jobshop.data.shop import Shop
from tighten.jobshop.data.validation import whole
from tighten.jobshop.formulations.protocol import Formulation, Model, Procedure
from tighten.jobshop.formulations.running import check_buildable, run_formulation, warm_up
from tighten.jobshop.formulations.table import FORMULATIONS, formulation_named
from tighten.jobshop.io.reading import ShopSource
from tighten.jobshop.run.dispatching import offer_dispatched
from tighten.jobshop.run.search import Search

LADDER = ("yan-a", "yan-b", "yan-c", "yan-d", "yan-e", "yan-f", "yan-g", "hull")
REDRAWS = {"weights": with_new_weights, "due": with_new_due_dates}


def compare(
    shop: ShopSource,
    formulations: Sequence[str] | None = None,
    *,
    objective: str | None = None,
    time_limit: float = 60.0,
    gap: float = 0.0,
    solver: str = "highs",
    repeats: int = 0,
    redraw: str = "weights",
    seed: int = 0,
    progress: Callable[[Trial], None] | None = None,
) -> Comparison:
    """Solve one shop with several formulations, under the same conditions.

    Each formulation's LP relaxation is solved, and then its MILP with no starting schedule.

    Parameters
    ----------
    shop
        A ``Shop``, or the path of a file that ``read_shop`` reads.
    formulations
        Their names, among which "default" is the default solve. If none is given, Yan's ladder and "hull".
    objective
        "makespan" or "tardiness". The default is tardiness if any job has a due date.
    time_limit
        The seconds that each LP and each MILP gets.
    gap
        Stop once ``(objective - bound) / objective`` is at most this.
    solver
        Any installed MILP solver that Pyomo knows.
    repeats
        Do it all again on so many redrawn copies of the shop.
    redraw
        What is redrawn: "weights" or "due".
    seed
        The seed of the redraws.
    progress
        Called with each trial as it ends.

    Returns
    -------
    Comparison
        A trial for each formulation and draw, also for one that was refused or failed. After Ctrl-C, those
        made so far.

    Raises
    ------
    InputError
        If the shop or an argument is wrong.

    Examples
    --------
    >>> from tighten.jobshop import Job, Shop
    >>> shop = Shop({"Saw": 1}, [Job("A", [{"Saw": 3}], due=5), Job("B", [{"Saw": 2}], due=1)])
    >>> [trial.objective for trial in compare(shop, ["yan-a", "hull"])]
    [1.0, 1.0]
    """
    names = [formulations] if isinstance(formulations, str) else list(formulations or LADDER)
    for name in names:
        if name != DEFAULT and name not in FORMULATIONS:
            raise InputError(unknown("formulation", name, [*FORMULATIONS, DEFAULT]))
    if redraw not in REDRAWS:
        raise InputError(unknown("thing to redraw", redraw, REDRAWS))
    repeats, generator = whole(repeats, "the number of repeats", 0), random.Random(whole(seed, "the seed", 0))
    given = open_search(shop, objective, time_limit, gap, solver)
    if repeats and given.objective is Objective.MAKESPAN:
        raise InputError("weights and due dates do not change the makespan, so there is nothing to redraw")
    shop, trials = given.reduction.given, []
    try:
        for draw in range(repeats + 1):
            drawn = REDRAWS[redraw](shop, generator) if draw else shop
            for trial in _trials(_Conditions(drawn, given.objective, time_limit, gap, solver), names, draw):
                trials.append(trial)
                if progress:
                    progress(trial)
    except KeyboardInterrupt:
        return Comparison(trials, given.objective.value, interrupted=True)
    return Comparison(trials, given.objective.value)


@dataclass(frozen=True)
class _Conditions:
    shop: Shop
    objective: Objective
    time_limit: float
    gap: float
    solver: str

    def search(self) -> Search:
        """A search whose clock starts now, with a child process ready for it."""
        warm_up(Search(self.shop, self.objective, 60))
        return Search(self.shop, self.objective, self.time_limit, gap=self.gap, solver=self.solver)


@dataclass(frozen=True)
class _Sized:
    """A formulation that takes its horizon from a schedule which the solver is not told of."""

    formulation: Formulation
    incumbent: Schedule | None

    def objection(self, shop: Shop, objective: Objective) -> str | None:
        return self.formulation.objection(shop, objective)

    def nonzeros(self, shop: Shop, objective: Objective, incumbent: Schedule | None) -> int:
        return self.formulation.nonzeros(shop, objective, self.incumbent)

    def build(self, shop: Shop, objective: Objective, incumbent: Schedule | None) -> Model:
        return self.formulation.build(shop, objective, self.incumbent)


def _trials(conditions: _Conditions, names: Sequence[str], draw: int) -> Iterator[Trial]:
    first = Search(conditions.shop, conditions.objective, math.inf)
    offer_dispatched(first)
    for name in names:
        try:
            yield _trial(conditions, name, draw, first.schedule)
        except (InputError, LimitError) as error:
            yield Trial(name, draw, "refused", note=str(error).removeprefix(f"the formulation {name} "))
        except EngineError as error:
            yield Trial(name, draw, "failed", note=str(error))


def _trial(conditions: _Conditions, name: str, draw: int, incumbent: Schedule | None) -> Trial:
    named = None if name == DEFAULT else formulation_named(name)
    lp_bound, measured = None, {}
    if isinstance(named, Formulation):
        search = conditions.search()
        check_buildable(search, _Sized(named, incumbent), name)
        search.bound = 0.0
        relaxed = run_formulation(search, _Sized(named, incumbent), relax=True).bound
        # An approximate model's LP bound is not the shop's, and then the search has not taken it over.
        holds_for_shop = (
            math.isfinite(relaxed) and relaxed <= search.bound + search.margin + 2 * search.precision.noise
        )
        lp_bound, measured = search.reduction.value(relaxed) if holds_for_shop else None, search.details
    search = conditions.search()
    if isinstance(named, Formulation) and not isinstance(named, Procedure):
        search.bound = 0.0  # The bound in the table is to be the formulation's own.
        run_formulation(search, _Sized(named, incumbent))
    else:
        if incumbent is not None:
            search.offer(incumbent, by="dispatching")
        with search.despite_failure():
            run_named(search, name)
    result = search.result()
    measured = {**result.details, **measured} if measured or name != DEFAULT else {}
    return Trial(
        name,
        draw,
        "failed" if "failure" in result.details and not search.settled else result.status,
        lp_bound=lp_bound,
        objective=result.objective,
        bound=result.bound,
        gap=result.gap,
        seconds=result.seconds,
        note=result.details.get("failure"),
        **{key: measured.get(key) for key in ("variables", "rows", "nonzeros", "build_seconds", "nodes")},
    )
