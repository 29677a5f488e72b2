"""Write a run's result tables again, with hourly dispatch, prices or a solved PyPSA network."""

import argparse

from cebd.cli import arguments
from cebd.cli.process import stdout_reserved
from cebd.cli.text import StatusLine, printable, say
from cebd.errors import InputError
from cebd.runs.result import PRICE_KINDS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    arguments.add_run_argument(parser)
    arguments.add_hourly_flag(parser)
    parser.add_argument("--network", metavar="OUT.nc", help="write the solved PyPSA network")
    parser.add_argument(
        "--prices",
        choices=PRICE_KINDS,
        help="long-run prices repay what is built, and are the default within a gap of 10 %%; "
        "short-run ones are quicker, and hold at fixed capacities",
    )
    arguments.add_case_again_flag(parser)


def main(args: argparse.Namespace) -> int:
    from cebd.runs.results import write_results_later

    if args.prices and not args.hourly and args.network is None:
        raise InputError("--prices needs --hourly or --network")
    status = StatusLine()
    notes: list[str] = []
    with stdout_reserved() as write:
        paths, solution = write_results_later(
            args.run,
            args.case,
            hourly=args.hourly,
            progress=lambda done, total: status.show(f"... subproblems {done}/{total}"),
            network=args.network,
            prices=args.prices,
            note=notes.append,
        )
        status.show("")
        write("\n".join(map(printable, paths)))
    if solution.relaxed:
        notes.append("the solution is fractional, so not yet a plan: resume the run for one")
    for note in notes:
        say(f"note: {note}")
    return 0
