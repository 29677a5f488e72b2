"""Iterative refinement of a linear programme, after Gleixner, Steffy and Wolter.

HiGHS's tolerances are absolute. So the errors of a solution are worked out in extended precision
and magnified, and HiGHS solves for their correction. Each round gains up to seven digits.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

import highspy
import numpy as np
from scipy.sparse import diags_array, eye_array, hstack

from cebd import lp
from cebd.certify.equilibration import column_logs, money_log, powers, row_logs
from cebd.problem import Floats

Runner: TypeAlias = Callable[[lp.Highs], highspy.HighsModelStatus]

# Neither is tuned. A round magnifies the error at most this much more than the last did, since a
# solve to HiGHS's tolerance of 1e-7 gains no more digits than that.
_MOST_GROWTH = 1e6
# A dearer column is passed at this cost. If it is used even so, the next round sees its real one.
_DEAREST = 1e9


class Refinement:
    """A solution that each `step` improves. HiGHS gets a column for each row's activity."""

    def __init__(self, programme: lp.Programme, rescale: bool, options: dict[str, Any]) -> None:
        p = self._programme = programme
        rows, columns = p.matrix.shape
        # A fixed column only shifts the rows. Left in, its big M would set their scale.
        moving = (p.lower < p.upper).astype(float)
        matrix = p.matrix @ diags_array(moving)
        self._x = np.zeros(columns).clip(p.lower, p.upper).astype(np.longdouble)
        self._y = np.zeros(rows, np.longdouble)
        logs = np.zeros(columns + rows)
        if rescale:
            shift = p.matrix @ (self._x.astype(float) * (1 - moving))
            free = lp.Programme(
                cost=p.cost * moving,
                lower=p.lower * moving,
                upper=p.upper * moving,
                matrix=matrix,
                row_lower=p.row_lower - shift,
                row_upper=p.row_upper - shift,
            )
            logs[:columns] = column_logs(free)
            logs[columns:] = row_logs(matrix, logs[:columns])
        self._units = units = powers(logs)
        scaled = diags_array(1 / units[columns:]) @ matrix @ diags_array(units[:columns])
        self._matrix = hstack([scaled, -eye_array(rows)], format="csr")
        self._matrix.data = self._matrix.data.clip(-lp.LARGEST_ENTRY, lp.LARGEST_ENTRY)
        self._exact = p.matrix.astype(np.longdouble)
        self._lower, self._upper = np.append(p.lower, p.row_lower), np.append(p.upper, p.row_upper)
        most = 10_000 + 20 * (rows + columns)
        self._highs = lp.new_highs(simplex_iteration_limit=most, ipm_iteration_limit=300, **options)
        self._basis: lp.Basis | None = None
        self._primal_zoom = 1.0
        self._dual_zoom = 2 ** -money_log(p.cost * moving * units[:columns])

    @property
    def values(self) -> Floats:
        return self._x.astype(float)

    @property
    def duals(self) -> Floats:
        return self._y.astype(float)

    def start_from(self, values: Floats, duals: Floats, basis: lp.Basis) -> None:
        p = self._programme
        self._x = values.clip(p.lower, p.upper).astype(np.longdouble)
        self._y = duals.astype(np.longdouble)
        if basis.valid:
            self._basis = highspy.HighsBasis()
            self._basis.col_status = basis.col_status + basis.row_status
            self._basis.row_status = [highspy.HighsBasisStatus.kLower] * len(duals)
            self._basis.valid = True

    def step(self, run: Runner, *, primal: bool, dual: bool) -> bool:
        """One round, which magnifies the errors of either side. False if it found no solution."""
        p, units, columns = self._programme, self._units, len(self._x)
        here = np.append(self._x, self._exact @ self._x)
        below = ((self._lower - here) / units).astype(float)
        above = ((self._upper - here) / units).astype(float)
        cost = (np.append(p.cost - self._y @ self._exact, self._y) * units).astype(float)
        cost[:columns][p.lower == p.upper] = 0
        error = max(below.max(initial=0), -above.min(initial=0))
        self._primal_zoom = max(_zoom(self._primal_zoom, error), 1.0) if primal else 1.0
        if dual:
            slackness = np.abs(cost) * np.where(cost > 0, -below, above).clip(0, 1)
            self._dual_zoom = _zoom(self._dual_zoom, slackness.max(initial=0))
        cost *= self._dual_zoom
        zeros = np.zeros(len(self._y))
        correction = lp.Programme(
            cost=cost.clip(-_DEAREST, _DEAREST),
            lower=(below * self._primal_zoom).clip(max=lp.LARGEST_ENTRY),
            upper=(above * self._primal_zoom).clip(min=-lp.LARGEST_ENTRY),
            matrix=self._matrix,
            row_lower=zeros,
            row_upper=zeros,
        )
        lp.pass_programme(self._highs, correction)
        if self._basis is not None:
            self._highs.setBasis(self._basis)
        status = run(self._highs)
        solution = self._highs.getSolution()
        # HiGHS ends "unknown" where large numbers spoil its own test. The next round mends that.
        usable = status == lp.UNKNOWN and solution.value_valid and solution.dual_valid
        if status != lp.OPTIMAL and not usable:
            return False
        basis = self._highs.getBasis()
        self._basis = basis if basis.valid else None
        lp.set_options(self._highs, solver="simplex")
        moves = lp.floats(solution.col_value)[:columns].astype(np.longdouble)
        self._x = (self._x + moves * units[:columns] / self._primal_zoom).clip(p.lower, p.upper)
        moves = lp.floats(solution.row_dual).astype(np.longdouble)
        self._y += moves / units[columns:] / self._dual_zoom
        self._y[((lp.floats(solution.col_dual) == 0) & (np.abs(cost) <= _DEAREST))[columns:]] = 0
        return True


def _zoom(last: float, error: float) -> float:
    """The power of two that makes the error about 1."""
    wanted = min(1 / error, last * _MOST_GROWTH) if error > 1e-200 else last
    return float(2 ** np.round(np.log2(wanted)))
