"""The reference method: the whole model in HiGHS, told as a run of one iteration."""

import numpy as np

from cebd import events
from cebd.benders.context import Verdict
from cebd.benders.mip import LEAN_SEARCH, solve_mip
from cebd.benders.narrator import Narrator, added
from cebd.benders.state import State, costed
from cebd.benders.whole import whole_programme
from cebd.control import Control
from cebd.pool.base import Pool
from cebd.settings import MONOLITHIC


def solve_whole(state: State, control: Control, pool: Pool, narrator: Narrator) -> events.Status:
    problem, first, tol = state.problem, state.problem.first, control.settings.tol
    with narrator.phase("master"):
        # HiGHS divides its gap by the incumbent, and cebd by the bound nearer zero.
        options = {**LEAN_SEARCH, "mip_rel_gap": tol / (1 + tol), "mip_abs_gap": 0.0}
        solution = pool.call(solve_mip, whole_programme(problem), options)
    if solution.status == "infeasible":
        raise Verdict("infeasible", "infeasible: a Benders method will name the rows concerned")
    if solution.status == "unbounded":
        raise Verdict("unbounded", "unbounded: a Benders method will name the cause")

    sizes = [len(first.cost), *(len(block.cost) for block in problem.blocks)]
    point, *parts = np.split(solution.values, np.cumsum(sizes)[:-1])
    pairs = list(zip(problem.blocks, parts, strict=True))
    costs = np.array([block.weight * (block.offset + block.cost @ y) for block, y in pairs])
    measures = [b.measure(point[b.link], y) if b.measure else np.empty(0) for b, y in pairs]
    state.enter("integer" if first.integer.any() else "relaxation")
    state.best[state.marks.stage] = best = costed(problem, point, costs, measures)
    state.lower = min(solution.bound, best.objective)
    narrator.incumbent(best)
    seconds = narrator.lap()
    state.marks.seconds = added(state.marks.seconds, seconds)
    narrator.tell(
        events.Iteration,
        iteration=state.iterations,
        stage=state.marks.stage,
        method=MONOLITHIC,
        **narrator.bounds(state.lower, best),
        solved=0,
        master_cuts=0,
        groups=0,
        workers=1,
        seconds=seconds,
    )
    narrator.iteration += 1
    return "optimal"
