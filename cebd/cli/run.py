"""Solve a case, with a row for each iteration on stderr."""

import argparse

from cebd.cli.arguments import CASE_HELP, add_run_flags, request_from
from cebd.cli.headless import add_json_flag, host
from cebd.runs import launch


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("case", metavar="CASE", help=CASE_HELP)
    add_json_flag(parser)
    add_run_flags(parser)


def main(args: argparse.Namespace) -> int:
    request = request_from(args)
    return host(lambda: launch.start(request), as_json=args.json)
