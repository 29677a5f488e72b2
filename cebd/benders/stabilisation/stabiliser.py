"""Set the level between the bounds, and take an interior or a proximal step into its set."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from cebd import lp
from cebd.benders.choices import Strategy
from cebd.benders.coupling import shared_columns
from cebd.benders.cuts.store import CutStore
from cebd.benders.master.box import Box
from cebd.benders.master.overlap import can_wait
from cebd.benders.master.problem import Master, MasterSolution
from cebd.benders.master.projection import known_region
from cebd.benders.master.pruning import solve_pruned
from cebd.benders.snapshot import Snapshot
from cebd.benders.stabilisation import level_set, proximal
from cebd.benders.stabilisation.analytic_centre import Guess, analytic_centre, typical_capacity
from cebd.benders.stabilisation.level_set import Target
from cebd.pool.base import Pool
from cebd.problem import Floats, Ints, Problem

# The factors on α of `--adaptive-alpha` while the gap is over 100 %, and after. At α = 0.5 itself,
# proximal steps only halve the bundled cases' first gap of 100,000 %.
_FAR_ALPHA, _NEAR_ALPHA = 0.2, 0.6
# Above this gap, what the master leaves unbuilt says little of what the optimum does.
_SETTLED_GAP = 0.1
# Loose columns are free to move, but with no weight at all they wander onto pruned cuts.
_LOOSE_WEIGHT = 0.01
# The share of the way from an analytic centre to the best point at which the trial point lies,
# while the gap is over 100 % and after. Tuned on PyPSA-Eur with 4 and 50 nodes.
_FAR_INWARDS, _NEAR_INWARDS = 0.25, 0.55


@dataclass(frozen=True, eq=False)
class Stabiliser:
    """Made for one step. Where a step finds no usable point, it gives the master's candidate."""

    problem: Problem
    master: Master
    store: CutStore
    now: Snapshot
    strategy: Strategy
    pool: Pool
    loose: Ints
    """The columns that the blocks choose for themselves, and whose distance hardly counts."""

    def step(self, candidate: Floats, box: Box) -> Floats:
        now, programme, lower = self.now, self.master.programme, self.now.lower
        if not (best := now.incumbent or now.solution):
            return self._before_any_solution(candidate, box)
        if not math.isfinite(lower):
            # The best that the box holds is no bound, but it serves to set a level.
            lower, programme = self.store.cost(candidate), box.around(programme, best.point)
        if not -math.inf < lower < best.objective:
            return candidate
        target = Target(programme, now.centre, candidate, lower, best.objective)
        return self.step_to(target, candidate)

    def step_to(self, target: Target, candidate: Floats) -> Floats:
        alpha, first = self.strategy.alpha, self.problem.first
        if self.strategy.adaptive_alpha:
            alpha *= _FAR_ALPHA if self.now.gap > 1 and self.now.stage != "integer" else _NEAR_ALPHA
        level = max(target.lower + alpha * (target.upper - target.lower), target.floor)
        region, slack = level_set.level_set(target.programme, level), abs(target.upper - level) / 4
        if self.strategy.proximal:
            values = self.nearest(region, target.centre, target.optimum, slack)
            if (point := level_set.usable(first, region, values, slack)) is not None:
                return point
        known = [target.centre, target.optimum]
        return self._interior(region, known, slack / self.master.thetas, candidate)

    def nearest(self, region: lp.Programme, centre: Floats, inside: Floats, slack: float) -> Floats:
        """The proximal step. `inside` is the first stage of a point in the region, or near it."""
        last = self.store.rounds[-1].point
        weights = proximal.metric(
            self.problem, partial(self.store.completed, self.now.iterations - 1), last
        )
        weights[self.loose] *= _LOOSE_WEIGHT

        def solve(rows: lp.Programme) -> MasterSolution:
            return self.pool.call(proximal.nearest, rows, centre, weights)

        if not self.strategy.prune or self.master.solve().status != "optimal":
            return solve(region).values
        if self.now.gap < _SETTLED_GAP:
            columns, values = proximal.settled_columns(self.problem, centre, inside)
            region = region.within(columns, values, values)
        near = [centre, last, (centre + inside) / 2]
        return solve_pruned(self.master, region, near, slack, solve).values

    def overbuilt(self, candidate: Floats, factor: float) -> Floats:
        """A point deep inside the first stage, with far more of every capacity than the master has.

        It is dear, but likely to be feasible.
        """
        region, shared = known_region(self.problem, self.store), shared_columns(self.problem)
        ample = factor * np.maximum(candidate, typical_capacity(self.problem, candidate))
        aim = np.where(shared, ample, candidate).clip(region.lower, region.upper)
        values = analytic_centre(
            self.problem, region, Guess(aim, aim, math.inf, 0), self.master.wait
        )
        point = level_set.usable(self.problem.first, region, values, math.inf)
        return candidate if point is None else point

    def _inwards(self, point: Floats) -> Floats:
        """An in-out step. With thousands of levels, some block is on a cliff at any far point."""
        centre = self.now.centre
        if self.now.stage == "integer":
            return point
        return point + (_FAR_INWARDS if self.now.gap > 1 else _NEAR_INWARDS) * (centre - point)

    def _before_any_solution(self, candidate: Floats, box: Box) -> Floats:
        """A point from the inside, which is likelier than a vertex to suit every block."""
        now, programme, width = self.now, self.master.programme, len(candidate)
        if math.isfinite(now.lower):
            room = self.strategy.alpha * max(abs(now.lower), 1.0)
            region = level_set.level_set(programme, now.lower + room)
        else:
            region = box.around(programme, now.centre)
            region = region.only_rows(np.flatnonzero(np.diff(region.matrix[:, width:].indptr) == 0))
            thetas, zeros = np.arange(width, len(region.cost)), np.zeros(self.master.thetas)
            region = replace(region.within(thetas, zeros, zeros), cost=0 * region.cost)
        return self._interior(region, [now.centre, candidate], math.inf, candidate)

    def _interior(
        self, region: lp.Programme, known: list[Floats], slack: float, candidate: Floats
    ) -> Floats:
        if self.strategy.analytic_centre:
            last = self.store.rounds[-1].point if self.store.rounds else known[0]
            guess = Guess(known[-1], last, self.now.gap, slack if slack < math.inf else 1.0)
            values = analytic_centre(self.problem, region, guess, self.master.wait)
            if (point := level_set.usable(self.problem.first, region, values, slack)) is not None:
                self.master.centre = values[: len(self.master.programme.cost)]
                return point if slack == math.inf else self._inwards(point)
            # A level that was set from an earlier bound may be below the master's optimum.
            if not self.master.solved and can_wait(self.master, self.now, self.strategy):
                return candidate
        values = level_set.interior_point(region, known, self.master.run)
        point = level_set.usable(self.problem.first, region, values, slack)
        return candidate if point is None else point
