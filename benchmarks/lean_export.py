"""Export the whole model as it best suits HiGHS, so that the peer has no handicap.

    python benchmarks/lean_export.py CASE FILE.mps [case flags]

Unlike `cebd export`, it keeps the solver's well-scaled objective, and leaves out the commitment
rows that are there only to become a subproblem's column bounds.
"""

import argparse

import numpy as np

import cebd
from cebd import lp
from cebd.cli.arguments import options_from
from cebd.cli.export import add_arguments
from cebd.extensive_form import whole_programme


def needed_rows(block):
    if not block.row_names:
        return [True] * len(block.row_lower)
    names = set(block.row_names)

    def implied(name):
        family, _, place = name.partition("[")
        if family == "max_on":
            return f"min_down_time[{place}" in names
        return family in ("max_start", "max_above")

    return [not implied(name) for name in block.row_names]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    add_arguments(parser)
    args = parser.parse_args()
    problem = cebd.load(args.case, options_from(args)).problem
    own = [True] * len(problem.first.row_lower)
    kept = np.flatnonzero(np.concatenate([own, *map(needed_rows, problem.blocks)]))
    lp.new_highs(whole_programme(problem).only_rows(kept)).writeModel(args.file)
