"""Follows the statements of a model's function, and collects the rows and variables that they make."""

import ast
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any

import sympy

from tighten.checks.premises.reading import containers
from tighten.checks.premises.reading.abstract import declare_all
from tighten.checks.premises.reading.components import Declared, Stated
from tighten.checks.premises.reading.expressions import Expressions, Names
from tighten.checks.premises.reading.operators import calculated
from tighten.checks.premises.reading.paths import Paths
from tighten.checks.premises.reading.ranges import Ranges
from tighten.checks.premises.reading.values import Each, Unknown, UnreadableError, spans_in
from tighten.checks.proofs.trusted.meaning import Setting
from tighten.milp.loading import ModelSource
from tighten.templates.language import symbol
from tighten.templates.vectors import Entry

_MOST_STATEMENTS = 20_000


@dataclass
class Reading:
    """``obstacles`` has, for each statement that was skipped, the attributes that it names and the reason."""

    paths: Paths
    rows: list[Stated] = field(default_factory=list)
    variables: list[Declared] = field(default_factory=list)
    obstacles: list[tuple[set[str], str]] = field(default_factory=list)

    def reason_for(self, constraint: str) -> str | None:
        """Why a statement was skipped, if one was. The constraint's own come first."""
        own = (reason for names, reason in self.obstacles if constraint.rpartition(".")[2] in names)
        return next(own, None) or next((reason for _, reason in self.obstacles), None)


def read(source: ModelSource, setting: Setting, dicts: frozenset[str]) -> Reading:
    """The model at any parameters, but those that the setting fixes. Some vectors are passed as ``dicts``."""
    interpreter = _Interpreter(Paths(Ranges(setting)))
    paths, expressions, reading = interpreter.paths, interpreter.expressions, interpreter.reading

    def build() -> None:
        arguments = {name: _argument(paths, name, setting, name in dicts) for name in setting.parameters}
        if (abstract := getattr(source.function, "abstract", None)) is not None:
            reading.obstacles += declare_all(expressions.components, abstract, arguments)
        else:
            positional = getattr(getattr(source.function, "__code__", None), "co_posonlyargcount", 0)
            leading = [arguments.pop(name) for name in source.parameters[:positional]]
            expressions.call(source.function, *leading, **arguments)

    try:
        paths.ways((), build)
    except (Exception, _TooLong) as error:
        reading.obstacles.append((set(), _reason(error)))
    reading.rows, reading.variables = expressions.components.rows, expressions.components.variables
    return reading


def _argument(paths: Paths, name: str, setting: Setting, as_dict: bool) -> Any:
    own = symbol(name, name in setting.reals)
    if name not in setting.shapes:
        return setting.fixed.get(name, own)
    each = paths.counting(setting.shapes[name].first, setting.shapes[name].last)
    return {each: Entry(own, each.value)} if as_dict else [Each(each.scope, Entry(own, each.value))]


class _Jump(BaseException):
    """A ``return``, ``continue``, ``break`` or ``raise`` of the model's. No obstacle is taken for one."""

    def __init__(self, kind: type, value: Any = None) -> None:
        self.kind, self.value = kind, value


class _TooLong(BaseException):
    """Ends the whole reading."""


