"""Take what a pass found into the state: cuts, and perhaps a better incumbent or anchor."""

import math
from dataclasses import replace

import numpy as np

from cebd.benders import integers, settling, unbounded
from cebd.benders.anchor import Anchor
from cebd.benders.context import Context
from cebd.benders.cuts import Round
from cebd.benders.evaluation import Results, cuts_at, solution_of
from cebd.problem import Floats, Solution

MOST_REPEATS = 5
# A priced pass counts as a repeat if it brings less than this share of the tolerance.
_STALE = 0.002


def learn(run: Context, point: Floats, results: Results, *, corrected: bool) -> None:
    """The point of a correction replaces the anchor, whatever its merit."""
    state, marks = run.state, run.state.marks
    run.narrator.solved(results)
    if any(result.linked is not None for result in results.values()):
        news, to_beat = _news(run, point, results), state.upper
        point = settling.as_bought(run, point, results)
        solution, priced = _from_prices(run, point, results, corrected)
        news += max(to_beat - priced.merit(state.prices), 0) if priced else 0
        repeated = not corrected and news < _STALE * integers.allowance(run)
    else:
        solution, priced = _if_better(run, solution_of(run, point, results)), None
        repeated = not solution and _repeats(run, point, results)

    solution = solution and replace(solution, prices=marks.prices)
    marks.repeats = marks.repeats + 1 if repeated else 0
    marks.solves += len(results)
    run.violated |= {i: result.violated for i, result in results.items() if result.violated}
    state.store.rounds.append(Round.of(run.problem, point, results))
    state.found, state.last_pass = (solution, priced), priced or state.last_pass
    if solution:
        _adopt(run, solution)


def _from_prices(
    run: Context, point: Floats, results: Results, corrected: bool
) -> tuple[Solution | None, Anchor | None]:
    state, unsettled = run.state, solution_of(run, point, results)
    if unsettled is None:
        return None, None
    anchor = settling.anchor_of(run, unsettled, results)
    if state.anchor and not corrected and anchor.merit(state.prices) >= state.upper:
        return None, anchor
    state.anchors[state.marks.stage] = anchor
    if state.marks.stage == "coarse":
        run.narrator.sketch(unsettled)
    elif _if_better(run, unsettled):
        return _if_better(run, settling.settled(run, point, results)), anchor
    return None, anchor


def _if_better(run: Context, solution: Solution | None) -> Solution | None:
    best = run.state.incumbent
    return None if solution and best and solution.objective >= best.objective else solution


def _news(run: Context, point: Floats, results: Results) -> float:
    """By how much the new cuts lift the master's model at the point."""
    known = run.state.store.model(point)[list(results)]
    return float((cuts_at(run, point, results, results) - known).clip(0).sum())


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
