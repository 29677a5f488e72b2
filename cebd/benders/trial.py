"""Choose the point at which to solve the blocks next."""

import math
from dataclasses import replace

import numpy as np

from cebd import lp
from cebd.benders import integers, level_set, pricing, proximal, unbounded
from cebd.benders.bounding import accept, bound
from cebd.benders.context import Context
from cebd.benders.master import MasterSolution
from cebd.benders.pruning import solve_pruned
from cebd.benders.rounding import nearest_plan
from cebd.problem import Bools, Floats

# Further out, what the master leaves unbuilt says little of what the optimum does.
_SETTLED_GAP = 0.1
# The share of the gap that a forecast of the budgets must leave, to be followed.
_LEAST_ROOM = 0.2
# Priced budgets are free to move, but with no weight at all they wander onto pruned cuts.
_BUDGET_WEIGHT = 0.01
# The share of a cut's terms by which it is raised at first: a few times its round-off.
_NUDGE = 1e-14


def choose_point(run: Context) -> Floats:
    state = run.state
    if state.candidate is None:
        bound(run, needs_point=True)
    assert state.candidate is not None
    if state.marks.stage == "integer":
        return _nudged(run, _integer_point(run, state.candidate))
    # After a repeat, only the master's own solution is sure to teach something.
    if not state.iterations or state.marks.repeats:
        return _nudged(run, state.candidate)
    with run.narrator.phase("level_set"):
        point = _regularised(run, state.candidate)
    return state.candidate if point is None else point


def _nudged(run: Context, point: Floats) -> Floats:
    """If the master's own solution repeats, one that keeps every cut with room to spare.

    A cut is lowered by its round-off. Where it is steep, the master's solution then lies a hair on
    the wrong side of a cliff, at a point that the cut cannot exclude.
    """
    state, first, master = run.state, run.problem.first, run.master.programme
    if state.marks.repeats < 2 or not math.isfinite(state.lower):
        return point
    room = abs(master.matrix[:, : len(point)]) @ np.abs(point) + master.tolerance / _NUDGE
    room *= _NUDGE * 10 ** (state.marks.repeats - 2)
    room[: len(first.row_lower)] = 0
    fixed = np.flatnonzero(first.integer & (state.marks.stage == "integer"))
    programme = replace(master, row_lower=master.row_lower + room)
    with run.narrator.phase("master"):
        solution = run.master.solve_extended(programme.within(fixed, point[fixed], point[fixed]))
    return solution.values[: len(point)] if solution.status == "optimal" else point


def _regularised(run: Context, candidate: Floats) -> Floats | None:
    state, programme = run.state, run.master.programme
    if best := state.incumbent or state.solution:
        lower = state.lower
        if not math.isfinite(lower):
            # The best that the box holds is no bound, but it serves to set a level.
            lower = _model_cost(run, candidate)
            programme = unbounded.boxed(programme, best.point, state.marks.radius)
        elif state.anchor:
            return _guided(run, candidate)
        if -math.inf < lower < best.objective:
            return _in_level_set(run, programme, state.centre, candidate, lower, best.objective)
        return None
    # No point has been feasible yet, and one from the inside is likelier to be than a vertex.
    if math.isfinite(state.lower):
        room = run.settings.alpha * max(abs(state.lower), 1.0)
        region = level_set.level_set(programme, state.lower + room)
    else:
        width = len(state.centre)
        region = unbounded.boxed(programme, state.centre, state.marks.radius)
        region = region.only_rows(np.flatnonzero(np.diff(region.matrix[:, width:].indptr) == 0))
        thetas = np.arange(width, len(region.cost))
        zeros = np.zeros(len(thetas))
        region = replace(region.within(thetas, zeros, zeros), cost=0 * region.cost)
    values = level_set.interior_point(region, [state.centre, candidate], run.control)
    return level_set.usable(run.problem.first, region, values, math.inf)


