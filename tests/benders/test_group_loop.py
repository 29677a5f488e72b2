"""Whole runs with group solves, against the optimum of the whole model in SciPy."""

from itertools import pairwise

import pytest

from cebd import events
from cebd.benders.representatives.kinds import kinds
from tests.benders.checks import assert_true_bounds
from tests.benders.representatives.models import periods
from tests.support import dense_optimum, of_kind, solve_inline, true_cost

TOL = 1e-3


def said(seen):
    return [f"{each.choice}: {each.reason}" for each in of_kind(seen, events.Decision)]


@pytest.mark.parametrize("kind", [{}, {"integer": True}, {"cap": 3.0}, {"lost_load": False}])
def test_auto_solves_groups_and_finds_the_optimum(kind):
    problem = periods(120, **kind)
    outcome, seen = solve_inline(problem, tol=TOL)
    assert_true_bounds(outcome, seen, dense_optimum(problem), TOL)
    first = of_kind(seen, events.Iteration)[0]
    assert first.solved == first.groups == first.knobs.groups == 15


def test_groups_spare_most_solves_and_the_master_stays_small_with_many_blocks():
    problem = periods(450)
    outcome, seen = solve_inline(problem, tol=TOL)
    assert_true_bounds(outcome, seen, dense_optimum(problem), TOL)
    plain, _ = solve_inline(problem, tol=TOL, group_solves=False)
    assert outcome.finished.subproblem_solves < 0.6 * plain.finished.subproblem_solves
    assert max(row.master_cuts for row in of_kind(seen, events.Iteration)) < 2 * 450


def test_the_first_pass_leaves_a_good_plan_and_an_estimate_leads_until_then():
    problem, saved = periods(120, integer=True), []

    def stop(control, event):
        if isinstance(event, events.Iteration) and event.upper_bound:
            control.stop()

    outcome, seen = solve_inline(problem, tol=1e-6, steer=stop, save=saved.append)
    *before, last = of_kind(seen, events.Iteration)
    assert all(row.leads_with_estimate and row.solved <= 15 for row in before)
    assert of_kind(seen, events.Sketch)
    point = outcome.solution.point
    cost = problem.first.cost @ point + sum(b.weight * true_cost(b, point) for b in problem.blocks)
    assert point[0] == round(point[0])
    assert outcome.finished.upper_bound == last.upper_bound == pytest.approx(cost)
    assert outcome.finished.gap < 0.25
    # A better fractional solution does not displace the plan, in a resumed run either.
    later, _ = solve_inline(problem, tol=1e-6, history=saved, steer=stop)
    assert later.finished.upper_bound <= last.upper_bound


def test_a_run_resumes_from_any_iteration_with_any_method():
    problem, saved = periods(30, integer=True, cap=3.0), []
    optimum, settings = dense_optimum(problem), {"tol": TOL, "groups": 4}
    solve_inline(problem, save=saved.append, **settings)
    for count in range(1, len(saved), max(len(saved) // 6, 1)):
        method = ("auto", "adapt-g-s", "auto", "rep-sp")[count % 4]
        outcome, seen = solve_inline(problem, history=saved[:count], method=method, **settings)
        assert_true_bounds(outcome, seen, optimum, TOL)


def test_an_iteration_limit_in_mid_search_still_ends_with_a_plan():
    problem = periods(120)
    outcome, _ = solve_inline(problem, max_iterations=3)
    assert outcome.finished.status == "iteration_limit"
    assert outcome.finished.lower_bound < dense_optimum(problem) < outcome.finished.upper_bound


def test_each_knob_is_obeyed_from_the_next_iteration():
    def turn(control, event):
        if isinstance(event, events.Iteration) and event.iteration == 2:
            control.change(groups=9)

    problem = periods(120)
    outcome, seen = solve_inline(problem, steer=turn, groups=5, warm_start=2, regroup_every=2)
    rows = of_kind(seen, events.Iteration)
    assert [row.solved for row in rows[:4]] == [120, 120, 5, 9]
    assert rows[3].knobs == events.Knobs(9, 2, 2)
    searching = [row.iteration for row in rows[3:] if row.solved < 120 and row.groups]
    made = [each.iteration for each in of_kind(seen, events.Grouped)]
    assert all(a in made or b in made for a, b in pairwise(searching) if b == a + 1)
    assert_true_bounds(outcome, seen, dense_optimum(problem), TOL)


def test_a_knob_that_is_set_for_a_resume_starts_a_search_that_had_ended():
    problem, saved = periods(30), []
    solve_inline(problem, tol=0.05, groups=4, save=saved.append)
    saved[-1].state["group_solves"]["phase"] = "ended"
    for groups, in_use in ((4, 0), (6, 6)):
        _, seen = solve_inline(problem, tol=1e-5, groups=groups, history=saved)
        assert of_kind(seen, events.Iteration)[0].groups == in_use


def test_blocks_with_other_costs_never_share_a_group():
    problem = periods(120, fuel=lambda index: 4.0 + index % 3)
    outcome, seen = solve_inline(problem, tol=TOL)
    assert kinds(problem).tolist() == [0, 1, 2] * 40
    labels = of_kind(seen, events.Grouped)[0].labels
    assert len({(label, index % 3) for index, label in enumerate(labels)}) == len(set(labels))
    assert_true_bounds(outcome, seen, dense_optimum(problem), TOL)


@pytest.mark.parametrize(
    ("problem", "words"),
    [
        (periods(120, fuel=lambda index: 4 + index / 100), "120 subproblems are of 120 kinds"),
        (periods(12), "with 12 in all and 12 subproblems a worker"),
    ],
)
def test_auto_says_why_groups_do_not_pay(problem, words):
    _, seen = solve_inline(problem, max_iterations=1)
    assert any(line.startswith("no group solves") and words in line for line in said(seen))
    assert of_kind(seen, events.Iteration)[0].solved == len(problem.blocks)
