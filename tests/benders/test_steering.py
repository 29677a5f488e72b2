"""Pausing, stepping, limits and resuming, at the level of the engine."""

import threading
import time

import numpy as np
import pytest
from scipy.sparse import random_array

from cebd import lp
from cebd.benders.master.interrupts import run_steered
from cebd.control import Control, Interrupted
from cebd.errors import InputError
from cebd.events import Changed, Iteration, Paused, Pending, Resumed
from cebd.settings import Settings
from tests.benders.checks import BENDERS, assert_true_bounds
from tests.support import dense_optimum, of_kind, random_problem, solve_inline

PROBLEM = random_problem(3, blocks=16, integer=True)


def trace(events):
    rows = of_kind(events, Iteration)
    return [(row.lower_bound, row.upper_bound, row.solved, row.master_cuts) for row in rows]


@pytest.mark.parametrize("method", BENDERS)
def test_a_run_resumes_from_any_iteration_with_its_bounds(method):
    checkpoints, settings = [], {"method": method, "groups": 3, "warm_start": 1, "tol": 1e-5}
    _, events = solve_inline(PROBLEM, save=checkpoints.append, **settings)
    rows, count = of_kind(events, Iteration), len(checkpoints)
    for kept in (1, count // 2, count - 1, count):
        outcome, later = solve_inline(PROBLEM, history=checkpoints[:kept], **settings)
        resumed = of_kind(later, Iteration)
        assert [row.iteration for row in resumed] == list(range(kept, kept + len(resumed)))
        assert_true_bounds(outcome, rows[:kept] + resumed, dense_optimum(PROBLEM), 1e-5)
    assert not resumed


def test_checkpoints_of_another_problem_are_refused():
    checkpoints = []
    solve_inline(PROBLEM, save=checkpoints.append, max_iterations=2)
    with pytest.raises(InputError, match="iteration 0 does not fit"):
        solve_inline(random_problem(3, blocks=4), history=checkpoints)


def test_a_change_is_pending_until_the_next_iteration():
    def steer(control, event):
        if isinstance(event, Iteration) and event.iteration == 1:
            control.change(method="single-cut")

    _, events = solve_inline(PROBLEM, steer=steer, method="multi-cut", max_iterations=3)
    told = [event for event in events if isinstance(event, Pending | Changed | Iteration)]
    assert [type(event) for event in told] == [Iteration, Iteration, Pending, Changed, Iteration]
    assert told[3].iteration == 2
    # No cut is lost: all three iterations are summed in the new master.
    assert [row.master_cuts for row in of_kind(events, Iteration)] == [16, 32, 3]


def test_a_step_is_one_iteration_and_pauses_cost_no_time():
    def steer(control, event):
        if isinstance(event, Iteration) and event.iteration == 0:
            control.pause()
        if isinstance(event, Paused):
            threading.Timer(0.2, control.step).start()

    _, events = solve_inline(PROBLEM, steer=steer, method="multi-cut", max_iterations=3)
    told = [event for event in events if isinstance(event, Paused | Resumed | Iteration)]
    assert [type(event) for event in told] == [Iteration, Paused, Resumed] * 3
    assert all(b.elapsed - a.elapsed < 0.1 for a, b in zip(told[1::3], told[2::3], strict=True))


@pytest.mark.parametrize("solver", ["simplex", "ipx"])
def test_a_pause_and_a_stop_reach_inside_a_linear_solve(solver):
    size, random = 400, np.random.default_rng(0)
    programme = lp.Programme(
        cost=random.random(size),
        lower=np.zeros(size),
        upper=np.full(size, np.inf),
        matrix=random_array((size, size), density=0.1, format="csr", random_state=random),
        row_lower=np.ones(size),
        row_upper=np.full(size, np.inf),
    )
    burnt = []

    def emit(event):
        def stop():
            burnt.append(time.process_time() - started)
            control.stop()

        started = time.process_time()
        threading.Timer(0.3, stop).start()

    control, highs = Control(Settings(), emit), lp.new_highs(programme, solver=solver)
    control.pause()
    with pytest.raises(Interrupted):
        run_steered(highs, control)
    assert highs.getModelStatus() != lp.OPTIMAL
    assert burnt[0] < 0.1


def test_the_iteration_limit_ends_with_a_plan_and_a_true_upper_bound():
    outcome, events = solve_inline(PROBLEM, method="multi-cut", max_iterations=4)
    end = outcome.finished
    assert (end.status, end.iterations) == ("iteration_limit", 4)
    assert {row.stage for row in of_kind(events, Iteration)} == {"relaxation"}
    assert end.lower_bound <= dense_optimum(PROBLEM) <= end.upper_bound
    assert (outcome.solution.point[PROBLEM.first.integer] % 1 == 0).all()


def test_a_fractional_solution_is_no_upper_bound():
    def steer(control, event):
        if isinstance(event, Iteration) and event.iteration == 5:
            control.stop()

    outcome, events = solve_inline(PROBLEM, steer=steer, method="multi-cut", tol=1e-6)
    end = outcome.finished
    assert (end.status, end.upper_bound, end.gap) == ("stopped", None, None)
    assert end.relaxed_objective == of_kind(events, Iteration)[-1].upper_bound


@pytest.mark.parametrize("method", ["auto", "adapt-g-s", "rep-sp"])
def test_the_same_seed_gives_the_same_iterations(method):
    one, other = (solve_inline(PROBLEM, method=method, groups=3, seed=7)[1] for _ in range(2))
    assert trace(one) == trace(other)
