"""What the local pool and the Dask pool have in common: all but where their workers come from.

A worker is asked for its blocks a slice of time at a time. Between slices the pool counts
progress and can hand the rest to a worker that has just arrived.
"""

import time
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Generic, Literal, Protocol, TypeVar

from cebd.control import Control, Interrupted
from cebd.errors import SolverError
from cebd.events import Notice
from cebd.pool.base import PoolStatus
from cebd.pool.packing import packed
from cebd.pool.process import WorkerDied
from cebd.pool.requests import Call, Solve, decode, encode
from cebd.pool.shares import share_out
from cebd.problem import Block, Floats
from cebd.subproblem.result import BlockResult

T = TypeVar("T")
Place = TypeVar("Place", bound=Hashable)

TICK_SECONDS = 0.05  # between checks for a pause or a stop while waiting
PROGRESS_SECONDS = 0.2  # between reports of progress
# No more blocks are sent while this much is in transit, since each request is copied twice.
_BYTES_UNDER_WAY = 200_000_000
ATTEMPTS = 3
"""How many workers may die on one block or one job before the run gives up."""


class Worker(Protocol):
    host: str

    def ask(self, request: bytes) -> Future[bytes]: ...
    def hold(self, held: bool) -> None: ...
    def memory(self) -> int: ...
    def end(self) -> None: ...


W = TypeVar("W", bound=Worker)


@dataclass(eq=False)
class Seat(Generic[W]):
    """A share of the blocks, and the worker that currently holds it."""

    start: Callable[[], W]
    worker: W = field(init=False)
    share: set[int] = field(default_factory=set)
    sent: set[int] = field(default_factory=set)
    """The blocks whose data the worker has."""
    stale: list[int] = field(default_factory=list)
    """Those that it has from an earlier `load`."""
    queue: list[int] = field(default_factory=list)
    """What is left of its share in this solve."""
    asked: list[int] = field(default_factory=list)
    reply: Future[bytes] | None = None
    request_bytes: int = 0

    def __post_init__(self) -> None:
        self.worker = self.start()

    def restart(self) -> None:
        self.worker.end()
        self.worker, self.sent, self.stale = self.start(), set(), []


