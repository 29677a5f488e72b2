"""The reference method: the whole model in HiGHS, told as a run of one iteration."""

import math
from dataclasses import replace

import numpy as np

from cebd import events
from cebd.benders import unbounded
from cebd.benders.bounds import BoundsCrossed, DualBound, Evaluation
from cebd.benders.context import Verdict
from cebd.benders.narrator import Narrator, added
from cebd.benders.state import State
from cebd.certify import integer, linear
from cebd.certify.branching import Gap
from cebd.certify.checks import check_primal
from cebd.control import Control
from cebd.errors import NumericalError
from cebd.extensive_form import whole_programme
from cebd.pool.base import Pool
from cebd.problem import Floats, Problem
from cebd.settings import MONOLITHIC
from cebd.subproblem.result import BlockResult, block_programme, solved_block

# The share of the tolerance that HiGHS's search may leave. The proof of its bound has the rest.
_SEARCH_GAP = 0.5


def solve_whole(state: State, control: Control, pool: Pool, narrator: Narrator) -> events.Status:
    problem, whole, tol = state.problem, state.problem.first.integer.any(), control.settings.tol
    with narrator.phase("master"):
        bare = replace(problem, relaxation=None)
        bound, values = pool.call(_solve, bare, tol)
        if bound.value == math.inf:
            raise Verdict("infeasible", "infeasible: a Benders method will name the rows concerned")
        if bound.value == -math.inf and (verdict := pool.call(unbounded.whole_verdict, bare)):
            raise Verdict(*verdict)

    state.enter("integer" if whole else "relaxation")
    try:
        if len(values):
            state.bounds.offer_plan(_evaluation(problem, values), integer=bool(whole))
        state.bounds.offer_bound(bound, integer=bool(whole))
    except BoundsCrossed:
        raise NumericalError("the whole model's solution costs less than its own bound") from None
    if best := state.solution:
        narrator.incumbent(best)
    seconds = narrator.lap()
    state.marks.seconds = added(state.marks.seconds, seconds)
    narrator.tell(
        events.Iteration,
        iteration=state.iterations,
        stage=state.marks.stage,
        method=MONOLITHIC,
        **narrator.bounds(state.lower, best),
        solved=0,
        master_cuts=0,
        groups=0,
        workers=1,
        seconds=seconds,
    )
    narrator.iteration += 1
    if state.proven_gap > tol:
        raise NumericalError(
            "the whole model gave no answer that passes the checks to the tolerance"
        )
    return "optimal"


def _solve(problem: Problem, tol: float) -> tuple[DualBound, Floats]:
    """The bound, which is infinite if there is no solution, and the values if there are any."""
    programme, nothing = whole_programme(problem), np.empty(0)
    if not problem.first.integer.any():
        answer = linear.solve(replace(programme, integer=None))
        if answer.status == "infeasible":
            return DualBound(math.inf), nothing
        return DualBound(answer.dual.bound), answer.primal.values
    # HiGHS divides its gap by the incumbent, and cebd by the bound nearer zero.
    share = tol / (1 + tol)
    claim = integer.search(programme, 0.0, mip_rel_gap=_SEARCH_GAP * share)
    found = integer.prove(programme, claim, Gap(relative=0.9 * share))
    return DualBound(found.bound, found.proved), found.best.values if found.best else nothing


def _evaluation(problem: Problem, values: Floats) -> Evaluation:
    sizes = [len(problem.first.cost), *(len(block.cost) for block in problem.blocks)]
    point, *parts = np.split(values, np.cumsum(sizes)[:-1])
    results: dict[int, BlockResult] = {}
    for index, (block, own) in enumerate(zip(problem.blocks, parts, strict=True)):
        linked = point[block.link]
        if (primal := check_primal(block_programme(block, linked), own)).feasible:
            results[index] = solved_block(block, linked, primal)
    return Evaluation(point, results)
