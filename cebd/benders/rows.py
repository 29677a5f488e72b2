"""From stored cuts to the rows of a master, whose columns are the first stage and then θ."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, hstack, vstack

from cebd.benders.cuts import Cuts
from cebd.lp import SMALLEST_ENTRY
from cebd.problem import FirstStage, Floats, Ints


@dataclass(frozen=True, eq=False)
class Rows:
    """matrix @ (x, θ) ≥ lower"""

    matrix: csr_array
    lower: Floats

    @staticmethod
    def join(parts: list["Rows"]) -> "Rows":
        return Rows(
            vstack([part.matrix for part in parts], format="csr"),
            np.concatenate([part.lower for part in parts]),
        )


def block_rows(first: FirstStage, cuts: Cuts, blocks: int) -> Rows:
    """θ of the block ≥ its cut"""
    return _rows(first, cuts.constants, cuts.slopes, membership(cuts.blocks, blocks).T)


def group_rows(first: FirstStage, cuts: Cuts, labels: Ints, fresh: Ints, shared: bool) -> Rows:
    """θ of the group, or the sum of its members' θ, ≥ the sum of their cuts.

    `cuts` has one for every block. A group gets a row only if it has a block among `fresh`.
    """
    groups = int(labels.max()) + 1
    members = membership(labels, groups)
    constants = members @ cuts.constants
    wanted = np.unique(labels[fresh])
    wanted = wanted[np.isfinite(constants[wanted])]
    recourse = membership(wanted, groups).T if shared else members[wanted]
    return _rows(first, constants[wanted], members[wanted] @ cuts.slopes, recourse)


def feasibility_rows(first: FirstStage, cuts: Cuts, thetas: int) -> Rows:
    """0 ≥ the cut. Never summed: in a sum, one block's slack would hide another's miss."""
    return _rows(first, cuts.constants, cuts.slopes, csr_array((len(cuts), thetas)))


def membership(labels: Ints, groups: int) -> csr_array:
    """A groups × items matrix with a 1 where the item is in the group."""
    items = len(labels)
    return csr_array((np.ones(items), (labels, np.arange(items))), shape=(groups, items))


def without_tiny_slopes(
    constants: Floats, slopes: csr_array, lower: Floats, upper: Floats
) -> tuple[Floats, csr_array]:
    """Cuts that are nowhere higher within the bounds, and have no slope that HiGHS would drop.

    A slope may fall if its variable has a lower bound and rise if it has an upper one, when the
    constant makes up for it at that bound. So a tiny one goes to zero if it can, else away from it.
    """
    tiny = np.flatnonzero(np.abs(slopes.data) <= SMALLEST_ENTRY)
    if not len(tiny):
        return constants, slopes
    old, columns = slopes.data[tiny], slopes.indices[tiny]
    to_zero = np.where(old > 0, lower[columns], upper[columns])
    away = np.where(old > 0, upper[columns], lower[columns])
    new = np.where(np.isfinite(to_zero) | ~np.isfinite(away), 0, 2 * SMALLEST_ENTRY * np.sign(old))
    # A free variable has no bound to lean on. Its slope is round-off, and goes.
    anchor = np.nan_to_num(np.where(new == 0, to_zero, away), posinf=0, neginf=0)
    rows = np.searchsorted(slopes.indptr, tiny, side="right") - 1
    constants = constants + np.bincount(rows, (old - new) * anchor, minlength=len(constants))
    slopes = slopes.copy()
    slopes.data[tiny] = new
    slopes.eliminate_zeros()
    return constants, slopes


def _rows(first: FirstStage, constants: Floats, slopes: csr_array, recourse: csr_array) -> Rows:
    constants, slopes = without_tiny_slopes(constants, slopes, first.lower, first.upper)
    return Rows(hstack([-slopes, csr_array(recourse)], format="csr"), constants)
