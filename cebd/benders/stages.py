"""When a run moves on: from coarse blocks, to the relaxation, to integers."""

import math

from cebd.benders.context import Context
from cebd.problem import Floats, Solution

# The coarse stage ends at this gap, and is not worth starting from below ten times as much.
_COARSE_GAP = 1e-2
# Rounding needs some of the tolerance, so the relaxation leaves it this share.
_ROOM_TO_ROUND = 0.4
# Beside a big M the relaxation may stall, though the integer problem does not.
_STUCK = 3


def finished(run: Context) -> bool:
    state, best = run.state, run.state.incumbent
    plan = isinstance(best, Solution) and not best.relaxed
    return plan and state.marks.certified and state.proven_gap <= run.settings.tol


def advance(run: Context) -> Floats | None:
    """Change stage if it is time, and give the new stage's first point if that is settled."""
    state, stage = run.state, run.state.marks.stage
    if stage == "coarse":
        if run.tactics.coarse_start and state.gap > max(_COARSE_GAP, run.settings.tol):
            return None
        best = state.anchor or state.incumbent
        reason = f"the coarse model is solved to {state.gap:.1%}; its cuts stay valid"
        run.narrator.decision("full model", reason if run.tactics.coarse_start else "as asked")
        state.enter("relaxation")
        return best.point.copy() if best else None
    if stage == "relaxation" and _wants_coarse(run):
        run.narrator.decision("coarse model", "far from the optimum, cheaper subproblems will do")
        state.enter("coarse")
    elif stage == "relaxation" and state.incumbent and run.problem.first.integer.any():
        room = _ROOM_TO_ROUND if run.tactics.neighbourhood else 0.0
        close = state.gap <= run.settings.tol * (1 - room) or state.marks.repeats
        if run.converged and close:
            state.enter("integer")
        elif state.marks.repeats >= _STUCK and math.isfinite(state.lower):
            run.narrator.decision("integers", "round-off keeps the relaxation from getting closer")
            state.enter("integer")
            state.marks.repeats = 0
    return None


def _wants_coarse(run: Context) -> bool:
    state = run.state
    possible = run.problem.relaxation is not None and state.coarse is None and not run.crossed
    # One iteration on the real blocks comes first, so that there is an upper bound to show.
    far = state.incumbent is not None and state.gap > 10 * max(_COARSE_GAP, run.settings.tol)
    return run.tactics.coarse_start and possible and far
