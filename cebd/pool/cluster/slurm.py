"""A Dask cluster of our own: a scheduler in this process, and Slurm jobs for its workers."""

import asyncio
import itertools
import os
import shutil
import subprocess
import tempfile
import threading
import time
from collections.abc import AsyncIterator
from contextlib import ExitStack, asynccontextmanager, suppress
from dataclasses import dataclass
from ipaddress import ip_address
from pathlib import Path

import dask
from distributed import Scheduler, Security

from cebd.errors import InputError, SolverError
from cebd.pool.cluster import slurm_commands
from cebd.pool.cluster.job import DASK_SETTINGS, WithoutHttp, security
from cebd.pool.cluster.jobqueue import job_script
from cebd.pool.cluster.link import POLL_SECONDS, News
from cebd.pool.cluster.slurm_commands import CommandFailed, JobId, JobState
from cebd.pool.cluster.slurm_settings import SlurmSettings
from cebd.pool.process import last_line

SQUEUE_SECONDS = 30.0
"""The longest time between looks at the queue, which are few so as to spare Slurm."""
BRIEF_SECONDS = 60.0
MOST_BRIEF_JOBS = 3
"""After this many jobs in a row that ended within `BRIEF_SECONDS`, such jobs are not replaced."""
MOST_MISSES = 4
"""A job that Slurm does not know at this many looks in a row has ended and been forgotten."""

# It reads each `JobId` until an empty line or the end of its input. That comes however this
# process ends, by kill -9 too.
_JANITOR = """trap '' HUP INT TERM
ids= elsewhere=
while read -r job && [ -n "$job" ]; do
    case $job in *@*) elsewhere="$elsewhere $job" ;; *) ids="$ids $job" ;; esac
done
[ -z "$ids" ] || scancel $ids
for job in $elsewhere; do scancel "--clusters=${job#*@}" "${job%@*}"; done
rm -rf -- "$1"
"""


class _Scheduler(WithoutHttp, Scheduler):
    pass


@dataclass(eq=False)
class _Job:
    name: str
    id: JobId
    arrived: float | None = None
    """When its worker reached the scheduler."""
    reason: str = "None"
    """Why it is pending, in Slurm's word."""
    misses: int = 0


