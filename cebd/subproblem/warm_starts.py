"""Whether to start a block from its last basis, or from none.

After a long jump a warm start takes nearly as many steps as a cold one, and each costs three or
four times as much, since its basis is dense. Steps are counted, not timed, so that runs repeat.
"""

import math

import numpy as np

from cebd.problem import Floats

# All were tuned on the bundled cases. In a smaller programme all steps cost about the same.
_LARGE_ROWS = 2000
# Cold starts are tried once a warm one takes this many steps for each row, and steepest edge is
# used from the second number.
_LONG_STEPS_A_ROW, _FAR_STEPS_A_ROW = 0.1, 0.05
# The warm solves at a point from which their length is judged.
_SAMPLE = 3
# Starts from nearby bases get shorter as those gather, even from cold solves. So they are judged by
# the best of the latest, at this discount, and one is tried again after so many cold starts.
_NEARBY_SHARE, _RETRY = 0.6, 7


class WarmStarts:
    """Learns from the first few solves at each point."""

    def __init__(self) -> None:
        self._point: Floats = np.empty(0)
        self._steps: dict[bool, list[int]] = {True: [], False: []}
        self._cold_in_a_row = 0

    def move_to(self, point: Floats) -> bool:
        """True if the point is another than the last."""
        moved = not np.array_equal(point, self._point)
        if moved:
            self._point, self._steps = point.copy(), {True: [], False: []}
        return moved

    def cold(self, rows: int, nearby: bool = False) -> bool:
        warm, cold = self._warm_steps(nearby), self._steps[True]
        if rows < _LARGE_ROWS or len(self._steps[False]) < _SAMPLE:
            return False
        if warm < _LONG_STEPS_A_ROW * rows or (nearby and self._cold_in_a_row >= _RETRY):
            return False
        return not cold or bool(np.mean(cold) < _cold_steps_a_warm(rows) * warm)

    def far(self, rows: int, nearby: bool = False) -> bool:
        """Whether solves here take enough steps to repay a dearer pricing rule."""
        share = _LONG_STEPS_A_ROW if nearby else _FAR_STEPS_A_ROW
        return rows >= _LARGE_ROWS and self._warm_steps(nearby) >= share * rows

    def record(self, cold: bool, steps: int) -> None:
        self._steps[cold].append(steps)
        self._cold_in_a_row = self._cold_in_a_row + 1 if cold else 0

    def _warm_steps(self, nearby: bool) -> float:
        warm = self._steps[False] or [0]
        return _NEARBY_SHARE * min(warm[-_SAMPLE:]) if nearby else float(np.mean(warm))


def _cold_steps_a_warm(rows: int) -> float:
    """Fitted to 2.7 at 8,500 rows and 4 at 22,000."""
    return max(2.5, math.sqrt(rows / 1200))
