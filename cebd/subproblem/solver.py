"""Solve blocks with one HiGHS object and a kept basis for each. This is all that a worker does."""

import time
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, TypeAlias

import highspy
import numpy as np

from cebd import lp
from cebd.certify import linear
from cebd.certify.linear import Answer
from cebd.errors import SolverError
from cebd.problem import Block, Floats
from cebd.subproblem.bound_rows import BoundRows
from cebd.subproblem.lagrangian import LagrangianSubproblem
from cebd.subproblem.result import BlockResult, block_programme, block_result
from cebd.subproblem.warm_starts import WarmStarts

_RULE, _DEVEX, _STEEPEST_EDGE = "simplex_dual_edge_weight_strategy", 1, 2
# Equilibrating a programme that has a CO2 row costs up to 40 % more steps than this scaling.
_BY_LARGEST_ENTRY = 4
# HiGHS's primal and dual tolerances for a solve, and for going on if that fails the checks. At its
# default of 1e-7 for rows, a third of eastern-11's solves had to go on.
_USUAL, _TIGHT = (lp.TOLERANCE / 2, 1e-7), (1e-10, 1e-10)
_DECIDED = (lp.OPTIMAL, lp.INFEASIBLE, lp.UNBOUNDED)
# Within this share, the priced duals are optimal for the plan's own budgets too.
_SAME_COST = 1e-7
# A first solve may take a step for each column, and a second, cold one this many.
_PATIENCE = 50
# HiGHS sets no limit, and its interior point can stall. It usually needs under 50 iterations.
_BARRIER_ITERATIONS = 300

Bases: TypeAlias = dict[int, tuple[lp.Basis, tuple[int, int]]]
"""By block: a basis, and the shape of its programme."""


