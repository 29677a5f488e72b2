"""One search between two full passes: its trial points, and the forecast's word on them."""

import math
from dataclasses import dataclass

import numpy as np

from cebd import lp
from cebd.benders.cuts.store import Cuts
from cebd.benders.lagrangian.relaxation import Lagrangian
from cebd.benders.master.problem import MasterSolution
from cebd.benders.representatives.forecast import Forecast
from cebd.benders.representatives.master import GroupMaster
from cebd.benders.stabilisation.level_set import Target
from cebd.events import Stage
from cebd.problem import Floats, Ints


@dataclass(frozen=True, eq=False)
class Trial:
    point: Floats
    known: Floats
    """Each block's best lower estimate there, which later cuts raise."""


class Search:
    def __init__(
        self, forecast: Forecast, master: GroupMaster, lagrangian: Lagrangian, stage: Stage
    ) -> None:
        self.forecast, self.master, self.stage = forecast, master, stage
        self._lagrangian = lagrangian
        self.trials: list[Trial] = []
        self.fixed: Ints | None = None
        """The integer columns, once they are held at the values of the first trial."""

    def note(self, point: Floats, highest: Cuts, *, feasible: bool) -> None:
        """Learn from a step. `highest` has every block's highest cut at its point, in order."""
        self.master.catch_up()
        self.master.tighten(point, highest, 0.0)
        for trial in self.trials:
            np.maximum(trial.known, highest.at(trial.point), out=trial.known)
        if feasible:
            self.trials.append(Trial(point, highest.at(point)))

    def fix(self, columns: Ints) -> None:
        self.fixed, self.trials = columns, []

    def cost(self, trial: Trial) -> float:
        cost = self.forecast.cost(trial.point, trial.known)
        return cost + self._lagrangian.penalty(trial.point, self.stage)

    def programme(self) -> lp.Programme:
        """The master with the forecast's rows. Its minimum bounds nothing."""
        self.master.catch_up()
        programme, _ = self._lagrangian.guide(self.master.programme, self.stage, None)
        programme = self.forecast.guide(programme, self.master.theta_of)
        if self.fixed is None:
            return programme
        values = self.trials[0].point[self.fixed]
        return programme.within(self.fixed, values, values)

    def target(self) -> tuple[Target, MasterSolution] | None:
        """What to regularise over, and its optimum. None if the forecast has no finite gap."""
        costs = [self.cost(trial) for trial in self.trials]
        if not costs or not np.isfinite(costs).all():
            return None
        best, programme = self.trials[int(np.argmin(costs))].point, self.programme()
        least = self.master.solve_extended(programme)
        if least.status != "optimal" or not math.isfinite(least.objective):
            return None
        lower = min(least.objective, *costs)
        return Target(programme, best, least.values[: len(best)], lower, min(costs)), least
