"""Say which rows and blocks make a problem infeasible."""

from dataclasses import replace

import numpy as np

from cebd import lp
from cebd.benders.cuts import Cuts, CutStore
from cebd.benders.master import first_stage
from cebd.problem import Problem

_SHOWN = 5


def explain(problem: Problem, store: CutStore, violated: dict[int, tuple[int, ...]]) -> str:
    """Name what a proof of infeasibility uses. `violated` has the rows each block last missed."""
    first = problem.first
    if crossed := [first.names[i] for i in np.flatnonzero(first.lower > first.upper).tolist()]:
        return f"infeasible: the bounds of {_some(crossed)} cross"
    programme = replace(first_stage(first), cost=first.cost * 0)
    sources = np.empty(0, dtype=np.int64)
    if store.rounds:
        cuts = Cuts.join([past.feasibility for past in store.rounds])
        programme = programme.with_rows(cuts.slopes, np.full(len(cuts), -np.inf), -cuts.constants)
        sources = cuts.blocks
    highs = lp.new_highs(programme, presolve="off")
    own = len(first.row_lower)
    if lp.run(highs) == lp.OPTIMAL:
        names = [_block(problem, block, violated) for block in np.unique(sources)]
        return "infeasible: there are fractional solutions, but no integer one" + (
            f" that suits subproblem {_some(names)}" if names else ""
        )
    _, found, ray = highs.getDualRay()
    empty = np.diff(programme.matrix.indptr) == 0
    hopeless = empty & ((programme.row_lower > 0) | (programme.row_upper < 0))
    used = np.flatnonzero(hopeless if hopeless.any() else np.abs(ray) > 1e-9 if found else ~empty)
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
