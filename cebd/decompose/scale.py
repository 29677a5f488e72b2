"""Units in which a model's quantities and costs are of moderate size.

All factors are powers of two, so that scaling changes no digit.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, diags_array

from cebd.decompose.linear import FIRST_STAGE, LinearModel, row_of_entry
from cebd.problem import Floats


def scaled(model: LinearModel, budgets: int) -> tuple[LinearModel, Floats, float]:
    """The model as a minimisation in new units, the unit of each column, and that of the objective.

    Its last `budgets` columns and rows are budgets and the rows that define them.
    """
    quantity = _quantity(model)
    columns = np.where(model.integer, 1.0, quantity)
    if budgets:
        # As the mean of what it limits, a budget is of the size of the other variables.
        columns[-budgets:] *= _power_of_two(abs(model.matrix[-budgets:, :-budgets]).sum(axis=1))
    matrix = csr_array(model.matrix @ diags_array(columns))
    rows = np.full(matrix.shape[0], quantity)
    rows[abs(matrix) @ (1.0 * ~model.integer) == 0] = 1.0
    if budgets:
        rows = np.maximum(
            rows, (matrix[:, -budgets:] != 0).multiply(columns[-budgets:]).max(axis=1).toarray()
        )
    cost = model.cost * columns
    unit = _typical(cost[model.block != FIRST_STAGE]) * (-1.0 if model.maximise else 1.0)
    matrix = csr_array(diags_array(1 / rows) @ matrix)
    matrix.sort_indices()
    model = replace(
        model,
        cost=cost / unit,
        offset=model.offset / unit,
        maximise=False,
        lower=model.lower / columns,
        upper=model.upper / columns,
        matrix=matrix,
        row_lower=model.row_lower / rows,
        row_upper=model.row_upper / rows,
        column_units=columns,
        row_units=rows,
    )
    return model, columns, unit


def _quantity(model: LinearModel) -> float:
    """A unit for all continuous variables, from the limits that force them away from zero.

    Any other limit may be a stand-in for infinity, and says nothing of their size.
    """
    largest = np.ones(model.matrix.shape[0])
    np.maximum.at(largest, row_of_entry(model.matrix), np.abs(model.matrix.data))
    lower = np.append(model.row_lower / largest, model.lower)
    upper = np.append(model.row_upper / largest, model.upper)
    forced = np.append(lower[lower > 0], -upper[upper < 0])
    if not len(forced):
        return 1.0
    # The solver's tolerances are absolute, so the small limits must stay well above them.
    small = np.quantile(_sizes(np.append(lower, upper)), 0.01)
    return float(_power_of_two(max(1.0, min(np.median(forced) / 8, small * 1e3))))


def _typical(cost: Floats) -> float:
    sizes = _sizes(cost)
    return float(_power_of_two(np.median(sizes))) if len(sizes) else 1.0


def _sizes(numbers: Floats) -> Floats:
    powers: Floats = np.abs(numbers[np.isfinite(numbers) & (numbers != 0)])
    return powers


def _power_of_two(sizes: Floats | float) -> Floats:
    return np.asarray(np.exp2(np.round(np.log2(sizes))))
