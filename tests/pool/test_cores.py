"""The default number of workers."""

import os

import pytest

from cebd.pool.cores import default_workers

JOB = {"SLURM_JOB_ID": "7", "SLURM_JOB_NODELIST": "n01", "SLURMD_NODENAME": "n01"}
WHOLE_NODE = {**JOB, "SLURM_CPUS_ON_NODE": "64"}


@pytest.mark.parametrize(
    ("affinity", "environment", "workers"),
    [
        (128, {}, 4),
        (3, {}, 3),
        (128, WHOLE_NODE, 64),
        (16, WHOLE_NODE, 16),
        (128, {**WHOLE_NODE, "SLURM_CPUS_PER_TASK": "12"}, 12),
        (128, {"SLURM_CPUS_PER_TASK": "1"}, 1),
        (128, {**JOB, "SLURM_CPUS_PER_TASK": "many", "SLURM_CPUS_ON_NODE": "0"}, 4),
        # The shell of salloc, still on the login node.
        (128, {"SLURM_JOB_NODELIST": "n01", "SLURM_CPUS_PER_TASK": "32"}, 4),
    ],
)
def test_affinity_and_allocation(affinity, environment, workers, tmp_path, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(affinity), raising=False)
    assert default_workers(environment, tmp_path) == workers


def v1(folder, quota):
    return {f"{folder}/cpu.cfs_quota_us": quota, f"{folder}/cpu.cfs_period_us": "100000\n"}


@pytest.mark.parametrize(
    ("groups", "files", "workers"),
    [
        ("0::/a/b", {"a/b/cpu.max": "600000 100000\n"}, 6),
        ("0::/a/b", {"a/b/cpu.max": "max 100000\n", "a/cpu.max": "250000 100000\n"}, 2),
        ("0::/a/b", {"a/b/cpu.max": "900000 100000\n", "cpu.max": "150000 50000\n"}, 3),
        ("0::/a", {"a/cpu.max": "20000 100000\n"}, 1),
        ("0::/a", {"a/cpu.max": "max 100000\n", "other/cpu.max": "100000 100000\n"}, 64),
        ("0::/a", {"a/cpu.max": "nonsense"}, 64),
        ("4:cpu,cpuacct:/a/b", v1("cpu,cpuacct/a/b", "-1\n") | v1("cpu,cpuacct/a", "500000\n"), 5),
        ("3:cpuset:/x\n1:cpu:/docker/abc\n0::/", v1("cpu", "200000\n"), 2),
        ("1:cpu:/", v1("cpu", "-1\n"), 64),
    ],
)
def test_the_tightest_cgroup_quota_holds(groups, files, workers, tmp_path, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(128), raising=False)
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in {"proc/self/cgroup": groups, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert default_workers(WHOLE_NODE, tmp_path) == workers
