"""Worker processes on a Dask worker do not outlast a run that has vanished."""

import asyncio
import os

import psutil

from cebd.pool import relay
from cebd.pool.requests import Call, decode, encode
from tests.pool.probes import frozen, gone, until


async def test_processes_end_when_their_lease_runs_out_even_if_frozen():
    request = encode(Call(os.getpid, ()))
    await relay.renew("run", 600, False)
    await relay.start("run", 0)
    worker = psutil.Process(decode(await relay.ask("run", 0, request)))
    await relay.renew("run", 600, True)
    until(lambda: frozen(worker))
    await relay.renew("run", 0.05, True)
    await asyncio.to_thread(until, lambda: gone(worker))
    assert "out of touch" in await relay.ask("run", 0, request)
