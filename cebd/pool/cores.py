"""How many cores this process may use, and how many it should take unasked."""

import os
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path, PurePosixPath

SHARED_NODE_WORKERS = 4
"""The default outside a Slurm allocation. Login nodes commonly allow a user about so many cores."""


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
        files = ("cpu.cfs_quota_us", "cpu.cfs_period_us") if controllers else ("cpu.max",)
        for folder in _levels(root, PurePosixPath(group), v1=bool(controllers)):
            with suppress(ValueError):  # No files, or "max": no quota at this level.
                quota, period = map(int, " ".join(_read(folder / name) for name in files).split())
                if quota > 0 and period > 0:
                    yield quota // period


def _levels(root: Path, group: PurePosixPath, *, v1: bool) -> Iterator[Path]:
    """The folders of a group and of the groups above it."""
    for point, top in list(_mounts(root, v1=v1)) or _usual_mounts(root, v1=v1):
        # In a container the mount point is the group itself, which the walk upwards reaches too.
        own = group.relative_to(top) if group.is_relative_to(top) else PurePosixPath()
        yield from (point / level for level in (own, *own.parents))


def _mounts(root: Path, *, v1: bool) -> Iterator[tuple[Path, str]]:
    """Where the CPU controller is mounted, and which group is at the top there."""
    kind = r"cgroup \S+ (?:\S*,)?cpu(?:,\S*)?" if v1 else "cgroup2 .*"
    table = _read(root / "proc/self/mountinfo")
    for paths in re.findall(rf"^\S+ \S+ \S+ (\S+) (\S+) .* - {kind}$", table, re.MULTILINE):
        top, point = (re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), p) for p in paths)
        yield root / point.lstrip("/"), top


def _usual_mounts(root: Path, *, v1: bool) -> list[tuple[Path, str]]:
    base = root / "sys/fs/cgroup"
    if not v1:
        return [(base, "/")]
    # A folder need not name its controllers in the kernel's order: CentOS 7 reverses them.
    return [(point, "/") for point in base.glob("*cpu*") if "cpu" in point.name.split(",")]


def _read(path: Path) -> str:
    try:
        return path.read_text(errors="replace")
    except OSError:
        return ""
