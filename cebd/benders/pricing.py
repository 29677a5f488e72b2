"""Priced budgets: when to use them, at what price, and how they steer the next point.

Cuts made at one price say nothing of how much a plan will use. So trial points also follow the
anchor's linear forecast of that. The forecast is no valid cut, and never enters a lower bound.
"""

import numpy as np
from scipy.sparse import csr_array, eye_array, hstack

from cebd import lp
from cebd.benders.anchor import SPREAD, Anchor
from cebd.benders.context import Context
from cebd.benders.master import MasterSolution
from cebd.problem import Floats

_TOPIC, _FAILED = "budgets", "fixed budgets again"
# Before the gap is this narrow, the master's duals are no guide to the prices.
_FIRST_GAP = 1.0
_STALL = 20
# A new price slows the next solves, so it waits until the old one explains this much of the gap.
_STICKY = 0.2
_MOST_CHANGE = 1.6


def start_or_stop(run: Context) -> None:
    state, marks = run.state, run.state.marks
    if not run.tactics.priced_budgets:
        marks.prices = ()
    elif marks.prices and _passes_without_progress(run) > _STALL:
        marks.prices = ()
        run.decide(_TOPIC, _FAILED, f"prices have not narrowed the gap in {_STALL} passes")
    elif not marks.prices and state.gap < _FIRST_GAP and _may_start(run):
        with run.narrator.phase("master"):
            duals = run.master.solve().duals
        if len(duals) and (prices := -duals[run.budgets.rows]).max() > 0:
            marks.prices = tuple(np.maximum(prices, prices.max() / 10).tolist())
            run.decide(_TOPIC, "priced budgets", "subproblems that buy their budgets solve faster")


def _passes_without_progress(run: Context) -> float:
    """A short iteration counts for its share of a pass."""
    state = run.state
    since = state.marks.progress[0] if state.marks.progress else state.iterations
    solves = sum(len(r.optimality) + len(r.feasibility) for r in state.store.rounds[since:])
    return solves / len(run.problem.blocks)


def _may_start(run: Context) -> bool:
    marks = run.state.marks
    failed = marks.decisions.get(_TOPIC) == _FAILED
    return bool(len(run.budgets)) and marks.stage != "integer" and not failed


def guided(run: Context, anchor: Anchor | None) -> lp.Programme:
    """The master, which also pays the spread on the excess or leftover that is forecast."""
    master = run.master.programme
    if anchor is None:
        return master
    spread = np.tile(SPREAD * run.state.prices, 2)
    one = eye_array(len(anchor.excess))
    rows, level = forecast(anchor, len(master.cost))
    return master.with_columns(spread).with_rows(hstack([rows, -one, one], "csr"), level, level)


def forecast(anchor: Anchor, columns: int) -> tuple[csr_array, Floats]:
    """Rows of that many columns, and their values where the limits are forecast to be just met."""
    rows = np.pad(anchor.responses, ((0, 0), (0, columns - len(anchor.point))))
    return csr_array(rows), anchor.responses @ anchor.point - anchor.excess


def solve_guided(run: Context) -> tuple[lp.Programme, MasterSolution]:
    """The guided master and its optimum, after any change of price that it calls for."""
    state = run.state
    programme = guided(run, state.anchor)
    solution = run.master.solve_extended(programme)
    if solution.status != "optimal":
        return programme, solution
    prices, count = state.prices, len(run.budgets)
    wanted = -solution.duals[run.budgets.rows] - solution.duals[-count:]
    held_back = solution.objective - state.lower > _STICKY * (state.upper - state.lower)
    if held_back or (np.abs(wanted - prices) > 1.01 * SPREAD * prices).any():
        prices = np.clip(wanted, prices / _MOST_CHANGE, prices * _MOST_CHANGE)
        state.marks.prices = tuple(prices.tolist())
        programme = guided(run, state.anchor)
        solution = run.master.solve_extended(programme)
    return programme, solution
