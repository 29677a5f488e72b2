"""A run's best plan at work. The run's folder is only read, so the run may be going on."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import islice
from pathlib import Path

import numpy as np

from cebd import formats
from cebd.benders.lagrangian.budgets import find_budgets
from cebd.benders.solver import restore
from cebd.errors import InputError
from cebd.events import Incumbent
from cebd.operation import Hours, Year, YearSum
from cebd.options import CaseOptions
from cebd.problem import Solution
from cebd.runs.checkpoint_log import read_checkpoints
from cebd.runs.event_log import EventTail
from cebd.runs.history import History
from cebd.runs.identity import rebuilt
from cebd.runs.manifest import find_case, read_manifest
from cebd.runs.results import read_solution
from cebd.scaling import scale
from cebd.study import Study
from cebd.subproblem.details import Details

# The second-stage values that a problem without hours shows. More would only be scrolled past.
_VALUES_SHOWN = 200


@dataclass(frozen=True, eq=False, kw_only=True)
class Period:
    """One subproblem at the best plan."""

    block: int
    hardest: int
    """The subproblem that costs most for its weight."""
    cost: float
    """Weighted, in the user's units."""
    relaxed: bool
    iteration: int
    """The one that found the solution."""
    hours: Hours | None
    values: tuple[tuple[str, float], ...] = ()
    """Where there are no hours: its largest second-stage values."""


class PlanAtWork:
    """Builds the run's case once, and solves its subproblems again as they are asked for."""

    def __init__(
        self,
        folder: Path,
        case: Path | None = None,
        load: Callable[[Path, CaseOptions], Study] = formats.load,
    ) -> None:
        self._folder, manifest = folder, read_manifest(folder)
        case = case or find_case(folder, manifest.case)
        self.study = rebuilt(folder, manifest, partial(load, case))
        self._tail, self._history = EventTail(folder), History(manifest.settings)
        self._solution: Solution | None = None
        self._found_in: list[int] = []
        self._iteration = 0

    def refresh(self) -> Solution:
        """Turn to the best solution that the run has saved by now."""
        history, problem = self._history, self.study.problem
        if (events := self._tail.read()) or self._solution is None:
            for event in events:
                history.add(event)
                if isinstance(event, Incumbent):
                    self._found_in.append(event.iteration)
            whole = [n for n in self._found_in if n < history.whole or history.finished]
            self._iteration = whole[-1] if whole else 0
            saved = read_checkpoints(self._folder, history.saved)
            found = read_solution(self._folder, problem, history.whole)
            self._solution = found or restore(self.study, saved).bounds.reportable
        if self._solution is None:
            raise InputError("the run has no solution yet")
        return self._solution

    @property
    def solution(self) -> Solution:
        return self._solution or self.refresh()

    def hardest(self) -> int:
        weights = np.array([block.weight for block in self.study.problem.blocks])
        unweighted = np.full(len(weights), -np.inf)
        np.divide(self.solution.block_costs, weights, out=unweighted, where=weights > 0)
        return int(unweighted.argmax())

    def period(self, block: int | None = None) -> Period:
        """The hardest one, unless a `block` is given."""
        solution, problem, report = self.solution, self.study.problem, self.study.report
        block = self.hardest() if block is None else block
        prices = None
        if solution.prices:
            prices = find_budgets(problem).column_prices(np.array(solution.prices))
        found = block, solution.point, *self._details.of(block, solution.point, prices)
        period = Period(
            block=block,
            hardest=self.hardest(),
            cost=float(solution.block_costs[block]) * problem.unit,
            relaxed=solution.relaxed,
            iteration=self._iteration,
            hours=report.hours(*found),
        )
        if period.hours:
            return period
        rows = report.hourly(*found)["second_stage"].rows
        values = [(str(name), float(value)) for _, name, value in rows if value]
        largest = sorted(values, key=lambda pair: -abs(pair[1]))[:_VALUES_SHOWN]
        return replace(period, values=tuple(largest))

    def known_year(self) -> Year:
        """As much of the year as needs no solve."""
        return self.study.report.year(self.solution)

    def years(self) -> Iterator[Year | None]:
        """None after each subproblem that is solved, and in the end the whole year."""
        blocks, known, total = self.study.problem.blocks, self.known_year(), YearSum()
        for index, block in enumerate(blocks):
            if not (hours := self.period(index).hours):
                yield known
                return
            total.add(hours, first_year=block.scenario == blocks[0].scenario)
            yield None
        year = total.year(self.study.report.plan(self.solution).capacity)
        # A second solve may break ties differently, so what the run itself found stands.
        if known.generation:
            year = replace(year, generation=known.generation, seasonal=known.seasonal)
        yield year

    @cached_property
    def _details(self) -> Details:
        return Details(scale(self.study.problem))


class _Resident:
    """What a process that serves the app keeps between requests."""

    plan: PlanAtWork | None = None
    years: Iterator[Year | None] = iter(())


def _plan(folder: Path, case: Path | None) -> PlanAtWork:
    if _Resident.plan is None:
        _Resident.plan = PlanAtWork(folder, case, formats.load_apart)
    return _Resident.plan


def prepare(folder: Path, case: Path | None) -> None:
    """Do what the first period would wait for. Its basis is a start for the others."""
    _plan(folder, case).period()


def serve_period(
    folder: Path, case: Path | None, block: int | None, afresh: bool
) -> tuple[Period, Year]:
    plan = _plan(folder, case)
    if afresh:
        plan.refresh()
    return plan.period(block), plan.known_year()


def serve_year(folder: Path, case: Path | None, count: int, afresh: bool) -> Year | None:
    """Solve `count` more subproblems. Returns the year if they were the last."""
    plan = _plan(folder, case)
    if afresh:
        plan.refresh()
        _Resident.years = plan.years()
    return next(filter(None, islice(_Resident.years, count)), None)
