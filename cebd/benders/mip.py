"""Solve a programme in one call.

Branch and bound has no reliable place to pause, so this runs through `Pool.call`.
"""

from typing import Any

import numpy as np

from cebd import lp
from cebd.benders.master import MasterSolution
from cebd.errors import SolverError
from cebd.problem import Floats

# Expansion models have tight relaxations and need few nodes. HiGHS's sub-MIP heuristics, restarts
# and cut pool took up to nine tenths of the time on them.
LEAN_SEARCH = {
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_find_analytic_centre": False,
    "mip_detect_symmetry": False,
    "mip_pool_soft_limit": 1,
    "mip_pscost_minreliable": 2,
}


def solve_mip(
    programme: lp.Programme, options: dict[str, Any], start: Floats | None = None
) -> MasterSolution:
    """The best solution found, and the dual bound. `start` gives the leading integers' values."""
    highs = lp.new_highs(programme, **options)
    if start is not None and programme.integer is not None:
        given = np.flatnonzero(programme.integer).astype(np.int32)
        highs.setSolution(len(given), given, start[given])
    status = lp.run(highs)
    if status != lp.OPTIMAL:
        # Presolve cannot always tell unbounded from infeasible, and is the likeliest to err.
        highs.clearSolver()
        lp.set_options(highs, presolve="off")
        status = lp.run(highs)
    if status == lp.INFEASIBLE:
        return MasterSolution.none("infeasible")
    if status in (lp.UNBOUNDED, lp.UNBOUNDED_OR_INFEASIBLE):
        return MasterSolution.none("unbounded")
    if status != lp.OPTIMAL:
        raise SolverError(f"HiGHS ended with: {highs.modelStatusToString(status)}")
    values = lp.column_values(highs)
    if programme.integer is None or not programme.integer.any():
        return MasterSolution("optimal", highs.getObjectiveValue(), values)
    values[programme.integer] = values[programme.integer].round()
    return MasterSolution("optimal", highs.getInfo().mip_dual_bound, values)
