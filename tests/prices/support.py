"""Duals judged in the whole model, with none of the code that recovers them."""

import numpy as np

from cebd.benders.solver import restore
from tests.support import as_study, solve_inline


def solved(problem, **settings):
    """A run's solution, its cuts, and its bound on the relaxation."""
    study, saved, bounds = as_study(problem), [], [-np.inf]
    outcome, events = solve_inline(study, save=saved.append, **settings)
    assert outcome.finished.status == "optimal", outcome.finished.message
    unit = study.problem.unit
    for event in events:
        bound = getattr(event, "lower_bound" if unit > 0 else "upper_bound", None)
        if bound is not None and getattr(event, "stage", "integer") != "integer":
            bounds.append(bound / unit)
    return outcome.solution, restore(study, saved).store, max(bounds)


def at_limits(duals, lower, upper, noise):
    """What duals add to the dual objective. One that presses on no limit must be round-off."""
    limits = np.where(duals > 0, lower, upper)
    missing = np.abs(limits) >= 1e20
    assert np.abs(duals[missing]).max(initial=0) <= noise
    return duals[~missing] @ limits[~missing]


def dual_objective(problem, prices, noise=1e-7):
    first = problem.first
    total = first.offset + at_limits(prices.first, first.row_lower, first.row_upper, noise)
    unpaid = first.cost - first.matrix.T @ prices.first
    for block, duals in zip(problem.blocks, prices.blocks, strict=True):
        reduced = block.weight * block.cost - block.matrix.T @ duals
        total += block.weight * block.offset + at_limits(reduced, block.lower, block.upper, noise)
        total += at_limits(duals, block.row_lower, block.row_upper, noise)
        unpaid[block.link] -= block.technology.T @ duals
    return total + at_limits(unpaid, first.lower, first.upper, noise)
