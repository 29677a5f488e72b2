"""The `cebd` command.

Each subcommand is a module here with `add_arguments(parser)` and `main(args) -> int`, and its
docstring is its help. They are all imported for `--help`, so they import heavy libraries late.
"""

import argparse
import io
import sys
import threading
from collections.abc import Sequence
from importlib import import_module
from types import ModuleType
from typing import NoReturn

from cebd.cli.process import leave, limit_threads, report_thread_failure
from cebd.cli.text import say, table
from cebd.diagnostics import nearest
from cebd.errors import CebdError, InputError
from cebd.memory import out_of_memory, tight_limit

COMMANDS = (
    "cases",
    "check",
    "new",
    "run",
    "resume",
    "steer",
    "runs",
    "results",
    "ranges",
    "report",
    "sweep",
    "estimate",
    "export",
)
_LIGHT_COMMANDS = ("steer", "runs", "estimate")


def main() -> NoReturn:
    limit_threads()
    threading.excepthook = report_thread_failure
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    leave(execute(sys.argv[1:]))


def execute(argv: Sequence[str]) -> int:
    """Carry out a command line and give its exit status."""
    try:
        return _dispatch(argv)
    except KeyboardInterrupt:
        say("cebd: interrupted")
        return 3
    except BrokenPipeError:
        return 1
    except Exception as error:
        cause = out_of_memory(error) or error
        if not isinstance(cause, CebdError):
            raise
        say(f"cebd: {cause}")
        return 2 if isinstance(cause, InputError) else 1


def _dispatch(argv: Sequence[str]) -> int:
    if not argv:
        raise InputError(f"give a command: {', '.join(COMMANDS)} (see cebd --help)")
    name, *rest = argv
    if name in ("-h", "--help", "help"):
        return _dispatch([rest[0], "--help"]) if rest and rest[0] in COMMANDS else _help()
    if name == "--version":
        from importlib.metadata import version

        print(f"cebd {version('cebd')}")
        return 0
    if name not in COMMANDS:
        near = nearest(name, COMMANDS)
        hint = f"did you mean {near}?" if near else "see cebd --help"
        raise InputError(f"unknown command {name!r}: {hint}")
    # Said beforehand, since a native library that finds no memory may just end the process.
    if name not in _LIGHT_COMMANDS and (warning := tight_limit()):
        say(f"warning: {warning}")
    status: int = _command(name).main(parser_of(name).parse_args(rest))
    return status


def parser_of(name: str) -> argparse.ArgumentParser:
    from cebd.cli.arguments import Parser

    command = _command(name)
    parser = Parser(prog=f"cebd {name}", description=command.__doc__)
    command.add_arguments(parser)
    names = [str(a.metavar or a.dest) for a in parser._actions if not a.option_strings]
    parser.usage = " ".join(["%(prog)s", *names, "[flags]"])
    return parser


def _command(name: str) -> ModuleType:
    return import_module(f"{__name__}.{name}")


def _help() -> int:
    rows = [(f"  {name}", str(_command(name).__doc__).splitlines()[0]) for name in COMMANDS]
    print("usage: cebd COMMAND [flags]\n")
    print("Clustering-enhanced Benders decomposition for energy-system planning.\n")
    print(table(("commands:", ""), rows, left=2))
    print("\ncebd COMMAND --help describes a command. cebd-tui is the interactive app.")
    return 0
