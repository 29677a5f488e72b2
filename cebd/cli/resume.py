"""Go on from a run's last whole iteration, with other solver flags if wanted."""

import argparse

from cebd.cli import arguments
from cebd.cli.headless import add_json_flag, host
from cebd.cli.process import wait_aloud
from cebd.runs import launch
from cebd.settings import SOLVER_FLAGS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    arguments.add_run_argument(parser)
    arguments.add_case_again_flag(parser)
    parser.add_argument(
        "--out", metavar="RUN", help="fork: go on in this new folder, and leave the run as it is"
    )
    add_json_flag(parser)
    arguments.add_hourly_flag(parser)
    arguments.add_solver_flags(parser, defaults=False)
    arguments.add_placement_flags(parser)


def main(args: argparse.Namespace) -> int:
    changes = arguments.given(args, SOLVER_FLAGS)
    how = {"case": args.case, "placement": arguments.placement_from(args), "hourly": args.hourly}
    if args.out is None:
        return host(
            lambda: launch.resume(args.run, changes, wait=wait_aloud, **how), as_json=args.json
        )
    return host(lambda: launch.fork(args.run, changes, out=args.out, **how), as_json=args.json)
