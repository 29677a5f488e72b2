"""Summarise a case and the sizes of its numbers, or list all its problems."""

import argparse
import json
from dataclasses import asdict
from typing import TYPE_CHECKING

from cebd import formats
from cebd.cli.arguments import CASE_HELP, add_case_flags, options_from
from cebd.cli.process import stdout_reserved
from cebd.cli.text import printable, say, table
from cebd.diagnostics import CaseError, counted, problems_of
from cebd.errors import InputError
from cebd.formats.shared.summary import SYNTHETIC, Summary
from cebd.options import CaseOptions

if TYPE_CHECKING:
    from cebd.magnitudes import Ranges


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("case", metavar="CASE", help=CASE_HELP)
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.add_argument(
        "--build", action="store_true", help="run a Python file too, to check the model it makes"
    )
    add_case_flags(parser)


def main(args: argparse.Namespace) -> int:
    options = options_from(args)
    try:
        summary = formats.summarise(args.case, options)
        found = _ranges(args, options)
    except InputError as error:
        if not (args.json or isinstance(error, CaseError)):
            raise
        _list_problems(args, problems_of(error))
        return 2
    if args.json:
        fields = {key: value for key, value in asdict(summary).items() if key != "ignores"}
        ends = {
            kind: {"least": asdict(low), "greatest": asdict(high)}
            for kind, (low, high) in found.items()
        }
        print(json.dumps({**fields, "ranges": ends, "problems": []}, indent=2))
    else:
        _describe(summary, found)
    return 0


def _ranges(args: argparse.Namespace, options: CaseOptions) -> "Ranges":
    """Empty for a Python file, which is run only when asked."""
    if formats.locate(args.case)[1] == "pyomo" and not args.build:
        return {}
    with stdout_reserved():
        problem = formats.load(args.case, options).problem
    from cebd.magnitudes import ranges

    return ranges(problem)


def _list_problems(args: argparse.Namespace, problems: tuple[str, ...]) -> None:
    if args.json:
        print(json.dumps({"name": args.case, "problems": problems}, indent=2))
        return
    for problem in problems:
        print(printable(problem), flush=True)
    say(f"cebd: {args.case} has {counted(len(problems), 'problem')}")


def _describe(summary: Summary, found: "Ranges") -> None:
    print(printable(": ".join(filter(None, [summary.name, summary.description]))))
    facts = {"Format": summary.format, **summary.facts}
    if summary.subproblems is not None:
        facts.setdefault("Subproblems", str(summary.subproblems))
    print(table(("", ""), [(f"  {label}", value) for label, value in facts.items()], left=2))
    print()
    if found:
        print("The sizes of the model's numbers, in its own units:")
        rows = [
            (f"  {kind}" * (word == "from"), word, f"{end.size:.2g}", end.where)
            for kind, ends in found.items()
            for word, end in zip(("from", "to"), ends, strict=True)
        ]
        print(table(("",) * 4, rows, left=4), end="\n\n")
    for notice in (SYNTHETIC,) * summary.synthetic + summary.notices:
        print(printable(f"note: {notice}"))
    print("No problems found.")
