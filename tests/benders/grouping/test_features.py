"""What k-means sees of each block."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse import csr_array

from cebd.benders.cuts.store import Cuts
from cebd.benders.grouping import features
from tests.benders.lagrangian.test_budgets import year


def test_scaled_features_give_budget_duals_the_weight_of_all_capacity_duals():
    problem, random = year(0, 0.2), np.random.default_rng(0)
    slopes = np.hstack([random.normal(0, 1000, (12, 3)), np.diag(random.normal(0, 1, 12))])
    cuts = Cuts(np.arange(12), random.normal(size=12), csr_array(slopes))
    spread = features.scaled_features(problem, cuts, np.ones(15)).var(axis=0)
    assert [spread[:3].sum(), *spread[3:]] == pytest.approx([1, 1, 1])

    slopes[:, 3:] = np.diag(0.1 + 1e-16 * random.integers(0, 3, 12))
    cuts = replace(cuts, slopes=csr_array(slopes))
    assert not features.scaled_features(problem, cuts, np.ones(15))[:, 3].any()
