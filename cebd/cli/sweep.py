"""Run a grid of settings, given as lists with commas, and tabulate the runs."""

import argparse
import json
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from cebd import formats
from cebd.cli import arguments
from cebd.cli.answers import plotted
from cebd.cli.headless import EXIT_STATUS, follow
from cebd.cli.log import Log
from cebd.cli.process import leave, on_stop_signals, stdout_reserved, wait_aloud
from cebd.cli.text import duration, number, percent, say, table
from cebd.edits import alternatives
from cebd.errors import InputError
from cebd.events import Plan
from cebd.flags import Value
from cebd.options import CASE_FLAGS
from cebd.pool.estimate import estimated_seconds
from cebd.pool.opening import check_placement
from cebd.runs import launch
from cebd.runs.comparison import Row, compare
from cebd.runs.handle import AttachedRun
from cebd.runs.host import HostedRun
from cebd.runs.listing import describe
from cebd.runs.manifest import read_manifest
from cebd.runs.request import RunRequest, as_text
from cebd.runs.sweep import MOST_COMBINATIONS, Point, SweepFolder, grid
from cebd.runs.trends import plan_of, trend_of
from cebd.settings import AUTO, KNOBS, SOLVER_FLAGS, as_asked

if TYPE_CHECKING:
    from cebd.study import Study

_SHARES = ("master", "level_set", "subproblems", "clustering")
_SHOWN: dict[str, tuple[str, Callable[..., str]]] = {
    "status": ("status", str),
    "seconds": ("runtime s", lambda value: number(value, ".1f")),
    "iterations": ("iters", str),
    "subproblem_solves": ("solves", str),
    "mean_master_seconds": ("master s/iter", lambda value: number(value, ".3f")),
    "mean_subproblem_seconds": ("subs s/iter", lambda value: number(value, ".3f")),
    "share_master": ("master", percent),
    "share_level_set": ("level", percent),
    "share_subproblems": ("subs", percent),
    "share_clustering": ("clustering", percent),
    "speed_up": ("speed-up", lambda value: number(value, ".2f")),
}
_ESTIMATED: dict[str, tuple[str, Callable[..., str]]] = {
    "estimated_seconds": ("est. runtime s", lambda value: _roughly(value, ".1f")),
    "estimated_speed_up": ("est. speed-up", lambda value: _roughly(value, ".2f")),
}
_RESULTS: dict[str, tuple[str, Callable[..., str]]] = {
    "gap": ("gap", lambda value: number(value, ".2e")),
    "objective": ("objective", lambda value: number(value, ".6g")),
    "emissions_t": ("CO2 t", lambda value: number(value, ",.0f")),
}
_ESTIMATE_WORKERS = replace(SOLVER_FLAGS["workers"], name="estimate_workers", optional=False)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("case", metavar="CASE", help=arguments.CASE_HELP)
    parser.add_argument(
        "--out", metavar="FOLDER", help="the sweep's folder (default: ./cebd-runs/sweep-CASE)"
    )
    parser.add_argument("--dry-run", action="store_true", help="list the runs and solve nothing")
    parser.add_argument(
        "--cold", action="store_true", help="start no run from its nearest finished neighbour"
    )
    parser.add_argument("--json", action="store_true", help="print the table as a JSON list")
    parser.add_argument(
        _ESTIMATE_WORKERS.option, metavar="N", help="also estimate each run's time on N workers"
    )
    arguments.add_hourly_flag(parser)
    arguments.add_case_flags(parser, lists=True)
    arguments.add_solver_flags(parser, lists=True)
    arguments.add_placement_flags(parser)


def main(args: argparse.Namespace) -> int:
    check_placement(arguments.placement_from(args))
    workers = arguments.given(args, {"estimate_workers": _ESTIMATE_WORKERS}).get("estimate_workers")
    models = grid(args.case, _axes(args), arguments.overrides_from(args))
    points = [point for model in models for point in model]
    folder = SweepFolder(args.case, args.out)
    if args.dry_run:
        for point in points:
            print(point.name + " (finished)" * folder.has_finished(point))
        return 0
    with stdout_reserved() as write:
        whole = _run_all(args, folder, folder.continued(models))
        rows = _rows([folder.of(point) for point in points if folder.has_begun(point)], workers)
        if rows:
            plans = [plan_of(row.run) for row in rows]
            records = [_record(*pair, workers) for pair in zip(rows, plans, strict=True)]
            path = _save(folder.path, records)
            say()
            write(json.dumps(records) if args.json else _table(rows, records, workers))
            if trend := trend_of(zip((row.run for row in rows), plans, strict=True)):
                for line in ("", *plotted(trend), ""):
                    say(line)
            say(f"saved as {path}")
    if not whole:
        say("stopped: the same command goes on from here")
        return 3
    statuses = {EXIT_STATUS.get(row.run.standing.status, 1) for row in rows}
    return 1 if 1 in statuses else max(statuses)


def _axes(args: argparse.Namespace) -> dict[str, list[Value]]:
    axes = {}
    for name, flag in (CASE_FLAGS | SOLVER_FLAGS).items():
        if (text := getattr(args, name)) is not None:
            items = alternatives(text, MOST_COMBINATIONS) if flag.pairs else text.split(",")
            if not all(item.strip() for item in items):
                raise InputError(f"{flag.option} has an empty item in {text!r}")
            axes[name] = [flag.read(item) for item in items]
    return axes


