"""Summarise a case, or list all its problems."""

import argparse
import json
from dataclasses import asdict

from cebd import sources
from cebd.case.problems import CaseError, problems_of
from cebd.cli.arguments import CASE_HELP, add_case_flags, options_from
from cebd.cli.text import printable, say, table
from cebd.errors import InputError
from cebd.sources.summary import SYNTHETIC, Summary


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("case", metavar="CASE", help=CASE_HELP)
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    add_case_flags(parser)


def main(args: argparse.Namespace) -> int:
    options = options_from(args)
    try:
        summary = sources.summarise(args.case, options)
    except InputError as error:
        if not (args.json or isinstance(error, CaseError)):
            raise
        _list_problems(args, problems_of(error))
        return 2
    if args.json:
        fields = {key: value for key, value in asdict(summary).items() if key != "ignores"}
        print(json.dumps({**fields, "problems": []}, indent=2))
    else:
        _describe(summary)
    return 0


def _list_problems(args: argparse.Namespace, problems: tuple[str, ...]) -> None:
    if args.json:
        print(json.dumps({"name": args.case, "problems": problems}, indent=2))
        return
    for problem in problems:
        print(printable(problem), flush=True)
    say(f"cebd: {args.case} has {len(problems)} problem{'s' * (len(problems) > 1)}")


def _describe(summary: Summary) -> None:
    print(printable(": ".join(filter(None, [summary.name, summary.description]))))
    facts = {"Format": summary.format, **summary.facts}
    if summary.subproblems is not None:
        facts.setdefault("Subproblems", str(summary.subproblems))
    print(table(("", ""), [(f"  {label}", value) for label, value in facts.items()], left=2))
    print()
    for notice in (SYNTHETIC,) * summary.synthetic + summary.notices:
        print(printable(f"note: {notice}"))
    print("No problems found.")
