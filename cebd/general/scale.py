"""Units in which a model's quantities and costs are of moderate size.

All factors are powers of two, so that scaling changes no digit.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, diags_array

from cebd.general.linear import FIRST_STAGE, LinearModel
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
    )
    return model, columns, unit


def _quantity(model: LinearModel) -> float:
    """A unit for all continuous variables, from the right-hand sides and bounds."""
    sizes = _sizes(np.concatenate([model.row_lower, model.row_upper, model.lower, model.upper]))
    if not len(sizes):
        return 1.0
    # The solver's tolerances are absolute, so the small numbers must stay well above them.
    return float(_power_of_two(max(1.0, min(np.median(sizes) / 8, np.quantile(sizes, 0.01) * 1e3))))


def _typical(cost: Floats) -> float:
    sizes = _sizes(cost)
    return float(_power_of_two(np.median(sizes))) if len(sizes) else 1.0


def _sizes(numbers: Floats) -> Floats:
    return np.abs(numbers[np.isfinite(numbers) & (numbers != 0)])


def _power_of_two(sizes: Floats | float) -> Floats:
    return np.asarray(np.exp2(np.round(np.log2(sizes))))