def _run_all(args: argparse.Namespace, folder: SweepFolder, models: list[list[Point]]) -> bool:
    """Whether the sweep came to its end rather than being stopped."""
    count, position = sum(map(len, models)), 0
    for model in models:
        # Between runs nothing is unsaved, so a signal can end the process at once.
        with on_stop_signals(lambda _: leave(3, at_once=True)):
            study = _prepare(args.case, folder, model)
        for point in model:
            position += 1
            label = f"[{position}/{count}] {point.name}"
            if folder.has_finished(point):
                say(f"{label}: finished earlier")
                continue
            start = None if args.cold else folder.neighbour(point, models)
            if not _run_one(partial(_begin, args, folder, point, study, start), label):
                return False
    return True


def _prepare(case: str, folder: SweepFolder, model: list[Point]) -> "Study":
    """Build once for all runs of a model, and make sure that earlier runs were of this model."""
    from cebd.runs.identity import identified

    study = formats.load(case, model[0].model)
    for point in filter(folder.has_begun, model):
        identified(folder.of(point), read_manifest(folder.of(point)), study)
    if not all(map(folder.has_finished, model)):
        # Otherwise the first run to need them would pay for the imports.
        for module in ("cebd.benders.solver", "sklearn.cluster"):
            import_module(module)
    folder.make()
    for notice in study.notices:
        say(f"note: {notice}")
    return study


def _run_one(begin: Callable[[], HostedRun], label: str) -> bool:
    signals: list[str] = []
    with on_stop_signals(signals.append):
        run = begin()
        log = Log(run.folder)
        try:
            follow(run, signals, lambda event: log.show_briefly(label, event))
        finally:
            log.clear()
    end = run.history.finished
    assert end is not None
    outcome = f"{end.status} in {duration(end.seconds.total)}, gap {number(end.gap, '.2e')}"
    say(f"{label}: {outcome}" + f" ({end.message})" * bool(end.message))
    return not signals and end.status != "stopped"


def _begin(
    args: argparse.Namespace, folder: SweepFolder, point: Point, study: "Study", start: Path | None
) -> HostedRun:
    placement, out = arguments.placement_from(args), folder.of(point)
    if folder.has_begun(point):
        changes = as_asked(point.settings)
        return launch.resume(
            out, changes, case=study, placement=placement, hourly=args.hourly, wait=wait_aloud
        )
    request = RunRequest(args.case, point.model, point.settings, placement, out, args.hourly, start)
    return launch.start(request, study)


def _rows(runs: list[Path], workers: int | None) -> list[Row]:
    estimates = [estimated_seconds(AttachedRun(run).poll(), workers) for run in runs if workers]
    return compare([describe(run) for run in runs], estimates)


def _record(row: Row, plan: Plan | None, workers: int | None) -> dict[str, Value]:
    end = row.run.standing
    estimate = {"estimated_workers": workers} | {name: getattr(row, name) for name in _ESTIMATED}
    return {
        **row.varied,
        "status": row.run.status,
        "seconds": end.seconds.total,
        "iterations": end.iterations,
        "subproblem_solves": end.subproblem_solves,
        "mean_master_seconds": row.mean_seconds("master"),
        "mean_subproblem_seconds": row.mean_seconds("subproblems"),
        **{f"share_{phase}": row.share(phase) for phase in _SHARES},
        "speed_up": row.speed_up,
        "lower_bound": end.lower_bound,
        "upper_bound": end.upper_bound,
        "gap": end.gap,
        "run_dir": str(row.run.folder),
        **(estimate if workers else {}),
        "objective": sum(plan.costs.values()) if plan else None,
        "emissions_t": plan.emissions_t if plan else None,
        "started_from": row.run.manifest.started_from,
    }


def _table(rows: list[Row], records: list[dict[str, Value]], workers: int | None) -> str:
    varied, shown = list(rows[0].varied), _SHOWN | (_ESTIMATED if workers else {})
    if any(record["started_from"] for record in records):
        # Such runs are there for their results, and their times are not comparable.
        kept = ("status", "seconds", "iterations", "estimated_seconds")
        shown = {name: shown[name] for name in kept if name in shown} | _RESULTS
    head = [name.replace("_", "-") for name in varied] + [title for title, _ in shown.values()]
    lines = [
        [_setting(record, name) for name in varied]
        + [show(record[name]) for name, (_, show) in shown.items()]
        for record in records
    ]
    text = table(head, lines, left=len(varied) + 1)
    if workers:
        text += f"\n\n~ An estimate for --workers {workers}: the same iterations on cores as fast."
    return text


def _setting(record: dict[str, Value], name: str) -> str:
    return as_text(record[name]) or (AUTO if record["method"] == AUTO and name in KNOBS else "-")


def _roughly(value: float | None, form: str) -> str:
    return "~" * (value is not None) + number(value, form)


def _save(folder: Path, records: list[dict[str, Value]]) -> Path:
    from cebd.runs.results import write_tables
    from cebd.study import Table

    summary = Table(list(records[0]), [list(record.values()) for record in records])
    return write_tables(folder, iter([{"summary": summary}]))[0]
