"""Write a report of runs or of a sweep, as one HTML page that opens offline."""

import argparse

from cebd.cli import arguments
from cebd.cli.process import stdout_reserved
from cebd.cli.text import StatusLine, printable, say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "runs", nargs="+", metavar="RUN", help="run folders, their names, or sweeps"
    )
    parser.add_argument(
        "--out", metavar="FILE.html", help="the page (default: the run's name, in this folder)"
    )
    parser.add_argument("--svg", metavar="FOLDER", help="also write each figure as an SVG file")
    parser.add_argument(
        "--no-operation",
        action="store_true",
        help="leave out the plan's operation, for which each subproblem is solved again",
    )
    arguments.add_case_again_flag(parser)


def main(args: argparse.Namespace) -> int:
    from cebd.report.writing import write_report

    status = StatusLine()
    with stdout_reserved() as write:
        path, notes = write_report(
            args.runs,
            args.out,
            figures=args.svg,
            case=args.case,
            operation=not args.no_operation,
            progress=lambda done, total: status.show(f"... subproblems {done}/{total}"),
        )
        status.show("")
        for note in notes:
            say(f"note: {note}")
        write(printable(path))
    return 0
