"""The Newton equations of a barrier method, solved by the frontal method.

A cut has the capacities, and otherwise only its own block's θ, budgets and boundary variables. In
the right order those columns form a band, which is eliminated one dense front at a time. The
capacities, the equations and the few rows that span all blocks are a border, which comes last.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack
from scipy.sparse import csr_array, vstack
from scipy.sparse.csgraph import reverse_cuthill_mckee

from cebd.problem import Bools, Floats, Ints

# With fewer pivots a front would spend its time in Python rather than in BLAS. Set by judgement.
_PIVOTS = 32
SHORT = 8
"""A row with at most this many entries, such as a level's limit, is not worth storing dense."""
# The share of itself that is added to the diagonal: a few times round-off, and then more.
_SHIFTS = (1e-14, 1e-11, 1e-8)


class Singular(ArithmeticError):
    """Round-off has left the equations without a factor."""


class _Products(NamedTuple):
    """What short rows add to a front, for a weight of 1."""

    places: tuple[Ints, Ints]
    rows: Ints
    values: Floats


@dataclass(frozen=True, eq=False)
class _Front:
    """Its columns are its pivots, then the band's that follow, then the dense columns."""

    start: int
    pivots: int
    following: int
    rows: Ints
    matrix: Floats
    """The long rows, each as a column."""
    products: _Products

    @property
    def width(self) -> int:
        return self.pivots + self.following

    def scaled(self, weights: Floats) -> Floats:
        scaled: Floats = self.matrix * np.sqrt(weights[self.rows])
        return scaled

    def panel(self, weights: Floats) -> Floats:
        """Its rows' part of Gᵀ diag(w) G, in the first `width` columns."""
        panel: Floats = ((self.matrix[: self.width] * weights[self.rows]) @ self.matrix.T).T
        np.add.at(panel, self.products.places, self.products.values * weights[self.products.rows])
        return panel


class NewtonSystem:
    """Solves (diag(d) + Gᵀ diag(w) G) x − Eᵀ y = f and E x = g, for weights w and d that vary.

    `dense` marks the columns of the border, and `spanning` the rows of G that belong to it.
    """

    def __init__(self, rows: csr_array, equations: csr_array, dense: Bools, spanning: Bools):
        local = np.flatnonzero(~spanning)
        banded, ends = _band(rows[local], np.flatnonzero(~dense))
        self._order = np.append(banded, np.flatnonzero(dense))
        self._banded, self._spanning = len(banded), np.flatnonzero(spanning)
        self._sparse_border = csr_array(vstack([rows[self._spanning], equations]))
        self._given = rows, local, ends
        self._factors: list[tuple[Floats, Floats]] = []
        self._halfway: Floats = np.empty((0, 0))
        self._schur: Floats = np.empty((0, 0))
        front, border = _mean_width(ends) + int(dense.sum()), self._sparse_border.shape[0]
        long = int((np.diff(rows.indptr)[local] > SHORT).sum())
        self.work = (long + len(dense)) / 2 * front**2 + len(dense) * border * (border + front)
        """About the multiplications in a factorisation. Nothing dense is made before one."""

    @cached_property
    def _border(self) -> Floats:
        border: Floats = self._sparse_border[:, self._order].toarray()
        return border

    @cached_property
    def _fronts(self) -> list[_Front]:
        rows, local, ends = self._given
        return _fronts(rows[local][:, self._order], local, ends)

    def factorise(self, weights: Floats, diagonal: Floats) -> None:
        for shift in _SHIFTS:
            if self._eliminate(weights, diagonal[self._order], shift):
                break
        else:
            raise Singular
        self._halfway = self._forward(self._border.T)
        schur = self._halfway.T @ self._halfway
        inverse_weights = np.zeros(len(schur))
        inverse_weights[: len(self._spanning)] = 1 / weights[self._spanning]
        schur[np.diag_indices_from(schur)] += inverse_weights + _SHIFTS[1] * schur.diagonal()
        self._schur, failed = lapack.dpotrf(schur, lower=1) if len(schur) else (schur, 0)
        if failed:
            raise Singular

    def solve(self, f: Floats, g: Floats) -> tuple[Floats, Floats]:
        halfway = self._forward(f[self._order, None])[:, 0]
        y = np.append(np.zeros(len(self._spanning)), g) - halfway @ self._halfway
        if len(y):
            y = lapack.dpotrs(self._schur, y, lower=1)[0]
        x = np.empty(len(f))
        x[self._order] = self._backward(halfway + self._halfway @ y)
        return x, y[len(self._spanning) :]

    def _eliminate(self, weights: Floats, diagonal: Floats, shift: float) -> bool:
        """The Cholesky factor of all but the border's rows. Only lower triangles are kept up."""
        self._factors, dense = [], len(diagonal) - self._banded
        corner, carried = self._fronts[-1].panel(weights), np.zeros((dense, 0), order="F")
        for front in self._fronts[:-1]:
            corner = _updated(corner, 1.0, front.scaled(weights)[front.width :])
            panel, kept = front.panel(weights), carried.shape[1]
            panel[:kept, :kept] += carried[:kept]
            panel[front.width :, :kept] += carried[kept:]
            own = front.pivots
            factor = _cholesky(panel[:own, :own], diagonal[front.start :], shift)
            if factor is None:
                return False
            below = panel[own:, :own]
            if len(below):
                below = blas.dtrsm(1.0, factor, below, side=1, lower=1, trans_a=1)
            carried = panel[own:, own:]
            carried -= (below[: front.following] @ below.T).T
            corner = _updated(corner, -1.0, below[front.following :])
            self._factors.append((factor, below))
        if dense:
            if (factor := _cholesky(corner, diagonal[self._banded :], shift)) is None:
                return False
            self._factors.append((factor, np.empty((0, dense))))
        return True

    def _forward(self, sides: Floats) -> Floats:
        x = np.array(sides)
        if not x.size:
            return x
        for front, (factor, below) in zip(self._fronts, self._factors, strict=False):
            end = front.start + front.pivots
            x[front.start : end] = own = blas.dtrsm(1.0, factor, x[front.start : end], lower=1)
            if len(below):
                change = below @ own
                x[end : end + front.following] -= change[: front.following]
                x[self._banded :] -= change[front.following :]
        return x

    def _backward(self, x: Floats) -> Floats:
        steps = list(zip(self._fronts, self._factors, strict=False))
        for front, (factor, below) in reversed(steps):
            end = front.start + front.pivots
            own = x[front.start : end]
            if len(below):
                own = own - np.append(x[end : end + front.following], x[self._banded :]) @ below
            x[front.start : end] = blas.dtrsv(factor, own, lower=1, trans=1)
        return x


