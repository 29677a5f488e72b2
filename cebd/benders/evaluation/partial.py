"""Partial evaluation (`--early-exit`): leave a poor point after solving only some of the blocks.

The cuts found are valid whatever the forecasts here, which decide only what is solved next.
"""

from collections.abc import Callable

import numpy as np

from cebd.benders.coupling import shared_columns
from cebd.benders.cuts.store import CutStore, new_cuts_at
from cebd.problem import Floats, Ints, Problem
from cebd.subproblem.result import Results

# Tuned on the bundled cases. The shares of the blocks after which a point may be left:
_STOPS = (1 / 12, 1 / 4)
# A point is left once it looks set to keep less than this share of the gain that it promised.
_KEPT = 0.3
# A forecast counts for at most this multiple of what was seen, so that each exit cuts deep.
_FORESIGHT = 5
# After one well-estimated solve, a block keeps this share of its last rate of error.
_MEMORY = 0.3
# A shorter distance is no move.
_STILL = 1e-6


class PartialEvaluation:
    def __init__(self, problem: Problem, store: CutStore) -> None:
        self._problem, self._store = problem, store
        self._columns = np.flatnonzero(shared_columns(problem))
        self._rates = np.zeros(len(problem.blocks))
        """By how much the cuts last underestimated each block, for each unit of distance."""
        self._solved_in = np.zeros(len(problem.blocks), dtype=np.int64)
        self._seen = 1

    def evaluate(
        self, point: Floats, upper: float, workers: int, solve: Callable[[list[int], int], Results]
    ) -> Results:
        """Solve the most underestimated first. `solve` takes blocks, and the number done."""
        first, estimates = self._problem.first, self._store.model(point)
        promised, lost = upper - (first.offset + first.cost @ point) - estimates.sum(), 0.0
        expected = self.expected_errors(point)
        results: Results = {}
        for batch in _batches(expected, workers):
            results |= (new := solve(batch.tolist(), len(results)))
            errors = np.maximum(new_cuts_at(self._problem, point, new) - estimates[batch], 0)
            lost += errors.sum()
            forecast = _forecast(errors, expected[batch], np.delete(expected, list(results)))
            if promised > 0 and lost + min(forecast, _FORESIGHT * lost) > (1 - _KEPT) * promised:
                break
        return dict(sorted(results.items()))

    def expected_errors(self, point: Floats) -> Floats:
        """Each block's rate of error, times the distance from where it was last solved."""
        rounds = self._store.rounds
        for iteration, past in enumerate(rounds[self._seen :], start=self._seen):
            blocks = past.optimality.blocks
            known = self._store.model(past.point, iteration)[blocks]
            errors = np.nan_to_num(past.optimality.at(past.point) - known, posinf=0)
            distances = self._distances(past.point)[blocks]
            # An error with no move is the difference between coarse and real, and no rate.
            rates = np.where(distances > _STILL, errors / distances, 0)
            self._rates[blocks] = np.maximum(rates, _MEMORY * self._rates[blocks])
            self._solved_in[blocks] = iteration
        self._seen = max(len(rounds), 1)
        expected = self._rates * self._distances(point)
        # A block that was infeasible last time goes first.
        expected[rounds[-1].feasibility.blocks] = np.inf
        return expected

    def _distances(self, point: Floats) -> Floats:
        points = np.array([past.point[self._columns] for past in self._store.rounds])
        distances: Floats = np.linalg.norm(points - point[self._columns], axis=1) + 1e-9
        return distances[self._solved_in]


def _forecast(errors: Floats, expected: Floats, others: Floats) -> float:
    """The other blocks' errors, if they fare as most of these did against expectation."""
    known = np.isfinite(errors) & np.isfinite(expected) & (expected > 0)
    if not known.any():
        return 0.0
    return float(np.median(errors[known] / expected[known]) * others[np.isfinite(others)].sum())


def _batches(expected: Floats, workers: int) -> list[Ints]:
    """Blocks are dealt to workers in turn, so a batch takes as many from each worker's share."""
    rank = np.empty(len(expected), dtype=np.int64)
    for worker in range(workers):
        rank[worker::workers] = np.argsort(np.argsort(-expected[worker::workers], kind="stable"))
    stops = np.ceil(np.array(_STOPS) * len(expected) / workers)
    batch = np.searchsorted(stops, rank, side="right")
    return [np.flatnonzero(batch == number) for number in np.unique(batch)]
