"""Bounds that follow from the rows of a model. Each one holds at every feasible point."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from cebd.decompose.linear import FIRST_STAGE, LinearModel, row_of_entry
from cebd.problem import Floats

_ROUNDS = 6  # the most passes of bound propagation
_USELESS = 1e12
"""A derived bound beyond this would only harm the numerics."""


def with_implied_bounds(model: LinearModel) -> LinearModel:
    """The model with the derived bounds that help a decomposition.

    The first stage gets all of them. A column of a block gets only one that it lacks on the side
    where it is cheap, which puts a floor under the block's cost before there is any cut.
    """
    lower, upper = implied_bounds(model)
    first = (model.block == FIRST_STAGE) & ~model.integer
    cost = np.where(model.block == FIRST_STAGE, 0, -model.cost if model.maximise else model.cost)
    return replace(
        model,
        lower=np.where(first | ((cost > 0) & np.isinf(model.lower)), lower, model.lower),
        upper=np.where(first | ((cost < 0) & np.isinf(model.upper)), upper, model.upper),
    )


def implied_bounds(model: LinearModel) -> tuple[Floats, Floats]:
    """The columns' bounds, tightened by a few rounds of activity-based propagation.

    Where that shows the model to be infeasible they stay as given, so that the solver can name the
    rows at fault.
    """
    # Every finite side of a row, as `rows x ≤ limit`.
    above, below = np.isfinite(model.row_upper), np.isfinite(model.row_lower)
    sides = (
        (model.matrix[above], model.row_upper[above]),
        (-model.matrix[below], -model.row_lower[below]),
    )
    lower, upper = model.lower.copy(), model.upper.copy()
    for _ in range(_ROUNDS):
        if not sum(_tighten(rows, limit, lower, upper) for rows, limit in sides):
            break
    if (lower > upper + 1e-9 * (1 + np.abs(upper))).any():
        return model.lower, model.upper
    crossed = lower > upper  # by round-off alone
    return np.where(crossed, model.lower, lower), np.where(crossed, model.upper, upper)


def _tighten(rows: csr_array, limit: Floats, lower: Floats, upper: Floats) -> int:
    """One pass over `rows x ≤ limit`, in place. Returns how many bounds moved."""
    row, column, entry = row_of_entry(rows), rows.indices, rows.data
    least = entry * np.where(entry > 0, lower[column], upper[column])
    endless = np.isinf(least)
    least[endless] = 0.0

    def others(terms: Floats) -> Floats:
        return np.bincount(row, terms, len(limit))[row] - terms

    usable = others(endless.astype(float)) == 0
    # The margin covers what is lost in taking a term back out of its row's sum.
    margin = (
        1e-14 * np.bincount(row, np.abs(least), len(limit))[row] * (others(1.0 * (least != 0)) > 0)
    )
    bound = (limit[row] - others(least) + margin) / entry
    usable &= np.abs(bound) < _USELESS
    step = 1e-9 * np.abs(bound)
    caps = usable & (entry > 0) & (bound + step < upper[column])
    floors = usable & (entry < 0) & (bound - step > lower[column])
    np.minimum.at(upper, column[caps], bound[caps])
    np.maximum.at(lower, column[floors], bound[floors])
    return int(caps.sum() + floors.sum())
