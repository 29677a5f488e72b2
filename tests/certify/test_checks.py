"""The checks and the repairs on single programmes, against exact arithmetic."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse import csr_array

from cebd import lp
from cebd.certify import integer, linear
from cebd.certify.branching import Gap, Tree
from cebd.certify.checks import check_dual, check_primal
from cebd.extensive_form import whole_programme
from tests.awkward import exact, models

INF = math.inf


def two_plants(upper=INF):
    """Plants at 1 and 3 meet a demand of 10. The first can give 4, so the optimum is 22."""
    return lp.Programme(
        cost=np.array([1.0, 3]),
        lower=np.zeros(2),
        upper=np.array([4, upper]),
        matrix=csr_array([[1.0, 1]]),
        row_lower=np.array([10.0]),
        row_upper=np.array([INF]),
    )


@pytest.mark.parametrize(
    ("dual", "upper", "bound"),
    [
        (3, INF, 22),
        (2, INF, 20 - 4),
        (-1, INF, 0),
        (3 + 1e-8, 1e9, 22 + 6e-8 - 10),
        (3 + 1e-8, INF, -INF),
        (np.nextafter(3, 4), INF, 22),
    ],
)
def test_a_duals_error_is_paid_for_at_the_bounds(dual, upper, bound):
    found = check_dual(two_plants(upper), np.array([float(dual)]), np.array([4.0, 6])).bound
    assert found == pytest.approx(bound, abs=1e-6)
    assert found <= 22


def test_values_are_priced_within_their_bounds_and_judged_there():
    primal = check_primal(two_plants(), np.array([4 + 1e-7, 6 - 1e-7]))
    assert (primal.values[0], primal.feasible) == (4, False)
    assert primal.misses == pytest.approx([1e-7])


@pytest.mark.parametrize("seed", range(30))
def test_an_unscaled_programme_gets_its_exact_verdict_and_optimum(seed):
    model = models.dense(seed) if seed % 3 else models.planning(seed, split=True)
    optimum = exact.relaxation(model)[0]
    whole = whole_programme(models.as_matrices(model, 1).problem)
    sides = {name: lp.endless(getattr(whole, name)) for name in ("lower", "upper")}
    answer = linear.solve(replace(whole, integer=None, **sides))
    assert answer.status == {INF: "infeasible", -INF: "unbounded"}.get(optimum, "optimal")
    if answer.status == "optimal":
        assert answer.dual.bound <= optimum
        assert answer.primal.cost == pytest.approx(float(optimum), rel=1e-6)


def knapsack():
    """Of weights 5, 7, 4 and 3 worth 8, 11, 6 and 4, the last three fill 14 and are worth 21."""
    return lp.Programme(
        cost=-np.array([8.0, 11, 6, 4]),
        lower=np.zeros(4),
        upper=np.ones(4),
        matrix=csr_array([[5.0, 7, 4, 3]]),
        row_lower=np.array([-INF]),
        row_upper=np.array([14.0]),
        integer=np.ones(4, dtype=bool),
    )


def test_the_tree_lifts_its_bound_from_the_relaxation_to_the_optimum():
    tree = Tree(knapsack())
    assert tree.bound == pytest.approx(-22)
    assert tree.grow(INF, Gap(1e-9), 100)
    assert (tree.best.values.tolist(), tree.bound) == ([0, 1, 1, 1], pytest.approx(-21))


@pytest.mark.parametrize(
    "claim",
    [
        integer.Claim(-19, -19, np.array([1.0, 1, 0, 0])),
        integer.Claim(-25, -25, np.array([1.0, 1, 1, 0])),
        integer.Claim(INF, INF, np.empty(0)),
    ],
    ids=["not optimal", "not feasible", "called infeasible"],
)
def test_a_false_claim_is_not_believed(claim):
    answer = integer.prove(knapsack(), claim, Gap(0.1))
    assert (answer.best.cost, answer.proved) == (-21, True)
    assert -21.1 <= answer.bound <= -21
