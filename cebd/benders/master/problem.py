"""The master problem: the first stage, recourse variables θ, and rows made from stored cuts."""

import math
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from cebd import lp
from cebd.benders.bounds import DualBound
from cebd.benders.cuts.aggregation import Rows
from cebd.benders.master.interrupts import run_steered
from cebd.certify import linear
from cebd.certify.linear import Status
from cebd.control import Control
from cebd.extensive_form import first_stage
from cebd.problem import FirstStage, Floats, Ints


@dataclass(frozen=True, eq=False)
class MasterSolution:
    status: Status
    objective: float
    """What the values cost in the master. It steers the search, and bounds nothing."""
    values: Floats
    """The first stage, then θ. Empty unless optimal."""
    duals: Floats = field(default_factory=lambda: np.empty(0))
    """Of the rows, from a linear master."""
    bound: DualBound | None = None
    """None unless the master is a relaxation of the whole problem."""

    @staticmethod
    def none(status: Status, bound: DualBound | None = None) -> "MasterSolution":
        objective = -np.inf if status == "unbounded" else np.inf
        return MasterSolution(status, objective, np.empty(0), bound=bound)


class Master:
    """Its linear relaxation stays in HiGHS, so that each solve starts from the last basis."""

    def __init__(self, first: FirstStage, floors: Floats, control: Control) -> None:
        self.first = first
        self.thetas = len(floors)
        self.cuts = 0
        self.run = partial(run_steered, control=control)
        """Runs a HiGHS so that a pause or a stop reaches inside."""
        self.wait = control.wait
        self.programme = first_stage(first).with_columns(np.ones(self.thetas), floors)
        self._highs = lp.new_highs(lp.tamed(self.programme))
        self._solution: MasterSolution | None = None

    def add(self, rows: Rows) -> None:
        count, before = len(rows.lower), len(self.programme.row_lower)
        upper = np.full(count, np.inf)
        self.programme = self.programme.with_rows(rows.matrix, rows.lower, upper, rows.tolerance)
        self.cuts += count
        self._solution = None
        lp.add_rows(self._highs, lp.tamed(self.programme.only_rows(before + np.arange(count))))

    def solve(self) -> MasterSolution:
        """Solve the linear relaxation, for a checked bound or a proof that it has no optimum."""
        if self._solution is None:
            self._solution = _bounding(linear.solve(self.programme, self.run, self._highs))
        return self._solution

    def solve_relaxed(self, rows: Ints) -> MasterSolution:
        """Solve it with only these rows. The answer stands for the master's until it has more."""
        found = _bounding(linear.solve(self.programme.only_rows(rows), self.run))
        duals = np.zeros(len(self.programme.row_lower))
        duals[rows[: len(found.duals)]] = found.duals
        self._solution = replace(found, duals=duals)
        # The basis in HiGHS is the one that led nowhere.
        self._highs.clearSolver()
        return self._solution

    def solve_extended(self, programme: lp.Programme) -> MasterSolution:
        """Solve the master with other bounds, costs or further rows, which gives no bound."""
        highs = lp.new_highs(lp.tamed(programme))
        if self.solve().status == "optimal" and (basis := self._highs.getBasis()).valid:
            highs.setBasis(lp.grown(basis, self.programme.matrix.shape, programme))
        return _solution(linear.solve(programme, self.run, highs), None)


def _bounding(answer: linear.Answer) -> MasterSolution:
    bound = math.inf if answer.status == "infeasible" else answer.dual.bound
    return _solution(answer, DualBound(bound))


def _solution(answer: linear.Answer, bound: DualBound | None) -> MasterSolution:
    """An unfinished answer will do if its values hold, or a bound that was asked for."""
    primal, dual = answer.primal, answer.dual
    if answer.status in ("infeasible", "unbounded"):
        return MasterSolution.none(answer.status, bound)
    if not (primal.feasible or (bound and math.isfinite(dual.bound))):
        return MasterSolution.none("unfinished")
    return MasterSolution("optimal", primal.cost, primal.values, dual.duals, bound)
