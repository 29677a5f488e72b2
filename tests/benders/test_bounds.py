"""Every claim is checked: bounds, plans and verdicts, whatever the model's numbers."""

import math
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.sparse import csr_array

import cebd
from cebd.benders.bounds import Bounds, BoundsCrossed, DualBound, Evaluation, estimate_of
from cebd.benders.master.problem import MasterSolution
from cebd.benders.solver import restore
from cebd.certify import integer
from cebd.events import Iteration, Notice, Solved
from cebd.problem import Problem
from cebd.subproblem import solver as block_solver
from cebd.subproblem.solver import BlockSolver
from tests.awkward import exact, models
from tests.awkward.exact import INF, Model
from tests.benders.checks import assert_true_bounds
from tests.benders.test_general import needs, one_variable
from tests.support import as_study, dense_optimum, of_kind, random_problem, solve_inline

WAYS = pytest.mark.parametrize("method", ["auto", "adapt-g-s", "monolithic"])
ROUTES = pytest.mark.parametrize("route", [models.as_matrices, models.decomposed])


def shortfalls(price=3.0, scale=1.0, **first):
    """Four demands, 10 to 40, that `size` meets or a shortfall does. At 1 and 3 it costs 37.5."""
    blocks = [needs(f"{d}", d * scale, cost=price, room=INF) for d in (10, 20, 30, 40)]
    return one_variable(*(replace(block, weight=0.25) for block in blocks), **first)


def solves_to(problem, optimum, method="auto"):
    outcome, events = solve_inline(problem, method=method, groups=2)
    assert_true_bounds(outcome, events, optimum, 1e-3)
    return outcome


def notices(events):
    return " ".join(notice.text for notice in of_kind(events, Notice))


# The owner of the bounds.


def evaluation(problem, size):
    solver, point = BlockSolver(dict(enumerate(problem.blocks))), np.array([size])
    return Evaluation(point, {i: solver.solve(i, point) for i in range(len(problem.blocks))})


def test_a_plan_must_keep_the_first_stages_rows_bounds_and_integers():
    problem = shortfalls(integer=True, lower=5.0, at_most=25.0)
    bounds = Bounds(problem)
    for size in (25.001, 4.0, 20.5):
        assert bounds.offer_plan(evaluation(problem, size), integer=True) is None
    assert bounds.offer_plan(evaluation(problem, 20.0), integer=True).objective == 42.5
    assert bounds.offer_plan(evaluation(problem, 10.0), integer=True) is None
    assert bounds.plan.objective == 42.5


def test_an_estimate_or_a_bare_objective_is_not_accepted():
    problem = shortfalls()
    solved, bounds = evaluation(problem, 20.0), Bounds(problem)
    with pytest.raises(TypeError):
        bounds.offer_plan(estimate_of(problem, solved.point, solved.results), integer=False)
    with pytest.raises(TypeError):
        bounds.offer_bound(MasterSolution("optimal", 30.0, solved.point), integer=False)


def test_a_bound_that_a_plan_disproves_is_not_kept():
    problem = shortfalls()
    bounds = Bounds(problem)
    bounds.offer_bound(DualBound(40.0), integer=False)
    with pytest.raises(BoundsCrossed):
        bounds.offer_plan(evaluation(problem, 30.0), integer=False)
    assert (bounds.lower, bounds.relaxed.objective) == (-math.inf, 37.5)


def test_false_cuts_are_withdrawn_and_made_again():
    # Stand-ins that cost more than the blocks give false cuts.
    problem, saved = random_problem(0), []
    dearer = [replace(block, offset=block.offset + 1e3) for block in problem.blocks]
    problem = replace(problem, relaxation=lambda: dearer)
    outcome, events = solve_inline(problem, coarse_start=True, save=saved.append)
    assert_true_bounds(outcome, events, dense_optimum(problem), 1e-3)
    assert "proved false and is withdrawn" in notices(events)
    assert "subproblem block" in notices(events)
    assert_true_bounds(*solve_inline(problem, history=saved[:-1]), dense_optimum(problem), 1e-3)


def test_a_bound_that_cannot_be_mended_ends_the_run_with_what_is_true(monkeypatch):
    real = block_solver.block_result

    def overstated(block, linked, answer):
        result = real(block, linked, answer)
        return replace(result, constant=result.constant + 100 * (block.name == "20"))

    monkeypatch.setattr(block_solver, "block_result", overstated)
    end = solve_inline(shortfalls())[0].finished
    assert (end.status, end.lower_bound) == ("failed", None)
    assert end.upper_bound >= 37.5
    assert "overstates the cost of subproblem 20" in end.message
    assert "right-hand sides run from 10 (demand of subproblem 10) to 40" in end.message


