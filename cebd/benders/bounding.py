"""Solve the master, for a lower bound and a candidate point."""

import math
from dataclasses import replace

import numpy as np

from cebd.benders import recheck, unbounded
from cebd.benders.bounds import BoundsCrossed, DualBound
from cebd.benders.context import Context, Verdict
from cebd.benders.infeasible import explain
from cebd.benders.integers import solve_integer_master
from cebd.benders.master import MasterSolution
from cebd.errors import NumericalError


def bound(run: Context, *, needs_point: bool = False) -> None:
    state = run.state
    with run.narrator.phase("master"):
        solution = run.master.solve()
        if state.marks.stage == "integer" and solution.status == "optimal":
            accept(run, solution)
            if run.converged and not needs_point:
                state.candidate = None
                return
            if state.marks.stage == "integer" and state.solution:
                solution = solve_integer_master(run)
        accept(run, solution)


def accept(run: Context, solution: MasterSolution) -> None:
    """Offer a master's bound, and take its point. A bound that proves false is made again."""
    state, first = run.state, run.problem.first
    offered = DualBound(math.inf) if solution.status == "infeasible" else solution.bound
    try:
        if offered:
            state.bounds.offer_bound(offered, integer=state.marks.stage == "integer")
    except BoundsCrossed as crossing:
        recheck.after_crossing(run, crossing)
        return accept(run, run.master.solve())
    if solution.status == "infeasible":
        raise Verdict("infeasible", explain(run.problem, state.store, run.violated))
    if solution.status == "unfinished":
        raise NumericalError("the master gave no answer that passes the checks, by any algorithm")
    if solution.status == "unbounded":
        _check_bounded(run)
        solution, state.marks.radius = unbounded.solve_boxed(
            run.master, state.centre, state.marks.radius, state.upper
        )
    state.candidate = np.clip(solution.values[: len(first.cost)], first.lower, first.upper)


def _check_bounded(run: Context) -> None:
    if run.known_bounded or run.state.marks.radius < unbounded.SUSPICIOUS_RADIUS:
        return
    if verdict := run.pool.call(unbounded.whole_verdict, replace(run.problem, relaxation=None)):
        raise Verdict(*verdict)
    run.known_bounded = True