def _guided(run: Context, candidate: Floats) -> Floats | None:
    state = run.state
    programme, solution = pricing.solve_guided(run)
    lower, upper = state.lower, state.upper
    if solution.status == "optimal" and solution.objective < upper - _LEAST_ROOM * abs(
        upper - lower
    ):
        optimum = solution.values[: len(candidate)]
        return _in_level_set(run, programme, state.centre, optimum, solution.objective, upper)
    # At a kink the forecast can be wrong, and make the anchor look better than it is.
    upper = max(upper, lower + integers.allowance(run))
    return _in_level_set(run, run.master.programme, state.centre, candidate, lower, upper)


def _integer_point(run: Context, candidate: Floats) -> Floats:
    """Keep the master's integers and regularise the rest. Round those it left fractional."""
    state, first = run.state, run.problem.first
    point = _with_integers_of(run, candidate, integers.searched(run))
    with run.narrator.phase("master"):
        plan = nearest_plan(run, point)
        if plan is point:
            return point
        # Plain rounding will do if it keeps most of the gain, and otherwise the master chooses.
        cost = _model_cost(run, point)
        room = min(state.upper - cost, integers.allowance(run))
        if (
            plan is not None
            and _model_cost(run, plan) < cost + room / 2
            and not state.marks.repeats
        ):
            return plan
        near = None if state.marks.repeats else integers.solve_near(run, [point], first.integer)
        accept(run, near or integers.solve_unrestricted(run, first.integer))
    assert state.candidate is not None
    return _with_integers_of(run, state.candidate, first.integer)


def _with_integers_of(run: Context, candidate: Floats, integer: Bools) -> Floats:
    state, fixed = run.state, np.flatnonzero(integer)
    lower, upper = state.lower, state.upper
    if run.tactics.neighbourhood:
        # A restricted master's solution can lie above any level that is set from the bound.
        lower = max(lower, _model_cost(run, candidate))
        upper = min(upper, lower + integers.allowance(run))
    if not lower < upper < math.inf or state.marks.repeats:
        return candidate
    with run.narrator.phase("level_set"):
        guide = integers.guide(run, candidate, fixed)
        centre = guide.point if guide else integers.centre(run)
        programme = pricing.guided(run, guide).within(fixed, candidate[fixed], candidate[fixed])
        point = _in_level_set(run, programme, centre, candidate, lower, upper)
    return candidate if point is None else point


def _in_level_set(
    run: Context,
    programme: lp.Programme,
    centre: Floats,
    optimum: Floats,
    lower: float,
    upper: float,
) -> Floats | None:
    state, alpha = run.state, run.settings.alpha
    if run.tactics.adaptive_alpha:
        alpha *= 0.2 if state.gap > 1 and state.marks.stage != "integer" else 0.6
    level = lower + alpha * (upper - lower)
    region = level_set.level_set(programme, level)
    slack = (upper - level) / 4
    if run.tactics.proximal:
        values = nearest_in(run, region, centre, optimum, slack)
        if (point := level_set.usable(run.problem.first, region, values, slack)) is not None:
            return point
    values = level_set.interior_point(region, [centre, optimum], run.control)
    return level_set.usable(run.problem.first, region, values, slack / run.master.thetas)


def nearest_in(
    run: Context, region: lp.Programme, centre: Floats, inside: Floats, slack: float
) -> Floats:
    """`inside` is the first stage of a point in the region, or near it."""
    state = run.state
    last = state.store.rounds[-1].point
    weights = proximal.metric(run.problem, state.store.completed(state.iterations - 1), last)
    if state.marks.prices:
        weights[run.budgets.columns] *= _BUDGET_WEIGHT

    def solve(rows: lp.Programme) -> MasterSolution:
        return run.pool.call(proximal.nearest, rows, centre, weights)

    if not run.tactics.prune or run.master.solve().status != "optimal":
        return solve(region).values
    if state.gap < _SETTLED_GAP:
        columns, values = proximal.settled_columns(run.problem, centre, inside)
        region = region.within(columns, values, values)
    near = [centre, last, (centre + inside) / 2]
    return solve_pruned(run.master, region, near, slack, solve).values


def _model_cost(run: Context, point: Floats) -> float:
    first = run.problem.first
    return first.offset + float(first.cost @ point + run.state.store.model(point).sum())
