"""The presolve that a warm-started solve lacks: leave out what HiGHS need not see.

Rows with one variable, such as output ≤ capacity, are bounds once the first stage is fixed. Rows
whose variables are all held at 0, as for a plant that is not built, say nothing. Together they are
about two thirds of an expansion model's rows. Many of the rest never bind, so inequalities can be
lazy rows, which are left out until a solution breaks them.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from cebd.lp import TOLERANCE, Programme
from cebd.problem import Bools, Floats, Ints

# Bounds that cross by less than HiGHS's tolerance are taken to meet. The checks judge that later.
_CROSSING = 1e-7
# Each broken row costs another solve, so once this share of a kind is kept, the rest follow.
# Tuned on the bundled cases.
_KIND_SHARE = 0.1


class BoundRows:
    """Shared by all blocks with one matrix. It answers for the programme that it last reduced."""

    def __init__(self, matrix: csr_array, *, lazy: bool = False) -> None:
        self.source = matrix
        self.lazy = lazy
        """Whether inequalities stay out until they are broken. It may be turned off at any time."""
        matrix = csr_array(matrix, copy=True)
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        single = np.diff(matrix.indptr) == 1
        self._rows = np.flatnonzero(single)
        self._columns = matrix.indices[matrix.indptr[self._rows]].astype(np.intp)
        self._coefficients = matrix.data[matrix.indptr[self._rows]]
        self._whole, self._transposed = matrix, matrix.T
        self._set_dormant(np.flatnonzero(~single))
        self.kept: Ints = self._dormant[:0]
        """The rows that stay rows. They are only ever added to, so that a basis can follow."""
        self.kept_columns: Ints = np.arange(1 if lazy else matrix.shape[1])
        """Likewise. The others have been held at 0 so far. HiGHS needs at least one."""
        self._held: Ints = np.arange(len(self.kept_columns), matrix.shape[1])
        self._matrix = matrix[self.kept][:, self.kept_columns]
        self.active_rows = 0
        """How many rows there would be if none were lazy."""

    def reduce(self, full: Programme) -> Programme:
        """The same programme in fewer rows and columns, or a relaxation of it if rows are lazy."""
        one = full.row_lower[self._rows] / self._coefficients
        other = full.row_upper[self._rows] / self._coefficients
        rising = self._coefficients > 0
        below, above = np.where(rising, one, other), np.where(rising, other, one)
        lower, upper = full.lower.astype(float), full.upper.astype(float)
        np.maximum.at(lower, self._columns, below)
        np.minimum.at(upper, self._columns, above)
        if (crossed := upper < lower).any():
            upper = np.where(crossed & (upper > lower - _CROSSING), lower, upper)
        self._sets_lower = below >= lower[self._columns]
        self._sets_upper = above <= upper[self._columns]
        self._full = full
        self._wake((lower != 0) | (upper != 0))
        columns = self.kept_columns
        bounded = replace(full, cost=full.cost[columns], lower=lower[columns], upper=upper[columns])
        return self._with_kept_rows(bounded)

    def with_broken(self, reduced: Programme, values: Floats) -> Programme | None:
        """`reduced` with the lazy rows that its solution breaks, or None if there are none."""
        if not self.lazy:
            return None
        full, rows, activity = self._full, self._dormant, self._dormant_matrix @ values
        misses = np.maximum(full.row_lower[rows] - activity, activity - full.row_upper[rows])
        broken = misses > np.broadcast_to(full.tolerance, len(full.row_lower))[rows] / 2
        if not broken.any():
            return None
        kinds, counts = self._kinds[rows], np.bincount(self._kinds)
        left = np.bincount(kinds[~broken], minlength=len(counts))
        common = np.isin(kinds, kinds[broken]) & (left < (1 - _KIND_SHARE) * counts)[kinds]
        self._keep(broken | common)
        return self._with_kept_rows(reduced)

    def values(self, kept_values: Floats) -> Floats:
        """The values of all columns. Any beyond the reduced programme's own are dropped."""
        values = np.zeros(self._whole.shape[1])
        values[self.kept_columns] = kept_values[: len(self.kept_columns)]
        return values

    def row_duals(self, kept_duals: Floats) -> Floats:
        """The duals of all rows, with 0 for those that were left out."""
        duals = np.zeros(self._whole.shape[0])
        duals[self.kept] = kept_duals
        return duals

    def reduced_costs(self, cost: Floats, duals: Floats) -> Floats:
        reduced_costs: Floats = cost - self._transposed @ duals
        return reduced_costs

    def binding(self, reduced_costs: Floats) -> Ints:
        """For each column that presses on a bound, one of the one-variable rows that set it."""
        pressure = reduced_costs[self._columns]
        rows = np.flatnonzero(
            ((pressure > 0) & self._sets_lower) | ((pressure < 0) & self._sets_upper)
        )
        chosen = np.full(len(reduced_costs), -1)
        chosen[self._columns[rows[::-1]]] = rows[::-1]
        return chosen[chosen >= 0]

    def with_bound_duals(self, duals: Floats, reduced_costs: Floats, binding: Ints) -> Floats:
        """Give each bound's dual to its `binding` row, in place."""
        pressure = reduced_costs[self._columns[binding]]
        duals[self._rows[binding]] = pressure / self._coefficients[binding]
        return duals

    @cached_property
    def _kinds(self) -> Ints:
        """A label for each row. Rows of a kind have the same coefficients on equally dear columns.

        One plant's ramp limits are a kind. The sines are a hash, and a collision does no harm.
        """
        matrix, cost = self._whole, self._full.cost
        terms = np.sin(matrix.data + np.cos(cost[matrix.indices]))
        sums = csr_array((terms, matrix.indices, matrix.indptr), matrix.shape).sum(axis=1)
        return np.unique(sums.round(9), return_inverse=True)[1]

    def _with_kept_rows(self, programme: Programme) -> Programme:
        return replace(
            programme,
            matrix=self._matrix,
            row_lower=self._full.row_lower[self.kept],
            row_upper=self._full.row_upper[self.kept],
            tolerance=TOLERANCE,
        )

    def _wake(self, moving: Bools) -> None:
        lower, upper = self._full.row_lower[self._dormant], self._full.row_upper[self._dormant]
        needed = self._dormant_sizes @ moving.astype(float) > 0
        self.active_rows = max(self.active_rows, len(self.kept) + int(np.count_nonzero(needed)))
        if self.lazy:
            needed &= lower == upper
        needed |= (lower > 0) | (upper < 0)
        freed = moving[self._held]
        if needed.any() or freed.any():
            self.kept_columns = np.append(self.kept_columns, self._held[freed])
            self._held = self._held[~freed]
            self._keep(needed)

    def _keep(self, needed: Bools) -> None:
        self.kept = np.append(self.kept, self._dormant[needed])
        self._matrix = self._whole[self.kept][:, self.kept_columns]
        self._set_dormant(self._dormant[~needed])

    def _set_dormant(self, rows: Ints) -> None:
        self._dormant, self._dormant_matrix = rows, self._whole[rows]
        self._dormant_sizes = abs(self._dormant_matrix)
