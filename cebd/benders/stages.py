"""How far a run has come: from coarse blocks, through the linear relaxation, to integers."""

import math

from cebd.benders.bounds import Estimate
from cebd.benders.choices import Choice, Decision, Strategy
from cebd.benders.snapshot import Snapshot
from cebd.events import Stage
from cebd.problem import Floats, Problem

MOST_REPEATS = 5
"""A run fails after this many iterations in a row that teach nothing."""
# The next two were tuned on the bundled cases.
# The coarse stage ends at this gap, and is not worth starting from below ten times as much.
_COARSE_GAP = 1e-2
# Rounding needs some of the tolerance, so the relaxation leaves it this share.
_ROOM_TO_ROUND = 0.4
# Beside a big M the relaxation may stall though the integer problem does not. It is left after
# this many repeats.
_STALLED = 3


class Stages:
    def __init__(self, problem: Problem) -> None:
        self._integers = bool(problem.first.integer.any())
        self.coarse_possible = problem.relaxation is not None
        self.stage: Stage = "relaxation"
        self.coarse: Estimate | None = None
        """The best point of the coarse stage."""
        self.candidate: Floats | None = None
        """The first-stage solution of this stage's last master."""
        self.certified = False
        """Whether the stage may end here, which it may not after solving representatives alone."""
        self.repeats = 0
        self.milestone: tuple[int, float] | None = None
        """The iteration at which the gap last fell by a third, and that gap."""

    def enter(self, stage: Stage) -> None:
        self.stage, self.certified, self.milestone, self.candidate = stage, False, None, None

    def advance(self, now: Snapshot, strategy: Strategy) -> Decision | None:
        """Enter the next stage if it is time."""
        if self.stage == "coarse":
            if strategy.coarse_start and now.gap > max(_COARSE_GAP, now.tol):
                return None
            self.enter("relaxation")
            asked = not strategy.coarse_start
            choice = Choice.FULL_MODEL_AS_ASKED if asked else Choice.FULL_MODEL_AS_SOLVED
            return Decision(choice, gap=now.gap)
        # One iteration on the real blocks comes first, so that there is an upper bound to show.
        if self.stage == "integer" or now.incumbent is None:
            return None
        far = now.gap > 10 * max(_COARSE_GAP, now.tol)
        if far and strategy.coarse_start and self.coarse_possible and self.coarse is None:
            self.enter("coarse")
            return Decision(Choice.COARSE_MODEL)
        room = _ROOM_TO_ROUND if strategy.neighbourhood else 0.0
        if self._integers and now.converged and (now.gap <= now.tol * (1 - room) or self.repeats):
            self.enter("integer")
        elif self._integers and self.repeats >= _STALLED and math.isfinite(now.lower):
            self.enter("integer")
            self.repeats = 0
            return Decision(Choice.INTEGERS_AS_STALLED)
        return None

    def note_progress(self, now: Snapshot) -> None:
        if now.gap < (self.milestone[1] * 2 / 3 if self.milestone else math.inf):
            self.milestone = (now.iterations, now.gap)

    def since_progress(self, iterations: int) -> int:
        """The number of iterations since the gap last fell by a third."""
        return iterations - self.milestone[0] if self.milestone else 0
