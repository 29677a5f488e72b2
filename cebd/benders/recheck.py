"""Make the cuts and the incumbents again where they cannot be trusted.

That is so for a run of a release that did not check them, and after a plan has disproved a bound.
"""

from collections.abc import Callable, Mapping
from contextlib import suppress

import numpy as np

from cebd.benders.bounds import BoundsCrossed, Evaluation
from cebd.benders.cuts.store import Round
from cebd.benders.evaluation.evaluator import Evaluator
from cebd.benders.master.problem import MasterSolution
from cebd.benders.master.projection import feasible_point
from cebd.benders.reporting import Reporter
from cebd.benders.snapshot import Snapshot
from cebd.benders.state import State
from cebd.errors import NumericalError
from cebd.problem import Solution

# The cuts that are made again: this many for each block, and at least so many in all. Those left
# out are far below the others, and so a long study goes on after a few passes. Not tuned.
_PASSES, _LEAST = 6, 1000


class Recheck:
    """A part of the loop: it too sees every owner of state."""

    def __init__(self, state: State, evaluator: Evaluator, reporter: Reporter) -> None:
        self._state, self._evaluator, self._reporter = state, evaluator, reporter
        self._crossed = self._unsaved = False

    def take_unsaved(self) -> bool:
        """Whether cuts were made again since this was last asked."""
        unsaved, self._unsaved = self._unsaved, False
        return unsaved

    def after_upgrade(self, now: Snapshot, solve_master: Callable[[], MasterSolution]) -> None:
        bounds = self._state.bounds
        if bounds.unchecked is None:
            return
        self._reporter.checking_earlier_release()
        self._renew(now, bounds.unchecked)
        with self._reporter.timer.phase("master"), suppress(BoundsCrossed):
            if bound := solve_master().bound:  # If it crosses, the next master will too.
                bounds.offer_bound(bound, integer=self._state.stages.stage == "integer")
        if bounds.unconfirmed is not None:
            self._reporter.unconfirmed(bounds.unconfirmed, bounds.lower)

    def after_crossing(self, now: Snapshot, crossing: BoundsCrossed) -> None:
        """Raises `NumericalError` if the bounds have crossed before."""
        state, solution = self._state, crossing.solution
        overstated = state.store.model(solution.point) - solution.block_costs
        text = self._reporter.crossed(crossing, overstated)
        if self._crossed:
            raise NumericalError(text)
        self._crossed, state.stages.coarse_possible = True, False
        self._reporter.warn(f"{text}. Its cuts are being made again")
        if state.stages.stage == "coarse":
            state.stages.enter("relaxation")
        self._renew(now, {False: state.bounds.relaxed, True: state.bounds.plan})

    def _renew(self, now: Snapshot, solutions: Mapping[bool, Solution | None]) -> None:
        """`solutions` are by whether they come from the integer stage."""
        state, solve = self._state, self._evaluator.solve
        problem, store = state.problem, state.store
        self._evaluator.load(coarse=False)
        points = [now.centre, *(past.point for past in store.rounds[-1:])]
        points[-1] = points[-1] if state.stages.candidate is None else state.stages.candidate
        most = max(_PASSES * len(problem.blocks), _LEAST) + len(now.centre)
        prices, rounds = state.lagrangian.column_prices(), []
        for past, blocks in zip(store.rounds, store.highest(points, most), strict=True):
            wanted = np.union1d(blocks, past.feasibility.blocks).tolist()
            rounds.append(Round.of(problem, past.point, solve(past.point, wanted, prices)))
        store.replace(rounds)
        evaluations = {}
        for integer, old in solutions.items():
            if old:
                point = feasible_point(problem, store, old.point, integer)
                evaluations[integer] = Evaluation(point, solve(point), old.prices)
        # Only now, so that a run that is stopped half-way still has its solutions to report.
        state.bounds.withdraw(solutions=True)
        for integer, evaluation in evaluations.items():
            if new := state.bounds.offer_plan(evaluation, integer=integer):
                self._reporter.incumbent(new)
        # The next iteration solves every block, and saves what was made here.
        state.stages.enter(state.stages.stage if state.bounds.relaxed else "relaxation")
        state.stages.repeats, self._unsaved = 0, True
