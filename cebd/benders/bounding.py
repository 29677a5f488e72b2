"""Solve the master, for a lower bound and a candidate point."""

import math
from dataclasses import replace

import numpy as np

from cebd.benders import bounds, unbounded
from cebd.benders.context import Context, Verdict
from cebd.benders.infeasible import explain
from cebd.benders.integers import solve_integer_master
from cebd.benders.master import MasterSolution
from cebd.benders.mip import solve_mip
from cebd.benders.whole import whole_programme
from cebd.errors import SolverError

_SCALING = "look for very large or very small numbers in the model"


def bound(run: Context, *, needs_point: bool = False) -> None:
    state = run.state
    with run.narrator.phase("master"):
        solution = run.master.solve()
        if state.marks.stage == "integer" and solution.status == "optimal":
            accept(run, solution)
            if run.converged and not needs_point:
                state.candidate = None
                return
            solution = solve_integer_master(run)
        if solution.status == "unbounded":
            _check_bounded(run)
            solution, state.marks.radius = unbounded.solve_boxed(
                run.master, state.centre, state.marks.radius, state.upper, run.control
            )
        accept(run, solution)


def accept(run: Context, solution: MasterSolution) -> None:
    """Take a master's bound and point, unless they show that something is wrong."""
    state, first = run.state, run.problem.first
    if solution.status == "infeasible":
        if state.incumbent:
            raise SolverError(f"the master has lost a known solution: {_SCALING}")
        raise Verdict("infeasible", explain(run.problem, state.store, run.violated))
    lower = max(state.lower, solution.bound)
    # Cuts of the real blocks may well lie above the cost of a coarse solution.
    best = state.solution if state.marks.stage == "coarse" else state.incumbent
    if best and bounds.crossed(run.problem, lower, best):
        excess = (lower - best.objective) * abs(run.problem.unit)
        state.lower = -math.inf
        raise SolverError(f"the bounds crossed by {excess:.3g}, more than round-off: {_SCALING}")
    state.lower = max(state.lower, min(lower, best.objective if best else math.inf))
    state.candidate = np.clip(solution.values[: len(first.cost)], first.lower, first.upper)


def _check_bounded(run: Context) -> None:
    if run.known_bounded or run.state.marks.radius < unbounded.SUSPICIOUS_RADIUS:
        return
    relaxed = replace(whole_programme(run.problem), integer=None)
    if run.pool.call(solve_mip, relaxed, {}).status == "unbounded":
        name = run.problem.first.names[int(np.abs(run.state.centre).argmax())]
        raise Verdict("unbounded", f"unbounded: the objective improves without limit along {name}")
    run.known_bounded = True
