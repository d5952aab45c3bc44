"""``measure``: whether a module makes a large model faster to solve, or which of two models is faster."""

import keyword
import math
import numbers
from collections.abc import Callable, Mapping, Sequence
from importlib import import_module
from os import PathLike, fspath
from pathlib import Path
from typing import Any

from porta_like.errors import InputError
from tighten.codegen.entry_points import parameter_names
from tighten.display import unknown
from tighten.lookup import generated_names
from tighten.measuring.calls import Wording, call_text
from tighten.measuring.comparison import compare
from tighten.measuring.linear import linear_of, pyomo_of, sign_of
from tighten.measuring.result import Measurement
from tighten.measuring.solves import Conditions, Solves
from tighten.measuring.subject import Subject
from tighten.measuring.trials import Trials
from tighten.measuring.variants import KINDS, Way
from tighten.milp.arrays import problem_of
from tighten.milp.formulation import Formulation
from tighten.milp.loading import ModelSource, is_model_file, load_model, run_file
from tighten.milp.reading import read_formulation
from tighten.reports.fit import read_report
from tighten.solvers.others import available_solver, highs_interface
from tighten.solvers.problem import Problem
from tighten.solvers.timing import CLOCKS
from tighten.sweeps.sweep import Progress

_SOLVES_A_SEED = 4
"""By default one solve may take so much of the time limit that this many variants get all their seeds."""


def measure(
    module: Any,
    model: Any = None,
    parameters: Mapping[str, Any] | None = None,
    /,
    *,
    against: Any = None,
    blocks: Any = None,
    families: str | Sequence[str] | None = None,
    variants: str | Sequence[str] | None = None,
    solver: str = "highs",
    gap: float = 0.01,
    seeds: int = 3,
    time_limit: float = 600,
    solve_time_limit: float | None = None,
    clock: str = "wall",
    progress: Progress | None = None,
) -> Measurement:
    """Solve a model loose and with a module added in several ways, and recommend one of them.

    ``measure(model, against=other)`` compares two models instead. Their parameters then come second.

    Parameters
    ----------
    module
        A generated module, a fit report, a file of either, or the name of a built-in module.
    model
        A linear Pyomo model with an objective, a function that builds one, ``file.py[:function]``, or an
        .lp or .mps file. A model is changed while it is measured, and then left as it was.
    parameters
        The function's arguments. Without ``blocks``, the module goes on the whole model, and ``add_to``
        gets those that it takes.
    against
        Another model of the same problem, in any of those forms. Each gets the parameters that it takes.
    blocks
        Pairs of a block and the keywords of ``add_to`` for it, a mapping of them, or a function from the
        model to either. The function may be ``file.py:function``, and also gets the parameters that it names.
    families
        The families to try, in the order of the ladder. All by default.
    variants
        What to solve beside the loose model: any of "ladder", "all", "sparse", "replace", "strongest" and
        "violated". All by default.
    solver, gap, seeds
        Any solver that Pyomo knows, the relative gap at which it stops, and how often each variant is solved.
    time_limit, solve_time_limit
        Seconds for everything, and for one solve.
    clock
        "wall", or "cpu" on a busy machine. The limits and the ratios go by it, and both are recorded.
    progress
        Called with what is being done, the seconds used and the time limit.

    Returns
    -------
    Measurement
        It prints as a table and a verdict. ``faults`` lists what a tightened model cut off, and ``call`` is
        the recommended code. After Ctrl-C it holds what was measured.

    Raises
    ------
    InputError
        If the model is not linear or is infeasible, or if the module does not fit a block.

    Examples
    --------
    >>> import pyomo.environ as pyo
    >>> from tighten.builtin.operations import operation
    >>> model = operation(p=3, K=12)
    >>> model.end = pyo.Objective(expr=model.c)
    >>> found = measure("operation", model, {"p": 3, "K": 12}, variants="all", seeds=1)
    >>> round(found["all"].lp_bound), found.faults
    (3, [])
    """
    conditions = _conditions(solver, gap, seeds, time_limit, solve_time_limit, clock)
    interface = highs_interface() if solver == "highs" else available_solver(solver)
    progress = progress or (lambda *_: None)
    if against is not None:
        if parameters is not None or not isinstance(model, Mapping | None):
            raise InputError("a comparison takes one model, its parameters, and the other model as `against`")
        if any(option is not None for option in (blocks, families, variants)):
            raise InputError("blocks, families and variants belong to a module, and a comparison has none")
        names, problems, sign = _two_models([module, against], model or {})
        solves = Solves(conditions, sign, progress)
        solves.run(lambda: compare(solves, names, problems))
        return _measurement(solves, lambda way: "")
    if model is None:
        raise InputError("give a module and a model, or one model and --against another")
    kinds = _chosen("variant", variants, KINDS)
    loaded, name, imports = _module(module)
    chosen = _chosen("family", families, loaded.FAMILIES)
    if not chosen:
        raise InputError("the module has no families")
    subject, wording = _subject(loaded, model, dict(parameters or {}), blocks, Wording(imports, name, None))
    solves = Solves(conditions, sign_of(subject.model), progress)
    solves.run(Trials(solves, subject, chosen, kinds).run)
    return _measurement(solves, lambda way: call_text(wording, subject.options(way), way.rounds, interface))


