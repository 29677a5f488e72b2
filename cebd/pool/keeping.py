"""A pool for several solves in turn, whose workers keep their blocks and so their bases."""

from collections.abc import Sequence

from cebd.pool.base import Pool
from cebd.problem import Block


class KeepingPool:
    def __init__(self, pool: Pool) -> None:
        self._pool = pool
        self._blocks: Sequence[Block] | None = None
        self.solve, self.call, self.resize = pool.solve, pool.call, pool.resize
        self.status, self.close = pool.status, pool.close

    def load(self, blocks: Sequence[Block]) -> None:
        if blocks is not self._blocks:
            self._pool.load(blocks)
            self._blocks = blocks