def test_an_earlier_releases_cuts_bound_and_plan_are_not_trusted():
    problem, saved = shortfalls(scale=1e6), []
    solve_inline(problem, max_iterations=3, save=saved.append)
    for checkpoint in saved:
        del checkpoint.state["checked"]
        checkpoint.arrays["optimality_constants"] += 2e6
        checkpoint.arrays["lower"] = np.array([45e6])
        if "block_costs" in checkpoint.arrays:
            checkpoint.arrays["block_costs"] -= 9e6
    outcome, events = solve_inline(problem, history=list(saved), save=saved.append)
    assert_true_bounds(outcome, events, 37.5e6, 1e-3)
    assert "stored bound 45000000 is withdrawn" in notices(events)
    # What was made again is saved, in the problem's own units, and not made a third time.
    outcome, events = solve_inline(problem, history=saved[:4])
    end = outcome.finished
    assert end.lower_bound <= 37.5e6 <= end.upper_bound <= end.lower_bound * 1.001
    assert not notices(events)
    store = restore(as_study(problem), saved).store
    assert store.model(np.array([30e6])) == pytest.approx([0, 0, 0, 7.5e6])


# Penalties, big Ms and odd units.


def plants(demands, winds, *, lost=1e9, spill=False, cap=None, rate=1.0, sizes=(4, 7), running=2):
    """Gas and wind meet one demand a period. `cap` is a share of it, with a slack at `lost`."""
    model = Model([1.0] * len(demands))
    gas, wind, burnt = model.column("gas", sizes[0]), model.column("wind", sizes[1]), {}
    for b, (demand, share) in enumerate(zip(demands, winds, strict=True)):
        burn, blow = model.column(f"burn {b}", running, block=b), model.column(f"blow {b}", block=b)
        model.row(f"gas {b}", {burn: 1, gas: -1}, upper=0)
        model.row(f"wind {b}", {blow: 1, wind: -share}, upper=0)
        terms = {burn: 1, blow: 1, model.column(f"lost {b}", lost, block=b): 1}
        terms |= {model.column(f"spill {b}", lost, block=b): -1} if spill else {}
        model.row(f"balance {b}", terms, demand, demand)
        if cap is not None:
            budget, over = model.column(f"budget {b}"), model.column(f"over {b}", lost, block=b)
            model.row(f"use {b}", {burn: rate, over: -rate, budget: -1}, upper=0)
            burnt[budget] = 1
    if burnt:
        model.row("cap", burnt, upper=cap * rate * sum(demands))
    return model


@WAYS
@ROUTES
def test_a_penalty_does_not_set_the_unit_of_money(route, method):
    model = plants([10, 20, 30, 40], [0.5, 0.25] * 2, spill=True, sizes=(20, 10), running=12.5)
    # 20 of gas and 80 of wind leave 20 to burn in the last period.
    solves_to(route(model, 1), 20 * 20 + 10 * 80 + 12.5 * 20, method)


@WAYS
@ROUTES
@pytest.mark.parametrize(("amount", "rate"), [(1, 1), (1e-4, 1), (1e9, 4e-10)])
def test_steep_cuts_and_slacks_under_a_cap_in_any_unit(amount, rate, route, method):
    demands = [amount * d for d in (26, 15, 12, 18, 29, 11)]
    model = plants(demands, [0.9, 0.2, 0.1, 0.6, 0.3, 0.5], cap=0.3, rate=rate)
    outcome = solves_to(route(model, 1), float(exact.optimum(model)), method)
    assert (
        outcome.finished.lower_bound
        <= exact.optimum(model)
        <= outcome.finished.upper_bound * (1 + 1e-9)
    )
    assert (outcome.solution.block_costs >= 0).all()


@WAYS
@pytest.mark.parametrize("big", [1e7, 1e9, 1e11])
@pytest.mark.parametrize("in_blocks", [False, True])
def test_a_big_m_opens_no_site_for_nothing(in_blocks, big, method):
    model = Model([0.25] * 4)
    size, site = model.column("size", 2), model.column("open", 100, upper=1, integer=True)
    for b, demand in enumerate((10, 20, 30, 40)):
        made, lost = model.column(f"made {b}", 1, block=b), model.column(f"lost {b}", 1e7, block=b)
        model.row(f"limit {b}", {made: 1, size: -1}, upper=0)
        model.row(f"demand {b}", {made: 1, lost: 1}, demand, demand)
        model.row(f"site {b}", {made if in_blocks else size: 1, site: -big}, upper=0)
    outcome = solves_to(models.as_matrices(model, 1), 100 + 2 * 40 + 25, method)
    assert outcome.solution.point[1] == 1


@WAYS
def test_a_free_variable_keeps_a_tiny_slope(method):
    solves_to(shortfalls(1e-9, 1e9, cost=0.0, lower=-INF, at_most=1e10), 15, method)


@WAYS
def test_bounds_of_1e20_are_no_bounds(method):
    solves_to(shortfalls(lower=-1e20, upper=1e20, at_most=1e30), 37.5, method)


