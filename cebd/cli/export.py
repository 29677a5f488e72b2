"""Write the whole model as an MPS file, for any solver."""

import argparse

from cebd import formats
from cebd.cli.arguments import CASE_HELP, add_case_flags, options_from
from cebd.cli.text import say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("case", metavar="CASE", help=CASE_HELP)
    parser.add_argument("file", metavar="FILE.mps", help="the file to write")
    add_case_flags(parser)


def main(args: argparse.Namespace) -> int:
    from cebd.export_mps import check_destination, write_mps

    options, path = options_from(args), check_destination(args.file)
    study = formats.load(args.case, options)
    rows, columns = write_mps(study, path)
    for notice in study.notices:
        say(f"note: {notice}")
    say(f"wrote {path}: {rows:,} rows, {columns:,} columns")
    return 0
