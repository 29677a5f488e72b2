"""Time the methods against each other and against the whole model in HiGHS.

    python benchmarks/solve.py quick
    python benchmarks/solve.py full --keep results.json

Runs go one after another, so keep the machine quiet. With --keep, finished runs are saved as they
come and skipped the next time. A peer that is stopped gives a bound on its ratio.
"""

import argparse
import json
import platform
import re
import shutil
import tempfile
from pathlib import Path

from measure import MANY_WORKERS, benders, checkout, whole_model
from tiers import AUTO, RELEASED, TIERS, WHOLE, Race

from cebd.formats import bundled_cases

# The solver was tuned on the bundled cases' own weather, of the seed 2050, and on 7, 11 and 13.
WEATHER = 17

HEAD = [
    *("settings", "status", "gap", "wall s", "ratio", "CPU s", "gap < 25 % at s", "iterations"),
    *("solves", "subproblems", "master", "level set", "in HiGHS", "memory MB"),
    f"on {MANY_WORKERS}, estimated s",
]


def ratio(run, first):
    if first["status"] != "optimal" or run["status"] not in ("optimal", "time_limit"):
        return ""
    if run["status"] == "optimal":
        return f"{run['wall'] / first['wall']:.2f}"
    return f"> {min(run['wall'], run['limit'] or run['wall']) / first['wall']:.2f}"


def row(settings, run, first):
    seconds = run.get("seconds")
    shares = ("subproblems", "master", "level_set")
    return [
        settings.removeprefix("--method "),
        run["status"],
        "" if run.get("gap") is None else f"{run['gap']:.1e}",
        f"{run['wall']:.0f}",
        ratio(run, first),
        f"{run['cpu']:.0f}",
        f"{run['narrow_gap']:.0f}" if run.get("narrow_gap") else "",
        str(run.get("iterations", "")),
        str(run.get("subproblem_solves", "")),
        *(f"{seconds[name] / seconds['total']:.0%}" if seconds else "" for name in shares),
        f"{run['in_highs']:.0%}" if run.get("in_highs") else "",
        f"{run['memory'] / 1e6:.0f}",
        f"{run['many_workers']:.0f}" if run.get("many_workers") else "",
    ]


def with_weather(case, seed, scratch):
    """The case's words, with a bundled case swapped for a copy that has other weather."""
    name, *flags = case.split()
    if name not in bundled_cases():
        return [name, *flags]
    copy = shutil.copytree(bundled_cases()[name], Path(scratch, name), dirs_exist_ok=True)
    file = copy / "case.toml"
    file.write_text(re.sub(r"(?m)^seed = \d+", f"seed = {seed}", file.read_text()))
    return [str(copy), *flags]


def measured(case, settings, workers, limit, scratch):
    if settings in WHOLE:
        run = whole_model(case, settings.split()[1], 1e-3, limit or 1e6, scratch)
    else:
        flags = [
            "--workers",
            workers,
            *(AUTO if settings == RELEASED else settings).split(),
            *["--time-limit", str(limit)] * bool(limit),
        ]
        source = checkout(RELEASED.split()[-1], scratch) if settings == RELEASED else None
        run = benders([*case, *flags], f"{tempfile.mkdtemp(dir=scratch)}/run", source)
    return {**run, "limit": limit}


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("tier", help=f"{', '.join(TIERS)}; or a case and its flags, in quotes")
    parser.add_argument("settings", nargs="*", help="after a case and --: solver flags, in quotes")
    parser.add_argument("--only", default="", help="only the tier's cases that contain this text")
    parser.add_argument("--workers", default="2")
    parser.add_argument("--weather", type=int, default=WEATHER, help="the bundled cases' seed")
    parser.add_argument("--patience", type=float, help="stop peers at this ratio; 0 for never")
    parser.add_argument("--keep", type=Path, help="a JSON file of finished runs")
    args = parser.parse_args()
    done = json.loads(args.keep.read_text()) if args.keep and args.keep.exists() else {}
    print(f"{platform.platform()}, Python {platform.python_version()}")
    print(f"{args.workers} workers, weather seed {args.weather}")

    races = TIERS.get(args.tier) or [Race(args.tier, args.settings or [AUTO])]
    with tempfile.TemporaryDirectory() as scratch:
        for race in (race for race in races if args.only in race.case):
            print(f"\n`{race.case}`\n\n| {' | '.join(HEAD)} |\n|---|---|{'--:|' * (len(HEAD) - 2)}")
            case = with_weather(race.case, args.weather, scratch)
            patience, first = race.patience if args.patience is None else args.patience, None
            for settings in race.settings:
                key = f"{race.case}, weather {args.weather}, {args.workers} workers: {settings}"
                limit = patience * first["wall"] if first and patience else None
                if key not in done:
                    done[key] = measured(case, settings, args.workers, limit, scratch)
                if args.keep:
                    args.keep.write_text(json.dumps(done, indent=1))
                first = first or done[key]
                print(f"| {' | '.join(row(settings, done[key], first))} |", flush=True)


if __name__ == "__main__":
    main()
