"""Chained subproblems that may shed no load: elastic rows, their plans, and the master's repair."""

import threading
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from cebd.benders.master import interior
from cebd.benders.solver import restore
from cebd.certify import linear
from cebd.decompose.decomposition import decompose
from cebd.events import Decision, Incumbent, Iteration, Notice
from tests.decompose.test_decompose import model_of, optimum
from tests.support import as_study, of_kind, solve_inline, true_cost

INF, HOURS, BLOCKS = np.inf, 4, 6


def island(seed, cap=0.1, efficiency=0.7, most_solar=INF):
    """Solar, gas and a lossy store serve every hour, under a cap on gas as a share of demand."""
    random, count = np.random.default_rng(seed), HOURS * BLOCKS
    unit, demand = np.eye(4 + 5 * count), random.uniform(0.6, 1.4, count)
    (solar, turbine, tank, charger), hours = unit[:4], unit[4:].reshape(count, 5, -1)
    sun = random.uniform(0, 1, count) * np.linspace(0.2, 1, count) * (np.arange(count) % 4 > 0)
    rows = [(-INF, hours[:, 1].sum(axis=0), cap * demand.sum())]
    for hour, (shine, gas, level, charge, discharge) in enumerate(hours):
        rows += [
            (demand[hour], shine + gas + discharge - charge, demand[hour]),
            (0, level - 0.99 * hours[hour - 1, 2] - efficiency * charge + discharge, 0),
            *((-INF, row, 0) for row in (shine - sun[hour] * solar, gas - turbine, level - tank)),
            (-INF, charge - charger, 0),
        ]
    return model_of(
        [-1] * 4 + list(np.arange(count).repeat(5) // HOURS),
        rows,
        cost=np.append(random.uniform(0.5, 1.5, 4) * [20, 10, 2, 5], [0, 1, 0, 0, 0.01] * count),
        lower=np.zeros(len(unit)),
        upper=np.append([most_solar], np.full(len(unit) - 1, INF)),
    )


def choices(events):
    return [event.choice for event in of_kind(events, Decision)]


def assert_true_throughout(model, problem, outcome, events):
    best, end = optimum(model), outcome.finished
    assert (end.status, end.upper_bound) == ("optimal", approx(best, rel=1e-4)), end.message
    for row in of_kind(events, Iteration):
        assert row.lower_bound <= best * (1 + 1e-8)
        assert (row.upper_bound or INF) >= best * (1 - 1e-8)
    point = outcome.solution.point
    costs = [block.weight * true_cost(block, point) for block in problem.blocks]
    assert outcome.solution.block_costs == approx(costs, rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_every_point_gives_optimality_cuts_and_a_real_plan_comes_early(seed):
    model, saved = island(seed, cap=(0.1, 0.3, 0.02)[seed % 3]), []
    problem = decompose(model).problem
    outcome, events = solve_inline(problem, tol=1e-4, save=saved.append)
    assert_true_throughout(model, problem, outcome, events)
    assert "elastic rows" in choices(events)
    assert of_kind(events, Incumbent)[0].iteration <= 5
    early = restore(as_study(problem), saved[:8]).store.rounds
    assert [len(past.optimality) for past in early] == [BLOCKS] * 8


def test_a_penalty_below_its_row_s_dual_is_raised():
    model = island(1, cap=0.02, efficiency=0.02)
    problem = decompose(model).problem
    outcome, events = solve_inline(problem, tol=1e-4)
    assert "dearer slack" in choices(events)
    assert_true_throughout(model, problem, outcome, events)


def test_a_model_that_only_slack_can_satisfy_is_called_infeasible():
    outcome, events = solve_inline(decompose(island(0, most_solar=3.0)).problem)
    assert "elastic rows" in choices(events) and not of_kind(events, Incumbent)
    assert outcome.finished.status == "infeasible"


def test_a_resume_goes_on_as_the_run_would_have():
    problem, saved = decompose(island(1, cap=0.02, efficiency=0.02)).problem, []
    whole = of_kind(solve_inline(problem, save=saved.append)[1], Iteration)
    for done in (2, len(whole) // 2):
        events = solve_inline(problem, history=saved[:done], max_iterations=done + 1)[1]
        (row,) = of_kind(events, Iteration)
        assert "elastic rows" not in choices(events)
        for name in ("lower_bound", "upper_bound", "estimate"):
            assert (getattr(row, name) or 0) == approx(getattr(whole[done], name) or 0, rel=0.02)


def test_a_master_that_no_algorithm_solves_is_solved_with_fewer_cuts(monkeypatch):
    model, solve = island(0), linear.solve
    problem = decompose(model).problem
    own = len(problem.first.row_lower)

    def failing(programme, run=linear.lp.run, highs=None):
        answer = solve(programme, run, highs)
        if highs and own + 10 * BLOCKS <= len(programme.row_lower) < own + 13 * BLOCKS:
            nothing = replace(answer.primal, feasible=False), replace(answer.dual, bound=-INF)
            return linear.Answer("unfinished", *nothing)
        return answer

    monkeypatch.setattr(linear, "solve", failing)
    outcome, events = solve_inline(problem, tol=1e-4)
    assert sum("fewer cuts" in notice.text for notice in of_kind(events, Notice)) == 3
    assert_true_throughout(model, problem, outcome, events)


def test_a_large_master_s_unchecked_answers_steer_but_bound_nothing(monkeypatch):
    model, attempt = island(0), linear.attempt
    problem = decompose(model).problem

    def unchecked(programme, run, highs):
        answer = attempt(programme, run, highs)
        dual = replace(answer.dual, bound=-INF)
        spoilt = replace(answer, status="unfinished", dual=dual)
        large = len(programme.cost) == len(problem.first.cost) + BLOCKS
        large &= len(programme.row_lower) > len(problem.first.row_lower)
        return spoilt if large else answer

    monkeypatch.setattr("cebd.benders.master.problem._LARGE", 0)
    monkeypatch.setattr(linear, "attempt", unchecked)
    outcome, events = solve_inline(problem, tol=1e-4)
    assert_true_throughout(model, problem, outcome, events)
    bounds = [row.lower_bound for row in of_kind(events, Iteration)]
    assert 2 < len(set(bounds)) <= len(bounds) // 4 + 2


@pytest.fixture
def overlapping(monkeypatch):
    """Treat a small master as a large one. Returns whether each barrier solve found a bound."""
    solves, solve = [], interior.solve_by_barrier

    def counted(problem, master, now):
        solve(problem, master, now)
        solves.append((master.solved, threading.current_thread().name.startswith("cebd-master")))

    monkeypatch.setattr("cebd.benders.master.overlap._WORTH_IT", 0)
    monkeypatch.setattr("cebd.benders.master.overlap.solve_by_barrier", counted)
    return solves


@pytest.mark.parametrize("seed", range(4))
def test_a_master_that_is_solved_during_the_next_pass_gives_true_bounds(
    seed, overlapping, monkeypatch
):
    model, by_barrier = island(seed), seed > 0
    # A charger that costs nothing leaves the barrier's duals no room.
    model = replace(model, cost=model.cost * ((np.arange(len(model.cost)) != 3) | (seed < 2)))
    monkeypatch.setattr(interior, "_LARGE", 0 if by_barrier else INF)
    problem = decompose(model).problem
    outcome, events = solve_inline(problem, tol=1e-5)
    assert_true_throughout(model, problem, outcome, events)
    assert sum(row.overlapped > 0 for row in of_kind(events, Iteration)) >= 3
    assert (overlapping.count((True, True)) >= 3) == by_barrier


def test_a_stop_in_a_pass_ends_the_master_beside_it(overlapping):
    def stop(control, event):
        if any(thread.name.startswith("cebd-master") for thread in threading.enumerate()):
            control.stop()

    outcome, _ = solve_inline(decompose(island(0)).problem, steer=stop, tol=1e-7)
    assert outcome.finished.status == "stopped"
    assert not any(thread.name.startswith("cebd-master") for thread in threading.enumerate())
