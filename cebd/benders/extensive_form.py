"""Solve the extensive form, which is the whole model in one piece.

That is the `monolithic` method, and also how a verdict of unbounded is proved.
"""

import math
from dataclasses import replace

import numpy as np

from cebd.benders.bounds import Bounds, BoundsCrossed, DualBound, Evaluation
from cebd.certify import integer, linear
from cebd.certify.branching import Gap
from cebd.certify.checks import check_primal
from cebd.errors import NumericalError
from cebd.events import Status
from cebd.extensive_form import whole_programme
from cebd.pool.base import Pool
from cebd.problem import Floats, Problem
from cebd.subproblem.result import Results, block_programme, solved_block

# The share of the tolerance that HiGHS's search may leave. The proof of its bound has the rest.
_SEARCH_GAP = 0.5
_IMPROVES = "subproblem {} improves without limit"


class Verdict(Exception):
    """The problem has no optimum."""

    def __init__(self, status: Status, message: str) -> None:
        super().__init__(message)
        self.status: Status = status


def solve_whole(problem: Problem, pool: Pool, tol: float, bounds: Bounds) -> None:
    """Offer `bounds` the whole model's solution and bound."""
    whole = bool(problem.first.integer.any())
    bound, values = pool.call(_solve, replace(problem, relaxation=None), tol)
    if bound.value == -math.inf:
        check_bounded(problem, pool)
    try:
        if len(values):
            bounds.offer_plan(_evaluation(problem, values), integer=whole)
        bounds.offer_bound(bound, integer=whole)
    except BoundsCrossed:
        raise NumericalError("the whole model's solution costs less than its own bound") from None
    if bound.value == math.inf:
        raise Verdict("infeasible", "infeasible: a Benders method will name the rows concerned")


def check_bounded(problem: Problem, pool: Pool, results: Results | None = None) -> None:
    """Raise the whole model's verdict, if it has one. With `results`, only if they call for it."""
    cause = ""
    if results is not None:
        statuses = [result.status for result in results.values()]
        feasible = len(results) == len(problem.blocks) and "infeasible" not in statuses
        if not (feasible and "unbounded" in statuses):
            return
        cause = _IMPROVES.format(problem.blocks[statuses.index("unbounded")].name)
    if verdict := pool.call(_verdict, replace(problem, relaxation=None), cause):
        raise Verdict(*verdict)
    if cause:
        raise NumericalError(f"{cause}, but the whole model does not")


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
    results: Results = {}
    for index, (block, own) in enumerate(zip(problem.blocks, parts, strict=True)):
        linked = point[block.link]
        if (primal := check_primal(block_programme(block, linked), own)).feasible:
            results[index] = solved_block(block, linked, primal)
    return Evaluation(point, results)


def _verdict(problem: Problem, cause: str) -> tuple[Status, str] | None:
    """The status and message of a whole model that is proved to have no optimum."""
    programme, first = whole_programme(problem), problem.first
    answer = linear.solve(replace(programme, integer=None))
    if answer.status == "infeasible":
        return "infeasible", "infeasible: the whole model has no solution"
    if answer.status != "unbounded":
        return None
    if first.integer.any():
        # The relaxation's ray is the problem's too, provided that it has a solution at all.
        costless = linear.without_cost(programme)
        found = integer.prove(costless, integer.search(costless, 1.0), Gap(absolute=1.0))
        if not found.best:
            text = "infeasible: there are fractional solutions, but no integer one"
            return ("infeasible", text) if found.bound == math.inf and found.proved else None
    column, sizes = int(np.abs(answer.ray).argmax()), [len(b.cost) for b in problem.blocks]
    if (own := np.abs(answer.ray[: len(first.cost)])).any():
        along = f"the objective improves without limit along {first.names[int(own.argmax())]}"
    else:
        block = int(np.searchsorted(len(first.cost) + np.cumsum(sizes), column, side="right"))
        along = _IMPROVES.format(problem.blocks[block].name)
    return "unbounded", f"unbounded: {cause or along}"
