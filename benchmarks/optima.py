"""Solve PyPSA and SMPS cases with each method, and check the bounds against known optima.

    python benchmarks/optima.py FOLDER/expected.json [--only smps/] [--methods multi-cut auto]

The file lists {"path", "format", "objective"} for the cases beside it. multi-cut is run to a gap of
1e-5 and the others to 1e-3. The exit status is 1 if any run misses its optimum.
"""

import argparse
import json
import sys
import tempfile
from pathlib import Path

import cebd

METHODS = ("multi-cut", "adapt-g-s", "adapt-g-i", "rep-sp", "auto")
ROUND_OFF = 1e-6


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("expected", type=Path)
    parser.add_argument("--only", default="", help="only the cases whose path has this text")
    parser.add_argument("--methods", nargs="+", default=METHODS)
    parser.add_argument("--hours", type=int, help="for the PyPSA networks")
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--time-limit", type=float, default=900)
    args = parser.parse_args()
    print("| case | subproblems | " + " | ".join(args.methods) + " |")
    print("|---" * (2 + len(args.methods)) + "|")
    missed = False
    for case in json.loads(args.expected.read_text()):
        known = case["format"] in ("pypsa", "smps") and case["objective"] is not None
        if not known or args.only not in case["path"]:
            continue
        options = cebd.CaseOptions(hours=args.hours if case["format"] == "pypsa" else None)
        study = cebd.load(args.expected.parent / case["path"], options)
        cells = [attempt(study, case["objective"], method, args) for method in args.methods]
        missed |= any(cell.startswith("MISSED") for cell in cells)
        print(f"| {case['path']} | {len(study.problem.blocks)} | {' | '.join(cells)} |", flush=True)
    sys.exit(missed)


def attempt(study, optimum, method, args):
    tol = 1e-5 if method == "multi-cut" else 1e-3
    settings = cebd.Settings(
        method=method, tol=tol, workers=args.workers, time_limit=args.time_limit
    )
    with tempfile.TemporaryDirectory() as folder:
        result = cebd.solve(study, settings, out=Path(folder, "run"))
    effort = f"{result.iterations} iterations, {result.seconds['total']:.1f} s"
    if result.status != "optimal":
        return f"MISSED: {result.status} after {effort}"
    below, above = (
        (bound - optimum) / abs(optimum) for bound in (result.lower_bound, result.upper_bound)
    )
    if below > ROUND_OFF or above < -ROUND_OFF or max(above, -below) > 1.01 * tol + ROUND_OFF:
        return f"MISSED: bounds {below:+.1e} and {above:+.1e} from it"
    return effort


if __name__ == "__main__":
    main()
