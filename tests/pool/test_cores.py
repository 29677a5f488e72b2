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
        ("4:cpuacct,cpu:/a", v1("cpu,cpuacct/a", "300000\n"), 3),
        ("4:cpuacct,cpu:/a", v1("cpu/a", "300000\n") | v1("cpuset/a", "100000\n"), 3),
    ],
)
def test_the_tightest_cgroup_quota_holds(groups, files, workers, tmp_path, monkeypatch):
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    assert workers_in(tmp_path, {"proc/self/cgroup": groups, **files}, monkeypatch) == workers


@pytest.mark.parametrize(
    ("groups", "mount", "files"),
    [
        (
            "2:cpuacct,cpu:/a",
            "/ /cgroup/c rw - cgroup none rw,cpuacct,cpu",
            v1("cgroup/c/a", "300000"),
        ),
        ("2:cpu:/lxc/x/a", "/lxc/x /c rw shared:9 - cgroup cgroup rw,cpu", v1("c/a", "300000")),
        ("2:cpu:/elsewhere", "/lxc/x /c rw - cgroup cgroup rw,cpu", v1("c", "300000")),
        ("0::/a", r"/ /my\040groups rw - cgroup2 none rw", {"my groups/a/cpu.max": "6 2"}),
    ],
)
def test_a_quota_is_found_wherever_it_is_mounted(groups, mount, files, tmp_path, monkeypatch):
    mounts = f"8 1 0:7 / /other rw - cgroup cgroup rw,cpuset\n9 1 0:8 {mount}\n"
    files = files | {"proc/self/cgroup": groups, "proc/self/mountinfo": mounts}
    assert workers_in(tmp_path, files | v1("other/a", "100000"), monkeypatch) == 3


def workers_in(root, files, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(128), raising=False)
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
    return default_workers(WHOLE_NODE, root)
