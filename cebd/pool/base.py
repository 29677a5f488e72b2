"""The one interface between the methods and the workers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, Protocol, TypeVar

from cebd.errors import NumericalError
from cebd.problem import Block, Floats

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class BlockResult:
    """One block solved at one point, unweighted.

    Its cut, `constant + slopes @ x[link]`, comes from checked duals alone. It is nowhere above the
    block's cost; for an infeasible block it is at most 0 wherever the block is feasible, and
    `value` is the least total violation. An "unfinished" block has a cut but no solution.
    """

    status: Literal["optimal", "infeasible", "unbounded", "unfinished"]
    value: float
    constant: float
    """-inf where there is no cut."""
    slopes: Floats
    measures: Floats
    seconds: float = 0.0
    highs_seconds: float = 0.0
    violated: tuple[int, ...] = ()
    """The rows that its values miss most, in the user's units."""
    violation: float = 0.0
    """By how much they miss the first of those."""
    repaired: bool = False
    """Whether the first solve failed its checks."""
    linked: Floats | None = None
    """If it bought its budgets: its linking columns with what it used. The rest holds there."""
    responses: Floats | None = None
    """A row for each budget bought: how its use changes with the linking columns, near here."""

    def cut_at(self, asked: Floats) -> float:
        """Its cut's value at the linking columns that it was asked to solve at."""
        return self.constant + float(self.slopes @ asked)


class BlockFailure(NumericalError):
    """No algorithm solved a block. `mps` is its LP, for the run folder to keep."""

    def __init__(self, message: str, block: str, mps: bytes) -> None:
        super().__init__(message)
        self.block = block
        self.mps = mps

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.block, self.mps)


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
    ) -> list[BlockResult]:
        """Solve blocks at a first-stage point, and give the results in the order asked.

        `progress` gets the number done, at least twice a second. The same calls on the same number
        of workers give the same results, since each worker solves its blocks in the order asked.
        Blocks buy the columns that have `prices`: see `BlockSolver.solve`.
        """

    def call(self, function: Callable[..., T], *args: Any) -> T:
        """Run a long job that cannot pause itself, in a process that can be held or ended."""

    def resize(self, workers: int | None) -> None:
        """Change the number of workers between solves. None is the default for this machine."""

    def status(self) -> PoolStatus: ...

    def close(self) -> None:
        """End the workers at once, whatever they are doing. Safe to call twice."""
