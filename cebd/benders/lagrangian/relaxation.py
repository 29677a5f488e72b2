"""The prices of the shared limits, and how they steer the next trial point.

Blocks pay a price for what they use of a limit, instead of keeping within a budget. Cuts made at
one price say nothing of how much a plan will use, so trial points also follow a linear forecast of
that from the best pass so far. The forecast is no valid cut, and never enters a lower bound.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from scipy.sparse import csr_array, eye_array, hstack

from cebd import lp
from cebd.benders.bounds import Estimate
from cebd.benders.choices import Choice, Decision
from cebd.benders.lagrangian.budgets import find_budgets
from cebd.benders.master.problem import Master, MasterSolution
from cebd.benders.snapshot import Snapshot
from cebd.benders.stabilisation.level_set import Target
from cebd.events import Stage
from cebd.problem import Floats, Ints, Problem
from cebd.subproblem.result import Results

Use: TypeAlias = Literal["unused", "used", "abandoned"]

READY = 0.95
"""Primal recovery begins once the gap up to the estimate is this share of the tolerance."""
# The rest were tuned on the bundled cases under a cap.
# An excess counts as bought at this share above the price, and a leftover as sold below it.
_SPREAD = 0.3
# Before the gap is this narrow, the master's duals are no guide to the prices.
_FIRST_GAP = 1.0
# Prices are abandoned after this many passes' worth of solves without progress.
_STALL = 20
# A new price slows the next solves, so it waits until the old one explains this much of the gap.
_STICKY = 0.2
# The largest factor by which a price changes at once.
_MOST_CHANGE = 1.6
# The share of the gap that the forecast must leave, to be followed.
_LEAST_ROOM = 0.2


@dataclass(frozen=True, eq=False)
class PricedPass:
    """Every block solved at one point with priced budgets. It need not keep to the limits."""

    point: Floats
    """With the budgets that the blocks used."""
    cost: float
    excess: Floats
    """Over each limit, or negative for a leftover."""
    responses: Floats
    """A row for each limit: how its excess changes with the first stage, near here."""

    def forecast(self, columns: int) -> tuple[csr_array, Floats]:
        """Rows of that many columns, and their values where the limits would be just met."""
        rows = np.pad(self.responses, ((0, 0), (0, columns - len(self.point))))
        return csr_array(rows), self.responses @ self.point - self.excess


@dataclass(frozen=True, eq=False)
class GuidedMaster:
    """The master with the forecast's penalty, and its optimum."""

    programme: lp.Programme
    solution: MasterSolution

    def target(self, master: Master, now: Snapshot, candidate: Floats) -> Target:
        least, lower, upper = self.solution.objective, now.lower, now.upper
        if self.solution.status == "optimal" and least < upper - _LEAST_ROOM * abs(upper - lower):
            optimum = self.solution.values[: len(candidate)]
            return Target(self.programme, now.centre, optimum, least, upper)
        # At a kink the forecast can be wrong, and make the centre look better than it is.
        upper = max(upper, lower + now.absolute_tol)
        return Target(master.programme, now.centre, candidate, lower, upper)


