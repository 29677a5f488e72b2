"""Solve a linear programme until the answer passes its checks, or nothing is left to try."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, Literal, TypeAlias

import numpy as np
from scipy.sparse import eye_array, hstack

from cebd import lp
from cebd.certify.checks import Dual, Primal, agree, check_dual, check_primal
from cebd.certify.refinement import Refinement, Runner
from cebd.problem import Floats

# After the warm solve has been refined, these start cold on a rescaled copy, in this order.
_COLD: tuple[dict[str, Any], ...] = (
    {"solver": "simplex", "presolve": "on"},
    {"solver": "ipm", "presolve": "off"},
    {"solver": "simplex", "presolve": "off", "simplex_strategy": 4},
)
# The most rounds of refinement. Not tuned: three good ones would exhaust a double's 16 digits.
_ROUNDS = 8

Status: TypeAlias = Literal["optimal", "infeasible", "unbounded", "unfinished"]


@dataclass(frozen=True, eq=False)
class Answer:
    """What is proved about a programme.

    "infeasible" has duals with a bound above 0 at no cost, and the values that miss least.
    "unbounded" has feasible values and a ray. "unfinished" has the best that was found of each
    side, which may be infeasible values or a bound of -inf.
    """

    status: Status
    primal: Primal
    dual: Dual
    ray: Floats = field(default_factory=lambda: np.empty(0))


def judge(programme: lp.Programme, values: Floats, duals: Floats) -> Answer:
    primal, dual = check_primal(programme, values), check_dual(programme, duals, values)
    return Answer("optimal" if agree(primal, dual) else "unfinished", primal, dual)


def judge_infeasible(programme: lp.Programme, values: Floats, duals: Floats) -> Answer:
    """Judge the least-violation problem's solution. It is "optimal" if it misses by too little."""
    answer = judge(without_cost(programme), values, duals)
    proved = answer.dual.bound > answer.primal.misses.sum() / 2
    short: Status = "infeasible" if proved else "unfinished"
    return replace(answer, status="optimal" if answer.primal.feasible else short)


def attempt(programme: lp.Programme, run: Runner, highs: lp.Highs) -> Answer | None:
    """One run of `highs`, judged but not repaired. None if it gave no solution."""
    if run(highs) not in (lp.OPTIMAL, lp.UNKNOWN) or not highs.getSolution().dual_valid:
        return None
    return judge(programme, *_found(programme, highs))


def _found(programme: lp.Programme, highs: lp.Highs) -> tuple[Floats, Floats]:
    solution = highs.getSolution()
    duals = lp.floats(solution.row_dual) * lp.row_scales(programme.matrix)
    return lp.floats(solution.col_value), duals


def solve(programme: lp.Programme, run: Runner = lp.run, highs: lp.Highs | None = None) -> Answer:
    """`highs`, if given, holds `lp.tamed(programme)`, perhaps with a basis."""
    highs = highs or lp.new_highs(lp.tamed(programme))
    if not (answer := attempt(programme, run, highs)):
        return repair(programme, run)
    if answer.status == "optimal":
        return answer
    refinement = Refinement(programme, False, {})
    refinement.start_from(*_found(programme, highs), highs.getBasis())
    answer = _refine(programme, refinement, run, answer, answer)
    return answer if answer.status == "optimal" else repair(programme, run, answer)


def repair(programme: lp.Programme, run: Runner = lp.run, best: Answer | None = None) -> Answer:
    """Solve cold, rescaled and refined, and prove any verdict that HiGHS gives."""
    p, best = programme, best or _trivial(programme)
    if (p.lower > p.upper).any() or (p.row_lower > p.row_upper).any():
        return Answer("infeasible", best.primal, Dual(0 * best.dual.duals, 1.0, 0.0))
    solved, feasible, bounded = p, None, False
    for options in (_COLD[0], *_COLD):
        if best.status == "optimal":
            break
        best = _refine(p, Refinement(solved, True, options), run, best)
        if best.status == "optimal":
            break
        if feasible is None:
            feasible = least_violation(p, run)
            if feasible.status == "infeasible" and not best.primal.feasible:
                return feasible
            if feasible.primal.feasible:
                # The rows may be infeasible by less than their tolerance. Any bound still holds.
                room = 1.5 * feasible.primal.misses
                solved = replace(p, row_lower=p.row_lower - room, row_upper=p.row_upper + room)
                best = _better(best, judge(p, feasible.primal.values, best.dual.duals))
        if best.primal.feasible and best.dual.bound == -math.inf and not bounded:
            if (ray := _ray(p, run)) is not None:
                return replace(best, status="unbounded", ray=ray)
            bounded = True
    return best


