"""The program of a Slurm job: a Dask worker that speaks only TLS and serves no web page."""

import argparse
import asyncio
import logging
import os
import sys
from pathlib import Path
from typing import Any

import dask
from distributed import Security, Status, Worker
from distributed.comm import get_address_host
from distributed.utils import get_ip

DASK_SETTINGS = {
    # Dask only passes on messages here, so its profiler and its frequent ticks are wasted.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "10s",
    # Otherwise each message would cost a TLS handshake.
    "distributed.scheduler.reuse-broadcast-comm": True,
    # Its scratch folder is on a shared file system, which may have no locks.
    "distributed.worker.use-file-locking": False,
}


class WithoutHttp:
    """Even without a dashboard, Dask's servers answer plain HTTP for anyone. These do not."""

    def start_http_server(self, *args: Any, **kwargs: Any) -> None:
        pass


class _Worker(WithoutHttp, Worker):
    pass


def security(folder: Path) -> Security:
    """Both ends of every connection must hold the key in `folder`."""
    key, certificate = str(folder / "key.pem"), str(folder / "certificate.pem")
    files = {
        f"tls_{role}_{kind}": file
        for role in ("client", "scheduler", "worker")
        for kind, file in (("key", key), ("cert", certificate))
    }
    return Security(require_encryption=True, tls_ca_file=certificate, **files)


async def _work(args: argparse.Namespace) -> None:
    worker = await _Worker(
        args.scheduler,
        # The address on the route to the scheduler, where Dask would listen on every one.
        host=get_ip(get_address_host(args.scheduler)),
        protocol="tls",
        security=security(args.keys),
        name=args.name,
        nthreads=args.nthreads,
        death_timeout=args.death_timeout,
        local_directory=args.keys,
        memory_limit=0,
        dashboard=False,
    )
    logging.getLogger("distributed").setLevel(logging.WARNING)
    # It begins to close when it loses the scheduler. Nothing here is worth an orderly end, which
    # can hang and keep the allocation; the worker processes die with this one.
    while worker.status not in (Status.closing, Status.closed, Status.failed):
        await asyncio.sleep(0.5)
    os._exit(0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scheduler")
    parser.add_argument("--keys", type=Path, required=True)
    parser.add_argument("--name")
    parser.add_argument("--nthreads", type=int)
    parser.add_argument("--death-timeout", type=float)
    args, _ = parser.parse_known_args()  # dask-jobqueue adds options for Dask's own command.
    if not args.keys.is_dir():
        sys.exit("the run has ended")
    with dask.config.set(DASK_SETTINGS):
        asyncio.run(_work(args))


if __name__ == "__main__":
    main()
