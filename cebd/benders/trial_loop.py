"""The loop of one try for a range: is there a plan within the budget that keeps one more row?"""

from collections.abc import Callable
from dataclasses import replace

from cebd.benders.reporting import Reporter
from cebd.benders.stabilisation.level_set import Target
from cebd.benders.start.inheritance import Start
from cebd.benders.start_loop import StartLoop
from cebd.benders.state import State
from cebd.checkpoint import Checkpoint
from cebd.control import Control
from cebd.pool.base import Pool
from cebd.problem import Floats, Solution


class TrialLoop(StartLoop):
    """It ends as soon as that is known, or else at the tolerance."""

    def __init__(
        self,
        state: State,
        control: Control,
        pool: Pool,
        reporter: Reporter,
        start: Start,
        budget: float,
    ) -> None:
        super().__init__(state, control, pool, reporter, start)
        self._budget, self._rounded_once = budget, False

    def _iterate(self, save: Callable[[Checkpoint], None]) -> None:
        super()._iterate(save)
        best, now = self._state.incumbent, self._now()
        # Rounding takes some of the room, and a plan need not wait for the relaxation to converge.
        roomy = isinstance(best, Solution) and best.objective < self._budget - now.absolute_tol
        if roomy and not (self._rounded_once or self._finished()):
            self._rounded_once = True
            self._price_rounded_plan()

    def _finished(self) -> bool:
        bounds = self._state.bounds
        best = bounds.solution
        found = best and not best.relaxed and best.objective <= self._budget
        return bool(found) or bounds.lower > self._budget or super()._finished()

    def _mended(self, point: Floats) -> Floats:
        """The nearest point that keeps the new row and, by the cuts, is well within the budget."""
        self._solve_master(needs_point=True)
        now, candidate = replace(self._now(), centre=point), self._candidate()
        if not now.lower < self._budget:
            return self._feasible(candidate)
        level = (now.lower + self._budget) / 2
        target = Target(self._master().programme, point, candidate, now.lower, self._budget, level)
        return self._feasible(self._stabiliser(now).step_to(target, candidate))
