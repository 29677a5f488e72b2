"""The share of a run that goes to checking answers, to repairs and to scaling.

    python benchmarks/checks.py eastern-11

It solves in one process, so that all of the work can be timed. Case flags may follow.
"""

import argparse
import sys
import time
from collections import Counter
from pathlib import Path

from threadpoolctl import threadpool_limits

sys.path.insert(0, str(Path(__file__).parents[1]))

import cebd
from cebd.benders import bounds, loop, solver
from cebd.benders.integer import master
from cebd.certify import linear
from cebd.cli.arguments import add_case_flags, options_from
from cebd.subproblem.solver import BlockSolver
from tests.support import solve_inline

PARTS = {
    "checks": [(linear, "judge"), (bounds.Bounds, "offer_plan"), (loop, "feasible_point")],
    "repairs": [(BlockSolver, "_tighten"), (linear, "_refine"), (linear, "repair")],
    "integer proofs": [(master, "prove")],
    "scaling": [(solver, "scale")],
}
spent, inside = Counter(), []


def time_outermost(label, owner, name):
    function = getattr(owner, name)

    def timed(*args, **keywords):
        inside.append(time.perf_counter())
        try:
            return function(*args, **keywords)
        finally:
            began = inside.pop()
            spent[label] += 0 if inside else time.perf_counter() - began

    setattr(owner, name, timed)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case")
    add_case_flags(parser)
    args = parser.parse_args()
    study = cebd.load(args.case, options_from(args))
    for label, places in PARTS.items():
        for owner, name in places:
            time_outermost(label, owner, name)
    with threadpool_limits(1):
        end = solve_inline(study)[0].finished
    print(f"{end.status} after {end.seconds.total:.0f} s and {end.subproblem_solves:,} solves")
    for label, seconds in [*spent.items(), ("in all", spent.total())]:
        print(f"{label}: {seconds:.1f} s, {seconds / end.seconds.total:.1%}")


if __name__ == "__main__":
    main()
