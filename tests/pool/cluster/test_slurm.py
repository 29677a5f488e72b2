"""`--slurm`, with stand-ins for Slurm's commands that run the real job script."""

import asyncio
import re
import signal
import subprocess
import sys
from contextlib import suppress

import psutil
import pytest
from distributed import Security, rpc

from cebd.errors import SolverError
from cebd.pool.cluster.job import security
from tests.pool.probes import PATIENCE, POINT, TINY_CASE, blocks, gone, homes, opened, until


def ended(job):
    with suppress(psutil.NoSuchProcess):
        return gone(psutil.Process(job))
    return True


def listening(process):
    return [c.laddr for c in process.net_connections() if c.status == psutil.CONN_LISTEN]


async def greet(address, keys, seconds):
    arguments = keys.get_connection_args("client")
    async with rpc(address, connection_args=arguments, timeout=seconds) as server:
        return (await server.identity())["type"]


def test_jobs_serve_over_tls_alone_are_replaced_and_are_cancelled(slurm, capfd):
    config = 'account = 4711\nwalltime = 02:00:00\njobs = 9\ndirectives = ["--qos=Short"]\n'
    config += 'prologue = ["echo ready > prologue"]'
    placement = slurm.placement(config, jobs=1, partition="Big_Mem", memory="1.5GB")
    before = listening(psutil.Process())
    with opened(placement=placement) as run:
        run.pool.load(blocks(3))
        worker = psutil.Process(homes(run.pool, 3)[0])
        (job,) = slurm.jobs()
        assert worker.ppid() == job
        script = (slurm.folder / f"{job}.sh").read_text()
        assert set(re.findall("#SBATCH (.*)", script)) >= {
            *("-p Big_Mem", "-A 4711", "-t 02:00:00"),
            *("--cpus-per-task=1", "--mem=1536M", "--qos=Short"),
        }
        assert (slurm.folder / "prologue").read_text() == "ready\n"

        (private,) = slurm.keys.iterdir()
        assert private.stat().st_mode & 0o777 == 0o700
        assert {key.stat().st_mode & 0o777 for key in private.glob("*.pem")} == {0o600}
        # One port each, so no dashboard; and neither lets in a client without these keys.
        (scheduler,) = set(listening(psutil.Process())) - set(before)
        (node,) = listening(psutil.Process(job))
        assert scheduler.ip == node.ip == "127.0.0.1"
        assert f"tls://127.0.0.1:{scheduler.port}" in script
        trusting = Security.temporary()
        trusting.tls_ca_file = str(private / "certificate.pem")
        for port, role in ((scheduler.port, "Scheduler"), (node.port, "Worker")):
            assert role in asyncio.run(
                greet(f"tls://127.0.0.1:{port}", security(private), PATIENCE)
            )
            for protocol, keys in (("tcp", Security()), ("tls", trusting)):
                with pytest.raises(OSError):
                    asyncio.run(greet(f"{protocol}://127.0.0.1:{port}", keys, 0.5))

        psutil.Process(job).send_signal(signal.SIGTERM)  # As at its wall time.
        until(lambda: gone(worker))
        assert worker.pid not in homes(run.pool, 3)
        assert len(slurm.jobs()) == 2
    until(lambda: slurm.cancelled() == slurm.jobs() and not private.exists())
    until(lambda: all(map(ended, slurm.jobs())))
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize(
    ("refusal", "config", "message"),
    [
        ("sbatch: error: Invalid account", "", "refused a job: sbatch: error: Invalid account$"),
        ("", 'python = "/no such/python"', "ended before it connected .*/no such/python"),
    ],
)
def test_jobs_that_cannot_start_end_the_run_with_the_cause(slurm, refusal, config, message):
    if refusal:
        (slurm.folder / "refuse").write_text(refusal)
    with (
        opened(placement=slurm.placement(config, jobs=2)) as run,
        pytest.raises(SolverError, match=message),
    ):
        run.pool.load(blocks(1))
        run.pool.solve(POINT, [0], lambda _: None)
    until(lambda: not any(slurm.keys.iterdir()))
    assert slurm.cancelled() == slurm.jobs()


def test_a_job_that_cannot_be_cancelled_ends_by_itself(slurm):
    (slurm.folder / "scancel").write_text("#!/bin/sh\nexit 1\n")
    with opened(placement=slurm.placement()) as run:
        until(lambda: run.pool.resize(None) or run.pool.status().workers)
    (job,) = slurm.jobs()
    until(lambda: ended(job))


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_pending_jobs_are_cancelled_however_the_run_ends(slurm, number):
    (slurm.folder / "hold").touch()
    slurm.placement()
    command = [sys.executable, "-m", "cebd", "run", TINY_CASE]
    command += ["--slurm", "--slurm-jobs=2", "--slurm-config", slurm.config, "--out", "run"]
    with subprocess.Popen(command, cwd=slurm.folder, stderr=subprocess.PIPE, text=True) as run:
        try:
            assert any("is pending: Priority" in line for line in run.stderr)
        finally:
            run.send_signal(number)
        run.stderr.read()
    assert run.returncode == (3 if number == signal.SIGINT else -number)
    assert len(slurm.jobs()) == 2
    until(lambda: slurm.cancelled() == slurm.jobs() and not any(slurm.keys.iterdir()))
