"""Rewrites a model so that no row spans blocks, and its optimum stays the same.

A row that reaches into one other block for a column or two, such as a storage balance or a ramp
limit, has those columns moved to the first stage: they are boundary variables. Any other row that
spans blocks, such as an annual cap, gets a first-stage budget for each block's part of it.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import coo_array, csr_array, hstack, vstack

from cebd.decompose.linear import FIRST_STAGE, LinearModel, as_names, row_of_entry
from cebd.problem import Bools, Ints

_FEW = 2
"""The most columns that one row may move to the first stage: enough for an output and a status."""


@dataclass(frozen=True)
class _Parts:
    """The part that each block has in each row that spans blocks, ordered by row and block."""

    row: Ints
    block: Ints
    size: Ints
    entries: Ints
    """Their entries, as indices into the data of the matrix."""
    part_of_entry: Ints


def row_blocks(model: LinearModel) -> Ints:
    """The last block that each row has a column in, or `FIRST_STAGE`."""
    blocks = np.full(model.matrix.shape[0], FIRST_STAGE)
    np.maximum.at(blocks, row_of_entry(model.matrix), model.block[model.matrix.indices])
    return blocks


def with_boundaries(model: LinearModel) -> LinearModel:
    """The model with its boundary variables in the first stage."""
    # Moving columns can leave few enough in another row, as along a minimum up time.
    while (moved := _boundaries(model)).any():
        model = replace(model, block=np.where(moved, FIRST_STAGE, model.block))
    return model


def with_budgets(model: LinearModel) -> tuple[LinearModel, Ints, Ints]:
    """The model with a budget for each block's part of a spanning row, as last columns and rows.

    Under an inequality a block need not use up its budget. Also gives the row and the block of
    each budget.
    """
    parts = _spanning_parts(model)
    count = len(parts.row)
    if not count:
        return model, parts.row, parts.block
    matrix, budgets = model.matrix, np.arange(count)
    rest = matrix.copy()
    rest.data[parts.entries] = 0.0
    rest.eliminate_zeros()
    shares = coo_array((np.ones(count), (parts.row, budgets)), (matrix.shape[0], count))
    used = coo_array(
        (matrix.data[parts.entries], (parts.part_of_entry, matrix.indices[parts.entries])),
        (count, matrix.shape[1]),
    )
    allowed = coo_array((-np.ones(count), (budgets, budgets)))
    names = as_names(
        f"{model.row_names[row]} in {model.labels[block].name}"
        for row, block in zip(parts.row, parts.block, strict=True)
    )
    # A budget need never lie outside what its block can use.
    terms = used.data[:, None] * np.column_stack([model.lower, model.upper])[used.col]
    model = replace(
        model,
        names=np.append(model.names, "budget of " + names),
        cost=np.append(model.cost, np.zeros(count)),
        lower=np.append(model.lower, np.bincount(used.row, terms.min(axis=1))),
        upper=np.append(model.upper, np.bincount(used.row, terms.max(axis=1))),
        integer=np.append(model.integer, np.zeros(count, dtype=bool)),
        block=np.append(model.block, np.full(count, FIRST_STAGE)),
        row_names=np.append(model.row_names, names),
        matrix=csr_array(vstack([hstack([rest, shares]), hstack([used, allowed])])),
        row_lower=np.append(
            model.row_lower, np.where(np.isinf(model.row_lower[parts.row]), -np.inf, 0)
        ),
        row_upper=np.append(
            model.row_upper, np.where(np.isinf(model.row_upper[parts.row]), np.inf, 0)
        ),
    )
    return model, parts.row, parts.block


def _spanning_parts(model: LinearModel) -> _Parts:
    row, block = row_of_entry(model.matrix), model.block[model.matrix.indices]
    spans = np.zeros(model.matrix.shape[0], dtype=bool)
    spans[row[(block != FIRST_STAGE) & (block != row_blocks(model)[row])]] = True
    entries = np.flatnonzero(spans[row] & (block != FIRST_STAGE))
    keys, part, size = np.unique(
        row[entries] * len(model.labels) + block[entries], return_inverse=True, return_counts=True
    )
    return _Parts(keys // len(model.labels), keys % len(model.labels), size, entries, part)


def _boundaries(model: LinearModel) -> Bools:
    """The columns of the smaller part of each row over two blocks, or of the earlier of equals."""
    parts = _spanning_parts(model)
    earlier, later = np.flatnonzero(np.bincount(parts.row)[parts.row] == 2).reshape(-1, 2).T
    smaller = np.where(parts.size[earlier] <= parts.size[later], earlier, later)
    chosen = np.isin(parts.part_of_entry, smaller[parts.size[smaller] <= _FEW])
    moved = np.zeros(len(model.block), dtype=bool)
    moved[model.matrix.indices[parts.entries[chosen]]] = True
    # No block may be left without a column.
    return moved & np.isin(model.block, model.block[~moved])
