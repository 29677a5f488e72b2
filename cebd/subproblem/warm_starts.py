"""Whether to start a block from its last basis, or from none.

After a long jump a warm start takes nearly as many steps as a cold one, and each costs three or
four times as much, since its basis is dense. Steps are counted, not timed, so that runs repeat.
"""

import math

import numpy as np

from cebd.problem import Floats

# In a smaller programme all steps cost about the same.
_LARGE_ROWS = 2000
_LONG_STEPS_A_ROW = 0.1
_FAR_STEPS_A_ROW = 0.05
_SAMPLE = 3


class WarmStarts:
    """Learns from the first few solves at each point."""

    def __init__(self) -> None:
        self._point: Floats = np.empty(0)
        self._steps: dict[bool, list[int]] = {True: [], False: []}

    def move_to(self, point: Floats) -> None:
        if not np.array_equal(point, self._point):
            self._point, self._steps = point.copy(), {True: [], False: []}

    def cold(self, rows: int) -> bool:
        warm, cold = self._steps[False], self._steps[True]
        if rows < _LARGE_ROWS or len(warm) < _SAMPLE or np.mean(warm) < _LONG_STEPS_A_ROW * rows:
            return False
        return not cold or bool(np.mean(cold) < _cold_steps_a_warm(rows) * np.mean(warm))

    def far(self, rows: int) -> bool:
        """Whether solves here take enough steps to repay a dearer pricing rule."""
        warm = self._steps[False]
        return rows >= _LARGE_ROWS and bool(warm and np.mean(warm) >= _FAR_STEPS_A_ROW * rows)

    def record(self, cold: bool, steps: int) -> None:
        self._steps[cold].append(steps)


def _cold_steps_a_warm(rows: int) -> float:
    """Fitted to 2.7 at 8,500 rows and 4 at 22,000."""
    return max(2.5, math.sqrt(rows / 1200))
