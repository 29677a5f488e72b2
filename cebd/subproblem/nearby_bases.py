"""The bases of the blocks last solved at this point, for others with their matrix to start from.

The dual simplex method climbs from the dual objective of its first basis to the optimum, so the
basis whose duals give a block the highest objective tends to be the fewest steps from its own.
"""

from collections import deque
from statistics import median
from typing import TypeAlias

import numpy as np

from cebd import lp
from cebd.problem import Floats

Start: TypeAlias = tuple[lp.Basis, tuple[int, int]]
"""A basis, and the shape of its programme."""

# The most bases that are kept, and the most duals in all, which hold a worker's store to 16 MB.
_MOST_BASES, _MOST_DUALS = 128, 4_000_000
# A block's own basis is nearer than its objective suggests. It gives way only to one that is higher
# by this many times what the best of the others usually falls short of the optimum, as the median
# of so many solves. Both were tuned on the bundled cases.
_OWN_LEAD, _SAMPLE = 2.0, 15


class NearbyBases:
    """Its objectives only rank the bases, so they are rough: single precision, one side a row."""

    def __init__(self, first: lp.Programme) -> None:
        self._first = first
        self._origin = _sides(first)
        places = int(np.clip(_MOST_DUALS // len(self._origin), 1, _MOST_BASES))
        self._duals = np.zeros((places, len(self._origin)), np.float32)
        self._objectives = np.zeros(places)
        """At `_origin`."""
        self._varying = np.zeros(len(self._origin), dtype=bool)
        self._rows = np.flatnonzero(self._varying)
        self._varying_duals = self._duals[:, self._rows]
        self._starts: list[Start] = []
        self._added = 0
        self._shortfalls: deque[float] = deque(maxlen=_SAMPLE)

    def suits(self, programme: lp.Programme) -> bool:
        """Whether it differs from the first programme in its row bounds alone."""
        first = self._first
        return programme.matrix is first.matrix and all(
            one is other or np.array_equal(one, other)
            for one, other in (
                (programme.cost, first.cost),
                (programme.lower, first.lower),
                (programme.upper, first.upper),
            )
        )

    def best(self, programme: lp.Programme, own_objective: float) -> Start | None:
        """The basis with the highest dual objective, or None if the block's own is as good."""
        objectives = self._objectives_at(self._change(programme)) + programme.offset
        place = int(np.argmax(objectives))
        if own_objective > -np.inf:
            usual = median(self._shortfalls) if self._shortfalls else np.inf
            if not objectives[place] > own_objective + _OWN_LEAD * usual:
                return None
        return self._starts[place]

    def add(self, programme: lp.Programme, start: Start, objective: float, duals: Floats) -> None:
        """The oldest basis makes way."""
        place, change = self._added % len(self._duals), self._change(programme)
        objective -= programme.offset
        if self._starts:
            self._shortfalls.append(abs(objective - float(self._objectives_at(change).max())))
        self._starts[place : place + 1] = [start]
        self._duals[place], self._varying_duals[place] = duals, duals[self._rows]
        self._objectives[place] = objective - duals[self._rows] @ change
        self._added += 1

    def _objectives_at(self, change: Floats) -> Floats:
        count = len(self._starts)
        objectives: Floats = self._objectives[:count] + self._varying_duals[:count] @ change
        return objectives

    def _change(self, programme: lp.Programme) -> Floats:
        """From the origin, in the rows in which any block has differed from it."""
        change = _sides(programme) - self._origin
        if ((change != 0) > self._varying).any():
            self._varying |= change != 0
            self._rows = np.flatnonzero(self._varying)
            self._varying_duals = self._duals.take(self._rows, axis=1)
        return change[self._rows].astype(np.float32)


def _sides(programme: lp.Programme) -> Floats:
    sides = np.where(programme.row_upper < np.inf, programme.row_upper, programme.row_lower)
    sides[np.isinf(sides)] = 0
    return sides
