"""Stands in for Pyomo: keeps the components that a model declares, and the rows that they state."""

import ast
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from math import isinf
from typing import Any

import sympy

from tighten.checks.premises.reading import containers
from tighten.checks.premises.reading.operators import calculated, compared
from tighten.checks.premises.reading.paths import Paths
from tighten.checks.premises.reading.values import (
    Form,
    Function,
    Indexed,
    Part,
    Relation,
    Scope,
    Symbolic,
    Text,
    UnreadableError,
    flat,
    formula,
    is_condition,
    kind_of,
    linear,
    spans_in,
    substituted,
)

Key = tuple[Any, ...]


@dataclass(frozen=True)
class Stated:
    """A row of a constraint, for each pass through the scope."""

    constraint: str
    scope: Scope
    relation: Relation
    given: tuple[Part, ...] = ()


@dataclass(frozen=True)
class Declared:
    """Some indices of a variable."""

    variable: str
    keys: list[Any]


@dataclass(frozen=True)
class Block(Symbolic):
    """A model, block or disjunct. Its rows hold where the ``given`` indicators are 1."""

    path: str = ""
    index: Key = ()
    given: tuple[Part, ...] = ()

    def name_of(self, component: str) -> str:
        return f"{self.path}.{component}" if self.path else component


@dataclass(frozen=True)
class _Rows(Symbolic):
    """A constraint, to which rows can be added."""

    block: Block
    name: str


@dataclass(frozen=True)
class _Transformation(Symbolic):
    """It is not followed. The rows that it leaves are expected to imply those that it was given."""


class Declaration:
    """A call such as ``Var(...)``. It becomes a ``component`` once it is assigned to a block."""

    def __init__(self, kind: str, sets: Sequence[Any], options: Mapping[str, Any]) -> None:
        self.kind, self.sets, self.options = kind, sets, options
        self.component: Any = None


