"""What a decomposed model shows of a solution, and the way back into the user's own model."""

from collections import Counter
from collections.abc import Sequence
from typing import Protocol, TypeVar

import numpy as np

from cebd.decompose.decomposition import Decomposition
from cebd.errors import InputError
from cebd.events import Budget, Plan
from cebd.problem import Floats, Solution
from cebd.study import Report, Study, Table, Technology

Kind = TypeVar("Kind", bound=Report)
_BUDGETS_SHOWN = 4  # in a plan; the tables have them all


class ModelReport(Report):
    """Gives values under the model's own names and in its own units."""

    def __init__(self, decomposition: Decomposition) -> None:
        super().__init__(decomposition.problem)
        self.decomposition = decomposition

    def plan(self, solution: Solution) -> Plan:
        return Plan(
            costs=self.decomposition.costs(solution),
            variables=self.decomposition.own_first_values(solution.point),
            budgets=self._budgets(solution.point),
        )

    def technologies(self) -> list[Technology]:
        parts, first = self.decomposition, self.problem.first
        units = parts.first_values(np.ones(len(first.cost)))
        free = (j for j in parts.decisions.tolist() if first.lower[j] < first.upper[j])
        return [Technology(first.names[j], "", {j: float(units[j])}) for j in free]

    def _budgets(self, point: Floats) -> tuple[Budget, ...]:
        """How the rows that span most blocks are shared out. The tables have them all."""
        parts, budgets = self.decomposition, []
        values = parts.first_values(point)[len(point) - len(parts.budget_rows) :]
        for name, _ in Counter(parts.budget_rows).most_common(_BUDGETS_SHOWN):
            own = parts.budget_rows == name
            shares = np.bincount(parts.budget_blocks[own], values[own], len(self.problem.blocks))
            budgets.append(Budget(name, "", tuple(shares.tolist())))
        return tuple(budgets)

    def tables(self, solution: Solution) -> dict[str, Table]:
        values = self.decomposition.first_values(solution.point).tolist()
        rows = list(zip(self.problem.first.names, values, strict=True))
        return super().tables(solution) | {"first_stage": Table(("variable", "value"), rows)}

    def hourly(self, block: int, point: Floats, values: Floats, duals: Floats) -> dict[str, Table]:
        columns, known = self.decomposition.block_values(block, point, values)
        return second_stage(
            self.problem.blocks[block].name, self.decomposition.names[columns].tolist(), known
        )

    def _without(self, kind: type[Kind], *names: str) -> Kind:
        """A report of that kind with all attributes of this one but those that hold the model."""
        report = kind.__new__(kind)
        vars(report).update({name: part for name, part in vars(self).items() if name not in names})
        return report

    def write_back(self, solution: Solution) -> None:
        """Put a solution into the object that the model was read from, if this report has it."""
        raise NotImplementedError


def second_stage(block: str, names: Sequence[str], values: Floats) -> dict[str, Table]:
    rows = [(block, *pair) for pair in zip(names, values.tolist(), strict=True)]
    return {"second_stage": Table(("subproblem", "variable", "value"), rows)}


class _Result(Protocol):
    @property
    def solution(self) -> Solution | None: ...


def write_back(study: Study, result: _Result) -> None:
    """Put the best solution of a run into the Pyomo model or PyPSA network of its study.

    A Pyomo model gets the value of every variable, a network its optimal capacities.
    """
    if not isinstance(study.report, ModelReport):
        raise InputError(f"{study.name} was not made from a Pyomo model or a PyPSA network")
    solution, problem = result.solution, study.problem
    if solution is None or solution.relaxed:
        raise InputError(f"the run found no feasible solution of {study.name} to write back")
    if (len(solution.point), len(solution.block_costs)) != (
        len(problem.first.names),
        len(problem.blocks),
    ):
        raise InputError(f"this is not the result of a run of {study.name}")
    study.report.write_back(solution)
