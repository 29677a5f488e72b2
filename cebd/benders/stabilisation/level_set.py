"""Regularisation: the next point is one whose model cost is at most a level, not the least."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from cebd import lp
from cebd.certify.refinement import Runner
from cebd.problem import FirstStage, Floats

# The share of its terms by which a usable point may miss a first-stage row.
_FEASIBLE = 1e-7
# In multiples of the largest known value: what is too far, and the box that is used then.
_FAR, _BOX = 1e5, 1e3


class Target(NamedTuple):
    """A master to regularise over, with the costs between which its level is set."""

    programme: lp.Programme
    centre: Floats
    optimum: Floats
    lower: float
    upper: float
    floor: float = -np.inf
    """The level is at least this."""


def level_set(master: lp.Programme, level: float) -> lp.Programme:
    """The master's points that cost at most `level`, with no objective."""
    capped = master.with_rows(
        csr_array(master.cost[None, :]), np.array([-np.inf]), np.array([level - master.offset])
    )
    return replace(capped, cost=np.zeros_like(master.cost), offset=0.0)


def interior_point(region: lp.Programme, known: list[Floats], run: Runner) -> Floats:
    """A point well inside, as the barrier method finds it without crossover.

    Where the region is open it may run far beyond the `known` points, and is then kept in a box.
    """
    values, columns = _barrier(region, run), np.arange(len(known[0]))
    size = max(1.0, float(np.abs(known).max(initial=0)))
    if np.abs(values[: len(columns)]).max(initial=0) <= _FAR * size:
        return values
    lower = np.maximum(region.lower[columns], -_BOX * size)
    upper = np.minimum(region.upper[columns], _BOX * size)
    return _barrier(region.within(columns, lower, upper), run)


def _barrier(region: lp.Programme, run: Runner) -> Floats:
    # Presolve would move columns with no cost to their bounds.
    highs = lp.new_highs(
        lp.tamed(region), solver="ipx", run_crossover="off", presolve="off", ipm_iteration_limit=200
    )
    run(highs)
    return lp.column_values(highs)


def usable(first: FirstStage, region: lp.Programme, values: Floats, slack: float) -> Floats | None:
    """The first-stage part of `values`, if it is feasible and misses no cut by more than `slack`.

    Solvers often end such problems with an unknown status and a good point, so it is checked here.
    The first stage's own rows may miss only by what a projection can mend unnoticed.
    """
    if len(values) != len(region.cost) or not np.isfinite(values).all():
        return None
    values = np.clip(values, region.lower, region.upper)
    activity = region.matrix @ values
    misses = np.maximum(region.row_lower - activity, activity - region.row_upper)
    own = len(first.row_lower)
    if (misses[:own] > _FEASIBLE * (1 + abs(region.matrix[:own]) @ np.abs(values))).any():
        return None
    return None if (misses[own:] > slack).any() else values[: len(first.cost)]