class Components:
    """``call`` reads a call of one of the model's functions, such as a rule."""

    def __init__(self, paths: Paths, call: Callable[..., Any]) -> None:
        self.paths, self.call = paths, call
        self.rows: list[Stated] = []
        self.variables: list[Declared] = []
        self._members: dict[str, tuple[Key, Any]] = {}
        self._builders: dict[str, Callable[[Block, str, Declaration], Any]] = {
            "Var": self._variable,
            "Set": self._set,
            "Param": self._values,
            "Expression": self._values,
            "Constraint": self._constraint,
            "ConstraintList": self._constraint,
            "Block": self._block,
            "Disjunct": self._block,
            "Disjunction": self._disjunction,
            "SOSConstraint": self._ordered_set,
            "Objective": lambda *_: None,
            "Suffix": lambda *_: None,
        }

    def called(self, name: str, arguments: Sequence[Any], options: Mapping[str, Any]) -> Any:
        """A call of one of Pyomo's classes or functions."""
        paths = self.paths
        if name in self._builders:
            return Declaration(name, arguments, options)
        if name in ("ConcreteModel", "AbstractModel"):
            return Block()
        if name == "RangeSet":
            first, last, step = (1, *arguments, 1) if len(arguments) == 1 else (*arguments, 1)[:3]
            return self.call(range, first, calculated(paths, ast.Add, last, 1), step)
        if name == "quicksum":
            return self.call(sum, *arguments, **options)
        if name in ("summation", "sum_product", "dot_product") and options.keys() <= {"index"}:
            keys = options.get("index", arguments[-1])
            return containers.summed(paths, containers.mapped(paths, keys, partial(self._product, arguments)))
        if name in ("floor", "ceil"):
            return (sympy.floor if name == "floor" else sympy.ceiling)(formula(arguments[0]))
        if name == "inequality":
            return tuple(arguments) or tuple(options.get(word) for word in ("lower", "body", "upper"))
        if name in ("value", "SetOf"):
            return arguments[0]
        if name == "Factory":
            return _Transformation()
        raise UnreadableError(f"it uses Pyomo's {name}")

    def _product(self, factors: Sequence[Any], key: Any) -> Any:
        found = 1
        for factor in factors:
            found = calculated(self.paths, ast.Mult, found, containers.item(self.paths, factor, key))
        return found

    def assign(self, owner: Any, name: Any, value: Any) -> None:
        """``owner.name = value``."""
        if isinstance(owner, Form) and name in ("lb", "ub", "bounds"):
            self._bound(owner, *{"lb": (value, None), "ub": (None, value)}.get(name, value))
            return
        if isinstance(name, Text) and getattr(value, "kind", "") == "Constraint":
            # Constraints that are numbered in their names are one family.
            self._constraint(owner, name.pattern.replace("{}", "").strip("_"), value)
            return
        if not isinstance(owner, Block) or not isinstance(name, str):
            raise UnreadableError("it names a component by a formula, or changes one")
        indices = sympy.Tuple(*(entry for entry in owner.index if isinstance(entry, sympy.Basic)))
        if self.paths.rehearsing and not all(indices.has(span.index) for span in spans_in(self.paths.scope)):
            raise UnreadableError("it declares a component in a loop")
        if isinstance(value, Declaration):
            value.component = self._builders[value.kind](owner, name, value)
            value = value.component
        self._members[owner.name_of(name)] = owner.index, value

    def attribute(self, owner: Any, name: str) -> Any:
        if isinstance(owner, Block):
            return self._member(owner, name)
        if isinstance(owner, _Rows) and name == "add":
            return lambda expr: self._state(owner.block, owner.name, expr)
        if isinstance(owner, _Transformation) and name in ("apply_to", "create_using"):
            return lambda model, **_: model
        if isinstance(owner, sympy.Expr) and name == "value":
            return owner
        changes = {"fix": lambda x: (x, x), "setlb": lambda x: (x, None), "setub": lambda x: (None, x)}
        if isinstance(owner, Form) and name in changes:
            return lambda number: self._bound(owner, *changes[name](number))
        raise UnreadableError(f"it uses .{name} of {kind_of(owner)}")

    def _member(self, block: Block, name: str) -> Any:
        if block.name_of(name) in self._members:
            index, value = self._members[block.name_of(name)]
            pairs = zip(index, block.index, strict=True)
            if all(isinstance(own, sympy.Symbol) or own == wanted for own, wanted in pairs):
                swaps = zip(index, block.index, strict=True)
                return substituted(value, {own: formula(x) for own, x in swaps if own != x})
        if name in ("binary_indicator_var", "indicator_var") and block.given:
            return Form(block.given[-1:])
        if name == "add_component":
            return partial(self.assign, block)
        if name == "component":
            return partial(self._member, block)
        if name in ("model", "parent_block") and (name == "model" or "." not in block.path):
            return Block
        if name == "create_instance":
            return lambda: block
        if name in self._builders:
            return lambda *sets, **options: Function(partial(self._decorated, block, name, sets, options))
        raise UnreadableError(f"it uses the component {block.name_of(name)}, which was not read")

    def _decorated(self, block: Block, kind: str, sets: Sequence[Any], options: Any, rule: Any) -> Any:
        self.assign(block, rule.name, Declaration(kind, sets, {**options, "rule": rule}))
        return rule

    def _keys(self, declaration: Declaration) -> list[Any]:
        """A component's keys. A key with one entry is that entry, as in Pyomo."""
        paths = self.paths
        factors = [containers.as_range(paths, self._set_in(one)) for one in declaration.sets]
        if len(factors) == 1:
            return factors[0]
        return containers.mapped(paths, containers.product(paths, factors), flat)

    def _set_in(self, given: Any) -> Any:
        return self._set(Block(), "", given) if isinstance(given, Declaration) else given

    def _for_keys(self, declaration: Declaration, read: Callable[[Key], Any]) -> None:
        """Reads something for each key. Keys that are constants can also be read one by one."""
        rows = len(self.rows)
        try:
            containers.mapped(self.paths, self._keys(declaration), lambda key: read(flat(key)))
        except Exception:
            del self.rows[rows:]
            keys = containers.product(self.paths, [*map(self._set_in, declaration.sets)])
            containers.mapped(self.paths, keys, lambda key: read(flat(key)))

    def _initial(self, given: Any, block: Block, key: Key) -> Any:
        """What a rule, a table or a constant gives for one key."""
        if callable(given) and not isinstance(given, sympy.Basic):
            return self.call(given, block, *key)
        if key and isinstance(given, dict | Indexed):
            return containers.item(self.paths, given, key[0] if len(key) == 1 else key)
        return given

    def _indexed(self, declaration: Declaration, at: Callable[[Key], Any]) -> Any:
        return Indexed(self._keys(declaration), at) if declaration.sets else at(())

    def _variable(self, block: Block, name: str, declaration: Declaration) -> Any:
        options, name = declaration.options, block.name_of(name)

        def at(key: Key) -> Form:
            return Form((Part(name, (*block.index, *key)),))

        def bounds(key: Key) -> None:
            domain = options.get("domain", options.get("within"))
            if hasattr(domain, "bounds") and str(domain) not in ("Binary", "Boolean"):
                self._bound(at(key), *domain.bounds())
            self._bound(at(key), *self._initial(options.get("bounds"), block, key) or (None, None))

        self._declare(name, block, self._keys(declaration))
        self._for_keys(declaration, bounds)
        return self._indexed(declaration, at)

    def _declare(self, name: str, block: Block, keys: list[Any]) -> None:
        if keys and not self.paths.rehearsing:
            whole = containers.mapped(self.paths, keys, lambda key: (*block.index, *flat(key)))
            self.variables.append(Declared(name, [containers.repeated(self.paths.scope, x) for x in whole]))

    def _bound(self, entry: Form, lower: Any, upper: Any) -> None:
        (part,) = entry.parts
        for word, ends in (("lower", (lower, entry, None)), ("upper", (None, entry, upper))):
            self._state(Block(), f"{word} bound of {part.variable}", ends)

    def _set(self, block: Block, name: str, declaration: Declaration) -> Any:
        options = declaration.options

        def at(key: Key) -> Any:
            found = self._initial(options.get("initialize", options.get("rule", [])), block, key)
            if test := options.get("filter"):
                return containers.filtered(self.paths, found, lambda one: self.call(test, block, *flat(one)))
            return found if isinstance(found, range) else list(containers.members(found))

        return self._indexed(declaration, at)

    def _values(self, block: Block, name: str, declaration: Declaration) -> Any:
        options = declaration.options
        words = (word for word in ("initialize", "rule", "expr", "default") if word in options)
        given = options.get(next(words, ""))
        if given is None:
            raise UnreadableError(f"{name} is given its values later")

        def at(key: Key) -> Any:
            if isinstance(given, list) and key:
                return containers.item(self.paths, given, key[0])
            if isinstance(given, dict) and "default" in options:
                has = containers.contains(self.paths, given, key)
                return self._initial(given if self.paths.decide(has) else options["default"], block, key)
            return self._initial(given, block, key)

        return self._indexed(declaration, at)

    def _constraint(self, block: Block, name: str, declaration: Declaration) -> _Rows:
        given = declaration.options.get("rule", declaration.options.get("expr"))
        name = block.name_of(name)
        if given is not None:
            self._for_keys(
                declaration, lambda key: self._state(block, name, self._initial(given, block, key))
            )
        return _Rows(block, name)

    def _state(self, block: Block, name: str, row: Any) -> None:
        """A row in any of the forms that Pyomo takes. ``Skip`` and a comparison of constants state none."""
        if isinstance(row, list):
            containers.mapped(self.paths, row, partial(self._state, block, name))
        elif isinstance(row, tuple) and len(row) == 2:
            self._state(block, name, compared(self.paths, ast.Eq, *row))
        elif isinstance(row, tuple):
            lower, body, upper = (None if isinstance(x, float) and isinf(x) else x for x in row)
            for pair in ((lower, body), (body, upper)):
                if not any(one is None for one in pair):
                    self._add(block, name, compared(self.paths, ast.LtE, *map(linear, pair)))
        elif isinstance(row, Relation):
            self._add(block, name, row)
        elif not (is_condition(row) or isinstance(row, bool) or _is_pyomos(row)):
            raise UnreadableError(f"{name} is given {kind_of(row)}")

    def _add(self, block: Block, name: str, relation: Relation) -> None:
        if relation.form.parts and not self.paths.rehearsing:
            self.rows.append(Stated(name, self.paths.scope, relation, block.given))

    def _block(self, block: Block, name: str, declaration: Declaration) -> Any:
        path = block.name_of(name)

        def at(key: Key) -> Block:
            index = (*block.index, *key)
            if declaration.kind == "Block":
                return Block(path, index, block.given)
            return Block(path, index, (*block.given, Part(f"{path}.binary_indicator_var", index)))

        if declaration.kind == "Disjunct":
            self._declare(f"{path}.binary_indicator_var", block, self._keys(declaration))
        if rule := declaration.options.get("rule"):
            self._for_keys(declaration, lambda key: self.call(rule, at(key), *key))
        return self._indexed(declaration, at)

    def _disjunction(self, block: Block, name: str, declaration: Declaration) -> None:
        """Pyomo numbers the disjuncts that it makes from lists of rows, on from one key to the next."""
        paths, options = self.paths, declaration.options
        made = self._block(block, f"{name}_disjuncts", Declaration("Disjunct", [[]], {}))

        def state(numbered: tuple[Any, Any]) -> Any:
            """Gives the number of disjuncts that it made."""
            place, key = numbered
            sides = self._initial(options.get("rule", options.get("expr")), block, flat(key))
            if not isinstance(sides, list | tuple):
                return 0
            first = sympy.expand(place * formula(containers.length(paths, sides)))
            chosen = containers.mapped(paths, self.call(enumerate, sides, first), lambda pair: side(*pair))
            sense = ast.Eq if options.get("xor", True) else ast.GtE
            self._add(block, block.name_of(name), compared(paths, sense, containers.summed(paths, chosen), 1))
            return containers.summed(
                paths, containers.mapped(paths, sides, lambda x: not isinstance(x, Block))
            )

        def side(number: Any, rows: Any) -> Form:
            if isinstance(rows, Block):
                return Form(rows.given[-1:])
            disjunct = made.at((number if formula(number).is_integer else sympy.floor(number),))
            self._state(disjunct, disjunct.name_of("constraint"), rows)
            return Form(disjunct.given[-1:])

        counts = containers.mapped(paths, self.call(enumerate, self._keys(declaration)), state)
        if (total := containers.summed(paths, counts, closed=True)) != 0:
            last = total - 1 if total.is_integer else sympy.floor(total - 1)
            self._declare(
                f"{block.name_of(name)}_disjuncts.binary_indicator_var", block, [paths.counting(0, last)]
            )

    def _ordered_set(self, block: Block, name: str, declaration: Declaration) -> None:
        """Of two members that are at least ``sos`` places apart, one is 0. Their weights ascend."""
        paths, options = self.paths, declaration.options

        def state(key: Key) -> None:
            if "rule" in options:
                found = self.call(options["rule"], block, *key)
                found = found[0] if isinstance(found, tuple) else found
            else:
                keys = self._initial(options.get("index", options["var"].keys), block, key)
                found = containers.mapped(paths, keys, lambda own: options["var"].at(flat(own)))
            numbered = self.call(enumerate, found)
            containers.mapped(paths, containers.product(paths, [numbered, numbered]), apart)

        def apart(pair: Any) -> None:
            (place, member), (later, other) = pair
            if paths.decide(formula(later) - formula(place) >= options.get("sos", options.get("level"))):
                nonzero = Block(block.path, block.index, (*block.given, *member.parts))
                self._add(nonzero, block.name_of(name), Relation(other, "=="))

        self._for_keys(declaration, state)


def _is_pyomos(mark: Any) -> bool:
    """Whether it is one of Pyomo's marks, such as ``Constraint.Skip``."""
    return str(getattr(mark, "__module__", "")).startswith("pyomo")