def _measurement(solves: Solves, code: Callable[[Way], str]) -> Measurement:
    ending = solves.interrupted, solves.out_of_time, solves.remarks
    return Measurement(solves.variants, solves.faults, solves.conditions, solves.sign, code, *ending)


def _two_models(models: Sequence[Any], parameters: Mapping[str, Any]) -> tuple[list[str], list[Problem], int]:
    """Their names, their problems, and the factor that makes both objectives ones to minimise."""
    sources = [None if is_model_file(model) else load_model(model, parameters) for model in models]
    arguments = [
        {name: value for name, value in parameters.items() if source and source.takes(name)}
        for source in sources
    ]
    for name in parameters:
        if not any(name in own for own in arguments):
            raise InputError(f"neither model has a parameter {name}")
    names, problems, signs = [], [], set()
    for model, source, own in zip(models, sources, arguments, strict=True):
        problem, sign = _python_problem(source, own) if source else _file_problem(model)
        names.append(source.name if source else fspath(model))
        problems.append(problem)
        signs.add(sign)
    if len(signs) > 1:
        raise InputError("one model minimises and the other maximises, so their bounds cannot be compared")
    if names[0] == names[1] or "the model" in names:
        names = ["first", "second"]
    return names, problems, signs.pop()


def _python_problem(source: ModelSource, arguments: Mapping[str, Any]) -> tuple[Problem, int]:
    model = source.called(arguments)
    try:
        sign, linear = sign_of(model), linear_of(model)
    except InputError as error:
        raise InputError(f"{source.name}: {error}") from None
    if linear is None:
        raise InputError(f"{source.name} is infeasible")
    return linear.problem, sign


def _file_problem(path: Any) -> tuple[Problem, int]:
    formulation = _read(path)
    return problem_of(formulation), -1 if formulation.objective and formulation.objective.maximize else 1


def _conditions(
    solver: str, gap: float, seeds: int, time_limit: float, solve_time_limit: float | None, clock: str
) -> Conditions:
    if not isinstance(seeds, numbers.Integral) or seeds < 1:
        raise InputError(f"the number of seeds must be a whole number of at least 1, not {seeds!r}")
    if not isinstance(gap, numbers.Real) or not 0 <= gap < 1:
        raise InputError(f"the gap must be at least 0 and below 1, as in 0.01 for 1%, not {gap!r}")
    for limit in (time_limit, time_limit if solve_time_limit is None else solve_time_limit):
        if not isinstance(limit, numbers.Real) or not 0 < limit < math.inf:
            raise InputError(f"a time limit must be a positive number of seconds, not {limit!r}")
    if clock not in CLOCKS:
        raise InputError(unknown("clock", clock, CLOCKS))
    each = min(time_limit, solve_time_limit or time_limit / (_SOLVES_A_SEED * seeds))
    return Conditions(solver, float(gap), int(seeds), float(time_limit), float(each), clock)


def _chosen(kind: str, given: str | Sequence[str] | None, known: Sequence[str]) -> tuple[str, ...]:
    names = [word.strip() for word in given.split(",")] if isinstance(given, str) else given or known
    for name in names:
        if name not in known:
            raise InputError(unknown(kind, name, known))
    return tuple(dict.fromkeys(names))


