"""Finding a parametric model, and building it at given parameters."""

import difflib
import inspect
import logging
import os
import re
import sys
import threading
import traceback
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, redirect_stdout, suppress
from dataclasses import dataclass, field, replace
from hashlib import sha256
from importlib import import_module
from os import PathLike, fspath
from pathlib import Path
from types import ModuleType
from typing import Any

from porta_like.errors import InputError
from porta_like.files import read_text
from tighten.display import counted
from tighten.milp.abstract import as_function, is_abstract
from tighten.milp.formulation import Formulation
from tighten.milp.parameters import (
    ExactFloat,
    Parameters,
    Value,
    VectorValue,
    declaration,
    is_number,
    value_of,
)

__all__ = ["ModelSource", "is_model_file", "load_model", "run_file", "suggestion"]

# Standard output, the import path and Pyomo's logger belong to the whole process.
_user_code_lock = threading.RLock()


@dataclass(frozen=True)
class ModelSource:
    """A function from numbers to a Pyomo model. ``path`` is the file it was loaded from.

    ``lengths`` are parameters of the grid that only say how long a vector is. The function does not get them.
    """

    name: str
    function: Callable[..., Any] = field(repr=False)
    parameters: tuple[str, ...]
    defaults: Mapping[str, Any]
    takes_any_name: bool = False
    path: Path | None = None
    lengths: frozenset[str] = frozenset()

    @property
    def numeric_defaults(self) -> dict[str, Value]:
        return {name: value_of(name, value) for name, value in self.defaults.items() if is_number(value)}

    @property
    def constants(self) -> dict[str, str]:
        """The defaults that are no numbers, as text, without the addresses that differ from run to run."""
        others = {name: value for name, value in self.defaults.items() if not is_number(value)}
        return {name: re.sub(r" at 0x\w+", "", repr(value)) for name, value in others.items()}

    def claim(self, ranges: dict[str, Any], **options: Any) -> list[Any]:
        """The options' values. One that is named like a parameter without a range goes to ``ranges``."""
        for name, value in options.items():
            if value is not None and name in self.parameters and name not in ranges:
                ranges[name], options[name] = value, None
        return list(options.values())

    def takes(self, name: str) -> bool:
        return name in self.parameters or self.takes_any_name

    def check_parameters(self, names: Iterable[str]) -> None:
        """Refuse a name that the model does not take, and the lack of one that it needs."""
        names = [name for name in names if name not in self.lengths]
        takes = f"it takes {', '.join(self.parameters) or 'none'}"
        for name in names:
            if not self.takes(name):
                hint = suggestion(name, [known for known in self.parameters if known not in names])
                raise InputError(f"{self.name} has no parameter {name}{hint or '; ' + takes}")
        missing = [name for name in self.parameters if name not in names and name not in self.defaults]
        if missing:
            noun = "parameter" if len(missing) == 1 else "parameters"
            raise InputError(
                f"{self.name} needs the {noun} {', '.join(missing)}, as in {missing[0]}=3; {takes}"
            )

    def arguments(self, case: Parameters) -> Parameters:
        """Those of a case's parameters that the function gets."""
        return {name: value for name, value in case.items() if name not in self.lengths}

    def build(self, parameters: Parameters) -> Any:
        """The Pyomo model. If one of its rows is the constant ``False``, a model that is just that row."""
        self.check_parameters(parameters := self.arguments(parameters))
        from pyomo.common.numeric_types import RegisterNumericType

        RegisterNumericType(ExactFloat)
        given = {name: value_of(name, x) for name, x in {**self.numeric_defaults, **parameters}.items()}
        try:
            return self._call({name: _argument(value) for name, value in given.items()})
        except InputError as error:
            vectors = [name for name, value in given.items() if isinstance(value, VectorValue)]
            if not vectors or not re.search(r": (Index|Key)Error\b|: ValueError: zip", str(error)):
                raise
            raise InputError(f"{error}; {self._too_short(given, vectors)}") from None

    def called(self, arguments: Mapping[str, Any]) -> Any:
        """The Pyomo model for arguments of any type, such as a file's name, which are passed as they are."""
        self.check_parameters(arguments)
        built = self._call(arguments)
        if not _is_pyomo(built):
            raise InputError(f"{self.name} gives {type(built).__name__}, and not a Pyomo model")
        return built

    def _too_short(self, given: Parameters, vectors: list[str]) -> str:
        """Which vector lacks an entry. The model is built again, on vectors that note what they are asked."""
        lacking: list[str] = []
        arguments = {name: _argument(value) for name, value in given.items()}
        with suppress(InputError):
            self._call(arguments | {name: _watched(name, arguments[name], lacking) for name in vectors})
        return "; ".join(
            f"the vector {name} has {counted(len(given[name]), 'entry', 'entries')}"
            + f", from index {given[name].first or 0}"
            for name in lacking[-1:] or vectors
        )

    def _call(self, arguments: Mapping[str, Any]) -> Any:
        values = {**self.defaults, **arguments}
        signature = inspect.signature(self.function).parameters.values()
        leading = [values.pop(p.name) for p in signature if p.kind is p.POSITIONAL_ONLY]
        code = getattr(inspect.unwrap(self.function), "__code__", None)
        with _user_code(self.name, code.co_filename if code else "", self.path):
            try:
                model = self.function(*leading, **values)
                return model.create_instance() if is_abstract(model) else model
            except ValueError as error:
                if not any(
                    sign in str(error) for sign in ("trivial Boolean (False)", "is always infeasible")
                ):
                    raise
        return _infeasible_model()

    def formulation(self, parameters: Parameters) -> Formulation:
        from tighten.milp.extraction import formulation_of

        model = self.build(parameters)
        try:
            return formulation_of(model)
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None


