"""Times the phases of a run and tells of it in events, in the user's units and sense."""

import math
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import msgspec
import numpy as np
import psutil

from cebd import events, penalties
from cebd.benders import bounds, headline
from cebd.benders.bounds import Estimate
from cebd.benders.coupling import own_columns
from cebd.benders.unit_change import UnitChange
from cebd.control import Control
from cebd.pool.base import Pool
from cebd.problem import Solution
from cebd.scaling import Scaling
from cebd.study import Study
from cebd.subproblem.result import BlockResult

_DUALS_SHOWN = 3
_PROGRESS_INTERVAL = 0.1


class Narrator:
    def __init__(self, study: Study, scaling: Scaling, control: Control, pool: Pool) -> None:
        self._study, self._control, self._pool = study, control, pool
        self._problem, self._unit = scaling.problem, scaling.problem.unit
        self._out = UnitChange.out_of(scaling)
        self._process = psutil.Process()
        self._spent: defaultdict[str, float] = defaultdict(float)
        self._lap_started = control.elapsed()
        self._quiet_until = 0.0
        self.iteration = 0

    def tell(self, kind: Callable[..., events.Event], **fields: object) -> None:
        self._control.emit(kind(elapsed=self._control.elapsed(), **fields))

    @contextmanager
    def phase(self, phase: events.Phase, total: int = 0) -> Iterator[None]:
        self._control.wait()
        self._quiet_until = 0.0
        self.progress(phase, 0, total)
        started = self._control.elapsed()
        try:
            yield
        finally:
            self._spent[phase] += self._control.elapsed() - started

    def lap(self) -> events.Seconds:
        """The time spent since the last lap."""
        now = self._control.elapsed()
        seconds = events.Seconds(total=now - self._lap_started, **self._spent)
        self._lap_started = now
        self._spent.clear()
        return seconds

    def progress(self, phase: events.Phase, done: int, total: int) -> None:
        if time.monotonic() < self._quiet_until:
            return
        self._quiet_until = time.monotonic() + _PROGRESS_INTERVAL
        status = self._pool.status()
        self.tell(
            events.Progress,
            iteration=self.iteration,
            phase="waiting" if phase == "subproblems" and not status.workers else phase,
            done=done,
            total=total,
            busy=status.busy,
            hosts=tuple(events.Host(name, count) for name, count in status.hosts.items()),
            memory_bytes=status.memory_bytes + self._process.memory_info().rss,
        )

    def bounds(self, lower: float, best: Solution | Estimate | None) -> dict[str, float | None]:
        """The bounds on the minimum and their gap, as the user's bounds.

        Where round-off has crossed them, the cost gives way, so that a lower bound never falls.
        """
        upper = max(lower, best.objective) if best else math.inf
        values = (
            *sorted((lower * self._unit, upper * self._unit)),
            bounds.gap(self._problem, lower, best),
        )
        return {
            name: value + 0.0 if math.isfinite(value) else None
            for name, value in zip(("lower_bound", "upper_bound", "gap"), values, strict=True)
        }

    def started(self) -> None:
        problem = self._study.problem
        parts = [problem.first.matrix, *(block.matrix for block in problem.blocks)]
        self.tell(
            events.Started,
            case=self._study.name,
            settings=self._control.settings,
            iteration=self.iteration,
            blocks=tuple(events.BlockLabel(b.name, b.scenario, b.span) for b in problem.blocks),
            first_stage=tuple(problem.first.names),
            integers=int(problem.first.integer.sum()),
            rows=sum(int(part.shape[0]) for part in parts),
            columns=sum(int(part.shape[1]) for part in parts),
            coupled=bool(own_columns(problem).any()),
            maximise=self._unit < 0,
            workers=self._pool.status().workers,
        )

    def solved(self, results: dict[int, BlockResult]) -> None:
        costs, duals, first = [], [], self._problem.first
        column_units = np.broadcast_to(first.column_units, len(first.cost))
        for index, result in results.items():
            block = self._problem.blocks[index]
            scale = block.weight * self._unit
            solved = result.status == "optimal"
            costs.append(_brief(scale * result.value) if solved else None)
            slopes = result.slopes * solved / column_units[block.link]
            largest = [j for j in np.argsort(-np.abs(slopes))[:_DUALS_SHOWN] if slopes[j]]
            duals.append(tuple((int(block.link[j]), _brief(scale * slopes[j])) for j in largest))
        self.tell(
            events.Solved,
            iteration=self.iteration,
            blocks=tuple(results),
            costs=tuple(costs),
            seconds=tuple(round(result.seconds, 6) for result in results.values()),
            duals=tuple(duals),
            highs_seconds=sum(result.highs_seconds for result in results.values()),
        )

    def decision(self, choice: str, reason: str) -> None:
        self.tell(events.Decision, iteration=self.iteration, choice=choice, reason=reason)

    def sketch(self, estimate: Estimate) -> None:
        shown = bounds.solution_from(self._problem, estimate)
        self.tell(events.Sketch, iteration=self.iteration, plan=self.plan(shown))

    def plan(self, solution: Solution) -> events.Plan:
        return self._study.report.plan(self._out.solution(solution))

    def incumbent(self, solution: Solution) -> None:
        self.tell(
            events.Incumbent,
            iteration=self.iteration,
            objective=solution.objective * self._unit,
            relaxed=solution.relaxed,
            plan=self.plan(solution),
            violation=headline.violation(self._problem, solution.violation),
            misses=self.misses(solution),
        )

    def misses(self, solution: Solution) -> tuple[events.Miss, ...]:
        found = self._study.report.misses(self._out.solution(solution))
        return penalties.noticeable(found, solution.objective * self._unit)


def added(one: events.Seconds, other: events.Seconds) -> events.Seconds:
    first, second = msgspec.structs.asdict(one), msgspec.structs.asdict(other)
    return events.Seconds(**{name: first[name] + second[name] for name in first})


def _brief(value: float) -> float:
    """Six digits are enough to look at, and keep the event log small."""
    return float(f"{value:.6g}")
