"""A Pyomo ``AbstractModel`` as a function of its Params. One with an index is a vector."""

from collections.abc import Callable, Collection, Mapping
from typing import Any

from tighten.milp.parameters import is_collection, is_number


def is_abstract(model: Any) -> bool:
    return hasattr(model, "create_instance") and not isinstance(model, type) and not model.is_constructed()


def as_function(
    model: Any, named: Collection[str]
) -> tuple[Callable[..., Any], tuple[str, ...], dict[str, Any]]:
    """The function, its parameters and their defaults.

    A scalar Param is a parameter unless a rule computes it. An indexed one is a parameter if it is among
    those ``named`` by the user, since the model may have its own way to fill it.
    """
    from pyomo.core import Param

    names: list[str] = []
    defaults: dict[str, Any] = {}
    unfilled: list[str] = []
    for param in model.component_objects(Param, descend_into=False):
        name = param.local_name
        # Pyomo shows the initial value of a Param only once it is constructed.
        rule = param._rule
        given = param.default() if rule is None else getattr(rule, "val", None)
        if param.is_indexed():
            if name in named:
                names.append(name)
            elif given is Param.NoValue:
                unfilled.append(name)
        elif given is Param.NoValue:
            names.append(name)
        elif is_number(given):
            names.append(name)
            defaults[name] = given

    def instance(**values: Any) -> Any:
        try:
            return model.create_instance({None: _data(model, values)})
        except ValueError as error:
            for name in unfilled:
                if f"{name}[" in str(error):
                    raise ValueError(
                        f"the Param {name} has no values; give it as a vector, as in {name}=[3,5,7]"
                    ) from None
            raise

    vars(instance)["abstract"] = model  # Premises are read from its components.
    return instance, tuple(names), defaults


def _data(model: Any, values: Mapping[str, Any]) -> dict[str, Any]:
    """The values as ``create_instance`` takes them."""
    from pyomo.core import Param, Set

    data: dict[str, Any] = {}
    for param in model.component_objects(Param, descend_into=False):
        name, indices = param.local_name, param.index_set()
        if name not in values:
            continue
        value = values[name]
        if not param.is_indexed():
            data[name] = {None: value}
            continue
        if not is_collection(value):
            raise TypeError(f"the Param {name} is indexed, so give it as a vector, as in {name}=[3,5,7]")
        keyed = hasattr(value, "items")
        # A Set that waits for data gets the indices of the first vector over it.
        if indices.ctype is Set and indices.parent_block() is model and indices._init_values is None:
            data.setdefault(indices.local_name, {None: list(value.keys() if keyed else range(len(value)))})
        data[name] = dict(value.items()) if keyed else _in_order(model, name, value, data)
    return data


def _in_order(model: Any, name: str, entries: Collection[Any], data: Mapping[str, Any]) -> dict[Any, Any]:
    """A list's entries by the Param's indices, which are known once the model is built up to it."""
    head = model.clone()
    components = list(head.component_map())
    for later in reversed(components[components.index(name) + 1 :]):
        head.del_component(later)
    indices = list(head.create_instance({None: data}).component(name).index_set())
    if len(indices) != len(entries):
        raise ValueError(f"the vector {name} must have {len(indices)} entries, but has {len(entries)}")
    return dict(zip(indices, entries, strict=True))
