"""Find the slack variables by which a general model pays to miss a limit.

A slack is a costly column from 0 upward that enters one row, apart from rows that only bound it.
Plants and purchases look the same, so it must also be priced far above everything ordinary, or
loosen a limit that the subproblems share.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.sparse import csr_array

from cebd.certify.equilibration import money_log
from cebd.events import Miss
from cebd.problem import Block, FirstStage, Floats, Ints, Problem, Solution, column_name, row_name

# A penalty costs this many times an ordinary cost of its block, and of the first stage. Not
# tuned: lost load is priced at some hundred times a fuel's cost, and is no slack.
_ABOVE_RUNNING, _ABOVE_BUILDING = 1e3, 1e2
# A smaller share of the objective is round-off.
_NOTICEABLE = 1e-9


def with_penalty_measures(problem: Problem) -> Problem:
    """The problem, in which a block that has no measure of its own measures its penalties."""
    blocks = [
        replace(block, measure=partial(_paid, columns, block.cost[columns]))
        if len(columns)
        else block
        for block, columns in zip(problem.blocks, _penalties(problem), strict=True)
    ]
    return replace(problem, blocks=blocks)


def misses(problem: Problem, solution: Solution) -> Iterator[Miss]:
    """Each first-stage slack in use, and then the subproblems' penalties, named by the dearest."""
    first = problem.first
    links = np.concatenate([block.link for block in problem.blocks])
    users = np.bincount(links, minlength=len(first.cost))
    shared = (first.matrix != 0) @ (users == 1).astype(int) > 1
    dear = first.cost / first.column_units >= (_penalty_floor(first) or np.inf)
    for column in np.setdiff1d(_slack_like(first), links).tolist():
        row, entry = _row_of(first, column)
        limit = first.row_upper[row] if entry < 0 else first.row_lower[row]
        other = first.row_lower[row] if entry < 0 else first.row_upper[row]
        loosens = np.isfinite(limit) and np.isinf(other) and not first.integer[column]
        if loosens and (shared[row] or dear[column]):
            yield _miss(first, column, solution.point[column], first.cost[column] * problem.unit)

    paid = [
        (block.weight * measures[0], block, int(measures[1]), measures[2])
        for block, measures in zip(problem.blocks, solution.measures, strict=True)
        if block.measure is None and len(measures) == 3
    ]
    if paid := [each for each in paid if each[0] > 0]:
        _, block, column, value = max(paid, key=lambda each: each[0])
        worst = _miss(block, column, value, block.weight * block.cost[column] * problem.unit)
        total = abs(sum(each[0] for each in paid) * problem.unit)
        others = " and others" * bool(total > worst.cost * (1 + 1e-6))
        yield Miss(worst.limit + others, worst.amount, "", float(total))


def noticeable(found: Iterator[Miss], objective: float) -> tuple[Miss, ...]:
    """The dearest first, without round-off."""
    kept = (miss for miss in found if miss.amount > 0 and miss.cost > _NOTICEABLE * abs(objective))
    return tuple(sorted(kept, key=lambda miss: -miss.cost))


def _miss(part: FirstStage | Block, column: int, value: float, price: float) -> Miss:
    row, entry = _row_of(part, column)
    amount = abs(entry) * value * np.broadcast_to(part.row_units, len(part.row_lower))[row]
    limit = f"{row_name(part, row)} (through {column_name(part, column, alone=True)})"
    return Miss(limit, float(amount), "", float(abs(price) * value))


def _penalty_floor(first: FirstStage) -> float:
    building = np.abs(first.cost / first.column_units)[~first.integer]
    return _ABOVE_BUILDING * 2 ** money_log(building) if building.any() else 0.0


def _penalties(problem: Problem) -> Iterator[Ints]:
    floor, slacks = _penalty_floor(problem.first), {}
    for block in problem.blocks:
        if block.measure is not None:
            yield np.empty(0, np.int64)
            continue
        key = id(block.matrix), id(block.cost), id(block.lower)
        if key not in slacks:
            prices = block.cost / block.column_units
            columns = _slack_like(block)
            cheaper = (prices[prices != 0] != prices.max(initial=0)).any()
            ordinary = 2 ** money_log(prices) if cheaper else 0.0
            columns = columns[prices[columns] >= _ABOVE_RUNNING * ordinary]
            slacks[key] = columns, prices[columns], ordinary
        columns, prices, ordinary = slacks[key]
        yield columns[(block.weight * prices >= floor) & (floor + ordinary > 0)]


def _slack_like(part: FirstStage | Block) -> Ints:
    rows = np.bincount(_shared_rows(part).indices, minlength=len(part.cost))
    return np.flatnonzero((rows == 1) & (part.cost > 0) & (part.lower >= 0))


def _shared_rows(part: FirstStage | Block) -> csr_array:
    """The matrix with the rows emptied that have just one variable, and so only bound it."""
    entries = np.diff(part.matrix.indptr)
    if isinstance(part, Block):
        entries = entries + np.diff(part.technology.indptr)
    matrix = csr_array(part.matrix.multiply((entries > 1)[:, None]))
    matrix.eliminate_zeros()
    return matrix


def _row_of(part: FirstStage | Block, column: int) -> tuple[int, float]:
    entries = _shared_rows(part)[:, [column]].tocoo()
    return int(entries.row[0]), float(entries.data[0])


def _paid(columns: Ints, costs: Floats, _: Floats, values: Floats) -> Floats:
    """The penalties in all, the column that pays most, and its value."""
    paid = costs * values[columns]
    worst = columns[paid.argmax()]
    return np.array([paid.sum(), worst, values[worst]])
