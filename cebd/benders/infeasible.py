"""Say which rows and blocks make a problem infeasible."""

import numpy as np

from cebd.benders.cuts import CutStore
from cebd.benders.rows import FEASIBILITY_TOLERANCE
from cebd.certify import linear
from cebd.extensive_form import first_stage
from cebd.problem import Problem

_SHOWN = 5


def explain(problem: Problem, store: CutStore, violated: dict[int, tuple[int, ...]]) -> str:
    """Name what a proof of infeasibility uses. `violated` has the rows each block last missed."""
    first = problem.first
    if crossed := [first.names[i] for i in np.flatnonzero(first.lower > first.upper).tolist()]:
        return f"infeasible: the bounds of {_some(crossed)} cross"
    cuts, own = store.feasibility(), len(first.row_lower)
    sources, below = cuts.blocks, np.full(len(cuts), -np.inf)
    programme = first_stage(first).with_rows(
        cuts.slopes, below, -cuts.constants, FEASIBILITY_TOLERANCE
    )
    answer = linear.solve(linear.without_cost(programme))
    if answer.status != "infeasible":
        names = [_block(problem, block, violated) for block in np.unique(sources)]
        return "infeasible: there are fractional solutions, but no integer one" + (
            f" that suits subproblem {_some(names)}" if names else ""
        )
    empty = np.diff(programme.matrix.indptr) == 0
    hopeless = empty & ((programme.row_lower > 0) | (programme.row_upper < 0))
    hopeless |= programme.row_lower > programme.row_upper
    used = np.flatnonzero(hopeless if hopeless.any() else answer.dual.duals)
    parts = []
    if rows := [first.row_names[i] if first.row_names else f"#{i}" for i in used[used < own]]:
        parts.append(f"first-stage row {_some(rows)}")
    if (blocks := np.unique(sources[used[used >= own] - own])).size:
        parts.append(f"subproblem {_some([_block(problem, b, violated) for b in blocks])}")
    return f"infeasible: no first stage within its bounds satisfies {' and '.join(parts)}"


def _block(problem: Problem, index: int, violated: dict[int, tuple[int, ...]]) -> str:
    block = problem.blocks[index]
    rows = [block.row_names[row] for row in violated.get(index, ()) if block.row_names]
    return f"{block.name} (row {', '.join(rows)})" if rows else block.name


def _some(names: list[str]) -> str:
    more = f" and {len(names) - _SHOWN} more" if len(names) > _SHOWN else ""
    return ", ".join(names[:_SHOWN]) + more
