"""From the search's best point to one that is worth a full pass."""

import math
from dataclasses import replace

import numpy as np

from cebd.benders.coupling import shared_columns
from cebd.benders.integer.master import IntegerMaster
from cebd.benders.stabilisation.level_set import Target
from cebd.benders.stabilisation.stabiliser import Stabiliser
from cebd.problem import Floats, Ints, Problem

# Tuned on the bundled cases.
# What lies within this share of the largest value of its bound is a trace of the level set.
_TRACE = 0.01
# The share of the tolerance that a plan's continuous part may give up to stay near the best point.
_ROOM = 0.3
# The share of the way to the master's own solution that gives such a trace, at next to no cost.
_TOWARDS = 0.002


def free_columns(problem: Problem, target: Target) -> Ints:
    """The shared columns that the search still has to place: those off their lower bounds."""
    shared = shared_columns(problem)
    trace = _TRACE * np.abs(target.centre[shared]).max(initial=0)
    lower = problem.first.lower
    return np.flatnonzero(shared & ((target.optimum > lower) | (target.centre - lower > trace)))


def without_traces(problem: Problem, target: Target) -> Floats:
    """The best point, less what is hardly built. Such a plant would slow every solve."""
    point, free = target.centre.copy(), free_columns(problem, target)
    unbuilt = np.setdiff1d(np.flatnonzero(shared_columns(problem)), free)
    point[unbuilt] = problem.first.lower[unbuilt]
    return point


def towards(problem: Problem, best: Floats, candidate: Floats | None) -> Floats:
    """The best point, with a trace of whatever it lacks and the true master would build.

    The duals of a plant that is not built can overstate its worth, and then hold the lower bound
    down. With a trace of it they are exact.
    """
    lower = problem.first.lower
    if (
        candidate is None
        or not (shared_columns(problem) & (best <= lower) & (candidate > lower)).any()
    ):
        return best
    return best + _TOWARDS * (candidate - best)


def with_searched_integers(stabiliser: Stabiliser, target: Target) -> Floats:
    """A point near the best one in which the integers with large steps are whole, if any is."""
    best, s = target.centre, stabiliser
    now = replace(s.now, centre=best, relaxed_centre=best, lower=target.lower, upper=math.inf)
    given = s.problem, s.master, s.store, now, s.strategy, s.pool
    integers = IntegerMaster(*given, lambda *_: (target.programme, None))
    if (found := integers.near([best], integers.searched, 0)) is None:
        return best
    columns, candidate = np.flatnonzero(integers.searched), found.values[: len(best)]
    programme = target.programme.within(columns, candidate[columns], candidate[columns])
    upper = max(target.upper, found.objective) + _ROOM * now.absolute_tol
    return s.step_to(Target(programme, best, candidate, found.objective, upper), candidate)
