"""A linear or mixed-integer programme as arrays, and the border with HiGHS."""

import struct
from dataclasses import dataclass, replace
from typing import TypeAlias

import highspy
import numpy as np
from scipy.sparse import csr_array, hstack, vstack

from cebd.errors import SolverError
from cebd.problem import Bools, Floats, Ints

Highs: TypeAlias = highspy.Highs
Basis: TypeAlias = highspy.HighsBasis
OPTIMAL = highspy.HighsModelStatus.kOptimal
INFEASIBLE = highspy.HighsModelStatus.kInfeasible
UNBOUNDED = highspy.HighsModelStatus.kUnbounded
UNKNOWN = highspy.HighsModelStatus.kUnknown

INFINITE = 1e20
"""HiGHS takes a bound or a cost of this size for infinity, and so does cebd."""
LARGEST_ENTRY = 1e14
"""HiGHS refuses ten times this."""
TOLERANCE = 1e-9
"""By how much a scaled row may be missed, unless that is too much in the user's units."""
# The least that HiGHS can be told to keep. The checks see whatever it drops.
_SMALLEST_ENTRY = 1e-12
# Rows are left as they are up to this entry, which the cuts of the bundled cases reach.
_STEEP = 2.0**14
_HUGE = INFINITE / 10


@dataclass(frozen=True, eq=False, kw_only=True)
class Programme:
    """Minimise offset + cost · x within the row and column bounds."""

    cost: Floats
    lower: Floats
    upper: Floats
    matrix: csr_array
    row_lower: Floats
    row_upper: Floats
    integer: Bools | None = None
    offset: float = 0.0
    tolerance: Floats | float = TOLERANCE
    """By how much each row may be missed."""

    def with_rows(
        self, matrix: csr_array, lower: Floats, upper: Floats, tolerance: Floats | float = 1e-7
    ) -> "Programme":
        tolerances = self._tolerances(), np.broadcast_to(tolerance, len(lower))
        return replace(
            self,
            tolerance=np.concatenate(tolerances),
            matrix=vstack([self.matrix, matrix], format="csr"),
            row_lower=np.concatenate([self.row_lower, lower]),
            row_upper=np.concatenate([self.row_upper, upper]),
        )

    def with_columns(self, cost: Floats, lower: Floats | float = 0.0) -> "Programme":
        """Further columns, in no row yet and with no upper bound."""
        count = len(cost)
        return replace(
            self,
            cost=np.append(self.cost, cost),
            lower=np.append(self.lower, np.broadcast_to(lower, count)),
            upper=np.append(self.upper, np.full(count, np.inf)),
            matrix=hstack([self.matrix, csr_array((self.matrix.shape[0], count))], format="csr"),
        )

    def only_rows(self, rows: Ints) -> "Programme":
        return replace(
            self,
            matrix=self.matrix[rows],
            row_lower=self.row_lower[rows],
            row_upper=self.row_upper[rows],
            tolerance=self._tolerances()[rows],
        )

    def within(self, columns: Ints, lower: Floats, upper: Floats) -> "Programme":
        """The same programme with other bounds on some columns."""
        bounded = replace(self, lower=self.lower.copy(), upper=self.upper.copy())
        bounded.lower[columns], bounded.upper[columns] = lower, upper
        return bounded

    def _tolerances(self) -> Floats:
        return np.broadcast_to(self.tolerance, len(self.row_lower))


def tolerances(row_units: Floats | float) -> Floats | float:
    """What rows of a scaled problem may miss by: 1e-6 to the user, where doubles can hold that."""
    allowed: Floats = np.clip(1e-6 / row_units, TOLERANCE / 1000, TOLERANCE)
    return allowed


def endless(bounds: Floats) -> Floats:
    """The bounds with huge stand-ins for infinity made infinite; the same array if it has none."""
    huge = (np.abs(bounds) >= INFINITE) & np.isfinite(bounds)
    return np.where(huge, np.copysign(np.inf, bounds), bounds) if huge.any() else bounds


def rescaled(matrix: csr_array, rows: Floats, columns: Floats) -> csr_array:
    """Each entry times its row's and its column's factor; the same matrix if they are all 1."""
    if (rows == 1).all() and (columns == 1).all():
        return matrix
    factors = columns[matrix.indices] * np.repeat(rows, np.diff(matrix.indptr))
    pattern = matrix.indices.copy(), matrix.indptr.copy()
    return csr_array((matrix.data * factors, *pattern), matrix.shape)


