"""The recipes from which ``tighten generate`` writes the modules in ``tighten.generated``.

A recipe names a model and a grid, and says what to call each fitted family, which it knows by its sense and
its variables. It gives the search no formula. The model's equations let a family be written in several ways,
and which one a fit prints is a matter of ties. Where programs rely on a module's rows, the recipe fixes the
way, and the fit checks and proves the family in that form.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from importlib import import_module, invalidate_caches
from pathlib import Path

from porta_like.errors import EngineError
from porta_like.files import read_text, write_text
from tighten.fitting.limits import INTERRUPTED
from tighten.reports.fit import FitReport, blueprint_of
from tighten.sweeps.sweep import Progress
from tighten.templates import Family, Var, floor, symbols, total
from tighten.workbench.fit import fit

# No clock may decide what a module says, so the limits are far above what any recipe needs.
_SECONDS = 3600


@dataclass(frozen=True)
class Recipe:
    """``names`` maps a sense and the variables in alphabetical order, as in ``"== b delta"``, to a name.

    A ``written`` family that has one of those names is the form in which the fitted one is shipped.
    """

    model: str
    grid: Mapping[str, str]
    names: Mapping[str, str]
    keep: Sequence[str] | None = None
    given: Sequence[str] = ()
    written: Sequence[Family] = ()
    assume: Sequence[str] = ()


def _no_gaps() -> Family:
    """(26) of Yan, Bragin and Luh (2021). It is written out because a fit finds only families of facets.

    In the cases tried just its first and last rows define facets, and only where p = 2 or K = p + 2.
    """
    p, K, k, i = symbols("p K k i")
    delta = Var("delta")
    between = total(delta[i], (i, k + 1, k + p - 1))
    return Family.of("no_gaps", between <= (p - 1) * (delta[k] + delta[k + p]), over=[(k, 1, K - p)])


def _end_of_operation(name: str) -> Family:
    """The first slot or the last: each whole p slots that follow an active one bring it forward by one."""
    p, K, i = symbols("p K i")
    early = total(floor((K - i) / p) * Var("delta")[i], (i, 1, K - p))
    return Family.of(name, Var("b") + early == K - p + 1 if name == "beginning" else Var("c") + early == K)


def _active_precedence() -> Family:
    """Its sums run to K, so that they are the running sums that ``contiguity`` has already."""
    p1, p2, K, t, i = symbols("p1 p2 K t i")
    first, second = total(Var("delta1")[i], (i, t, K, p1)), total(Var("delta2")[i], (i, p2 + t, K, p2))
    return Family.of("precedence", first <= second, over=[(t, 1, K)])


def _start_precedence() -> Family:
    p, q, K, t, i = symbols("p q K t i")
    first, second = total(Var("first")[i], (i, t, K - p)), total(Var("second")[i], (i, p + t, K - q))
    return Family.of("precedence", first <= second, over=[(t, 0, K - p)])


_ONE = {"p": "1..4", "K": "6..12"}
_STATUS = {"== delta": "residues", "<= delta": "contiguity"}

RECIPES: dict[str, Sequence[Recipe]] = {
    # Row (1) ties c to b, so each gets its equation from the hull's projection without the other.
    "operation": [
        Recipe(
            "operation",
            _ONE,
            {**_STATUS, "== b delta": "beginning"},
            ["delta", "b"],
            written=[_no_gaps(), _end_of_operation("beginning")],
        ),
        Recipe(
            "operation",
            _ONE,
            {**_STATUS, "== c delta": "completion"},
            ["delta", "c"],
            written=[_end_of_operation("completion")],
        ),
    ],
    "tardiness": [
        Recipe(
            "due-date",
            {"p": "1..4", "K": "7..10", "d": "-3,-1,0,2,3,5"},
            {"== T delta": "tardiness"},
            ["delta", "T"],
            ["operation"],
        ),
    ],
    "two_operations": [
        Recipe(
            "two-operations",
            {"p1": "1..3", "p2": "1..3", "K": "8..13"},
            {"== delta1": "room_after", "== delta2": "room_before", "<= delta1 delta2": "precedence"},
            given=["operation"],
            written=[_active_precedence()],
        ),
    ],
    "start_precedence": [
        Recipe(
            "start-precedence",
            {"K": "1,8..12", "p": "0..3", "q": "0..3"},
            {"== first": "room_after", "== second": "room_before", "<= first second": "precedence"},
            written=[_start_precedence()],
            assume=["K >= p", "K >= q"],
        ),
    ],
    "steps": [
        Recipe(
            "steps",
            {"K": "3..9"},
            {
                "<= finished": "stays_finished",
                "<= started": "stays_started",
                "<= finished started": "precedence",
            },
        ),
    ],
}


def generate(*, check: bool = False, progress: Progress | None = None) -> list[Path]:
    """Fit the built-in modules of ``tighten.generated`` afresh, and rewrite those that differ.

    Parameters
    ----------
    check
        Only compare, and write nothing.
    progress
        Called with a stage's name, the steps done and the steps in all.

    Returns
    -------
    list of Path
        The modules that differed.

    Raises
    ------
    EngineError
        If a fit is incomplete, or finds other families than its recipe names.
    """
    folder = Path(import_module("tighten.generated").__path__[0])
    stale = []
    for name, recipes in RECIPES.items():
        path = folder / f"{name}.py"
        source = blueprint_of([_cook(recipe, progress) for recipe in recipes]).source("installed")
        if not path.exists() or read_text(path) != source:
            stale.append(path)
            if not check:
                write_text(path, source)
                invalidate_caches()
    return stale


def _cook(recipe: Recipe, progress: Progress | None) -> FitReport:
    report = fit(
        recipe.model,
        recipe.grid,
        families=list(recipe.given),
        written=list(recipe.written),
        keep=recipe.keep,
        assume=list(recipe.assume),
        time_limit=_SECONDS,
        total_time_limit=10 * _SECONDS,
        search_time_limit=_SECONDS,
        proof_time_limit=_SECONDS,
        cache=False,
        progress=progress,
    )
    if report.stopped_by == INTERRUPTED:
        raise KeyboardInterrupt
    fitted = [record for record in report.families if record.origin == "fitted"]
    written = [record for record in report.families if record.origin == "written"]
    keys = [" ".join([record.family.sense, *sorted(record.family.variables)]) for record in fitted]
    if sorted(keys) != sorted(recipe.names) or len(written) < len(recipe.written) or not report.complete:
        raise EngineError(f"the fit of {recipe.model} is not what its recipe names:\n{report}")
    found = dict(zip(keys, fitted, strict=True))
    named = {
        name: replace(found[key], family=replace(found[key].family, name=name))
        for key, name in recipe.names.items()
    }
    return replace(report, families=tuple((named | {one.family.name: one for one in written}).values()))
