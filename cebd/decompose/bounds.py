"""Bounds that follow from the rows of a model. Each one holds at every feasible point."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from cebd.decompose.linear import FIRST_STAGE, LinearModel, row_of_entry
from cebd.problem import Floats, Ints

# The most passes of bound propagation. Not tuned: each carries a bound one row further, and costs a
# sweep of the whole matrix. A change alters the built model, which saved runs are compared with.
_ROUNDS = 6
_USELESS = 1e12
"""A derived bound beyond this would only harm the numerics: doubles resolve it to 1e-4 at best."""


class _Side(NamedTuple):
    """The finite upper (`sign` 1) or lower (-1) sides of a model's rows, as `rows x ≤ limit`."""

    sign: float
    numbers: Ints
    rows: csr_array
    limit: Floats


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
    lower, upper, _ = _propagate(model)
    if (lower > upper + 1e-9 * (1 + np.abs(upper))).any():
        return model.lower, model.upper
    crossed = lower > upper  # by round-off alone
    return np.where(crossed, model.lower, lower), np.where(crossed, model.upper, upper)


def without_bound_duals(model: LinearModel, duals: Floats) -> Floats:
    """Row duals for the model's own bounds, from those for its implied ones, in a minimisation.

    A reduced cost that presses on a derived bound goes to the row that the bound came from. The
    last bound to be derived comes first, as in a solver's postsolve.
    """
    duals = duals.copy()
    reduced = (-model.cost if model.maximise else model.cost) - duals @ model.matrix
    for side, entries in reversed(_propagate(model)[2]):
        rows = side.rows
        entries = entries[reduced[rows.indices[entries]] * rows.data[entries] < 0]
        columns, once = np.unique(rows.indices[entries], return_index=True)
        entries = entries[once]
        moved = reduced[columns] / rows.data[entries]
        change = np.bincount(row_of_entry(rows)[entries], moved, len(side.limit))
        duals[side.numbers] += side.sign * change
        reduced -= change @ rows
    return duals


def _propagate(model: LinearModel) -> tuple[Floats, Floats, list[tuple[_Side, Ints]]]:
    """The tightened bounds, and each pass with the matrix entries that set a bound in it."""
    sides = []
    for sign, limits in ((1.0, model.row_upper), (-1.0, model.row_lower)):
        numbers = np.flatnonzero(np.isfinite(limits))
        sides.append(_Side(sign, numbers, sign * model.matrix[numbers], sign * limits[numbers]))
    lower, upper = model.lower.copy(), model.upper.copy()
    passes = []
    for _ in range(_ROUNDS):
        latest = [(side, _tighten(side.rows, side.limit, lower, upper)) for side in sides]
        if not any(len(entries) for _, entries in latest):
            break
        passes += latest
    return lower, upper, passes


def _tighten(rows: csr_array, limit: Floats, lower: Floats, upper: Floats) -> Ints:
    """One pass over `rows x ≤ limit`, in place. Returns the entries that set a bound."""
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
    return np.flatnonzero((caps & (bound == upper[column])) | (floors & (bound == lower[column])))
