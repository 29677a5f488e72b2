"""First-stage rows that say how far a level can move within a block.

A store's balances, added up over a block, give its last level minus its first as a sum of flows,
and each flow is limited by a capacity. The master would otherwise learn this from one feasibility
cut after another, for every store and block. The rows are sums of the model's own rows, so they
hold whether or not the chain that is found is a store.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array, vstack
from scipy.sparse.csgraph import dijkstra

from cebd.decompose.linear import FIRST_STAGE, LinearModel, row_of_entry
from cebd.decompose.split import row_blocks
from cebd.problem import Floats, Ints

_ROUND_OFF = 1e-12  # a sum below this share of the sizes of its terms counts as 0
_WIDEST = 1e7
"""A row whose entries differ by more than this factor has terms below HiGHS's tolerance of 1e-7."""


class _Limits(NamedTuple):
    """Each column's upper or lower limit, as `slopes @ x + constants`."""

    slopes: csr_array
    constants: Floats
    sources: csr_array
    """The multiple of a row that puts the limit in the column's place; none for a bound."""


def with_reach_rows(model: LinearModel, origin: Ints) -> tuple[LinearModel, csr_array]:
    """The model with those rows, and the multiple of each of its own rows that is in each of them.

    `origin` is each column's block before boundaries were moved.
    """
    blocks = row_blocks(model)
    is_balance = (model.row_lower == model.row_upper) & (blocks != FIRST_STAGE)
    balances, blocks = model.with_rows(is_balance), blocks[is_balance]
    row, column = row_of_entry(balances.matrix), balances.matrix.indices
    boundary = (model.block[column] == FIRST_STAGE) & (origin[column] != FIRST_STAGE)
    outgoing = origin[column] == blocks[row]
    starts, ends = np.unique(row[boundary & ~outgoing]), np.unique(row[boundary & outgoing])
    if not len(starts) or not len(ends):
        return model, csr_array((0, len(is_balance)))

    links = _Links(balances)
    floor, ceiling = _limits(model, -1.0), _limits(model, 1.0)
    weights, starts = links.chains(starts, ends)
    # A store's dispatch has no limits of its own: the balance of its bus stands in for it.
    unlimited = np.isinf(floor.constants) & np.isinf(ceiling.constants)
    weights = links.cancel(weights, np.flatnonzero(unlimited))
    sums = weights @ balances.matrix
    sums = csr_array(sums.multiply(abs(sums) > _ROUND_OFF * (abs(weights) @ abs(balances.matrix))))
    sums.eliminate_zeros()
    totals = weights @ balances.row_lower

    # Each sum is an equation, and so two rows of the form `sums x ≥ totals`.
    sums, totals = csr_array(vstack([sums, -sums])), np.append(totals, -totals)
    rising, falling = sums.maximum(0), sums.minimum(0)
    rows = csr_array(rising @ ceiling.slopes + falling @ floor.slopes)
    lower = totals - rising @ ceiling.constants - falling @ floor.constants
    largest = abs(rows).max(axis=1).toarray().ravel()
    kept = np.isfinite(lower + largest) & (largest > 0)
    kept[row_of_entry(rows)[np.abs(rows.data) * _WIDEST < largest[row_of_entry(rows)]]] = False
    names = "the sum of " + balances.row_names[np.tile(starts, 2)[kept]] + " and later rows"
    added = vstack([weights, -weights]) @ eye_array(len(is_balance), format="csr")[is_balance]
    multiples = csr_array(added + rising @ ceiling.sources + falling @ floor.sources)
    shrink = diags_array(1 / largest[kept])
    model = replace(
        model,
        row_names=np.append(model.row_names, names),
        matrix=csr_array(vstack([model.matrix, shrink @ rows[kept]])),
        row_lower=np.append(model.row_lower, lower[kept] / largest[kept]),
        row_upper=np.append(model.row_upper, np.full(len(names), np.inf)),
    )
    return model, csr_array(shrink @ multiples[kept])


