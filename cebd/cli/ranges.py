"""Find the least and the most of each technology among the plans that are nearly the best."""

import argparse
import json
from dataclasses import replace

from msgspec import to_builtins

from cebd.cli import arguments
from cebd.cli.headless import add_json_flag
from cebd.cli.process import on_stop_signals, stdout_reserved
from cebd.cli.text import StatusLine, duration, say, table
from cebd.control import Control
from cebd.events import Event, Progress, Range
from cebd.pool.opening import check_placement
from cebd.runs.manifest import find_run
from cebd.runs.saved_ranges import SLACK, SLACK_FLAG, Ranges
from cebd.settings import SOLVER_FLAGS, Settings

_FLAGS = {name: SOLVER_FLAGS[name] for name in ("workers", "time_limit")}
# Each try is solved to this share of the slack, within these limits. Set by judgement.
_OF_SLACK, _TOLERANCES = 0.1, (1e-7, 1e-2)
_HEAD = ("technology", "unit", "least proved", "least found", "best", "most found", "most proved")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    arguments.add_run_argument(parser)
    parser.add_argument("--slack", metavar="X", help=f"{SLACK_FLAG.help} (default: {SLACK})")
    parser.add_argument(
        "--only", action="append", default=[], metavar="TECH", help="may be repeated"
    )
    add_json_flag(parser)
    arguments.add_case_again_flag(parser)
    arguments.add_flags(parser, _FLAGS, Settings)
    arguments.add_placement_flags(parser)


def main(args: argparse.Namespace) -> int:
    slack = arguments.given(args, {"slack": SLACK_FLAG}).get("slack", SLACK)
    tol = min(max(_OF_SLACK * slack, _TOLERANCES[0]), _TOLERANCES[1])
    settings = replace(Settings(**arguments.given(args, _FLAGS)), tol=tol, coarse_start=False)
    folder, placement, log = find_run(args.run), arguments.placement_from(args), _Log()
    check_placement(placement)
    control = Control(settings, log.progress)
    with on_stop_signals(lambda _: control.stop()), stdout_reserved() as write:
        from cebd.runs.ranging import find_ranges

        how = {"case": args.case, "only": args.only, "placement": placement}
        found = find_ranges(folder, slack, control, tell=lambda r: log.show(r, control), **how)
        log.status.show("")
        record = {k: v for k, v in to_builtins(found).items() if k != "closed_ends"}
        rows = [(each.name, each.unit, *_figures(each)) for each in found.ranges]
        text = f"{table(_HEAD, rows, left=2)}\n\n{found.meaning}"
        write(json.dumps(record | {"run_dir": str(folder)}) if args.json else text)
    if found.status == "open":
        say("stopped: the same command goes on from here")
    return 0 if found.status == "closed" else 3


class _Log:
    """A line on stderr for each range that has narrowed."""

    def __init__(self) -> None:
        self.status = StatusLine()
        self._shown: dict[str, list[str]] = {}

    def progress(self, event: Event) -> None:
        if isinstance(event, Progress):
            count = f" {event.done}/{event.total}" * bool(event.total)
            self.status.show(f"... {event.phase.replace('_', ' ')}{count}")

    def show(self, ranges: Ranges, control: Control) -> None:
        self.status.show("")
        for each in ranges.ranges:
            figures = _figures(each)
            known = each.least_proved is not None or each.most_proved is not None
            if known and figures != self._shown.get(each.name):
                self._shown[each.name] = low, least, _, most, high = figures
                text = f"least {low} to {least}, most {most} to {high} {each.unit}"
                say(f"{duration(control.elapsed()):>12}  {each.name}: {text}".rstrip())


def _figures(each: Range) -> list[str]:
    form = ",.0f" if each.unit and max(abs(each.best), abs(each.most_found)) >= 100 else ",.5g"
    return ["none" if v is None else format(round(v, 6) + 0.0, form) for v in each.values]
