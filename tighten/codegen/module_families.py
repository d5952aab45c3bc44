"""The families of a generated module of any format, with their rows in exact arithmetic."""

from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from typing import Any

from tighten.codegen.entry_points import option_name, parameter_names
from tighten.codegen.named_family import NamedFamily, NamedRow
from tighten.milp.parameters import Parameters, value_of


def module_families(module: Any) -> list[NamedFamily]:
    over_subsets = getattr(module, "OVER_SUBSETS", ())
    return [module_family(lambda _: module, name, name in over_subsets) for name in module.FAMILIES]


def module_family(module: Callable[[Parameters], Any], name: str, over_subsets: bool) -> NamedFamily:
    def rows(parameters: Parameters) -> list[NamedRow]:
        return module_rows(module(parameters), name, parameters)

    def graphs(parameters: Parameters) -> list[Any]:
        table, known = module(parameters)._MODULE, _arguments(module(parameters), parameters)
        return list(table.run(name, known, table.values(known, exact=True), {}))

    return NamedFamily.of_graphs(name, graphs) if over_subsets else NamedFamily(name, rows)


def module_rows(module: Any, name: str, parameters: Parameters) -> list[NamedRow]:
    option = option_name("families", parameter_names(module))
    return list(module.rows(**{option: [name]}, **_arguments(module, parameters)))


def premise_rows(module: Any, parameters: Parameters) -> list[NamedRow]:
    """The rows of all a module's premises, exactly."""
    values = module._MODULE.values(_arguments(module, parameters), exact=True)
    names = (name for name, (kind, *_) in module._PREMISES.items() if kind == "rows")
    return [row for name in names for row in module._MODULE.premise_rows(name, values)]


def _arguments(module: Any, parameters: Parameters) -> dict[str, Any]:
    """The parameters that the module takes, with its reals as fractions, which make the rows exact."""
    takes = parameter_names(module)
    known = {key: value for key, value in parameters.items() if key in takes}
    # A default such as a function has no text to compare by.
    constants = (key for key in getattr(module, "CONSTANTS", ()) if key in parameters)
    known |= {key: parameters[key] for key in constants if " at 0x" not in repr(parameters[key])}
    for lacking in module.PARAMETERS:
        if lacking not in known and lacking not in module.DEFAULTS:
            raise ValueError(f"{lacking!r} has no range, and is no parameter of the model")
    known = {key: value.plain() if hasattr(value, "plain") else value for key, value in known.items()}
    for real in getattr(module, "REALS", ()):
        known[real] = _fractions(real, {**module.DEFAULTS, **known}[real])
    return known


def _fractions(name: str, given: Any) -> Any:
    if isinstance(given, Mapping):
        return {index: _fractions(f"{name}[{index}]", entry) for index, entry in given.items()}
    if isinstance(given, Iterable) and not isinstance(given, str) and getattr(given, "ndim", None) != 0:
        return [_fractions(f"{name}[{index}]", entry) for index, entry in enumerate(given)]
    return Fraction(value_of(name, given))
