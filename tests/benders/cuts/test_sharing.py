"""Cuts from other blocks' duals, against SciPy's cost of each block."""

from dataclasses import replace

import numpy as np
import pytest

from cebd.benders.cuts.sharing import Family, families
from cebd.subproblem.solver import BlockSolver
from tests.awkward import models
from tests.benders.representatives.models import periods
from tests.support import true_cost


def test_a_family_agrees_in_matrix_costs_and_which_bounds_are_finite():
    blocks = list(periods(9, fuel=lambda index: 4.0 + (index < 2)).blocks)
    blocks[3] = replace(blocks[3], upper=np.full(6, np.inf))
    blocks[4] = replace(blocks[4], matrix=blocks[4].matrix * 2)
    blocks[5] = replace(blocks[5], weight=0.0)
    assert [members.tolist() for members in families(blocks)] == [[0, 1], [2, 6, 7, 8]]


def shared(blocks, members, solved, point):
    solver, family = BlockSolver(dict(enumerate(blocks))), Family(blocks, members)
    duals = family.digested({i: solver.solve(i, point, duals=True) for i in solved})
    return duals and family.cuts(point, duals)


def test_on_paper():
    """With nothing built every period sheds its load, so any one's duals are exact for all."""
    blocks = periods(5).blocks
    cuts = shared(blocks, np.arange(5), [0], np.array([1.0, 1.0]))
    for block, constant, slopes in zip(blocks, cuts.constants, cuts.slopes.toarray(), strict=True):
        wind = -block.technology.toarray()[4:, 1].sum()
        assert constant / block.weight == pytest.approx(200 * block.row_lower[:2].sum())
        assert slopes / block.weight == pytest.approx([-2 * (200 - 4), -wind * (200 - 0.1)])


@pytest.mark.parametrize("seed", range(12))
def test_no_shared_cut_is_above_its_blocks_cost(seed):
    """Here the bounds of rows and columns, and the technology, all differ between members."""
    problem = (
        models.as_matrices(models.alike(seed), 1).problem if seed > 1 else periods(8, seed, cap=3)
    )
    blocks, random = problem.blocks, np.random.default_rng(seed)
    top = np.minimum(problem.first.upper, 12)
    members = max(families(blocks), key=len)
    at, *others = random.uniform(0.25, 0.45, (4, len(top))) * np.where(top == 12, 24, top)
    if (cuts := shared(blocks, members, members[:2].tolist(), at)) is None:
        assert all(true_cost(blocks[index], at) == np.inf for index in members[:2])
        return
    for point in (at, *others):
        costs = np.array([blocks[i].weight * true_cost(blocks[i], point) for i in members])
        assert (cuts.at(point) <= costs + 1e-6 * np.abs(costs)).all()
        if point is at and np.isfinite(costs[0]):
            assert cuts.at(point)[0] == pytest.approx(costs[0], rel=1e-5)
