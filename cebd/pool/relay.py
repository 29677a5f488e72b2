"""What runs inside a Dask worker: it starts worker processes and passes on their messages.

The solving is done in the same kind of process as in the local pool. So it can be frozen or ended
at once, and a crash of HiGHS leaves the user's Dask worker standing. Each function here is called
through `Client.run`, on the Dask worker's event loop.
"""

import asyncio
import socket
from importlib.metadata import version

from cebd.pool.process import WorkerDied, WorkerProcess


class _Lease:
    """One run's processes on one Dask worker. They are ended unless the run keeps renewing it."""

    def __init__(self) -> None:
        self.processes: dict[int, WorkerProcess] = {}
        self.held = False
        self.expiry: asyncio.TimerHandle | None = None


_leases: dict[str, _Lease] = {}


async def introduce() -> tuple[str, str]:
    """Host and version. Releases call it on each other by name, so it must not move or change."""
    return socket.gethostname(), version("cebd")


async def renew(key: str, seconds: float, held: bool) -> dict[int, int]:
    """Take or extend a lease and freeze or thaw its processes. Gives the memory of each."""
    lease = _leases.setdefault(key, _Lease())
    if lease.expiry:
        lease.expiry.cancel()
    lease.expiry = asyncio.get_running_loop().call_later(seconds, _expire, key)
    lease.held = held
    for process in lease.processes.values():
        process.hold(held)
    return {number: process.memory() for number, process in lease.processes.items()}


async def start(key: str, number: int) -> None:
    if lease := _leases.get(key):
        lease.processes[number] = process = WorkerProcess()
        process.hold(lease.held)


async def ask(key: str, number: int, request: bytes) -> bytes | str:
    """A process's reply, or in words how it died."""
    lease = _leases.get(key)
    if lease is None or number not in lease.processes:
        return "was ended while the run was out of touch"
    try:
        return await asyncio.wrap_future(lease.processes[number].ask(request))
    except WorkerDied as death:
        return str(death)


async def end(key: str, number: int) -> None:
    if (lease := _leases.get(key)) and (process := lease.processes.pop(number, None)):
        process.end()


async def release(key: str) -> None:
    _expire(key)


def _expire(key: str) -> None:
    if lease := _leases.pop(key, None):
        for process in lease.processes.values():
            process.end()
