"""A block's duals for given slopes: its Lagrangian subproblem with every linking column priced.

The block chooses its own capacities, levels and budgets, and pays minus the slopes for them. Its
duals then make a cut with those slopes, and the highest such cut. So they do at least as well as
any valid cut, or mix of cuts, with the same slopes, wherever that came from.
"""

import numpy as np
from scipy.sparse import hstack

from cebd import lp
from cebd.certify import linear
from cebd.certify.checks import Primal
from cebd.certify.refinement import Runner
from cebd.prices.objective import dual_objective
from cebd.problem import Block, FirstStage, Floats

# The linking columns are let go from the plan in steps, as shares of their size. On `new-england`
# that is three times as fast as a cold solve, and twice as fast as letting go at once.
_RADII = (0.0, 0.05, 1e3, np.inf)
_LEAST_SIZE = 0.02  # in scaled units, where typical amounts are near 1
# Devex pricing and scaling by the largest entry, as for any other solve of a block.
_OPTIONS = {"simplex_dual_edge_weight_strategy": 1, "simplex_scale_strategy": 4}
_CLOSE = 1e-7  # HiGHS's own tolerance


def duals_for(
    block: Block, first: FirstStage, slopes: Floats, point: Floats, run: Runner
) -> Floats | None:
    """The block's weighted row duals, or None if it has none. `slopes` are over its `link`."""
    weight, linked = block.weight or 1.0, point[block.link]
    programme = lp.Programme(
        cost=np.append(block.cost * bool(block.weight), -slopes / weight),
        lower=np.append(block.lower, first.lower[block.link]),
        upper=np.append(block.upper, first.upper[block.link]),
        matrix=hstack([block.matrix, block.technology], format="csr"),
        row_lower=block.row_lower,
        row_upper=block.row_upper,
    )
    highs = lp.new_highs(programme, **_OPTIONS)
    columns = np.arange(len(block.cost), len(programme.cost), dtype=np.int32)
    lower, upper = programme.lower[columns], programme.upper[columns]
    for radius in _RADII:
        room = radius * (np.abs(linked) + _LEAST_SIZE)
        box = (linked - room).clip(lower, upper), (linked + room).clip(lower, upper)
        highs.changeColsBounds(len(columns), columns, *box)
        if run(highs) != lp.OPTIMAL:
            continue
        solution = highs.getSolution()
        duals = lp.floats(solution.row_dual)
        answer = linear.judge(programme, lp.floats(solution.col_value), duals)
        if answer.status == "optimal":
            return weight * answer.dual.duals
        if radius >= _RADII[-2] and _agree(answer.primal, dual_objective(programme, duals)):
            return weight * answer.dual.duals
    answer = linear.repair(programme, run)
    return weight * answer.dual.duals if np.isfinite(answer.dual.bound) else None


def _agree(primal: Primal, bound: float) -> bool:
    """A column that earns exactly its price leaves round-off that a strict check would refuse."""
    return primal.cost - bound <= _CLOSE * (1 + primal.gross)
