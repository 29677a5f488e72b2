"""Write a run's result tables again, with hourly dispatch and prices if wanted."""

import argparse

from cebd.cli import arguments
from cebd.cli.process import stdout_reserved
from cebd.cli.text import StatusLine, printable, say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    arguments.add_run_argument(parser)
    arguments.add_hourly_flag(parser)
    arguments.add_case_again_flag(parser)


def main(args: argparse.Namespace) -> int:
    from cebd.runs.results import write_results_later

    status = StatusLine()
    with stdout_reserved() as write:
        paths, solution = write_results_later(
            args.run,
            args.case,
            hourly=args.hourly,
            progress=lambda done, total: status.show(f"... subproblems {done}/{total}"),
        )
        status.show("")
        write("\n".join(map(printable, paths)))
    if solution.relaxed:
        say("note: the solution is fractional, so not yet a plan: resume the run for one")
    return 0
