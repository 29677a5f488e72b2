"""The point of the level set nearest the stability centre. Short steps make warm starts cheap."""

from collections.abc import Callable

import numpy as np
from scipy.sparse import diags_array, eye_array, vstack

from cebd import lp
from cebd.benders.coupling import own_columns, shared_columns
from cebd.benders.cuts.store import Cuts
from cebd.benders.master.problem import MasterSolution
from cebd.problem import Floats, Ints, Problem

# A column is on a bound within this share of the centre's largest value.
_ON_BOUND = 1e-6
# Supernodal factors halve the time of a problem with 150,000 entries, and treble it at 15,000.
_MANY_ENTRIES = 50_000


def metric(problem: Problem, cuts: Callable[[], Cuts], point: Floats) -> Floats:
    """The weight of each column's squared step. Columns that enter no block are free to move.

    Budgets and capacities come in unlike units, so the two kinds are weighed by slope over size, a
    rough measure of curvature.
    """
    own = own_columns(problem)
    shared = shared_columns(problem)
    weights = (own | shared).astype(float)
    if not own.any():
        return weights
    slopes, sizes = abs(cuts().slopes).sum(axis=0), np.abs(point)
    top, bottom = slopes[own].sum() * sizes[shared].sum(), slopes[shared].sum() * sizes[own].sum()
    if bottom > 0:
        weights[own] = np.clip(top / bottom, 1e-6, 1e2)
    return weights


def settled_columns(problem: Problem, centre: Floats, optimum: Floats) -> tuple[Ints, Floats]:
    """The shared columns that lie on the same bound at both points, and that bound.

    Holding them there leaves the master's optimum in the level set. It makes the cuts half as
    long, and a plant that is not built stays at exactly 0, where its rows need no solving.
    """
    first = problem.first
    shared = shared_columns(problem)
    bound = np.where(optimum == first.upper, first.upper, first.lower)
    near = _ON_BOUND * np.abs(centre[shared]).max(initial=0)
    on_bound = (np.abs(optimum - bound) <= near) & (np.abs(centre - bound) <= near)
    columns = np.flatnonzero(shared & on_bound)
    return columns, bound[columns]


def nearest(region: lp.Programme, centre: Floats, weights: Floats) -> MasterSolution:
    """Minimise the weighted squared distance of the leading columns from `centre`."""
    # Late, since only the one worker that is called on needs it.
    import clarabel

    region, columns = lp.tamed(region), len(region.cost)
    origin, weights = (np.pad(v, (0, columns - len(v))) for v in (centre, weights))
    free = region.lower < region.upper
    origin = np.where(free, origin, region.lower)
    moving = region.matrix[:, np.flatnonzero(free)]
    rows = np.flatnonzero(np.diff(moving.indptr))
    matrix = vstack([moving[rows], eye_array(moving.shape[1])], format="csr")
    at_origin = np.append((region.matrix @ origin)[rows], origin[free])
    lower = np.append(region.row_lower[rows], region.lower[free]) - at_origin
    upper = np.append(region.row_upper[rows], region.upper[free]) - at_origin
    equal = lower == upper
    below, above = ~equal & np.isfinite(upper), ~equal & np.isfinite(lower)

    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.max_threads = 1
    settings.direct_solve_method = "faer" if matrix.nnz > _MANY_ENTRIES else "qdldl"
    # The point must be feasible, but need not be the very nearest.
    settings.tol_gap_abs = settings.tol_gap_rel = 1e-5
    solution = clarabel.DefaultSolver(
        diags_array(weights[free], format="csc"),
        np.zeros(matrix.shape[1]),
        vstack([matrix[equal], matrix[below], -matrix[above]], format="csc"),
        np.concatenate([upper[equal], upper[below], -lower[above]]),
        [
            clarabel.ZeroConeT(int(equal.sum())),
            clarabel.NonnegativeConeT(int(below.sum() + above.sum())),
        ],
        settings,
    ).solve()
    if "Infeasible" in str(solution.status):
        return MasterSolution.none("infeasible")
    origin[free] += solution.x
    return MasterSolution("optimal", -np.inf, origin)
