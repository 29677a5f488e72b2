"""A primal-dual barrier method for the analytic centre of a region, and for its least cost.

Nothing rests on its answers until whoever asks has checked them.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, eye_array, vstack

from cebd import lp
from cebd.benders.barrier.frontal import SHORT, NewtonSystem
from cebd.problem import Bools, Floats

# Tuned on the masters of a four-node PyPSA-Eur network, which take about 7 steps from the last
# centre. These are the share of the way to the boundary that a step may go, and the most steps.
_TO_BOUNDARY, _MOST_STEPS = 0.9, 60
# The first products of slacks and duals, and the factor by which a step aims to bring them to 1.
_FIRST_PRODUCT, _FALL = 5.0, 0.2
# A row that the start keeps has at least this share of the usual first slack.
_NEAREST = 0.01
# Rows are widened by a tenth of what a plan may miss them by, so that the region has an inside.
_ROOM = lp.TOLERANCE / 10
# A point is central once no slack times its dual is off by more than this factor.
_OFF_CENTRE = 10.0
# Tuned on PyPSA-Eur with 50 nodes. On the way to an optimum, the first products add up to this
# many times the gap, and a step aims at no less than this share, which keeps the duals well inside.
_PATH_PRODUCT, _LEAST_FALL = 1.5, 0.05
# The weight of a short row on a block's own columns, such as a level's limit. At full weight there
# are so many that they push the point up against the cuts. Tuned on PyPSA-Eur, 4 and 50 nodes.
_LOCAL = 0.2
# The most correctors of a step, and by how much each tries to lengthen it.
_CORRECTORS, _FURTHER = 6, 0.1


class _Point(NamedTuple):
    """Or a direction. The slacks and duals are those of the inequalities and then of the bounds."""

    values: Floats
    slacks: Floats
    duals: Floats
    multipliers: Floats
    """Of the equations."""


class Barrier:
    """Keeps away from a region's sides, with a pull of ½ Σ weights (x − origin)².

    `dense` and `spanning` mark the columns and the rows that do not belong to a few blocks alone.
    """

    def __init__(
        self, region: lp.Programme, origin: Floats, weights: Floats, dense: Bools, spanning: Bools
    ) -> None:
        self._free = free = region.lower < region.upper
        self._origin = np.where(free, origin, region.lower)
        matrix, at_origin = region.matrix[:, np.flatnonzero(free)], region.matrix @ self._origin
        lower, upper = region.row_lower - at_origin, region.row_upper - at_origin
        filled, equal = np.diff(matrix.indptr) > 0, region.row_lower == region.row_upper
        above, below = (filled & ~equal & np.isfinite(side) for side in (lower, upper))
        rows = csr_array(vstack([matrix[above], -matrix[below]]))
        least, most = ((side - self._origin)[free] for side in (region.lower, region.upper))
        one = eye_array(len(least), format="csr")
        bounds = csr_array(vstack([one[np.isfinite(least)], -one[np.isfinite(most)]]))
        self._rows, self._bounded = csr_array(vstack([rows, bounds])), abs(bounds).T
        sides = lower[above], -upper[below], least[np.isfinite(least)], -most[np.isfinite(most)]
        self._sides = np.concatenate(sides) - _ROOM
        self._equations, self._targets = matrix[filled & equal], lower[filled & equal]
        self._weights, self._inequalities = weights[free], rows.shape[0]
        spanning = np.append(spanning[above], spanning[below])
        self._system = NewtonSystem(rows, self._equations, dense[free], spanning)
        self.work, self._cost = self._system.work, region.cost[free]
        local = np.append((np.diff(rows.indptr) <= SHORT) & ~spanning, [True] * bounds.shape[0])
        self._shares = np.where(local * (abs(self._rows) @ ~dense[free]), _LOCAL, 1.0)
        """The weight of each slack's logarithm."""
        self._kinds = above, below, filled & equal

    def centre(self, start: Floats, size: float, wait: Callable[[], None]) -> Floats:
        """`size` is a guess at how far off the `start` is. `wait` is called before each step."""
        point, settled = self._start(start, size), False
        for _ in range(_MOST_STEPS):
            products = point.slacks * point.duals / self._shares
            central = (
                1 / _OFF_CENTRE < products.min(initial=1) <= products.max(initial=1) < _OFF_CENTRE
            )
            if central and settled and self._is_feasible(point):
                break
            wait()
            self._factorise(point)
            target = max(1.0, _FALL * products.mean()) if len(products) else 1.0
            change, pull = (target - products) * self._shares, self._weights * point.values
            direction = self._corrected(point, change, target * self._shares, pull)
            # Only a whole step leaves the duals feasible, without which no product says anything.
            settled = min(_lengths(point, direction)) == 1
            point = _moved(point, direction)
        return self._values(point)

    def path(
        self, start: Floats, size: float, above: float, wait: Callable[[], None]
    ) -> Iterator[tuple[Floats, Floats]]:
        """The feasible values and the row duals on the way to an optimum, by Mehrotra's method.

        `above` is a guess at how much more the `start` costs. The weights only damp the steps.
        """
        point = self._start(start, size)
        point = point._replace(
            duals=above * self._shares / self._shares.sum() * _PATH_PRODUCT / point.slacks
        )
        for _ in range(_MOST_STEPS):
            wait()
            self._factorise(point)
            products = point.slacks * point.duals
            affine = self._direction(point, -products, self._cost)
            ahead = _moved(point, affine)
            fall = max((ahead.slacks @ ahead.duals / products.sum()) ** 3, _LEAST_FALL)
            # The corrector is of the step that can be taken. That of a whole one may be wild.
            second = (ahead.slacks - point.slacks) * (ahead.duals - point.duals)
            target = fall * products.sum() * self._shares / self._shares.sum()
            change = target - products - second
            point = _moved(point, self._corrected(point, change, target, self._cost))
            if self._is_feasible(point):
                yield self._values(point), self._row_duals(point)

    def _row_duals(self, point: _Point) -> Floats:
        above, below, equal = self._kinds
        duals = np.zeros(len(above))
        duals[above], duals[equal] = point.duals[: above.sum()], point.multipliers
        duals[below] -= point.duals[above.sum() : self._inequalities]
        return duals

    def _start(self, start: Floats, size: float) -> _Point:
        """With slacks that are well above 0, whether or not the point keeps the rows."""
        values = (start - self._origin)[self._free]
        slacks = self._rows @ values - self._sides
        least = size * np.where(slacks > 0, _NEAREST, np.sqrt(self._rows.power(2).sum(axis=1)))
        slacks = np.maximum(np.abs(slacks), least)
        return _Point(
            values, slacks, _FIRST_PRODUCT * self._shares / slacks, np.zeros(len(self._targets))
        )

    def _misses(self, point: _Point) -> tuple[Floats, Floats]:
        values = point.values
        return (
            self._sides + point.slacks - self._rows @ values,
            self._targets - self._equations @ values,
        )

    def _is_feasible(self, point: _Point) -> bool:
        rows, equations = self._misses(point)
        return bool((rows < point.slacks).all() and (np.abs(equations) < lp.TOLERANCE).all())

    def _factorise(self, point: _Point) -> None:
        weights, bounds = np.split(point.duals / point.slacks, [self._inequalities])
        self._system.factorise(weights, self._weights + self._bounded @ bounds)

    def _direction(self, point: _Point, change: Floats, cost: Floats) -> _Point:
        """Newton's step to feasibility, which changes each slack times its dual by so much."""
        rows, equations = self._misses(point)
        push = point.duals + (change + point.duals * rows) / point.slacks
        f = push @ self._rows + point.multipliers @ self._equations
        values, multipliers = self._system.solve(f - cost, equations)
        slacks = self._rows @ values - rows
        return _Point(values, slacks, (change - point.duals * slacks) / point.slacks, multipliers)

    def _corrected(self, point: _Point, change: Floats, target: Floats, cost: Floats) -> _Point:
        """Newton's step with Gondzio's correctors, which lengthen it for the price of a solve."""
        direction = self._direction(point, change, cost)
        for _ in range(_CORRECTORS):
            lengths = _lengths(point, direction)
            if min(lengths) == 1:
                break
            primal, dual = (min(1.0, 1.5 * length + _FURTHER) for length in lengths)
            products = point.slacks + primal * direction.slacks
            products *= point.duals + dual * direction.duals
            wanted = products.clip(target / _OFF_CENTRE, target * _OFF_CENTRE)
            change = change + np.maximum(wanted - products, -target * _OFF_CENTRE)
            longer = self._direction(point, change, cost)
            if sum(_lengths(point, longer)) < 1.01 * sum(lengths):
                break
            direction = longer
        return direction

    def _values(self, point: _Point) -> Floats:
        values = self._origin.copy()
        values[self._free] += point.values
        return values


def _lengths(point: _Point, direction: _Point) -> tuple[float, float]:
    """The primal and the dual length of a step, which keep slacks and duals above 0."""
    primal, dual = (
        _TO_BOUNDARY / max(float((-change / now).max(initial=0)), _TO_BOUNDARY)
        for now, change in ((point.slacks, direction.slacks), (point.duals, direction.duals))
    )
    return primal, dual


def _moved(point: _Point, direction: _Point) -> _Point:
    primal, dual = _lengths(point, direction)
    lengths = primal, primal, dual, dual
    return _Point(*(a + t * b for a, b, t in zip(point, direction, lengths, strict=True)))
