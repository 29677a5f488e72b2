"""Find the natural size of each column and row of a programme, whatever units it came in.

This is Curtis and Reid's least-squares scaling of the logarithms, extended to limits and costs and
reweighted so that outliers (big Ms, penalties, stand-ins for infinity) lose their say.
"""

import numpy as np
from scipy.sparse import coo_array, csr_array, diags_array
from scipy.sparse.linalg import cg

from cebd.lp import Programme
from cebd.problem import Floats, Ints

# These were set by judgement, and `benchmarks/awkward.py` tests them. They change no optimum.
# How much each kind of number says about sizes, beside a matrix entry's 1. A limit that forces a
# value away from zero is a real amount. Any other may stand for infinity.
_FORCING, _LIMIT, _INTEGER_ENTRY, _COST, _AS_GIVEN = 1.0, 1e-2, 1e-2, 1e-3, 1e-6
# A number that is this many powers of two from the fit counts half.
_OUTLIER = 4.0
# The times that the fit is made again with those weights.
_ROUNDS = 4


def column_logs(programme: Programme) -> Floats:
    """The base-2 logarithm of each column's size. An integer column has size 1."""
    p = programme
    rows, columns = p.matrix.shape
    integer = np.zeros(columns, dtype=bool) if p.integer is None else p.integer
    # The unknowns are the columns' sizes, the rows', that of money, and one that stays 0.
    money, zero = columns + rows, columns + rows + 1
    column = np.where(integer, zero, np.arange(columns))
    entries = p.matrix.tocoo()
    lower, upper = np.append(p.lower, p.row_lower), np.append(p.upper, p.row_upper)
    limited = np.append(column, columns + np.arange(rows))
    weights = np.where(integer[entries.col], _INTEGER_ENTRY, 1.0)
    # Each says: size[one] / size[other] is about the number.
    parts = [
        _ratios(columns + entries.row, column[entries.col], entries.data, weights),
        _ratios(limited, zero, lower, np.where(lower > 0, _FORCING, _LIMIT)),
        _ratios(limited, zero, upper, np.where(upper < 0, _FORCING, _LIMIT)),
        _ratios(money, column, p.cost, _COST),
        _ratios(np.arange(zero), zero, np.ones(zero), _AS_GIVEN),
    ]
    one, other, logs, weights = (np.concatenate(each) for each in zip(*parts, strict=True))
    count = np.arange(len(logs))
    signs = np.repeat([1.0, -1.0], len(logs))
    ratios = coo_array((signs, (np.tile(count, 2), np.append(one, other))), (len(logs), zero + 1))
    fit = np.append(_robust_fit(ratios.tocsr()[:, :zero], logs, weights), 0.0)
    return fit[column]


def row_logs(matrix: csr_array, columns: Floats) -> Floats:
    """The mean logarithm of each row's terms, given the columns' own. NaN for an empty row."""
    entries = matrix.tocoo()
    kept = entries.data != 0
    row, logs = entries.row[kept], np.log2(np.abs(entries.data[kept])) + columns[entries.col[kept]]
    count = np.bincount(row, minlength=matrix.shape[0])
    return np.bincount(row, logs, len(count)) / np.where(count, count, np.nan)


def money_log(costs: Floats) -> float:
    """The logarithm of a cost that matters: a third of the way up the distinct magnitudes.

    Counting magnitudes once keeps a penalty on every row from outvoting the real costs. Erring low
    is the safer side, since solvers ignore small costs but not large ones.
    """
    logs = np.unique(np.log2(np.abs(costs[costs != 0])).round())
    return float(logs[(len(logs) - 1) // 3]) if len(logs) else 0.0


def powers(logs: Floats) -> Floats:
    """The nearest powers of two, by which scaling changes no digit."""
    return np.exp2(np.nan_to_num(logs).round())


def _ratios(
    one: Ints | int, other: Ints | int, numbers: Floats, weights: Floats | float
) -> tuple[Ints, Ints, Floats, Floats]:
    kept = np.isfinite(numbers) & (numbers != 0)
    ones, others, shares = (np.broadcast_to(v, kept.shape)[kept] for v in (one, other, weights))
    return ones, others, np.log2(np.abs(numbers[kept])), shares


def _robust_fit(ratios: csr_array, logs: Floats, weights: Floats) -> Floats:
    # The first fit all but leaves out the doubtful numbers, so that they cannot set the start.
    fit, current = np.zeros(ratios.shape[1]), np.where(weights < 1, weights * 1e-2, weights)
    for _ in range(_ROUNDS):
        weighted = csr_array(ratios.T @ diags_array(current))
        normal = weighted @ ratios
        jacobi = diags_array(1 / normal.diagonal())
        fit, _ = cg(normal, weighted @ logs, fit, rtol=1e-8, maxiter=200, M=jacobi)
        current = weights / (1 + ((ratios @ fit - logs) / _OUTLIER) ** 2)
    return fit
