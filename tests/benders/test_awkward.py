"""A quick sample of the awkward models. benchmarks/awkward.py runs thousands."""

import pytest

from tests.awkward import exact, models, trial
from tests.awkward.exact import INF, Model
from tests.support import dense_optimum


@pytest.mark.parametrize("seed", [*range(24), 1035, 1226, 2052, 2205, 2300, 10241])
def test_no_claim_is_false_and_every_run_ends_with_a_verdict(seed):
    for outcome in trial.outcomes(seed):
        assert outcome.false_claims == []
        assert outcome.status in ("optimal", "infeasible", "unbounded"), outcome.message


def test_the_exact_reference_on_paper():
    """Maximise 5x + 4y with 6x + 4y ≤ 24 and x + 2y ≤ 6: 21 at (3, 1.5), or 20 in whole numbers."""
    model = Model([])
    x, y = model.column("x", -5, integer=True), model.column("y", -4, integer=True)
    model.row("a", {x: 6, y: 4}, upper=24)
    model.row("b", {x: 1, y: 2}, upper=6)
    assert (exact.relaxation(model)[0], exact.optimum(model)) == (-21, -20)
    assert exact.optimum(model.within({x: (5, INF)})) == INF
    model.rows.clear()
    assert exact.optimum(model) == -INF


@pytest.mark.parametrize("seed", range(5))
def test_the_exact_reference_agrees_with_scipy_where_the_numbers_are_benign(seed):
    draw, model = models.Draw(seed), Model([1.0])
    columns = [model.column(f"{j}", draw.between(-3, 3), -2, 9, j < 2, -(j < 3)) for j in range(7)]
    for i in range(5):
        model.row(f"{i}", {j: draw.between(-2, 2) for j in columns}, -1, draw.between(0, 3))
    problem = models.as_matrices(model, 1).problem
    assert float(exact.optimum(model)) == pytest.approx(dense_optimum(problem))