class BlockSolver:
    """A HiGHS object for each block would take about 25 MB; a basis takes a byte a variable."""

    def __init__(self, blocks: Mapping[int, Block]) -> None:
        self.barrier = False
        """Whether to solve by interior point and crossover, with no warm start."""
        self._blocks = dict(blocks)
        self._bases: Bases = {}
        self._priced_bases: Bases = {}
        self._elastic_bases: Bases = {}
        self._bound_rows: dict[int, BoundRows] = {}
        self._starts = WarmStarts()
        self._highs = lp.new_highs()
        self._loaded: lp.Programme | None = None
        self._highs_seconds = 0.0
        self._binding = np.empty(0, np.int64)

    def add(self, blocks: Mapping[int, Block]) -> None:
        self.drop(blocks)
        self._blocks.update(blocks)

    def drop(self, indices: Iterable[int]) -> None:
        for index in list(indices):
            for kept in (self._blocks, self._bases, self._priced_bases, self._elastic_bases):
                kept.pop(index, None)
        used = {id(block.matrix) for block in self._blocks.values()}
        self._bound_rows = {key: rows for key, rows in self._bound_rows.items() if key in used}

    def solve(
        self, index: int, point: Floats, prices: Floats | None = None, duals: bool = False
    ) -> BlockResult:
        """The block's cost and cut at a first-stage point, or `BlockFailure`.

        Columns with a price, which is NaN for the others, are the block's own to choose. The row
        `duals` are large, so the result has them only if they are asked for.
        """
        started, self._highs_seconds = time.perf_counter(), 0.0
        self._starts.move_to(point)
        result, answer = self._buy(index, point, prices) or self._solve(index, point)
        if duals and result.status == "optimal" and result.constant > -np.inf:
            result = replace(result, duals=answer.dual.duals)
        seconds = time.perf_counter() - started
        return replace(result, seconds=seconds, highs_seconds=self._highs_seconds)

    def detail(
        self, index: int, point: Floats, prices: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """The block's column values and row duals.

        A bought budget sits at a kink, with many duals. Those at `prices` are given if optimal.
        """
        bought = self._buy(index, point, prices)
        result, answer = self._solve(index, point)
        if result.status != "optimal":
            name = self._blocks[index].name
            raise SolverError(f"subproblem {name} is {result.status} at this solution")
        duals = answer.dual.duals
        if bought:
            cut = bought[0].cut_at(point[self._blocks[index].link])
            if cut >= result.value - _SAME_COST * (1 + abs(result.value)):
                duals = bought[1].dual.duals
        return answer.primal.values, duals

    def _solve(self, index: int, point: Floats) -> tuple[BlockResult, Answer]:
        block = self._blocks[index]
        linked = point[block.link]
        full, answer = block_programme(block, linked), None
        status = self._optimise(index, full, self._bases)
        if status == lp.INFEASIBLE:
            answer = self._infeasibility(index, full)
            answer = answer if answer and answer.status == "infeasible" else None
        elif status == lp.OPTIMAL:
            answer = linear.judge(full, *self._solution(block))
            if answer.status == "unfinished" and self._tighten(index, self._bases):
                answer = linear.judge(full, *self._solution(block))
        if answer is None or answer.status == "unfinished":
            answer = linear.repair(full, self._timed, answer)
        if answer.status == "unbounded" and not block.weight:
            # Such a block need only be feasible.
            costless = linear.without_cost(full)
            answer = linear.judge(costless, answer.primal.values, 0 * answer.dual.duals)
        return block_result(block, linked, answer), answer

    def _buy(
        self, index: int, point: Floats, prices: Floats | None
    ) -> tuple[BlockResult, Answer] | None:
        """None if there is nothing to buy, no best amount, or no answer that passes the checks."""
        block = self._blocks[index]
        if prices is None or not block.weight or np.isnan(prices[block.link]).all():
            return None
        asked, bases = point[block.link], self._priced_bases
        fixed = block_programme(block, asked)
        relaxed = LagrangianSubproblem(block, fixed, prices[block.link] / block.weight)
        if relaxed.unbounded or self._optimise(index, relaxed.programme, bases) != lp.OPTIMAL:
            return None
        for again in (False, True):
            if again and not self._tighten(index, bases):
                return None
            values, duals = self._solution(block)
            duals[relaxed.rows] = relaxed.prices / relaxed.coefficients
            linked = relaxed.bought(asked, values.clip(block.lower, block.upper))
            answer = linear.judge(block_programme(block, linked), values, duals)
            if answer.status == "optimal":
                break
        else:
            return None
        responses = np.array([self._dual_change(block, usage) for usage in relaxed.usage])
        responses[np.arange(len(responses)), relaxed.rows] = 1 / relaxed.coefficients
        responses = -(responses @ block.technology)
        responses[:, relaxed.places] = 0
        result = block_result(block, linked, answer)
        return replace(result, linked=linked, responses=responses), answer

    def _dual_change(self, block: Block, cost: Floats) -> Floats:
        """What adding `cost` to the objective would add to the row duals, at the same basis."""
        assert self._loaded
        change = np.zeros(len(self._loaded.row_lower))
        if len(change):
            basic = self._highs.getBasicVariables()[1]
            change = self._highs.getBasisTransposeSolve(cost[basic.clip(0)] * (basic >= 0))[1]
        reduced_costs = cost - change @ self._loaded.matrix
        return self._bound_rows[id(block.matrix)].row_duals(change, reduced_costs, self._binding)

    def _optimise(self, index: int, full: lp.Programme, bases: Bases) -> highspy.HighsModelStatus:
        key = id(full.matrix)
        if key not in self._bound_rows:
            self._bound_rows[key] = BoundRows(full.matrix)
        bound_rows = self._bound_rows[key]
        reduced = bound_rows.reduce(full)
        if (reduced.lower > reduced.upper).any():
            return lp.INFEASIBLE
        self._load(reduced)
        status = (
            self._by_barrier(reduced) if self.barrier else self._by_simplex(index, reduced, bases)
        )
        if status not in _DECIDED:
            self._highs.clearSolver()
            status = self._run(self._highs, None, reduced, patience=_PATIENCE)
        if status == lp.OPTIMAL:
            bases[index] = self._highs.getBasis(), reduced.matrix.shape
        return status

    def _by_simplex(
        self, index: int, reduced: lp.Programme, bases: Bases
    ) -> highspy.HighsModelStatus:
        # A block's first solve starts from the basis that its neighbour left in HiGHS.
        kept = bases.get(index) or self._priced_bases.get(index) or self._bases.get(index)
        cold = self._starts.cold(len(reduced.row_lower))
        if cold:
            self._highs.clearSolver()
        basis = None if cold or not kept else lp.grown(*kept, reduced)
        far = self._starts.far(len(reduced.row_lower))
        status = self._run(self._highs, basis, reduced, presolve=not cold, far=far)
        self._starts.record(cold, self._highs.getInfoValue("simplex_iteration_count")[1])
        return status

    def _by_barrier(self, reduced: lp.Programme) -> highspy.HighsModelStatus:
        self._highs.clearSolver()
        lp.set_options(
            self._highs,
            solver="ipm",
            run_crossover="on",
            presolve="on",
            ipm_iteration_limit=_BARRIER_ITERATIONS,
            simplex_iteration_limit=1000 + len(reduced.cost),
        )
        _set_tolerances(self._highs, *_USUAL)
        status = self._timed(self._highs)
        # An answer that fails the checks goes on from the crossover's basis.
        lp.set_options(self._highs, solver="simplex")
        return status

    def _tighten(self, index: int, bases: Bases) -> bool:
        """Go on from the present basis with tighter tolerances. True if that ends optimal."""
        assert self._loaded
        _set_tolerances(self._highs, *_TIGHT)
        if self._timed(self._highs) != lp.OPTIMAL:
            return False
        bases[index] = self._highs.getBasis(), self._loaded.matrix.shape
        return True

    def _solution(self, block: Block, highs: lp.Highs | None = None) -> tuple[Floats, Floats]:
        """The values of the block's columns and the duals of all its rows, as HiGHS has them."""
        solution = (highs or self._highs).getSolution()
        bound_rows = self._bound_rows[id(block.matrix)]
        values, reduced_costs = lp.floats(solution.col_value), lp.floats(solution.col_dual)
        self._binding = bound_rows.binding(reduced_costs)
        duals = bound_rows.row_duals(lp.floats(solution.row_dual), reduced_costs, self._binding)
        return values[: len(block.cost)], duals

    def _load(self, new: lp.Programme) -> None:
        old, highs, self._loaded = self._loaded, self._highs, new
        if old is None or old.matrix is not new.matrix:
            lp.pass_programme(highs, new)
            return
        changed = _differences((old.cost, new.cost))
        highs.changeColsCost(len(changed), changed, new.cost[changed])
        changed = _differences((old.lower, new.lower), (old.upper, new.upper))
        highs.changeColsBounds(len(changed), changed, new.lower[changed], new.upper[changed])
        rows = _differences((old.row_lower, new.row_lower), (old.row_upper, new.row_upper))
        highs.changeRowsBounds(len(rows), rows, new.row_lower[rows], new.row_upper[rows])

    def _run(
        self,
        highs: lp.Highs,
        basis: lp.Basis | None,
        programme: lp.Programme,
        presolve: bool = True,
        far: bool = False,
        patience: int = 1,
    ) -> highspy.HighsModelStatus:
        # Steepest edge takes fewer steps, but must first work out a weight for each row.
        rule = _STEEPEST_EDGE if far else _DEVEX
        if highs.getOptionValue(_RULE)[1] != rule:
            # HiGHS reads this option only when it starts afresh.
            highs.clearSolver()
        if basis is not None:
            highs.setBasis(basis)
        lp.set_options(
            highs,
            solver="simplex",
            simplex_iteration_limit=(1000 + len(programme.cost)) * patience,
            presolve="on" if presolve else "off",
            simplex_scale_strategy=_BY_LARGEST_ENTRY,
            **{_RULE: rule},
        )
        _set_tolerances(highs, *_USUAL)
        return self._timed(highs)

    def _timed(self, highs: lp.Highs) -> highspy.HighsModelStatus:
        started = time.perf_counter()
        status = lp.run(highs)
        self._highs_seconds += time.perf_counter() - started
        return status

    def _infeasibility(self, index: int, full: lp.Programme) -> Answer | None:
        """What the block's least total violation proves, from a warm solve if possible."""
        block = self._blocks[index]
        # One-variable rows stay firm, which keeps this LP small.
        reduced = self._bound_rows[id(full.matrix)].reduce(full)
        if (reduced.lower > reduced.upper).any():
            return linear.least_violation(full, self._timed)
        elastic = linear.elastic(reduced)
        highs = lp.new_highs(elastic)
        basis, shape = self._elastic_bases.get(index, (None, None))
        basis = basis if shape == elastic.matrix.shape else None
        if self._run(highs, basis, elastic) != lp.OPTIMAL:
            return None
        self._elastic_bases[index] = highs.getBasis(), elastic.matrix.shape
        return linear.judge_infeasible(full, *self._solution(block, highs))


def _set_tolerances(highs: lp.Highs, primal: float, dual: float) -> None:
    lp.set_options(highs, primal_feasibility_tolerance=primal, dual_feasibility_tolerance=dual)


def _differences(*pairs: tuple[Floats, Floats]) -> Any:
    return np.flatnonzero(np.any([old != new for old, new in pairs], axis=0)).astype(np.int32)
