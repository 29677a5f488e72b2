"""The border with dask-jobqueue, which writes the job script."""

import os
import shlex
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import dask

from cebd.pool.cluster.slurm_settings import SlurmSettings

ORPHAN_SECONDS = 60
"""How long a job tries to reach the scheduler before it ends."""


@contextmanager
def _signals_left_alone() -> Iterator[None]:
    """dask-jobqueue 0.9 takes over Ctrl-C on import, which off the main thread is an error too."""
    install = signal.signal

    def unless_from_jobqueue(number: Any, handler: Any) -> Any:
        theirs = getattr(handler, "__module__", None) == "dask_jobqueue.runner"
        return signal.getsignal(number) if theirs else install(number, handler)

    signal.signal = unless_from_jobqueue  # type: ignore[assignment]
    try:
        yield
    finally:
        signal.signal = install


with _signals_left_alone():
    from dask_jobqueue.slurm import SLURMJob


def job_script(settings: SlurmSettings, scheduler: str, folder: Path, name: str) -> str:
    """The script of one worker job. dask-jobqueue quotes nothing, so this does."""

    def or_site(given: list[str] | None, key: str) -> list[str]:
        return given if given is not None else dask.config.get(f"jobqueue.slurm.{key}", None) or []

    job = SLURMJob(
        scheduler,
        name=name,
        job_name=folder.name,
        queue=settings.partition,
        account=settings.account,
        walltime=settings.walltime,
        cores=settings.cores,
        job_cpu=settings.cores,
        processes=1,
        memory=settings.slurm_memory + "iB",
        job_mem=settings.slurm_memory,
        job_extra_directives=[
            "--output=/dev/null",
            "--no-requeue",
            *or_site(settings.directives, "job-extra-directives"),
        ],
        job_script_prologue=[
            f"exec >{shlex.quote(str(folder / name))}.log 2>&1 || exit",
            *or_site(settings.prologue, "job-script-prologue"),
        ],
        python=f"exec {shlex.quote(os.path.expanduser(settings.python))} -P",  # noqa: PTH111
        worker_command="cebd.pool.cluster.job",
        worker_extra_args=["--keys", shlex.quote(str(folder))],
        death_timeout=ORPHAN_SECONDS,
    )
    return str(job.job_script())
