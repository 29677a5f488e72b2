"""A Dask worker and its worker processes, as the run sees them. `relay` is the other end."""

import asyncio
import itertools
import uuid
from collections.abc import Callable, Coroutine
from concurrent.futures import Future
from contextlib import suppress
from typing import Any, TypeVar

from distributed import Client

from cebd.pool import relay
from cebd.pool.process import WorkerDied

T = TypeVar("T")

LEASE_SECONDS = 60.0
"""How long worker processes outlast a run that was killed."""
RENEW_SECONDS = 5.0  # between renewals of the lease on a Dask worker's processes


class Refused(Exception):
    """The message says which Dask worker cannot serve this run, and why."""


class Node:
    """Made on the client's event loop. Only the coroutines need to run there."""

    def __init__(self, client: Client, address: str, threads: int) -> None:
        self.address = self.host = address
        self.threads = threads
        self.memory: dict[int, int] = {}
        self.lost = False
        """Whether a message has failed, after which nothing is known of its processes."""
        self.served = False
        self._client = client
        self._loop = asyncio.get_running_loop()
        self._key = uuid.uuid4().hex
        self._numbers = itertools.count()
        self._held = False
        self._changed = asyncio.Event()
        self._renewing: asyncio.Task[None] | None = None

    async def admit(self) -> None:
        """Check its version and take a lease. Raises `Refused`, or `OSError` if it is away."""
        _, ours = await relay.introduce()
        try:
            self.host, version = await self._run(relay.introduce)
        except (ImportError, AttributeError) as error:
            raise Refused(
                f"the Dask worker {self.address} does not have cebd {ours} ({error})"
            ) from None
        if version != ours:
            raise Refused(
                f"the Dask worker {self.address} on {self.host} has cebd version {version}, "
                f"and this run has {ours}"
            )
        await self._run(relay.renew, self._key, LEASE_SECONDS, False)
        self._renewing = asyncio.create_task(self._renew())

    async def release(self) -> None:
        if self._renewing:
            self._renewing.cancel()
        with suppress(Exception):  # The lease runs out by itself.
            await self._run(relay.release, self._key)

    def start_worker(self) -> "RemoteWorker":
        return RemoteWorker(self, next(self._numbers))

    def hold(self, held: bool) -> None:
        self._held = held
        with suppress(RuntimeError):  # The loop has ended with the scheduler.
            self._loop.call_soon_threadsafe(self._changed.set)

    def submit(self, work: Coroutine[Any, Any, T]) -> Future[T]:
        try:
            return asyncio.run_coroutine_threadsafe(work, self._loop)
        except RuntimeError:
            work.close()
            return Future()

    async def send(self, function: Callable[..., Any], *args: Any) -> Any:
        """Call a function of `relay`. If that fails it never returns: the node is given up."""
        try:
            return await self._run(function, self._key, *args)
        except Exception:
            self.lost = True
            await self._loop.create_future()

    async def _run(self, function: Callable[..., Any], *args: Any) -> Any:
        return (await self._client.run(function, *args, workers=[self.address]))[self.address]

    async def _renew(self) -> None:
        while True:
            with suppress(TimeoutError):
                # Soon at first, so that the memory of new processes shows.
                async with asyncio.timeout(RENEW_SECONDS if self.served else 1):
                    await self._changed.wait()
            self._changed.clear()
            self.memory = await self.send(relay.renew, LEASE_SECONDS, self._held)


class RemoteWorker:
    """A worker process under a Dask worker."""

    def __init__(self, node: Node, number: int) -> None:
        self.host = node.host
        self._node, self._number = node, number
        self._started = node.submit(node.send(relay.start, number))
        self._reply: Future[bytes] = Future()

    def ask(self, request: bytes) -> Future[bytes]:
        self._reply = self._node.submit(self._ask(request))
        return self._reply

    def hold(self, held: bool) -> None:
        self._node.hold(held)

    def memory(self) -> int:
        return self._node.memory.get(self._number, 0)

    def end(self) -> None:
        with suppress(RuntimeError):
            self._reply.cancel()
        if not self._node.lost:
            self._node.submit(self._send(relay.end))

    async def _send(self, function: Callable[..., Any], *args: Any) -> Any:
        await asyncio.shield(asyncio.wrap_future(self._started))
        return await self._node.send(function, self._number, *args)

    async def _ask(self, request: bytes) -> bytes:
        reply: bytes | str = await self._send(relay.ask, request)
        if isinstance(reply, str):
            raise WorkerDied(reply)
        self._node.served = True
        return reply
