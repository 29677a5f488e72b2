"""The one Benders loop. An iteration chooses a point, solves blocks there, groups, and bounds."""

import math
from collections.abc import Callable, Sequence

from cebd import events
from cebd.benders import evaluation, pricing, recheck, stages
from cebd.benders.auto import choose_tactics
from cebd.benders.bounding import bound
from cebd.benders.bounds import BoundsCrossed
from cebd.benders.checkpoints import checkpoint_of
from cebd.benders.context import Context
from cebd.benders.correction import correction
from cebd.benders.learning import MOST_REPEATS, learn
from cebd.benders.narrator import added
from cebd.benders.projection import feasible_point
from cebd.benders.regrouping import lacks_grouping, update_grouping
from cebd.benders.rounding import nearest_plan
from cebd.benders.trial import choose_point
from cebd.checkpoint import Checkpoint
from cebd.errors import NumericalError
from cebd.memory import release_memory
from cebd.methods.schedule import Schedule
from cebd.problem import Floats, Solution, row_name


def run_loop(run: Context, save: Callable[[Checkpoint], None]) -> events.Status:
    state = run.state
    recheck.after_upgrade(run)
    while not stages.finished(run):
        run.control.wait()
        if _adopt_changes(run):
            continue
        if state.iterations >= (run.settings.max_iterations or math.inf):
            _price_rounded_plan(run)
            return "optimal" if stages.finished(run) else "iteration_limit"
        if state.marks.repeats >= MOST_REPEATS:
            raise NumericalError(_why_stuck(run))
        _iterate(run, save)
        release_memory()
        run.narrator.iteration = state.iterations
        run.control.end_iteration()
    return "optimal"


def _iterate(run: Context, save: Callable[[Checkpoint], None]) -> None:
    state = run.state
    if run.coarse_loaded is None:
        evaluation.load_blocks(run)
    run.tactics = choose_tactics(run)
    pricing.start_or_stop(run)
    point = stages.advance(run)
    evaluation.load_blocks(run)
    corrected = correction(run) if point is None else None
    point = point if corrected is None else corrected
    schedule = Schedule(
        regrouping=state.iterations % run.settings.regroup_every == 0,
        warming_up=state.iterations < run.settings.warm_start,
        integer_stage=state.marks.stage == "integer",
    )
    in_full = point is not None
    point = choose_point(run) if point is None else point
    with run.narrator.phase("master"):
        point = feasible_point(run, point, keep_integers=schedule.integer_stage).copy()
    results = _solve(run, point, schedule, in_full)
    learn(run, point, results, corrected=corrected is not None)
    update_grouping(run, schedule, len(results))
    bound(run)
    _close(run, len(results), save)


def _solve(
    run: Context, point: Floats, schedule: Schedule, in_full: bool = False
) -> evaluation.Results:
    state = run.state
    to_certify = state.gap <= run.settings.tol and not state.marks.certified
    in_full |= to_certify or state.marks.repeats > 0 or lacks_grouping(run)
    state.marks.certified = in_full or run.tactics.method.solves_all(schedule)
    # After a repeat, only fixed budgets are sure to teach something.
    priced = state.marks.prices and not state.marks.repeats
    prices = run.budgets.column_prices(state.prices) if priced else None
    blocks: Sequence[int] = range(len(run.problem.blocks))
    if not state.marks.certified:
        assert state.grouping is not None
        blocks = sorted(state.grouping.representatives.tolist())
    elif run.tactics.early_exit and math.isfinite(state.upper) and not in_full:
        return evaluation.solve_until_hopeless(run, point, prices)
    return evaluation.solve_blocks(run, point, blocks, prices)


def _close(run: Context, solved: int, save: Callable[[Checkpoint], None]) -> None:
    """Take the iteration's measurements, save it, and only then tell of it."""
    state, marks, method = run.state, run.state.marks, run.tactics.method
    seconds = run.narrator.lap()
    marks.seconds = added(marks.seconds, seconds)
    coarse = marks.stage == "coarse"
    if marks.stage == "relaxation":
        full_pass = seconds.subproblems * len(run.problem.blocks) / solved
        marks.master_seconds += (seconds.master + seconds.level_set - marks.master_seconds) / 3
        marks.pass_seconds += (full_pass - marks.pass_seconds) / (3 if marks.pass_seconds else 1)
    if state.gap < (marks.progress[1] * 2 / 3 if marks.progress else math.inf):
        marks.progress = (state.iterations, state.gap)
    save(checkpoint_of(state))
    state.renewed = False
    run.narrator.tell(
        events.Iteration,
        iteration=state.iterations - 1,
        stage=marks.stage,
        method=method.name,
        **run.narrator.bounds(state.lower, state.solution if coarse else state.incumbent),
        solved=solved,
        master_cuts=run.master.cuts,
        groups=len(state.grouping) if state.grouping and method.groups_by != "none" else 0,
        workers=run.pool.status().workers,
        seconds=seconds,
        estimate=state.upper * run.problem.unit if coarse and math.isfinite(state.upper) else None,
    )


def _why_stuck(run: Context) -> str:
    for index, rows in run.unfinished.items():
        names = ", ".join(row_name(run.problem.blocks[index], row) for row in rows)
        return f"no solution keeps row {names}, and none is proved not to exist"
    return (
        f"the gap is stuck at {run.state.proven_gap:.2g}, which is as close as round-off lets "
        "this model come: give a wider --tol"
    )


def _adopt_changes(run: Context) -> bool:
    workers = run.settings.workers
    if not run.control.adopt_changes():
        return False
    if run.settings.workers != workers:
        run.pool.resize(run.settings.workers)
    run.narrator.tell(events.Changed, iteration=run.state.iterations, settings=run.settings)
    return True


def _price_rounded_plan(run: Context) -> None:
    """End with a plan and a true upper bound, where the incumbent is fractional or coarse.

    This is no iteration and is not saved, so a resumed run goes on as if it had not stopped.
    """
    state = run.state
    best = state.incumbent or state.solution
    if best is None or (isinstance(best, Solution) and not best.relaxed):
        return
    with run.narrator.phase("master"):
        point = nearest_plan(run, best.point)
    if point is None:
        return
    point = feasible_point(run, point, keep_integers=True)
    state.enter("integer")
    evaluation.load_blocks(run)
    results = evaluation.solve_blocks(run, point, range(len(run.problem.blocks)))
    try:
        plan = evaluation.offer_plan(run, point, results)
    except BoundsCrossed as crossing:
        return recheck.after_crossing(run, crossing)
    if plan:
        state.marks.certified = True
        run.narrator.incumbent(plan)
        text = "iteration limit: the best point was rounded to a plan, and priced in one more pass"
        run.narrator.tell(events.Notice, text=text)
