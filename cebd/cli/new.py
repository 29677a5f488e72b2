"""Write a case folder to edit: a small example, a copy, or a GenX or Macro case converted."""

import argparse
import shlex
from importlib import import_module
from pathlib import Path

from cebd import formats
from cebd.cli.arguments import add_set_flag, options_from
from cebd.cli.text import printable, say
from cebd.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="FOLDER", help="a new or an empty folder")
    parser.add_argument(
        "--from",
        dest="source",
        metavar="CASE",
        help="a bundled case, a case folder, or a GenX or Macro case (default: a small example)",
    )
    parser.add_argument(
        "--series", action="store_true", help="write generated hourly series as CSV too"
    )
    parser.add_argument("--weather-years", metavar="N", help="how many weather years to generate")
    add_set_flag(parser)


def main(args: argparse.Namespace) -> int:
    from cebd.formats.folder import source
    from cebd.formats.folder.reading import Reading
    from cebd.formats.folder.writing import STARTER, check_destination, write_folder

    destination, options = Path(args.folder).expanduser(), options_from(args)
    check_destination(destination)
    path, kind = formats.locate(STARTER if args.source is None else args.source)
    if kind == "folder":
        reading = source.read(path, options)
    elif kind in formats.EXPANSION_FORMATS:
        reading = Reading(import_module(f"cebd.formats.{kind}.source").read_case(path, options))
    else:
        raise InputError(f"--from takes a case folder, GenX or Macro; {args.source!r} is {kind}")
    if options.weather_years not in (None, len(reading.case.years)):
        raise InputError("--weather-years is for a case whose weather years are generated")
    write_folder(
        destination, reading.case, None if args.series else reading.synthetic, reading.recipes
    )
    for notice in reading.case.notices:
        say(f"note: {notice}")
    name = shlex.quote(str(destination))
    print(printable(f"Wrote {name}. Edit its tables, then: cebd check {name}"))
    return 0
