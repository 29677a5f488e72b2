"""The masters of the integer stage."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from cebd import lp
from cebd.benders import bounds, pricing, proximal
from cebd.benders.anchor import Anchor
from cebd.benders.bounds import DualBound
from cebd.benders.context import Context
from cebd.benders.master import MasterSolution
from cebd.benders.pruning import solve_pruned
from cebd.benders.rounding import fine_integers
from cebd.certify.branching import Gap
from cebd.certify.integer import Claim, prove, search
from cebd.problem import Bools, Floats, Ints

# Shares of the tolerance.
_MIP_GAP = 0.4
_FINE_STEP = 0.4
_WORTH_A_TRY = 0.5
_POOR_PLAN = 5.0
_CLOSE = 0.7
_ENOUGH = 0.9
_REACHES = (0, 1)
# An interior solution leaves this much of a unit where the answer is plainly none.
_DUST = 1e-3


def allowance(run: Context) -> float:
    """The tolerance as an amount of the objective."""
    best = run.state.solution
    assert best is not None, "the integer stage follows a solved relaxation"
    return run.settings.tol * bounds.scale(run.problem, run.state.lower, best)


def searched(run: Context) -> Bools:
    """The integer columns that a master branches on. The rest are rounded afterwards."""
    first = run.problem.first
    if not run.tactics.neighbourhood:
        return first.integer
    return first.integer & ~fine_integers(first, _FINE_STEP * allowance(run))


def centre(run: Context) -> Floats:
    """The best plan, or the relaxation's solution while no plan comes close to it."""
    state = run.state
    best = anchor(run) or (state.bounds.relaxed if _poor(run) else None)
    return best.point if best else state.centre


def anchor(run: Context) -> Anchor | None:
    """The same choice, among priced budgets."""
    return run.state.anchor_of("relaxation" if _poor(run) else "integer")


def guide(run: Context, point: Floats, columns: Ints) -> Anchor | None:
    """The pass to forecast from, among plans that have the point's integers in these columns.

    From other integers the forecast is off, and by the same amount each time that it is used.
    """
    last = run.state.last_pass if run.state.marks.prices else None
    return last if last and (last.point[columns] == point[columns]).all() else anchor(run)


def _poor(run: Context) -> bool:
    return run.state.gap > _POOR_PLAN * run.settings.tol


def solve_integer_master(run: Context) -> MasterSolution:
    """A candidate, and a bound that holds for the whole problem."""
    integer, state = searched(run), run.state
    if run.tactics.neighbourhood and not state.marks.repeats:
        # The last trial's integers may only have needed better cuts, and then an LP will do.
        last = state.store.rounds[-1].point
        if integer.any() and (last == last.round())[integer].all():
            same = _with_integers(run, last, integer)
            if same.objective < state.lower + _CLOSE * allowance(run) and _promises(run, same):
                return same
        relaxed = state.anchor_of("relaxation") or state.bounds.relaxed
        assert relaxed is not None, "the integer stage follows a solved relaxation"
        for reach in _REACHES:
            if near := solve_near(run, [relaxed.point, centre(run)], integer, reach):
                return near
    return solve_unrestricted(run, integer)


def solve_near(
    run: Context, points: list[Floats], integer: Bools, reach: int = 0
) -> MasterSolution | None:
    """The best plan within `reach` of the points' floors and ceilings, if it promises enough."""
    columns, first = np.flatnonzero(integer), run.problem.first
    lower = np.floor(np.min(points, axis=0)[columns] + _DUST)
    upper = np.ceil(np.max(points, axis=0)[columns] - _DUST)
    # What is built nowhere stays so.
    reaches = reach * (upper > first.lower[columns])
    lower = np.maximum(lower - reaches, first.lower[columns])
    upper = np.minimum(upper + reaches, first.upper[columns])
    programme = pricing.guided(run, anchor(run)).within(columns, lower, upper)
    if not reach:
        held, values = proximal.settled_columns(run.problem, points[0], points[-1])
        programme = programme.within(held, values, values)

    # The search sees only some cuts. With its integers fixed, all of them are cheap.
    @cache
    def finished(found: Claim) -> MasterSolution:
        return _with_integers(run, found.values, integer)

    def will_do(found: Claim) -> bool:
        return bool(finished(found).objective < found.objective + _MIP_GAP / 2 * allowance(run))

    near = _search(run, _with_integrality(programme, integer), None, will_do)
    return finished(near) if len(near.values) and _promises(run, finished(near)) else None


def _with_integers(run: Context, point: Floats, integer: Bools) -> MasterSolution:
    """The best plan that has the point's integers."""
    columns = np.flatnonzero(integer)
    programme = pricing.guided(run, guide(run, point, columns))
    best = run.master.solve_extended(programme.within(columns, point[columns], point[columns]))
    if best.status == "optimal":
        best.values[columns] = point[columns]
    return best


def _promises(run: Context, plan: MasterSolution) -> bool:
    return plan.status == "optimal" and plan.objective <= run.state.upper - _worthwhile_gain(run)


def _worthwhile_gain(run: Context) -> float:
    """Less will do where the plan is all but within the tolerance."""
    missing = run.state.upper - run.state.lower - 0.9 * allowance(run)
    return min(_WORTH_A_TRY * allowance(run), 2 * max(missing, 0.05 * allowance(run)))


def solve_unrestricted(run: Context, integer: Bools) -> MasterSolution:
    """The integer master's best plan, and as much of its bound as is proved."""
    best, programme = run.state.incumbent, _with_integrality(run.master.programme, integer)
    claim = _search(run, programme, best.point if best else None)
    enough = run.state.upper - _ENOUGH * allowance(run)
    answer = run.pool.call(prove, programme, claim, Gap(_MIP_GAP * allowance(run)), enough)
    if answer.best is None:
        return MasterSolution.none("infeasible" if answer.bound == math.inf else "unfinished")
    bound = DualBound(answer.bound, answer.proved)
    return MasterSolution("optimal", answer.best.cost, answer.best.values, bound=bound)


def _with_integrality(programme: lp.Programme, integer: Bools) -> lp.Programme:
    return replace(programme, integer=np.pad(integer, (0, len(programme.cost) - len(integer))))


def _search(
    run: Context,
    programme: lp.Programme,
    start: Floats | None,
    will_do: Callable[[Claim], bool] = lambda _: False,
) -> Claim:
    master, slack = run.master, _MIP_GAP * allowance(run)

    def solve(rows: lp.Programme) -> Claim:
        return run.pool.call(search, rows, slack, start)

    if not run.tactics.prune:
        return solve(programme)
    near = [centre(run), *(past.point for past in run.state.store.rounds[-2:])]
    return solve_pruned(master, programme, near, slack / 2, solve, will_do)
