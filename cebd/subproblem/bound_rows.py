"""The presolve that a warm-started solve lacks: leave out the rows that HiGHS need not see.

Rows with one variable, such as output ≤ capacity, are bounds once the first stage is fixed. Rows
whose variables are all held at 0, as for a plant that is not built, say nothing. Together they are
about two thirds of an expansion model's rows.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from cebd.lp import TOLERANCE, Programme
from cebd.problem import Bools, Floats, Ints

# Bounds that cross by less than this are taken to meet. The checks judge whether they may be.
_CROSSING = 1e-7


class BoundRows:
    """Shared by all blocks with one matrix. It answers for the programme that it last reduced."""

    def __init__(self, matrix: csr_array) -> None:
        self.source = matrix
        self._whole = matrix = csr_array(matrix, copy=True)
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        single = np.diff(matrix.indptr) == 1
        self._rows = np.flatnonzero(single)
        self._columns = matrix.indices[matrix.indptr[self._rows]]
        self._coefficients = matrix.data[matrix.indptr[self._rows]]
        self._dormant = np.flatnonzero(~single)
        self._dormant_sizes = abs(matrix[self._dormant])
        self.kept: Ints = self._dormant[:0]
        """The rows that stay rows. They are only ever added to, so that a basis can follow."""
        self._matrix = matrix[self.kept]

    def reduce(self, full: Programme) -> Programme:
        """The same programme, in fewer rows."""
        one = full.row_lower[self._rows] / self._coefficients
        other = full.row_upper[self._rows] / self._coefficients
        rising = self._coefficients > 0
        below, above = np.where(rising, one, other), np.where(rising, other, one)
        lower, upper = full.lower.astype(float), full.upper.astype(float)
        np.maximum.at(lower, self._columns, below)
        np.minimum.at(upper, self._columns, above)
        upper = np.where((upper < lower) & (upper > lower - _CROSSING), lower, upper)
        self._sets_lower = below >= lower[self._columns]
        self._sets_upper = above <= upper[self._columns]
        self._wake(full, (lower != 0) | (upper != 0))
        return replace(
            full,
            lower=lower,
            upper=upper,
            matrix=self._matrix,
            row_lower=full.row_lower[self.kept],
            row_upper=full.row_upper[self.kept],
            tolerance=TOLERANCE,
        )

    def binding(self, reduced_costs: Floats) -> Ints:
        """For each column that presses on a bound, one of the one-variable rows that set it."""
        pressure = reduced_costs[self._columns]
        rows = np.flatnonzero(
            ((pressure > 0) & self._sets_lower) | ((pressure < 0) & self._sets_upper)
        )
        chosen = np.full(len(reduced_costs), -1)
        chosen[self._columns[rows[::-1]]] = rows[::-1]
        return chosen[chosen >= 0]

    def row_duals(self, kept_duals: Floats, reduced_costs: Floats, binding: Ints) -> Floats:
        """The duals of all rows: a bound's dual goes to its `binding` row."""
        duals = np.zeros(self._whole.shape[0])
        duals[self.kept] = kept_duals
        pressure = reduced_costs[self._columns[binding]]
        duals[self._rows[binding]] = pressure / self._coefficients[binding]
        return duals

    def _wake(self, full: Programme, moving: Bools) -> None:
        rows = self._dormant
        needed = self._dormant_sizes @ moving.astype(float) > 0
        needed |= (full.row_lower[rows] > 0) | (full.row_upper[rows] < 0)
        if needed.any():
            self.kept, self._dormant = np.append(self.kept, rows[needed]), rows[~needed]
            self._matrix = self._whole[self.kept]
            self._dormant_sizes = abs(self._whole[self._dormant])
