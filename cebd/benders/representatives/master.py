"""A master whose size follows the number of groups, however many blocks there are."""

import numpy as np

from cebd.benders.cuts import aggregation
from cebd.benders.cuts.aggregation import Rows
from cebd.benders.cuts.store import Cuts, CutStore
from cebd.benders.grouping.partition import Grouping
from cebd.benders.master.problem import Master
from cebd.control import Control
from cebd.problem import FirstStage, Floats, Ints

# Tuned on the bundled cases.
# The most blocks, beside the representatives, that have a θ to themselves.
_APART = 128
# Tightening stops when it adds this share of the tolerance, or after so many rounds.
_TIGHT, _ROUNDS = 0.02, 30
# A smaller gain is round-off, in scaled units.
_ROUND_OFF = 1e-9


class GroupMaster(Master):
    """Some blocks have a θ each, with all of their cuts. The rest of each group share one.

    A shared θ gets the sum of its members' highest cuts at the points where it falls short. So this
    is a relaxation of the multi-cut master, which can be tightened until the two agree.
    """

    def __init__(
        self, first: FirstStage, store: CutStore, grouping: Grouping, solves: Ints, control: Control
    ) -> None:
        """The representatives have a θ each, and so do the blocks with the most `solves`."""
        labels, most = grouping.labels.copy(), np.argsort(-solves, kind="stable")[:_APART]
        apart = np.union1d(most[solves[most] > 0], grouping.representatives)
        labels[apart] = len(grouping) + np.arange(len(apart))
        self.theta_of: Ints = np.unique(labels, return_inverse=True)[1]
        self._alone = np.bincount(self.theta_of)[self.theta_of] == 1
        super().__init__(first, np.bincount(self.theta_of, store.floors).astype(float), control)
        self.store, self._rounds, self._replacements = store, 0, store.replacements
        self.catch_up()

    @property
    def outdated(self) -> bool:
        return self._replacements != self.store.replacements

    def catch_up(self) -> None:
        """Add the store's new rounds."""
        parts = []
        for past in self.store.rounds[self._rounds :]:
            cuts = past.optimality
            if len(cuts) == len(self.theta_of):
                parts.append(self._sums(cuts, cuts.blocks))
            else:
                own = cuts.take(np.flatnonzero(self._alone[cuts.blocks]))
                own = Cuts(self.theta_of[own.blocks], own.constants, own.slopes)
                parts.append(aggregation.block_rows(own, self.thetas))
            parts.append(aggregation.feasibility_rows(past.feasibility, self.thetas))
        if parts:
            self.add(Rows.join(parts))
        self._rounds = len(self.store.rounds)

    def tighten(self, point: Floats, highest: Cuts, least: float) -> float:
        """Add the sums of these cuts where they lift a θ by more than `least` at the point.

        `highest` has one for every block, in order. Returns by how much they lift all θ together.
        """
        sums = np.bincount(self.theta_of, highest.at(point))
        gains = sums - np.where(np.isfinite(sums), self._heights(point), 0)
        lifted = gains > max(least, _ROUND_OFF)
        if lifted.any():
            self.add(self._sums(highest, np.flatnonzero(lifted[self.theta_of])))
        return float(gains[lifted].sum())

    def tighten_fully(self, tolerance: float) -> None:
        """Tighten at the last trial point, and at its own optimum until the store knows no more."""
        least = _TIGHT * np.nan_to_num(tolerance, nan=np.inf)
        for past in self.store.rounds[-1:]:
            self.tighten(past.point, self.store.highest_at(past.point), 0.0)
        for _ in range(_ROUNDS):
            if (found := self.solve()).status != "optimal":
                return
            point = found.values[: len(self.first.cost)]
            if self.tighten(point, self.store.highest_at(point), least / self.thetas / 2) <= least:
                return

    def _sums(self, cuts: Cuts, blocks: Ints) -> Rows:
        return aggregation.group_rows(cuts, self.theta_of, blocks, shared=True)

    def _heights(self, point: Floats) -> Floats:
        """The least that each θ may be at the point."""
        programme, width = self.programme, len(point)
        matrix = programme.matrix
        needed = programme.row_lower - matrix @ np.pad(point, (0, self.thetas))
        recourse = matrix[:, width:].tocoo()
        heights = programme.lower[width:].copy()
        np.maximum.at(heights, recourse.col, needed[recourse.row])
        return heights
