"""Search with propagation, recorded as a decision diagram.

Two branches that leave the same bounds on the open variables, and the same slack in the rows that can still
be violated, have the same completions. They share one node, so a chain of operations or periods is searched
in time that grows with its length and not with its number of solutions.
"""

from collections.abc import Callable, Generator, Hashable, Iterator, Sequence
from dataclasses import dataclass
from itertools import count

from porta_like.errors import LimitError
from porta_like.progress import report
from porta_like.propagation import Box, Propagator
from porta_like.rationals import Number, Vector

Assignment = Sequence[tuple[int, Number]]
Completion = Callable[[Box, list[int], list[int]], Sequence[Assignment]]
"""From a box, its open columns and its live rows, the ways to set those columns without branching."""

# Taking one value at a time shares more nodes, and halving skips more infeasible values.
_HALVING_WIDTH = 256
_REMEMBERED_NUMBERS = 8_000_000


@dataclass(slots=True)
class Node:
    """The number of completions, and the branches that lead to them. A node without branches is an end."""

    size: int
    branches: list[tuple[Assignment, "Node"]]


_END = Node(1, [])


class Search:
    """Branches on the columns marked in ``branched``, from the first to the last.

    With ``ends_only``, a variable that no live row holds takes only the two ends of its range, which loses no
    vertex of the hull. With ``hidden``, there are variables that the box does not show, so even a box that is
    a single point needs to be completed.
    """

    def __init__(
        self,
        propagator: Propagator,
        branched: Sequence[bool],
        complete: Completion,
        *,
        ends_only: bool,
        hidden: bool,
        max_points: int,
    ) -> None:
        self._propagator = propagator
        self._branched = branched
        self._complete = complete
        self._ends_only = ends_only
        self._hidden = hidden
        self._max_points = max_points
        self._found = 0
        self._known: dict[Hashable, Node] = {}
        self._remembered = 0

    def points(self, box: Box) -> Iterator[Vector]:
        """The solutions in a propagated box."""
        columns = [j for j in range(len(box.lower)) if box.lower[j] < box.upper[j]]
        root = self._compile(box, columns)
        point: list[Number] = list(box.lower)
        stack: list[tuple[Assignment, Node]] = [((), root)] if root.size else []
        while stack:
            assignment, node = stack.pop()
            for column, value in assignment:
                point[column] = value
            if node is _END:
                yield tuple(point)
            else:
                stack += reversed(node.branches)

    def _compile(self, box: Box, columns: list[int]) -> Node:
        """Run ``_explore`` on a stack of its own, since it recurses as deep as there are variables."""
        stack = [self._explore(box, columns, list(range(len(box.slack))))]
        node = None
        for step in count(1):
            if not stack:
                break
            if step % 4096 == 0:
                report(f"search: {self._found:,} feasible points so far")
            try:
                arguments = next(stack[-1]) if node is None else stack[-1].send(node)
            except StopIteration as finished:
                stack.pop()
                node = finished.value
            else:
                stack.append(self._explore(*arguments))
                node = None
        assert node is not None
        return node

    def _explore(
        self, box: Box, columns: list[int], rows: list[int]
    ) -> Generator[tuple[Box, list[int], list[int]], Node, Node]:
        if not columns and not self._hidden:
            return self._counted(_END)
        lower, upper, slack, excess = box.lower, box.upper, box.slack, box.excess
        enforced = self._propagator.enforced
        rows = [i for i in rows if excess[i] > 0 or i >= enforced]
        key = (
            len(columns),
            *columns,
            *[lower[j] for j in columns],
            *[upper[j] for j in columns],
            *rows,
            *[slack[i] for i in rows],
        )
        if (node := self._known.get(key)) is not None:
            return self._counted(node)

        column = next((j for j in columns if self._branched[j]), None)
        if column is None:
            ends = [(assignment, _END) for assignment in self._complete(box, columns, rows)]
            node = self._counted(Node(len(ends), ends))
        else:
            node = Node(0, [])
            for low, high in self._ranges(box, column):
                if (inner := self._propagator.restrict(box, column, low, high)) is None:
                    continue
                least, most = inner.lower, inner.upper
                child = yield inner, [j for j in columns if least[j] < most[j]], rows
                if child.size:
                    node.size += child.size
                    node.branches.append(([(j, least[j]) for j in columns if least[j] == most[j]], child))
        self._remembered += len(key)
        if self._remembered > _REMEMBERED_NUMBERS:
            self._known.clear()
            self._remembered = 0
        self._known[key] = node
        return node

    def _ranges(self, box: Box, column: int) -> tuple[tuple[int, int], tuple[int, int]]:
        low, high = box.lower[column], box.upper[column]
        if self._ends_only and high - low > 1:
            rows = self._propagator.positive[column] + self._propagator.negative[column]
            if all(box.excess[i] <= 0 and i < self._propagator.enforced for i, _ in rows):
                return (low, low), (high, high)
        split = (low + high) // 2 if high - low > _HALVING_WIDTH else low
        return (low, split), (split + 1, high)

    def _counted(self, node: Node) -> Node:
        self._found += node.size
        if self._found > self._max_points:
            raise LimitError(f"more than {self._max_points:,} feasible points, which is the limit")
        return node