class _Interpreter:
    def __init__(self, paths: Paths) -> None:
        self.paths, self.reading = paths, Reading(paths)
        self.expressions = Expressions(paths, self._body)
        self._steps = 0

    def _body(self, statements: Sequence[ast.stmt], names: Names) -> Any:
        try:
            self._block(statements, names)
        except _Jump as jump:
            return jump.value
        return None

    def _block(self, statements: Sequence[ast.stmt], names: Names) -> None:
        """A statement that cannot be followed is skipped, and what it assigns is unknown from then on."""
        for statement in statements:
            self._steps += 1
            if self._steps > _MOST_STATEMENTS:
                raise _TooLong(f"it takes more than {_MOST_STATEMENTS:,} statements")
            try:
                self._statement(statement, names)
            except Exception as error:
                reason = _reason(error, statement.lineno)
                jumps = any(
                    isinstance(node, ast.Return | ast.Continue | ast.Break) for node in _own_nodes(statement)
                )
                if self.paths.rehearsing or jumps:
                    raise UnreadableError(reason) from None
                attributes = {node.attr for node in ast.walk(statement) if isinstance(node, ast.Attribute)}
                self.reading.obstacles.append((attributes | {getattr(statement, "name", "")}, reason))
                names.update(dict.fromkeys(_assigned([statement]), Unknown(reason)))

    def _statement(self, node: ast.stmt, names: Names) -> None:
        value, bind = self.expressions.value, self.expressions.bind
        match node:
            case ast.Expr():
                value(node.value, names)
            case ast.Assign():
                found = value(node.value, names)
                for target in node.targets:
                    bind(target, found, names)
            case ast.AnnAssign() if node.value:
                bind(node.target, value(node.value, names), names)
            case ast.AugAssign():
                self._update(node, names)
            case ast.If():
                self._branch(node, names)
            case ast.For():
                self._loop(node, names)
            case ast.FunctionDef():
                found = self.expressions.function(node, names)
                for decorator in node.decorator_list[::-1]:
                    found = self.expressions.call(value(decorator, names), found)
                names[node.name] = found
            case ast.Return():
                raise _Jump(ast.Return, value(node.value, names))
            case ast.Continue() | ast.Break() | ast.Raise():
                raise _Jump(type(node))
            case ast.Import() | ast.ImportFrom():
                names.update(_imported(node))
            case ast.Pass() | ast.Assert() | ast.AnnAssign():
                pass
            case _:
                raise UnreadableError(f"it has a {type(node).__name__.lower()} statement")

    def _update(self, node: ast.AugAssign, names: Names) -> None:
        before, change = (self.expressions.value(part, names) for part in (node.target, node.value))
        if isinstance(before, list) and isinstance(node.op, ast.Add):
            self.expressions.extend(before, change)
        else:
            self.expressions.bind(node.target, calculated(self.paths, type(node.op), before, change), names)

    def _branch(self, node: ast.If, names: Names) -> None:
        # Where the model refuses its parameters there is nothing to restate.
        refuses = isinstance(node.body[-1], ast.Raise)
        taken = not refuses and self.paths.decide(self.expressions.value(node.test, names))
        self._block(node.body if taken else node.orelse, names)

    def _loop(self, node: ast.For, names: Names) -> None:
        over = self.expressions.value(node.iter, names)
        members = containers.as_range(self.paths, over)
        if not containers.is_listed(members) and (isinstance(over, range) or containers.is_listed(over)):
            # A range of constants reads better as one loop, but it can always be written out.
            try:
                self._increments(node, self.paths.opened(members[0]), names, strict=True)
            except UnreadableError:
                members = containers.members(over)
        for each in map(self.paths.opened, members):
            if each.scope:
                self._passes(node, each, names)
            elif not self._pass(node, each.value, names):
                return
        self._block(node.orelse, names)

    def _pass(self, node: ast.For, member: Any, names: Names) -> bool:
        """Whether the loop goes on."""
        self.expressions.bind(node.target, member, names)
        try:
            self._block(node.body, names)
        except _Jump as jump:
            if jump.kind not in (ast.Continue, ast.Break):
                raise
            return jump.kind is ast.Continue
        return True

    def _ways(self, node: ast.For, each: Each, names: Names, start: Mapping[str, Any]) -> list[Each]:
        """Reads the body for any one pass, in which some names ``start`` so. Gives their values after it."""
        before = dict(names.maps[0])
        stale = Unknown(f"line {node.lineno}: a value is carried from one pass of the loop to the next")

        def one_way() -> dict[str, Any]:
            names.update({**dict.fromkeys(_assigned([node]) - _lists(before), stale), **start})
            try:
                if not self._pass(node, each.value, names):
                    raise _Jump(ast.Break)
            except _Jump as jump:
                if jump.kind is not ast.Raise:
                    raise UnreadableError("it leaves a loop early") from None
            return {name: names[name] for name in start}

        try:
            return [Each(*way) for way in self.paths.ways(each.scope, one_way)]
        finally:
            names.update(before)

    def _increments(self, node: ast.For, each: Each, names: Names, strict: bool = False) -> list[Each]:
        """What one pass adds to each running total. This is a rehearsal, which makes no rows."""
        totals = (_totals(node.body) & names.maps[0].keys()) - _lists(names.maps[0])
        if not (totals or strict):
            return []
        outer, self.paths.rehearsing = self.paths.rehearsing, True
        try:
            return self._ways(node, each, names, dict.fromkeys(sorted(totals), 0))
        finally:
            self.paths.rehearsing = outer

    def _passes(self, node: ast.For, each: Each, names: Names) -> None:
        """All passes of a loop at once. A running total stands at the sum of what the earlier ones added."""
        increments = self._increments(node, self.paths.opened(each), names)

        def totals(earlier: bool) -> dict[str, Any]:
            found = {}
            for name in increments[0].value if increments else ():
                added = [Each(one.scope, one.value[name]) for one in increments]
                added = [_before(one, each) for one in added] if earlier else added
                found[name] = calculated(
                    self.paths, ast.Add, names[name], containers.summed(self.paths, added)
                )
            return found

        with self.paths.inside(each.scope):
            start = totals(earlier=True)
        after = totals(earlier=False)
        self._ways(node, each, names, start)
        last = Unknown(f"line {node.lineno}: a value from the loop's last pass is used after it")
        names.update(dict.fromkeys(_assigned([node]) - _lists(names.maps[0]), last) | after)


