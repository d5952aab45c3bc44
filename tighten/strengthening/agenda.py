"""The order in which kinds of block are tried, which depends on how the earlier ones fared."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from tighten.strengthening.blocks.proposals import Proposal

# Slices that leave more of the rows to link them are a poor guess, so they wait for the windows.
_MODULAR = 0.5


@dataclass(frozen=True)
class Item:
    """``others`` are the rest of its series: smaller slices, or longer windows.

    A ``quick`` attempt is repeated in full if it fails. An item that is ``postponed`` waits for no windows.
    """

    proposal: Proposal
    others: tuple[Proposal, ...] = ()
    quick: bool = False
    postponed: bool = False

    def successor(self) -> list["Item"]:
        return [Item(self.others[0], self.others[1:])] if self.others else []


class Agenda:
    """Slices mostly come before windows. A ``thorough`` one has every window, and repeats what gained."""

    def __init__(self, series: Sequence[Sequence[Proposal]], thorough: bool) -> None:
        self._thorough = thorough
        # A queue is served only while those before it are empty.
        self._first: deque[Item] = deque()
        self._windows: deque[Item] = deque()
        self._last: deque[Item] = deque()
        self._slices = [first for first, *_ in series if first.shape == "slice" and len(first.blocks) > 1]
        for proposal, *others in series:
            item = Item(proposal, tuple(others), quick=proposal.shape == "slice" and len(proposal.blocks) > 1)
            if proposal.shape == "window":
                self._windows.append(item)
            else:
                (self._first if proposal.modularity >= _MODULAR else self._last).append(item)

    def next(self) -> Item | None:
        return next((queue.popleft() for queue in (self._first, self._windows, self._last) if queue), None)

    def too_large(self, item: Item) -> None:
        """Come back to slices with more patience, and failing that with smaller ones."""
        if item.quick:
            self._first.append(replace(item, quick=False))
        elif item.proposal.shape == "slice":
            self._first.extend(item.successor())

    def put_windows_first(self, item: Item) -> bool:
        """Slices that leave out the ties between continuous variables wait for windows, which have them."""
        if item.postponed or item.proposal.shape == "window" or not self._windows:
            return False
        self._first.extendleft([replace(item, postponed=True), self._windows.popleft()])
        return True

    def tried(self, item: Item, gained: bool, whole_hull: bool) -> None:
        if item.proposal.shape == "window" and gained:
            self._windows.extendleft(item.successor())
        elif item.proposal.shape == "window" and self._thorough:
            self._last.extend(item.successor())
        if gained and self._thorough and not whole_hull:
            # Its turn may have been too short, and later rows move the LP's solution.
            again = Item(item.proposal, postponed=True)
            if item.proposal.shape == "window" and self._first:
                self._windows.appendleft(again)
            else:
                self._last.appendleft(again)

    def extend_slices(self, extended: Callable[[Proposal], Proposal | None]) -> None:
        """Next try the slices, with what the last rows brought. Each is extended only once."""
        self._first.extendleft(
            Item(each, quick=True, postponed=True) for each in map(extended, reversed(self._slices)) if each
        )
        self._slices = []
