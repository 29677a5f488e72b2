"""The analytic centre of the level set, by a barrier method that uses the master's band."""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from cebd import lp
from cebd.benders.barrier.frontal import Singular
from cebd.benders.barrier.newton import Barrier
from cebd.benders.coupling import shared_columns
from cebd.problem import Bools, Floats, Problem

# A capacity is held near the master's own by a weak pull, or one that is free would run off. Other
# columns are bounded by the capacities, and are pulled this much more weakly. Set by judgement.
_OTHERS = 1e-6
# Tuned on a four-node PyPSA-Eur network. The method starts this share of the way from the master's
# solution to the last point. That is taken to be off by a tenth of the gap, as a share of a typical
# capacity and within these limits.
_TOWARDS_LAST, _WIDTHS = 0.7, (1e-6, 0.5)
# A cut has a θ and the columns of up to three blocks.
_NEIGHBOURS = 4
# The most multiplications for one step, some seconds' worth. Beyond it the band is no help.
_MOST_WORK = 2e11


class Guess(NamedTuple):
    """What is known of where the centre lies."""

    optimum: Floats
    """The first stage of the master's solution."""
    last: Floats
    """The last trial point."""
    gap: float
    room: float
    """About how far each θ can be above its cuts."""


def analytic_centre(
    problem: Problem, region: lp.Programme, guess: Guess, wait: Callable[[], None]
) -> Floats:
    """Empty if it cannot be found."""
    optimum = guess.optimum
    thetas = len(region.cost) - len(optimum)
    dense = np.pad(shared_columns(problem), (0, thetas))
    spanning = _spanning(problem, region.matrix, dense)
    size = typical_capacity(problem, optimum)
    weights = np.where(dense[: len(optimum)], 1.0, _OTHERS) / np.maximum(np.abs(optimum), size) ** 2
    origin = np.append(optimum, _thetas(region, optimum))
    barrier = Barrier(region, origin, np.pad(weights, (0, thetas)), dense, spanning)
    if barrier.work > _MOST_WORK:
        return np.empty(0)
    start = optimum + _TOWARDS_LAST * (guess.last - optimum)
    start = np.append(start, _thetas(region, start) + guess.room)
    # One thread keeps runs repeatable, and is the quickest on fronts of this size.
    with _threads().limit(limits=1), np.errstate(all="ignore"):
        try:
            return barrier.centre(start, size * float(np.clip(guess.gap / 10, *_WIDTHS)), wait)
        except Singular:
            return np.empty(0)


def typical_capacity(problem: Problem, point: Floats) -> float:
    """The median of those that are built. Scaling has made 1 a usual amount."""
    built = np.abs(point[shared_columns(problem) & (point != 0)])
    return max(float(np.median(built)), 1.0) if len(built) else 1.0


def _spanning(problem: Problem, matrix: csr_array, dense: Bools) -> Bools:
    """The rows that join many blocks, such as the level and an annual cap."""
    owners = len(problem.blocks) + np.arange(len(dense))
    for index, block in enumerate(problem.blocks):
        owners[block.link] = index
    local = np.flatnonzero(~dense)
    owned = csr_array((np.ones(len(local)), (local, owners[local])), (len(dense), owners.max() + 1))
    spanning: Bools = np.diff(csr_array(abs(matrix) @ owned).indptr) > _NEIGHBOURS
    return spanning


def _thetas(region: lp.Programme, point: Floats) -> Floats:
    """The least value of each θ that its own cuts allow at a point."""
    recourse = region.matrix[:, len(point) :]
    cuts = np.flatnonzero((np.diff(recourse.indptr) == 1) & np.isfinite(region.row_lower))
    short = (region.row_lower - region.matrix[:, : len(point)] @ point)[cuts]
    thetas, entries = region.lower[len(point) :].copy(), recourse.indptr[cuts]
    np.maximum.at(thetas, recourse.indices[entries], short / recourse.data[entries])
    return np.where(np.isfinite(thetas), thetas, 0.0)


@cache
def _threads() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
