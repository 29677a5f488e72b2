"""The masters of the integer stage."""

import math
from dataclasses import replace

import numpy as np

from cebd import lp
from cebd.benders import bounds
from cebd.benders.context import Context
from cebd.benders.master import MasterSolution
from cebd.benders.mip import solve_mip
from cebd.benders.pruning import solve_pruned
from cebd.benders.rounding import fine_integers
from cebd.problem import Bools

# Shares of the tolerance.
_MIP_GAP = 0.4
_FINE_STEP = 0.4
_WORTH_A_TRY = 0.5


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


def solve_integer_master(run: Context) -> MasterSolution:
    """A candidate, and a bound that holds for the whole problem."""
    integer, state = searched(run), run.state
    if run.tactics.neighbourhood:
        columns = np.flatnonzero(integer)
        first, centre = run.problem.first, state.centre[columns]
        # Floor or ceiling around the relaxation's solution; one step either way around a plan.
        reach = 1 if state.incumbent else 1e-3
        lower = np.maximum(np.floor(centre - reach + 2e-3), first.lower[columns])
        upper = np.minimum(np.ceil(centre + reach - 2e-3), first.upper[columns])
        near = _solve(run, run.master.programme.within(columns, lower, upper), integer)
        if model_cost(run, near) < state.upper - _WORTH_A_TRY * allowance(run):
            # The bound of a restricted master says nothing of the plans outside it.
            return replace(near, bound=-math.inf)
    return solve_unrestricted(run, integer)


def solve_unrestricted(run: Context, integer: Bools) -> MasterSolution:
    return _solve(run, run.master.programme, integer)


def model_cost(run: Context, solution: MasterSolution) -> float:
    programme = run.master.programme
    if solution.status != "optimal":
        return math.inf
    return programme.offset + float(programme.cost @ solution.values)


def _solve(run: Context, programme: lp.Programme, integer: Bools) -> MasterSolution:
    master, state, slack = run.master, run.state, allowance(run)
    programme = replace(programme, integer=np.pad(integer, (0, master.thetas)))
    options = {"mip_rel_gap": 0.0, "mip_abs_gap": _MIP_GAP * slack}
    start = state.incumbent.point if state.incumbent else None

    def solve(rows: lp.Programme) -> MasterSolution:
        return run.pool.call(solve_mip, rows, options, start)

    if not run.tactics.prune:
        return solve(programme)
    near = [state.centre, *(past.point for past in state.store.rounds[-2:])]
    return solve_pruned(master, programme, near, _MIP_GAP * slack / 2, solve)
