"""The engine on problems that are not about electricity."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse import csr_array

from cebd.events import Iteration, Solved
from cebd.problem import Block, FirstStage, Problem
from tests.benders.checks import BENDERS, assert_true_bounds
from tests.support import dense_optimum, of_kind, random_problem, solve_inline

INF = np.inf


def one_variable(*blocks, cost=1.0, lower=0.0, upper=INF, integer=False, at_most=INF):
    first = FirstStage(
        names=["size"],
        cost=np.array([cost]),
        lower=np.array([lower]),
        upper=np.array([upper]),
        integer=np.array([integer]),
        matrix=csr_array([[1.0]]),
        row_lower=np.array([-INF]),
        row_upper=np.array([at_most]),
        row_names=["site limit"],
    )
    return Problem(first=first, blocks=blocks)


def needs(name, low=-INF, high=INF, cost=0.0, room=0.0):
    """low ≤ size + y ≤ high, with y from 0 to `room`."""
    return Block(
        name=name,
        cost=np.array([cost]),
        lower=np.zeros(1),
        upper=np.array([room]),
        matrix=csr_array([[1.0]]),
        row_lower=np.array([low]),
        row_upper=np.array([high]),
        link=np.array([0]),
        technology=csr_array([[1.0]]),
        row_names=["demand"],
    )


@pytest.mark.parametrize("method", [*BENDERS, "monolithic"])
@pytest.mark.parametrize("seed", range(8))
def test_random_problems_end_at_the_whole_models_optimum(seed, method):
    maximise = seed % 5 == 0
    problem = random_problem(
        seed,
        complete=seed % 2 == 0,
        integer=seed % 3 == 0,
        free=seed % 4 >= 2,
        unit=-2.0 if maximise else 1.0,
    )
    outcome, events = solve_inline(problem, method=method, groups=2, warm_start=1, tol=1e-5)
    assert_true_bounds(outcome, events, dense_optimum(problem), 1e-5, maximise=maximise)


def test_the_random_problems_do_have_infeasible_blocks_and_unbounded_masters():
    _, events = solve_inline(random_problem(3, complete=False, free=True), method="multi-cut")
    assert any(None in solved.costs for solved in of_kind(events, Solved))
    _, events = solve_inline(random_problem(2, free=True), method="multi-cut")
    assert of_kind(events, Iteration)[0].lower_bound is None


@pytest.mark.parametrize("method", BENDERS)
def test_feasibility_cuts_are_not_summed(method):
    # Summed, "size ≥ 7" and "size ≥ 1" would let 4 pass.
    problem = one_variable(needs("winter", low=7), needs("summer", low=1))
    outcome, events = solve_inline(problem, method=method, groups=1, tol=1e-6)
    assert_true_bounds(outcome, events, 7.0, 1e-6)


@pytest.mark.parametrize("method", BENDERS)
def test_an_optimum_of_zero_is_reached(method):
    problem = random_problem(4)
    first = replace(problem.first, offset=problem.first.offset - dense_optimum(problem))
    outcome, _ = solve_inline(replace(problem, first=first), method=method, groups=2)
    assert outcome.finished.status == "optimal"
    assert outcome.finished.lower_bound <= 1e-7
    assert -1e-7 <= outcome.finished.upper_bound <= 1e-3


def test_infeasibility_names_the_rows_and_blocks_concerned():
    problem = one_variable(needs("summer", low=1), needs("winter", low=7), at_most=5)
    end = solve_inline(problem)[0].finished
    assert (end.status, end.lower_bound, end.upper_bound) == ("infeasible", None, None)
    assert "site limit" in end.message
    assert "winter (row demand)" in end.message
    assert "summer" not in end.message


def test_no_integer_solution_is_told_from_no_solution():
    problem = one_variable(needs("a", low=1.2), needs("b", high=1.8), integer=True)
    end = solve_inline(problem)[0].finished
    assert end.status == "infeasible"
    assert "no integer one" in end.message


@pytest.mark.parametrize("method", ["auto", "adapt-g-s", "monolithic"])
@pytest.mark.parametrize(
    ("problem", "cause"),
    [
        (one_variable(needs("a", low=1), needs("b", low=2), cost=-1), "size"),
        (one_variable(needs("a", low=1), needs("free lunch", cost=-1, room=INF)), "free lunch"),
    ],
)
def test_unbounded_problems_say_so(problem, cause, method):
    end = solve_inline(problem, method=method)[0].finished
    assert (end.status, end.lower_bound, end.upper_bound) == ("unbounded", None, None)
    assert method == "monolithic" or cause in end.message


def test_an_optimum_far_outside_the_first_box_is_found():
    problem = one_variable(needs("a", high=3e8), needs("b", low=0), cost=-1, lower=-INF)
    outcome, events = solve_inline(problem)
    assert_true_bounds(outcome, events, -3e8, 1e-3)