def _module(given: Any) -> tuple[Any, str, tuple[str, ...]]:
    """The module, what the user's program calls it, and the line that imports it."""
    module, name = given, getattr(given, "__name__", "rows")
    if is_model_file(given):
        raise InputError(f"{given} is a model, and no module; to compare two models, use --against")
    if isinstance(given, str | PathLike):
        path, names = Path(given).expanduser(), generated_names()
        if path.suffix.lower() == ".py":
            module, name = run_file(path), path.stem
        elif path.suffix.lower() == ".json":
            module = read_report(path)
        elif (word := fspath(given).replace("-", "_")) in names:
            module = import_module(name := f"tighten.generated.{word}")
        else:
            raise InputError(f"{unknown('module', fspath(given), names)}, or give a .py or .json file")
    if hasattr(module, "module"):
        return module.module(), "rows", ("import rows  # the module that the fit's report writes",)
    if not (hasattr(module, "add_to") and hasattr(module, "FAMILIES")):
        shown = fspath(given) if isinstance(given, str | PathLike) else type(given).__name__
        raise InputError(f"{shown} is no generated module or fit report")
    package, _, last = name.rpartition(".")
    if not all(map(_is_name, name.split("."))) or last in ("model", "block", "blocks", "parameters"):
        return module, "rows", (f"import importlib; rows = importlib.import_module({name!r})",)
    return module, last, (f"from {package} import {last}" if package else f"import {last}",)


def _is_name(word: str) -> bool:
    return word.isidentifier() and not keyword.iskeyword(word)


def _subject(
    module: Any, model: Any, parameters: dict[str, Any], blocks: Any, wording: Wording
) -> tuple[Subject, Wording]:
    if is_model_file(model):
        model = pyomo_of(_read(model))
    source = load_model(model, parameters)
    if isinstance(blocks, str | PathLike) or callable(blocks):
        near = isinstance(blocks, str) and blocks.isidentifier() and source.path
        blocks = load_model(f"{source.path}:{blocks}" if near else blocks)
        takes = set(blocks.parameters[1:])
    elif blocks is None:
        options = map(Subject(None, module, ()).option, ("variables", "switch", "verify"))
        takes = {*parameter_names(module), *getattr(module, "CONSTANTS", ()), *options}
    else:
        takes = set()
    own = {
        name: value for name, value in parameters.items() if name in source.parameters or name not in takes
    }
    built = source.called(parameters if source.takes_any_name else own)
    passed = {name: value for name, value in {**source.defaults, **parameters}.items() if name in takes}
    if blocks is None:
        return Subject(built, module, [(built, passed)]), wording._replace(arguments=_arguments(passed))
    if isinstance(blocks, ModelSource):
        blocks, wording = _called(blocks, built, passed, wording)
    else:
        wording = wording._replace(blocks="blocks")
    if isinstance(blocks, Mapping):
        blocks, wording = blocks.items(), wording._replace(blocks=f"{wording.blocks}.items()")
    return Subject(built, module, _places(blocks, built)), wording


def _read(path: Any) -> Formulation:
    formulation = read_formulation(Path(path).expanduser())
    if formulation.objective is None:
        raise InputError(f"{path} has no linear objective")
    return formulation


def _called(source: ModelSource, model: Any, passed: dict[str, Any], wording: Wording) -> tuple[Any, Wording]:
    """What the function of blocks gives, and the wording with its call."""
    if not source.parameters:
        raise InputError(f"{source.name} must take the model, and give its blocks with their parameters")
    source.check_parameters(arguments := {source.parameters[0]: model, **passed})
    name = getattr(source.function, "__name__", "")
    name = name if _is_name(name) else "blocks"
    imports = [f"from {source.path.stem} import {name}"] if source.path and _is_name(source.path.stem) else []
    call = f"{name}({', '.join(filter(None, ['model', _arguments(passed)]))})"
    return source._call(arguments), wording._replace(imports=(*wording.imports, *imports), blocks=call)


def _arguments(given: Mapping[str, Any]) -> str:
    """Keywords as code. What has no literal is taken from a dict named ``parameters``."""

    def is_literal(value: Any) -> bool:
        if type(value) in (list, tuple, dict):
            return all(map(is_literal, value.items() if isinstance(value, dict) else value))
        return value is None or type(value) in (bool, int, float, str)

    return ", ".join(
        f"{name}={value!r}" if is_literal(value) else f"{name}=parameters[{name!r}]"
        for name, value in given.items()
    )


def _places(blocks: Any, model: Any) -> list[tuple[Any, dict[str, Any]]]:
    wanted = "the blocks must be pairs of a block of the model and a dict of keywords for add_to"
    try:
        places = [(block, dict(keywords)) for block, keywords in blocks]
    except Exception as error:  # A generator runs the user's code only now.
        raise InputError(f"{wanted}: {type(error).__name__}: {error}") from None
    for block, _ in places:
        if not hasattr(block, "add_component") or block.is_indexed() or block.model() is not model.model():
            raise InputError(f"{wanted}, and {getattr(block, 'name', block)!r:.60} is no such block")
    if not places:
        raise InputError(f"{wanted}, and there are none")
    return places
