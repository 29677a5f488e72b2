"""From stored cuts to the rows of a master, whose columns are the first stage and then θ."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, hstack, vstack

from cebd.benders.cuts.store import Cuts
from cebd.lp import TOLERANCE
from cebd.problem import Floats, Ints

FEASIBILITY_TOLERANCE = TOLERANCE / 1000
"""A point may break a feasibility cut by less than its block's rows may be missed."""
_COST_TOLERANCE = 1e-7  # by which an optimality cut may be missed: HiGHS's default


@dataclass(frozen=True, eq=False)
class Rows:
    """matrix @ (x, θ) ≥ lower"""

    matrix: csr_array
    lower: Floats
    tolerance: Floats

    @staticmethod
    def join(parts: list["Rows"]) -> "Rows":
        return Rows(
            vstack([part.matrix for part in parts], format="csr"),
            np.concatenate([part.lower for part in parts]),
            np.concatenate([part.tolerance for part in parts]),
        )


def block_rows(cuts: Cuts, blocks: int) -> Rows:
    """θ of the block ≥ its cut"""
    return _rows(cuts.constants, cuts.slopes, membership(cuts.blocks, blocks).T)


def group_rows(cuts: Cuts, labels: Ints, fresh: Ints, shared: bool) -> Rows:
    """θ of the group, or the sum of its members' θ, ≥ the sum of their cuts.

    `cuts` has one for every block. A group gets a row only if it has a block among `fresh`.
    """
    groups = int(labels.max()) + 1
    members = membership(labels, groups)
    constants = members @ cuts.constants
    wanted = np.unique(labels[fresh])
    wanted = wanted[np.isfinite(constants[wanted])]
    recourse = membership(wanted, groups).T if shared else members[wanted]
    return _rows(constants[wanted], members[wanted] @ cuts.slopes, recourse)


def feasibility_rows(cuts: Cuts, thetas: int) -> Rows:
    """0 ≥ the cut. Never summed: in a sum, one block's slack would hide another's miss."""
    return _rows(cuts.constants, cuts.slopes, csr_array((len(cuts), thetas)), FEASIBILITY_TOLERANCE)


def membership(labels: Ints, groups: int) -> csr_array:
    """A groups × items matrix with a 1 where the item is in the group."""
    items = len(labels)
    return csr_array((np.ones(items), (labels, np.arange(items))), shape=(groups, items))


def _rows(
    constants: Floats, slopes: csr_array, recourse: csr_array, tolerance: float = _COST_TOLERANCE
) -> Rows:
    matrix = hstack([-slopes, csr_array(recourse)], format="csr")
    return Rows(matrix, constants, np.full(len(constants), tolerance))
