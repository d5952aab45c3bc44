"""The recipes from which ``tighten generate`` writes the modules in ``tighten.generated``.

A recipe names a model and a grid, and says what to call each fitted family, which it knows by its sense and
its variables. It gives the fitter no formula.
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
from tighten.templates import Family, Var, symbols, total
from tighten.workbench.fit import fit

# No clock may decide what a module says, so the limits are far above what any recipe needs.
_SECONDS = 3600


@dataclass(frozen=True)
class Recipe:
    """``names`` maps a sense and the variables in alphabetical order, as in ``"== b delta"``, to a name."""

    model: str
    grid: Mapping[str, str]
    names: Mapping[str, str]
    keep: Sequence[str] | None = None
    given: Sequence[str] = ()
    written: Sequence[Family] = ()


def _no_gaps() -> Family:
    """(26) of Yan, Bragin and Luh (2021). It is written out because a fit finds only families of facets.

    In the cases tried just its first and last rows define facets, and only where p = 2 or K = p + 2.
    """
    p, K, k, i = symbols("p K k i")
    delta = Var("delta")
    between = total(delta[i], (i, k + 1, k + p - 1))
    return Family.of("no_gaps", between <= (p - 1) * (delta[k] + delta[k + p]), over=[(k, 1, K - p)])


_ONE = {"p": "1..4", "K": "6..12"}
_STATUS = {"== delta": "residues", "<= delta": "contiguity"}

RECIPES: dict[str, Sequence[Recipe]] = {
    # Row (1) ties c to b, so each gets its equation from the hull's projection without the other.
    "operation": [
        Recipe(
            "operation", _ONE, {**_STATUS, "== b delta": "beginning"}, ["delta", "b"], written=[_no_gaps()]
        ),
        Recipe("operation", _ONE, {**_STATUS, "== c delta": "completion"}, ["delta", "c"]),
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
        ),
    ],
    "start_precedence": [
        Recipe(
            "start-precedence",
            {"K": "8..12", "p": "0..3", "q": "0..3"},
            {"== first": "room_after", "== second": "room_before", "<= first second": "precedence"},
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
    named = [
        replace(found[key], family=replace(found[key].family, name=name))
        for key, name in recipe.names.items()
    ]
    return replace(report, families=(*named, *written))
