"""The gap between a lower bound on the minimum and a solution."""

import math

import numpy as np

from cebd.problem import Problem, Solution

# The share of a solution's gross cost that the tolerances of the LP solves can account for.
_ROUND_OFF = 1e-6


def gap(problem: Problem, lower: float, best: Solution | None) -> float:
    if best is None or not math.isfinite(lower):
        return math.inf
    return max(best.objective - lower, 0.0) / scale(problem, lower, best)


def scale(problem: Problem, lower: float, best: Solution) -> float:
    """What the gap is relative to: the bound nearer zero, as in the paper.

    No relative gap can be reached at an optimum of zero. So the scale is at least a thousandth of
    the costs and revenues that cancel each other.
    """
    upper = best.objective
    nearer = 0.0 if lower < 0 < upper else min(abs(lower), abs(upper))
    return max(nearer, 1e-3 * (_gross(problem, best) - abs(upper)), 1e-6)


def crossed(problem: Problem, lower: float, best: Solution) -> bool:
    """Whether the lower bound is above a solution's cost by more than round-off."""
    return lower - best.objective > _ROUND_OFF * max(_gross(problem, best), 1.0)


def _gross(problem: Problem, best: Solution) -> float:
    first = problem.first
    terms = np.concatenate([[first.offset], first.cost * best.point, best.block_costs])
    return float(np.abs(terms).sum())
