"""Run a study to its end, whatever that turns out to be."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from msgspec.structs import replace

from cebd import events, penalties, ranges
from cebd.benders import checkpoints, headline
from cebd.benders.context import Context, Verdict
from cebd.benders.loop import run_loop
from cebd.benders.monolithic import solve_whole
from cebd.benders.narrator import Narrator, added
from cebd.benders.state import State
from cebd.benders.unit_change import UnitChange
from cebd.checkpoint import Checkpoint
from cebd.control import Control, Interrupted
from cebd.errors import CebdError, NumericalError
from cebd.pool.base import Pool
from cebd.problem import Solution
from cebd.scaling import scale
from cebd.settings import MONOLITHIC
from cebd.study import Study


@dataclass(frozen=True)
class Outcome:
    finished: events.Finished
    """For the host to emit, once it has written the results."""
    solution: Solution | None
    error: CebdError | None = None


def restore(study: Study, history: Iterable[Checkpoint]) -> State:
    """The state after the checkpoints, in the problem's own units."""
    return checkpoints.restore(study.problem, history)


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
    scaling = scale(penalties.with_penalty_measures(study.problem))
    out = UnitChange.out_of(scaling)
    state = checkpoints.restore(scaling.problem, history, out.inverse())
    state.marks.seconds = added(state.marks.seconds, events.Seconds(build=build_seconds))
    narrator = Narrator(study, scaling, control, pool)
    narrator.iteration = state.iterations
    message, error = "", None
    try:
        pool.resize(control.settings.workers)
        narrator.started()
        if control.settings.method == MONOLITHIC:
            status = solve_whole(state, control, pool, narrator)
        else:
            context = Context(state, control, pool, narrator)
            status = run_loop(context, lambda checkpoint: save(out.checkpoint(checkpoint)))
    except Interrupted as interruption:
        status = interruption.status
    except Verdict as verdict:
        status, message = verdict.status, str(verdict)
        state.bounds.withdraw(solutions=True)
    except CebdError as failure:
        status, message, error = "failed", str(failure), failure
        if isinstance(failure, NumericalError):
            message = ". ".join(filter(None, [message, ranges.widest(study.problem)]))

    best = state.solution
    # A fractional solution bounds the relaxation, not the problem.
    plan, fractional = (None, best) if best and best.relaxed else (best, None)
    misses = narrator.misses(plan) if plan else ()
    if not message:
        unproved = "" if state.bounds.proved else headline.UNPROVED
        message = "; ".join(filter(None, [headline.paying(misses), *study.caveats, unproved]))
    finished = events.Finished(
        elapsed=control.elapsed(),
        status=status,
        message=message,
        **narrator.bounds(state.lower, plan),
        relaxed_objective=fractional.objective * state.problem.unit if fractional else None,
        violation=headline.violation(state.problem, plan.violation) if plan else None,
        misses=misses,
        iterations=narrator.iteration,
        subproblem_solves=state.marks.solves,
        seconds=replace(added(state.marks.seconds, narrator.lap()), total=control.elapsed()),
    )
    shown = state.reportable
    return Outcome(finished, shown and out.solution(shown), error)