class SlurmCluster:
    """Keeps the jobs that were asked for in the queue, and cancels them when it is closed."""

    def __init__(self, settings: SlurmSettings) -> None:
        self._settings = settings
        self._host = settings.host()
        self._folder = _private_folder(settings.folder)
        self._janitor = subprocess.Popen(
            ["/bin/sh", "-c", _JANITOR, "cebd-janitor", self._folder],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            bufsize=0,
            env=slurm_commands.environment(),
            start_new_session=True,
        )
        self._submitting = threading.Lock()
        self._wanted = settings.jobs
        self._jobs: list[_Job] = []
        self._numbers = itertools.count(1)
        self._brief = 0

    @asynccontextmanager
    async def open(self) -> AsyncIterator[tuple[str, Security | None]]:
        keys = _write_keys(self._folder)
        with ExitStack() as stack:
            # A scheduler that starts just after `close` would make the folder again.
            stack.callback(shutil.rmtree, self._folder, ignore_errors=True)
            stack.enter_context(dask.config.set(DASK_SETTINGS))
            async with _Scheduler(
                host=self._host,
                port=0,
                protocol="tls",
                security=keys,
                dashboard=False,
                local_directory=self._folder,
            ) as self._scheduler:
                yield self._scheduler.address, keys

    async def tend(self, news: News, needed: threading.Event) -> None:
        self._news = news
        await self._submit_missing()
        pause, looked = min(1.0, SQUEUE_SECONDS), time.monotonic()
        while True:
            needed.clear()
            await asyncio.sleep(POLL_SECONDS)
            await self._take_roll()
            if time.monotonic() - looked > pause:
                await self._look_at_queue()
                pause, looked = min(2 * pause, SQUEUE_SECONDS), time.monotonic()
            # A paused run must not renew its jobs for ever.
            if needed.is_set():
                await self._submit_missing()

    def close(self) -> None:
        assert self._janitor.stdin
        if self._janitor.stdin.closed:
            return
        # A job that is too late to be cancelled finds no keys, and ends as soon as it starts.
        self._submitting.acquire(timeout=1)
        self._tell_janitor("")
        self._janitor.stdin.close()
        with suppress(subprocess.TimeoutExpired):
            self._janitor.wait(2)

    def _tell_janitor(self, line: str) -> None:
        assert self._janitor.stdin
        with suppress(OSError, ValueError):
            self._janitor.stdin.write(f"{line}\n".encode())

    async def _submit_missing(self) -> None:
        submitted = []
        while len(self._jobs) < self._wanted and self._submitting.acquire(blocking=False):
            try:
                # Shielded, so that a stop cannot lose the number of a job that Slurm has taken.
                submitted.append(await asyncio.shield(self._submit()))
            except CommandFailed as error:
                self._do_with(len(self._jobs), f"Slurm refused a job: {error}")
            except OSError as error:
                cause = f"cannot write a job script in {self._folder}: {error.strerror}"
                self._do_with(len(self._jobs), cause)
        if submitted:
            jobs = f"job{'s' * (len(submitted) > 1)} {', '.join(submitted)}"
            self._news.put((f"Submitted Slurm {jobs}.", "info"))

    async def _submit(self) -> str:
        try:
            name = f"job-{next(self._numbers)}"
            script = self._folder / f"{name}.sh"
            text = job_script(self._settings, self._scheduler.address, self._folder, name)
            script.write_bytes(os.fsencode(text))
            job = await slurm_commands.submit(script, self._settings.options)
            self._tell_janitor(str(job))
        finally:
            self._submitting.release()
        self._jobs.append(_Job(name, job))
        return str(job)

    async def _take_roll(self) -> None:
        here = {worker.name for worker in self._scheduler.workers.values()}
        for job in list(self._jobs):
            if job.name in here:
                job.arrived = job.arrived or time.monotonic()
            elif job.arrived:
                self._jobs.remove(job)
                await slurm_commands.cancel(job.id)
                brief = time.monotonic() - job.arrived < BRIEF_SECONDS
                self._brief = self._brief + 1 if brief else 0
                if self._brief >= MOST_BRIEF_JOBS * self._settings.jobs:
                    self._do_with(
                        self._wanted - 1, f"Slurm jobs keep ending{self._last_words(job)}"
                    )

    async def _look_at_queue(self) -> None:
        """Find the jobs that ended without ever connecting, and say why others are pending."""
        states = await slurm_commands.states([job.id for job in self._jobs if not job.arrived])
        await self._take_roll()  # The answer may have been slow.
        for job in [job for job in self._jobs if not job.arrived and job.id in states]:
            state = states[job.id]
            job.misses = 0 if state else job.misses + 1
            if job.misses >= MOST_MISSES or (state and state.ended):
                self._give_up(job, state)
            elif state and state.name == "PENDING":
                self._explain_wait(job, state.reason)

    def _explain_wait(self, job: _Job, reason: str) -> None:
        if reason not in {"None", *(other.reason for other in self._jobs)}:
            job.reason = reason
            self._news.put((f"Slurm job {job.id} is pending: {reason}.", "info"))

    def _give_up(self, job: _Job, state: JobState | None) -> None:
        self._jobs.remove(job)
        cause = f"Slurm job {job.id} ended before it connected{self._last_words(job)}"
        cause += f"; its state is {state.name}" if state else "; Slurm no longer knows it"
        if ip_address(self._host).is_loopback and not self._settings.interface:
            cause += f"; no other node can reach {self._host}, so try --slurm-interface"
        self._do_with(self._wanted - 1, cause)

    def _do_with(self, jobs: int, cause: str) -> None:
        self._wanted = jobs
        if not jobs:
            raise SolverError(cause)
        self._news.put((f"{cause}. Going on with {jobs} of {self._settings.jobs}.", "warning"))

    def _last_words(self, job: _Job) -> str:
        try:
            with (self._folder / f"{job.name}.log").open("rb") as log:
                return f" ({line})" if (line := last_line(log)) else ""
        except OSError:
            return f" (it left no log: was it cancelled, or can it not see {self._folder.parent}?)"


def _private_folder(parent: str) -> Path:
    try:
        home = Path(parent).expanduser().absolute()
        home.mkdir(parents=True, exist_ok=True)
        return Path(tempfile.mkdtemp(prefix="cebd-", dir=home))
    except (OSError, RuntimeError) as error:
        raise InputError(
            f"cannot keep the workers' keys in {parent} ({error}): set folder in --slurm-config"
        ) from None


def _write_keys(folder: Path) -> Security:
    new = Security.temporary()
    try:
        for name, text in (("key.pem", new.tls_worker_key), ("certificate.pem", new.tls_ca_file)):
            (folder / name).touch(0o600)
            (folder / name).write_text(text)
    except OSError as error:
        raise SolverError(f"cannot write the workers' keys in {folder}: {error.strerror}") from None
    return security(folder)
