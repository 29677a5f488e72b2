"""Rows with one variable, such as output ≤ capacity, are bounds once the first stage is fixed.

They are about a third of an expansion model's rows, and a warm-started solve has no presolve.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from cebd.lp import Programme
from cebd.problem import Floats

# Bounds that cross by less than HiGHS's feasibility tolerance are taken to meet.
_CROSSING = 1e-7


class BoundRows:
    """The one-variable rows of a matrix, which all blocks with that matrix share."""

    def __init__(self, matrix: csr_array) -> None:
        self.source = matrix
        matrix = csr_array(matrix, copy=True)
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        single = np.diff(matrix.indptr) == 1
        self.rows = np.flatnonzero(single)
        self.kept = np.flatnonzero(~single)
        self.columns = matrix.indices[matrix.indptr[self.rows]]
        self.coefficients = matrix.data[matrix.indptr[self.rows]]
        self.matrix = matrix[self.kept]

    def reduce(self, full: Programme) -> Programme:
        """The same programme, with those rows as bounds."""
        below, above = self._implied(full)
        lower, upper = full.lower.astype(float), full.upper.astype(float)
        np.maximum.at(lower, self.columns, below)
        np.minimum.at(upper, self.columns, above)
        return replace(
            full,
            lower=lower,
            upper=np.where((upper < lower) & (upper > lower - _CROSSING), lower, upper),
            matrix=self.matrix,
            row_lower=full.row_lower[self.kept],
            row_upper=full.row_upper[self.kept],
        )

    def row_duals(
        self, full: Programme, reduced: Programme, kept_duals: Floats, reduced_costs: Floats
    ) -> Floats:
        """The duals of all rows: a bound's dual goes to one row that set that bound."""
        below, above = self._implied(full)
        pressure = reduced_costs[self.columns]
        binding = np.flatnonzero(
            ((pressure > 0) & (below >= reduced.lower[self.columns]))
            | ((pressure < 0) & (above <= reduced.upper[self.columns]))
        )
        binding = binding[np.unique(self.columns[binding], return_index=True)[1]]
        duals = np.zeros(len(full.row_lower))
        duals[self.kept] = kept_duals
        duals[self.rows[binding]] = pressure[binding] / self.coefficients[binding]
        return duals

    def _implied(self, full: Programme) -> tuple[Floats, Floats]:
        one = full.row_lower[self.rows] / self.coefficients
        other = full.row_upper[self.rows] / self.coefficients
        rising = self.coefficients > 0
        return np.where(rising, one, other), np.where(rising, other, one)
