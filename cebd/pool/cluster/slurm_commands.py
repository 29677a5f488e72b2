"""Slurm's own commands, called so that the user's shell settings do not change what they do."""

import asyncio
import os
import re
import subprocess
import threading
from collections.abc import Collection, Sequence
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

_ANSWER_SECONDS = 60.0  # after which a Slurm command counts as failed
_ENDED = {
    *("BOOT_FAIL", "CANCELLED", "COMPLETED", "DEADLINE", "FAILED"),
    *("NODE_FAIL", "OUT_OF_MEMORY", "PREEMPTED", "TIMEOUT"),
}
# These suit a user's own batch jobs. A worker is one job, runs once and writes its own log.
_NOT_FOR_WORKERS = {
    f"SBATCH_{name}" for name in ("ARRAY_INX", "WAIT", "REQUEUE", "OUTPUT", "ERROR")
}
# The second is the form of `--parsable`. A site's wrapper may print other numbers around them.
_SUBMITTED = (
    re.compile(r"Submitted batch job ([0-9]+)(?: on cluster ([\w.-]+))?"),
    re.compile(r"^([0-9]+)(?:;([\w.-]+))?$", re.MULTILINE),
)


class CommandFailed(Exception):
    """A Slurm command failed. The message is its output."""


@dataclass(frozen=True)
class JobId:
    number: str
    cluster: str | None = None
    """Set if `--clusters` or its variable chose one. Each cluster has its own numbers."""

    def __str__(self) -> str:
        return f"{self.number}@{self.cluster}" if self.cluster else self.number


@dataclass(frozen=True)
class JobState:
    name: str
    reason: str

    @property
    def ended(self) -> bool:
        return self.name in _ENDED


def environment() -> dict[str, str]:
    """Our environment, without the filters that would hide a job from `squeue` or `scancel`."""
    return {
        name: value
        for name, value in os.environ.items()
        if not name.startswith(("SQUEUE_", "SCANCEL_", "SCONTROL_"))
        and name not in _NOT_FOR_WORKERS
    }


async def submit(script: Path, options: Sequence[str]) -> JobId:
    """`options` beat the `SBATCH_*` variables, which beat the script's `#SBATCH` lines."""
    said = await _call("sbatch", *options, str(script), patience=None)
    for pattern in _SUBMITTED:
        if found := pattern.search(said):
            return JobId(found[1], found[2])
    raise CommandFailed(f"sbatch gave no job number, but {said.strip()!r}")


async def cancel(job: JobId) -> None:
    with suppress(CommandFailed):
        await _call("scancel", *_on(job.cluster), job.number)


async def states(jobs: Collection[JobId]) -> dict[JobId, JobState | None]:
    """None for a job that Slurm does not know. One that it gives no answer about is left out."""
    found: dict[JobId, JobState | None] = {}
    for cluster in {job.cluster for job in jobs}:
        asked = [job for job in jobs if job.cluster == cluster]
        with suppress(CommandFailed):
            listed = await _listing(cluster, [job.number for job in asked])
            for job in asked:
                found[job] = listed.get(job.number) or await _record(job)
    return found


async def _listing(cluster: str | None, numbers: list[str]) -> dict[str, JobState]:
    options = ("--noheader", "--all", "--states=all", "--format=%i %T %r")
    try:
        said = await _call("squeue", *_on(cluster), *options, f"--jobs={','.join(numbers)}")
    except CommandFailed as error:
        if "Invalid job id" in str(error):  # Its way to list nothing, when asked for one job.
            return {}
        raise
    rows = re.findall(r"^ *([0-9]+) ([A-Z_]+) (.*?) *$", said, re.MULTILINE)
    return {number: JobState(name, reason) for number, name, reason in rows}


async def _record(job: JobId) -> JobState | None:
    """A second opinion, since some sites wrap `squeue` in a filter or a cache."""
    with suppress(CommandFailed):
        said = await _call("scontrol", *_on(job.cluster), "--all", "show", "job", job.number)
        if found := re.search(r"^ *JobState=([A-Z_]+) Reason=(\S+)", said, re.MULTILINE):
            return JobState(found[1], found[2])
    return None


def _on(cluster: str | None) -> list[str]:
    return [f"--clusters={cluster}"] if cluster else []


async def _call(*command: str, patience: float | None = _ANSWER_SECONDS) -> str:
    # On a thread that nothing waits for, since the run may end before Slurm answers.
    answer: Future[str] = Future()
    answer.set_running_or_notify_cancel()

    def ask() -> None:
        try:
            answer.set_result(_run(command, patience))
        except Exception as error:
            answer.set_exception(error)

    threading.Thread(target=ask, name="cebd-slurm", daemon=True).start()
    return await asyncio.wrap_future(answer)


def _run(command: Sequence[str], patience: float | None) -> str:
    try:
        done = subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            errors="replace",
            env=environment(),
            timeout=patience,
            check=False,
        )
    except OSError as error:
        raise CommandFailed(f"cannot run {command[0]}: {error.strerror}") from None
    except subprocess.TimeoutExpired:
        raise CommandFailed(f"{command[0]} does not answer") from None
    if done.returncode:
        said = " ".join((done.stderr or done.stdout).split())
        raise CommandFailed(said or f"{command[0]} exited with status {done.returncode}")
    return done.stdout
