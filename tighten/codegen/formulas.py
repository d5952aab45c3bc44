"""A module's families as data, which it carries so that they can be proved from the module alone."""

import json
from types import CodeType
from typing import Any

from porta_like.errors import InputError
from tighten.codegen.family_functions import EMITTER
from tighten.codegen.writer import Blueprint
from tighten.templates import storing

_UNREADABLE = (InputError, AttributeError, LookupError, TypeError, ValueError, RecursionError)


def stored(plan: Blueprint) -> str:
    data = {
        "emitter": EMITTER,
        "families": [*map(storing.family_json, plan.families)],
        "index_sets": [*map(storing.index_set_json, plan.index_sets)],
        "vectors": {name: storing.shape_json(shape) for name, shape in plan.vectors.items()},
        "labels": {name: storing.label_set_json(labels) for name, labels in plan.labels.items()},
    }
    return json.dumps(data, separators=(",", ":"))


def stored_blueprint(module: Any) -> Blueprint | None:
    """What a module's formulas say, if it carries any that this version can read."""
    try:
        data, reals = json.loads(module._FORMULAS), frozenset(module.REALS)
        if data.get("emitter", 1) > EMITTER:
            return None
        return Blueprint(
            tuple(module.PARAMETERS),
            tuple(storing.family_from_json(one, reals) for one in data["families"]),
            tuple(storing.index_set_from_json(one, reals) for one in data["index_sets"]),
            module.DEFAULTS,
            reals=reals,
            vectors={name: storing.shape_from_json(one, reals) for name, one in data["vectors"].items()},
            labels={name: storing.label_set_from_json(one, reals) for name, one in data["labels"].items()},
        )
    except _UNREADABLE:
        return None


def blueprint_in(module: Any) -> Blueprint | None:
    """The same, but only if the module's code is the code that they give."""
    plan = stored_blueprint(module)
    try:
        return plan if plan and _functions(plan.load()) == _functions(module) else None
    except _UNREADABLE:
        return None


def _functions(module: Any) -> dict[str, Any]:
    shared = {
        name: getattr(module, name) for name in ("_unmet", "_entries", "_read") if hasattr(module, name)
    }
    functions = {
        name: getattr(one, "__wrapped__", one) for name, one in {**shared, **module._MODULE.families}.items()
    }
    return {name: _meaning(one.__code__, one.__doc__) for name, one in functions.items()}


def _meaning(code: CodeType, words: str | None = None) -> tuple[Any, ...]:
    """The code without its docstring, its local names and its place in the file."""
    constants = code.co_consts[bool(words) :]
    return (
        code.co_code,
        code.co_names,
        [_meaning(one) if isinstance(one, CodeType) else repr(one) for one in constants],
    )
