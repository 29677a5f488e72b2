"""List the bundled cases."""

import argparse
import json

from cebd import formats
from cebd.cli.text import table
from cebd.formats.shared.summary import SYNTHETIC

_COUNTS = ("zones", "lines", "resources")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def main(args: argparse.Namespace) -> int:
    from cebd.formats.folder.reading import read_folder

    cases = []
    for name, path in formats.bundled_cases().items():
        case = read_folder(path).case
        counts = len(case.zones), len(case.lines), sum(1 for _ in case.resources())
        cases.append(
            {"name": name, "description": case.description}
            | dict(zip(_COUNTS, counts, strict=True))
            | {"synthetic": case.synthetic, "path": str(path)}
        )
    if args.json:
        print(json.dumps({"cases": cases, "note": SYNTHETIC}, indent=2))
        return 0
    head = ("name", "description", *_COUNTS)
    print(table(head, [[str(case[key]) for key in head] for case in cases], left=2))
    print(
        f"\n{SYNTHETIC}\nRun one with cebd run NAME, or copy one with cebd new FOLDER --from NAME."
    )
    return 0