def elastic(programme: lp.Programme) -> lp.Programme:
    """Minimise the total by which the rows are missed. The further columns are the misses."""
    rows, columns = programme.matrix.shape
    return replace(
        programme,
        cost=np.repeat([0.0, 1.0], [columns, 2 * rows]),
        offset=0.0,
        lower=np.append(programme.lower, np.zeros(2 * rows)),
        upper=np.append(programme.upper, np.full(2 * rows, np.inf)),
        matrix=hstack([programme.matrix, eye_array(rows), -eye_array(rows)], format="csr"),
        integer=None,
        tolerance=programme.tolerance / 100,
    )


def without_cost(programme: lp.Programme) -> lp.Programme:
    return replace(programme, cost=np.zeros(len(programme.cost)), offset=0.0)


def _trivial(programme: lp.Programme) -> Answer:
    return judge(programme, np.zeros(len(programme.cost)), np.zeros(len(programme.row_lower)))


def _refine(
    programme: lp.Programme,
    refinement: Refinement,
    run: Runner,
    best: Answer,
    last: Answer | None = None,
) -> Answer:
    """The best answer after some rounds. `last` is that of the refinement's start, if any."""
    for _ in range(_ROUNDS):
        short = last is not None and last.primal.cost > last.dual.bound
        missed = last is not None and not (last.primal.feasible and short)
        if not refinement.step(run, primal=missed, dual=short):
            break
        last = judge(programme, refinement.values, refinement.duals)
        best = _better(best, last)
        if best.status == "optimal":
            break
    return best


def _better(old: Answer, new: Answer) -> Answer:
    """The better of each side, since each is a certificate by itself."""
    if new.status == "optimal":
        return new
    kept = old.primal.feasible and not (new.primal.feasible and new.primal.cost < old.primal.cost)
    primal = old.primal if kept else new.primal
    dual = old.dual if old.dual.bound > new.dual.bound else new.dual
    return Answer("optimal" if agree(primal, dual) else "unfinished", primal, dual)


def least_violation(programme: lp.Programme, run: Runner) -> Answer:
    """Whether the rows can be kept at all, as `judge_infeasible` tells it."""
    relaxed, columns = elastic(programme), len(programme.cost)
    best = _trivial(relaxed)
    for options in _COLD:
        refinement = Refinement(relaxed, options is not _COLD[0], options)
        best = _refine(relaxed, refinement, run, best)
        answer = judge_infeasible(programme, best.primal.values[:columns], best.dual.duals)
        if answer.status != "unfinished":
            break
    return answer


def _ray(programme: lp.Programme, run: Runner) -> Floats | None:
    """A direction that keeps every row and bound, and lowers the cost."""
    p = programme
    cone = lp.Programme(
        cost=p.cost,
        lower=np.where(np.isfinite(p.lower), 0.0, -1.0),
        upper=np.where(np.isfinite(p.upper), 0.0, 1.0),
        matrix=p.matrix,
        row_lower=np.where(np.isfinite(p.row_lower), 0.0, -np.inf),
        row_upper=np.where(np.isfinite(p.row_upper), 0.0, np.inf),
        # Along a ray any miss grows without limit.
        tolerance=1e-25,
    )
    for options in _COLD:
        best = _refine(cone, Refinement(cone, True, options), run, _trivial(cone))
        if best.primal.cost < -1e-10 * best.primal.gross:
            return best.primal.values
        if best.status == "optimal":
            break
    return None