def _argument(value: Value | VectorValue) -> Any:
    if isinstance(value, VectorValue):
        return value.plain(_argument)
    return value if isinstance(value, int) else ExactFloat(value)


def _watched(name: str, vector: Any, lacking: list[str]) -> Any:
    def entry(_: Any, index: Any) -> Any:
        try:
            return vector[index]
        except LookupError:
            lacking.append(name)
            raise

    return type("Watched", (type(vector),), {"__getitem__": entry})(vector)


def load_model(model: Any, keys: Iterable[str] = ()) -> ModelSource:
    """The source for a built-in name, ``file.py[:function]``, a function, or a Pyomo model or block.

    ``keys`` are the parameters that the user gives, such as ``n`` and ``weight[n]``. A function that takes
    no parameter may give an abstract model that takes these.
    """
    declared = dict(map(declaration, keys))
    source = _load(model, declared)
    if source.takes_any_name or not declared:
        return source
    if not source.parameters:
        with _user_code(source.name, "", source.path):
            built = source.function()
        if is_abstract(built):
            source = _source(source.name, built, declared, source.path)
    in_indices = {word for indices in declared.values() for word in re.findall(r"\w+", indices or "")}
    return replace(source, lengths=frozenset(in_indices.intersection(declared).difference(source.parameters)))


def _load(model: Any, names: Collection[str]) -> ModelSource:
    if isinstance(model, ModelSource):
        return model
    if isinstance(model, str | PathLike):
        return _named(fspath(model), names)
    if _is_pyomo(model):
        return _source("the model" if model.name == "unknown" else model.name, model, names)
    if callable(model):
        return _source(getattr(model, "__name__", "the model"), model, names)
    raise InputError(f"a model is a name, a file, a function or a Pyomo model, not {type(model).__name__}")


def is_model_file(model: Any) -> bool:
    """Whether it names a file of numbers, such as an LP file, and not a Python model."""
    from tighten.milp.reading import SUFFIXES

    return isinstance(model, str | PathLike) and Path(model).suffix.lower() in SUFFIXES


def suggestion(name: str, known: Iterable[str]) -> str:
    """``; did you mean K?`` if a known name is close, and otherwise nothing."""
    by_lower = {candidate.lower(): candidate for candidate in known}
    close = difflib.get_close_matches(name.lower(), by_lower, n=1)
    return f"; did you mean {by_lower[close[0]]}?" if close else ""


def _named(text: str, names: Collection[str]) -> ModelSource:
    from tighten.builtin import MODELS

    if text in MODELS:
        module, _, function = MODELS[text].partition(":")
        return _source(text, getattr(import_module(module), function), names)
    file, _, function = (text, "", "") if text.lower().endswith(".py") else text.rpartition(":")
    if not file.lower().endswith(".py"):
        choices = f"; give a file.py or one of {', '.join(MODELS)}"
        raise InputError(f"unknown model {text!r}{suggestion(text, MODELS) or choices}")
    path = Path(file).expanduser()
    members = vars(run_file(path))
    functions = {name: value for name, value in members.items() if callable(value) or _is_pyomo(value)}
    models = [name for name, value in functions.items() if _is_pyomo(value)]
    function = function or (models[0] if len(models) == 1 and "build" not in functions else "build")
    if function not in functions:
        hint = suggestion(function, functions) or f"; name one as {file}:FUNCTION"
        raise InputError(f"{file} has no function {function}{hint}")
    return _source(text, functions[function], names, path.resolve())