def _before(increment: Each, present: Each) -> Each:
    """The increment, in those passes that come before the present one."""
    earlier = sympy.false
    for own, span in reversed(list(zip(spans_in(increment.scope), spans_in(present.scope), strict=True))):
        sooner = own.index > span.index if span.step.is_negative else own.index < span.index
        earlier = sooner | (sympy.Eq(own.index, span.index) & earlier)
    return Each((*increment.scope, earlier), increment.value)


def _own_nodes(statement: ast.AST) -> Iterator[ast.AST]:
    """Its nodes, without those inside a function or a comprehension."""
    yield statement
    if not isinstance(statement, ast.FunctionDef | ast.Lambda | ast.comprehension):
        for child in ast.iter_child_nodes(statement):
            yield from _own_nodes(child)


def _assigned(statements: Sequence[ast.stmt]) -> set[str]:
    nodes = (node for statement in statements for node in _own_nodes(statement))
    return {node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)}


def _lists(names: Mapping[str, Any]) -> set[str]:
    """``+=`` extends these in place, so a loop leaves them bound."""
    return {name for name, value in names.items() if isinstance(value, list)}


def _totals(statements: Sequence[ast.stmt]) -> set[str]:
    """The names that are only added to, by ``x += ...`` or ``x = x + ...``."""
    added, others = set[str](), set[str]()
    for node in (node for statement in statements for node in _own_nodes(statement)):
        if isinstance(node, ast.AugAssign) and isinstance(node.target, ast.Name):
            (added if isinstance(node.op, ast.Add | ast.Sub) else others).add(node.target.id)
        elif isinstance(node, ast.Assign):
            first = node.value
            while isinstance(first, ast.BinOp) and isinstance(first.op, ast.Add | ast.Sub):
                first = first.left
            own = _assigned([node])
            (added if isinstance(first, ast.Name) and own == {first.id} else others).update(own)
    return added - others


def _imported(node: ast.Import | ast.ImportFrom) -> Iterator[tuple[str, Any]]:
    """Only what a model's rows can be followed through is imported."""
    for alias in node.names:
        module = alias.name if isinstance(node, ast.Import) else node.module or ""
        package = module.partition(".")[0]
        if package not in ("pyomo", "math", "itertools", "functools", "fractions", "numpy"):
            raise UnreadableError(f"it imports {module} inside a function")
        found = import_module(module)
        if isinstance(node, ast.ImportFrom):
            yield alias.asname or alias.name, getattr(found, alias.name)
        else:
            yield alias.asname or package, found if alias.asname else import_module(package)


def _reason(error: BaseException, line: int | None = None) -> str:
    text = str(error) if isinstance(error, UnreadableError | _TooLong) else "it is not understood"
    return text if line is None or text.startswith("line ") else f"line {line}: {text}"
