"""A problem together with what is needed to talk about it."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

from cebd import penalties
from cebd.events import Miss, Plan
from cebd.problem import Floats, Problem, Solution

Cell: TypeAlias = str | int | float | None


@dataclass(frozen=True)
class Table:
    columns: Sequence[str]
    rows: Iterable[Sequence[Cell]]


class Report:
    """Turns a solution into plans and tables. This one suits any problem; a model refines it."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    def plan(self, solution: Solution) -> Plan:
        """The solution in brief. The costs add up to its objective."""
        recourse = float(solution.block_costs.sum())
        return Plan(
            costs={
                "first stage": (solution.objective - recourse) * self.problem.unit,
                "second stage": recourse * self.problem.unit,
            },
            variables=dict(zip(self.problem.first.names, solution.point.tolist(), strict=True)),
        )

    def misses(self, solution: Solution) -> Iterator[Miss]:
        """The limits that the solution pays to miss, round-off included."""
        return penalties.misses(self.problem, solution)

    def tables(self, solution: Solution) -> dict[str, Table]:
        """Tidy tables by file name without its ending. Nothing is solved again for them."""
        plan = self.plan(solution)
        return {
            "first_stage": Table(("variable", "value"), list(plan.variables.items())),
            "costs": Table(("kind", "cost"), list(plan.costs.items())),
        }

    def hourly(self, block: int, point: Floats, values: Floats, duals: Floats) -> dict[str, Table]:
        """One block's part of the detailed tables, from its column values and its row duals."""
        name = self.problem.blocks[block].name
        rows = [(name, column, value) for column, value in enumerate(values.tolist())]
        return {"second_stage": Table(("subproblem", "column", "value"), rows)}


@dataclass(frozen=True, kw_only=True)
class Study:
    """A case, built and ready to solve."""

    name: str
    problem: Problem
    report: Report
    notices: Sequence[str] = ()
    caveats: Sequence[str] = ()
    """Short clauses on how the problem departs from its source. They go in the run's headline."""
    fingerprint: dict[str, str] = field(default_factory=dict)
    """A digest of each input by its name within the case, to say what has changed on a resume."""
