"""Count false claims and failures on the seeded awkward models of tests/awkward.

python benchmarks/awkward.py [--first 0] [--models 2000] [--processes 2]
"""

import argparse
import sys
import time
import traceback
from collections import Counter
from multiprocessing import Pool
from pathlib import Path

from threadpoolctl import threadpool_limits

sys.path.insert(0, str(Path(__file__).parents[1]))

from tests.awkward.trial import Outcome, outcomes

CONCLUSIVE = ("optimal", "infeasible", "unbounded")


def one(seed):
    try:
        return seed, outcomes(seed)
    except Exception:
        return seed, [Outcome("?", "crashed", traceback.format_exc(limit=-3), 0, 0, [])]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--models", type=int, default=2000)
    parser.add_argument("--processes", type=int, default=2)
    args = parser.parse_args()
    began, runs, models = time.perf_counter(), Counter(), Counter()
    with Pool(args.processes, threadpool_limits, (1,)) as pool:
        for seed, found in pool.imap_unordered(one, range(args.first, args.first + args.models)):
            runs.update(run.status for run in found)
            models["false claim"] += any(run.false_claims for run in found)
            models["unsolved"] += any(run.status not in CONCLUSIVE for run in found)
            models["bound withdrawn"] += any(run.withdrawn for run in found)
            for run in found:
                if run.false_claims or run.withdrawn or run.status not in CONCLUSIVE:
                    said = f"FALSE: {run.false_claims[-1]}" if run.false_claims else run.message
                    print(f"{seed} {run.way}: {run.status} in {run.iterations}. {said}", flush=True)
    print(f"{args.models} models in {time.perf_counter() - began:.0f} s: {dict(models)}")
    print(f"{runs.total()} runs: {dict(runs)}")
    return bool(models["false claim"])


if __name__ == "__main__":
    sys.exit(main())
