"""``export``: write a formulation of a shop for any solver."""

import math
import os

from porta_like.errors import InputError
from porta_like.files import replacing
from tighten.display.reports import check_output
from tighten.jobshop.api.solve import open_search
from tighten.jobshop.formulations.protocol import Formulation
from tighten.jobshop.formulations.running import check_buildable, objective_of
from tighten.jobshop.formulations.table import formulation_named
from tighten.jobshop.io.reading import ShopSource
from tighten.jobshop.run.dispatching import offer_dispatched

MODEL_FILES = (".lp", ".mps")


def export(
    shop: ShopSource, path: str | os.PathLike[str], *, formulation: str = "hull", objective: str | None = None
) -> None:
    """Write a formulation of a shop for any MILP solver. Its optimum is the shop's, in the same units.

    Parameters
    ----------
    shop
        A ``Shop``, or the path of a file that ``read_shop`` reads.
    path
        The file to write. Its suffix, ``.lp`` or ``.mps``, picks the format.
    formulation
        The formulation's name.
    objective
        "makespan" or "tardiness". The default is tardiness if any job has a due date.

    Raises
    ------
    InputError
        If the path cannot be written, or the formulation cannot express the shop, is approximate, or is more
        than one model.
    LimitError
        If the model would be too large.
    """
    suffix = check_output(path, MODEL_FILES)
    named = formulation_named(formulation)
    if not isinstance(named, Formulation):
        raise InputError(f"{formulation} solves several models in turn, and has no single one to write")
    search = open_search(shop, objective, math.inf)
    offer_dispatched(search)
    check_buildable(search, named, formulation)
    model = named.build(search.shop, search.objective, search.schedule)
    if model.bound_cap != math.inf or not getattr(named, "exact", True):
        raise InputError(f"the model of {formulation} is approximate, so its optimum need not be the shop's")
    from pyomo.opt import ProblemFormat

    if (reduction := search.reduction).core is not reduction.given:
        cost = objective_of(model.pyomo)
        cost.expr = float(reduction.unit) * cost.expr + float(reduction.offset)
    options = {"symbolic_solver_labels": True}
    if suffix == ".mps":  # Minimising is the default, and not every reader knows that section.
        options["skip_objective_sense"] = True
    with replacing(path) as scratch:
        model.pyomo.write(
            str(scratch), ProblemFormat.mps if suffix == ".mps" else ProblemFormat.cpxlp, io_options=options
        )
