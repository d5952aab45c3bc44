"""``strengthen``: a model as it stands, with the hulls of its weak blocks."""

import time
import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from importlib import import_module
from os import fspath
from pathlib import Path
from typing import Any

import psutil

from porta_like.errors import EngineError, InputError, LimitError
from porta_like.files import plain_suffix
from porta_like.isolation import Limits
from porta_like.progress import report, watching
from tighten.milp.draft import Draft
from tighten.milp.formulation import Formulation
from tighten.milp.loading import is_model_file, load_model
from tighten.milp.reading import read_solver_file
from tighten.strengthening.findings import Findings, Stage
from tighten.strengthening.output import SUFFIXES
from tighten.strengthening.report import StrengthenReport

# The default leaves room for growth between two looks, and enough for a search beside a large caller.
_MEMORY = 1_800_000_000
_LEAST_MEMORY = 1_000_000_000
_LONGEST_SECONDS = 1e6


def strengthen(
    model: Any,
    arguments: Mapping[str, Any] | None = None,
    /,
    *,
    all: bool = False,
    time_limit: float = 30,
    memory_limit: int | None = None,
    progress: Callable[[str], object] | None = None,
    **named_arguments: Any,
) -> StrengthenReport:
    """Find the blocks of a model whose hulls it lacks, and the rows that make it solve faster.

    The model is not changed. The rows keep all its solutions, so they stay right for another objective. The
    search runs in a child process. At a limit or on Ctrl-C, the report has what is proved so far.

    Parameters
    ----------
    model
        A Pyomo model, a function that returns one, ``file.py[:function]``, or an ``.lp`` or ``.mps`` file.
    arguments, named_arguments
        What the function takes. One that shares its name with an option goes in ``arguments``.
    all
        Add whatever raises the LP bound, and not only what helps the solver.
    time_limit
        Seconds, counted from this call. Building or reading the model is never cut short.
    memory_limit
        Bytes, for this process and the search together. The default is 2 GB.
    progress
        Called about ten times a second with a line that says what is being done.

    Returns
    -------
    StrengthenReport
        Where the gap is, and the rows, which may be none. Its ``add_to`` and ``write`` apply them.

    Raises
    ------
    InputError
        If the model is non-linear, infeasible or unbounded, or an argument is wrong.
    EngineError
        If HiGHS fails on its LP relaxation.
    """
    if not isinstance(arguments, Mapping | None):
        raise InputError("give the model's arguments by name, as keywords or as a dictionary")
    started = time.monotonic()
    limits = Limits(time_limit, memory_limit)
    limits.deadline = min(limits.deadline, started + _LONGEST_SECONDS)
    with watching(progress):
        report("reading the model")
        name, formulation, stated, hidden = _load(model, {**(arguments or {}), **named_arguments})
        findings, stages = Findings(), list[Stage]()
        integers = any(variable.integer for variable in formulation.variables)
        if integers and formulation.objective and formulation.objective.terms:
            try:
                findings = _searched(formulation, hidden, all, limits, stages)
            except InputError as error:
                raise type(error)(f"{name}: {error}") from None
    if all and stages:
        findings = replace(findings, helps=True)
    for refusal in findings.refusals:
        warnings.warn(f"{refusal}; its rows are left out", stacklevel=2)
    return StrengthenReport(name, formulation, stated, findings, stages, time.monotonic() - started)


def _searched(
    model: Formulation, hidden: list[int], everything: bool, limits: Limits, stages: list[Stage]
) -> Findings:
    """The last findings of the search. Its stages are appended as they come."""
    findings = Findings()

    def hear(news: Findings | Stage) -> None:
        nonlocal findings
        if isinstance(news, Stage):
            stages.append(news)
        else:
            findings = news

    used = psutil.Process().memory_info().rss
    limits.memory = max(1, limits.memory - used) if limits.memory else max(_LEAST_MEMORY, _MEMORY - used)
    deadline = time.time() + limits.deadline - time.monotonic()
    try:
        limits.run(_search, model, hidden, everything, deadline, hear=hear)
    except LimitError as error:
        return replace(findings, stopped="time" if error.cause == "time" else "memory")
    except KeyboardInterrupt:
        return replace(findings, stopped="interrupt")
    except EngineError:
        if not stages:
            raise
        return replace(findings, stopped="crash")
    return findings


def _search(*arguments: Any) -> None:
    """Only the child process loads the search, with its compiled code."""
    import_module("tighten.strengthening.search").search(*arguments)


def _load(model: Any, arguments: dict[str, Any]) -> tuple[str, Formulation, Draft | None, list[int]]:
    """Its name, its rows, the file that states it if any, and the columns that no added row can name."""
    if is_model_file(model):
        if plain_suffix(model) not in SUFFIXES:
            raise InputError(f"{model}: a model file must be .lp or .mps, which may be compressed")
        if arguments:
            raise InputError(f"{model} takes no arguments, but {next(iter(arguments))} is given")
        formulation, stated = read_solver_file(Path(model))
        if stated.unread_objective:
            raise InputError(
                f"{model}: the objective is {stated.unread_objective}, and must be one linear sum"
            )
        return fspath(model), formulation, stated, []

    from pyomo.core import Objective

    from tighten.milp.extraction import formulation_and_variables

    source = load_model(model, arguments)
    built = source.called(arguments)
    try:
        formulation, variables = formulation_and_variables(built)
    except InputError as error:
        raise InputError(f"{source.name}: {error}") from None
    objectives = [objective.name for objective in built.component_data_objects(Objective, active=True)]
    if len(objectives) > 1:
        raise InputError(f"{source.name}: {' and '.join(objectives[:2])} are both active; keep one objective")
    if objectives and not formulation.objective:
        raise InputError(
            f"{source.name}: the objective {objectives[0]} is non-linear, or has outside variables"
        )
    # A Boolean that has no binary yet cannot stand in a linear row.
    hidden = [j for j, variable in enumerate(variables) if variable is None or variable.is_logical_type()]
    return source.name, formulation, None, hidden
