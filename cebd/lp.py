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
UNBOUNDED_OR_INFEASIBLE = highspy.HighsModelStatus.kUnboundedOrInfeasible

SMALLEST_ENTRY = 1e-9
"""HiGHS takes matrix entries of this size and below for zero."""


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

    def with_rows(self, matrix: csr_array, lower: Floats, upper: Floats) -> "Programme":
        return replace(
            self,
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
        )

    def within(self, columns: Ints, lower: Floats, upper: Floats) -> "Programme":
        """The same programme with other bounds on some columns."""
        bounded = replace(self, lower=self.lower.copy(), upper=self.upper.copy())
        bounded.lower[columns], bounded.upper[columns] = lower, upper
        return bounded


def new_highs(programme: Programme | None = None, **options: str | float | bool) -> Highs:
    """A silent HiGHS on one thread, so that runs repeat and a login node is spared."""
    highs = highspy.Highs()
    set_options(highs, output_flag=False, threads=1, **options)
    if programme is not None:
        pass_programme(highs, programme)
    return highs


def set_options(highs: Highs, **options: str | float | bool) -> None:
    for name, value in options.items():
        if highs.setOptionValue(name, value) == highspy.HighsStatus.kError:
            raise ValueError(f"HiGHS refused the option {name}={value!r}")


def pass_programme(highs: Highs, programme: Programme) -> None:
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
        programme.cost,
        programme.lower,
        programme.upper,
        programme.row_lower,
        programme.row_upper,
        matrix.indptr,
        matrix.indices,
        matrix.data,
        integer,
    )
    if status == highspy.HighsStatus.kError:
        raise SolverError("HiGHS refused a model: it has a coefficient above 1e15 or not a number")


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
