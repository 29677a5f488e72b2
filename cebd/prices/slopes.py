"""What the first stage is worth to each block: the slopes of its cuts, as the master mixes them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from cebd.benders.cuts import aggregation
from cebd.benders.cuts.store import Cuts, CutStore
from cebd.certify import linear
from cebd.certify.refinement import Runner
from cebd.extensive_form import first_stage
from cebd.lp import rescaled
from cebd.problem import Floats
from cebd.scaling import Scaling


class Mix(NamedTuple):
    """The dual solution of a linear master, in scaled units."""

    objective: float
    first: Floats
    """The duals of the first stage's own rows."""
    slopes: csr_array
    """A row for each block: the slopes of its cuts, each times the cut's dual."""


def mix(scaling: Scaling, store: CutStore, run: Runner) -> Mix | None:
    """From the master with all of a store's cuts, if it has an optimum. The store is not scaled."""
    if not store.rounds:
        return None
    first, count, units = scaling.problem.first, len(scaling.blocks), scaling.first

    def scaled(parts: Sequence[Cuts], money: float) -> Cuts:
        cuts = Cuts.join(parts)
        slopes = rescaled(cuts.slopes, np.full(len(cuts), 1 / money), units.columns)
        return Cuts(cuts.blocks, cuts.constants / money, slopes)

    optimality = scaled([past.optimality for past in store.rounds], units.money)
    feasibility = scaled([store.feasibility()], 1.0)
    rows = aggregation.Rows.join(
        [
            aggregation.block_rows(optimality, count),
            aggregation.feasibility_rows(feasibility, count),
        ]
    )
    master = first_stage(first).with_columns(np.ones(count), store.floors / units.money)
    upper = np.full(len(rows.lower), np.inf)
    answer = linear.solve(master.with_rows(rows.matrix, rows.lower, upper, rows.tolerance), run)
    if answer.status in ("infeasible", "unbounded"):
        return None
    own, weights = np.split(answer.dual.duals, [len(first.row_lower)])
    cuts = Cuts.join([optimality, feasibility])
    shares = csr_array((weights, (cuts.blocks, np.arange(len(cuts)))), (count, len(cuts)))
    # Duals that prove no bound may yet be good ones. They are judged once the blocks have theirs.
    objective = answer.dual.bound if np.isfinite(answer.dual.bound) else answer.primal.cost
    return Mix(objective, own, csr_array(shares @ cuts.slopes))
