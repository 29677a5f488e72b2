"""The loop with the first iterations of a run that starts from an earlier one."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cebd.benders.checkpoint import Found
from cebd.benders.group_loop import GroupLoop, like_after_like
from cebd.benders.grouping.grouper import Regrouping
from cebd.benders.loop import Loop
from cebd.benders.reporting import Reporter
from cebd.benders.representatives.progress import NEAR
from cebd.benders.stabilisation.level_set import Target
from cebd.benders.start.inheritance import Start
from cebd.benders.start.opening import Opening, within_budgets
from cebd.benders.state import State
from cebd.checkpoint import Checkpoint
from cebd.control import Control
from cebd.pool.base import Pool
from cebd.problem import Floats
from cebd.subproblem.result import Results


class StartLoop(GroupLoop):
    def __init__(
        self, state: State, control: Control, pool: Pool, reporter: Reporter, start: Start
    ) -> None:
        state.take_over(start)
        super().__init__(state, control, pool, reporter)
        self._opening = Opening(start)
        self._opened, self._all_have_cuts = bool(self._opening), not start.kept.changed
        if start.grouping:
            basis = start.recipe.basis if start.recipe else "duals"
            reporter.grouped(Regrouping(basis, start.grouping, 0, np.empty((0, 2))))

    def _iterate(self, save: Callable[[Checkpoint], None]) -> None:
        return Loop._iterate(self, save) if self._opening else super()._iterate(save)

    def _record(self, solved: int, found: Found, save: Callable[[Checkpoint], None]) -> None:
        # If every block has cuts and the gap is still wide, the earlier points are far off too.
        if self._opened and self._all_have_cuts and self._now().gap > NEAR / 2:
            self._opening.drop_points()
        if self._opened and not self._opening:
            self._opened = False
            self._weigh_search()
        super()._record(solved, found, save)

    def _weigh_search(self) -> None:
        """The pass at the earlier plan is an anchor, so a search is judged as after its own."""
        now, strategy, candidate = self._now(), self._strategy, self._state.stages.candidate
        if strategy.group_solves and now.gap < NEAR and candidate is not None:
            target = Target(self._master().programme, now.centre, candidate, now.lower, now.upper)
            self._progress.note_knobs(self._control.settings)
            if reason := self._too_dear(target, strategy.groups):
                self._progress.stop(reason)
                self._reporter.decisions(reason)

    def _try_a_point(self) -> tuple[Floats, Results, bool]:
        return (*self._open(), False) if self._opening else super()._try_a_point()

    def _open(self) -> tuple[Floats, Results]:
        state, opening = self._state, self._opening
        self._choose_penalties()
        self._evaluator.load(coarse=False, penalties=state.elasticity.penalties)
        if (plan := opening.take_plan(self._problem, self._strategy)) is not None:
            self._price_by_cuts()
            point = self._mended(plan)
            state.stages.certified, grouping = True, state.grouper.latest
            order = like_after_like(grouping) if grouping else None
            return point, self._evaluator.solve(point, order, state.lagrangian.column_prices())
        point, state.stages.certified = self._mended(opening.take_point()), False
        prices = state.lagrangian.column_prices()
        return point, self._evaluator.solve(point, opening.changed, prices)

    def _mended(self, point: Floats) -> Floats:
        if self._state.bounds.keeps_first_stage(point):
            return point
        return self._feasible(within_budgets(self._state.lagrangian.budgets, point))

    def _price_by_cuts(self) -> None:
        """With every block as it was, the cuts know the prices before any pass."""
        if self._opening.changed or not self._state.store.rounds:
            return
        self._solve_master(needs_point=True)
        near, wanted = replace(self._now(), gap=0.0), self._strategy.priced_budgets
        decision = self._state.lagrangian.start_or_stop(
            wanted, near, 0, lambda: self._master().solve().duals
        )
        self._reporter.decisions(decision)
