"""Duals of the decomposed problem become optimal duals of the model as it was given."""

import numpy as np
import pytest

from cebd.decompose.decomposition import decompose, model_duals
from cebd.prices.recovery import recover
from tests.decompose.test_decompose import optimum, random_model
from tests.prices.support import at_limits, solved


@pytest.mark.parametrize("seed", range(10))
def test_the_duals_prove_the_optimum_of_the_given_model(seed):
    model = random_model(seed)
    model.integer[:] = False
    problem = decompose(model).problem
    prices = recover(problem, *solved(problem, method="multi-cut", tol=1e-8))
    stacked = np.concatenate([prices.first, *prices.blocks])
    sign = -1 if model.maximise else 1
    duals = sign * model_duals(model, stacked, relax=False, whole_model=True)
    reduced, noise = sign * model.cost - duals @ model.matrix, 1e-6 * np.abs(model.cost).max()
    found = at_limits(duals, model.row_lower, model.row_upper, noise)
    found += at_limits(reduced, model.lower, model.upper, noise)
    assert sign * found + model.offset == pytest.approx(optimum(model), rel=1e-5)