class _Links:
    """The columns of blocks that are in exactly two balances, and so link them."""

    def __init__(self, balances: LinearModel) -> None:
        by_column = balances.matrix.tocsc()
        self._balances = balances.matrix
        self._columns = np.flatnonzero(
            (np.diff(by_column.indptr) == 2) & (balances.block != FIRST_STAGE)
        )
        places = by_column.indptr[self._columns] + np.array([[0], [1]])
        self._rows, self._entries = by_column.indices[places], by_column.data[places]

    def chains(self, starts: Ints, ends: Ints) -> tuple[csr_array, Ints]:
        """Row weights that cancel the links from a start to the nearest end, and those starts."""
        count = self._balances.shape[0]
        _, once = np.unique(self._rows, axis=1, return_index=True)
        rows, entries = self._rows[:, once], self._entries[:, once]
        ratios = csr_array(
            ((-entries / entries[::-1]).ravel(), (rows.ravel(), rows[::-1].ravel())), (count, count)
        )
        steps, following, _ = dijkstra(
            abs(ratios), indices=ends, return_predecessors=True, unweighted=True, min_only=True
        )
        starts = starts[np.isfinite(steps[starts])]
        chain, row, weight = np.arange(len(starts)), starts, np.ones(len(starts))
        found = [(weight, chain, row)]
        while (going := following[row] >= 0).any():
            chain, row, weight = chain[going], row[going], weight[going]
            weight, row = weight * ratios[row, following[row]], following[row]
            found.append((weight, chain, row))
        weight, chain, row = map(np.concatenate, zip(*found, strict=True))
        return csr_array((weight, (chain, row)), (len(starts), count)), starts

    def cancel(self, weights: csr_array, columns: Ints) -> csr_array:
        """With the other row added, wherever a sum has one of the two rows of these columns."""
        chosen = np.isin(self._columns, columns)
        rows, entries = self._rows[:, chosen], self._entries[:, chosen]
        added = weights
        for this, other in ((0, 1), (1, 0)):
            here, there = weights[:, rows[this]], weights[:, rows[other]]
            alone = (here - here.multiply(there != 0)).tocoo()
            extra = -alone.data * (entries[this] / entries[other])[alone.col]
            added = added + csr_array((extra, (alone.row, rows[other][alone.col])), weights.shape)
        return added


def _limits(model: LinearModel, side: float) -> _Limits:
    """Each column's upper (`side` 1) or lower (-1) limit.

    The limit of a block's column is one of its bounds, or comes from a row in which all others are
    of the first stage. A first-stage column is its own limit.
    """
    matrix, first = model.matrix, model.block == FIRST_STAGE
    row = row_of_entry(matrix)
    own = ~first[matrix.indices]
    alone = own & (np.bincount(row[own], minlength=matrix.shape[0])[row] == 1)
    row, column, entry = row[alone], matrix.indices[alone], matrix.data[alone]
    limit = np.where(side * entry > 0, model.row_upper[row], model.row_lower[row]) / entry
    sloped = np.diff(matrix.indptr)[row] > 1

    tightest = side * (model.upper if side > 0 else model.lower)
    np.minimum.at(tightest, column[~sloped], side * limit[~sloped])
    constants = np.where(first, 0.0, side * tightest)
    # In a block of one step, the balance itself would be taken for the limit of its flow.
    usable = np.flatnonzero(sloped & np.isfinite(limit) & (model.row_lower < model.row_upper)[row])
    chosen = usable[np.unique(column[usable], return_index=True)[1]]
    constants[column[chosen]] = limit[chosen]
    solved = csr_array((-1 / entry[chosen], (column[chosen], row[chosen])), matrix.shape[::-1])
    identity = diags_array(1.0 * first)
    tight = np.flatnonzero(~sloped & (side * limit == tightest[column]))
    setting = np.append(chosen, tight)
    setting = setting[np.unique(column[setting], return_index=True)[1]]
    sources = csr_array((-1 / entry[setting], (column[setting], row[setting])), solved.shape)
    return _Limits(csr_array(solved @ matrix @ identity + identity), constants, sources)
