"""A large master of chained blocks, solved by the barrier method to the accuracy that is needed.

The simplex method can take minutes on such a master. The bound still comes from checked duals.
"""

from contextlib import suppress

import numpy as np

from cebd import lp
from cebd.benders.barrier.frontal import Singular
from cebd.benders.barrier.masters import barrier_for, least_thetas, one_thread
from cebd.benders.bounds import DualBound
from cebd.benders.master.problem import Master, MasterSolution
from cebd.benders.snapshot import Snapshot
from cebd.certify.checks import check_dual
from cebd.problem import Bools, Floats, Problem

# From this many entries times columns it is the quicker way. Tuned on PyPSA-Eur, 4 and 50 nodes.
_LARGE = 5e8
# Set by judgement. The bound may fall short of the master's optimum by this share of the gap, and
# by no more than this share of the cost.
_OF_GAP, _OF_COST = 0.15, 0.05
# This keeps the equations regular where a column is in no row.
_DAMPING = 1e-12
# Slopes that should be 0 are below this. The check of the bound judges whether they matter.
_ROUND_OFF = 1e-9
# To keep a flatter cut, a column would have to grow out of all proportion. Set by judgement.
_FLAT = 1e-3
# The least first slack, from the master's centre and from any other point. Tuned on 50 nodes.
_CENTRED, _OFF_CENTRE = 1e-9, 0.1


def suits_barrier(master: lp.Programme) -> bool:
    return bool(master.matrix.nnz * len(master.cost) > _LARGE)


def solve_by_barrier(problem: Problem, master: Master, now: Snapshot) -> None:
    """It stays unsolved if no bound is found. That takes far fewer steps if it has a centre."""
    programme, start, size = master.programme, master.centre, _CENTRED
    if start is None:
        start, size = np.append(now.centre, least_thetas(programme, now.centre)), _OFF_CENTRE
    free = _free_to_grow(programme)
    kept, held = np.flatnonzero(abs(programme.matrix) @ free < _ROUND_OFF), np.flatnonzero(free)
    relaxed = programme.only_rows(kept).within(held, start[held], start[held])
    if not (barrier := barrier_for(problem, relaxed, start, np.full(len(start), _DAMPING))):
        return
    above = max(programme.offset + float(programme.cost @ start) - now.lower, now.absolute_tol)
    duals = np.zeros(len(programme.row_lower))
    with one_thread(), suppress(Singular):
        for values, duals[kept] in barrier.path(start, size, above, master.wait):
            cost = programme.offset + float(programme.cost @ values)
            bound = check_dual(programme, duals, values).bound
            short = min(_OF_GAP * (now.upper - bound), _OF_COST * abs(cost))
            if cost - bound <= max(short, _OF_GAP * now.absolute_tol):
                grown = _grown(programme, values, free)
                master.accept(MasterSolution("optimal", cost, grown, duals, DualBound(bound)))
                return


def _free_to_grow(master: lp.Programme) -> Bools:
    """The columns that cost nothing and only loosen rows, such as a battery's discharger.

    Their rows can have no dual but 0, which a barrier method never reaches, so they are left out.
    """
    rises, falls = np.isinf(master.row_upper), np.isinf(master.row_lower)
    tightened = ~rises @ (master.matrix > 0) + ~falls @ (master.matrix < 0)
    free: Bools = (master.cost == 0) & (master.upper == np.inf) & (tightened == 0)
    return free


def _grown(master: lp.Programme, values: Floats, free: Bools) -> Floats:
    """With just enough in each `free` column for the rows that were left out."""
    values = np.where(free & np.isfinite(master.lower), master.lower, values)
    activity, entries = master.matrix @ values, master.matrix[:, np.flatnonzero(free)].tocoo()
    misses = np.maximum(master.row_lower - activity, activity - master.row_upper).clip(0)
    sizes = np.bincount(entries.row, np.abs(entries.data), len(misses))
    sizes = np.where(sizes < _FLAT, np.inf, sizes)
    more = np.zeros(free.sum())
    np.maximum.at(more, entries.col, misses[entries.row] / sizes[entries.row])
    values[free] += more
    return values
