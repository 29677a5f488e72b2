"""No cut ever overstates a cost."""

import numpy as np
import pytest

from cebd.benders.cuts import aggregation
from cebd.benders.solver import restore
from tests.support import as_study, random_problem, solve_inline, true_cost


@pytest.mark.parametrize("seed", range(8))
def test_grouped_cuts_never_exceed_the_true_recourse_cost(seed):
    problem, checkpoints = random_problem(seed, complete=seed % 2 == 0), []
    # Representatives leave gaps in the store, which a grouped cut must fill.
    solve_inline(
        problem, method="rep-sp", groups=2, warm_start=0, max_iterations=8, save=checkpoints.append
    )
    store, random = restore(as_study(problem), checkpoints).store, np.random.default_rng(seed)
    assert any(len(past.optimality) < len(problem.blocks) for past in store.rounds)
    points = [past.point for past in store.rounds]
    for point in [*points, *random.uniform(0, 10, (6, len(points[0])))]:
        costs = np.array([block.weight * true_cost(block, point) for block in problem.blocks])
        for k, past in enumerate(store.rounds):
            labels = np.unique(random.integers(0, 3, len(costs)), return_inverse=True)[1]
            for shared in (True, False):
                cuts = aggregation.group_rows(
                    store.completed(k), labels, past.optimality.blocks, shared
                )
                thetas = np.bincount(labels, costs) if shared else costs
                assert (cuts.matrix @ np.append(point, thetas) >= cuts.lower - 1e-6).all()
            feasible = np.isfinite(costs[past.feasibility.blocks])
            assert (past.feasibility.at(point)[feasible] <= 1e-6).all()
