"""Solve blocks at a point."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from cebd.benders.bounds import Evaluation
from cebd.benders.context import Context, Verdict
from cebd.benders.unbounded import whole_verdict
from cebd.errors import NumericalError
from cebd.memory import release_memory
from cebd.problem import Block, Floats, Ints, Solution
from cebd.subproblem.result import BlockResult

Results = dict[int, BlockResult]

# The shares of the blocks after which a point may be left.
_STOPS = (1 / 12, 1 / 4)
# A point is left once it looks set to keep less than this share of the gain that it promised.
_KEPT = 0.3
# A forecast counts for at most this multiple of what was seen, so that each exit cuts deep.
_FORESIGHT = 5


def load_blocks(run: Context, coarse: bool | None = None) -> None:
    """Give the workers the blocks, by default those of the present stage, unless they have them."""
    coarse = run.state.marks.stage == "coarse" if coarse is None else coarse
    if run.coarse_loaded is not coarse:
        blocks = run.problem.blocks
        if coarse and run.problem.relaxation:
            with run.narrator.phase("build"):
                blocks = run.pool.call(run.problem.relaxation)
        run.pool.load(blocks)
        release_memory()
        run.coarse_loaded = coarse


def solve_blocks(
    run: Context, point: Floats, blocks: Sequence[int], prices: Floats | None = None
) -> Results:
    with run.narrator.phase("subproblems", len(blocks)):
        return _solve(run, point, prices, blocks, 0, len(blocks))


def solve_until_hopeless(run: Context, point: Floats, prices: Floats | None) -> Results:
    """Solve the likeliest surprises first, and stop once the promised gain looks to be used up.

    The cuts found are valid whatever the forecast, which decides only what is solved next.
    """
    state, first, count = run.state, run.problem.first, len(run.problem.blocks)
    results: Results = {}
    with run.narrator.phase("subproblems", count):
        estimates = state.store.model(point)
        fixed = first.offset + first.cost @ point
        promised, lost = state.upper - fixed - estimates.sum(), 0.0
        expected = run.surprise.expected(point)
        for batch in _batches(expected, max(run.pool.status().workers, 1)):
            results |= _solve(run, point, prices, batch.tolist(), len(results), count)
            costs = cuts_at(run, point, results, batch)
            missed = np.maximum(costs - estimates[batch], 0)
            lost += missed.sum()
            forecast = _forecast(missed, expected[batch], np.delete(expected, list(results)))
            if promised > 0 and lost + min(forecast, _FORESIGHT * lost) > (1 - _KEPT) * promised:
                break
    return dict(sorted(results.items()))


def offer_plan(run: Context, point: Floats, results: Results) -> Solution | None:
    """The new incumbent, if the real blocks' results make one. May raise `BoundsCrossed`."""
    state = run.state
    evaluated = Evaluation(point, results, state.marks.prices)
    return state.bounds.offer_plan(evaluated, integer=state.marks.stage == "integer")


def check_bounded(run: Context, results: Results) -> None:
    """Raise a verdict if a block improves without limit, and the others do not rule that out."""
    blocks, statuses = run.problem.blocks, {result.status for result in results.values()}
    if "unbounded" in statuses and "infeasible" not in statuses and len(results) == len(blocks):
        name = next(blocks[i].name for i, result in results.items() if result.status == "unbounded")
        cause = f"subproblem {name} improves without limit"
        verdict = run.pool.call(whole_verdict, replace(run.problem, relaxation=None), cause)
        raise (
            Verdict(*verdict)
            if verdict
            else NumericalError(f"{cause}, but the whole model does not")
        )


def _solve(
    run: Context, point: Floats, prices: Floats | None, blocks: Sequence[int], done: int, total: int
) -> Results:
    def progress(count: int) -> None:
        run.narrator.progress("subproblems", done + count, total)

    return dict(zip(blocks, run.pool.solve(point, blocks, progress, prices), strict=True))


def cuts_at(run: Context, point: Floats, results: Results, blocks: Iterable[int]) -> Floats:
    """What these blocks' new cuts say of their weighted costs at the point that was asked for."""
    return np.array([_cut_at(point, run.problem.blocks[i], results[i]) for i in blocks])


def _cut_at(point: Floats, block: Block, result: BlockResult) -> float:
    if result.status == "infeasible" or result.constant == -np.inf:
        return np.inf
    return block.weight * result.cut_at(point[block.link])


def _forecast(missed: Floats, expected: Floats, others: Floats) -> float:
    """What the other blocks will miss, if they fare as most of these did against expectation."""
    known = np.isfinite(missed) & np.isfinite(expected) & (expected > 0)
    if not known.any():
        return 0.0
    return float(np.median(missed[known] / expected[known]) * others[np.isfinite(others)].sum())


def _batches(expected: Floats, workers: int) -> list[Ints]:
    """Blocks are dealt to workers in turn, so a batch takes as many from each worker's hand."""
    rank = np.empty(len(expected), dtype=np.int64)
    for worker in range(workers):
        rank[worker::workers] = np.argsort(np.argsort(-expected[worker::workers], kind="stable"))
    stops = np.ceil(np.array(_STOPS) * len(expected) / workers)
    batch = np.searchsorted(stops, rank, side="right")
    return [np.flatnonzero(batch == number) for number in np.unique(batch)]
