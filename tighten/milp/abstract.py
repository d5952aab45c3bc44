"""A Pyomo ``AbstractModel`` as a function of its scalar Params."""

from collections.abc import Callable
from typing import Any

from tighten.milp.parameters import is_number


def is_abstract(model: Any) -> bool:
    return hasattr(model, "create_instance") and not isinstance(model, type) and not model.is_constructed()


def as_function(model: Any) -> tuple[Callable[..., Any], tuple[str, ...], dict[str, Any]]:
    """The function, its parameters and their defaults. A Param that a rule computes is no parameter."""
    from pyomo.core import Param

    names: list[str] = []
    defaults: dict[str, Any] = {}
    for param in model.component_objects(Param, descend_into=False):
        if param.is_indexed():
            continue
        # Pyomo shows the initial value of a Param only once it is constructed.
        rule = param._rule
        given = param.default() if rule is None else getattr(rule, "val", None)
        if given is Param.NoValue or is_number(given):
            names.append(param.local_name)
            defaults |= {} if given is Param.NoValue else {param.local_name: given}

    def instance(**values: Any) -> Any:
        return model.create_instance({None: {name: {None: value} for name, value in values.items()}})

    return instance, tuple(names), defaults
