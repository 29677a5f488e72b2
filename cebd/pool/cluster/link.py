"""The connection to a Dask scheduler, on a thread of its own: which Dask workers are there."""

import asyncio
import logging
import queue
import threading
import time
import warnings
from collections import Counter
from collections.abc import AsyncIterator, Awaitable, Iterator
from contextlib import (
    AbstractAsyncContextManager,
    ExitStack,
    asynccontextmanager,
    contextmanager,
    suppress,
)
from typing import Literal, Protocol, TypeAlias

from distributed import Client, Security
from distributed.versions import VersionMismatchWarning

from cebd.errors import SolverError
from cebd.pool.cluster.node import Node, Refused

News: TypeAlias = queue.SimpleQueue[tuple[str, Literal["info", "warning"]]]

CONNECT_SECONDS = 15.0  # to open a connection to the scheduler
SILENCE_SECONDS = 60.0
"""How long a scheduler or a new Dask worker may take to answer."""
POLL_SECONDS = 0.5  # between looks at which Dask workers there are
CLOSE_SECONDS = 1.0  # for each step of closing the connection
MOST_FAILURES = 3  # of one Dask worker, before it is given up


class Cluster(Protocol):
    """A scheduler to connect to, and whatever must be done to keep it supplied with workers."""

    def open(self) -> AbstractAsyncContextManager[tuple[str, Security | None]]:
        """The scheduler's address, and the keys to it."""

    async def tend(self, news: News, needed: threading.Event) -> None:
        """Runs while connected. `needed` is set whenever the pool looks for workers."""

    def close(self) -> None:
        """Called from the solver's thread, whatever state the event loop is in."""


class RunningCluster:
    """Someone else's cluster. Its TLS keys, if any, come from Dask's own configuration."""

    def __init__(self, address: str) -> None:
        self._address = address

    @asynccontextmanager
    async def open(self) -> AsyncIterator[tuple[str, Security | None]]:
        yield self._address, None

    async def tend(self, news: News, needed: threading.Event) -> None:
        pass

    def close(self) -> None:
        pass


