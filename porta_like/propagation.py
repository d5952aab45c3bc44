"""Interval propagation over linear rows, in integers.

The bounds of a continuous variable are rounded outwards, so they are integers too and never cut off a point.
"""

from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

Terms = tuple[tuple[int, int], ...]
SparseRow = tuple[Terms, int]
"""``sum(coefficient * x[column] for column, coefficient in terms) <= rhs``."""

# Two rows can push each other's bounds one unit at a time across a huge range. Propagation is only an aid, so
# it gives up after this many visits a row.
_VISITS = 30


def implied_bounds(
    rows: Sequence[SparseRow], lower: list[int | None], upper: list[int | None], integer: Sequence[bool]
) -> None:
    """Replace infinite bounds (``None``) by finite ones wherever a row implies one."""
    changed = True
    while changed:
        changed = False
        unbounded = {j for j in range(len(lower)) if lower[j] is None or upper[j] is None}
        for terms, rhs in rows if unbounded else ():
            if not any(j in unbounded for j, _ in terms):
                continue
            least = {j: a * end for j, a in terms if (end := (lower if a > 0 else upper)[j]) is not None}
            missing = len(terms) - len(least)
            slack = rhs - sum(least.values())
            for j, a in terms if missing <= 1 else ():
                side = upper if a > 0 else lower
                if side[j] is None and missing == (j not in least):
                    room = slack + least.get(j, 0)
                    reach = room // abs(a) if integer[j] else -(-room // abs(a))
                    side[j] = reach if a > 0 else -reach
                    changed = True


@dataclass(slots=True)
class Box:
    """Bounds on the variables, and for each row how far its activity can lie below and above its rhs."""

    lower: list[int]
    upper: list[int]
    slack: list[int]
    excess: list[int]

    def copy(self) -> "Box":
        return Box(self.lower[:], self.upper[:], self.slack[:], self.excess[:])


class Propagator:
    """Shrinks boxes under fixed rows. Rows from ``enforced`` on only have their activity tracked."""

    def __init__(self, rows: Sequence[SparseRow], enforced: int, integer: Sequence[bool]) -> None:
        self.rows = rows
        self.enforced = enforced
        self.integer = integer
        self.positive: list[list[tuple[int, int]]] = [[] for _ in integer]
        self.negative: list[list[tuple[int, int]]] = [[] for _ in integer]
        for i, (terms, _) in enumerate(rows):
            for j, a in terms:
                (self.positive if a > 0 else self.negative)[j].append((i, abs(a)))
        self._reach: list[int] = []

    def start(self, lower: Sequence[int], upper: Sequence[int]) -> Box | None:
        """The propagated box, or ``None`` if it holds no solution."""
        if any(low > high for low, high in zip(lower, upper, strict=True)):
            return None
        slack = [
            rhs - sum([a * (lower if a > 0 else upper)[j] for j, a in terms]) for terms, rhs in self.rows
        ]
        spans = [[abs(a) * (upper[j] - lower[j]) for j, a in terms] for terms, _ in self.rows]
        box = Box(
            list(lower), list(upper), slack, [sum(s) - room for s, room in zip(spans, slack, strict=True)]
        )
        # A row with at least this much slack can tighten nothing, in this box or a smaller one.
        self._reach = [max(span, default=0) for span in spans]
        return box if self._settle(box, range(self.enforced)) else None

    def restrict(self, box: Box, column: int, low: int, high: int) -> Box | None:
        """A propagated copy of the box with one variable's range narrowed."""
        box = box.copy()
        touched: list[int] = []
        if low > box.lower[column]:
            self._shift(box, self.positive[column], self.negative[column], low - box.lower[column], touched)
        if high < box.upper[column]:
            self._shift(box, self.negative[column], self.positive[column], box.upper[column] - high, touched)
        box.lower[column], box.upper[column] = low, high
        return box if self._settle(box, touched) else None

    def _shift(
        self,
        box: Box,
        tightened: list[tuple[int, int]],
        relieved: list[tuple[int, int]],
        step: int,
        touched: list[int],
    ) -> None:
        slack, excess, reach = box.slack, box.excess, self._reach
        for i, size in tightened:
            slack[i] -= size * step
            if excess[i] > 0 and slack[i] < reach[i]:
                touched.append(i)
        for i, size in relieved:
            excess[i] -= size * step

    def _settle(self, box: Box, rows: Iterable[int]) -> bool:
        lower, upper, integer = box.lower, box.upper, self.integer
        queue = deque(rows)
        waiting = set(queue)
        for _ in range(_VISITS * len(self.rows)):
            if not queue:
                return True
            i = queue.popleft()
            waiting.discard(i)
            if i >= self.enforced:
                continue
            room = box.slack[i]
            if room < 0:
                return False
            touched: list[int] = []
            for j, a in self.rows[i][0]:
                width = upper[j] - lower[j]
                if width and (size := abs(a)) * width > room:
                    step = width - room // size if integer[j] else width + -room // size
                    if step and a > 0:
                        upper[j] -= step
                        self._shift(box, self.negative[j], self.positive[j], step, touched)
                    elif step:
                        lower[j] += step
                        self._shift(box, self.positive[j], self.negative[j], step, touched)
            for k in touched:
                if k not in waiting:
                    waiting.add(k)
                    queue.append(k)
        return all(room >= 0 for room in box.slack[: self.enforced])
