"""The one owner of the lower bound and the incumbent. It checks whatever it is offered."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from cebd.certify.checks import check_primal
from cebd.extensive_form import first_stage
from cebd.problem import Floats, Problem, RowMiss, Solution
from cebd.subproblem.result import BlockResult

# The share of a solution's gross cost that the tolerances of its rows can account for.
_ROUND_OFF = 1e-7
# An earlier release's bound stands if a checked one agrees with it to this share.
_CONFIRMED = 1e-12


@dataclass(frozen=True)
class DualBound:
    """A lower bound on the whole problem, from checked duals. A restricted master gives none."""

    value: float
    proved: bool = True
    """False for an integer master's bound that rests on two agreeing searches by HiGHS."""


@dataclass(frozen=True, eq=False)
class Evaluation:
    """Every real block, solved at one point."""

    point: Floats
    results: Mapping[int, BlockResult]
    prices: tuple[float, ...] = ()


@dataclass(frozen=True, eq=False)
class Estimate:
    """What a point costs with coarse blocks, or with budgets that need not add up. No bound."""

    point: Floats
    block_costs: Floats
    measures: list[Floats]
    objective: float


class BoundsCrossed(Exception):
    """A plan costs less than the lower bound, which has been withdrawn."""

    def __init__(self, lower: float, solution: Solution) -> None:
        self.lower, self.solution = lower, solution


class Bounds:
    def __init__(self, problem: Problem) -> None:
        self._problem, self._first = problem, first_stage(problem.first)
        self._lower = DualBound(-math.inf)
        self._unconfirmed = -math.inf
        self.unchecked: dict[bool, Solution] | None = None
        """In an earlier release's run, its solutions, by whether they are of the integer stage."""
        self._relaxed: Solution | None = None
        self._plan: Solution | None = None
        self.keeps_plans = False
        """Whether a whole solution from before the integer stage counts as a plan."""

    @property
    def lower(self) -> float:
        """The best lower bound so far, from any master in any stage."""
        return self._lower.value

    @property
    def proved(self) -> bool:
        return self._lower.proved

    @property
    def unconfirmed(self) -> float | None:
        """An earlier release's lower bound, while no checked one has reached it."""
        return self._unconfirmed if self._unconfirmed > self.lower else None

    @property
    def relaxed(self) -> Solution | None:
        """The best solution of the linear relaxation, which may happen to be whole."""
        return self._relaxed

    @property
    def plan(self) -> Solution | None:
        """The best solution since integers were enforced, or since `keeps_plans`."""
        return self._plan

    @property
    def solution(self) -> Solution | None:
        return self._plan or self._relaxed

    @property
    def reportable(self) -> Solution | None:
        """What result tables show: until it is checked, an earlier release's solution as it was."""
        return self.solution or next(reversed((self.unchecked or {}).values()), None)

    def offer_bound(self, bound: DualBound, *, integer: bool) -> None:
        """Raises `BoundsCrossed` if the incumbent disproves it."""
        if not isinstance(bound, DualBound):
            raise TypeError(f"{type(bound).__name__} is no lower bound")
        best = self._plan if integer else self._relaxed
        self._check(bound.value, best)
        # Where round-off alone has crossed them, the lower bound gives way.
        value = min(bound.value, best.objective if best else math.inf)
        if math.isclose(value, self._unconfirmed, rel_tol=_CONFIRMED):
            value = max(value, self._unconfirmed)
        if value > self.lower:
            self._lower = replace(bound, value=value)

    def offer_plan(self, evaluation: Evaluation, *, integer: bool) -> Solution | None:
        """The new incumbent, if it keeps every row and is cheaper. May raise `BoundsCrossed`."""
        if not isinstance(evaluation, Evaluation):
            raise TypeError(f"{type(evaluation).__name__} is no plan")
        point, results = evaluation.point, evaluation.results
        estimate = estimate_of(self._problem, point, results)
        if estimate is None or not self.keeps_first_stage(point):
            return None
        misses = check_primal(self._first, point).misses * self._problem.first.row_units
        worst = [RowMiss(r.violation, i, r.violated[0]) for i, r in results.items() if r.violated]
        if misses.any():
            worst.append(RowMiss(float(misses.max()), -1, int(misses.argmax())))
        solution = solution_from(self._problem, estimate)
        solution = replace(solution, prices=evaluation.prices, violation=max([RowMiss(), *worst]))
        betters = not integer and _betters(solution, self._relaxed)
        if not (betters or self._betters_plan(solution, integer)):
            return None
        self.recall_solution(solution, integer=integer)
        self._check(self.lower, solution)
        return solution

    def keeps_first_stage(self, point: Floats) -> bool:
        primal = check_primal(self._first, point)
        return primal.feasible and np.array_equal(primal.values, point)

    def recall_bound(self, bound: DualBound) -> None:
        """Take back a bound that was accepted before a resume."""
        self._lower = bound

    def recall_unchecked(self, lower: float) -> None:
        """Note an earlier release's bound, which counts only once it is confirmed."""
        self._unconfirmed, self.unchecked = lower, self.unchecked or {}

    def recall_solution(self, solution: Solution, *, integer: bool) -> None:
        if integer or self._betters_plan(solution, integer):
            self._plan = solution
        if not integer and (solution is not self._plan or _betters(solution, self._relaxed)):
            self._relaxed = solution

    def _betters_plan(self, solution: Solution, integer: bool) -> bool:
        counts = (integer or self.keeps_plans) and not solution.relaxed
        return counts and _betters(solution, self._plan)

    def withdraw(self, *, solutions: bool = False) -> None:
        self._lower = DualBound(-math.inf)
        if solutions:
            self._relaxed = self._plan = self.unchecked = None

    def _check(self, lower: float, best: Solution | None) -> None:
        if best and lower - best.objective > _ROUND_OFF * max(_gross(self._problem, best), 1e-3):
            self.withdraw()
            raise BoundsCrossed(lower, best)


