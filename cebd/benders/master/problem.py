"""The master problem: the first stage, recourse variables θ, and rows made from stored cuts."""

import math
from dataclasses import dataclass, field, replace
from functools import partial

import highspy
import numpy as np

from cebd import lp
from cebd.benders.bounds import DualBound
from cebd.benders.cuts.aggregation import Rows
from cebd.benders.master.interrupts import run_steered
from cebd.certify import linear
from cebd.certify.linear import Status
from cebd.certify.refinement import Runner
from cebd.control import Control
from cebd.extensive_form import first_stage
from cebd.problem import FirstStage, Floats, Ints

# Set by judgement, from PyPSA-Eur masters of this many entries whose repair took over five minutes:
# the unrepaired answers in a row, and the simplex steps that each solve of a repair may take.
_LARGE, _MOST_ROUGH, _STEPS_A_COLUMN = 100_000, 3, 4
_USUAL, _TIGHT = 1e-7, 1e-10  # HiGHS's default dual tolerance, and the least that it takes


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
        self.cuts = self._rough = 0
        self.run = partial(run_steered, control=control)
        """Runs a HiGHS so that a pause or a stop reaches inside."""
        self.wait = control.wait
        self.programme = first_stage(first).with_columns(np.ones(self.thetas), floors)
        self._highs = lp.new_highs(lp.tamed(self.programme))
        self._solution: MasterSolution | None = None
        self.centre: Floats | None = None
        """That of a level set with these very cuts, θ included, if one has been found."""

    @property
    def solved(self) -> bool:
        return self._solution is not None

    def accept(self, solution: MasterSolution) -> None:
        """Let a solution that was found in another way stand until there are more rows."""
        self._solution = solution

    def add(self, rows: Rows) -> None:
        count, before = len(rows.lower), len(self.programme.row_lower)
        upper = np.full(count, np.inf)
        self.programme = self.programme.with_rows(rows.matrix, rows.lower, upper, rows.tolerance)
        self.cuts += count
        self._solution = self.centre = None
        lp.add_rows(self._highs, lp.tamed(self.programme.only_rows(before + np.arange(count))))

    def solve(self) -> MasterSolution:
        """Solve the linear relaxation, for a checked bound or a proof that it has no optimum."""
        if self._solution is None:
            large = self.programme.matrix.nnz > _LARGE
            self._solution = self._solve_large() if large else self._solve_in_full(self.run)
        return self._solution

    def _solve_in_full(self, run: Runner) -> MasterSolution:
        return _bounding(linear.solve(self.programme, run, self._highs))

    def _solve_large(self) -> MasterSolution:
        """Repairs can take minutes here, and the next master seldom needs them.

        So an answer that falls short of the checks steers the search, with whatever safe bound its
        duals give. Only after a few of those in a row is it repaired, with limited effort.
        """
        for tolerance in (_USUAL, _TIGHT):
            lp.set_options(self._highs, dual_feasibility_tolerance=tolerance)
            run = self.run if tolerance == _USUAL else self._run_briefly
            if not (answer := linear.attempt(self.programme, run, self._highs)):
                break
            if answer.status == "optimal" or (tolerance == _TIGHT and self._rough < _MOST_ROUGH):
                self._rough = 0 if answer.status == "optimal" else self._rough + 1
                primal, dual = answer.primal, answer.dual
                bound = DualBound(dual.bound)
                return MasterSolution("optimal", primal.cost, primal.values, dual.duals, bound)
        self._rough = 0
        lp.set_options(self._highs, dual_feasibility_tolerance=_USUAL)
        return self._solve_in_full(self._run_briefly)

    def _run_briefly(self, highs: lp.Highs) -> highspy.HighsModelStatus:
        option = "simplex_iteration_limit"
        usual = highs.getOptionValue(option)[1]
        lp.set_options(highs, **{option: _STEPS_A_COLUMN * len(self.programme.cost) + 1000})
        try:
            return self.run(highs)
        finally:
            lp.set_options(highs, **{option: usual})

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
