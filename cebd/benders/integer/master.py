"""The mixed-integer master, and the neighbourhood search (`--neighbourhood`) that spares it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import TypeAlias

import numpy as np

from cebd import lp
from cebd.benders.bounds import DualBound
from cebd.benders.choices import Strategy
from cebd.benders.cuts.store import CutStore
from cebd.benders.integer.rounding import fine_integers, nearest_plan
from cebd.benders.master.problem import Master, MasterSolution
from cebd.benders.master.pruning import solve_pruned
from cebd.benders.snapshot import Snapshot
from cebd.benders.stabilisation.level_set import Target
from cebd.benders.stabilisation.proximal import settled_columns
from cebd.certify.branching import Gap
from cebd.certify.integer import Claim, prove, search
from cebd.events import Stage
from cebd.pool.base import Pool
from cebd.problem import Bools, Floats, Ints, Problem

Guide: TypeAlias = Callable[
    [lp.Programme, Stage, tuple[Ints, Floats] | None], tuple[lp.Programme, Floats | None]
]
"""Adds to the master what should steer trial points but is no cut, and may name their centre."""

# Multiples of the tolerance, tuned on the bundled cases.
_MIP_GAP = 0.4  # what a search may leave
_FINE_STEP = 0.4  # an integer whose step costs less is rounded rather than searched
_WORTH_A_TRY = 0.5  # the gain that a neighbour must promise
_POOR_PLAN = 5.0  # at a wider gap, the search stays near the relaxation rather than the best plan
_CLOSE = 0.7  # the last integers are kept while they may come this close to the lower bound
_ENOUGH = 0.9  # a bound this near the cost to beat is worth proving in full
# An interior solution leaves this much of a unit where the answer is plainly none.
_DUST = 1e-3


@dataclass(frozen=True, eq=False)
class IntegerMaster:
    """Made for one step. Only its unrestricted solve gives a bound."""

    problem: Problem
    master: Master
    store: CutStore
    now: Snapshot
    strategy: Strategy
    pool: Pool
    guide: Guide

    @cached_property
    def searched(self) -> Bools:
        """The integer columns that are branched on. The rest are rounded afterwards."""
        first = self.problem.first
        if not self.strategy.neighbourhood:
            return first.integer
        return first.integer & ~fine_integers(first, _FINE_STEP * self.now.absolute_tol)

    def solve(self) -> MasterSolution:
        """The next candidate, from the smallest neighbourhood that promises enough."""
        now, integer = self.now, self.searched
        if self.strategy.neighbourhood and not now.repeats:
            # The last trial's integers may only have needed better cuts, and then an LP will do.
            last = self.store.rounds[-1].point
            if integer.any() and (last == last.round())[integer].all():
                same = self._with_integers(last, integer)
                if same.objective < now.lower + _CLOSE * now.absolute_tol and self._promises(same):
                    return same
            for reach in (0, 1):
                if found := self.near([now.relaxed_centre, self._centre], integer, reach):
                    return found
        return self._unrestricted(integer)

    def rounded(self, point: Floats) -> Floats | None:
        """The nearest plan, if it keeps most of the point's gain."""
        plan = nearest_plan(self.problem, self.store, self.pool, point)
        if plan is point or plan is None:
            return plan
        cost = self.store.cost(point)
        room = min(self.now.upper - cost, self.now.absolute_tol)
        return plan if self.store.cost(plan) < cost + room / 2 and not self.now.repeats else None

    def solve_around(self, point: Floats) -> MasterSolution:
        """A candidate in which every integer is whole, near a point that rounding would spoil."""
        integer = self.problem.first.integer
        near = None if self.now.repeats else self.near([point], integer, 0)
        return near or self._unrestricted(integer)

    def target(self, candidate: Floats, integer: Bools) -> Target | None:
        """What to regularise over, with the candidate's values in these columns held fixed."""
        lower, upper, columns = self.now.lower, self.now.upper, np.flatnonzero(integer)
        if self.strategy.neighbourhood:
            # A restricted master's solution can lie above any level that is set from the bound.
            lower = max(lower, self.store.cost(candidate))
            upper = min(upper, lower + self.now.absolute_tol)
        if not lower < upper < math.inf or self.now.repeats:
            return None
        return Target(*self._fixed(columns, candidate[columns]), candidate, lower, upper)

    @property
    def _stage(self) -> Stage:
        """Whose best point to stay near: the relaxation's, until a plan comes close to it."""
        return "relaxation" if self.now.gap > _POOR_PLAN * self.now.tol else "integer"

    @property
    def _centre(self) -> Floats:
        return self.now.relaxed_centre if self._stage == "relaxation" else self.now.centre

    def _fixed(self, columns: Ints, values: Floats) -> tuple[lp.Programme, Floats]:
        programme, centre = self.guide(self.master.programme, self._stage, (columns, values))
        return programme.within(columns, values, values), self._centre if centre is None else centre

    def _with_integers(self, point: Floats, integer: Bools) -> MasterSolution:
        """The best plan that has the point's integers."""
        columns = np.flatnonzero(integer)
        return self.master.solve_extended(self._fixed(columns, point[columns])[0])

    def near(self, points: list[Floats], integer: Bools, reach: int) -> MasterSolution | None:
        """The best plan within `reach` of the points' floors and ceilings, if it is promising."""
        columns, first = np.flatnonzero(integer), self.problem.first
        lower = np.floor(np.min(points, axis=0)[columns] + _DUST)
        upper = np.ceil(np.max(points, axis=0)[columns] - _DUST)
        # What is built nowhere stays so.
        reaches = reach * (upper > first.lower[columns])
        lower = np.maximum(lower - reaches, first.lower[columns])
        upper = np.minimum(upper + reaches, first.upper[columns])
        programme, _ = self.guide(self.master.programme, self._stage, None)
        programme = programme.within(columns, lower, upper)
        if not reach:
            held, values = settled_columns(self.problem, points[0], points[-1])
            programme = programme.within(held, values, values)

        # The search sees only some cuts. With its integers fixed, all of them are cheap.
        @cache
        def finished(found: Claim) -> MasterSolution:
            return self._with_integers(found.values, integer)

        def will_do(found: Claim) -> bool:
            room = _MIP_GAP / 2 * self.now.absolute_tol
            return finished(found).objective < found.objective + room

        near = self._search(_with_integrality(programme, integer), None, will_do)
        return finished(near) if len(near.values) and self._promises(finished(near)) else None

    def _promises(self, plan: MasterSolution) -> bool:
        """Less gain will do where the incumbent is all but within the tolerance."""
        tol, upper = self.now.absolute_tol, self.now.upper
        missing = upper - self.now.lower - _ENOUGH * tol
        gain = min(_WORTH_A_TRY * tol, 2 * max(missing, 0.05 * tol))
        return plan.status == "optimal" and plan.objective <= upper - gain

    def _unrestricted(self, integer: Bools) -> MasterSolution:
        """The integer master's best plan, and as much of its bound as is proved."""
        now, programme = self.now, _with_integrality(self.master.programme, integer)
        claim = self._search(programme, now.incumbent.point if now.incumbent else None)
        gap, enough = Gap(_MIP_GAP * now.absolute_tol), now.upper - _ENOUGH * now.absolute_tol
        answer = self.pool.call(prove, programme, claim, gap, enough)
        bound = DualBound(answer.bound, answer.proved)
        if answer.best is None:
            none = bound.value == math.inf
            return MasterSolution.none("infeasible" if none else "unfinished", bound)
        return MasterSolution("optimal", answer.best.cost, answer.best.values, bound=bound)

    def _search(
        self,
        programme: lp.Programme,
        start: Floats | None,
        will_do: Callable[[Claim], bool] = lambda _: False,
    ) -> Claim:
        slack = _MIP_GAP * self.now.absolute_tol

        def solve(rows: lp.Programme) -> Claim:
            return self.pool.call(search, rows, slack, start)

        if not self.strategy.prune:
            return solve(programme)
        near = [self._centre, *(past.point for past in self.store.rounds[-2:])]
        return solve_pruned(self.master, programme, near, slack / 2, solve, will_do)


def _with_integrality(programme: lp.Programme, integer: Bools) -> lp.Programme:
    return replace(programme, integer=np.pad(integer, (0, len(programme.cost) - len(integer))))
