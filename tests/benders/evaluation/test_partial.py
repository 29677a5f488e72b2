"""Which blocks are solved first, and when a point is left."""

import numpy as np
import pytest
from scipy.sparse import csr_array

from cebd.benders.cuts.store import Cuts, CutStore, Round
from cebd.benders.evaluation.partial import PartialEvaluation
from cebd.subproblem.result import BlockResult
from tests.benders.lagrangian.test_budgets import year


def test_an_error_without_a_move_does_not_put_a_block_first():
    """As when the real blocks follow the coarse ones at the same point."""
    problem = year(0, 0.2)
    store, here, there = CutStore(problem), np.zeros(15), np.r_[1.0, np.zeros(14)]
    costs = np.zeros(12), np.r_[9.0, np.ones(11)], np.r_[9.0, 3, np.ones(10)]
    for point, cost in zip((here, there, there), costs, strict=True):
        cuts = Cuts(np.arange(12), cost, csr_array((12, 15)))
        store.rounds.append(Round(point, cuts, cuts.take(np.arange(0))))
    assert PartialEvaluation(problem, store).expected_errors(2 * there).argmax() == 0


@pytest.mark.parametrize(("cost", "solved"), [(0.0, 12), (100.0, 1)])
def test_a_point_is_left_once_its_promised_gain_is_used_up(cost, solved):
    """The cuts say that the blocks cost nothing, so the point promises to gain 100."""
    problem, point = year(0, 0.2), np.zeros(15)
    store, cuts = CutStore(problem), Cuts(np.arange(12), np.zeros(12), csr_array((12, 15)))
    store.rounds.append(Round(point, cuts, cuts.take(np.arange(0))))

    def solve(blocks, _):
        return dict.fromkeys(blocks, BlockResult("optimal", cost, cost, np.zeros(4), np.empty(0)))

    assert len(PartialEvaluation(problem, store).evaluate(point, 100.0, 1, solve)) == solved
