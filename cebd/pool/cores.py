"""How many cores this process may use, and how many it should take unasked."""

import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path, PurePosixPath

SHARED_NODE_WORKERS = 4


def default_workers(environment: Mapping[str, str] = os.environ, root: Path = Path("/")) -> int:
    """All of a Slurm allocation, otherwise at most 4: this may be a shared login node."""
    return min(usable_cores(root), _allocation(environment) or SHARED_NODE_WORKERS)


def usable_cores(root: Path = Path("/")) -> int:
    """The least of the CPU affinity and of every cgroup quota above this process."""
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    return max(1, min([cores, *_quotas(root)]))


def _allocation(environment: Mapping[str, str]) -> int | None:
    for name in ("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE"):
        text = environment.get(name, "")
        if text.isdecimal() and (cores := int(text)):
            # The shell of `salloc` has the job's variables, yet may still be on the login node.
            elsewhere = "SLURM_JOB_NODELIST" in environment and "SLURMD_NODENAME" not in environment
            return min(cores, SHARED_NODE_WORKERS) if elsewhere else cores
    return None


def _quotas(root: Path) -> Iterator[int]:
    for line in _read(root / "proc/self/cgroup").splitlines():
        controllers, _, group = line.partition(":")[2].partition(":")
        if controllers and "cpu" not in controllers.split(","):
            continue
        # In a container the mount point is the group itself, which the walk upwards reaches too.
        own = PurePosixPath(group.lstrip("/"))
        for level in (own, *own.parents):
            folder = root / "sys/fs/cgroup" / controllers / level
            files = ("cpu.cfs_quota_us", "cpu.cfs_period_us") if controllers else ("cpu.max",)
            with suppress(ValueError):  # No files, or "max": no quota at this level.
                quota, period = map(int, " ".join(_read(folder / name) for name in files).split())
                if quota > 0 and period > 0:
                    yield quota // period


def _read(path: Path) -> str:
    try:
        return path.read_text(errors="replace")
    except OSError:
        return ""
