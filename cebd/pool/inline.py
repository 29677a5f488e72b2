"""A pool without processes, for tests and profiles. It cannot pause inside a solve."""

from collections.abc import Callable, Sequence
from typing import Any

from cebd.control import Control
from cebd.pool.base import PoolStatus, T
from cebd.problem import Block, Floats
from cebd.subproblem.result import BlockResult
from cebd.subproblem.solver import BlockSolver


class InlinePool:
    def __init__(self, control: Control) -> None:
        self._control = control
        self._solver = BlockSolver({})

    def load(self, blocks: Sequence[Block]) -> None:
        self._solver = BlockSolver(dict(enumerate(blocks)))

    def solve(
        self,
        point: Floats,
        blocks: Sequence[int],
        progress: Callable[[int], None],
        prices: Floats | None = None,
        duals: bool = False,
    ) -> list[BlockResult]:
        self._solver.barrier = self._control.settings.barrier
        results = []
        for index in blocks:
            self._control.wait()
            results.append(self._solver.solve(index, point, prices, duals))
            progress(len(results))
        return results

    def call(self, function: Callable[..., T], *args: Any) -> T:
        return function(*args)

    def resize(self, workers: int | None) -> None:
        """There is one worker, whatever is asked."""

    def status(self) -> PoolStatus:
        return PoolStatus({"inline": 1}, 0, 0)

    def close(self) -> None:
        """Nothing was started."""
