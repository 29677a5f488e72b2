"""Say which rows and blocks make a problem infeasible."""

from functools import partial

import numpy as np

from cebd.benders.cuts.store import CutStore
from cebd.benders.master.projection import known_region
from cebd.certify import linear
from cebd.problem import Problem
from cebd.wording import some

_some = partial(some, shown=5)


def explain(problem: Problem, store: CutStore, violated: dict[int, tuple[int, ...]]) -> str:
    """Name what a proof of infeasibility uses. `violated` has the rows each block last missed."""
    first = problem.first
    if crossed := [first.names[i] for i in np.flatnonzero(first.lower > first.upper).tolist()]:
        return f"infeasible: the bounds of {_some(crossed)} cross"
    programme, sources = known_region(problem, store), store.feasibility().blocks
    own, answer = len(first.row_lower), linear.solve(linear.without_cost(programme))
    if answer.status != "infeasible":
        names = [_block(problem, block, violated) for block in np.unique(sources)]
        suits = f" that suits subproblem {_some(names)}" if names else ""
        return f"infeasible: there are fractional solutions, but no integer one{suits}"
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
