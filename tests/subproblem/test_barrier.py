"""Subproblems by interior point and crossover."""

import numpy as np
import pytest

from cebd import lp
from cebd.subproblem.solver import BlockSolver
from tests.benders.checks import assert_true_bounds
from tests.support import dense_optimum, random_problem, solve_inline, true_cost


@pytest.mark.parametrize("seed", range(4))
def test_the_barrier_gives_true_costs_and_cuts(seed):
    problem, random = random_problem(seed, complete=False), np.random.default_rng(seed)
    solver = BlockSolver(dict(enumerate(problem.blocks)))
    solver.barrier = True
    points = random.uniform(0, 8, (4, len(problem.first.cost)))
    for index, block in enumerate(problem.blocks):
        costs = np.array([true_cost(block, point) for point in points])
        for point, cost in zip(points, costs, strict=True):
            result = solver.solve(index, point)
            cut = result.constant + points[:, block.link] @ result.slopes
            if np.isfinite(cost):
                assert result.value == pytest.approx(cost, abs=1e-7)
                assert (cut <= costs + 1e-6).all()
            else:
                assert result.status == "infeasible"


def test_a_run_with_the_barrier_uses_it_and_reaches_the_optimum(monkeypatch):
    problem, run, crossovers = random_problem(1), lp.run, []

    def watched(highs):
        options = [highs.getOptionValue(name)[1] for name in ("solver", "run_crossover")]
        crossovers.append(options == ["ipm", "on"])
        return run(highs)

    monkeypatch.setattr(lp, "run", watched)
    outcome, seen = solve_inline(problem, method="multi-cut", barrier=True, tol=1e-6)
    assert_true_bounds(outcome, seen, dense_optimum(problem), 1e-6)
    assert sum(crossovers) >= outcome.finished.subproblem_solves
