"""Solve an integer programme: HiGHS searches, and what it claims is then checked or proved.

Branch and bound has no reliable place to pause, so these run through `Pool.call`.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cebd import lp
from cebd.certify import linear
from cebd.certify.branching import Gap, Tree
from cebd.certify.checks import Primal
from cebd.problem import Floats

# Expansion models have tight relaxations and need few nodes. HiGHS's sub-MIP heuristics, restarts
# and cut pool took up to nine tenths of the time on them.
LEAN_SEARCH = {
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_find_analytic_centre": False,
    "mip_detect_symmetry": False,
    "mip_pool_soft_limit": 1,
    "mip_pscost_minreliable": 2,
}
_SECOND_OPINION: dict[str, Any] = {"presolve": "off", "mip_feasibility_tolerance": 1e-9}
# The LP solves that a proof may take: where it only lifts the bound on show, where the run's end
# depends on it, and beyond that for each node that HiGHS needed. These limit the effort, and
# were set by judgement. A run says so if its proof ran out of solves.
_FEW_SOLVES, _MANY_SOLVES, _SOLVES_A_NODE = 40, 5000, 20


@dataclass(frozen=True, eq=False)
class Claim:
    """What HiGHS says of an integer programme. It bounds nothing until it is proved."""

    bound: float
    """Infinite where it found the programme infeasible, and -inf where it found no optimum."""
    objective: float
    values: Floats
    """With the integers rounded. Empty if there is no solution."""
    nodes: int = 0


@dataclass(frozen=True, eq=False)
class IntegerAnswer:
    best: Primal | None
    """Exactly whole, and checked."""
    bound: float
    """Infinite where there is no solution."""
    proved: bool = True
    """False where the proof was too large, and the bound is that of two agreeing HiGHS runs."""


def search(programme: lp.Programme, gap: float, start: Floats | None = None, **more: Any) -> Claim:
    """HiGHS's search to an absolute gap. `start` gives the leading integers' values."""
    assert programme.integer is not None
    options = {**LEAN_SEARCH, "mip_rel_gap": 0.0, "mip_abs_gap": gap, **more}
    highs = lp.new_highs(lp.tamed(programme), **options)
    if start is not None:
        given = np.flatnonzero(programme.integer).astype(np.int32)
        highs.setSolution(len(given), given, start[given])
    status = lp.run(highs)
    if status != lp.OPTIMAL:
        # Presolve cannot always tell unbounded from infeasible, and is the likeliest to err.
        highs.clearSolver()
        lp.set_options(highs, presolve="off")
        status = lp.run(highs)
    nodes = max(highs.getInfo().mip_node_count, 0)
    if status != lp.OPTIMAL:
        bound = math.inf if status == lp.INFEASIBLE else -math.inf
        return Claim(bound, math.inf, np.empty(0), nodes)
    values, objective = lp.column_values(highs), highs.getObjectiveValue()
    values[programme.integer] = values[programme.integer].round() + 0.0
    bound = highs.getInfo().mip_dual_bound if programme.integer.any() else objective
    return Claim(bound, objective, values, nodes)


def completed(programme: lp.Programme, claim: Claim) -> Primal | None:
    """The best solution that has the claim's integers, if there is one."""
    if not len(claim.values) or programme.integer is None:
        return None
    columns = np.flatnonzero(programme.integer)
    whole = claim.values[columns]
    if ((whole < programme.lower[columns]) | (whole > programme.upper[columns])).any():
        return None
    answer = linear.solve(replace(programme, integer=None).within(columns, whole, whole))
    return answer.primal if answer.primal.feasible and answer.status != "infeasible" else None


def find(programme: lp.Programme) -> Primal | None:
    """A good solution that passes the checks, where no bound is needed."""
    if found := completed(programme, search(programme, 1e-6, mip_rel_gap=1e-4)):
        return found
    tree = Tree(programme)
    tree.grow(math.inf, Gap(absolute=math.inf), _MANY_SOLVES)
    return tree.best


def prove(
    programme: lp.Programme, claim: Claim, gap: Gap, enough: float | None = None
) -> IntegerAnswer:
    """Check a claim's solution, and prove its bound. A claim that fails gets a search of our own.

    `enough` is the bound that would end the run. A claim short of it is worth only a little work.
    """
    tree = Tree(programme, completed(programme, claim))
    room = gap.at(tree.best.cost) if tree.best else 0.0
    sound = tree.best is not None and abs(tree.best.cost - claim.objective) <= room
    tree.grow(claim.bound if sound else math.inf, Gap(), _FEW_SOLVES)
    if sound and enough is not None and claim.bound < enough:
        return IntegerAnswer(tree.best, tree.bound)
    most = _MANY_SOLVES + _SOLVES_A_NODE * claim.nodes
    if tree.grow(math.inf if enough is None else enough, gap, most) or tree.solves < most:
        return IntegerAnswer(tree.best, tree.bound)
    unrefuted = not tree.best or tree.best.cost >= claim.bound - room
    if unrefuted and (sound or claim.bound == math.inf):
        second = search(programme, room, **_SECOND_OPINION)
        if second.bound == claim.bound or abs(second.bound - claim.bound) <= 2 * room:
            return IntegerAnswer(tree.best, min(second.bound, claim.bound), proved=False)
    return IntegerAnswer(tree.best, tree.bound)