def _band(rows: csr_array, columns: Ints) -> tuple[Ints, Ints]:
    """The columns in an order that keeps each row's near each other, and where the band ends.

    That is, for each place, the first that shares no row with it or with an earlier one.
    """
    if not len(columns):
        return columns, columns
    pattern = rows[:, columns].astype(bool).astype(np.float32)
    neighbours = csr_array(pattern.T @ pattern)
    order = reverse_cuthill_mckee(neighbours, symmetric_mode=True)
    pairs, place, last = neighbours.tocoo(), np.argsort(order), np.arange(len(order))
    np.maximum.at(last, place[pairs.row], place[pairs.col])
    return columns[order], np.maximum.accumulate(last) + 1


def _mean_width(ends: Ints) -> float:
    return float((ends - np.arange(len(ends))).sum() / max(len(ends), 1))


def _fronts(rows: csr_array, names: Ints, ends: Ints) -> list[_Front]:
    """Each row joins the front of its first column. The last front has the dense columns."""
    rows.sort_indices()
    filled, banded = np.flatnonzero(np.diff(rows.indptr)), len(ends)
    first, dense = rows.indices[rows.indptr[filled]], np.arange(banded, rows.shape[1])
    short = np.diff(rows.indptr)[filled] <= SHORT

    def front(start: int, pivots: int, following: int, columns: Ints) -> _Front:
        own = (start <= first) & (first < start + pivots)
        # The last front takes what all short rows give to the dense columns alone.
        long, few = filled[own & ~short], filled[short & (own | (start == banded))]
        products = _products(rows[few][:, columns], pivots + following, names[few])
        matrix = rows[long][:, columns].toarray().T
        return _Front(start, pivots, following, names[long], matrix, products)

    fronts, step = [], max(_PIVOTS, int(_mean_width(ends) / 2))
    for start in range(0, banded, step):
        pivots = min(step, banded - start)
        end = int(ends[start + pivots - 1])
        fronts.append(front(start, pivots, end - start - pivots, np.r_[start:end, dense]))
    return [*fronts, front(banded, len(dense), 0, dense)]


def _products(rows: csr_array, width: int, names: Ints) -> _Products:
    """Of each two entries of a row, where the second is in the first `width` columns."""
    counts = np.diff(rows.indptr)
    row = np.repeat(np.arange(len(counts)), counts)
    one = np.repeat(np.arange(rows.nnz), counts[row])
    other = rows.indptr[row[one]] + np.arange(len(one)) - np.searchsorted(one, one)
    one, other = (entries[rows.indices[other] < width] for entries in (one, other))
    places = rows.indices[one], rows.indices[other]
    return _Products(places, names[row[one]], rows.data[one] * rows.data[other])


def _updated(square: Floats, sign: float, columns: Floats) -> Floats:
    """square ± columns columnsᵀ, in its place."""
    if not columns.size:
        return square
    updated: Floats = blas.dsyrk(sign, columns, beta=1.0, c=square, lower=1, overwrite_c=1)
    return updated


def _cholesky(square: Floats, diagonal: Floats, shift: float) -> Floats | None:
    places = np.arange(len(square))
    square[places, places] = (square[places, places] + diagonal[places]) * (1 + shift)
    factor, failed = lapack.dpotrf(square, lower=1)
    return None if failed else factor
