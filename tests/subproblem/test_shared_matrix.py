"""Many blocks with one matrix, which have lazy rows and start from each other's bases."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse import csr_array

from cebd import lp
from cebd.problem import Block
from cebd.subproblem import solver as solving
from cebd.subproblem.solver import BlockSolver
from tests.support import true_cost

HOURS, PLANTS = 12, 3
WIDTH = HOURS * (PLANTS + 1)


@pytest.fixture(autouse=True)
def small_blocks_count(monkeypatch):
    monkeypatch.setattr(solving, "_MANY_ROWS", 1)


@pytest.fixture
def runs(monkeypatch):
    """The rows, columns and simplex steps of each run of HiGHS."""
    seen, run = [], lp.run

    def spy(highs):
        status = run(highs)
        seen.append((highs.getNumRow(), highs.getNumCol(), highs.getInfo().simplex_iteration_count))
        return status

    monkeypatch.setattr(lp, "run", spy)
    return seen


def days(demands, *, shedding=np.inf):
    """Plants with ramp limits and a fuel budget. The first stage is their sizes, and the budget."""
    hours, plants = np.eye(HOURS), np.eye(PLANTS, PLANTS + 1)
    steps = np.diff(hours, axis=0)
    fuel = np.repeat([1.0, 0.4, 0, 0], HOURS)
    parts = np.tile(hours, PLANTS + 1), np.kron(plants, hours), np.kron(plants, steps)
    sizes = np.repeat(plants, HOURS, axis=0)
    ramps = np.repeat(plants * [0.2, 0.5, 9, 0], HOURS - 1, axis=0)
    matrix = csr_array(np.vstack([*parts, -parts[2], fuel]))
    given = np.vstack([np.zeros((HOURS, PLANTS + 1)), sizes, ramps, ramps, [0, 0, 0, 1]])
    limits = len(given) - HOURS
    return [
        Block(
            name=f"day {index}",
            cost=np.repeat([1.0, 2, 5, 40], HOURS),
            lower=np.zeros(WIDTH),
            upper=np.repeat([np.inf, shedding], [WIDTH - HOURS, HOURS]),
            matrix=matrix,
            row_lower=np.append(demand, np.full(limits, -np.inf)),
            row_upper=np.append(demand, np.zeros(limits)),
            link=np.arange(PLANTS + 1),
            technology=csr_array(-given),
        )
        for index, demand in enumerate(demands)
    ]


def demands(seed):
    return np.random.default_rng(seed).uniform(2, 9, (8, HOURS))


POINTS = np.array([[0, 0, 0, 50], [0, 6, 0, 90], [5, 3, 4, 30], [9, 0, 9, 200], [1, 1, 8, 10.0]])


@pytest.mark.parametrize("barrier", [False, True])
@pytest.mark.parametrize("shedding", [np.inf, 0])
def test_costs_are_true_and_cuts_valid_as_rows_and_columns_come_in(shedding, barrier):
    blocks = days(demands(0), shedding=shedding)
    solver = BlockSolver(dict(enumerate(blocks)))
    costs = np.array([[true_cost(block, point) for point in POINTS] for block in blocks])
    for place in (2, 0, 1, 3, 4) if barrier else range(len(POINTS)):
        for index, own in enumerate(costs):
            result = solver.solve(index, POINTS[place])
            cut = np.array([result.cut_at(point) for point in POINTS])
            if np.isfinite(own[place]):
                assert (result.value, cut[place]) == pytest.approx((own[place], own[place]))
                assert (cut <= own + 1e-6).all()
            else:
                assert (result.status, cut[place] > 0) == ("infeasible", True)
                assert (cut[np.isfinite(own)] <= 1e-6).all()
        solver.barrier = barrier


def test_highs_sees_neither_idle_rows_nor_the_columns_of_plants_never_built(runs):
    blocks = days(demands(1))
    solver = BlockSolver(dict(enumerate(blocks)))
    for index in range(len(blocks)):
        solver.solve(index, np.array([6.0, 0, 9, 500]))
    rows, columns, _ = runs[-1]
    # The balances and the first plant's ramp limits. The third's limits and the budget never bind.
    assert (rows, columns) == (HOURS + 2 * (HOURS - 1), WIDTH - HOURS)
    assert len(runs) <= len(blocks) + 3


def test_a_block_starts_from_the_basis_of_its_twin_and_not_of_the_last_one(runs):
    blocks = days([*demands(2), *demands(2)])
    solver = BlockSolver(dict(enumerate(blocks)))
    for point in POINTS[2:4]:
        steps = []
        for index in range(len(blocks)):
            runs.clear()
            solver.solve(index, point)
            steps.append(sum(run[2] for run in runs))
        assert sum(steps[8:]) < sum(steps[:8]) / 4


def test_priced_budgets_and_their_responses_hold_with_columns_left_out():
    blocks = days(demands(3))
    solver, prices = BlockSolver(dict(enumerate(blocks))), np.array([np.nan] * PLANTS + [0.7])
    for point in np.array([[0, 4.1, 3.2, 30], [4.3, 2.1, 3.2, 30]]):
        for index, block in enumerate(blocks):
            result = solver.solve(index, point, prices)
            assert result.value == pytest.approx(true_cost(block, result.linked))
            assert result.slopes[-1] == pytest.approx(-0.7)
            moved = solver.solve(index, point + np.array([0, 1e-4, 0, 0]), prices)
            change = (moved.linked[-1] - result.linked[-1]) / 1e-4
            assert result.responses[0, 1] == pytest.approx(change, abs=1e-4)


def test_a_block_that_is_unbounded_without_its_lazy_rows_has_its_true_cost():
    block = Block(
        name="sale",
        cost=np.array([-1.0, -2]),
        lower=np.zeros(2),
        upper=np.full(2, np.inf),
        matrix=csr_array([[1.0, 1], [-1, 1]]),
        row_lower=np.full(2, -np.inf),
        row_upper=np.zeros(2),
        link=np.array([0]),
        technology=csr_array([[-1.0], [0]]),
    )
    solver = BlockSolver({index: replace(block, offset=index) for index in range(8)})
    values = [solver.solve(index, np.array([4.0])).value for index in range(8)]
    assert values == pytest.approx(np.arange(8) - 6)
