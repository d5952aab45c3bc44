"""Evaluates Python's expressions, and follows calls into the model's own functions."""

import ast
import builtins
import dataclasses
import inspect
import sys
import sysconfig
from collections import ChainMap, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from copy import deepcopy
from functools import cached_property, partial
from inspect import Parameter, Signature
from types import FunctionType, MethodType, SimpleNamespace
from typing import Any

import sympy

from tighten.checks.premises.reading import containers, library
from tighten.checks.premises.reading.components import Components, Declaration
from tighten.checks.premises.reading.operators import calculated, compared, labelled
from tighten.checks.premises.reading.paths import Paths
from tighten.checks.premises.reading.sources import Definition, definition_of
from tighten.checks.premises.reading.values import (
    Each,
    Function,
    Instance,
    Scope,
    Symbolic,
    Text,
    Unknown,
    UnreadableError,
    is_concrete,
    is_condition,
    kind_of,
    plain,
    spans_in,
)

Names = ChainMap[str, Any]
"""A function's own names first, then those of the functions around it, and last its module's."""


class Expressions:
    """``run`` reads the statements of a function's body, and gives what that returns."""

    def __init__(self, paths: Paths, run: Callable[[Sequence[ast.stmt], Names], Any]) -> None:
        self.paths, self.run = paths, run
        self.components = Components(paths, self.call)
        self._births: dict[int, tuple[tuple[int, int], Any]] = {}
        self._grouped: dict[int, list[Any]] = {}
        self._copies: dict[int, tuple[Any, Any]] = {}

    def value(self, node: ast.expr | None, names: Names) -> Any:
        if node is None:
            return None
        if not (read := getattr(self, f"_{type(node).__name__.lower()}", None)):
            raise UnreadableError(f"it uses {ast.unparse(node)[:60]}")
        found = plain(read(node, names))
        if isinstance(found, Unknown):
            raise UnreadableError(found.reason)
        if isinstance(found, list | dict):
            # The value is kept, so that no other gets its id.
            self._births.setdefault(id(found), (self.paths.moment, found))
        return found.component if isinstance(found, Declaration) and found.component is not None else found

    def bind(self, target: ast.expr, value: Any, names: Names) -> None:
        """An assignment."""
        if isinstance(target, ast.Name):
            names[target.id] = value
            if isinstance(value, sympy.Symbol) and any(
                value == span.index for span in spans_in(self.paths.scope)
            ):
                self.paths.letters.setdefault(value, target.id)
        elif isinstance(target, ast.Tuple | ast.List):
            for part, member in zip(target.elts, containers.members(value), strict=True):
                self.bind(part, member, names)
        elif isinstance(target, ast.Attribute):
            self._set_attribute(self.value(target.value, names), target.attr, value)
        elif isinstance(target, ast.Subscript):
            self._set_item(self.value(target.value, names), self.value(target.slice, names), value)
        else:
            raise UnreadableError(f"it assigns to {ast.unparse(target)}")

    def _set_attribute(self, owner: Any, name: str, value: Any) -> None:
        if isinstance(owner, SimpleNamespace):
            setattr(owner, name, value)
        else:
            self.components.assign(owner, name, value)

    def _set_item(self, owner: Any, key: Any, value: Any) -> None:
        if not isinstance(owner, dict | list):
            self.components.attribute(owner, "add")(value)
        elif (scope := self._since(owner)) is None:
            return
        elif not scope:
            owner[key] = value
        elif isinstance(owner, list):
            raise UnreadableError("it overwrites a list's members in a loop")
        else:
            owner[Each(scope, key)] = value

    def _since(self, container: Any) -> Scope | None:
        return self.paths.since(self._births.get(id(container), ((0, 0),))[0])

    def extend(self, owner: list[Any], values: Any) -> None:
        if (scope := self._since(owner)) is not None:
            owner += [containers.repeated(scope, member) for member in containers.members(values)]

    def function(self, node: Definition, names: Names, defaults: Mapping[str, Any] | None = None) -> Any:
        """A function that reads the definition's body when it is called."""
        signature = _signature(node.args, self._defaults(node.args, names) if defaults is None else defaults)

        def read(*arguments: Any, **keywords: Any) -> Any:
            bound = signature.bind(*arguments, **keywords)
            bound.apply_defaults()
            own = names.new_child()
            for name, value in bound.arguments.items():
                self.bind(ast.Name(name), value, own)
            return self.value(node.body, own) if isinstance(node, ast.Lambda) else self.run(node.body, own)

        return Function(read, getattr(node, "name", ""))

    def _defaults(self, given: ast.arguments, names: Names) -> dict[str, Any]:
        pairs = [
            *zip([*given.posonlyargs, *given.args][::-1], given.defaults[::-1], strict=False),
            *zip(given.kwonlyargs, given.kw_defaults, strict=True),
        ]
        return {argument.arg: self.value(default, names) for argument, default in pairs if default}

    def call(self, function: Any, *arguments: Any, **keywords: Any) -> Any:
        if isinstance(function, Function):
            return function.read(*arguments, **keywords)
        if isinstance(function, partial):
            return self.call(function.func, *function.args, *arguments, **function.keywords | keywords)
        if isinstance(function, MethodType):
            return self.call(function.__func__, function.__self__, *arguments, **keywords)
        module = str(getattr(function, "__module__", None) or type(function).__module__).partition(".")[0]
        name = getattr(function, "__name__", type(function).__name__)
        if module == "pyomo":
            return self.components.called(name, arguments, keywords)
        function = library.NUMPY.get(name, function) if module == "numpy" else function
        if library.is_pure(function) and is_concrete((arguments, keywords)):
            found = function(*arguments, **keywords)
            return list(found) if isinstance(found, Iterator | set) else found
        if (function is map or function is filter) and arguments[0] is not None:
            arguments = (partial(self.call, arguments[0]), *arguments[1:])
        if known := (library.FUNCTIONS | self._reflection()).get(function):
            return known(self.paths, *arguments, **keywords)
        if function is SimpleNamespace:
            return SimpleNamespace(**keywords)
        if isinstance(function, type) and module not in sys.stdlib_module_names:
            return self._instance(function, arguments, keywords)
        function = getattr(function, "__wrapped__", function)
        if isinstance(function, FunctionType) and not _is_standard(function):
            return self.call(self._followed(function), *arguments, **keywords)
        raise UnreadableError(f"it calls {name}")

    def _instance(self, kind: Any, arguments: Sequence[Any], keywords: Mapping[str, Any]) -> Any:
        """Of a dataclass or a named tuple, which have no ``__init__`` to read, or of any other class."""
        if not (dataclasses.is_dataclass(kind) or hasattr(kind, "_fields")):
            self.call(kind.__init__, found := Instance(_kind=kind), *arguments, **keywords)
            return found
        bound = Signature.from_callable(kind).bind(*arguments, **keywords)
        bound.apply_defaults()
        found = Instance(_kind=kind, **bound.arguments)
        if hasattr(kind, "__post_init__"):
            self.call(kind.__post_init__, found)
        return found

    def _of_class(self, owner: Any, kind: type, name: str) -> Any:
        """A method, property or constant of one of the model's own classes."""
        found = inspect.getattr_static(kind, name)
        if isinstance(found, property | cached_property):
            return self.call(found.fget if isinstance(found, property) else found.func, owner)
        return MethodType(found, owner) if isinstance(found, FunctionType) else self._own(getattr(kind, name))

    def _reflection(self) -> dict[Any, Callable[..., Any]]:
        return {
            getattr: lambda _, owner, name: self._attribute_of(owner, name),
            setattr: lambda _, owner, name, value: self._set_attribute(owner, name, value),
            partial: lambda _, function, *arguments, **keywords: partial(function, *arguments, **keywords),
        }

    def _followed(self, function: FunctionType) -> Any:
        code, outer = function.__code__, {}
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):
                outer[name] = cell.cell_contents
        positional = code.co_varnames[: code.co_argcount]
        defaults = dict(zip(positional[::-1], (function.__defaults__ or ())[::-1], strict=False))
        defaults = {name: self._own(x) for name, x in (defaults | (function.__kwdefaults__ or {})).items()}
        names = ChainMap({}, _Outside(ChainMap(outer, function.__globals__, vars(builtins)), self._own))
        return self.function(definition_of(function), names, defaults)

    def _own(self, value: Any) -> Any:
        """A value from outside. Lists and the like are copied, so that the model's own cannot be changed."""
        if hasattr(value, "tolist") and not isinstance(value, type):
            return value.tolist()
        if not isinstance(value, list | dict | set | SimpleNamespace):
            return value
        if id(value) not in self._copies:
            self._copies[id(value)] = value, deepcopy(value)
        return self._copies[id(value)][1]

    def _attribute_of(self, owner: Any, name: str) -> Any:
        if isinstance(owner, list) and name in ("append", "add"):
            return Function(lambda value: self.extend(owner, [value]))
        if isinstance(owner, list) and name == "extend":
            return Function(partial(self.extend, owner))
        if known := library.method(self.paths, owner, name):
            return Function(known)
        if isinstance(owner, Symbolic | sympy.Basic):
            found = self.components.attribute(owner, name)
            return (
                Function(found)
                if callable(found) and not isinstance(found, sympy.Basic | Function)
                else found
            )
        if isinstance(owner, Instance) and name not in vars(owner):
            return self._of_class(owner, owner._kind, name)
        return getattr(owner, name) if isinstance(owner, SimpleNamespace) else self._own(getattr(owner, name))

    def _all(self, nodes: Sequence[ast.expr], names: Names) -> list[Any]:
        found = []
        for node in nodes:
            if isinstance(node, ast.Starred):
                found += containers.members(self.value(node.value, names))
            else:
                found.append(self.value(node, names))
        return found

    def _comprehension(self, loops: Sequence[ast.comprehension], member: ast.expr, names: Names) -> list[Any]:
        if not loops:
            return [self.value(member, names)]

        def after(tests: Sequence[ast.expr], own: Names) -> list[Any]:
            if not tests:
                return self._comprehension(loops[1:], member, own)
            return containers.provided(self.paths, self.value(tests[0], own), lambda: after(tests[1:], own))

        def one_pass(value: Any) -> list[Any]:
            self.bind(loops[0].target, value, own := names.new_child())
            return after(loops[0].ifs, own)

        return containers.flat_mapped(self.paths, self.value(loops[0].iter, names), one_pass)

    # One method for each kind of node, named after its class.

    def _constant(self, node: ast.Constant, names: Names) -> Any:
        return node.value

    def _name(self, node: ast.Name, names: Names) -> Any:
        return names[node.id]

    def _attribute(self, node: ast.Attribute, names: Names) -> Any:
        return self._attribute_of(self.value(node.value, names), node.attr)

    def _subscript(self, node: ast.Subscript, names: Names) -> Any:
        owner, key = self.value(node.value, names), self.value(node.slice, names)
        is_empty = isinstance(owner, defaultdict) and not owner and owner.default_factory in (list, set)
        found = [] if is_empty else containers.item(self.paths, owner, key)
        if pairs := self._grouped.get(id(owner)):
            own = containers.filtered(self.paths, pairs, lambda pair: containers.equal(pair[0], key))
            return [*found, *containers.mapped(self.paths, own, lambda pair: pair[1])]
        return found

    def _appended_to_group(self, node: ast.Call, names: Names) -> bool:
        """Reads ``groups[key].append(member)`` for a key that is a formula, as in a list of neighbours."""
        match node:
            case ast.Call(ast.Attribute(ast.Subscript(table, place), "append" | "add"), [member]):
                owner, key = self.value(table, names), self.value(place, names)
                if not isinstance(owner, dict | list) or (
                    is_concrete(key) and owner and containers.is_listed(owner)
                ):
                    return False
                if (scope := self._since(owner)) is not None:
                    pair = containers.repeated(scope, (key, self.value(member, names)))
                    self._grouped.setdefault(id(owner), []).append(pair)
                return True
        return False

    def _slice(self, node: ast.Slice, names: Names) -> slice:
        return slice(*(self.value(part, names) for part in (node.lower, node.upper, node.step)))

    def _tuple(self, node: ast.Tuple, names: Names) -> Any:
        found = self._all(node.elts, names)
        return tuple(found) if containers.is_listed(found) else found

    def _list(self, node: ast.List | ast.Set, names: Names) -> list[Any]:
        return self._all(node.elts, names)

    _set = _list

    def _dict(self, node: ast.Dict, names: Names) -> dict[Any, Any]:
        found: dict[Any, Any] = {}
        for key, value in zip(node.keys, self._all(node.values, names), strict=True):
            found |= value if key is None else {self.value(key, names): value}
        return found

    def _listcomp(self, node: ast.ListComp | ast.SetComp | ast.GeneratorExp, names: Names) -> list[Any]:
        found = self._comprehension(node.generators, node.elt, names)
        for each in (one for one in found if isinstance(one, Each) and isinstance(one.value, Text)):
            firsts = {span.index: span.first for span in spans_in(each.scope)}
            self.paths.firsts.setdefault(each.value.pattern, each.value.number.xreplace(firsts))
        return found

    _setcomp = _generatorexp = _listcomp

    def _dictcomp(self, node: ast.DictComp, names: Names) -> Any:
        return self.call(dict, self._comprehension(node.generators, ast.Tuple([node.key, node.value]), names))

    def _joinedstr(self, node: ast.JoinedStr, names: Names) -> Any:
        return labelled(self._all(node.values, names))

    def _formattedvalue(self, node: ast.FormattedValue, names: Names) -> Any:
        value, style = self.value(node.value, names), self.value(node.format_spec, names)
        return format(value, style or "") if is_concrete(value) else value

    def _namedexpr(self, node: ast.NamedExpr, names: Names) -> Any:
        self.bind(node.target, value := self.value(node.value, names), names)
        return value

    def _lambda(self, node: ast.Lambda, names: Names) -> Any:
        return self.function(node, names)

    def _ifexp(self, node: ast.IfExp, names: Names) -> Any:
        return self.value(
            node.body if self.paths.decide(self.value(node.test, names)) else node.orelse, names
        )

    def _boolop(self, node: ast.BoolOp, names: Names) -> Any:
        either, conditions = isinstance(node.op, ast.Or), list[Any]()
        for part in node.values:
            value = self.value(part, names)
            if is_condition(value) or conditions:
                conditions.append(self.paths.condition(value))
            elif part is node.values[-1] or self.paths.decide(value) == either:
                return value
        return (sympy.Or if either else sympy.And)(*conditions)

    def _unaryop(self, node: ast.UnaryOp, names: Names) -> Any:
        value = self.value(node.operand, names)
        if isinstance(node.op, ast.Not):
            return ~self.paths.condition(value)
        if isinstance(node.op, ast.Invert):
            raise UnreadableError(f"it inverts {kind_of(value)}")
        return calculated(self.paths, ast.Mult, value, -1 if isinstance(node.op, ast.USub) else 1)

    def _binop(self, node: ast.BinOp, names: Names) -> Any:
        return calculated(self.paths, type(node.op), *self._all([node.left, node.right], names))

    def _compare(self, node: ast.Compare, names: Names) -> Any:
        sides = self._all([node.left, *node.comparators], names)
        found = [compared(self.paths, type(op), *sides[at : at + 2]) for at, op in enumerate(node.ops)]
        return found[0] if len(found) == 1 else sympy.And(*found)

    def _call(self, node: ast.Call, names: Names) -> Any:
        if self._appended_to_group(node, names):
            return None
        function, arguments = self.value(node.func, names), self._all(node.args, names)
        keywords: dict[str, Any] = {}
        for keyword in node.keywords:
            value = self.value(keyword.value, names)
            keywords |= {keyword.arg: value} if keyword.arg else value
        return self.call(function, *arguments, **keywords)


class _Outside(dict[str, Any]):
    """The names of a real function's module and closure."""

    def __init__(self, names: Mapping[str, Any], own: Callable[[Any], Any]) -> None:
        self._names, self._own = names, own

    def __missing__(self, name: str) -> Any:
        return self._own(self._names[name])


def _signature(given: ast.arguments, defaults: Mapping[str, Any]) -> Signature:
    kinds = (
        (given.posonlyargs, Parameter.POSITIONAL_ONLY),
        (given.args, Parameter.POSITIONAL_OR_KEYWORD),
        ([given.vararg], Parameter.VAR_POSITIONAL),
        (given.kwonlyargs, Parameter.KEYWORD_ONLY),
        ([given.kwarg], Parameter.VAR_KEYWORD),
    )
    return Signature(
        [
            Parameter(one.arg, kind, default=defaults.get(one.arg, Parameter.empty))
            for arguments, kind in kinds
            for one in arguments
            if one
        ]
    )


def _is_standard(function: FunctionType) -> bool:
    """Whether it belongs to Python's own library, whose source is no part of a model."""
    file = function.__code__.co_filename
    return file.startswith(("<frozen", sysconfig.get_path("stdlib"))) and "-packages" not in file
