"""Which blocks the cuts are likeliest to underestimate at a point."""

import numpy as np

from cebd.benders.coupling import own_columns, users
from cebd.benders.cuts import CutStore
from cebd.problem import Floats, Problem

# One quiet solve does not clear a block's name: it keeps this share of its last rate.
_MEMORY = 0.3
_STILL = 1e-6


class Surprise:
    """A block's last underestimate for each unit of distance, times the distance moved since."""

    def __init__(self, problem: Problem, store: CutStore) -> None:
        self.store = store
        self._columns = np.flatnonzero((users(problem) > 0) & ~own_columns(problem))
        self._rates = np.zeros(len(problem.blocks))
        self._solved_in = np.zeros(len(problem.blocks), dtype=np.int64)
        self._seen = 1

    def expected(self, point: Floats) -> Floats:
        for iteration in range(self._seen, len(self.store.rounds)):
            past = self.store.rounds[iteration]
            blocks = past.optimality.blocks
            missed = (
                past.optimality.at(past.point) - self.store.model(past.point, iteration)[blocks]
            )
            distances = self._distances(past.point)[blocks]
            # A miss with no move is the difference between coarse and real, and no rate.
            rates = np.where(distances > _STILL, np.nan_to_num(missed, posinf=0) / distances, 0)
            self._rates[blocks] = np.maximum(rates, _MEMORY * self._rates[blocks])
            self._solved_in[blocks] = iteration
        self._seen = max(len(self.store.rounds), 1)
        expected = self._rates * self._distances(point)
        # A block that was infeasible last time goes first.
        expected[self.store.rounds[-1].feasibility.blocks] = np.inf
        return expected

    def _distances(self, point: Floats) -> Floats:
        points = np.array([past.point[self._columns] for past in self.store.rounds])
        distances: Floats = np.linalg.norm(points - point[self._columns], axis=1) + 1e-9
        return distances[self._solved_in]
