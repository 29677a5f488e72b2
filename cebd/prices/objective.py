"""The dual objective of prices. It says how good they are, and is never offered as a bound."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cebd import lp
from cebd.extensive_form import first_stage
from cebd.problem import Floats, Problem
from cebd.subproblem.result import block_programme

# In scaled units, a reduced cost within this share of 1 and its own terms counts as none. It is
# ten times HiGHS's tolerance, since a first-stage column adds up the errors of all its blocks.
_NEGLIGIBLE = 1e-6


def dual_objective(programme: lp.Programme, duals: Floats, gross: Floats | float = 0.0) -> float:
    """-inf unless the duals are feasible. `gross` is the size of terms already in the costs."""
    p = programme
    reduced = p.cost - duals @ p.matrix
    mass = 1 + gross + np.abs(p.cost) + np.abs(duals) @ abs(p.matrix)
    return (
        p.offset
        + _at_limits(duals, p.row_lower, p.row_upper, _NEGLIGIBLE)
        + _at_limits(reduced, p.lower, p.upper, _NEGLIGIBLE * mass)
    )


def whole_dual_objective(problem: Problem, first: Floats, blocks: Sequence[Floats]) -> float:
    """Of the first stage's duals and each block's weighted ones, without the model in one piece."""
    top = first_stage(problem.first)
    cost, gross, total = top.cost.astype(float), np.zeros(len(top.cost)), 0.0
    for block, duals in zip(problem.blocks, blocks, strict=True):
        own = block_programme(block, np.zeros(len(block.link)))
        if block.weight:
            total += block.weight * dual_objective(own, duals / block.weight)
        else:
            total += dual_objective(replace(own, cost=0 * own.cost, offset=0.0), duals)
        cost[block.link] -= duals @ block.technology
        gross[block.link] += np.abs(duals) @ abs(block.technology) + block.weight
    return total + dual_objective(replace(top, cost=cost), first, gross)


def _at_limits(duals: Floats, lower: Floats, upper: Floats, negligible: Floats | float) -> float:
    """Each dual times the limit that it presses on."""
    limits = np.where(duals > 0, lower, upper)
    # Round-off would otherwise count for much at a limit that stands in for infinity.
    counts = (np.abs(duals) > negligible) | (np.abs(limits) < 1 / _NEGLIGIBLE)
    return float(duals[counts] @ limits[counts])
