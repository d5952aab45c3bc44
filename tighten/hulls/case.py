"""A model at given parameters, and the rows that each chosen family adds to it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from os import PathLike, fspath
from pathlib import Path
from typing import Any

from porta_like.errors import InputError
from porta_like.progress import report
from tighten.milp.formulation import Formulation, Row
from tighten.milp.loading import ModelSource, load_model
from tighten.milp.naming import split_names
from tighten.milp.reading import SUFFIXES, read_formulation

FamilyRows = tuple[tuple[str, tuple[Row, ...]], ...]


@dataclass(frozen=True)
class Case:
    """``model`` is as the caller gave it. ``base`` is its formulation before any family was added."""

    model: Any
    name: str
    parameters: Mapping[str, int]
    base: Formulation
    added: FamilyRows = ()

    @property
    def formulation(self) -> Formulation:
        return self.base.with_rows(row for _, rows in self.added for row in rows)

    @property
    def title(self) -> str:
        return " ".join([self.name, *(f"{name}={value}" for name, value in self.parameters.items())])

    def rows_of(self, families: Any) -> FamilyRows:
        """The rows of each family at this case."""
        if not (listed := family_list(families)):
            return ()
        if self.model is None:
            raise InputError("families need the model and its parameters; get the hull from tighten.hull")
        source = _file_source(self) if is_model_file(self.model) else load_model(self.model)
        return _family_rows(self.base, source, self.parameters, listed)


def is_model_file(model: Any) -> bool:
    return isinstance(model, str | PathLike) and Path(model).suffix.lower() in SUFFIXES


def load_case(model: Any, parameters: Mapping[str, int], families: Any, integer: str | Iterable[str]) -> Case:
    report("building the model")
    if is_model_file(model):
        if parameters and not families:
            raise InputError(f"{model} has no parameters, but {next(iter(parameters))} is given")
        case = Case(model, fspath(model), parameters, read_formulation(Path(model), integer))
        return replace(case, added=case.rows_of(families))
    if split_names(integer):
        raise InputError("integer variables are named only for a file; a Pyomo model has its own domains")
    source = load_model(model)
    base = source.formulation(parameters)
    added = _family_rows(base, source, parameters, family_list(families))
    return Case(model, source.name, parameters, base, added)


def family_list(families: Any) -> list[Any]:
    if isinstance(families, list | tuple):
        return list(families)
    return [] if families is None else [families]


def _file_source(case: Case) -> ModelSource:
    return ModelSource(case.name, lambda **_: None, tuple(case.parameters), {}, takes_any_name=True)


def _family_rows(
    base: Formulation, source: ModelSource, parameters: Mapping[str, int], families: list[Any]
) -> FamilyRows:
    if not families or not base.variables:
        return ()
    from tighten.codegen.applying import family_rows

    return tuple(
        (name, tuple(rows)) for name, rows in family_rows(base, source, parameters, families).items()
    )
