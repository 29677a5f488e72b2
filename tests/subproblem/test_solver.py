"""One subproblem at one point: its cost, its cut, and what happens when HiGHS fails."""

import numpy as np
import pytest
from scipy.sparse import csr_array

from cebd import lp
from cebd.problem import Block
from cebd.subproblem.result import BlockFailure
from cebd.subproblem.solver import BlockSolver
from tests.support import random_problem, true_cost


@pytest.mark.parametrize("seed", range(10))
def test_a_block_has_its_true_cost_and_a_cut_that_touches_it(seed):
    problem, random = random_problem(seed, complete=False), np.random.default_rng(seed)
    solver = BlockSolver(dict(enumerate(problem.blocks)))
    points = random.uniform(0, 8, (5, len(problem.first.cost)))
    for index, block in enumerate(problem.blocks):
        costs = np.array([true_cost(block, point) for point in points])
        for point, cost in zip(points, costs, strict=True):
            result = solver.solve(index, point)
            cut = result.value + (points - point)[:, block.link] @ result.slopes
            if np.isfinite(cost):
                assert result.value == pytest.approx(cost, abs=1e-7)
                assert (cut <= costs + 1e-6).all()
            else:
                assert (result.status, result.value > 0) == ("infeasible", True)
                assert (cut[np.isfinite(costs)] <= 1e-6).all()


def test_rows_left_out_while_a_plant_is_not_built_come_back_with_it():
    """Two hours of demand, 1 and 5, met by a plant that ramps by 1 or bought at 10."""
    inf = np.inf
    block = Block(
        name="day",
        cost=np.array([1.0, 1, 10, 10]),
        lower=np.zeros(4),
        upper=np.full(4, inf),
        matrix=csr_array([[1.0, 0, 1, 0], [0, 1, 0, 1], [1, 0, 0, 0], [0, 1, 0, 0], [-1, 1, 0, 0]]),
        row_lower=np.array([1, 5, -inf, -inf, -inf]),
        row_upper=np.array([1.0, 5, 0, 0, 1]),
        link=np.array([0]),
        technology=csr_array([[0.0], [0], [-1], [-1], [0]]),
    )
    solver = BlockSolver({0: block})
    results = [solver.solve(0, np.array([size])) for size in (0.0, 5.0, 0.0)]
    assert [result.value for result in results] == pytest.approx([60, 33, 60])
    assert results[0].slopes == pytest.approx([-18])


class Failing:
    """Stands in for `lp.run`, and cuts the first few runs short."""

    def __init__(self, failures):
        self.failures, self.tried, self.run = failures, [], lp.run

    def __call__(self, highs):
        self.tried.append((highs.getOptionValue("solver")[1], highs.getBasis().valid))
        if len(self.tried) <= self.failures:
            return type(lp.OPTIMAL).kSolveError
        return self.run(highs)


def test_a_failed_solve_is_tried_cold_and_then_rescaled(monkeypatch):
    block = random_problem(0).blocks[0]
    solver, point = BlockSolver({0: block}), np.ones(5)
    solver.solve(0, 2 * point)
    monkeypatch.setattr(lp, "run", failing := Failing(2))
    assert solver.solve(0, point).value == pytest.approx(true_cost(block, point))
    assert failing.tried == [("simplex", True), ("simplex", False), ("simplex", False)]


def test_a_solve_that_keeps_failing_gives_its_lp_and_no_cut(monkeypatch, tmp_path):
    block, point = random_problem(0).blocks[0], np.ones(5)
    with monkeypatch.context() as patch, pytest.raises(BlockFailure, match="block 0") as failure:
        patch.setattr(lp, "run", Failing(99))
        BlockSolver({0: block}).solve(0, point)
    (tmp_path / "block.mps").write_bytes(failure.value.mps)
    highs = lp.new_highs()
    highs.readModel(str(tmp_path / "block.mps"))
    lp.run(highs)
    assert highs.getObjectiveValue() == pytest.approx(true_cost(block, point))


def test_duals_that_are_a_little_off_are_refined_without_solving_again(monkeypatch):
    """As in a meshed network, whose flows are free but for rows of their own."""
    block = Block(
        name="mesh",
        cost=np.array([1.0, 0.0, 0.0]),
        lower=np.array([0.0, -np.inf, -np.inf]),
        upper=np.full(3, np.inf),
        matrix=csr_array([[1.0, -1, -1], [0, 1, 1], [0, 1, -2]]),
        row_lower=np.zeros(3),
        row_upper=np.zeros(3),
        link=np.array([0]),
        technology=csr_array([[0.0], [-1], [0]]),
    )
    read = BlockSolver._read

    def roughly(solver, highs):
        read(solver, highs)
        solver._found.row_dual = [dual + 1e-8 for dual in solver._found.row_dual]

    monkeypatch.setattr(BlockSolver, "_read", roughly)
    monkeypatch.setattr("cebd.certify.linear.repair", lambda *_: pytest.fail("it was repaired"))
    result = BlockSolver({0: block}).solve(0, np.array([6.0]))
    assert (result.value, result.cut_at(np.array([9.0]))) == pytest.approx((6, 9), rel=1e-12)
