"""The barrier method on a master: where its band lies, and where its θ can start."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from cebd import lp
from cebd.benders.barrier.newton import Barrier
from cebd.benders.coupling import shared_columns
from cebd.problem import Bools, Floats, Problem

# A cut has a θ and the columns of up to three blocks.
_NEIGHBOURS = 4
# The most multiplications for one step, some seconds' worth. Beyond it the band is no help.
_MOST_WORK = 2e11


def barrier_for(
    problem: Problem, region: lp.Programme, origin: Floats, weights: Floats
) -> Barrier | None:
    """None if the band is too wide to help."""
    dense = np.pad(shared_columns(problem), (0, len(region.cost) - len(problem.first.cost)))
    barrier = Barrier(region, origin, weights, dense, _spanning(problem, region.matrix, dense))
    return barrier if barrier.work <= _MOST_WORK else None


def least_thetas(region: lp.Programme, point: Floats) -> Floats:
    """The least value of each θ that its own cuts allow at a point."""
    recourse = region.matrix[:, len(point) :]
    cuts = np.flatnonzero((np.diff(recourse.indptr) == 1) & np.isfinite(region.row_lower))
    short = (region.row_lower - region.matrix[:, : len(point)] @ point)[cuts]
    thetas, entries = region.lower[len(point) :].copy(), recourse.indptr[cuts]
    np.maximum.at(thetas, recourse.indices[entries], short / recourse.data[entries])
    return np.where(np.isfinite(thetas), thetas, 0.0)


@contextmanager
def one_thread() -> Iterator[None]:
    """That keeps runs repeatable, and is the quickest on fronts of this size."""
    with _threads().limit(limits=1), np.errstate(all="ignore"):
        yield


def _spanning(problem: Problem, matrix: csr_array, dense: Bools) -> Bools:
    """The rows that join many blocks, such as the level and an annual cap."""
    owners = len(problem.blocks) + np.arange(len(dense))
    for index, block in enumerate(problem.blocks):
        owners[block.link] = index
    local = np.flatnonzero(~dense)
    owned = csr_array((np.ones(len(local)), (local, owners[local])), (len(dense), owners.max() + 1))
    spanning: Bools = np.diff(csr_array(abs(matrix) @ owned).indptr) > _NEIGHBOURS
    return spanning


@cache
def _threads() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
