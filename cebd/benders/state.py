"""The owners of a run's state, side by side. Only the loop and its checkpoints see them all."""

import math

import numpy as np

from cebd.benders import bounds
from cebd.benders.auto import AutoPolicy
from cebd.benders.bounds import Bounds, Estimate
from cebd.benders.cuts.store import CutStore
from cebd.benders.elasticity import ROOM, Elasticity
from cebd.benders.grouping.grouper import Grouper
from cebd.benders.lagrangian.relaxation import Lagrangian
from cebd.benders.master.box import Box
from cebd.benders.representatives.progress import Progress
from cebd.benders.snapshot import Snapshot
from cebd.benders.stages import Stages
from cebd.benders.start.inheritance import Start
from cebd.events import Seconds
from cebd.problem import Floats, Problem, Solution


class State:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.bounds = Bounds(problem)
        self.store = CutStore(problem)
        self.stages = Stages(problem)
        self.grouper = Grouper(problem)
        self.lagrangian = Lagrangian(problem)
        self.policy = AutoPolicy(problem, has_budgets=bool(self.lagrangian.budgets))
        self.elasticity = Elasticity(problem, self.lagrangian.budgets)
        self.box = Box()
        self.group_solves = Progress()
        self.solves, self.seconds = 0, Seconds()

    def take_over(self, start: Start) -> None:
        """Before the first iteration. No bound is among what is taken."""
        if start.rounds:
            self.store.replace(list(start.rounds))
            self.store.inherited = len(start.rounds)
        if start.grouping:
            self.grouper.groupings[len(start.rounds) - 1] = start.grouping
            self.grouper.recipe = start.recipe
        self.bounds.keeps_plans |= start.plan is not None and bool(self.problem.first.integer.any())

    @property
    def incumbent(self) -> Solution | Estimate | None:
        """The present stage's best point. One stage's is no solution of the next."""
        best = {"coarse": self.stages.coarse, "relaxation": self.bounds.relaxed}
        return best.get(self.stages.stage, self.bounds.plan)

    @property
    def proven_gap(self) -> float:
        return bounds.gap(self.problem, self.bounds.lower, self.incumbent)

    def snapshot(self, tol: float) -> Snapshot:
        stages, lagrangian, lower = self.stages, self.lagrangian, self.bounds.lower
        incumbent, solution = self.incumbent, self.bounds.solution
        upper, gap = incumbent.objective if incumbent else math.inf, self.proven_gap
        if priced := lagrangian.centre(stages.stage):
            upper = min(upper, lagrangian.merit(priced))
            if best := incumbent or solution or lagrangian.estimate:
                gap = max(upper - lower, 0.0) / bounds.scale(self.problem, lower, best)
        elastic = self.elasticity.best
        if elastic and elastic.objective < upper and math.isfinite(lower):
            # However close it comes, only a plan ends the stage.
            size = bounds.scale(self.problem, lower, elastic)
            upper = min(upper, max(elastic.objective, lower + 2 * ROOM * tol * size))
            gap = min(gap, (upper - lower) / size)
        else:
            elastic = None
        best_known = priced or elastic or incumbent or self.bounds.reportable
        centre = best_known.point if best_known else self._last_point()
        relaxed = lagrangian.centre("relaxation") or self.bounds.relaxed
        sized = elastic or solution or incumbent or lagrangian.estimate
        return Snapshot(
            stage=stages.stage,
            iterations=len(self.store.rounds),
            repeats=stages.repeats,
            converged=stages.certified and gap <= tol,
            lower=lower,
            upper=upper,
            gap=gap,
            tol=tol,
            absolute_tol=tol * bounds.scale(self.problem, lower, sized) if sized else math.nan,
            incumbent=incumbent,
            solution=solution,
            centre=centre,
            relaxed_centre=relaxed.point if relaxed else centre,
        )

    def _last_point(self) -> Floats:
        first, rounds = self.problem.first, self.store.rounds
        return rounds[-1].point if rounds else np.clip(0.0, first.lower, first.upper)
