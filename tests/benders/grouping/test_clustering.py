"""The four clustering algorithms, alone and in a run."""

import time

import numpy as np
import pytest

from cebd.benders.grouping import clustering
from cebd.events import Grouped, Iteration
from cebd.settings import SOLVER_FLAGS
from tests.benders.checks import assert_true_bounds
from tests.support import dense_optimum, of_kind, random_problem, solve_inline

ALGORITHMS = SOLVER_FLAGS["clustering"].choices


def clustered(features, groups, wait=lambda: None, **how):
    return clustering.cluster(features, groups, 1, wait, **how)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize(("rows", "width", "unit"), [(5000, 4, 1e9), (12, 300, 1e-9)])
def test_planted_groups_are_found_in_any_units(algorithm, rows, width, unit):
    random, planted = np.random.default_rng(0), np.arange(rows) % 3
    features = 30 * random.normal(size=(3, width))[planted] + random.normal(size=(rows, width))
    labels = clustered(unit * features, 3, algorithm=algorithm, patience=2)
    assert len(set(zip(labels, planted, strict=True))) == len(set(labels)) == 3


def test_the_algorithms_differ_and_each_repeats():
    features = np.random.default_rng(0).normal(size=(200, 3)) ** 3
    first, again = ([clustered(features, 6, algorithm=a) for a in ALGORITHMS] for _ in range(2))
    assert np.array_equal(first, again)
    assert len({tuple(np.sort(np.bincount(labels))) for labels in first}) == len(ALGORITHMS)


@pytest.mark.parametrize("patience", [0, 10, 50])
def test_k_means_starts_again_as_often_as_its_patience(patience):
    starts = []
    clustered(np.array([[0.0], [1], [100], [101]]), 2, lambda: starts.append(1), patience=patience)
    assert len(starts) == 1 + patience


def test_another_algorithm_replaces_even_fixed_groups_and_the_bounds_hold():
    problem = random_problem(3, blocks=12)

    def steer(control, event):
        if isinstance(event, Iteration) and event.iteration < 3:
            control.change(clustering=ALGORITHMS[event.iteration + 1])

    outcome, seen = solve_inline(problem, steer=steer, method="fix-g-s", groups=3, tol=1e-6)
    assert [made.iteration for made in of_kind(seen, Grouped)] == [0, 1, 2, 3]
    assert_true_bounds(outcome, seen, dense_optimum(problem), 1e-6)


def test_a_slow_import_counts_as_build_time(monkeypatch):
    clustering.load()
    clustering.load.cache_clear()
    monkeypatch.setattr(clustering, "import_module", lambda _: time.sleep(0.4))
    settings = {"method": "adapt-g-s", "groups": 2, "patience": 0, "max_iterations": 1}
    seconds = solve_inline(random_problem(0), **settings)[0].finished.seconds
    assert seconds.build >= 0.8 > seconds.clustering