def row_scales(matrix: csr_array) -> Floats:
    """Factors that bring steep rows, such as the cuts of a penalty, within a solver's reach.

    The steepness is shared out between the largest entry and the smallest, which is often θ's 1.
    """
    scales, sizes = np.ones(matrix.shape[0]), np.abs(matrix.data)
    if sizes.max(initial=0) > _STEEP:
        filled = np.flatnonzero(np.diff(matrix.indptr))
        largest = np.maximum.reduceat(sizes, matrix.indptr[filled]).clip(_STEEP)
        factors = np.minimum(np.sqrt(_STEEP / largest), 1e-3 * LARGEST_ENTRY / largest)
        scales[filled] = np.exp2(np.ceil(np.log2(factors)))
    return scales


def tamed(programme: Programme) -> Programme:
    """The programme as a solver should get it, with each row times its `row_scales`."""
    p, scales = programme, row_scales(programme.matrix)
    if (scales == 1).all():
        return p
    matrix = rescaled(p.matrix, scales, np.ones(len(p.cost)))
    return replace(p, matrix=matrix, row_lower=p.row_lower * scales, row_upper=p.row_upper * scales)


def new_highs(programme: Programme | None = None, **options: str | float | bool) -> Highs:
    """A silent HiGHS on one thread, so that runs repeat and a login node is spared."""
    highs = highspy.Highs()
    set_options(highs, output_flag=False, threads=1, small_matrix_value=_SMALLEST_ENTRY, **options)
    if programme is not None:
        pass_programme(highs, programme)
    return highs


def set_options(highs: Highs, **options: str | float | bool) -> None:
    for name, value in options.items():
        if highs.setOptionValue(name, value) == highspy.HighsStatus.kError:
            raise ValueError(f"HiGHS refused the option {name}={value!r}")


def pass_programme(highs: Highs, programme: Programme) -> None:
    """Numbers that HiGHS would refuse are cut down. The checks then show whether that mattered."""
    matrix = programme.matrix
    rows, columns = matrix.shape
    integer = np.zeros(columns) if programme.integer is None else programme.integer
    status = highs.passModel(
        columns,
        rows,
        matrix.nnz,
        int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMinimize),
        programme.offset,
        programme.cost.clip(-_HUGE, _HUGE),
        programme.lower.clip(max=_HUGE),
        programme.upper.clip(min=-_HUGE),
        programme.row_lower.clip(max=_HUGE),
        programme.row_upper.clip(min=-_HUGE),
        matrix.indptr,
        matrix.indices,
        matrix.data.clip(-LARGEST_ENTRY, LARGEST_ENTRY),
        integer,
    )
    if status == highspy.HighsStatus.kError:
        raise SolverError("HiGHS refused a model: one of its values is not a number")


def add_rows(highs: Highs, rows: Programme) -> None:
    matrix = rows.matrix
    lower, upper = rows.row_lower.clip(max=_HUGE), rows.row_upper.clip(min=-_HUGE)
    entries = matrix.data.clip(-LARGEST_ENTRY, LARGEST_ENTRY)
    status = highs.addRows(
        len(lower), lower, upper, matrix.nnz, matrix.indptr, matrix.indices, entries
    )
    if status == highspy.HighsStatus.kError:
        raise SolverError("HiGHS refused a cut: one of its values is not a number")


def grown(basis: Basis, shape: tuple[int, int], programme: Programme) -> Basis:
    """A basis of that shape, for a programme that has gained rows or columns at its end."""
    if shape == programme.matrix.shape:
        return basis
    # HiGHS does this for an empty model far quicker than Python can through lists of statuses.
    (rows, columns), p = shape, programme
    highs = new_highs()
    highs.addVars(columns, p.lower[:columns], p.upper[:columns])
    _add_empty_rows(highs, p.row_lower[:rows], p.row_upper[:rows])
    highs.setBasis(basis)
    highs.addVars(len(p.cost) - columns, p.lower[columns:], p.upper[columns:])
    _add_empty_rows(highs, p.row_lower[rows:], p.row_upper[rows:])
    return highs.getBasis()


def _add_empty_rows(highs: Highs, lower: Floats, upper: Floats) -> None:
    starts = np.zeros(len(lower), np.int32)
    highs.addRows(len(lower), lower, upper, 0, starts, starts[:0], np.empty(0))


def run(highs: Highs) -> highspy.HighsModelStatus:
    if highs.run() == highspy.HighsStatus.kError and highs.getThreadSchedulerNumThreads() != 1:
        # Another library has run HiGHS on this thread, and left it set up for more threads.
        highs.resetGlobalScheduler(True)
        highs.run()
    return highs.getModelStatus()


def column_values(highs: Highs) -> Floats:
    return floats(highs.getSolution().col_value)


def floats(values: list[float]) -> Floats:
    """highspy gives lists, and NumPy itself takes three times as long to read one."""
    array = np.empty(len(values))
    struct.pack_into(f"{len(values)}d", array.data, 0, *values)
    return array