class DispatchingPool(ABC, Generic[Place]):
    """A `Pool` with one worker at each of the places that a subclass offers."""

    slice_seconds: float  # how long a worker solves before it reports; longer spares messages

    def __init__(self, control: Control) -> None:
        self._control = control
        self._wanted = control.settings.workers
        self._blocks: Sequence[Block] = ()
        self._seats: dict[Place, Seat[Worker]] = {}
        self._todo: dict[int, None] = {}
        """The blocks still to solve, in the order asked."""
        self._closed = False

    @abstractmethod
    def _places(self) -> Sequence[Place]:
        """Where workers should be now, the longest-standing first."""

    @abstractmethod
    def _start(self, place: Place) -> Worker: ...

    @abstractmethod
    def _caller(self) -> Seat[Any]:
        """The seat that runs `call`."""

    def load(self, blocks: Sequence[Block]) -> None:
        self._blocks = blocks
        for seat in self._seats.values():
            seat.stale += seat.sent
            seat.share, seat.sent = set(), set()
        self._muster()
        self._share_out()

    def resize(self, workers: int | None) -> None:
        self._wanted = workers
        self._muster()

    def solve(
        self,
        point: Floats,
        blocks: Sequence[int],
        progress: Callable[[int], None],
        prices: Floats | None = None,
        duals: bool = False,
    ) -> list[BlockResult]:
        results: dict[int, BlockResult] = {}
        deaths: Counter[int] = Counter()
        self._todo = dict.fromkeys(blocks)
        if not all(0 <= block < len(self._blocks) for block in blocks):
            raise IndexError(f"the pool has {len(self._blocks)} blocks")
        self._line_up()
        reported = time.monotonic()
        while self._todo or self._busy():
            self._obey()
            self._muster()
            for seat in self._seats.values():
                if seat.reply and seat.reply.done():
                    self._collect(seat, results, deaths)
                if seat.queue and not seat.reply and self._has_room(seat):
                    # After a death, one block at a time shows whether a block is the cause.
                    suspect = seat.queue[0] in deaths
                    self._ask(seat, point, prices, duals, 0 if suspect else self.slice_seconds)
            if time.monotonic() - reported > PROGRESS_SECONDS:
                progress(len(results))
                reported = time.monotonic()
            if self._todo or self._busy():
                self._sleep(self._busy())
        progress(len(results))
        return [results[block] for block in blocks]

    def call(self, function: Callable[..., T], *args: Any) -> T:
        seat, request, deaths = self._caller(), encode(Call(function, args)), 0
        while True:
            seat.reply = reply = seat.worker.ask(request)
            while not reply.done():
                self._sleep([reply])
                self._obey()
            seat.reply = None
            try:
                value: T = decode(reply.result())
            except WorkerDied as death:
                deaths += 1
                self._replace(seat, death, deaths, "a build, a master or the whole model")
            else:
                return value

    def status(self) -> PoolStatus:
        workers = [seat.worker for seat in self._seats.values()]
        return PoolStatus(
            hosts=dict(Counter(worker.host for worker in workers)),
            busy=len(self._busy()),
            memory_bytes=sum(worker.memory() for worker in workers),
        )

    def close(self) -> None:
        seats, self._seats, self._closed = self._seats, {}, True
        for seat in seats.values():
            seat.worker.end()

    def _muster(self) -> None:
        """Start a worker at each place, though never more than there are blocks."""
        places = self._places()[: len(self._blocks) or None]
        if self._seats.keys() == set(places):
            return
        for place in self._seats.keys() - places:
            self._seats.pop(place).worker.end()
        for place in places:
            if place not in self._seats:
                self._seats[place] = Seat(partial(self._start, place))
        self._share_out()

    def _share_out(self) -> None:
        seats = self._seats.values()
        shares = share_out(len(self._blocks), [seat.share for seat in seats])
        for seat, share in zip(seats, shares, strict=True):
            seat.share = share
        self._line_up()

    def _line_up(self) -> None:
        for seat in self._seats.values():
            seat.queue = [block for block in self._todo if block in seat.share]

    def _has_room(self, seat: Seat[Worker]) -> bool:
        under_way = sum(other.request_bytes for other in self._seats.values() if other.reply)
        return seat.share <= seat.sent or under_way < _BYTES_UNDER_WAY

    def _ask(
        self, seat: Seat[Worker], point: Floats, prices: Floats | None, duals: bool, seconds: float
    ) -> None:
        seat.asked = seat.queue = [block for block in seat.queue if block in self._todo]
        if seat.asked:
            drop = [*seat.stale, *(seat.sent - seat.share)]
            new = {block: self._blocks[block] for block in sorted(seat.share - seat.sent)}
            add = packed(new) if new else b""
            barrier = self._control.settings.barrier
            request = encode(Solve(point, seat.asked, seconds, drop, add, prices, barrier, duals))
            seat.reply, seat.request_bytes = seat.worker.ask(request), len(request)
            seat.sent, seat.stale = set(seat.share), []

    def _collect(
        self, seat: Seat[Worker], results: dict[int, BlockResult], deaths: Counter[int]
    ) -> None:
        assert seat.reply
        reply, seat.reply = seat.reply, None
        try:
            solved = decode(reply.result())
        except WorkerDied as death:
            first = seat.asked[0]
            deaths[first] += 1
            self._replace(seat, death, deaths[first], f"subproblem {self._blocks[first].name}")
            return
        for block, result in zip(seat.asked, solved, strict=False):
            results[block] = result
            self._todo.pop(block, None)

    def _replace(self, seat: Seat[Worker], death: WorkerDied, deaths: int, work: str) -> None:
        # A signal to the whole job ends the workers too: that is a stop, not a fault.
        self._obey()
        worker = f"worker on {seat.worker.host} {death}"
        if deaths >= ATTEMPTS:
            raise SolverError(f"{deaths} workers in a row died on {work}; the last {worker}")
        self._notify(f"A {worker}. A new one takes over its work.", "warning")
        seat.restart()

    def _notify(self, text: str, level: Literal["info", "warning"] = "info") -> None:
        self._control.emit(Notice(elapsed=self._control.elapsed(), text=text, level=level))

    def _busy(self) -> list[Future[bytes]]:
        return [seat.reply for seat in self._seats.values() if seat.reply]

    def _sleep(self, replies: list[Future[bytes]]) -> None:
        if replies:
            wait(replies, TICK_SECONDS, FIRST_COMPLETED)
        else:
            time.sleep(TICK_SECONDS)

    def _obey(self) -> None:
        self._control.wait(lambda: self._hold(True), lambda: self._hold(False))
        if self._closed:
            raise Interrupted("stopped")

    def _hold(self, held: bool) -> None:
        for seat in self._seats.values():
            seat.worker.hold(held)
