"""A forecast of each group's cost from its representative's. It steers, and bounds nothing.

The other members are taken to depart from their cuts at the anchor, the last full pass, as the
representative departs from its own. This is a control variate, as in variance-reduced gradient
methods: the anchor gives the cost and the slopes, and the sample has only to give the curvature.
Before the first pass they are taken to cost what the representative does. In either case a group is
never forecast to cost less than its members' own cuts prove.
"""

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array, hstack

from cebd import lp
from cebd.benders.coupling import own_columns, shared_columns
from cebd.benders.cuts.aggregation import membership
from cebd.benders.cuts.store import Cuts
from cebd.benders.grouping.partition import Grouping
from cebd.problem import Floats, Ints, Problem


class Forecast:
    def __init__(
        self, problem: Problem, grouping: Grouping, anchor: tuple[Floats, Cuts] | None
    ) -> None:
        """`anchor` is a point, and every block's cut there, in order."""
        self.grouping, self._first, self._labels = grouping, problem.first, grouping.labels
        weights = np.array([block.weight for block in problem.blocks])
        members, leaders = membership(grouping.labels, len(grouping)), grouping.representatives
        scales = members @ weights / np.where(weights[leaders] > 0, weights[leaders], np.inf)
        self._members = members
        self._sample = csr_array((scales, (np.arange(len(leaders)), leaders)), members.shape)
        self._leaders, self._scales = leaders, scales
        shape = len(grouping), len(problem.first.cost)
        self._constants, self._slopes = np.zeros(len(grouping)), csr_array(shape)
        if anchor:
            (point, cuts), missed = anchor, members - self._sample
            # What is not built has many duals, and those of the anchor may overstate its worth.
            built = ~shared_columns(problem) | (point > problem.first.lower)
            self._slopes = csr_array(missed @ cuts.slopes @ diags_array(built.astype(float)))
            self._constants = missed @ cuts.at(point) - self._slopes @ point
        self._ties = np.arange(shape[1])
        """For each column, the one that it must equal."""
        # With no anchor, the master would give all of a group's budget to its representative.
        if not anchor and own_columns(problem).any():
            for block, leader in zip(problem.blocks, leaders[grouping.labels], strict=True):
                self._ties[block.link] = problem.blocks[leader].link

    def evened(self, point: Floats) -> Floats:
        """The point with the columns that are tied together at their mean."""
        counts = np.maximum(np.bincount(self._ties), 1)
        evened: Floats = (np.bincount(self._ties, point) / counts)[self._ties]
        return evened

    def cost(self, point: Floats, known: Floats) -> float:
        """`known` is each block's best lower estimate at the point."""
        sampled = self._sample @ known + self._constants + self._slopes @ point
        groups = np.maximum(sampled, self._members @ known)
        return self._first.offset + float(self._first.cost @ point + groups.sum())

    def guide(self, master: lp.Programme, thetas: Ints) -> lp.Programme:
        """The master with a row for each group: its members' θ add up to at least the forecast.

        `thetas` says which θ each block is in. A representative has one to itself.
        """
        groups, count = len(self._leaders), int(thetas.max()) + 1
        group_of = np.empty(count, dtype=np.int64)
        group_of[thetas] = self._labels
        sample = csr_array(
            (self._scales, (np.arange(groups), thetas[self._leaders])), (groups, count)
        )
        rest = csr_array((groups, len(master.cost) - len(self._first.cost) - count))
        rows = hstack([-self._slopes, membership(group_of, groups) - sample, rest], format="csr")
        wanted = np.flatnonzero(np.bincount(self._labels) > 1)
        master = master.with_rows(
            rows[wanted], self._constants[wanted], np.full(len(wanted), np.inf)
        )
        tied = np.flatnonzero(self._ties != np.arange(len(self._ties)))
        if not len(tied):
            return master
        columns, zeros = eye_array(len(master.cost), format="csr"), np.zeros(len(tied))
        return master.with_rows(columns[tied] - columns[self._ties[tied]], zeros, zeros)
