"""A check that a pool's workers follow the `barrier` setting."""

import gc
from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse import csr_array

from cebd import lp
from tests.pool.probes import POINT, blocks
from tests.support import true_cost


def barrier_iterations(linked, values):
    """A `measure`: the interior point's iterations in this worker's last solve."""
    solvers = (found for found in gc.get_objects() if isinstance(found, lp.Highs))
    return np.array([max(highs.getInfo().ipm_iteration_count for highs in solvers)])


def assert_follows_the_setting(run):
    random = np.random.default_rng(0)
    block = replace(  # Dense, so that presolve leaves something to solve.
        blocks(1)[0],
        cost=random.uniform(1, 2, 30),
        lower=np.zeros(30),
        upper=np.full(30, np.inf),
        matrix=csr_array(random.random((20, 30))),
        row_lower=random.uniform(1, 2, 20),
        row_upper=np.full(20, np.inf),
        technology=csr_array(random.random((20, 1))),
        measure=barrier_iterations,
    )
    run.pool.load([block])
    for barrier in (False, True, False):
        run.control.change(barrier=barrier)
        run.control.adopt_changes()
        (result,) = run.pool.solve(POINT, [0], lambda _: None)
        assert (result.measures[0] > 0) == barrier
        assert result.value == pytest.approx(true_cost(block, POINT))
        assert result.cut_at(POINT) == pytest.approx(result.value)