class Link:
    """Connects in the background. `nodes` and `close` are for the solver's thread."""

    def __init__(self, cluster: Cluster) -> None:
        self.news: News = queue.SimpleQueue()
        self.connected = threading.Event()
        """Set once the Dask workers that were there at the start are known."""
        self._cluster = cluster
        self._needed = threading.Event()
        self._address = ""
        self._client: Client | None = None
        self._nodes: tuple[Node, ...] = ()
        self._refused: dict[str, str] = {}
        self._failures: Counter[str] = Counter()
        self._leaving: set[asyncio.Task[None]] = set()
        self._error: BaseException | None = None
        self._loop = asyncio.new_event_loop()
        self._main = self._loop.create_task(self._connect())
        self._thread = threading.Thread(target=self._run, name="cebd-dask", daemon=True)
        self._thread.start()

    def nodes(self) -> list[Node]:
        """The Dask workers that can serve, the longest-standing first."""
        self._needed.set()
        if self._error:
            raise self._error
        if self._client and self._client.status != "running":
            raise self._lost()
        return [node for node in self._nodes if not node.lost]

    def close(self) -> None:
        with suppress(RuntimeError):  # It has ended already.
            self._loop.call_soon_threadsafe(self._main.cancel)
        deadline = time.monotonic() + 2 * CLOSE_SECONDS
        self._cluster.close()
        self._thread.join(max(0, deadline - time.monotonic()))

    def _lost(self) -> SolverError:
        return SolverError(f"lost the Dask scheduler at {self._address}")

    def _run(self) -> None:
        # What matters reaches the user as a notice; Dask's own log would write over the screen.
        self._loop.set_exception_handler(lambda *_: None)
        with _quiet(), asyncio.Runner(loop_factory=lambda: self._loop) as runner:
            asyncio.set_event_loop(runner.get_loop())
            try:
                self._loop.run_until_complete(self._main)
            except asyncio.CancelledError:
                pass
            except Exception as error:
                self._error = self._error or error

    async def _connect(self) -> None:
        async with (
            self._cluster.open() as (self._address, security),
            _connection(self._address, security) as client,
        ):
            self._client = client
            tending = self._cluster.tend(self.news, self._needed)
            try:
                await asyncio.gather(self._watch(client), tending)
            except Exception as error:
                self._error = error  # Before the client closes, which looks like a lost scheduler.
            finally:
                if client.status == "running":
                    await _briefly(asyncio.gather(*(node.release() for node in self._nodes)))

    async def _watch(self, client: Client) -> None:
        anyone = False
        while True:
            try:
                async with asyncio.timeout(SILENCE_SECONDS):
                    listed: dict[str, int] = await client.nthreads()
            except (OSError, AttributeError):  # A client that has given up has no `scheduler`.
                raise self._lost() from None
            for node in self._nodes:
                if node.lost or node.address not in listed:
                    self._dismiss(node)
            new = listed.keys() - {node.address for node in self._nodes} - self._refused.keys()
            arrived = [Node(client, address, listed[address]) for address in sorted(new)]
            await asyncio.gather(*map(self._admit, arrived))
            self._nodes += tuple(node for node in arrived if not node.lost)
            anyone = anyone or bool(self._nodes)
            if not anyone and listed and listed.keys() <= self._refused.keys():
                raise SolverError(f"no worker can be used: {self._refused[min(listed)]}")
            self.connected.set()
            await asyncio.sleep(POLL_SECONDS)

    async def _admit(self, node: Node) -> None:
        try:
            if self._failures[node.address] >= MOST_FAILURES:
                raise Refused(f"the Dask worker {node.address} keeps failing to answer")
            async with asyncio.timeout(SILENCE_SECONDS):
                await node.admit()
        except Refused as refusal:
            node.lost = True
            self._refused[node.address] = str(refusal)
            self.news.put((f"Refused: {refusal}.", "warning"))
        except OSError:
            node.lost = True
            self._failures[node.address] += 1

    def _dismiss(self, node: Node) -> None:
        """Give up a node. If the scheduler still lists it, it is admitted afresh."""
        node.lost = True
        self._nodes = tuple(other for other in self._nodes if other is not node)
        self._failures[node.address] = 1 if node.served else self._failures[node.address] + 1
        self.news.put((f"Lost the Dask worker {node.address} on {node.host}.", "warning"))
        leaving = asyncio.create_task(node.release())
        self._leaving.add(leaving)
        leaving.add_done_callback(self._leaving.discard)


async def _briefly(work: Awaitable[object]) -> None:
    with suppress(OSError):
        await asyncio.wait_for(work, CLOSE_SECONDS)


@asynccontextmanager
async def _connection(address: str, security: Security | None) -> AsyncIterator[Client]:
    security = security or Security()
    if address.startswith("tls:") and not (security.tls_ca_file and security.tls_client_cert):
        raise SolverError(
            f"the Dask scheduler at {address} needs TLS keys: set ca-file, client.cert and "
            "client.key under distributed.comm.tls in Dask's configuration"
        )
    # The packages that it warns about only carry bytes here.
    warnings.filterwarnings("ignore", category=VersionMismatchWarning)
    with ExitStack() as stack:
        try:
            client = Client(
                address,
                security=security,
                timeout=CONNECT_SECONDS,
                asynchronous=True,
                set_as_default=False,
            )
            # Otherwise a client without its scheduler tries to close when it is collected.
            stack.callback(setattr, client, "status", "closed")
            await client
        except (OSError, ImportError, RuntimeError) as error:
            cause = str(error.__cause__ or error).strip().partition("\n")[0].rpartition(">: ")[2]
            raise SolverError(
                f"cannot connect to the Dask scheduler at {address}: {cause or 'no answer'}"
            ) from None
        try:
            yield client
        finally:
            if client.status == "running":
                await _briefly(client.close())


@contextmanager
def _quiet() -> Iterator[None]:
    loggers = list(map(logging.getLogger, ("distributed", "distributed.client", "tornado")))
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)
