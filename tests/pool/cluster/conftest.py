"""A Dask cluster of real processes and a stand-in for Slurm, both on loopback alone."""

import json
import os
import shlex
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

from cebd.pool.placement import Placement
from tests.pool.probes import ROOT, until

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Dask:
    def __init__(self, folder):
        self.folder, self.file, self.started = folder, folder / "Scheduler.json", []
        self.placement = Placement(cluster=self.file)
        self.start_scheduler()

    def start_scheduler(self):
        self.file.unlink(missing_ok=True)
        self.scheduler = self.start("scheduler", "--port", "0")
        until(lambda: self.file.exists() and self.file.read_text().endswith("}"))

    def worker(self, threads=1, path=ROOT):
        return self.start("worker", "--no-nanny", "--nthreads", str(threads), path=path)

    def start(self, role, *options, path=ROOT):
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *LOOPBACK, *options]
        settings = {
            "PYTHONPATH": str(path),
            "DASK_TEMPORARY_DIRECTORY": str(self.folder),
            "DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False",
            "DASK_DISTRIBUTED__ADMIN__TICK__INTERVAL": "1s",
        }
        self.started.append(
            subprocess.Popen(
                [*command, "--scheduler-file", self.file],
                cwd=self.folder,
                env=os.environ | settings,
                stderr=subprocess.DEVNULL,
            )
        )
        return self.started[-1]


@pytest.fixture
def dask(tmp_path):
    cluster = Dask(tmp_path)
    yield cluster
    for process in cluster.started:
        process.kill()
        process.wait()


class Slurm:
    def __init__(self, folder):
        self.folder = folder
        self.keys = folder / "the user's $(keys); 100%"
        self.config = folder / "Slurm.toml"

    def placement(self, config="", **flags):
        self.config.write_text(f'interface = "{loopback()}"\nfolder = "{self.keys}"\n{config}')
        flags = {f"slurm_{name}": value for name, value in {"cores": 1, **flags}.items()}
        return Placement(slurm=True, slurm_config=self.config, **flags)

    def jobs(self):
        return {int(script.stem) for script in self.folder.glob("[0-9]*.sh")}

    def record(self, job):
        return json.loads((self.folder / f"{job}.json").read_text())

    def cancelled(self):
        file = self.folder / "cancelled"
        return set(map(int, file.read_text().split())) if file.exists() else set()


def loopback():
    bound = psutil.net_if_addrs()
    return next(name for name in bound if any(a.address == "127.0.0.1" for a in bound[name]))


@pytest.fixture
def slurm(tmp_path, monkeypatch):
    program = shlex.join(
        [sys.executable, "-IS", str(Path(__file__).with_name("stand_in_slurm.py"))]
    )
    for name in ("sbatch", "squeue", "scontrol", "scancel"):
        script = f'#!/bin/sh\ncd "$(dirname "$0")"\nexec {program} {name} "$@"\n'
        (tmp_path / name).write_text(script)
        (tmp_path / name).chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    for name in [name for name in os.environ if name.startswith("SBATCH_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    stand_in = Slurm(tmp_path)
    yield stand_in
    for job in stand_in.jobs():
        with suppress(psutil.Error, ProcessLookupError):
            if Path(psutil.Process(job).cwd()) == tmp_path:
                os.kill(job, signal.SIGKILL)
