"""Blocks that buy their budgets: the cuts, the plans and the bounds stay true."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse import csr_array

from cebd.benders.lagrangian.budgets import find_budgets
from cebd.benders.solver import restore
from cebd.events import Decision, Iteration
from cebd.extensive_form import first_stage
from cebd.problem import Block, FirstStage, Problem
from cebd.runs.history import History
from cebd.runs.results import read_solution, write_results
from cebd.settings import Settings
from cebd.study import Report, Study, Table
from cebd.subproblem.solver import BlockSolver
from tests.benders.checks import assert_true_bounds
from tests.support import as_study, dense_optimum, of_kind, random_problem, solve_inline, true_cost

TOL = 1e-3


def capped(demands, winds, cap, *, integer=False):
    """Gas and two wind farms meet each block's hourly demand, and gas shares a cap.

    Gas costs 1, lost load 100, and a tonne over the budget 50.
    """
    count, hours = demands.shape
    one, zero, inf = np.eye(hours), np.zeros((hours, hours)), np.full(hours, np.inf)
    rows = np.block([[one, one, one], [one, zero, zero], [zero, one, zero]])
    budget = np.r_[np.ones(hours), np.zeros(2 * hours), -1]
    matrix = csr_array(np.vstack([np.pad(rows, ((0, 0), (0, 1))), budget]))

    def block(index):
        technology = np.zeros((3 * hours + 1, 4))
        technology[hours : 2 * hours, 0] = technology[-1, 3] = -1
        technology[2 * hours : -1, 1:3] = -winds[index]
        return Block(
            name=f"day {index}",
            cost=np.r_[np.repeat([1.0, 0, 100], hours), 50],
            lower=np.zeros(3 * hours + 1),
            upper=np.full(3 * hours + 1, np.inf),
            matrix=matrix,
            row_lower=np.r_[demands[index], -inf, -inf, -np.inf],
            row_upper=np.r_[demands[index], np.zeros(2 * hours + 1)],
            link=np.array([0, 1, 2, 3 + index]),
            technology=csr_array(technology),
            weight=2.0,
        )

    first = FirstStage(
        names=["gas", "north", "south", *(f"budget {index}" for index in range(count))],
        cost=np.r_[np.array([0.5, 1.2, 1.4]) * count * hours, np.zeros(count)],
        lower=np.zeros(3 + count),
        upper=np.r_[np.full(3, 500.0), np.full(count, np.inf)],
        integer=np.r_[integer, integer, np.zeros(1 + count)].astype(bool),
        matrix=csr_array([np.r_[0, 0, 0, np.full(count, 2.0)]]),
        row_lower=np.array([cap]),
        row_upper=np.array([cap]),
    )
    return Problem(first=first, blocks=[block(index) for index in range(count)])


def year(seed, share, **options):
    """Gas may meet `share` of the demand."""
    random = np.random.default_rng(seed)
    demands, winds = random.uniform(10, 30, (12, 4)), random.random((12, 4, 2))
    return capped(demands, winds, 2 * share * demands.sum(), **options)


def choices(events):
    return [event.choice for event in of_kind(events, Decision)]


def test_a_block_buys_what_it_uses():
    """Wind gives 2 and 6 towards 5 and 5. At 7 a weighted tonne, gas makes up the missing 3."""
    problem = capped(np.array([[5.0, 5]]), np.array([[[0.2, 0], [0.6, 0]]]), 0.0)
    prices = np.array([np.nan, np.nan, np.nan, 7])
    result = BlockSolver({0: problem.blocks[0]}).solve(0, np.array([9.0, 10, 1, 0]), prices)
    assert result.value == pytest.approx(3)
    assert result.linked == pytest.approx([9, 10, 1, 3])
    assert result.slopes == pytest.approx([0, -0.2 * (1 + 3.5), 0, -3.5])
    assert result.responses[0] == pytest.approx([0, -0.2, 0, 0])


@pytest.mark.parametrize(("budget", "first_hour"), [(3, 1 + 3.5), (2, 1 + 50), (4, 1)])
def test_hourly_prices_carry_the_budgets_price_only_where_it_holds(budget, first_hour):
    """The same block. Short of 3 t it pays the penalty, and with more the budget is worthless."""
    problem = capped(np.array([[5.0, 5]]), np.array([[[0.2, 0], [0.6, 0]]]), 0.0)
    prices, point = np.array([np.nan, np.nan, np.nan, 7]), np.array([9.0, 10, 1, budget])
    _, duals = BlockSolver({0: problem.blocks[0]}).detail(0, point, prices)
    assert duals[:2] == pytest.approx([first_hour, 0])


def test_saved_results_give_the_whole_models_co2_price(tmp_path):
    class Duals(Report):
        def hourly(self, block, point, values, duals):
            return {"co2": Table(("price",), [(float(duals[-1]),)])}

    problem, checkpoints = year(1, 0.25), []
    study = Study(name="test", problem=problem, report=Duals(problem))
    solve_inline(study, tol=1e-5, save=checkpoints.append)
    history = History(Settings(), [])
    write_results(tmp_path, study, restore(study, checkpoints).bounds.solution, history)
    write_results(tmp_path, study, read_solution(tmp_path, problem, 0), history, hourly=True)

    def optimum(share):
        return dense_optimum(year(1, share))

    marginal = (optimum(0.2501) - optimum(0.25)) / (problem.first.row_upper[0] * 0.0001 / 0.25)
    prices = np.loadtxt(tmp_path / "results" / "co2.csv", skiprows=1)
    assert np.isclose(prices, marginal, rtol=0.1).sum() >= 10


@pytest.mark.parametrize("price", [0.5, 20, 500])
def test_a_priced_cut_touches_the_true_cost_and_never_exceeds_it(price):
    """At 500 the block would sell without limit, and must keep to its budget instead."""
    problem, random = year(0, 0.2), np.random.default_rng(1)
    solver = BlockSolver(dict(enumerate(problem.blocks)))
    prices = find_budgets(problem).column_prices(np.array([price]))
    points = random.uniform(0, 40, (5, 15))
    for index, block in enumerate(problem.blocks[:4]):
        costs = np.array([true_cost(block, point) for point in points])
        for point in points.copy():
            result = solver.solve(index, point, prices)
            assert (result.linked is None) == (price == 500)
            if result.linked is not None:
                point[block.link] = result.linked
            assert result.value == pytest.approx(true_cost(block, point))
            cut = result.value + (points - point)[:, block.link] @ result.slopes
            assert (cut <= costs + 1e-6).all()


def test_only_shared_limits_are_taken_for_budgets():
    problem = year(0, 0.2)
    assert find_budgets(problem).columns.tolist() == list(range(3, 15))
    dear = replace(problem.first, cost=problem.first.cost + 1)
    assert not find_budgets(replace(problem, first=dear))
    assert not any(find_budgets(random_problem(seed)) for seed in range(20))


@pytest.mark.parametrize("integer", [False, True])
@pytest.mark.parametrize(
    ("seed", "share", "method"),
    [
        *((0, 0.1, "auto"), (1, 0.25, "auto"), (2, 0.0, "auto"), (3, 0.55, "auto")),
        *((4, 0.2, "multi-cut"), (5, 0.2, "adapt-g-s"), (6, 0.2, "rep-sp")),
    ],
)
def test_priced_runs_end_at_the_optimum_with_a_plan_that_keeps_the_cap(
    seed, share, method, integer
):
    problem = year(seed, share, integer=integer)
    outcome, events = solve_inline(problem, method=method, groups=3, priced_budgets=True)
    assert_true_bounds(outcome, events, dense_optimum(problem), TOL)
    assert "priced budgets" in choices(events) or not 0 < share < 0.5
    point, first = outcome.solution.point, problem.first
    assert first.matrix @ point == pytest.approx(first.row_upper, abs=1e-6)
    operation = sum(block.weight * true_cost(block, point) for block in problem.blocks)
    assert outcome.solution.objective == pytest.approx(first.cost @ point + operation)


def test_every_upper_bound_on_the_way_is_a_true_one():
    problem = year(0, 0.1)
    _, events = solve_inline(problem)
    assert choices(events)[-1] == "priced budgets"
    least = min(row.upper_bound for row in of_kind(events, Iteration))
    assert least >= dense_optimum(problem) * (1 - 1e-9)


def test_a_priced_run_resumes_from_any_iteration_and_can_be_switched_off():
    problem, checkpoints = year(1, 0.25, integer=True), []
    whole, events = solve_inline(problem, save=checkpoints.append)
    state = restore(as_study(problem), checkpoints)
    assert state.lagrangian.centre(state.stages.stage) is not None
    assert state.bounds.solution.point == pytest.approx(whole.solution.point)
    rows, optimum = of_kind(events, Iteration), dense_optimum(problem)
    for kept in range(2, len(checkpoints), 3):
        outcome, later = solve_inline(
            problem, history=checkpoints[:kept], priced_budgets=kept % 2 == 0
        )
        assert_true_bounds(outcome, rows[:kept] + of_kind(later, Iteration), optimum, TOL)


def test_a_pass_that_lost_to_the_anchor_is_saved_and_guides_plans_with_its_integers():
    problem, checkpoints = year(1, 0.25, integer=True), []
    solve_inline(problem, save=checkpoints.append, tol=1e-5, early_exit=False)
    last = max(c.iteration for c in checkpoints if "pass" in c.arrays)
    state = restore(as_study(problem), checkpoints[: last + 1])
    point, columns = state.store.rounds[-1].point, np.flatnonzero(problem.first.integer)
    lagrangian, stage, master = state.lagrangian, state.stages.stage, first_stage(problem.first)
    centre, excess = (
        lagrangian.centre(stage),
        problem.first.matrix @ point - problem.first.row_upper,
    )
    assert not np.array_equal(centre.point, point)
    assert lagrangian.last.excess == pytest.approx(excess)
    assert lagrangian.guide(master, stage, (columns, point[columns]))[1] is point
    assert lagrangian.guide(master, stage, (columns, point[columns] + 1))[1] is centre.point
