"""Solve blocks at a point."""

from collections.abc import Sequence

import numpy as np

from cebd.benders.context import Context, Verdict
from cebd.benders.state import priced
from cebd.pool.base import BlockResult
from cebd.problem import Floats, Ints, Solution

Results = dict[int, BlockResult]

# The shares of the blocks after which a point may be left.
_STOPS = (1 / 12, 1 / 4)
# A point is left once it is sure to keep less than this share of the gain that it promised.
_KEPT = 0.3


def load_blocks(run: Context) -> None:
    """Give the workers the blocks of the present stage, unless they have them."""
    coarse = run.state.marks.stage == "coarse"
    if run.coarse_loaded is not coarse:
        blocks = run.problem.blocks
        if coarse and run.problem.relaxation:
            with run.narrator.phase("build"):
                blocks = run.pool.call(run.problem.relaxation)
        run.pool.load(blocks)
        run.coarse_loaded = coarse


def solve_blocks(run: Context, point: Floats, blocks: Sequence[int]) -> Results:
    with run.narrator.phase("subproblems", len(blocks)):
        return _solve(run, point, blocks, 0, len(blocks))


def solve_until_hopeless(run: Context, point: Floats) -> Results:
    """Solve the likeliest surprises first, and stop once they have used up the promised gain.

    The rest could only make the point dearer, so the test is exact and the cuts found cut it off.
    """
    state, first, count = run.state, run.problem.first, len(run.problem.blocks)
    results: Results = {}
    with run.narrator.phase("subproblems", count):
        estimates = state.store.model(point)
        fixed = first.offset + first.cost @ point
        hopeless = state.upper - _KEPT * (state.upper - fixed - estimates.sum())
        for batch in _batches(run.surprise.expected(point), max(run.pool.status().workers, 1)):
            results |= _solve(run, point, batch.tolist(), len(results), count)
            for index in batch:
                result, weight = results[index], run.problem.blocks[index].weight
                cost = np.inf if result.status == "infeasible" else weight * result.value
                estimates[index] = max(estimates[index], cost)
            if fixed + estimates.sum() > hopeless:
                break
    return dict(sorted(results.items()))


def solution_of(run: Context, point: Floats, results: Results) -> Solution | None:
    """The point's true cost, if every block was solved and feasible."""
    blocks = run.problem.blocks
    if len(results) < len(blocks) or any(r.status == "infeasible" for r in results.values()):
        return None
    for index, result in results.items():
        if result.status == "unbounded":
            name = blocks[index].name
            raise Verdict("unbounded", f"unbounded: subproblem {name} improves without limit")
    costs = np.array([block.weight * results[i].value for i, block in enumerate(blocks)])
    return priced(run.problem, point, costs, [results[i].measures for i in range(len(blocks))])


def _solve(run: Context, point: Floats, blocks: Sequence[int], done: int, total: int) -> Results:
    def progress(count: int) -> None:
        run.narrator.progress("subproblems", done + count, total)

    return dict(zip(blocks, run.pool.solve(point, blocks, progress), strict=True))


def _batches(expected: Floats, workers: int) -> list[Ints]:
    """Blocks are dealt to workers in turn, so a batch takes as many from each worker's hand."""
    rank = np.empty(len(expected), dtype=np.int64)
    for worker in range(workers):
        rank[worker::workers] = np.argsort(np.argsort(-expected[worker::workers], kind="stable"))
    stops = np.ceil(np.array(_STOPS) * len(expected) / workers)
    batch = np.searchsorted(stops, rank, side="right")
    return [np.flatnonzero(batch == number) for number in np.unique(batch)]
