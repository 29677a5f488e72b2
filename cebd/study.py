"""A problem together with what is needed to talk about it."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.sparse import csr_array

from cebd import penalties
from cebd.events import Miss, Plan, Profile
from cebd.operation import Hours, Year
from cebd.problem import Floats, Ints, Problem, Solution

Cell: TypeAlias = str | int | float | None
DUALS_SHOWN = 6
"""For each group."""


@dataclass(frozen=True)
class Table:
    columns: Sequence[str]
    rows: Iterable[Sequence[Cell]]


class Dual(NamedTuple):
    """By how much one more unit of something betters the objective."""

    name: str
    unit: str
    value: float


class Technology(NamedTuple):
    """A total that planners decide, in the user's units: `fixed` plus so much of each column."""

    name: str
    unit: str
    columns: dict[int, float]
    fixed: float = 0.0

    def row(self, width: int) -> Floats:
        row = np.zeros(width)
        row[list(self.columns)] = list(self.columns.values())
        return row


@dataclass(frozen=True, eq=False)
class Groups:
    """Groups of blocks at one point."""

    labels: Ints
    point: Floats
    savings: csr_array
    """For each group and first-stage column: by how much one more of the user's units betters the
    members' weighted objective."""
    solution: Solution | None
    """The checked solution at the point, if there is one."""

    def __len__(self) -> int:
        return int(self.savings.shape[0])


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

    def technologies(self) -> list[Technology]:
        """Those with something to decide. Here first-stage variables stand in for them."""
        first = self.problem.first
        free = np.flatnonzero(first.lower < first.upper).tolist()
        return [Technology(first.names[column], "", {column: 1.0}) for column in free]

    def misses(self, solution: Solution) -> Iterator[Miss]:
        """The limits that the solution pays to miss, round-off included."""
        return penalties.misses(self.problem, solution)

    def describe(self, labels: Ints) -> tuple[list[tuple[str, ...]], list[Profile]]:
        """The clauses that each group's inputs bear out, and their hourly profiles, if any."""
        return [], []

    def duals(self, groups: Groups) -> list[list[Dual]]:
        """Each group's leading duals."""
        names, savings, duals = self.problem.first.names, groups.savings, []
        for start, end in pairwise(savings.indptr):
            columns, values = savings.indices[start:end], savings.data[start:end]
            largest = np.argsort(-np.abs(values), kind="stable")[:DUALS_SHOWN]
            duals.append([Dual(names[columns[j]], "", values[j]) for j in largest if values[j]])
        return duals

    def remarks(self, groups: Groups) -> list[str]:
        """A clause on how each group fares at the point, if the model has anything to say."""
        return []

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

    def hours(self, block: int, point: Floats, values: Floats, duals: Floats) -> Hours | None:
        """From the same, the block by zone and technology, if the model has hours."""
        return None

    def year(self, solution: Solution) -> Year:
        """What the solution itself says of the year's operation."""
        return Year()

    def portable(self) -> "Report":
        """A report that can be pickled. It need not keep the user's model, nor what needs that."""
        return self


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
    chosen_hours: int | None = None
    """The length of a subproblem, if it was chosen for one run and that run must keep it."""
