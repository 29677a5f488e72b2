"""The one interface between the methods and the workers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

from cebd.problem import Block, Floats
from cebd.subproblem.result import BlockResult

T = TypeVar("T")


@dataclass(frozen=True)
class PoolStatus:
    hosts: dict[str, int]
    """Live workers by host name. Empty while waiting for workers."""
    busy: int
    memory_bytes: int
    """Resident memory of the workers."""

    @property
    def workers(self) -> int:
        return sum(self.hosts.values())


class Pool(Protocol):
    """Used from the solver's thread alone.

    A pool is made with the run's `Control`. While it waits it calls `Control.wait` at least ten
    times a second, which is how it pauses and stops, and it reports trouble as `Notice` events.
    After an exception, only `close` may be called.
    """

    def load(self, blocks: Sequence[Block]) -> None:
        """Share out the blocks, replacing any earlier ones. Each stays with its worker."""

    def solve(
        self,
        point: Floats,
        blocks: Sequence[int],
        progress: Callable[[int], None],
        prices: Floats | None = None,
        duals: bool = False,
    ) -> list[BlockResult]:
        """Solve blocks at a first-stage point, and give the results in the order asked.

        `progress` gets the number done, at least twice a second. The same calls on the same number
        of workers give the same results, since each worker solves its blocks in the order asked.
        Blocks buy the columns that have `prices`, and keep their `duals` if asked: see
        `BlockSolver.solve`. The algorithm is the one that the `barrier` setting in force asks for.
        """

    def call(self, function: Callable[..., T], *args: Any) -> T:
        """Run a long job that cannot pause itself, in a process that can be held or ended."""

    def resize(self, workers: int | None) -> None:
        """Change the number of workers between solves. None is the default for this machine."""

    def status(self) -> PoolStatus: ...

    def close(self) -> None:
        """End the workers at once, whatever they are doing. Safe to call twice."""
