"""Solve a programme in one call. Branch and bound has no reliable place to pause, so this runs
through `Pool.call`, in a process that can be held.
"""

from typing import Any

import highspy
import numpy as np

from cebd import lp
from cebd.benders.master import MasterSolution
from cebd.errors import SolverError

_LIMITS = (
    highspy.HighsModelStatus.kSolutionLimit,
    highspy.HighsModelStatus.kObjectiveTarget,
    highspy.HighsModelStatus.kTimeLimit,
)


def solve_mip(programme: lp.Programme, options: dict[str, Any]) -> MasterSolution:
    """The best solution found and the dual bound, never the other way round."""
    highs = lp.new_highs(programme, **options)
    status = lp.run(highs)
    if status != lp.OPTIMAL and status not in _LIMITS:
        # Presolve cannot always tell unbounded from infeasible, and is the likeliest to err.
        highs.clearSolver()
        lp.set_options(highs, presolve="off")
        status = lp.run(highs)
    if status == lp.INFEASIBLE:
        return MasterSolution.none("infeasible")
    if status in (lp.UNBOUNDED, lp.UNBOUNDED_OR_INFEASIBLE):
        return MasterSolution.none("unbounded")
    if status != lp.OPTIMAL and status not in _LIMITS:
        raise SolverError(f"HiGHS ended with: {highs.modelStatusToString(status)}")
    info = highs.getInfo()
    found = info.primal_solution_status == highspy.kSolutionStatusFeasible
    values = lp.column_values(highs) if found or status == lp.OPTIMAL else np.empty(0)
    if programme.integer is None or not programme.integer.any():
        bound = info.objective_function_value if status == lp.OPTIMAL else -np.inf
        return MasterSolution("optimal", bound, values)
    if len(values):
        values[programme.integer] = values[programme.integer].round()
    return MasterSolution("optimal", info.mip_dual_bound, values)
