"""The one decomposer: from a linear model and the block of each variable to a `Problem`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from cebd.general.bounds import with_implied_bounds
from cebd.general.linear import FIRST_STAGE, INFINITE, LinearModel, Names
from cebd.general.reach import with_reach_rows
from cebd.general.scale import scaled
from cebd.general.sharing import Shared
from cebd.general.split import row_blocks, with_boundaries, with_budgets
from cebd.problem import Block, FirstStage, Floats, Ints, Problem, Solution


@dataclass(frozen=True, eq=False, kw_only=True)
class Decomposition:
    """A problem, and how its solutions map back to the columns of the model."""

    problem: Problem
    names: Names
    block: Ints
    """The name of each column of the model, and the block that it was given."""
    first_columns: Ints
    """The model's column of each first-stage variable. Budgets follow the model's last column."""
    block_columns: Sequence[Ints]
    units: Floats
    """What one unit of each column in the problem is in the model."""
    budget_rows: Names
    budget_blocks: Ints
    """The row and the block of each budget. Budgets are the last first-stage variables."""

    @property
    def given_block(self) -> Ints:
        """The block that each first-stage variable was given, without the budgets."""
        return self.block[self.first_columns[self.first_columns < len(self.block)]]

    def first_values(self, point: Floats) -> Floats:
        return point * self.units[self.first_columns] + 0.0

    def own_first_values(self, point: Floats) -> dict[str, float]:
        """By name, the variables that the model itself has in the first stage."""
        own = np.flatnonzero(self.given_block == FIRST_STAGE)
        names = self.names[self.first_columns[own]]
        return dict(zip(names, self.first_values(point)[own].tolist(), strict=True))

    def block_values(self, block: int, point: Floats, values: Floats) -> tuple[Ints, Floats]:
        """The model's columns in a block, boundary variables included, and their values."""
        own, boundaries = self.block_columns[block], np.flatnonzero(self.given_block == block)
        columns = np.append(own, self.first_columns[boundaries])
        order = np.argsort(columns)
        return columns[order], (np.append(values, point[boundaries]) * self.units[columns])[
            order
        ] + 0.0

    def costs(self, solution: Solution) -> dict[str, float]:
        """The objective by stage. A boundary variable counts for the block that it came from."""
        boundaries = np.flatnonzero(self.given_block != FIRST_STAGE)
        moved = self.problem.first.cost[boundaries] @ solution.point[boundaries]
        recourse = float(solution.block_costs.sum() + moved)
        return {
            "first stage": (solution.objective - recourse) * self.problem.unit,
            "second stage": recourse * self.problem.unit,
        }


def decompose(given: LinearModel) -> Decomposition:
    """A two-stage problem with the optimum of the model. Blocks without a variable are left out."""
    given.check()
    given = _tidied(given)
    model = with_reach_rows(with_boundaries(given), given.block)
    model, budget_rows, budget_blocks = with_budgets(model)
    model, units, unit = scaled(with_implied_bounds(model), len(budget_rows))

    first_columns, *block_columns = _members(model.block, len(model.labels))
    first_rows, *block_rows = _members(row_blocks(model), len(model.labels))
    position = np.empty(len(model.block), dtype=np.int64)
    for columns in (first_columns, *block_columns):
        position[columns] = np.arange(len(columns))
    shared, dearest = Shared(), np.abs(model.cost[model.block != FIRST_STAGE]).max()
    blocks = [
        _block(model, index, columns, rows, position, dearest, shared)
        for index, (columns, rows) in enumerate(zip(block_columns, block_rows, strict=True))
    ]
    first = _first_stage(model, first_columns, first_rows)
    return Decomposition(
        problem=Problem(first=first, blocks=blocks, unit=unit),
        names=given.names,
        block=given.block,
        first_columns=first_columns,
        block_columns=block_columns,
        units=units,
        budget_rows=given.row_names[budget_rows],
        budget_blocks=budget_blocks,
    )


def _tidied(model: LinearModel) -> LinearModel:
    """Without empty blocks, idle rows, stored zeros or huge stand-ins for infinity."""

    def endless(bounds: Floats) -> Floats:
        return np.where(np.abs(bounds) >= INFINITE, np.copysign(np.inf, bounds), bounds)

    used = np.unique(model.block[model.block != FIRST_STAGE])
    matrix = csr_array(model.matrix, dtype=np.float64, copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    model = replace(
        model,
        block=np.where(model.block == FIRST_STAGE, FIRST_STAGE, np.searchsorted(used, model.block)),
        labels=[model.labels[block] for block in used],
        matrix=matrix,
        lower=endless(model.lower),
        upper=endless(model.upper),
        row_lower=endless(model.row_lower),
        row_upper=endless(model.row_upper),
    )
    idle = (np.diff(matrix.indptr) == 0) & (model.row_lower <= 0) & (model.row_upper >= 0)
    return model.with_rows(~idle & (np.isfinite(model.row_lower) | np.isfinite(model.row_upper)))


def _members(block: Ints, count: int) -> list[Ints]:
    """The indices in the first stage, then those in each block, in their own order."""
    order = np.argsort(block, kind="stable")
    return np.split(order, np.searchsorted(block[order], np.arange(count)))


def _first_stage(model: LinearModel, columns: Ints, rows: Ints) -> FirstStage:
    return FirstStage(
        names=model.names[columns].tolist(),
        cost=model.cost[columns],
        lower=model.lower[columns],
        upper=model.upper[columns],
        integer=model.integer[columns],
        matrix=model.matrix[rows][:, columns],
        row_lower=model.row_lower[rows],
        row_upper=model.row_upper[rows],
        row_names=model.row_names[rows].tolist(),
        offset=model.offset,
        column_units=np.take(model.column_units, columns),
        row_units=np.take(model.row_units, rows),
    )


def _block(
    model: LinearModel,
    index: int,
    columns: Ints,
    rows: Ints,
    position: Ints,
    dearest: float,
    shared: Shared,
) -> Block:
    entries = model.matrix[rows].tocoo()
    own = model.block[entries.col] == index
    link, linked = np.unique(position[entries.col[~own]], return_inverse=True)
    matrix = (entries.data[own], (entries.row[own], position[entries.col[own]]))
    technology = (entries.data[~own], (entries.row[~own], linked))
    # A probability or a period's length is folded into the costs. As a weight it leaves the blocks
    # alike, and the costs of a rare one above the solver's tolerance.
    weight = (
        float(np.abs(model.cost[columns]).max() / dearest) if model.cost[columns].any() else 1.0
    )
    label = model.labels[index]
    return Block(
        name=label.name,
        scenario=label.scenario,
        span=label.span,
        weight=weight,
        cost=shared(model.cost[columns] / weight),
        lower=shared(model.lower[columns]),
        upper=shared(model.upper[columns]),
        matrix=shared(csr_array(matrix, (len(rows), len(columns)))),
        row_lower=shared(model.row_lower[rows]),
        row_upper=shared(model.row_upper[rows]),
        row_names=model.row_names[rows].tolist(),
        column_names=model.names[columns].tolist(),
        column_units=shared(np.take(model.column_units, columns)),
        row_units=shared(np.take(model.row_units, rows)),
        link=shared(link),
        technology=shared(csr_array(technology, (len(rows), len(link)))),
    )
