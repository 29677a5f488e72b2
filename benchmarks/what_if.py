"""Time runs that start from an earlier one beside the same runs from nothing.

    python benchmarks/what_if.py
    python benchmarks/what_if.py --case new-england --only limit --keep FOLDER

Runs go one after another, so keep the machine quiet. With --keep, the runs from nothing stay in
that folder and are not made again.
"""

import argparse
import json
import shutil
import sys
import tempfile
from pathlib import Path

from measure import benders, measure
from solve import WEATHER, with_weather

CAPS = ("0.01", "0.008", "0.006", "0.012", "0.014", "0.016")
NONE, CAP = "--policy none", "--policy cap --co2-cap 0.01"
# The earlier run's flags, and the new one's.
QUESTIONS = {
    "cost": (NONE, f"{NONE} --cost-factor solar=0.8"),
    "cap": (CAP, "--policy cap --co2-cap 0.008"),
    "limit": (NONE, f"{NONE} --min-capacity battery=5000"),
    "higher price": ("--policy price", "--policy price --co2-price 360"),
    "lower price": ("--policy price", "--policy price --co2-price 240"),
    "a cap is added": (NONE, CAP),
    "a price is added": (NONE, "--policy price"),
    "more years": (f"{NONE} --weather-years 3", f"{NONE} --weather-years 5"),
}


def cold(case, flags, folder):
    """The run's folder and its measurements, which are made only once."""
    run = folder / flags.replace("--", "").replace(" ", "_")
    saved = run.with_name(f"{run.name}.json")
    if not saved.exists():
        shutil.rmtree(run, ignore_errors=True)
        saved.write_text(json.dumps(benders([*case, *flags.split()], run)))
    return run, json.loads(saved.read_text())


def show(question, warm, alone):
    cells = [question, warm["status"], f"{warm['wall']:.0f}", f"{alone['wall']:.0f}"]
    cells.append(f"{warm['wall'] / alone['wall']:.2f}")
    cells += [
        f"{run[key]:,}" for key in ("iterations", "subproblem_solves") for run in (warm, alone)
    ]
    print(f"| {' | '.join(cells)} |", flush=True)


def sweep(case, folder, scratch):
    flags = ["--policy", "cap", "--co2-cap", ",".join(CAPS), "--out", f"{scratch}/sweep", "--json"]
    alone = [cold(case, f"--policy cap --co2-cap {cap}", folder)[1] for cap in CAPS]
    warm = measure([sys.executable, "-m", "cebd", "sweep", *case, *flags])

    def total(runs, wall):
        sums = {key: sum(run[key] for run in runs) for key in ("iterations", "subproblem_solves")}
        return sums | {"wall": wall, "status": ", ".join({run["status"] for run in runs})}

    whole = total(alone, sum(run["wall"] for run in alone))
    show(f"{len(CAPS)} caps", total(warm["runs"], warm["wall"]), whole)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--case", default="eastern-11", help="a case and its flags, in quotes")
    parser.add_argument("--only", nargs="+", choices=[*QUESTIONS, "sweep"], metavar="QUESTION")
    parser.add_argument("--weather", type=int, default=WEATHER, help="the bundled cases' seed")
    parser.add_argument("--keep", type=Path, help="a folder for the runs from nothing")
    args = parser.parse_args()
    print("| question | status | s | cold s | ratio | iterations | cold | solves | cold |")
    print(f"|---|---|{'--:|' * 7}")
    with tempfile.TemporaryDirectory() as scratch:
        folder = args.keep or Path(scratch)
        folder.mkdir(exist_ok=True)
        case = [*with_weather(args.case, args.weather, folder), "--workers", "2"]
        for question in args.only or ("cost", "cap", "sweep"):
            if question == "sweep":
                sweep(case, folder, scratch)
                continue
            (earlier, _), (_, alone) = (cold(case, flags, folder) for flags in QUESTIONS[question])
            words = [*case, *QUESTIONS[question][1].split(), "--from", earlier]
            show(question, benders(words, f"{tempfile.mkdtemp(dir=scratch)}/run"), alone)


if __name__ == "__main__":
    main()
