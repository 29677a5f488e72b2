"""Tells of a run in events, in the user's units and sense."""

import math
from collections.abc import Callable, Mapping

import numpy as np

from cebd import events, penalties
from cebd.benders import bounds, wording
from cebd.benders.bounds import BoundsCrossed, Estimate
from cebd.benders.choices import Decision
from cebd.benders.coupling import own_columns
from cebd.benders.cuts.store import CutStore
from cebd.benders.explaining import Explainer
from cebd.benders.grouping.grouper import Regrouping
from cebd.benders.snapshot import Snapshot
from cebd.benders.timing import Timer
from cebd.benders.units import UnitChange
from cebd.control import Control
from cebd.errors import NumericalError
from cebd.problem import Floats, Ints, Problem, Solution, row_name
from cebd.study import Study
from cebd.subproblem.result import Results

_DUALS_SHOWN = 3


class Reporter:
    def __init__(
        self, study: Study, scaled: Problem, out: UnitChange, control: Control, timer: Timer
    ) -> None:
        self._study, self._problem, self._unit, self._out = study, scaled, scaled.unit, out
        self._control, self.timer = control, timer
        self._explainer = Explainer(study.report, scaled, out)
        self._told: Solution | None = None

    def _tell(self, kind: Callable[..., events.Event], **fields: object) -> None:
        iteration = {} if kind is events.Notice else {"iteration": self.timer.iteration}
        self._control.emit(kind(elapsed=self._control.elapsed(), **iteration, **fields))

    def bounds(self, lower: float, best: Solution | Estimate | None) -> dict[str, float | None]:
        """The bounds on the minimum and their gap, as the user's bounds.

        Where round-off has crossed them, the cost gives way, so that a lower bound never falls.
        """
        upper = max(lower, best.objective) if best else math.inf
        low, high = sorted((lower * self._unit, upper * self._unit))
        gap = bounds.gap(self._problem, lower, best)
        values = {"lower_bound": low, "upper_bound": high, "gap": gap}
        return {name: v + 0.0 if math.isfinite(v) else None for name, v in values.items()}

    def started(self, workers: int) -> None:
        problem = self._study.problem
        parts = [problem.first.matrix, *(block.matrix for block in problem.blocks)]
        self._tell(
            events.Started,
            case=self._study.name,
            settings=self._control.settings,
            blocks=tuple(events.BlockLabel(b.name, b.scenario, b.span) for b in problem.blocks),
            first_stage=tuple(problem.first.names),
            integers=int(problem.first.integer.sum()),
            rows=sum(int(part.shape[0]) for part in parts),
            columns=sum(int(part.shape[1]) for part in parts),
            coupled=bool(own_columns(problem).any()),
            maximise=self._unit < 0,
            workers=workers,
        )

    def solved(self, results: Results) -> None:
        costs, duals, first = [], [], self._problem.first
        column_units = np.broadcast_to(first.column_units, len(first.cost))
        for index, result in results.items():
            block = self._problem.blocks[index]
            scale = block.weight * self._unit
            solved = result.status in ("optimal", "elastic")
            costs.append(_brief(scale * result.value) if solved else None)
            slopes = result.slopes * solved / column_units[block.link]
            largest = [j for j in np.argsort(-np.abs(slopes))[:_DUALS_SHOWN] if slopes[j]]
            duals.append(tuple((int(block.link[j]), _brief(scale * slopes[j])) for j in largest))
        self._tell(
            events.Solved,
            blocks=tuple(results),
            costs=tuple(costs),
            seconds=tuple(round(result.seconds, 6) for result in results.values()),
            duals=tuple(duals),
            highs_seconds=sum(result.highs_seconds for result in results.values()),
        )

    def grouped(self, made: Regrouping) -> None:
        descriptions, profiles = self._study.report.describe(made.grouping.labels)
        self._tell(
            events.Grouped,
            basis=made.basis,
            labels=tuple(made.grouping.labels.tolist()),
            representatives=tuple(made.grouping.representatives.tolist()),
            moved=made.moved,
            projection=tuple(map(tuple, _rounded(made.projection).tolist())),
            descriptions=tuple(descriptions),
            profiles=tuple(profiles),
        )

    def explained(self, now: Snapshot, store: CutStore, labels: Mapping[int, Ints]) -> None:
        """Tell how the latest of the groupings, which are by iteration, fares."""
        if labels and (fields := self._explainer.news(now, store, labels[max(labels)])):
            self._tell(events.Explained, **fields)

    def iteration(
        self,
        now: Snapshot,
        method: str,
        seconds: events.Seconds,
        knobs: events.Knobs | None = None,
        **work: int,
    ) -> None:
        stand_in = now.stage == "coarse" or isinstance(now.incumbent, Estimate)
        best = now.solution if stand_in else now.incumbent
        # With priced budgets too, the cost to beat is one that no solution has reached.
        estimated = stand_in or now.upper < (best.objective if best else math.inf)
        self._tell(
            events.Iteration,
            stage=now.stage,
            method=method,
            **self.bounds(now.lower, best),
            **work,
            seconds=seconds,
            estimate=now.upper * self._unit if estimated and math.isfinite(now.upper) else None,
            knobs=knobs,
            overlapped=self.timer.overlapped,
        )
        self.timer.iteration, self.timer.overlapped = self.timer.iteration + 1, 0.0

    def changed(self) -> None:
        self._tell(events.Changed, settings=self._control.settings)

    def decisions(self, *decisions: Decision | None) -> None:
        for choice, reason in map(wording.decided, filter(None, decisions)):
            self._tell(events.Decision, choice=choice, reason=reason)

    def sketch(self, estimate: Estimate) -> None:
        shown = bounds.solution_from(self._problem, estimate)
        self._tell(events.Sketch, plan=self.plan(shown))

    def plan(self, solution: Solution) -> events.Plan:
        return self._study.report.plan(self._out.solution(solution))

    def conclude(self, plan: Solution) -> None:
        """Tell of the plan again if a fractional solution has come since, so that it is shown."""
        if self._told is not plan and (self._told is None or self._told.relaxed):
            self.incumbent(plan)

    def incumbent(self, solution: Solution) -> None:
        self._told = solution
        self._tell(
            events.Incumbent,
            objective=solution.objective * self._unit,
            relaxed=solution.relaxed,
            plan=self.plan(solution),
            violation=self.violation(solution),
            misses=self.misses(solution),
        )

    def misses(self, solution: Solution) -> tuple[events.Miss, ...]:
        found = self._study.report.misses(self._out.solution(solution))
        return penalties.noticeable(found, solution.objective * self._unit)

    def violation(self, solution: Solution) -> events.Violation | None:
        miss, problem = solution.violation, self._problem
        if miss is None or miss.row < 0:
            return miss and events.Violation(0.0, "")
        part = problem.blocks[miss.block] if miss.block >= 0 else problem.first
        return events.Violation(miss.amount, row_name(part, miss.row))

    def warn(self, text: str) -> None:
        self._tell(events.Notice, text=text, level="warning")

    def rounded_at_limit(self) -> None:
        text = "iteration limit: the best point was rounded to a plan, and priced in one more pass"
        self._tell(events.Notice, text=text)

    def checking_earlier_release(self) -> None:
        text = "This run began under a release that did not check its bounds. They are checked now"
        self._tell(events.Notice, text=text)

    def unconfirmed(self, stored: float, proved: float) -> None:
        text = f"The stored bound {stored * self._unit:.9g} is withdrawn, as the checked cuts"
        self.warn(f"{text} prove only {proved * self._unit:.9g} so far")

    def crossed(self, crossing: BoundsCrossed, overstated: Floats) -> str:
        """The words for a false bound. `overstated` is each block's cuts less its true cost."""
        unit, name = self._unit, self._problem.blocks[int(overstated.argmax())].name
        side = "lower" if unit > 0 else "upper"
        return (
            f"the {side} bound {crossing.lower * unit:.9g} proved false and is withdrawn: "
            f"it crossed a solution worth {crossing.solution.objective * unit:.9g}"
        ) + f", where a cut overstates the cost of subproblem {name}" * bool(overstated.max() > 0)

    def stuck(self, gap: float, unfinished: Mapping[int, tuple[int, ...]]) -> NumericalError:
        for index, rows in unfinished.items():
            names = ", ".join(row_name(self._problem.blocks[index], row) for row in rows)
            return NumericalError(f"no solution keeps row {names}, and none is proved not to exist")
        text = f"the gap is stuck at {gap:.2g}, which is as close as round-off lets this model come"
        return NumericalError(f"{text}: give a wider --tol")


def _brief(value: float) -> float:
    """Six digits are enough to look at, and keep the event log small."""
    return float(f"{value:.6g}")


def _rounded(points: Floats) -> Floats:
    """To four digits each, for a whole array at once."""
    sizes = np.abs(points)
    places = 3 - np.floor(np.log10(np.where(sizes > 1e-300, sizes, 1.0)))
    up, down = 10.0 ** places.clip(0), 10.0 ** (-places).clip(0)
    rounded: Floats = np.rint(points * up / down) * down / up
    return rounded
