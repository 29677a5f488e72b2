"""Primal recovery: from a pass with priced budgets to a plan that keeps the shared limits."""

import numpy as np

from cebd.benders.lagrangian.budgets import Budgets
from cebd.benders.lagrangian.relaxation import READY, PricedPass
from cebd.benders.master.projection import least_move
from cebd.benders.stabilisation import level_set
from cebd.benders.stabilisation.stabiliser import Stabiliser
from cebd.certify import linear
from cebd.extensive_form import first_stage
from cebd.problem import Bools, Floats, Problem

# A budget that moves by less than this share has not changed.
_ROUND_OFF = 1e-14
# The leftover that the last step aims at is worth this share of the tolerance.
_MARGIN = 0.02


def rebalanced(problem: Problem, budgets: Budgets, point: Floats) -> tuple[Floats, list[int]]:
    """The point with budgets that add up, changing few of them, and the blocks to solve again."""
    first, columns = problem.first, budgets.columns
    others = np.setdiff1d(np.arange(len(point)), columns)
    # The largest budgets are the cheapest to change, since they can give up the most.
    weights = np.zeros(len(point))
    weights[columns] = budgets.shares * (len(columns) + np.argsort(np.argsort(-point[columns])))
    programme = least_move(first_stage(first), point, weights)
    programme = programme.within(others, point[others], point[others])
    moving = np.setdiff1d(np.arange(len(programme.cost)), others)
    programme = programme.only_rows(np.flatnonzero(np.diff(programme.matrix[:, moving].indptr)))
    moved = linear.solve(programme).primal
    values = moved.values[: len(point)] if moved.feasible else point
    changed = np.abs(values - point) > _ROUND_OFF * np.abs(point)
    point = np.where(changed, values, point).clip(first.lower, first.upper)
    return point, [i for i, block in enumerate(problem.blocks) if changed[block.link].any()]


def short_step(
    centre: PricedPass, prices: Floats, fixed: Bools, stabiliser: Stabiliser
) -> Floats | None:
    """The point nearest the centre that is forecast to keep just within the limits.

    The step is so short that the forecast of what the blocks will use is all but exact.
    """
    now, worth = stabiliser.now, _MARGIN * stabiliser.now.absolute_tol
    margin = worth / prices.sum() + centre.excess.clip(0) / 20
    level = (now.upper + now.lower + READY * now.absolute_tol) / 2 + worth
    region = level_set.level_set(stabiliser.master.programme, level)
    rows, met = centre.forecast(len(region.cost))
    # A leftover that is worth little may stay.
    least = met - np.maximum(margin, worth / prices / len(margin))
    columns = np.flatnonzero(fixed)
    region = region.with_rows(rows, least, met - margin)
    region = region.within(columns, centre.point[columns], centre.point[columns])
    values = stabiliser.nearest(region, centre.point, centre.point, worth)
    return level_set.usable(stabiliser.problem.first, region, values, np.inf)
