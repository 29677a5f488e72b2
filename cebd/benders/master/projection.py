"""Small moves that mend a trial point: onto the first stage's rows, or off a cliff."""

import math
from dataclasses import replace

import numpy as np
from scipy.sparse import eye_array, hstack

from cebd import lp
from cebd.benders.coupling import users
from cebd.benders.cuts.aggregation import FEASIBILITY_TOLERANCE
from cebd.benders.cuts.store import CutStore
from cebd.benders.master.problem import Master
from cebd.benders.snapshot import Snapshot
from cebd.certify import linear
from cebd.certify.checks import check_primal
from cebd.extensive_form import first_stage
from cebd.problem import Floats, Problem

# Beside a linking column's 1: moving a column that no block sees changes only the bookkeeping.
_UNLINKED_WEIGHT = 0.01
# The share of a cut's terms by which it is raised at first: a few times its round-off.
_NUDGE = 1e-14


def feasible_point(problem: Problem, store: CutStore, point: Floats, keep_integers: bool) -> Floats:
    """The nearest point within the rows and the feasibility cuts, or this one if there is none.

    Barrier methods leave misses of 1e-8, and a Lagrangian pass need not keep the rows at all.
    """
    region, first = known_region(problem, store), problem.first
    # A point is cheap to mend, so it is held closer than it must be. A big M leaks less then.
    region = replace(region, tolerance=np.minimum(region.tolerance, lp.TOLERANCE / 100))
    if keep_integers:
        whole = np.flatnonzero(first.integer)
        region = region.within(whole, point[whole], point[whole])
    if (primal := check_primal(region, point)).feasible:
        return primal.values
    weights = np.where(users(problem) > 0, 1.0, _UNLINKED_WEIGHT)
    moved = linear.solve(least_move(region, point, weights)).primal
    return moved.values[: len(point)] if moved.feasible else point


def nudged(master: Master, now: Snapshot, point: Floats) -> Floats:
    """If the master's own solution repeats, one that keeps every cut with room to spare.

    A cut is lowered by its round-off. Where it is steep, the master's solution then lies a hair on
    the wrong side of a cliff, at a point that the cut cannot exclude.
    """
    if now.repeats < 2 or not math.isfinite(now.lower):
        return point
    first, programme = master.first, master.programme
    room = abs(programme.matrix[:, : len(point)]) @ np.abs(point) + programme.tolerance / _NUDGE
    room *= _NUDGE * 10 ** (now.repeats - 2)
    room[: len(first.row_lower)] = 0
    fixed = np.flatnonzero(first.integer & (now.stage == "integer"))
    programme = replace(programme, row_lower=programme.row_lower + room)
    solution = master.solve_extended(programme.within(fixed, point[fixed], point[fixed]))
    return solution.values[: len(point)] if solution.status == "optimal" else point


def known_region(problem: Problem, store: CutStore) -> lp.Programme:
    """The first stage's relaxation, less what some block is known to find infeasible."""
    region, cuts = first_stage(problem.first), store.feasibility()
    below = np.full(len(cuts), -np.inf)
    return region.with_rows(cuts.slopes, below, -cuts.constants, FEASIBILITY_TOLERANCE)


def least_move(region: lp.Programme, point: Floats, weights: Floats) -> lp.Programme:
    """The region, with the weighted distance from a point for its objective."""
    weighed, width = np.flatnonzero(weights), len(point)
    programme = replace(region, cost=np.zeros(width), offset=0.0)
    programme = programme.with_columns(np.tile(weights[weighed], 2))
    one = eye_array(len(weighed))
    distance = hstack([eye_array(width, format="csr")[weighed], one, -one], format="csr")
    return programme.with_rows(distance, point[weighed], point[weighed])
