"""From a pass in which blocks bought their budgets, to an anchor and to a true solution."""

import numpy as np

from cebd.benders import evaluation
from cebd.benders.anchor import Anchor
from cebd.benders.bounds import Estimate
from cebd.benders.context import Context
from cebd.benders.projection import least_move
from cebd.certify import linear
from cebd.extensive_form import first_stage
from cebd.problem import Floats

_ROUND_OFF = 1e-14


def as_bought(run: Context, point: Floats, results: evaluation.Results) -> Floats:
    """The point at which the results hold."""
    point = point.copy()
    for index, result in results.items():
        if result.linked is not None:
            link = run.problem.blocks[index].link
            bought = np.isin(link, run.budgets.columns)
            point[link[bought]] = result.linked[bought]
    return point


def anchor_of(run: Context, solution: Estimate, results: evaluation.Results) -> Anchor:
    budgets = run.budgets
    shares = budgets.matrix.toarray()
    responses = shares.copy()
    responses[:, budgets.columns] = 0
    for index, result in results.items():
        if result.responses is not None:
            link = run.problem.blocks[index].link
            responses[:, link] += shares[:, link[np.isin(link, budgets.columns)]] @ result.responses
    return Anchor(solution.point, solution.objective, budgets.excess(solution.point), responses)


def settled(
    run: Context, point: Floats, results: evaluation.Results
) -> tuple[Floats, evaluation.Results]:
    """Make the budgets add up by changing as few as may be, and solve those blocks again."""
    first, columns = run.problem.first, run.budgets.columns
    others = np.setdiff1d(np.arange(len(point)), columns)
    # The largest budgets are the cheapest to change, since they can give up the most.
    weights = np.zeros(len(point))
    weights[columns] = run.budgets.shares * (len(columns) + np.argsort(np.argsort(-point[columns])))
    programme = least_move(first_stage(first), point, weights).within(
        others, point[others], point[others]
    )
    moving = np.setdiff1d(np.arange(len(programme.cost)), others)
    programme = programme.only_rows(np.flatnonzero(np.diff(programme.matrix[:, moving].indptr)))
    moved = linear.solve(programme).primal
    if not moved.feasible:
        return point, results
    values = moved.values[: len(point)]
    changed = np.abs(values - point) > _ROUND_OFF * np.abs(point)
    point = np.where(changed, values, point).clip(first.lower, first.upper)
    again = [i for i, block in enumerate(run.problem.blocks) if changed[block.link].any()]
    return point, results | evaluation.solve_blocks(run, point, again)
