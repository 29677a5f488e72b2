"""Copies of a first-stage decision: the columns that non-anticipativity rows hold equal.

A scenario model often has the first stage once in each block, tied to a master variable, to the
first scenario's copy, to the next scenario's or to the mean of all.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array, vstack
from scipy.sparse.csgraph import connected_components

from cebd.decompose.linear import FIRST_STAGE, LinearModel, refuse_integers, row_of_entry
from cebd.decompose.split import row_blocks
from cebd.errors import InputError
from cebd.problem import Bools, Floats, Ints

_ROUND_OFF = 1e-12  # a sum below this share of the sizes of its terms counts as 0


@dataclass(frozen=True, eq=False)
class Copies:
    """For each column of a model, whether it is a first-stage decision and which it equals."""

    group: Ints
    """A number that equal columns share."""
    own: Bools
    """Whether the model itself has it in the first stage."""
    decision: Bools
    """Whether it is that, or a scenario's copy of a decision."""
    kept: Ints
    """The columns that are left once copies are merged."""

    def holders(self, first_columns: Ints) -> Ints:
        """Which of the first-stage columns has the value of each column, or -1."""
        places = np.flatnonzero(first_columns < len(self.group))
        columns = first_columns[places]
        holder, of_group = np.full((2, len(self.group)), -1)
        holder[columns] = places
        groups, leaders = _leaders(self.group[columns], self.own[columns])
        of_group[groups] = places[leaders]
        found: Ints = np.where(self.decision & ~self.own, of_group[self.group], holder)
        return found


def with_copies_merged(model: LinearModel) -> tuple[LinearModel, Copies]:
    """The model with its copies merged into the first stage, where it cannot do without that.

    That is so if a block has an integer variable, or if copies are tied only to their mean, which
    would take a budget for each pair of blocks. Other ties are split like any other row.
    An integer variable that would stay in a block is refused.
    """
    (group, averaged), own = _equal_columns(model), model.block == FIRST_STAGE
    everywhere = _in_every_block(model, group)
    averaged &= everywhere & ~np.isin(group, group[own])
    if not (model.integer & ~own).any() and not averaged.any():
        return model, Copies(group, own, own | everywhere, np.arange(len(own)))
    tied = _tied(model, group)
    # Once a master variable is fixed, nothing ties its copies but their one possible value.
    first = tied | np.isin(group, group[model.integer & _is_fixed(model)])
    if (model.integer & ~first).any():
        refuse_integers(model.names[model.integer & ~tied].tolist())
    if first.all():
        raise InputError(
            "every variable in the blocks is fixed or a copy of the first stage: "
            "there is no second stage"
        )
    model, kept = _merged(model, group, first)
    return model, Copies(group, own, first, kept)


def _leaders(group: Ints, own: Bools) -> tuple[Ints, Ints]:
    """The groups, and in each the model's own first-stage column, or else the earliest."""
    order = np.argsort(~own, kind="stable")
    groups, leaders = np.unique(group[order], return_index=True)
    return groups, order[leaders]


def _equal_columns(model: LinearModel) -> tuple[Ints, Bools]:
    """A number that columns share if rows force them to be equal, and which are tied to a mean.

    A row without a constant may say that one column is at most a weighted mean of others. Where
    such rows lead from each of some columns to all the others and to no more, the largest of them
    is at most a mean of the rest, and so they are all equal.
    """
    count = len(model.block)
    balanced = np.abs(model.matrix.sum(axis=1)) <= _ROUND_OFF * abs(model.matrix).sum(axis=1)
    rows = csr_array(
        vstack(
            [
                model.matrix[balanced & (model.row_upper == 0)],
                -model.matrix[balanced & (model.row_lower == 0)],
            ]
        )
    )
    rows = rows[(rows > 0).sum(axis=1) == 1]
    row, others = row_of_entry(rows)[rows.data < 0], rows.indices[rows.data < 0]
    limited = rows.indices[rows.data > 0][row]
    while True:
        graph = csr_array((np.ones(len(row)), (limited, others)), (count, count))
        group: Ints = connected_components(graph, connection="strong")[1].astype(np.int64)
        inside = ~np.isin(row, row[group[limited] != group[others]])
        if inside.all():
            return group, np.isin(np.arange(count), limited[np.bincount(row)[row] > 1])
        row, limited, others = row[inside], limited[inside], others[inside]


def _in_every_block(model: LinearModel, group: Ints) -> Bools:
    """The columns of the groups that have exactly one column in each block."""
    own, count = model.block != FIRST_STAGE, len(model.labels)
    members = np.bincount(group[own], minlength=len(group))
    blocks = np.bincount(
        np.unique(group[own] * count + model.block[own]) // count, None, len(group)
    )
    tied = np.bincount(group)[group] > 1
    found: Bools = tied & (members[group] == count) & (blocks[group] == count)
    return found


def _tied(model: LinearModel, group: Ints) -> Bools:
    """The first stage, and the columns that equal one outside their own block."""
    _, leader = np.unique(group, return_index=True)
    outside = (model.block == FIRST_STAGE) | (model.block != model.block[leader[group]])
    return np.isin(group, group[outside])


def _merged(model: LinearModel, group: Ints, first: Bools) -> tuple[LinearModel, Ints]:
    """The model with one first-stage column for each group of `first`, and the columns kept.

    The model's own first-stage columns all stay.
    """
    count, own = len(group), model.block == FIRST_STAGE
    stand_in = np.where(first & ~own, _leaders(group, own)[1][group], np.arange(count))
    kept, place = np.unique(stand_in, return_inverse=True)
    together = csr_array((np.ones(count), (np.arange(count), place)), (count, len(kept)))
    matrix = csr_array(model.matrix @ together)
    # Probabilities that add up to one leave round-off in a row that ties a copy to the mean.
    matrix = csr_array(matrix.multiply(abs(matrix) > _ROUND_OFF * (abs(model.matrix) @ together)))
    matrix.eliminate_zeros()
    matrix.sort_indices()
    lower, upper = model.lower[kept], model.upper[kept]
    np.maximum.at(lower, place, model.lower)
    np.minimum.at(upper, place, model.upper)
    model = replace(
        model,
        names=model.names[kept],
        cost=model.cost @ together,
        lower=lower,
        upper=upper,
        integer=np.bincount(place, model.integer) > 0,
        block=np.where(first, FIRST_STAGE, model.block)[kept],
        matrix=matrix,
    )
    return model.with_rows(~_repeats(model)), kept


def _is_fixed(model: LinearModel) -> Bools:
    matrix = model.matrix
    alone = (np.diff(matrix.indptr) == 1) & (model.row_lower == model.row_upper)
    fixed: Bools = model.lower == model.upper
    fixed[matrix.indices[matrix.indptr[:-1][alone]]] = True
    return fixed


def _repeats(model: LinearModel) -> Bools:
    """The first-stage rows that an earlier one equals: each scenario brought its own."""
    matrix, seen = model.matrix, set()
    repeats = np.zeros(matrix.shape[0], dtype=bool)
    sides: Floats = np.column_stack([model.row_lower, model.row_upper])
    for row in np.flatnonzero(row_blocks(model) == FIRST_STAGE):
        entries = slice(*matrix.indptr[row : row + 2])
        key = tuple(
            a.tobytes() for a in (matrix.indices[entries], matrix.data[entries], sides[row])
        )
        repeats[row] = key in seen
        seen.add(key)
    return repeats
