"""Dask against the local pool at equal workers, and `cebd estimate` against real runs.

    python benchmarks/cluster.py eastern-11 --max-iterations 10

The case and all flags but those below go to `cebd run`. The Dask cluster is real, on loopback, and
up before the clock starts. The local pool runs with one worker and with `--workers`.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from statistics import median
from typing import Any

from distributed import Client

from cebd.cli.text import table

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def cebd(*words: object) -> dict[str, Any]:
    command = [sys.executable, "-m", "cebd", *map(str, words), "--json"]
    began = time.perf_counter()
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode not in (0, 3):
        sys.exit(done.stderr)
    return {**json.loads(done.stdout), "wall": time.perf_counter() - began}


@contextmanager
def dask_cluster(file: Path, workers: int) -> Iterator[None]:
    """One Dask worker with a thread for each worker, as in a job of `--slurm`."""
    roles = {"scheduler": ["--port", "0"], "worker": ["--no-nanny", "--nthreads", str(workers)]}
    with ExitStack() as stack:
        for role, options in roles.items():
            command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *LOOPBACK, *options]
            process = subprocess.Popen(
                [*command, "--scheduler-file", file], stderr=subprocess.DEVNULL
            )
            stack.enter_context(process)
            stack.callback(process.terminate)
        with Client(scheduler_file=str(file), timeout=120) as client:
            client.wait_for_workers(1, timeout=120)
        yield


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter, allow_abbrev=False
    )
    parser.add_argument("case")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument(
        "--repeats", type=int, default=1, help="runs of each kind; medians are shown"
    )
    args, flags = parser.parse_known_args()
    counts = sorted({1, args.workers})

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)

        def run(workers: int, *more: object) -> dict[str, Any]:
            out = Path(tempfile.mkdtemp(dir=folder), "run")
            result = cebd("run", args.case, *flags, "--workers", workers, "--out", out, *more)
            return cebd("estimate", out, "--workers", ",".join(map(str, counts))) | result

        local: dict[int, list[dict[str, Any]]] = {count: [] for count in counts}
        dask = []
        for repeat in range(args.repeats):
            for count in counts:
                local[count].append(run(count))
            with dask_cluster(file := folder / f"scheduler-{repeat}.json", args.workers):
                dask.append(run(args.workers, "--cluster", file))

    compare_pools(local[args.workers], dask, args.workers)
    compare_estimates(local)


def compare_pools(local: list[dict[str, Any]], dask: list[dict[str, Any]], workers: int) -> None:
    measures = {
        "whole command, s": lambda run: run["wall"],
        "subproblems, s": lambda run: run["seconds"]["subproblems"],
        "iterations": lambda run: run["iterations"],
    }
    rows = []
    for name, measure in measures.items():
        here, there = median(map(measure, local)), median(map(measure, dask))
        rows.append((name, f"{here:.1f}", f"{there:.1f}", f"{there / here - 1:+.1%}"))
    print(table((f"{workers} workers", "local", "Dask", "difference"), rows, left=1))
    print("the same bounds at every iteration:", local[0]["history"] == dask[0]["history"], "\n")


def compare_estimates(local: dict[int, list[dict[str, Any]]]) -> None:
    rows = []
    for source, runs in local.items():
        for place, (target, real) in enumerate(local.items()):
            estimated = median(run["estimates"][place]["seconds"] for run in runs)
            measured = median(run["measured_seconds"] for run in real)
            iterations = f"{runs[0]['iterations']} / {real[0]['iterations']}"
            figures = (f"{estimated:.1f}", f"{measured:.1f}", f"{estimated / measured - 1:+.1%}")
            rows.append((str(source), str(target), iterations, *figures))
    head = ("from workers", "for workers", "iterations", "estimated, s", "measured, s", "error")
    print(table(head, rows, left=0))


if __name__ == "__main__":
    main()
