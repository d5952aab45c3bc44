"""An abstract model has no one function to read, so its components are declared again, one by one.

Pyomo has no public way to ask an unconstructed component for its rule. If its private names change, the
component is only left out.
"""

import ast
from collections.abc import Mapping
from functools import reduce
from typing import Any

from tighten.checks.premises.reading.components import Block, Components, Declaration
from tighten.checks.premises.reading.operators import calculated
from tighten.checks.premises.reading.values import Indexed, UnreadableError

_OPTIONS = {
    "rule": ("_rule", "_init_rule"),
    "expr": ("_init_expr",),
    "initialize": ("_init_values",),
    "filter": ("_filter",),
    "domain": ("_rule_domain",),
    "bounds": ("_rule_bounds",),
}
"""Where a component keeps each of its arguments."""
_CONTENTS = ("val", "_fcn", "_dict", "_init", "_initializer", "_set")
"""Where one of Pyomo's initializers keeps what it was given."""
_OPERATIONS = {
    **{"Sum": ast.Add, "Product": ast.Mult, "Division": ast.Div, "Pow": ast.Pow},
    **{"SetUnion": ast.BitOr, "SetDifference": ast.Sub, "SetIntersection": ast.BitAnd},
}


def declare_all(
    components: Components, model: Any, arguments: Mapping[str, Any]
) -> list[tuple[set[str], str]]:
    """Declares what can be read, and returns the other components' names with the reasons."""
    obstacles = []
    for component in model.component_objects(descend_into=False):
        name = component.local_name
        try:
            if name in arguments and component.is_indexed():
                found: Any = _vector(components, component, arguments[name])
            else:
                found = (
                    arguments[name] if name in arguments else _declaration(components, component, arguments)
                )
            components.assign(Block(), name, found)
        except Exception as error:
            obstacles.append(
                ({name}, str(error) if isinstance(error, UnreadableError) else "it is not understood")
            )
    return obstacles


def _vector(components: Components, param: Any, vector: Any) -> Any:
    """A list's entries go to the Param's indices in their order."""
    keys = _value(components, param.index_set())
    table = vector if isinstance(vector, dict) else components.call(dict, components.call(zip, keys, vector))
    return Declaration("Param", [keys], {"initialize": table})


def _declaration(components: Components, component: Any, arguments: Mapping[str, Any]) -> Any:
    kind = component.ctype.__name__
    if kind == "RangeSet":
        return components.called(kind, _value(components, component._init_data[0]), {})
    if kind == "Set" and component._init_values is None:
        # A Set that waits for data has the indices of the first vector over it.
        params = (component.parent_block().component(name) for name in arguments)
        vector = next(arguments[one.local_name] for one in params if one.index_set() is component)
        return (
            list(vector) if isinstance(vector, dict) else components.call(range, components.call(len, vector))
        )
    stored = ((word, getattr(component, name, None)) for word, names in _OPTIONS.items() for name in names)
    options = {word: _value(components, given) for word, given in stored if given is not None}
    if kind == "Param" and component.default() is not component.NoValue:
        options["default"] = component.default()
    if kind == "Disjunction":
        options["xor"] = component._init_xor[1]
    sets = [_value(components, component.index_set())] if component.is_indexed() else []
    return components.called(kind, sets, options)


def _value(components: Components, given: Any) -> Any:
    """What an argument of a component stands for."""
    kind = type(given).__name__.removeprefix("NPV_")
    if kind.endswith("Initializer"):
        return _value(components, next(getattr(given, name) for name in _CONTENTS if hasattr(given, name)))
    if isinstance(given, tuple):
        return tuple(_value(components, part) for part in given)
    if not type(given).__module__.startswith("pyomo") or kind == "GlobalSet":
        return given
    if hasattr(given, "parent_block") and given.parent_block() is not None:
        found = components.attribute(Block(), given.local_name)
        return found.keys if isinstance(found, Indexed) and given.ctype.__name__ == "Set" else found
    if kind == "NegationExpression":
        return calculated(components.paths, ast.Mult, _value(components, given.args[0]), -1)
    word = kind.removesuffix("Expression").partition("_")[0].replace("SetProduct", "Product")
    if word in _OPERATIONS:
        parts = _value(components, tuple(getattr(given, "_sets", None) or given.args))
        return reduce(lambda a, b: calculated(components.paths, _OPERATIONS[word], a, b), parts)
    if given.is_constructed():
        return list(given)
    return components.called("RangeSet", _value(components, given._init_data[0]), {})
