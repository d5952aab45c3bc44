"""What a search for proofs may still spend."""

import time


class Budget:
    """Work is counted, so that a busy machine stops where an idle one does. The clock is only a backstop.

    A unit of work is one fact that Z3 has in one round, or some thousands of its own counted steps.
    """

    def __init__(self, work: float, seconds: float) -> None:
        self.work, self.spent = work, 0
        self._deadline = time.monotonic() + seconds

    @property
    def work_left(self) -> float:
        return max(0, self.work - self.spent)

    @property
    def seconds_left(self) -> float:
        return max(0.0, self._deadline - time.monotonic())

    @property
    def is_spent(self) -> bool:
        return not (self.work_left and self.seconds_left)
