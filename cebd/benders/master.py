"""The master problem: the first stage, recourse variables θ, and rows made from stored cuts."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from cebd import lp
from cebd.benders.interrupts import run_steered
from cebd.benders.rows import Rows
from cebd.control import Control
from cebd.errors import SolverError
from cebd.problem import FirstStage, Floats

_RETRIES = (
    {"solver": "simplex", "presolve": "on"},
    {"solver": "ipm", "presolve": "on"},
    {"solver": "simplex", "presolve": "off"},
)


@dataclass(frozen=True, eq=False)
class MasterSolution:
    status: Literal["optimal", "infeasible", "unbounded"]
    bound: float
    """A lower bound on the master's optimum."""
    values: Floats
    """The first stage, then θ. Empty unless optimal."""
    duals: Floats = field(default_factory=lambda: np.empty(0))
    """Of the rows, from a linear master."""

    @staticmethod
    def none(status: Literal["infeasible", "unbounded"]) -> "MasterSolution":
        return MasterSolution(status, np.inf if status == "infeasible" else -np.inf, np.empty(0))


def first_stage(first: FirstStage) -> lp.Programme:
    """With its integers relaxed."""
    return lp.Programme(
        cost=first.cost,
        lower=first.lower,
        upper=first.upper,
        matrix=first.matrix,
        row_lower=first.row_lower,
        row_upper=first.row_upper,
        offset=first.offset,
    )


class Master:
    """Its linear relaxation stays in HiGHS, so that each solve starts from the last basis."""

    def __init__(self, first: FirstStage, floors: Floats, control: Control) -> None:
        self.first = first
        self.thetas = len(floors)
        self.cuts = 0
        self._control = control
        self.programme = first_stage(first).with_columns(np.ones(self.thetas), floors)
        self._highs = lp.new_highs(self.programme)
        self._solution: MasterSolution | None = None

    def add(self, rows: Rows) -> None:
        matrix, count = rows.matrix, len(rows.lower)
        upper = np.full(count, np.inf)
        self.programme = self.programme.with_rows(matrix, rows.lower, upper)
        self.cuts += count
        self._solution = None
        self._highs.addRows(
            count, rows.lower, upper, matrix.nnz, matrix.indptr, matrix.indices, matrix.data
        )

    def solve(self) -> MasterSolution:
        """Solve the linear relaxation."""
        if self._solution is None:
            self._solution = solve_linear(self._highs, self._control)
        return self._solution

    def solve_extended(self, programme: lp.Programme) -> MasterSolution:
        """Solve a programme that has further columns and rows, starting from this one's basis."""
        highs = lp.new_highs(programme)
        if self.solve().status == "optimal":
            highs.setBasis(lp.grown(self._highs.getBasis(), self.programme.matrix.shape, programme))
        return solve_linear(highs, self._control)


def solve_linear(highs: lp.Highs, control: Control) -> MasterSolution:
    """Only an optimum is believed at once. Any other answer must be given twice, once cold."""
    answers = [run_steered(highs, control)]
    for options in _RETRIES:
        last = answers[-1]
        if last == lp.OPTIMAL or (last in (lp.INFEASIBLE, lp.UNBOUNDED) and last in answers[:-1]):
            break
        highs.clearSolver()
        lp.set_options(highs, **options)
        answers.append(run_steered(highs, control))
    lp.set_options(highs, **_RETRIES[0])
    if answers[-1] == lp.OPTIMAL:
        solution = highs.getSolution()
        values, duals = lp.floats(solution.col_value), lp.floats(solution.row_dual)
        return MasterSolution("optimal", highs.getObjectiveValue(), values, duals)
    if lp.UNBOUNDED in answers:
        return MasterSolution.none("unbounded")
    if lp.INFEASIBLE in answers:
        return MasterSolution.none("infeasible")
    raise SolverError(
        f"the master could not be solved by any algorithm "
        f"({highs.modelStatusToString(answers[-1])}): look for very large or very small numbers"
    )
