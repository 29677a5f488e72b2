"""Record the bounds of every iteration of a fixed set of runs, to compare two versions of cebd.

    python benchmarks/traces.py before.json
    python benchmarks/traces.py after.json --against before.json

The runs cover every method and accelerator, switches, resumes and awkward models.
"""

import argparse
import json
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

import cebd
from cebd.events import Decision, Iteration, Notice
from cebd.methods import METHODS
from cebd.settings import SOLVER_FLAGS
from tests.awkward import trial
from tests.awkward.cases import expansion
from tests.support import of_kind, random_problem, solve_inline

ACCELERATORS = [name for name, flag in SOLVER_FLAGS.items() if flag.accelerator]


def trace(problem, **settings):
    outcome, events = solve_inline(problem, **{"groups": 3, "max_iterations": 80} | settings)
    end = outcome.finished
    return [
        *(
            [i.stage, i.lower_bound, i.upper_bound, i.estimate, i.solved, i.master_cuts]
            for i in of_kind(events, Iteration)
        ),
        [[d.iteration, d.choice] for d in of_kind(events, Decision)],
        [len(of_kind(events, Notice)), end.status, end.lower_bound, end.upper_bound],
    ]


def switching(control, event):
    if isinstance(event, Iteration) and event.iteration % 3 == 2:
        control.change(method=list(METHODS)[event.iteration // 3 % len(METHODS)])


def runs():
    for policy in ("none", "cap"):
        options = cebd.CaseOptions(policy=policy, periods=12, hours=4)
        yield f"new-england {policy} auto", trace(cebd.load("new-england", options))
    problems = {"cap": expansion(5, 1.0, 5000), "small cap": expansion(19, 1e-4, 5000)}
    problems |= {"free": random_problem(3, blocks=14, integer=True, complete=False, free=True)}
    for name, problem in problems.items():
        for method in [*METHODS, "auto", "monolithic"]:
            yield f"{name} {method}", trace(problem, method=method)
        for flag in ACCELERATORS:
            yield f"{name} {flag}", trace(problem, method="adapt-g-i", **{flag: True})
            yield f"{name} auto without {flag}", trace(problem, **{flag: False})
        everything = dict.fromkeys(ACCELERATORS, True)
        yield f"{name} switching", trace(problem, method="rep-sp", steer=switching, **everything)
        for stop in (4, 12):
            saved = []
            yield f"{name} to {stop}", trace(problem, max_iterations=stop, save=saved.append)
            yield f"{name} from {stop}", trace(problem, history=saved)
    for seed in (*range(100, 140), 1035, 1226, 1256, 2052):
        yield f"awkward {seed}", trace(trial.subject(seed).study)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path)
    parser.add_argument("--against", type=Path)
    args = parser.parse_args()
    traces = dict(runs())
    args.file.write_text(json.dumps(traces))
    earlier = json.loads(args.against.read_text()) if args.against else traces
    changed = [name for name in earlier if traces.get(name) != earlier[name]]
    iterations = sum(len(rows) - 2 for rows in traces.values())
    print(f"{len(traces)} runs, {iterations} iterations; changed: {', '.join(changed) or 'none'}")
    return bool(changed)


if __name__ == "__main__":
    sys.exit(main())
