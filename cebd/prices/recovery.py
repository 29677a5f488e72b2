"""Recover long-run prices for a plan, from the cuts of its run if they will do.

The plan's cost minus the dual objective is the sum of what every plant falls short of its cost,
and of what every one could gain by running otherwise. So duals that prove the run's lower bound
leave no more of that than the run's gap.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

import numpy as np

from cebd import lp
from cebd.benders import bounds, solver
from cebd.benders.cuts.store import CutStore
from cebd.benders.master.interrupts import run_steered
from cebd.certify import linear
from cebd.checkpoint import Checkpoint
from cebd.control import Control
from cebd.errors import SolverError
from cebd.extensive_form import whole_programme
from cebd.pool.inline import InlinePool
from cebd.prices.lagrangian import duals_for
from cebd.prices.objective import whole_dual_objective
from cebd.prices.slopes import mix
from cebd.problem import Floats, Problem, Solution
from cebd.scaling import scale
from cebd.settings import Settings
from cebd.study import Report, Study

T = TypeVar("T")

# Prices will do if they leave this many times the run's gap, or this gap, which is round-off.
# The factor is a judgement of what "about the gap" should mean.
_ROOM, _LEAST_GAP = 2.0, 1e-6
# Up to this many matrix entries the whole model takes HiGHS seconds.
_SMALL = 200_000
_TICK_SECONDS = 0.2  # between reports of progress


@dataclass(frozen=True, eq=False)
class Prices:
    """Row duals of the whole model with its integers relaxed, in the problem's own units."""

    first: Floats
    blocks: Sequence[Floats]
    """Each block's, times its weight."""
    objective: float
    gap: float
    """Between that dual objective and the plan's cost, measured as a run's gap is."""


def recover(
    problem: Problem,
    solution: Solution,
    store: CutStore | None,
    proved: float | None,
    *,
    threads: int = 1,
    progress: Callable[[int], object] = lambda _: None,
) -> Prices | None:
    """Prices within about the gap between a solution and `proved`, or the best that were found.

    `proved` is the run's lower bound on the relaxation, and None where the run solved the model in
    one piece. `progress` gets the number of blocks done, often, and stops the work by raising.
    """
    with ThreadPoolExecutor(threads, "cebd-prices") as executor:
        recovery = _Recovery(problem, solution, proved, executor, progress)
        try:
            best = None
            for attempt in recovery.attempts(store):
                # A run that is solved must not fail for want of prices.
                with suppress(SolverError):
                    if (prices := attempt()) and (not best or prices.objective > best.objective):
                        best = prices
                if best and best.objective >= recovery.enough:
                    break
            return best
        finally:
            recovery.control.stop()
            executor.shutdown(cancel_futures=True)


class _Recovery:
    """HiGHS runs on other threads, so that the caller's can report and be interrupted."""

    def __init__(
        self,
        problem: Problem,
        solution: Solution,
        proved: float | None,
        executor: ThreadPoolExecutor,
        progress: Callable[[int], object],
    ) -> None:
        self._given, self._scaling = problem, (scaling := scale(problem))
        self._problem, self._money = scaling.problem, scaling.first.money
        self._executor, self._progress, self._in_one_piece = executor, progress, proved is None
        self._plan = replace(
            solution,
            point=solution.point / scaling.first.columns,
            block_costs=solution.block_costs / self._money,
            objective=solution.objective / self._money,
        )
        lower = self._plan.objective if proved is None else proved / self._money
        size = bounds.scale(self._problem, lower, self._plan)
        self._gap = max((self._plan.objective - lower) / size, _LEAST_GAP)
        self.enough = solution.objective - _ROOM * self._gap * size * self._money
        self.control = Control(Settings(method="multi-cut", tol=min(self._gap, Settings().tol)))
        self._run = partial(run_steered, control=self.control)

    def attempts(self, store: CutStore | None) -> Iterator[Callable[[], Prices | None]]:
        """The cheapest first. The others are for cuts that are lost, or prove too little."""
        if store is not None:
            yield lambda: self._from_cuts(store)
        entries = sum(block.matrix.nnz + block.technology.nnz for block in self._problem.blocks)
        if self._in_one_piece or entries <= _SMALL:
            yield lambda: self._priced(self._result(self._executor.submit(self._whole_duals)))
        else:
            yield lambda: self._from_cuts(self._result(self._executor.submit(self._new_cuts)))

    def _from_cuts(self, store: CutStore) -> Prices | None:
        mixed = self._result(self._executor.submit(mix, self._scaling, store, self._run))
        if mixed is None:
            return None
        first, blocks = self._problem.first, self._problem.blocks

        def duals(index: int) -> Floats | None:
            slopes = mixed.slopes[[index]].toarray()[0, blocks[index].link]
            return duals_for(blocks[index], first, slopes, self._plan.point, self._run)

        found = [mixed.first]
        for done, job in enumerate([self._executor.submit(duals, i) for i in range(len(blocks))]):
            if (own := self._result(job, done)) is None:
                return None
            found.append(own)
        return self._priced(found)

    def _whole_duals(self) -> list[Floats]:
        whole = replace(whole_programme(self._problem), integer=None)
        answer = linear.solve(whole, self._run, lp.new_highs(lp.tamed(whole), solver="ipm"))
        parts = [self._problem.first.row_lower, *(b.row_lower for b in self._problem.blocks)]
        return np.split(answer.dual.duals, np.cumsum([len(part) for part in parts])[:-1])

    def _new_cuts(self) -> CutStore:
        """Those of a run of the relaxation, in memory, by a method that cuts for every block."""
        problem = self._given
        first = replace(problem.first, integer=np.zeros_like(problem.first.integer))
        relaxed = replace(problem, first=first)
        study = Study(name="relaxation", problem=relaxed, report=Report(relaxed))
        saved: list[Checkpoint] = []
        solver.run(study, self.control, InlinePool(self.control), save=saved.append)
        return solver.restore(study, saved).store

    def _priced(self, duals: list[Floats]) -> Prices | None:
        """From the scaled duals of the first stage and then each block, if they are feasible."""
        objective = whole_dual_objective(self._problem, duals[0], duals[1:])
        if not math.isfinite(objective):
            return None
        for own, units in zip(duals, (self._scaling.first, *self._scaling.blocks), strict=True):
            own *= self._money / units.rows
        gap = bounds.gap(self._problem, objective, self._plan)
        return Prices(duals[0], duals[1:], objective * self._money, gap)

    def _result(self, job: Future[T], done: int = 0) -> T:
        self._progress(done)
        while not wait([job], _TICK_SECONDS).done:
            self._progress(done)
        return job.result()
