"""Keeps the workers supplied with the right blocks, and has those solved."""

from collections.abc import Sequence

import numpy as np

from cebd.benders.coupling import own_columns
from cebd.benders.cuts.store import CutStore
from cebd.benders.evaluation.partial import PartialEvaluation
from cebd.benders.lagrangian.budgets import find_budgets
from cebd.benders.timing import Timer
from cebd.memory import release_memory
from cebd.pool.base import Pool
from cebd.problem import Floats, Ints, Problem
from cebd.subproblem.elastic import Penalties, elastic_blocks
from cebd.subproblem.result import Results


class Evaluator:
    def __init__(self, problem: Problem, store: CutStore, pool: Pool, timer: Timer) -> None:
        self._problem, self._pool, self._timer = problem, pool, timer
        self._partial = PartialEvaluation(problem, store)
        self._loaded: tuple[bool, Penalties | None] | None = None
        self.blocks = problem.blocks
        """The real blocks or the coarse ones, whichever the workers have."""
        self.missed: dict[int, tuple[int, ...]] = {}
        """The rows that each block missed when it was last infeasible."""
        self.unfinished: dict[int, tuple[int, ...]] = {}
        """The same for the blocks of the last pass that were neither solved nor proved so."""

    def load(self, *, coarse: bool, penalties: Penalties | None = None) -> None:
        """Give the workers the real blocks or the coarse ones, unless they have them.

        With `penalties` they are elastic.
        """
        if self._loaded != (coarse, penalties):
            blocks = self._problem.blocks
            if coarse and self._problem.relaxation:
                with self._timer.phase("build"):
                    blocks = self._pool.call(self._problem.relaxation)
            if penalties:
                own = own_columns(self._problem)
                budgets = np.isin(np.arange(len(own)), find_budgets(self._problem).columns)
                blocks = elastic_blocks(blocks, own, budgets, penalties)
            self._pool.load(blocks)
            release_memory()
            self._loaded, self.blocks = (coarse, penalties), blocks

    def solve(
        self,
        point: Floats,
        blocks: Sequence[int] | None = None,
        prices: Floats | None = None,
        *,
        duals: bool = False,
    ) -> Results:
        """Solve these blocks, or all of them."""
        blocks = range(len(self._problem.blocks)) if blocks is None else blocks
        with self._timer.phase("subproblems", len(blocks)):
            return dict(sorted(self._solve(point, prices, blocks, 0, len(blocks), duals).items()))

    def solve_partially(self, point: Floats, prices: Floats | None, upper: float) -> Results:
        """Solve blocks until the point looks unlikely to beat `upper`."""
        count, workers = len(self._problem.blocks), max(self._pool.status().workers, 1)

        def solve(blocks: list[int], done: int) -> Results:
            return self._solve(point, prices, blocks, done, count)

        with self._timer.phase("subproblems", count):
            return self._partial.evaluate(point, upper, workers, solve)

    def least_known(self, point: Floats, count: int, others_than: Ints) -> Ints:
        """The blocks whose cuts are expected to fall shortest at the point."""
        errors = self._partial.expected_errors(point)
        order = np.argsort(-errors, kind="stable")
        return order[~np.isin(order, others_than)][:count]

    def _solve(
        self,
        point: Floats,
        prices: Floats | None,
        blocks: Sequence[int],
        done: int,
        total: int,
        duals: bool = False,
    ) -> Results:
        def progress(count: int) -> None:
            self._timer.progress("subproblems", done + count, total)

        solved = self._pool.solve(point, blocks, progress, prices, duals)
        results = dict(zip(blocks, solved, strict=True))
        self.missed |= {i: r.violated for i, r in results.items() if r.status == "infeasible"}
        self.unfinished = {i: r.violated for i, r in results.items() if r.status == "unfinished"}
        return results