class Lagrangian:
    def __init__(self, problem: Problem) -> None:
        self._problem, self.budgets = problem, find_budgets(problem)
        self.prices: Floats = np.empty(0)
        """The multiplier of each limit. Empty while budgets are fixed."""
        self.use: Use = "unused"
        self.centres: dict[Stage, PricedPass] = {}
        """Each stage's best pass."""
        self.last: PricedPass | None = None
        self.estimate: Estimate | None = None
        """What the last pass added up to. It gives a gap its scale until there is a solution."""

    def centre(self, stage: Stage) -> PricedPass | None:
        return self.centres.get(stage) if len(self.prices) else None

    def merit(self, priced: PricedPass) -> float:
        """An estimate of what such a plan would cost within the limits. It bounds nothing."""
        return priced.cost + float(self.prices @ (priced.excess + _SPREAD * np.abs(priced.excess)))

    def penalty(self, point: Floats, stage: Stage) -> float:
        """What `merit` would add to the cost of a pass at the point, by the centre's forecast."""
        if (centre := self.centre(stage)) is None:
            return 0.0
        forecast = centre.excess + centre.responses @ (point - centre.point)
        return float(self.prices @ (self.budgets.excess(point) + _SPREAD * np.abs(forecast)))

    def column_prices(self) -> Floats | None:
        return self.budgets.column_prices(self.prices) if len(self.prices) else None

    def priced_columns(self) -> Ints:
        return self.budgets.columns[: None if len(self.prices) else 0]

    def start_or_stop(
        self, wanted: bool, now: Snapshot, idle_passes: float, duals: Callable[[], Floats]
    ) -> Decision | None:
        """The first prices are the master's `duals`."""
        priced = bool(len(self.prices))
        if not wanted:
            self.prices = np.empty(0)
        elif priced and idle_passes > _STALL:
            self.prices, self.use = np.empty(0), "abandoned"
            return Decision(Choice.FIXED_BUDGETS, passes=_STALL)
        elif not priced and self._may_start(now) and len(found := duals()):
            prices, first_use = -found[self.budgets.rows], self.use == "unused"
            if prices.max() > 0:
                self.prices, self.use = np.maximum(prices, prices.max() / 10), "used"
                return Decision(Choice.PRICED_BUDGETS) if first_use else None
        return None

    def _may_start(self, now: Snapshot) -> bool:
        possible = bool(self.budgets) and self.use != "abandoned"
        return possible and now.stage != "integer" and now.gap < _FIRST_GAP

    def as_bought(self, point: Floats, results: Results) -> Floats:
        """The point with the budgets that the blocks used, which is where the results hold."""
        point = point.copy()
        for index, result in results.items():
            if result.linked is not None:
                link = self._problem.blocks[index].link
                bought = np.isin(link, self.budgets.columns)
                point[link[bought]] = result.linked[bought]
        return point

    def observe(
        self, estimate: Estimate, results: Results, now: Snapshot, *, as_centre: bool
    ) -> PricedPass:
        """Record a full pass. It becomes the stage's centre if it is the best, or `as_centre`."""
        budgets, point, self.estimate = self.budgets, estimate.point, estimate
        shares = budgets.matrix.toarray()
        responses = shares.copy()
        responses[:, budgets.columns] = 0
        for index, result in results.items():
            if result.responses is not None:
                link = self._problem.blocks[index].link
                own = link[np.isin(link, budgets.columns)]
                responses[:, link] += shares[:, own] @ result.responses
        self.last = PricedPass(point, estimate.objective, budgets.excess(point), responses)
        if as_centre or not self.centre(now.stage) or self.merit(self.last) < now.upper:
            self.centres[now.stage] = self.last
        return self.last

    def steers(self, now: Snapshot) -> bool:
        """Whether the next level set follows the forecast."""
        return bool(self.centre(now.stage) and math.isfinite(now.lower + now.absolute_tol))

    def update_prices(self, master: Master, now: Snapshot) -> GuidedMaster:
        """Move the prices to the guided master's duals, if they are far off or hold up the gap."""
        guided, prices = self._solve_guided(master, now.stage), self.prices
        if guided.solution.status != "optimal":
            return guided
        duals = guided.solution.duals
        wanted = -duals[self.budgets.rows] - duals[-len(prices) :]
        held_back = guided.solution.objective - now.lower > _STICKY * (now.upper - now.lower)
        if held_back or (np.abs(wanted - prices) > 1.01 * _SPREAD * prices).any():
            self.prices = np.clip(wanted, prices / _MOST_CHANGE, prices * _MOST_CHANGE)
            return self._solve_guided(master, now.stage)
        return guided

    def guide(
        self, master: lp.Programme, stage: Stage, fixed: tuple[Ints, Floats] | None
    ) -> tuple[lp.Programme, Floats | None]:
        """The master with a penalty on the forecast excess or leftover, and the forecast's point.

        A forecast from other integers is off by the same amount each time. So it is made from the
        last pass if that has the `fixed` columns' values, and otherwise from the stage's centre.
        """
        source, last = self.centre(stage), self.last if len(self.prices) else None
        if last and fixed and (last.point[fixed[0]] == fixed[1]).all():
            source = last
        if source is None:
            return master, None
        one, (rows, level) = eye_array(len(source.excess)), source.forecast(len(master.cost))
        guided = master.with_columns(np.tile(_SPREAD * self.prices, 2))
        return guided.with_rows(hstack([rows, -one, one], "csr"), level, level), source.point

    def ready_for_recovery(self, now: Snapshot) -> PricedPass | None:
        """The last stage's centre, if only its excess keeps it from ending the run."""
        last_stage = "integer" if self._problem.first.integer.any() else "relaxation"
        ready = now.stage == last_stage and not now.repeats and now.gap <= READY * now.tol
        return self.centre(now.stage) if ready else None

    def _solve_guided(self, master: Master, stage: Stage) -> GuidedMaster:
        programme, _ = self.guide(master.programme, stage, None)
        return GuidedMaster(programme, master.solve_extended(programme))