@WAYS
def test_a_block_of_no_weight_need_only_be_feasible(method):
    problem = shortfalls()
    lunch = replace(needs("free lunch", cost=-1, room=INF), weight=0.0)
    least = replace(needs("least", low=35), weight=0.0)
    solves_to(replace(problem, blocks=[*problem.blocks, lunch, least]), 35 + 3 * 5 / 4, method)


@WAYS
def test_a_block_may_have_rows_and_no_columns(method):
    none, problem = np.empty(0), shortfalls()
    empty = replace(
        needs("least", low=35), cost=none, lower=none, upper=none, matrix=csr_array((1, 0))
    )
    solves_to(replace(problem, blocks=[*problem.blocks, empty]), 35 + 3 * 5 / 4, method)


@WAYS
@ROUTES
def test_4_kw_short_beside_70_gw_is_infeasible(route, method):
    model = plants([7e4, 6e4, 5e4], [0.5, 0.2, 0.4], lost=3000)
    local = model.column("local", 1e5)
    for b, (share, pump) in enumerate([(1, 0), (1, 0), (0, 0.004)]):
        made = model.column(f"made {b}", block=b)
        model.row(f"limit {b}", {made: 1, local: -share}, upper=0)
        model.row(f"island {b}", {made: 1}, pump, pump)
    assert solve_inline(route(model, 1), method=method)[0].finished.status == "infeasible"


@WAYS
def test_a_model_that_is_infeasible_by_round_off_alone_is_solved(method):
    solves_to(one_variable(needs("a", low=0.1 + 0.2), needs("b"), at_most=0.3), 0.3, method)


def test_trial_points_stay_near_where_the_region_is_open():
    model, saved = plants([26, 15, 12, 18], [0.9, 0.2, 0.1, 0.6], cap=0.3), []
    # With no cap to share, the budgets cost nothing and are unbounded.
    model.rows.pop()
    study = models.as_matrices(model, 1)
    solve_inline(study, method="multi-cut", save=saved.append)
    assert max(np.abs(checkpoint.arrays["point"]).max() for checkpoint in saved[-5:]) < 1e10


def test_an_integer_bound_that_is_too_large_to_prove_is_said_to_be(monkeypatch):
    for name in ("_FEW_SOLVES", "_MANY_SOLVES", "_SOLVES_A_NODE"):
        monkeypatch.setattr(integer, name, 0)
    problem = random_problem(3, integer=True)
    outcome, events = solve_inline(problem, method="multi-cut", tol=1e-5)
    assert_true_bounds(outcome, events, dense_optimum(problem), 1e-5)
    assert "two agreeing HiGHS searches" in outcome.finished.message
    monkeypatch.undo()
    assert solve_inline(problem, method="multi-cut", tol=1e-5)[0].finished.message == ""


# Saying what was proved.


def capped_with_one_slack():
    """Two days need 5 t each, and the cap is 6. The other 4 cost 200 each."""
    m = pyo.ConcreteModel()
    m.over, m.burn = pyo.Var(bounds=(0, None)), pyo.Var([0, 1], bounds=(5, None))
    m.cap = pyo.Constraint(expr=m.burn[0] + m.burn[1] - m.over <= 6)
    m.cost = pyo.Objective(expr=200 * m.over + m.burn[0] + m.burn[1])
    return cebd.from_pyomo(m, {day: [m.burn[day]] for day in (0, 1)})


def test_a_plan_that_pays_to_miss_a_row_says_so():
    end = solve_inline(capped_with_one_slack(), tol=1e-7)[0].finished
    assert end.message == "the plan pays 800 to miss cap (through over) by 4"


def test_a_subproblems_penalty_is_named_but_an_ordinary_cost_is_not():
    model = plants([10, 20], [0.0, 0.0])
    assert solve_inline(models.as_matrices(model, 1))[0].finished.misses == ()
    end = solve_inline(models.as_matrices(model.within({0: (0, 17)}), 1), tol=1e-6)[0].finished
    ((miss),) = end.misses
    assert miss.limit == "balance 1 of subproblem period 1 (through lost 1)"
    assert (miss.amount, miss.cost) == pytest.approx((3, 3e9))


def test_the_largest_violation_is_given_in_the_users_units_with_its_row():
    # The row is in thousands, and no size can mend its miss, which is within the tolerance.
    tight = replace(
        needs("tight", low=1 + 5e-10, room=1.0), row_units=1e3, technology=csr_array([[0.0]])
    )
    problem = Problem(first=shortfalls().first, blocks=[*shortfalls().blocks, tight])
    violation = solve_inline(problem)[0].finished.violation
    assert violation.row == "demand of subproblem tight"
    assert violation.amount == pytest.approx(5e-7)


@ROUTES
def test_duals_are_shown_in_the_users_units(route):
    _, events = solve_inline(route(plants([1e7, 2e7], [0.0, 0.0], lost=50), 1))
    # With nothing built, a unit of gas saves 50 of lost load and costs 2 to run.
    assert of_kind(events, Solved)[0].duals[0][0] == (0, -48)
    assert of_kind(events, Iteration)[0].upper_bound == 50 * 3e7
