"""Take what a pass found into the state: cuts, and perhaps a better incumbent or anchor."""

import math

import numpy as np

from cebd.benders import integers, recheck, settling, unbounded
from cebd.benders.anchor import Anchor
from cebd.benders.bounds import BoundsCrossed, Estimate, estimate_of
from cebd.benders.context import Context
from cebd.benders.cuts import Round
from cebd.benders.evaluation import Results, check_bounded, cuts_at, offer_plan
from cebd.problem import Floats, Solution

MOST_REPEATS = 5
# A priced pass counts as a repeat if it brings less than this share of the tolerance.
_STALE = 0.002


def learn(run: Context, point: Floats, results: Results, *, corrected: bool) -> None:
    """The point of a correction replaces the anchor, whatever its merit."""
    state, marks = run.state, run.state.marks
    run.narrator.solved(results)
    check_bounded(run, results)
    centre, had_best = state.centre, state.incumbent is not None
    if any(result.linked is not None for result in results.values()):
        news, to_beat = _news(run, point, results), state.upper
        point = settling.as_bought(run, point, results)
        best, priced = _from_prices(run, point, results, corrected)
        news += max(to_beat - priced.merit(state.prices), 0) if priced else 0
        repeated = not corrected and news < _STALE * integers.allowance(run)
    else:
        best, priced = _better(run, point, results), None
        repeated = not best and (_repeats(run, point, results) or _is_known(run, point, results))

    marks.repeats = marks.repeats + 1 if repeated else 0
    marks.solves += len(results)
    run.violated |= {i: r.violated for i, r in results.items() if r.status == "infeasible"}
    run.unfinished = {i: r.violated for i, r in results.items() if r.status == "unfinished"}
    state.store.rounds.append(Round.of(run.problem, point, results))
    state.found, state.last_pass = (best, priced), priced or state.last_pass
    step = np.abs(best.point - centre).max(initial=0) if best and had_best else 0.0
    if step > marks.radius / unbounded.GROWTH and not math.isfinite(state.lower):
        marks.radius *= unbounded.GROWTH


def _from_prices(
    run: Context, point: Floats, results: Results, corrected: bool
) -> tuple[Solution | Estimate | None, Anchor | None]:
    state, unsettled = run.state, estimate_of(run.problem, point, results)
    if unsettled is None:
        return None, None
    anchor = settling.anchor_of(run, unsettled, results)
    if state.anchor and not corrected and anchor.merit(state.prices) >= state.upper:
        return None, anchor
    state.anchors[state.marks.stage] = anchor
    if state.marks.stage == "coarse":
        run.narrator.sketch(unsettled)
    elif _is_cheaper(run, unsettled):
        return _better(run, *settling.settled(run, point, results)), anchor
    return None, anchor


def _better(run: Context, point: Floats, results: Results) -> Solution | Estimate | None:
    """The stage's new best, if the results make one."""
    state = run.state
    if state.marks.stage == "coarse":
        estimate = estimate_of(run.problem, point, results)
        if not (estimate and _is_cheaper(run, estimate)):
            return None
        state.coarse = estimate
        run.narrator.sketch(estimate)
        return estimate
    try:
        solution = offer_plan(run, point, results)
    except BoundsCrossed as crossing:
        recheck.after_crossing(run, crossing)
        return state.incumbent
    if solution:
        run.narrator.incumbent(solution)
    return solution


def _is_cheaper(run: Context, estimate: Estimate) -> bool:
    return not run.state.incumbent or estimate.objective < run.state.incumbent.objective


def _news(run: Context, point: Floats, results: Results) -> float:
    """By how much the new cuts lift the master's model at the point."""
    known = run.state.store.model(point)[list(results)]
    return float((cuts_at(run, point, results, results) - known).clip(0).sum())


def _is_known(run: Context, point: Floats, results: Results) -> bool:
    """Whether a master that has every cut knew all that a full pass in the integer stage found."""
    if run.state.marks.stage != "integer" or run.tactics.method.grouped_cuts:
        return False
    full = len(results) == len(run.problem.blocks)
    return full and _news(run, point, results) < _STALE * integers.allowance(run)


def _repeats(run: Context, point: Floats, results: Results) -> bool:
    return any(
        np.allclose(past.point, point, rtol=1e-13, atol=1e-15)
        and np.isin(list(results), [*past.optimality.blocks, *past.feasibility.blocks]).all()
        for past in run.state.store.rounds[-MOST_REPEATS:]
    )
