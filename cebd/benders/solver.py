"""Run a study to its end, whatever that turns out to be."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from msgspec.structs import replace

from cebd import events
from cebd.benders.context import Context, Verdict
from cebd.benders.cuts import CutStore
from cebd.benders.loop import run_loop
from cebd.benders.monolithic import solve_whole
from cebd.benders.narrator import Narrator, added
from cebd.benders.state import State
from cebd.checkpoint import Checkpoint
from cebd.control import Control, Interrupted
from cebd.errors import CebdError
from cebd.pool.base import Pool
from cebd.problem import Solution
from cebd.settings import MONOLITHIC
from cebd.study import Study


@dataclass(frozen=True)
class Outcome:
    finished: events.Finished
    """For the host to emit, once it has written the results."""
    solution: Solution | None
    error: CebdError | None = None


def restore(study: Study, history: Iterable[Checkpoint]) -> State:
    """The state after the checkpoints. Its `solution` is the best solution so far."""
    state = State(study.problem, CutStore(study.problem))
    for checkpoint in history:
        state.restore(checkpoint)
    return state


def run(
    study: Study,
    control: Control,
    pool: Pool,
    *,
    history: Iterable[Checkpoint] = (),
    save: Callable[[Checkpoint], None] = lambda _: None,
    build_seconds: float = 0.0,
) -> Outcome:
    """Solve from the end of `history`, giving `save` a checkpoint after each iteration.

    A history that does not fit the study raises `InputError`. Any later trouble is in the outcome.
    """
    state = restore(study, history)
    state.marks.seconds = added(state.marks.seconds, events.Seconds(build=build_seconds))
    narrator = Narrator(study, control, pool)
    narrator.iteration = state.iterations
    message, error = "", None
    try:
        pool.resize(control.settings.workers)
        narrator.started()
        if control.settings.method == MONOLITHIC:
            status = solve_whole(state, control, pool, narrator)
        else:
            status = run_loop(Context(state, control, pool, narrator), save)
    except Interrupted as interruption:
        status = interruption.status
    except Verdict as verdict:
        status, message = verdict.status, str(verdict)
        state.lower, state.best = -math.inf, {}
    except CebdError as failure:
        status, message, error = "failed", str(failure), failure

    best = state.solution
    # A fractional solution bounds the relaxation, not the problem.
    plan, fractional = (None, best) if best and best.relaxed else (best, None)
    finished = events.Finished(
        elapsed=control.elapsed(),
        status=status,
        message=message,
        **narrator.bounds(state.lower, plan),
        relaxed_objective=fractional.objective * study.problem.unit if fractional else None,
        iterations=narrator.iteration,
        subproblem_solves=state.marks.solves,
        seconds=replace(added(state.marks.seconds, narrator.lap()), total=control.elapsed()),
    )
    return Outcome(finished, best, error)
