"""The penalties of elastic blocks, the best point under them, and the way from there to a plan."""

import math
from typing import Literal

import numpy as np
from msgspec import Struct

from cebd.benders.bounds import Estimate, costed
from cebd.benders.choices import Choice, Decision
from cebd.benders.coupling import shared_columns
from cebd.benders.cuts.store import Round
from cebd.benders.lagrangian.budgets import Budgets
from cebd.benders.lagrangian.recovery import Solve, shared_out
from cebd.benders.snapshot import Snapshot
from cebd.problem import Floats, Problem
from cebd.subproblem.elastic import Penalties
from cebd.subproblem.result import Results

# Tuned on a four-node PyPSA-Eur network. The first penalties are these shares of the dearest
# capacity's cost: a budget's dual is like a running cost, and a balance's like a scarcity price.
_FIRST = Penalties(rows=0.3, budgets=0.01)
# A cost counts for at most this many times the median, since one may be that of a far larger unit.
_OUTLIER = 30.0
# A penalty is raised by this factor, at most so many times.
_GROWTH, _MOST_RAISES = 10.0, 4
# The iterations near the optimum without a plan, after which the penalties in use are raised.
_PATIENCE = 4
# Budgets are shared out again at a gap of this share of the true one, and of the last try's.
_WORTH_A_TRY = 0.25
# Without a plan by these iterations, the point has so many times the master's capacities.
_OVERBUILT = {2: 4.0, 3: 20.0, 4: 100.0}
ROOM = 0.6
"""The level stays this share of the tolerance above the lower bound until there is a plan, since
points with room to spare need no slack."""


class Course(Struct):
    """What is saved. It has no units."""

    use: Literal["unused", "used", "abandoned"] = "unused"
    raises: tuple[int, int] = (0, 0)
    best: int | None = None
    """The iteration of the cheapest pass at these penalties."""
    paid: tuple[float, float] = (0.0, 0.0)
    """What that pass paid for each kind of row, as shares of its gross cost."""
    waited: int = 0
    tried: float = 1e30
    """The gap at which budgets were last shared out again."""


class Elasticity:
    def __init__(self, problem: Problem, budgets: Budgets) -> None:
        self._problem, self._budgets = problem, budgets
        self.course = Course()
        self.best: Estimate | None = None
        """That pass. Its cost steers the search, and bounds nothing."""
        self._first: Penalties | None = None

    @property
    def penalties(self) -> Penalties | None:
        """None unless the blocks are elastic now."""
        if self.course.use != "used":
            return None
        self._first = self._first or _first_penalties(self._problem)
        return Penalties(
            *(p * _GROWTH**n for p, n in zip(self._first, self.course.raises, strict=True))
        )

    def start_or_stop(self, wanted: bool, now: Snapshot) -> Decision | None:
        course = self.course
        if course.use == "unused" and wanted and math.isfinite(now.lower):
            course.use = "used"
            return Decision(Choice.ELASTIC_ROWS)
        if course.use == "used" and (now.repeats > 1 or not wanted):
            return self._leave(for_good=wanted)
        return None

    def raise_penalties(self, now: Snapshot) -> tuple[Floats | None, Decision | None]:
        """If a penalty has proved too low, the best point, which is to be priced again."""
        course, best = self.course, self.best
        if course.use != "used" or best is None or best.point is not now.centre:
            return None, None
        # At a penalty of twice its dual or more, a row's slack costs at most twice the gap.
        gap, paid = best.objective - now.lower, np.multiply(course.paid, _gross(best))
        course.waited += gap < now.absolute_tol
        low = paid > (0.0 if course.waited > _PATIENCE else 2 * gap)
        if not low.any():
            return None, None
        raises = np.add(course.raises, low).tolist()
        if max(raises) > _MOST_RAISES:
            return None, self._leave(for_good=True)
        self.course, self.best = Course("used", tuple(raises), tried=course.tried), None
        return best.point, Decision(Choice.DEARER_SLACK)

    def observe(self, iteration: int, made: Round, results: Results) -> Decision | None:
        """Learn from a pass over the elastic blocks."""
        if any(result.status == "unbounded" for result in results.values()):
            return self._leave(for_good=True)
        solved = self._estimate(made, results)
        if solved and (self.best is None or solved.objective < self.best.objective):
            rows, budgets = (_paid(results) / (_gross(solved) or 1.0)).tolist()
            self.course.best, self.course.paid, self.best = iteration, (rows, budgets), solved
        return None

    def recall(self, course: Course, rounds: list[Round]) -> None:
        self.course = course
        self.best = None if course.best is None else self._estimate(rounds[course.best], {})

    def recovered(
        self, point: Floats, results: Results, now: Snapshot, solve: Solve
    ) -> Floats | None:
        """The point with budgets that need no slack, if there is one that is worth pricing."""
        if not _is_solved(self._problem, results) or (paid := Penalties(*_paid(results))).rows:
            return None
        costs = np.array([b.weight * results[n].value for n, b in enumerate(self._problem.blocks)])
        gap = costed(self._problem, point, costs, []).objective - now.lower
        known = now.incumbent.objective - now.lower if now.incumbent else math.inf
        final = gap - paid.budgets / 2 < now.absolute_tol < known
        final |= self.overbuilding(now) is not None
        if not paid.budgets or not (
            final or gap < _WORTH_A_TRY * min(known, self.course.tried * _size(now))
        ):
            return None
        self.course.tried = gap / _size(now)
        return shared_out(self._problem, self._budgets, point, results, solve)

    def overbuilding(self, now: Snapshot) -> float | None:
        """The factor on capacities for this iteration's point, while there is no plan at all."""
        return _OVERBUILT.get(now.iterations) if self.penalties and not now.solution else None

    def _estimate(self, made: Round, results: Results) -> Estimate | None:
        """From the cuts, which are exact at their point, so that a resume finds the same."""
        whole = len(made.optimality) == len(self._problem.blocks)
        if not whole or (results and not _is_solved(self._problem, results)):
            return None
        return costed(self._problem, made.point, made.optimality.at(made.point), [])

    def _leave(self, *, for_good: bool) -> Decision | None:
        self.course, self.best = Course("abandoned" if for_good else "unused"), None
        return Decision(Choice.FIRM_ROWS) if for_good else None


def _is_solved(problem: Problem, results: Results) -> bool:
    solved = all(result.status in ("optimal", "elastic") for result in results.values())
    return solved and len(results) == len(problem.blocks)


def _paid(results: Results) -> Floats:
    paid: Floats = np.sum([result.paid for result in results.values()], axis=0)
    return paid


def _size(now: Snapshot) -> float:
    return max(abs(now.lower), 1e-6)


def _gross(estimate: Estimate) -> float:
    running = float(estimate.block_costs.sum())
    return abs(estimate.objective - running) + float(np.abs(estimate.block_costs).sum())


def _first_penalties(problem: Problem) -> Penalties:
    """Missing a row should at least cost more than anything that a block can do to keep it."""
    costs = np.abs(problem.first.cost[shared_columns(problem) & (problem.first.cost != 0)])
    building = min(costs.max(), _OUTLIER * np.median(costs)) if len(costs) else 0.0
    running = max(b.weight * float(np.abs(b.cost).max(initial=0)) for b in problem.blocks)
    building = building or running or 1.0
    return Penalties(max(_FIRST.rows * building, 2 * running), _FIRST.budgets * building)


def least_level(now: Snapshot) -> float:
    return min(now.lower + ROOM * now.absolute_tol, (now.lower + now.upper) / 2)