def _betters(solution: Solution, best: Solution | None) -> bool:
    return best is None or solution.objective < best.objective


def estimate_of(
    problem: Problem, point: Floats, results: Mapping[int, BlockResult]
) -> Estimate | None:
    """What the results add up to, if every block has a solution."""
    blocks = problem.blocks
    if len(results) < len(blocks) or any(r.status != "optimal" for r in results.values()):
        return None
    costs = np.array([block.weight * results[i].value for i, block in enumerate(blocks)])
    return costed(problem, point, costs, [results[i].measures for i in range(len(blocks))])


def costed(
    problem: Problem, point: Floats, block_costs: Floats, measures: list[Floats]
) -> Estimate:
    first = problem.first
    objective = first.offset + float(first.cost @ point + block_costs.sum())
    return Estimate(point, block_costs, measures, objective)


def solution_from(problem: Problem, estimate: Estimate) -> Solution:
    """The same numbers in the form that reports take."""
    whole = estimate.point[problem.first.integer]
    relaxed = bool((whole != whole.round()).any())
    return Solution(**vars(estimate), relaxed=relaxed)


def gap(problem: Problem, lower: float, best: Solution | Estimate | None) -> float:
    if best is None or not math.isfinite(lower):
        return math.inf
    return max(best.objective - lower, 0.0) / scale(problem, lower, best)


def scale(problem: Problem, lower: float, best: Solution | Estimate) -> float:
    """What the gap is relative to: the bound nearer zero, as in the paper.

    No relative gap can be reached at an optimum of zero. So the scale is at least a thousandth of
    the costs and revenues that cancel each other.
    """
    upper = best.objective
    nearer = 0.0 if lower < 0 < upper else min(abs(lower), abs(upper))
    return max(nearer, 1e-3 * (_gross(problem, best) - abs(upper)), 1e-6)


def _gross(problem: Problem, best: Solution | Estimate) -> float:
    first = problem.first
    terms = np.concatenate([[first.offset], first.cost * best.point, best.block_costs])
    return float(np.abs(terms).sum())
