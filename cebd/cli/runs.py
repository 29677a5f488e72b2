"""List runs and sweeps, and say how each stands."""

import argparse
import json
from pathlib import Path
from typing import Any

from cebd.cli.text import duration, number, printable, say, table
from cebd.errors import InputError
from cebd.runs.listing import RunInfo, describe, folders_with, list_runs, list_sweeps
from cebd.runs.manifest import MANIFEST, default_root
from cebd.storage.files import reading

_HEAD = ("run", "case", "method", "status", "iterations", "gap", "time")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder",
        nargs="?",
        metavar="[FOLDER]",
        help="a folder of runs, a sweep or one run (default: $CEBD_RUNS, or ./cebd-runs)",
    )
    parser.add_argument("--json", action="store_true", help="print a JSON list")


def main(args: argparse.Namespace) -> int:
    root = Path(args.folder).expanduser() if args.folder else default_root()
    with reading(root):
        if args.folder and not root.is_dir():
            raise InputError(f"there is no folder {args.folder!r}")
        runs = [describe(root)] if (root / MANIFEST).exists() else list_runs(root)
    sweeps = list_sweeps(root)
    if args.json:
        print(json.dumps([_entry(run) for run in runs]))
    elif runs or sweeps:
        parts = [table(_HEAD, [_row(run) for run in runs], left=4)] if runs else []
        print("\n".join(parts + [printable(f"sweep: {sweep}") for sweep in sweeps]))
    else:
        say(f"no runs in {root}")
    _explain_unreadable(root, {run.folder for run in runs})
    return 0


def _row(run: RunInfo) -> tuple[str, ...]:
    end = run.standing
    figures = (str(end.iterations), number(end.gap, ".2e"), duration(end.seconds.total))
    return (run.folder.name, run.case, run.settings.method, run.status, *figures)


def _entry(run: RunInfo) -> dict[str, Any]:
    return {
        "run_dir": str(run.folder),
        "case": run.case,
        "created": run.created.isoformat(timespec="seconds"),
        "method": run.settings.method,
        "status": run.status,
        "lower_bound": run.standing.lower_bound,
        "upper_bound": run.standing.upper_bound,
        "gap": run.standing.gap,
        "iterations": run.standing.iterations,
        "seconds": run.standing.seconds.total,
    }


def _explain_unreadable(root: Path, listed: set[Path]) -> None:
    for folder in folders_with(MANIFEST, root):
        if folder.resolve() not in listed:
            try:
                describe(folder)
            except InputError as error:
                say(f"left out: {error}")
