"""The one decomposer: from a linear model and the block of each variable to a `Problem`."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from cebd.decompose.bounds import with_implied_bounds, without_bound_duals
from cebd.decompose.copies import Copies, with_copies_merged
from cebd.decompose.edits import edited
from cebd.decompose.linear import FIRST_STAGE, INFINITE, LinearModel, Names
from cebd.decompose.reach import with_reach_rows
from cebd.decompose.scale import scaled
from cebd.decompose.sharing import Shared
from cebd.decompose.split import row_blocks, with_boundaries, with_budgets
from cebd.options import CaseOptions
from cebd.problem import Block, Bools, FirstStage, Floats, Ints, Problem, Solution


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
    holder: Ints
    """The first-stage variable that has the value of each column of the model, or -1."""
    decision: Bools
    """Whether each column of the model is a first-stage decision, or a scenario's copy of one."""
    decision_cost: Floats
    offset: float
    """The cost of each first-stage variable's decision over all its copies, and the constant."""

    def first_values(self, point: Floats) -> Floats:
        return point * self.units[self.first_columns] + 0.0

    @property
    def decisions(self) -> Ints:
        """The first-stage variables that are the model's own: no boundary variables or budgets."""
        return np.unique(self.holder[self.decision])

    def with_edits(self, options: CaseOptions) -> "Decomposition":
        problem, factors = edited(self.problem, self.decisions.tolist(), options)
        return replace(self, problem=problem, decision_cost=self.decision_cost * factors)

    def own_first_values(self, point: Floats) -> dict[str, float]:
        own = self.decisions
        names = self.names[self.first_columns[own]]
        return dict(zip(names, self.first_values(point)[own].tolist(), strict=True))

    def block_values(self, block: int, point: Floats, values: Floats) -> tuple[Ints, Floats]:
        """The model's columns in a block, with boundary variables and copies, and their values."""
        own, columns = self.block_columns[block], np.flatnonzero(self.block == block)
        moved = ~np.isin(columns, own)
        known = np.empty(len(columns))
        known[moved] = self.first_values(point)[self.holder[columns[moved]]]
        known[~moved] = values * self.units[own] + 0.0
        return columns, known

    def values(self, point: Floats, blocks: Iterable[Floats]) -> Floats:
        """The value of every column of the model, from those of each block's own columns."""
        values, held = np.zeros(len(self.names)), self.holder >= 0
        values[held] = self.first_values(point)[self.holder[held]]
        for columns, own in zip(self.block_columns, blocks, strict=True):
            values[columns] = own * self.units[columns] + 0.0
        return values

    def costs(self, solution: Solution) -> dict[str, float]:
        """The objective by stage. A boundary variable counts for the block that it came from."""
        first = float(self.decision_cost @ self.first_values(solution.point)) + self.offset
        total = solution.objective * self.problem.unit
        return {"first stage": first, "second stage": total - first}


def decompose(given: LinearModel, *, relax: bool = False) -> Decomposition:
    """A two-stage problem with the optimum of the model, or with `relax` of its LP relaxation.

    Blocks without a variable are left out.
    """
    given.check()
    given, whole, copies = _merged(given, relax)
    model, _, budget_rows, budget_blocks = _split(whole)
    model, _, unit = scaled(with_implied_bounds(model), len(budget_rows))
    model = _in_units_of(whole, model, budget_rows)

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

    # From here on columns are numbered as in the given model, and budgets follow them.
    source = np.append(copies.kept, len(given.block) + np.arange(len(budget_rows)))
    units = np.ones(len(given.block) + len(budget_rows))
    units[source] = model.column_units
    holder = copies.holders(source[first_columns])
    decision = copies.decision & (holder >= 0)
    decision_cost = np.zeros(len(first_columns))
    np.add.at(decision_cost, holder[decision], given.cost[decision])
    return Decomposition(
        problem=Problem(first=first, blocks=blocks, unit=unit),
        names=given.names,
        block=_renumbered(given, whole, copies),
        first_columns=source[first_columns],
        block_columns=[source[columns] for columns in block_columns],
        units=units,
        budget_rows=whole.row_names[budget_rows],
        budget_blocks=budget_blocks,
        holder=holder,
        decision=decision,
        decision_cost=decision_cost,
        offset=given.offset,
    )


def model_duals(given: LinearModel, duals: Floats, *, relax: bool, whole_model: bool) -> Floats:
    """The dual of each row of a model, in the user's units, from those of the problem made of it.

    `duals` has the first stage's rows and then each block's, weighted. Where they are those of the
    `whole_model`, what rests on derived rows and bounds goes back to the rows that they came from.
    """
    count = len(given.row_names)
    _, whole, _ = _merged(replace(given, row_numbers=np.arange(count)), relax)
    model, multiples, budget_rows, _ = _split(whole)
    units, _, unit = scaled(with_implied_bounds(model), len(budget_rows))
    placed = np.empty(len(duals))
    placed[np.argsort(row_blocks(model), kind="stable")] = duals
    placed *= abs(unit) / units.row_units
    if whole_model:
        placed = without_bound_duals(model, placed)
    own, reach, _ = np.split(placed, np.cumsum([len(whole.row_names), multiples.shape[0]]))
    found = np.zeros(count)
    found[whole.row_numbers] = own + reach @ multiples if whole_model else own
    found *= np.copysign(1.0, unit) / given.row_units
    return found + 0.0


def _merged(given: LinearModel, relax: bool) -> tuple[LinearModel, LinearModel, Copies]:
    """The model tidied, then with its copies merged, and those copies."""
    if relax:
        given = replace(given, integer=np.zeros_like(given.integer))
    given = _tidied(given)
    whole, copies = with_copies_merged(given)
    return given, whole if whole is given else _tidied(whole), copies


def _split(whole: LinearModel) -> tuple[LinearModel, csr_array, Ints, Ints]:
    """The model with no row across blocks, what its reach rows are sums of, and its budgets."""
    model = with_boundaries(replace(whole, row_units=1.0, row_numbers=None))
    model, multiples = with_reach_rows(model, whole.block)
    model, budget_rows, budget_blocks = with_budgets(model)
    return model, multiples, budget_rows, budget_blocks


def _renumbered(given: LinearModel, whole: LinearModel, copies: Copies) -> Ints:
    """The block of each given column, now that those which held nothing but copies are gone."""
    # The last place is that of `FIRST_STAGE`.
    blocks = np.full(len(given.labels) + 1, FIRST_STAGE)
    stayed = whole.block != FIRST_STAGE
    blocks[given.block[copies.kept[stayed]]] = whole.block[stayed]
    return blocks[given.block]


def _in_units_of(given: LinearModel, model: LinearModel, budget_rows: Ints) -> LinearModel:
    """The scaled model, with the units that rows had before. A budget has those of its row."""
    stated = np.broadcast_to(given.row_units, len(given.row_names))
    rows, columns = np.ones(len(model.row_names)), np.ones(len(model.names))
    rows[: len(stated)] = stated
    rows[len(rows) - len(budget_rows) :] = columns[len(given.names) :] = stated[budget_rows]
    return replace(
        model, column_units=model.column_units * columns, row_units=model.row_units * rows
    )


def _tidied(model: LinearModel) -> LinearModel:
    """The model without empty blocks, idle rows, stored zeros or huge stand-ins for infinity."""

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