def _is_pyomo(model: Any) -> bool:
    # The class is asked, since some names from ``pyomo.environ import *`` fail on any attribute.
    return hasattr(type(model), "component_data_objects")


def _source(name: str, function: Any, names: Collection[str], path: Path | None = None) -> ModelSource:
    if is_abstract(function):
        return ModelSource(name, *as_function(function, names), path=path)
    if _is_pyomo(function):
        return ModelSource(name, lambda: function, (), {}, path=path)
    try:
        signature = inspect.signature(function).parameters.values()
    except ValueError:
        raise InputError(f"{name} is not a Python function") from None
    named = [p for p in signature if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    defaults = {p.name: p.default for p in named if p.default is not p.empty}
    takes_any_name = any(p.kind is p.VAR_KEYWORD for p in signature)
    return ModelSource(name, function, tuple(p.name for p in named), defaults, takes_any_name, path)


def run_file(path: Path) -> ModuleType:
    """The file as a fresh module. Bytecode is not cached, so an edit made a moment ago counts."""
    text = read_text(path)
    location = path.resolve()
    module = ModuleType(f"tighten_model_{sha256(bytes(location)).hexdigest()[:12]}")
    module.__file__ = str(location)
    sys.modules[module.__name__] = module
    with _user_code(str(path), module.__file__, location):
        exec(compile(text, module.__file__, "exec", dont_inherit=True), vars(module))
    return module


@contextmanager
def _user_code(name: str, filename: str, path: Path | None) -> Iterator[None]:
    """Run a user's code: its neighbours importable, its prints on standard error, its failure in one line."""
    logger = logging.getLogger("pyomo.core")

    def is_no_error(record: logging.LogRecord) -> bool:
        return record.levelno < logging.ERROR

    with _user_code_lock, _output_on_stderr(), _neighbours_of(path):
        logger.addFilter(is_no_error)
        try:
            yield
        except MemoryError:
            raise
        except (Exception, SystemExit) as error:
            raise InputError(_failure(name, filename, error)) from None
        finally:
            logger.removeFilter(is_no_error)


@contextmanager
def _neighbours_of(path: Path | None) -> Iterator[None]:
    """Let a file import the files beside it, and then forget them: another model may have its own data.py."""
    if path is None or str(path.parent) in sys.path:
        yield
        return
    before = set(sys.modules)
    sys.path.append(str(path.parent))
    try:
        yield
    finally:
        sys.path.remove(str(path.parent))
        for name in set(sys.modules) - before:
            if getattr(sys.modules[name], "__file__", None) == str(path.parent / f"{name}.py"):
                del sys.modules[name]


@contextmanager
def _output_on_stderr() -> Iterator[None]:
    """Move the descriptor as well as ``sys.stdout``, for programs, solvers and Pyomo's log handler."""
    stream = sys.stdout
    stream.flush()
    original = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        stream.flush()
        os.dup2(original, 1)
        os.close(original)


def _failure(name: str, filename: str, error: BaseException) -> str:
    lines = [
        frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == filename
    ]
    cause = str(error)
    if isinstance(error, SyntaxError) and error.filename == filename:
        lines, cause = [error.lineno], error.msg
    if filename.endswith(".py") and Path(filename).name not in name:
        name = f"{name} ({Path(filename).name})"
    place = f"{name}, line {lines[-1]}" if lines else name
    if "'ExactFloat' object cannot be interpreted as an integer" in cause:
        cause = "a parameter that is used here must be an integer, so write it without a decimal point"
    if "trivial Boolean (True)" in cause:
        row = next(iter(re.findall(r"Constraint '(.*)'", cause)), "a constraint")
        cause = f"{row} has no variable and is always true; let its rule return Constraint.Skip there"
    cause = " ".join(cause.split("\n\n")[0].split())[:400]
    return f"{place}: {type(error).__name__}{': ' + cause if cause else ''}"


def _infeasible_model() -> Any:
    from pyomo.core import ConcreteModel, Constraint, Param

    model = ConcreteModel()
    model.one = Param(initialize=1, mutable=True)
    model.impossible = Constraint(expr=model.one <= 0)
    return model
