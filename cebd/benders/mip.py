"""Solve a programme in one call.

Branch and bound has no reliable place to pause, so this runs through `Pool.call`.
"""

from typing import Any

import numpy as np

from cebd import lp
from cebd.benders.master import MasterSolution
from cebd.errors import SolverError
from cebd.problem import Floats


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
