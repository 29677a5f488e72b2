"""Recovered duals are feasible in the whole model, and as near its optimum as the run's bound."""

from dataclasses import replace

import numpy as np
import pytest

from cebd.benders.cuts.store import CutStore
from cebd.errors import NumericalError
from cebd.prices import recovery
from cebd.prices.recovery import recover
from tests.prices.support import dual_objective, solved
from tests.support import dense_optimum, random_problem


@pytest.fixture
def cuts_only(monkeypatch):
    """Solving again would hide cuts that do not give the prices."""
    for way in ("_whole_duals", "_new_cuts"):
        monkeypatch.setattr(recovery._Recovery, way, lambda _: pytest.fail("it solved again"))


def assert_optimal(problem, prices, within=1e-5):
    found = dual_objective(problem, prices)
    assert found == pytest.approx(dense_optimum(problem) / problem.unit, rel=within, abs=within)
    assert prices.objective == pytest.approx(found, rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("method", ["auto", "single-cut", "rep-sp"])
@pytest.mark.parametrize("seed", range(4))
def test_the_cuts_of_a_run_give_optimal_duals(cuts_only, method, seed):
    kind = {"complete": seed != 1, "free": seed == 2, "unit": -1e3 if seed == 3 else 1.0}
    problem = random_problem(seed, **kind)
    assert_optimal(problem, recover(problem, *solved(problem, method=method, groups=2, tol=1e-7)))


@pytest.mark.parametrize("seed", range(4))
def test_a_loose_run_gives_duals_as_good_as_its_bound(cuts_only, seed):
    problem = random_problem(seed, blocks=10)
    solution, store, proved = solved(problem, method="multi-cut", tol=0.05)
    prices = recover(problem, solution, store, proved, threads=2)
    found = dual_objective(problem, prices)
    assert proved - 1e-6 <= found <= dense_optimum(problem) + 1e-6
    nearer = min(abs(found), abs(solution.objective))
    assert prices.gap == pytest.approx((solution.objective - found) / nearer, abs=1e-6)


def test_integers_get_the_prices_of_the_relaxation(cuts_only):
    problem = random_problem(5, integer=True)
    solution, store, proved = solved(problem, method="multi-cut", tol=1e-7)
    first = replace(problem.first, integer=np.zeros_like(problem.first.integer))
    relaxed = replace(problem, first=first)
    assert dense_optimum(relaxed) < solution.objective - 0.01
    found = dual_objective(problem, recover(problem, solution, store, proved))
    assert proved - 1e-6 <= found <= dense_optimum(relaxed) + 1e-6


@pytest.mark.parametrize("small", [0, recovery._SMALL])
@pytest.mark.parametrize("left", ["nothing", "the first iteration", "one block's cuts"])
def test_cuts_that_are_lost_are_made_up_for(monkeypatch, small, left):
    monkeypatch.setattr(recovery, "_SMALL", small)
    problem = random_problem(0)
    solution, whole, proved = solved(problem, method="multi-cut", tol=1e-7)
    store = CutStore(problem)
    if left == "the first iteration":
        store.replace(whole.rounds[:1])
    elif left == "one block's cuts":
        one = np.array([0])
        store.replace([replace(r, optimality=r.optimality.take(one)) for r in whole.rounds])
    assert_optimal(problem, recover(problem, solution, store, proved))


def test_trouble_with_the_cuts_is_not_the_end(monkeypatch):
    def fail(*_):
        raise NumericalError("no answer passes the checks")

    problem = random_problem(0)
    run = solved(problem, method="multi-cut", tol=1e-7)
    monkeypatch.setattr(recovery, "mix", fail)
    assert_optimal(problem, recover(problem, *run))
    monkeypatch.setattr(recovery, "_SMALL", 0)
    assert recover(problem, *run) is None


def test_progress_can_end_the_work():
    problem = random_problem(0)

    def progress(done):
        if done == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        recover(problem, *solved(problem, method="multi-cut"), progress=progress)
