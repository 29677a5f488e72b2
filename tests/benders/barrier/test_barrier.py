"""The frontal method against a dense solve, and the analytic centre against one found on paper."""

import numpy as np
import pytest
from pytest import approx
from scipy.sparse import csr_array

from cebd.benders.barrier.frontal import NewtonSystem
from cebd.benders.barrier.newton import Barrier
from cebd.lp import Programme


@pytest.mark.parametrize(
    ("banded", "dense", "spanning", "equations"),
    [(200, 7, 2, 3), (97, 0, 0, 0), (0, 5, 0, 1), (30, 3, 1, 0)],
)
def test_a_shuffled_cyclic_band_with_a_border_is_solved(banded, dense, spanning, equations):
    random, width = np.random.default_rng(banded), banded + dense
    rows = np.zeros((3 * width + spanning, width))
    for index, row in enumerate(rows):
        if banded:
            row[(index + np.arange(9)) % banded] = random.normal(size=9) * (index % 11 > 0)
        row[banded:] = random.normal(size=dense)
    # Every third row is short, as a level's limit is.
    rows[::3] *= random.random(rows[::3].shape) < 0.25
    rows[:spanning] = random.normal(size=(spanning, width))
    order, equal = random.permutation(width), random.normal(size=(equations, width))
    rows, weights, diagonal = (
        rows[:, order],
        10 ** random.uniform(-2, 2, len(rows)),
        random.random(width),
    )
    spans = np.arange(len(rows)) < spanning
    system = NewtonSystem(csr_array(rows), csr_array(equal), order >= banded, spans)
    system.factorise(weights, diagonal)
    f, g = random.normal(size=width), random.normal(size=equations)
    normal = np.diag(diagonal) + rows.T @ (weights[:, None] * rows)
    whole = np.block([[normal, -equal.T], [equal, np.zeros((equations, equations))]])
    expected = np.linalg.solve(whole, np.append(f, g))
    assert np.concatenate(system.solve(f, g)) == approx(expected, rel=1e-6, abs=1e-8)


def test_the_centre_of_a_simplex_is_its_centroid(monkeypatch):
    monkeypatch.setattr("cebd.benders.barrier.newton._OFF_CENTRE", 1.0001)
    region = Programme(
        cost=np.zeros(5),
        lower=np.array([0, 0, 0, 2, -np.inf]),
        upper=np.array([np.inf, np.inf, np.inf, 2, np.inf]),
        matrix=csr_array([[1.0, 2, 4, 1, 0], [1, 0, 0, 0, -1]]),
        row_lower=np.array([-np.inf, 1]),
        row_upper=np.array([18.0, 1]),
    )
    nothing = np.zeros(5, dtype=bool)
    barrier = Barrier(region, np.full(5, 30.0), np.full(5, 1e-12), nothing, nothing[:2])
    assert barrier.centre(np.full(5, 30.0), 1.0, lambda: None) == approx([4, 2, 1, 2, 3], rel=1e-3)
