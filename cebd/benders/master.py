"""The master problem: the first stage, recourse variables θ, and rows made from stored cuts."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.sparse import csr_array, hstack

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

    @staticmethod
    def none(status: Literal["infeasible", "unbounded"]) -> "MasterSolution":
        return MasterSolution(status, np.inf if status == "infeasible" else -np.inf, np.empty(0))


def first_stage(first: FirstStage, cost: Floats, lower: Floats) -> lp.Programme:
    """The relaxed first stage, followed by more columns with these costs and lower bounds."""
    return lp.Programme(
        cost=np.append(first.cost, cost),
        lower=np.append(first.lower, lower),
        upper=np.append(first.upper, np.full(len(cost), np.inf)),
        matrix=hstack([first.matrix, csr_array((first.matrix.shape[0], len(cost)))], format="csr"),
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
        self.programme = first_stage(first, np.ones(self.thetas), floors)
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
        return MasterSolution("optimal", highs.getObjectiveValue(), lp.column_values(highs))
    if lp.UNBOUNDED in answers:
        return MasterSolution.none("unbounded")
    if lp.INFEASIBLE in answers:
        return MasterSolution.none("infeasible")
    raise SolverError(
        f"the master could not be solved by any algorithm "
        f"({highs.modelStatusToString(answers[-1])}): look for very large or very small numbers"
    )
