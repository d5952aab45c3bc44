"""The valid inequalities of Fernandes et al. 2012, section 3.3, and how to find those that a point violates.

Each function looks at one machine. For the families over sets it tries a few sets, among which is a most
violated one, so a point that passes satisfies the whole family.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

Column = tuple[str, object]
"""("start", v), ("before", (v, w)) or ("makespan", None)."""

Point = Mapping[Column, float]
MAKESPAN: Column = ("makespan", None)


class Task(NamedTuple):
    number: int
    head: int
    time: int
    tail: int

    @property
    def start(self) -> Column:
        return "start", self.number

    def before(self, other: "Task") -> Column:
        return "before", (self.number, other.number)


class Cut(NamedTuple):
    """``sum(coefficient * column) >= least``."""

    terms: Mapping[Column, int]
    least: int

    def violation(self, point: Point) -> float:
        """By how much the point falls short, with the largest coefficient scaled to 1."""
        value = sum(coefficient * point[column] for column, coefficient in self.terms.items())
        return (self.least - value) / max(map(abs, self.terms.values()))


def _waiting(tasks: Sequence[Task]) -> int:
    """The sum of the products of two different tasks' times."""
    return (sum(task.time for task in tasks) ** 2 - sum(task.time**2 for task in tasks)) // 2


def basic(tasks: Sequence[Task], point: Point) -> Iterator[Cut]:
    """(3.8): a lower bound on the time-weighted sum of the starts of a set of tasks.

    Among the tasks with some least head, the most violated set is one of those that start first.
    """
    for head in sorted({task.head for task in tasks}):
        late = sorted((task for task in tasks if task.head >= head), key=lambda task: point[task.start])
        cuts = (
            Cut(
                {task.start: task.time for task in group},
                head * sum(task.time for task in group) + _waiting(group),
            )
            for group in _prefixes(late)
        )
        yield max(cuts, key=lambda cut: cut.violation(point))


def reverse_basic(tasks: Sequence[Task], point: Point) -> Iterator[Cut]:
    """(3.9), which is (3.8) with time running back from the makespan."""
    mirrored = [task._replace(head=task.tail) for task in tasks]
    image = {task.start: point[MAKESPAN] - point[task.start] - task.time for task in tasks}
    for cut in basic(mirrored, image):
        terms = {MAKESPAN: sum(cut.terms.values()), **{start: -time for start, time in cut.terms.items()}}
        yield Cut(terms, cut.least + sum(time**2 for time in cut.terms.values()))


def two_job(tasks: Sequence[Task], point: Point) -> Iterator[Cut]:
    """(3.10): the line through a pair's earliest starts in its two orders.

    It holds only where neither coefficient is negative.
    """
    for v, w in combinations(tasks, 2):
        terms = {v.start: v.time + v.head - w.head, w.start: w.time + w.head - v.head}
        if min(terms.values()) >= 0:
            yield Cut(terms, v.time * w.time + v.head * w.time + w.head * v.time)


def triangle(tasks: Sequence[Task], point: Point) -> Iterator[Cut]:
    """No three tasks precede each other in a cycle."""
    for u, v, w in combinations(tasks, 3):
        for cycle in ((u.before(v), v.before(w), w.before(u)), (v.before(u), w.before(v), u.before(w))):
            if sum(point[arc] for arc in cycle) > 2:
                yield Cut(dict.fromkeys(cycle, -1), -2)


def half(tasks: Sequence[Task], point: Point) -> Iterator[Cut]:
    """(3.11): a task starts after a set's least head plus the times of the members that precede it.

    For a task and a least head, the most violated set has every task that is released no earlier.
    """
    for w in tasks:
        cuts = (
            Cut({w.start: 1, **{v.before(w): -v.time for v in tasks if v != w and v.head >= head}}, head)
            for head in sorted({task.head for task in tasks if task.head <= w.head})
        )
        yield max(cuts, key=lambda cut: cut.violation(point))


def _prefixes(tasks: Sequence[Task]) -> Iterator[Sequence[Task]]:
    return (tasks[:size] for size in range(1, len(tasks) + 1))


KINDS: Mapping[str, Callable[[Sequence[Task], Point], Iterator[Cut]]] = {
    "basic": basic,
    "reverse-basic": reverse_basic,
    "two-job": two_job,
    "triangle": triangle,
    "half": half,
}
