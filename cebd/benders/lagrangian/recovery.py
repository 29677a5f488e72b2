"""Primal recovery: from a pass with priced or elastic budgets to a plan that keeps the limits."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from cebd.benders.lagrangian.budgets import Budgets
from cebd.benders.lagrangian.relaxation import READY, PricedPass
from cebd.benders.master.projection import least_move
from cebd.benders.stabilisation import level_set
from cebd.benders.stabilisation.stabiliser import Stabiliser
from cebd.certify import linear
from cebd.extensive_form import first_stage
from cebd.problem import Bools, Floats, Problem
from cebd.subproblem.result import Results

Solve: TypeAlias = Callable[[Floats, list[int]], Results]
# The share of a budget by which it is kept from the edge. Set by judgement.
_EDGE = 1e-6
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


def shared_out(
    problem: Problem, budgets: Budgets, point: Floats, results: Results, solve: Solve
) -> Floats | None:
    """After a pass over elastic blocks: the point with budgets that need no slack, if any do.

    With no budget at all, a block shows the least that it needs. Any budget from there up to what
    it used is feasible, since its feasible set is convex.
    """
    first, columns = problem.first, budgets.columns

    def needed(found: Results, known: Floats) -> Floats:
        amounts = known.copy()
        for index, result in found.items():
            if result.needed is not None:
                link = problem.blocks[index].link
                own = np.isin(link, columns)
                amounts[link[own]] = result.needed[own]
        return amounts.clip(first.lower)

    used = least = needed(results, point)
    if (budgets.excess(used) > 0).any():
        none = used.copy()
        none[columns] = np.maximum(first.lower, used - np.abs(used) - 1)[columns]
        thrifty = solve(none, [n for n, result in results.items() if result.status == "optimal"])
        least = np.minimum(used, needed({n: r for n, r in thrifty.items() if not r.paid[0]}, used))
    if ((left := -budgets.excess(least)) < 0).any():
        return None
    # Every block gets a little more than it needs, so that none sits on the edge of feasibility.
    spare = (used - least)[columns] + _EDGE * (1 + np.abs(used[columns]))
    totals = np.bincount(budgets.row_of, budgets.shares * spare, len(left))
    least[columns] += spare * (left / totals)[budgets.row_of]
    return least.clip(max=first.upper)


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
