"""Take what a pass found into the state: cuts, and perhaps a better incumbent or anchor."""

import math

import numpy as np

from cebd.benders import settling, unbounded
from cebd.benders.context import Context
from cebd.benders.cuts import Round
from cebd.benders.evaluation import Results, solution_of
from cebd.problem import Floats, Solution

MOST_REPEATS = 5


def learn(run: Context, point: Floats, results: Results, *, corrected: bool) -> None:
    """The point of a correction replaces the anchor, whatever its merit."""
    state, marks = run.state, run.state.marks
    run.narrator.solved(results)
    bought = any(result.linked is not None for result in results.values())
    if bought:
        point = settling.as_bought(run, point, results)
    solution, anchor = solution_of(run, point, results), None
    if solution and bought:
        anchor = settling.anchor_of(run, solution, results)
        if state.anchor and not corrected and anchor.merit(state.prices) >= state.upper:
            anchor = None
        elif marks.stage == "coarse":
            run.narrator.sketch(solution)
        worth_it = anchor and marks.stage != "coarse" and _improves(run, solution)
        solution = settling.settled(run, point, results) if worth_it else None
    if solution and not _improves(run, solution):
        solution = None

    marks.repeats = marks.repeats + 1 if not solution and _repeats(run, point, results) else 0
    marks.solves += len(results)
    run.violated |= {i: result.violated for i, result in results.items() if result.violated}
    state.store.rounds.append(Round.of(run.problem, point, results))
    state.found = solution, anchor
    if anchor:
        state.anchors[marks.stage] = anchor
    if solution:
        _adopt(run, solution)


def _improves(run: Context, solution: Solution) -> bool:
    best = run.state.incumbent
    return best is None or solution.objective < best.objective


def _repeats(run: Context, point: Floats, results: Results) -> bool:
    return any(
        np.allclose(past.point, point, rtol=1e-9, atol=1e-9)
        and np.isin(list(results), [*past.optimality.blocks, *past.feasibility.blocks]).all()
        for past in run.state.store.rounds[-MOST_REPEATS:]
    )


def _adopt(run: Context, solution: Solution) -> None:
    state, marks = run.state, run.state.marks
    far = np.abs(solution.point - state.centre).max(initial=0) > marks.radius / unbounded.GROWTH
    if far and state.incumbent and not math.isfinite(state.lower):
        marks.radius *= unbounded.GROWTH
    state.best[marks.stage] = solution
    if marks.stage == "coarse":
        run.narrator.sketch(solution)
    else:
        run.narrator.incumbent(solution)
