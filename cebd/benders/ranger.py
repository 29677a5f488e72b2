"""Close the ranges: the cuts limit each from outside, and tries find real plans from inside.

The optimum is known only to lie between the bounds. So an outer limit is of the budget over the
upper bound, a plan counts only within the budget over the lower one, and both hold for the optimum.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from cebd import penalties
from cebd.benders import checkpoint
from cebd.benders.cuts.store import CutStore, Round
from cebd.benders.extensive_form import Verdict
from cebd.benders.master.builder import MasterBuilder
from cebd.benders.ranging.findings import NO_SIDE, Findings, Found
from cebd.benders.ranging.limits import OuterLimits
from cebd.benders.ranging.sides import Side
from cebd.benders.reporting import Reporter
from cebd.benders.start.inheritance import Start
from cebd.benders.start_loop import StartLoop
from cebd.benders.state import State
from cebd.benders.timing import Timer
from cebd.benders.trial_loop import TrialLoop
from cebd.benders.units import UnitChange
from cebd.checkpoint import Checkpoint
from cebd.control import Control
from cebd.errors import NumericalError
from cebd.events import Range
from cebd.methods import METHODS
from cebd.pool.base import Pool
from cebd.problem import Problem, Solution, with_row
from cebd.scaling import scale
from cebd.study import Study, Technology


class Ranger:
    def __init__(
        self,
        study: Study,
        technologies: Sequence[Technology],
        slack: float,
        control: Control,
        save: Callable[[Checkpoint], None],
    ) -> None:
        scaling = scale(penalties.with_penalty_measures(study.problem))
        self._study, self._problem, self._out = study, scaling.problem, UnitChange.out_of(scaling)
        self._technologies, self._slack = technologies, slack
        self._control, self._save = control, save
        self._findings, self._sides = Findings(), list[Side]()
        self._start = Start()
        self.solves = 0

    def recall(
        self, history: Iterable[Checkpoint], ending: Solution | None, own: Iterable[Checkpoint]
    ) -> None:
        """From the run's checkpoints and the solution that it ended with, and earlier findings."""
        into, findings = self._out.inverse(), self._findings
        state = checkpoint.restore(self._problem, history, into)
        best = into.solution(ending) if ending else state.bounds.reportable
        self._start = Start(plan=best.point if best else None)
        if state.bounds.unchecked is None and state.store.rounds:
            findings.lower, findings.rounds[NO_SIDE] = state.bounds.lower, list(state.store.rounds)
            findings.plans += (
                [Found(best.objective, best.point)] if best and not best.relaxed else []
            )
        shape = len(self._problem.blocks), len(self._problem.first.cost)
        findings.recall(map(into.checkpoint, own), shape)

    def run(self, pool: Pool, closed: Iterable[str], tell: Callable[[], None]) -> None:
        """`closed` names the sides that need no more tries. `tell` is called after each change."""
        self._narrow_gap(pool)
        self._sides = self._make_sides(set(closed))
        shared = self._outer_limits(NO_SIDE)
        for number, side in enumerate(self._sides):
            own = self._findings.rounds.get(side.name)
            side.limit = (self._outer_limits(side.name) if own else shared).of(side.direction)
            if number % 2:
                tell()
        del shared
        while tries := [(aim, side) for side in self._sides if (aim := self._next_try(side))]:
            (amount, _), side = max(tries, key=lambda each: each[0][1])
            self._try(pool, side, amount)
            side.limit = min(self._outer_limits(side.name).of(side.direction), side.limit)
            side.closed = self._next_try(side) is None
            tell()
        for side in self._sides:
            side.closed = True

    @property
    def closed(self) -> list[str]:
        return [side.name for side in self._sides if side.closed]

    @property
    def objective(self) -> float | None:
        """Of the best plan, in the user's units and sense."""
        return best.cost * self._problem.unit if (best := self._findings.best) else None

    def ranges(self) -> list[Range]:
        pairs = zip(self._technologies, self._sides[::2], self._sides[1::2], strict=False)
        return [self._range(*each) for each in pairs]

    def _range(self, technology: Technology, least: Side, most: Side) -> Range:
        def total(side: Side, amount: float) -> float:
            return technology.fixed + (amount if side is most else -amount) + 0.0

        def ends(side: Side) -> tuple[float | None, float]:
            found = float(side.direction @ self._furthest(side).point)
            proved = max(side.limit.most, found)
            return total(side, proved) if proved < math.inf else None, total(side, found)

        best = total(most, float(most.direction @ self._best.point))
        (least_proved, least_found), (most_proved, most_found) = ends(least), ends(most)
        name, unit = technology.name, technology.unit
        return Range(name, unit, best, least_proved, least_found, most_found, most_proved)

    @property
    def _best(self) -> Found:
        assert self._findings.best
        return self._findings.best

    def _budget(self, least: float) -> float:
        return least + self._slack * abs(least)

    def _furthest(self, side: Side) -> Found:
        budget = max(self._budget(self._findings.lower), self._best.cost)
        within = (plan for plan in self._findings.plans if plan.cost <= budget)
        return max(within, key=lambda plan: side.direction @ plan.point)

    def _make_sides(self, closed: set[str]) -> list[Side]:
        units, point, sides = self._out.columns, self._best.point, []
        rows = {each.name: each.row(len(units)) * units for each in self._technologies}
        largest: dict[str, float] = defaultdict(float)
        for each in self._technologies:
            # Variables that have no unit may be of any size, so each goes by its own.
            kind, total = each.unit or each.name, each.fixed + float(rows[each.name] @ point)
            largest[kind] = max(largest[kind], abs(total))
        for each in self._technologies:
            row = rows[each.name]
            size = largest[each.unit or each.name] or float(np.abs(row).max())
            for sign, name in ((-1, f"least {each.name}"), (1, f"most {each.name}")):
                sides.append(Side(name, sign * row, size, closed=name in closed))
        return sides

    def _next_try(self, side: Side) -> tuple[float, float] | None:
        best, found = (side.direction @ plan.point for plan in (self._best, self._furthest(side)))
        shortfall = self._budget(self._best.cost) - self._budget(self._findings.lower)
        return side.next_try(float(best), float(found), shortfall)

    def _rounds(self, side: str) -> list[Round]:
        """Those of other sides lie far off, and would only slow the master."""
        rounds = self._findings.rounds
        return [made for name in dict.fromkeys((NO_SIDE, side)) for made in rounds.get(name, ())]

    def _outer_limits(self, side: str) -> OuterLimits:
        store = CutStore(self._problem)
        store.replace(self._rounds(side))
        builder = MasterBuilder(self._problem.first, store, self._control)
        return OuterLimits(builder.master(METHODS["multi-cut"], {}), self._budget(self._best.cost))

    def _narrow_gap(self, pool: Pool) -> None:
        """A run that stopped short, or whose cuts were never checked, is first solved on."""
        best, lower = self._findings.best, self._findings.lower
        if best and best.cost - lower <= 2 * self._control.settings.tol * abs(best.cost):
            return
        rounds = self._rounds(NO_SIDE)
        start = Start(rounds=rounds, plan=best.point if best else self._start.plan)
        self._solve(pool, self._problem, NO_SIDE, StartLoop, start)

    def _try(self, pool: Pool, side: Side, amount: float) -> None:
        size, before = float(np.abs(side.direction).max()), self._furthest(side)
        first = with_row(
            self._problem.first, side.direction / size, amount / size, math.inf, side.name
        )
        start = Start(rounds=self._rounds(side.name), plan=before.point)
        budget = self._budget(self._findings.lower)
        # A try that comes to nothing leaves the range as wide as it was, and still true.
        with suppress(Verdict, NumericalError):
            self._solve(
                pool, replace(self._problem, first=first), side.name, TrialLoop, start, budget
            )
        side.tries += 1
        if self._furthest(side) is before:
            side.missed = amount

    def _solve(
        self,
        pool: Pool,
        problem: Problem,
        side: str,
        kind: Callable[..., StartLoop],
        *given: object,
    ) -> None:
        state, control = State(problem), self._control
        reporter = Reporter(self._study, problem, self._out, control, Timer(control, pool, 0))
        loop, last, solved = kind(state, control, pool, reporter, *given), None, self.solves

        def keep(made: Round | None) -> None:
            nonlocal last
            best, plan = state.bounds.solution, None
            if best and not best.relaxed and best is not last:
                last, plan = best, Found(best.objective, best.point)
            lower = state.bounds.lower if side == NO_SIDE else -math.inf
            self._save(self._out.checkpoint(self._findings.add(side, made, plan, lower)))
            self.solves = solved + state.solves

        loop.run(lambda _: keep(state.store.rounds[-1]))
        keep(None)
