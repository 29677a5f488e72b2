"""Hosting a run without a screen."""

import argparse
import json
import shlex
from collections.abc import Callable

from cebd.cli.log import Log
from cebd.cli.process import on_stop_signals, stdout_reserved
from cebd.events import Event, Status
from cebd.runs.host import HostedRun, shut_down
from cebd.runs.listing import CONCLUSIVE
from cebd.runs.result import result_of

EXIT_STATUS: dict[Status, int] = {"optimal": 0, "iteration_limit": 3, "time_limit": 3, "stopped": 3}


def add_json_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--json", action="store_true", help="print the result as JSON, and nothing else, on stdout"
    )


def host(begin: Callable[[], HostedRun], *, as_json: bool) -> int:
    """Log a run to its end and give the exit status."""
    signals: list[str] = []
    with on_stop_signals(signals.append), stdout_reserved() as write:
        run = begin()
        log = Log(run.folder)
        try:
            follow(run, signals, log.show)
        finally:
            log.clear()
        result = result_of(run)
        assert run.history.finished is not None
        log.answer(result.plan if result.objective is not None else None)
        log.summary(run.history.finished, _advice(run))
        if as_json:
            write(json.dumps(result.to_dict()))
    return EXIT_STATUS.get(result.status, 1)


def follow(run: HostedRun, signals: list[str], show: Callable[[Event], None]) -> None:
    """Show a run's new events until it ends or a signal arrives. A refusal raises `InputError`."""
    skip = len(run.job.earlier)
    try:
        while run.state == "alive":
            if signals:
                shut_down([run], signals[0])
            run.wait(0.1)
            events = run.poll()
            for event in events[skip:]:
                show(event)
            skip = 0
    finally:
        shut_down([run])
    if run.refused:
        raise run.refused


def _advice(run: HostedRun) -> str:
    end = run.history.finished
    if end is None or end.status in CONCLUSIVE:
        return ""
    case = run.manifest.case
    named = ["--case", case.argument] if case.must_be_named else []
    return shlex.join(["cebd", "resume", str(run.folder), *named])
