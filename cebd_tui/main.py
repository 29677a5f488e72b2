"""Pick, tune, watch and steer a Benders solve in the terminal."""

import argparse
import gc
import os
import shlex
import sys
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, NoReturn

from cebd.cli.arguments import CASE_HELP, Parser, add_run_argument, add_run_flags, request_from
from cebd.cli.process import leave, limit_threads, on_stop_signals
from cebd.cli.text import say
from cebd.errors import InputError
from cebd.pool.process import WorkerProcess
from cebd.runs.request import command_line

if TYPE_CHECKING:
    from cebd_tui.app import Cockpit
    from cebd_tui.draw.look import Look


def main() -> NoReturn:
    limit_threads()
    # Textual would wait 100 ms to tell Esc from the start of another key.
    os.environ.setdefault("ESCDELAY", "15")
    # Textual paints only at this frame rate. A high one costs nothing while the screen is still.
    os.environ.setdefault("TEXTUAL_FPS", "200")
    try:
        app = prepare(sys.argv[1:])
    except InputError as error:
        say(f"cebd-tui: {error}")
        leave(2)
    except KeyboardInterrupt:
        leave(3)
    leave(run(app))


def parser_for(attach: bool) -> Parser:
    if attach:
        parser = Parser(
            prog="cebd-tui attach",
            description="Follow and steer a run hosted elsewhere, replay one, or open a sweep.",
        )
        add_run_argument(parser)
    else:
        usage = "%(prog)s [CASE] [flags]\n       %(prog)s attach RUN"
        parser = Parser(prog="cebd-tui", usage=usage, description=__doc__)
        parser.add_argument("case", metavar="CASE", nargs="?", help=CASE_HELP)
        add_run_flags(parser)
    screen = parser.add_argument_group("screen flags")
    screen.add_argument("--ascii", action="store_true", help="draw with ASCII characters only")
    screen.add_argument(
        "--theme",
        choices=("dark", "light", "ansi"),
        help="ansi uses the terminal's own 16 colours (default: dark, or ansi if it has no more)",
    )
    return parser


def prepare(argv: Sequence[str]) -> "Cockpit":
    """The app for a command line. A bad one raises `InputError` before the screen is touched."""
    from cebd import formats

    attach = list(argv[:1]) == ["attach"]
    args = parser_for(attach).parse_args(argv[attach:])
    request = None if attach else request_from(args)
    if request and request.case:
        formats.locate(request.case)
    if not (sys.stdin.isatty() and sys.stderr.isatty()) or os.environ.get("TERM") == "dumb":
        raise InputError("there is no terminal to draw on: use cebd run in scripts and batch jobs")

    gc.disable()  # Imports create many lasting objects and little garbage.
    from cebd.runs.comparison import read_sweep
    from cebd.runs.listing import is_sweep
    from cebd.runs.manifest import find_run
    from cebd_tui.app import Cockpit

    if attach:
        read_sweep(args.run) if is_sweep(args.run) else find_run(args.run)
    return Cockpit(request, look_for(args), args.run if attach else None)


def look_for(args: argparse.Namespace) -> "Look":
    from rich.console import Console

    from cebd_tui.draw.look import Look

    colour = not os.environ.get("NO_COLOR")
    system = Console(force_terminal=True).color_system
    light = os.environ.get("COLORFGBG", "").rpartition(";")[2] in ("7", "15")
    theme = args.theme or ("ansi" if system == "standard" else "light" if light else "dark")
    unicode = "utf" in (sys.stderr.encoding or "").lower()
    return Look(
        theme if colour else "ansi", colour, args.ascii or not unicode, system == "truecolor"
    )


def run(app: "Cockpit") -> int:
    """Run the app, and then save and stop whatever it hosts, however it ended."""
    _put_the_screen_first()
    signals: list[str] = []

    def on_signal(name: str) -> None:
        if not signals:
            signals.append(name)
            threading.Thread(target=_wind_up, args=(app, name), daemon=True).start()

    with on_stop_signals(on_signal):
        try:
            app.run()
        finally:
            broken = "the loss of its screen" if app.return_code != 0 else None
            app.workspace.close(signals[0] if signals else broken)
    _farewell(app)
    return 3 if signals else app.return_code or 0


def _put_the_screen_first() -> None:
    """Give the screen priority over the solver's thread and the workers, to keep keys quick."""
    WorkerProcess.niceness = 10
    sys.setswitchinterval(0.001)
    gc.freeze()
    gc.set_threshold(20_000, 20, 50)
    gc.enable()


def _wind_up(app: "Cockpit", cause: str) -> None:
    """Save the runs and exit. It needs its own thread, as Textual hangs without a terminal."""
    with suppress(RuntimeError):
        app.call_later(app.exit)
    app.workspace.close(cause)
    time.sleep(0.5)
    os._exit(3)


def _farewell(app: "Cockpit") -> None:
    from cebd_tui.draw.look import to_ascii

    for session in app.workspace.sessions:
        session.poll()
        folder, text = shlex.quote(session.place), ""
        if session.alive:
            text = f"Still going in the background: cebd-tui attach {folder}"
        elif session.hosted and session.resumable:
            text = f"Stopped and saved. To go on: cebd-tui attach {folder}, then press g"
        elif session.hosted and session.handle.folder.exists():
            text = f"{session.status.capitalize()}: see {folder}"
        if text:
            say(to_ascii(text) if app.look.ascii else text)
    for request in app.workspace.queue:
        say(f"Queued but not started: {command_line(request)}")
