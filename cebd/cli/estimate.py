"""Estimate a run's wall time on other numbers of workers, from its measured solve times."""

import argparse
import json

from cebd.cli import arguments
from cebd.cli.text import duration, percent, printable, table
from cebd.errors import InputError
from cebd.events import Finished, Started
from cebd.pool.estimate import Timings
from cebd.runs.handle import AttachedRun
from cebd.settings import SOLVER_FLAGS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    arguments.add_run_argument(parser)
    parser.add_argument(
        "--workers",
        default="1,2,8,16,61,182",
        metavar="N,N",
        help="the numbers of workers (default: %(default)s)",
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def main(args: argparse.Namespace) -> int:
    counts = _counts(args.workers)
    events = AttachedRun(args.run).poll()
    try:
        timings = Timings(events)
    except InputError as error:
        raise InputError(f"{args.run}: {error}") from None
    last = [event for event in events if isinstance(event, Started | Finished)][-1]
    complete = isinstance(last, Finished) and last.status == "optimal"
    if not args.json:
        print(_report(args.run, timings, counts, complete))
        return 0
    report = {
        "complete": complete,
        "iterations": len(timings.iterations),
        "subproblems": timings.blocks,
        "measured_seconds": timings.measured,
        "serial_seconds": timings.serial,
        "estimates": [{"workers": count, "seconds": timings.estimate(count)} for count in counts],
    }
    print(json.dumps(report))
    return 0


def _counts(text: str) -> list[int]:
    counts = {SOLVER_FLAGS["workers"].read(part or " ") for part in text.split(",")}
    return sorted(count for count in counts if isinstance(count, int))


def _report(run: str, timings: Timings, counts: list[int], complete: bool) -> str:
    used = sorted({row.workers for row in timings.iterations})
    workers = f"{used[0]} to {used[-1]}" if used[1:] else used[0]
    rows = []
    for count in counts:
        seconds = timings.estimate(count)
        speed_up = timings.estimate(1) / seconds if seconds else 1.0
        rows.append((str(count), duration(seconds), f"{speed_up:.1f}", percent(speed_up / count)))
    lines = [
        f"{printable(run)} took {duration(timings.measured)}.",
        f"Iterations: {len(timings.iterations)}. Subproblems: {timings.blocks}. "
        f"Workers: {workers}.",
        "",
        table(("workers", "estimated wall time", "speed-up", "efficiency"), rows, left=0),
        "",
        "An estimate: the same iterations on cores as fast, with no wait in a queue.",
        f"The build, the master and the overheads take {duration(timings.serial)} on any number.",
    ]
    if counts[-1] > timings.blocks:
        lines.append(f"More than {timings.blocks} workers would have nothing to do.")
    if not complete:
        lines.append("The run has not reached its optimum: this covers only its iterations so far.")
    return "\n".join(lines)
