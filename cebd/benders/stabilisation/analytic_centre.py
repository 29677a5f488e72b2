"""The analytic centre of the level set, by a barrier method that uses the master's band."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cebd import lp
from cebd.benders.barrier.frontal import Singular
from cebd.benders.barrier.masters import barrier_for, least_thetas, one_thread
from cebd.benders.coupling import shared_columns
from cebd.problem import Floats, Problem

# A capacity is held near the master's own by a weak pull, or one that is free would run off. Other
# columns are bounded by the capacities, and are pulled this much more weakly. Set by judgement.
_OTHERS = 1e-6
# Tuned on a four-node PyPSA-Eur network. The method starts this share of the way from the master's
# solution to the last point. That is taken to be off by a tenth of the gap, as a share of a typical
# capacity and within these limits.
_TOWARDS_LAST, _WIDTHS = 0.7, (1e-6, 0.5)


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
    size = typical_capacity(problem, optimum)
    weights = (
        np.where(shared_columns(problem), 1.0, _OTHERS) / np.maximum(np.abs(optimum), size) ** 2
    )
    origin = np.append(optimum, least_thetas(region, optimum))
    barrier = barrier_for(problem, region, origin, np.pad(weights, (0, thetas)))
    if barrier is None:
        return np.empty(0)
    start = optimum + _TOWARDS_LAST * (guess.last - optimum)
    start = np.append(start, least_thetas(region, start) + guess.room)
    with one_thread():
        try:
            return barrier.centre(start, size * float(np.clip(guess.gap / 10, *_WIDTHS)), wait)
        except Singular:
            return np.empty(0)


def typical_capacity(problem: Problem, point: Floats) -> float:
    """The median of those that are built. Scaling has made 1 a usual amount."""
    built = np.abs(point[shared_columns(problem) & (point != 0)])
    return max(float(np.median(built)), 1.0) if len(built) else 1.0
