"""The masters of the integer stage."""

import math
from dataclasses import replace

import numpy as np

from cebd import lp
from cebd.benders import bounds
from cebd.benders.context import Context
from cebd.benders.master import MasterSolution
from cebd.benders.mip import LEAN_SEARCH, solve_mip
from cebd.benders.pruning import solve_pruned
from cebd.benders.rounding import fine_integers
from cebd.problem import Bools, Floats

# Shares of the tolerance.
_MIP_GAP = 0.4
_FINE_STEP = 0.4
_WORTH_A_TRY = 0.5
_POOR_PLAN = 5.0
# An interior solution leaves this much of a unit where the answer is plainly none.
_DUST = 1e-3


def allowance(run: Context) -> float:
    """The tolerance as an amount of the objective."""
    best = run.state.solution
    assert best is not None, "the integer stage follows a solved relaxation"
    return run.settings.tol * bounds.scale(run.problem, run.state.lower, best)


def searched(run: Context) -> Bools:
    """The integer columns that a master branches on. The rest are rounded afterwards."""
    first = run.problem.first
    if not run.tactics.neighbourhood:
        return first.integer
    return first.integer & ~fine_integers(first, _FINE_STEP * allowance(run))


def centre(run: Context) -> Floats:
    """The best plan, or the relaxation's solution while no plan comes close to it."""
    state = run.state
    poor = state.gap > _POOR_PLAN * run.settings.tol
    return state.best["relaxation"].point if poor else state.centre


def solve_integer_master(run: Context) -> MasterSolution:
    """A candidate, and a bound that holds for the whole problem."""
    integer = searched(run)
    if run.tactics.neighbourhood and (near := solve_near(run, centre(run), integer)):
        return near
    return solve_unrestricted(run, integer)


def solve_near(run: Context, point: Floats, integer: Bools) -> MasterSolution | None:
    """The best of the floors and ceilings around a point, if it promises a worthwhile gain."""
    columns, first = np.flatnonzero(integer), run.problem.first
    lower = np.maximum(np.floor(point[columns] + _DUST), first.lower[columns])
    upper = np.minimum(np.ceil(point[columns] - _DUST), first.upper[columns])
    programme = run.master.programme.within(columns, lower, upper)
    near = _solve(run, programme, integer, None)
    if near.status != "optimal":
        return None
    if programme.offset + programme.cost @ near.values > run.state.upper - _WORTH_A_TRY * allowance(
        run
    ):
        return None
    # The bound of a restricted master says nothing of the plans outside it.
    return replace(near, bound=-math.inf)


def solve_unrestricted(run: Context, integer: Bools) -> MasterSolution:
    best = run.state.incumbent
    return _solve(run, run.master.programme, integer, best.point if best else None)


def _solve(
    run: Context, programme: lp.Programme, integer: Bools, start: Floats | None
) -> MasterSolution:
    master, slack = run.master, _MIP_GAP * allowance(run)
    programme = replace(programme, integer=np.pad(integer, (0, master.thetas)))
    options = {**LEAN_SEARCH, "mip_rel_gap": 0.0, "mip_abs_gap": slack}

    def solve(rows: lp.Programme) -> MasterSolution:
        return run.pool.call(solve_mip, rows, options, start)

    if not run.tactics.prune:
        return solve(programme)
    near = [centre(run), *(past.point for past in run.state.store.rounds[-2:])]
    return solve_pruned(master, programme, near, slack / 2, solve)
