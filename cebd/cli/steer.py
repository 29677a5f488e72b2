"""Pause, resume, stop or change the settings of a run that another process hosts."""

import argparse
import time

from cebd.cli import arguments
from cebd.cli.text import say
from cebd.errors import InputError
from cebd.runs.handle import AttachedRun
from cebd.runs.request import as_text
from cebd.settings import SOLVER_FLAGS

_ACTIONS = {
    "pause": "hold the solver and its workers",
    "resume": "end a pause",
    "step": "run to the end of an iteration, then pause",
    "stop": "save and stop",
}
_PATIENCE_SECONDS = 15.0  # for the host to take an order, and again for it to stop


def add_arguments(parser: argparse.ArgumentParser) -> None:
    arguments.add_run_argument(parser)
    group = parser.add_mutually_exclusive_group()
    for action, text in _ACTIONS.items():
        group.add_argument(f"--{action}", action="store_const", const=action, dest="do", help=text)
    arguments.add_solver_flags(parser, defaults=False)


def main(args: argparse.Namespace) -> int:
    changes = arguments.given(args, SOLVER_FLAGS)
    if not (changes or args.do):
        raise InputError("give --pause, --resume, --step, --stop or a solver flag to change")
    run = AttachedRun(args.run, brief=True)
    host = run.host
    if changes:
        run.change(**changes)
    if args.do:
        getattr(run, args.do)()
    if not run.orders_taken(_PATIENCE_SECONDS):
        say(f"cebd: {host} has not taken the order; it will if it is still running")
        return 1
    if changes:
        asked = (f"{SOLVER_FLAGS[name].option} {as_text(value)}" for name, value in changes.items())
        say(f"from the next iteration: {' '.join(asked)}")
    if args.do == "stop" and not _ends_soon(run):
        say(f"cebd: {host} has taken the order, but has not stopped yet")
        return 1
    if args.do:
        say(f"{args.do}: taken by {host}")
    return 0


def _ends_soon(run: AttachedRun) -> bool:
    """Wait for the run to end, so that a script can resume it in its next line."""
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while run.state == "alive" and time.monotonic() < deadline:
        time.sleep(0.1)
        run.poll()
    return run.state != "alive"
