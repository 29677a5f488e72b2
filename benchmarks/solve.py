"""Time the methods against each other and against the whole model in HiGHS.

    python benchmarks/solve.py quick
    python benchmarks/solve.py full --keep results.json

Runs go one after another, so keep the machine quiet. With --keep, finished runs are saved as they
come and skipped the next time. The first run of each set is the one that ratios refer to.
"""

import argparse
import json
import platform
import tempfile
from pathlib import Path

from measure import benders, whole_model

from cebd.settings import SOLVER_FLAGS

POLICIES = ("none", "price", "cap")
BASE, AUTO = "--method multi-cut", "--method auto"
ACCELERATORS = [flag.option[2:] for flag in SOLVER_FLAGS.values() if flag.accelerator]
WHOLE = ["HiGHS simplex", "HiGHS ipx", "HiGHS hipo"]


def paper(*counts):
    methods = ("fix-g-s", "adapt-g-s", "adapt-g-i", "rep-sp")
    return [BASE, *(f"--method {m} --groups {count}" for m in methods for count in counts)]


# Each tier is a list of (case and case flags, settings to compare).
TIERS = {
    "quick": [
        ("new-england --periods 26", [BASE, "--method adapt-g-s --groups 8", AUTO]),
        ("new-england --periods 13 --relax", [AUTO, *WHOLE]),
    ],
    "headline": [
        ("new-england", [BASE, AUTO]),
        *((f"eastern-11 --policy {policy}", [BASE, AUTO]) for policy in POLICIES),
    ],
    "methods": [
        (f"{case} --policy {policy}", [*paper(groups), AUTO])
        for case, groups in (("new-england", 32), ("eastern-11 --periods 52", 16))
        for policy in POLICIES
    ],
    "accelerators": [("new-england", [AUTO, *(f"{AUTO} --no-{name}" for name in ACCELERATORS)])],
    "paper": [(f"eastern-11 --periods 52 --policy {p}", paper(8, 16, 32)) for p in ("none", "cap")],
    "whole": [("new-england --relax", [AUTO, *WHOLE])],
    "scaling": [
        ("new-england", [f"{AUTO} --workers 1", AUTO]),
        ("new-england --weather-years 10", [AUTO]),
        ("eastern-20 --weather-years 3", [f"{AUTO} --time-limit 3600"]),
        *((f"eastern-26 --policy {p}", [f"{AUTO} --time-limit 3600"]) for p in ("none", "cap")),
    ],
}
TIERS["full"] = [each for name, sets in TIERS.items() if name != "quick" for each in sets]

HEAD = [
    *("settings", "status", "gap", "wall s", "speed-up", "CPU s", "first bounds s", "iterations"),
    *("solves", "subproblems", "master", "level set", "in HiGHS", "memory MB"),
]


def row(settings, run, reference):
    seconds = run.get("seconds")
    ratio = f"{reference['wall'] / run['wall']:.2f}"
    # A run that met its time limit gives only a bound on the ratio.
    done, limit = "optimal", "time_limit"
    marks = {(done, done): "", (done, limit): "< ", (limit, done): "> "}
    mark = marks.get((reference["status"], run["status"]))
    shares = ("subproblems", "master", "level_set")
    return [
        settings.removeprefix("--method "),
        run["status"],
        "" if run.get("gap") is None else f"{run['gap']:.1e}",
        f"{run['wall']:.0f}",
        "" if mark is None else mark + ratio,
        f"{run['cpu']:.0f}",
        f"{run['first_bounds']:.1f}" if run.get("first_bounds") else "",
        str(run.get("iterations", "")),
        str(run.get("subproblem_solves", "")),
        *(f"{seconds[name] / seconds['total']:.0%}" if seconds else "" for name in shares),
        f"{run['in_highs']:.0%}" if run.get("in_highs") else "",
        f"{run['memory'] / 1e6:.0f}",
    ]


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("tier", help=f"{', '.join(TIERS)}; or a case and its flags, in quotes")
    parser.add_argument("settings", nargs="*", help="after a case and --: solver flags, in quotes")
    parser.add_argument("--workers", default="2")
    parser.add_argument("--limit", type=float, default=600, help="seconds for the whole model")
    parser.add_argument("--keep", type=Path, help="a JSON file of finished runs")
    args = parser.parse_args()
    done = json.loads(args.keep.read_text()) if args.keep and args.keep.exists() else {}
    print(f"{platform.platform()}, Python {platform.python_version()}, {args.workers} workers")

    with tempfile.TemporaryDirectory() as scratch:
        for case, compared in TIERS.get(args.tier) or [(args.tier, args.settings or [AUTO])]:
            print(f"\n`{case}`\n\n| {' | '.join(HEAD)} |\n|---|---|{'--:|' * (len(HEAD) - 2)}")
            reference = None
            for settings in compared:
                key = f"{case} --workers {args.workers} {settings}"
                if key not in done and settings in WHOLE:
                    solver = settings.split()[1]
                    done[key] = whole_model(case.split(), solver, 1e-3, args.limit, scratch)
                elif key not in done:
                    done[key] = benders(key.split(), f"{scratch}/{len(done)}")
                if args.keep:
                    args.keep.write_text(json.dumps(done, indent=1))
                reference = reference or done[key]
                print(f"| {' | '.join(row(settings, done[key], reference))} |", flush=True)


if __name__ == "__main__":
    main()
