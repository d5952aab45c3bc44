"""A family's rows over a formulation's columns, in exact arithmetic: listed, separated or extended."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from porta_like.errors import InputError
from porta_like.rationals import Number
from tighten.codegen.runtime.paths import _Graph
from tighten.codegen.runtime.rows import _HELPER, _new
from tighten.milp.formulation import Key, Row, Variable
from tighten.milp.loading import suggestion
from tighten.milp.parameters import Parameters

NamedRow = Any  # the Row of whichever generated module made it
Arc = tuple[int, int, dict[int, int], int]
"""Its tail and head, and the coefficients by column and the constant that it adds to a row."""

MAX_LISTED = 100_000
"""More rows of a family over subsets take seconds to list, and are more than an exact method can use."""


@dataclass(frozen=True)
class NamedFamily:
    """A family's rows at given parameters, over variables by name. One over subsets has graphs too."""

    name: str
    named_rows: Callable[[Parameters], list[NamedRow]]
    named_graphs: Callable[[Parameters], list[_Graph]] | None = None

    @classmethod
    def of_graphs(cls, name: str, graphs: Callable[[Parameters], list[_Graph]]) -> "NamedFamily":
        def rows(parameters: Parameters) -> list[NamedRow]:
            found = graphs(parameters)
            if sum(map(_paths, found)) > MAX_LISTED:
                raise ValueError(f"it has more than {MAX_LISTED:,} rows here, which is too many to list")
            return list(_new((row for graph in found for row in graph.rows()), set()))

        return cls(name, rows, graphs)

    @property
    def over_subsets(self) -> bool:
        return self.named_graphs is not None

    def rows(
        self, variables: Sequence[Variable], parameters: Parameters, *, lenient: bool = False
    ) -> list[Row]:
        """The rows over these columns. A reference outside a variable's index set drops out.

        A variable that the model lacks altogether is taken for a mistake, unless ``lenient``.
        """
        with self._named_errors():
            found = self.named_rows(parameters)
        columns = self._columns(variables, () if lenient else (key for row in found for key in row.terms))
        rows = (
            Row.scaled(
                {columns[key]: a for key, a in row.terms.items() if key in columns}, row.sense, row.rhs
            )
            for row in found
        )
        # An extended formulation cannot leave out a false row for having no terms, so neither does this.
        return [row for row in rows if row.terms or (self.over_subsets and row.rhs < 0)]

    def count(self, parameters: Parameters) -> int:
        """How many rows there are. Over subsets they are not listed, and each way to make one counts."""
        with self._named_errors():
            if self.named_graphs is None:
                return len(self.named_rows(parameters))
            return sum(map(_paths, self.named_graphs(parameters)))

    def separator(
        self, variables: Sequence[Variable], parameters: Parameters, *, lenient: bool = False
    ) -> Callable[..., list[Row]]:
        """A function from a point to rows that it violates, worst first. With ``ray=True``, a direction.

        Over subsets it gives the worst row of each graph. The order is by the rows in coprime integers.
        """
        rows = [] if self.over_subsets else self.rows(variables, parameters, lenient=lenient)
        graphs = self.graphs(variables, parameters, lenient=lenient)

        def separate(point: Sequence[Number], ray: bool = False) -> list[Row]:
            # In integers a longest path is many times faster than in fractions.
            scale = math.lcm(*(value.denominator for value in point))
            whole = [*(int(value * scale) for value in point), 0 if ray else scale]
            paths = (_longest(graph, whole) for graph in graphs)
            worst = [row for row in paths if row is not None]
            excess: dict[Row, Any] = {
                row: row.activity(tuple(whole)) - row.rhs * whole[-1] for row in (*rows, *worst)
            }
            violation: dict[Row, Any] = {
                row: abs(by) if row.sense == "==" else by for row, by in excess.items()
            }
            return sorted((row for row, by in violation.items() if by > 0), key=lambda row: -violation[row])

        return separate

    def graphs(
        self, variables: Sequence[Variable], parameters: Parameters, *, lenient: bool = False
    ) -> list[list[Arc]]:
        """The arcs of each graph, in integers. Each path from node 0 to the last arc's head sums to <= 0."""
        with self._named_errors():
            graphs = self.named_graphs(parameters) if self.named_graphs else []
        arcs = [[(tail, head, graph.row([piece])) for tail, head, piece in graph.live()] for graph in graphs]
        keys = (key for own in arcs for _, _, row in own for key in row.terms)
        columns = self._columns(variables, () if lenient else keys)
        found: list[list[Arc]] = []
        for own in arcs:
            scale = math.lcm(*(a.denominator for _, _, row in own for a in (row.rhs, *row.terms.values())))
            found.append([])
            for tail, head, row in own:
                terms = {columns[key]: int(a * scale) for key, a in row.terms.items() if key in columns}
                found[-1].append((tail, head, terms, int(-row.rhs * scale)))
        return found

    def extended(
        self, variables: Sequence[Variable], parameters: Parameters, *, lenient: bool = False
    ) -> tuple[int, list[Row]]:
        """How many free continuous columns to add after the model's, and few rows as strong as all."""
        if not self.over_subsets:
            return 0, self.rows(variables, parameters, lenient=lenient)
        with self._named_errors():
            graphs = self.named_graphs(parameters) if self.named_graphs else []
        found = [row for number, graph in enumerate(graphs) for row in graph.extended(number)]
        keys = dict.fromkeys(key for row in found for key in row.terms)
        helpers = [key for key in keys if key[0].startswith(_HELPER)]
        columns = self._columns(variables, () if lenient else keys.keys() - helpers)
        columns |= {key: column for column, key in enumerate(helpers, len(variables))}
        rows = (
            Row.scaled({columns[key]: a for key, a in row.terms.items() if key in columns}, "<=", row.rhs)
            for row in found
        )
        return len(helpers), [row for row in rows if row.terms or row.rhs < 0]

    def _columns(self, variables: Sequence[Variable], used: Iterable[Key]) -> dict[Key, int]:
        widths = {(variable.name, len(variable.index)) for variable in variables}
        names = {name for name, _ in widths}
        for name, width in sorted({(name, len(index)) for name, index in used} - widths):
            if name in names:
                raise InputError(f"family {self.name}: the model's {name} does not have {width} indices")
            raise InputError(f"family {self.name}: the model has no variable {name}{suggestion(name, names)}")
        return {variable.key: column for column, variable in enumerate(variables)}

    @contextmanager
    def _named_errors(self) -> Iterator[None]:
        try:
            yield
        except (ArithmeticError, TypeError, ValueError) as error:
            raise InputError(f"family {self.name}: {error}") from None


def path_row(path: Sequence[Arc]) -> Row:
    """The row that a path's arcs add up to."""
    terms: dict[int, int] = {}
    for _, _, own, _ in path:
        for column, factor in own.items():
            terms[column] = terms.get(column, 0) + factor
    return Row.scaled(terms, "<=", -sum(constant for *_, constant in path))


def _longest(arcs: Sequence[Arc], point: Sequence[int]) -> Row | None:
    """The row of the longest path, if that is violated. The point's last entry multiplies the constants."""
    lengths, reached_by = {0: 0}, dict[int, Arc]()
    for arc in arcs:
        tail, head, terms, constant = arc
        length = lengths[tail] + constant * point[-1]
        for column, coefficient in terms.items():
            length += coefficient * point[column]
        if head not in lengths or length > lengths[head]:
            lengths[head], reached_by[head] = length, arc
    node, path = arcs[-1][1], []
    if lengths[node] <= 0:
        return None
    while node:
        path.append(reached_by[node])
        node = path[-1][0]
    return path_row(path)


def _paths(graph: _Graph) -> int:
    ways, arcs = Counter({0: 1}), graph.live()
    for tail, head, _ in arcs:
        ways[head] += ways[tail]
    return ways[arcs[-1][1]]
