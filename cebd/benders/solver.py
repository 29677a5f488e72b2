"""Run a study to its end, whatever that turns out to be."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from msgspec.structs import replace

from cebd import events, magnitudes, penalties
from cebd.benders import checkpoint, wording
from cebd.benders.extensive_form import Verdict, solve_whole
from cebd.benders.reporting import Reporter
from cebd.benders.start.inheritance import Start
from cebd.benders.start_loop import StartLoop
from cebd.benders.state import State
from cebd.benders.timing import Timer, added
from cebd.benders.units import UnitChange
from cebd.checkpoint import Checkpoint
from cebd.control import Control, Interrupted
from cebd.errors import CebdError, NumericalError
from cebd.pool.base import Pool
from cebd.problem import Problem, Solution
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
    return checkpoint.restore(study.problem, history)


def run(
    study: Study,
    control: Control,
    pool: Pool,
    *,
    history: Iterable[Checkpoint] = (),
    save: Callable[[Checkpoint], None] = lambda _: None,
    build_seconds: float = 0.0,
    start: Callable[[Problem], Start | None] = lambda _: None,
) -> Outcome:
    """Solve from the end of `history`, giving `save` a checkpoint after each iteration.

    Without a history, `start` gives what is taken over from an earlier run for the scaled problem.

    A history that does not fit the study raises `InputError`. Any later trouble is in the outcome.
    """
    scaling = scale(penalties.with_penalty_measures(study.problem))
    out = UnitChange.out_of(scaling)
    state = checkpoint.restore(scaling.problem, history, out.inverse())
    state.seconds = added(state.seconds, events.Seconds(build=build_seconds))
    timer = Timer(control, pool, state.store.iterations)
    reporter = Reporter(study, scaling.problem, out, control, timer)
    message, error = "", None
    try:
        pool.resize(control.settings.workers)
        reporter.started(pool.status().workers)
        if control.settings.method == MONOLITHIC:
            status = _run_monolithic(state, pool, control.settings.tol, reporter)
        else:
            with timer.phase("build"):
                given = None if state.store.rounds else start(state.problem)
            loop = StartLoop(state, control, pool, reporter, given or Start())
            status = loop.run(lambda new: save(out.checkpoint(new)))
    except Interrupted as interruption:
        status = interruption.status
    except Verdict as verdict:
        status, message = verdict.status, wording.headline((), [str(verdict)], state.bounds.proved)
        state.bounds.withdraw(solutions=True)
    except CebdError as failure:
        status, message, error = "failed", str(failure), failure
        if isinstance(failure, NumericalError):
            message = ". ".join(filter(None, [message, magnitudes.widest(study.problem)]))

    best = state.bounds.solution
    # A fractional solution bounds the relaxation, not the problem.
    plan, fractional = (None, best) if best and best.relaxed else (best, None)
    if plan and state.bounds.keeps_plans:
        reporter.conclude(plan)
    misses = reporter.misses(plan) if plan else ()
    finished = events.Finished(
        elapsed=control.elapsed(),
        status=status,
        message=message or wording.headline(misses, study.caveats, state.bounds.proved),
        **reporter.bounds(state.bounds.lower, plan),
        relaxed_objective=fractional.objective * state.problem.unit if fractional else None,
        violation=reporter.violation(plan) if plan else None,
        misses=misses,
        iterations=timer.iteration,
        subproblem_solves=state.solves,
        seconds=replace(added(state.seconds, timer.lap()), total=control.elapsed()),
    )
    shown = state.bounds.reportable
    return Outcome(finished, shown and out.solution(shown), error)


def _run_monolithic(state: State, pool: Pool, tol: float, reporter: Reporter) -> events.Status:
    """Solve the extensive form, and tell of it as a run of one iteration."""
    state.stages.enter("integer" if state.problem.first.integer.any() else "relaxation")
    with reporter.timer.phase("master"):
        solve_whole(state.problem, pool, tol, state.bounds)
    if best := state.bounds.solution:
        reporter.incumbent(best)
    seconds = reporter.timer.lap()
    state.seconds = added(state.seconds, seconds)
    work = {"solved": 0, "master_cuts": 0, "groups": 0, "workers": 1}
    reporter.iteration(state.snapshot(tol), MONOLITHIC, seconds, None, **work)
    if state.proven_gap > tol:
        raise NumericalError("no answer for the whole model passes the checks to the tolerance")
    return "optimal"
