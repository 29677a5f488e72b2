"""Solve blocks with one HiGHS object and a kept basis for each. This is all that a worker does."""

import time
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import highspy
import numpy as np

from cebd import lp
from cebd.certify import linear
from cebd.certify.linear import Answer
from cebd.errors import SolverError
from cebd.problem import Block, Floats
from cebd.subproblem.bases import Bases
from cebd.subproblem.bound_rows import BoundRows
from cebd.subproblem.lagrangian import LagrangianSubproblem
from cebd.subproblem.nearby_bases import Start
from cebd.subproblem.result import BlockResult, block_programme, block_result
from cebd.subproblem.warm_starts import WarmStarts

_RULE, _DEVEX, _STEEPEST_EDGE = "simplex_dual_edge_weight_strategy", 1, 2
# Equilibrating a programme that has a CO2 row costs up to 40 % more steps than this scaling.
_BY_LARGEST_ENTRY = 4
# HiGHS's primal and dual tolerances for a solve, and for going on if that fails the checks. At its
# default of 1e-7 for rows, a third of eastern-11's solves had to go on.
_USUAL, _TIGHT = (lp.TOLERANCE / 2, 1e-7), (1e-10, 1e-10)
# Errors are solved for at this scale, since HiGHS takes what is below 1e-14 for 0.
_MAGNIFIED = 2.0**30
_DECIDED = (lp.OPTIMAL, lp.INFEASIBLE, lp.UNBOUNDED)
# Within this share, HiGHS's tolerance, the priced duals are optimal for the plan's own budgets too.
_SAME_COST = 1e-7
# A first solve may take a step for each column, and a second, cold one this many. Not tuned: the
# limits are there to end cycling.
_PATIENCE = 50
# HiGHS sets no limit, and its interior point can stall. It usually needs under 50 iterations.
_BARRIER_ITERATIONS = 300
# Lazy rows and nearby bases repay their upkeep if so many blocks of so many rows share a matrix.
# Tuned on the bundled cases.
_MANY_BLOCKS, _MANY_ROWS = 8, 1000


class BlockSolver:
    """A HiGHS object for each block would take about 25 MB; a basis takes a byte a variable."""

    def __init__(self, blocks: Mapping[int, Block]) -> None:
        self.barrier = False
        """Whether to solve by interior point and crossover, with no warm start."""
        self._blocks = dict(blocks)
        self._sharing = _sharing(self._blocks)
        self._bases = Bases()
        self._elastic_bases: dict[int, Start] = {}
        self._bound_rows: dict[int, BoundRows] = {}
        self._starts = WarmStarts()
        self._highs = lp.new_highs()
        self._loaded: lp.Programme | None = None
        self._highs_seconds = 0.0
        # Of the last solve:
        self._reducer: BoundRows
        self._found = highspy.HighsSolution()
        self._values: Floats = np.empty(0)
        self._binding = np.empty(0, np.int64)

    def add(self, blocks: Mapping[int, Block]) -> None:
        self.drop(blocks)
        self._blocks.update(blocks)
        self._sharing = _sharing(self._blocks)

    def drop(self, indices: Iterable[int]) -> None:
        indices = list(indices)
        self._bases.drop(indices)
        for index in indices:
            for kept in (self._blocks, self._elastic_bases):
                kept.pop(index, None)
        used = self._sharing = _sharing(self._blocks)
        self._bound_rows = {key: rows for key, rows in self._bound_rows.items() if key in used}

    def solve(
        self, index: int, point: Floats, prices: Floats | None = None, duals: bool = False
    ) -> BlockResult:
        """The block's cost and cut at a first-stage point, or `BlockFailure`.

        Columns with a price, which is NaN for the others, are the block's own to choose. The row
        `duals` are large, so the result has them only if they are asked for.
        """
        started, self._highs_seconds = time.perf_counter(), 0.0
        if self._starts.move_to(point):
            self._bases.forget_nearby()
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
        status = self._optimise(index, full, linked)
        if status == lp.INFEASIBLE:
            answer = self._infeasibility(index, full)
            answer = answer if answer and answer.status == "infeasible" else None
        elif status == lp.OPTIMAL:
            answer = linear.judge(full, *self._solution(full))
            if answer.status == "unfinished" and answer.primal.feasible:
                answer = linear.judge(full, *self._refined_solution(full))
            if answer.status == "unfinished" and self._tighten(index, priced=False):
                answer = linear.judge(full, *self._solution(full))
                if answer.status == "unfinished" and answer.primal.feasible:
                    answer = linear.judge(full, *self._refined_solution(full))
        direct = answer is not None and answer.status == "optimal"
        if answer is None or answer.status == "unfinished":
            answer = linear.repair(full, self._timed, answer)
        if answer.status == "unbounded" and not block.weight:
            # Such a block need only be feasible.
            costless = linear.without_cost(full)
            answer = linear.judge(costless, answer.primal.values, 0 * answer.dual.duals)
        result = block_result(block, linked, answer)
        if direct and self._shared(full):
            self._bases.share(index, full, result, result.value, answer.dual.duals)
        return result, answer

    def _shared(self, full: lp.Programme) -> bool:
        return len(full.row_lower) >= _MANY_ROWS and self._sharing[id(full.matrix)] >= _MANY_BLOCKS

    def _buy(
        self, index: int, point: Floats, prices: Floats | None
    ) -> tuple[BlockResult, Answer] | None:
        """None if there is nothing to buy, no best amount, or no answer that passes the checks."""
        block = self._blocks[index]
        if prices is None or not block.weight or np.isnan(prices[block.link]).all():
            return None
        asked = point[block.link]
        fixed = block_programme(block, asked)
        relaxed = LagrangianSubproblem(block, fixed, prices[block.link] / block.weight)
        full = relaxed.programme
        if relaxed.unbounded or self._optimise(index, full, asked, relaxed.income) != lp.OPTIMAL:
            return None
        for again in (False, True):
            if again and not self._tighten(index, priced=True):
                return None
            values, duals = self._solution(full)
            duals[relaxed.rows] = relaxed.prices / relaxed.coefficients
            linked = relaxed.bought(asked, values.clip(block.lower, block.upper))
            answer = linear.judge(block_programme(block, linked), values, duals)
            if answer.status == "optimal":
                break
        else:
            return None
        responses = np.array([self._dual_change(usage) for usage in relaxed.usage])
        responses[np.arange(len(responses)), relaxed.rows] = 1 / relaxed.coefficients
        responses = -(responses @ block.technology)
        responses[:, relaxed.places] = 0
        result = replace(block_result(block, linked, answer), linked=linked, responses=responses)
        if self._shared(full):
            self._bases.share(index, full, result, full.offset + float(full.cost @ values), duals)
        return result, answer

    def _dual_change(self, cost: Floats) -> Floats:
        """What adding `cost` to the objective would add to the row duals, at the same basis."""
        rows, change = self._reducer, self._basic_duals(cost)
        return rows.with_bound_duals(change, rows.reduced_costs(cost, change), self._binding)

    def _basic_duals(self, cost: Floats) -> Floats:
        """The row duals under which no basic column has a reduced cost."""
        assert self._loaded
        rows, duals = self._reducer, np.zeros(len(self._loaded.row_lower))
        if len(duals):
            basic = self._highs.getBasicVariables()[1]
            basic_costs = cost[rows.kept_columns[basic.clip(0)]] * (basic >= 0)
            duals = self._highs.getBasisTransposeSolve(basic_costs)[1]
        return rows.row_duals(duals)

    def _optimise(
        self, index: int, full: lp.Programme, linked: Floats, income: float | None = None
    ) -> highspy.HighsModelStatus:
        """`income` is what the block's budgets are worth, if they are priced."""
        key = id(full.matrix)
        if key not in self._bound_rows:
            self._bound_rows[key] = BoundRows(full.matrix, lazy=self._shared(full))
        rows = self._reducer = self._bound_rows[key]
        rows.lazy &= not self.barrier
        reduced = rows.reduce(full)
        if (reduced.lower > reduced.upper).any():
            return lp.INFEASIBLE
        self._load(reduced)
        if self.barrier:
            status = self._by_barrier(reduced)
        else:
            start = self._bases.start(index, full, linked, income)
            status = self._by_simplex(start, reduced, nearby=self._shared(full))
        if status != lp.OPTIMAL and rows.lazy:
            # A relaxation's verdict need not be the block's.
            rows.lazy = False
            return self._optimise(index, full, linked, income)
        if status not in _DECIDED:
            self._highs.clearSolver()
            status = self._complete(self._run(self._highs, None, reduced, patience=_PATIENCE))
        if status == lp.OPTIMAL:
            self._keep_basis(index, priced=income is not None)
        return status

    def _by_simplex(
        self, start: Start | None, reduced: lp.Programme, *, nearby: bool
    ) -> highspy.HighsModelStatus:
        rows = self._reducer.active_rows
        cold = self._starts.cold(rows, nearby)
        if cold:
            self._highs.clearSolver()
        basis = None if cold or not start else lp.grown(*start, reduced)
        far = self._starts.far(rows, nearby)
        status = self._run(self._highs, basis, reduced, presolve=not cold, far=far)
        self._starts.record(cold, self._highs.getInfoValue("simplex_iteration_count")[1])
        return self._complete(status)

    def _complete(self, status: highspy.HighsModelStatus) -> highspy.HighsModelStatus:
        """Read an optimal solution, and go on with the lazy rows that it breaks until none are."""
        while status == lp.OPTIMAL:
            assert self._loaded
            self._read(self._highs)
            larger = self._reducer.with_broken(self._loaded, self._values)
            if larger is None:
                break
            added = np.arange(len(self._loaded.row_lower), len(larger.row_lower))
            lp.add_rows(self._highs, larger.only_rows(added))
            self._loaded = larger
            status = self._timed(self._highs)
        return status

    def _read(self, highs: lp.Highs) -> None:
        self._found = highs.getSolution()
        self._values = self._reducer.values(lp.floats(self._found.col_value))

    def _keep_basis(self, index: int, *, priced: bool) -> None:
        assert self._loaded
        self._bases.keep(index, priced, (self._highs.getBasis(), self._loaded.matrix.shape))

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
        return self._complete(status)

    def _tighten(self, index: int, *, priced: bool) -> bool:
        """Go on from the present basis with tighter tolerances. True if that ends optimal."""
        _set_tolerances(self._highs, *_TIGHT)
        if self._complete(self._timed(self._highs)) != lp.OPTIMAL:
            return False
        self._keep_basis(index, priced=priced)
        return True

    def _solution(self, full: lp.Programme) -> tuple[Floats, Floats]:
        """The values of the block's columns and the duals of all its rows, as HiGHS found them."""
        rows = self._reducer
        duals = rows.row_duals(lp.floats(self._found.row_dual))
        reduced_costs = rows.reduced_costs(full.cost, duals)
        # HiGHS's own are exactly 0 for basic columns.
        kept = rows.kept_columns
        reduced_costs[kept] = lp.floats(self._found.col_dual)[: len(kept)]
        self._binding = rows.binding(reduced_costs)
        return self._values, rows.with_bound_duals(duals, reduced_costs, self._binding)

    def _refined_solution(self, full: lp.Programme) -> tuple[Floats, Floats]:
        """With a step of iterative refinement on the duals, which a meshed network's need."""
        rows = self._reducer
        duals = rows.row_duals(lp.floats(self._found.row_dual))
        errors = rows.reduced_costs(full.cost, duals)
        duals += self._basic_duals(errors * _MAGNIFIED) / _MAGNIFIED
        reduced_costs = rows.reduced_costs(full.cost, duals)
        zero = lp.floats(self._found.col_dual)[: len(rows.kept_columns)] == 0
        reduced_costs[rows.kept_columns[zero]] = 0
        return self._values, rows.with_bound_duals(
            duals, reduced_costs, rows.binding(reduced_costs)
        )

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
        # A relaxation would understate the violation.
        self._reducer.lazy = False
        # One-variable rows stay firm, which keeps this LP small.
        reduced = self._reducer.reduce(full)
        if (reduced.lower > reduced.upper).any():
            return linear.least_violation(full, self._timed)
        elastic = linear.elastic(reduced)
        highs = lp.new_highs(elastic)
        basis, shape = self._elastic_bases.get(index, (None, None))
        basis = basis if shape == elastic.matrix.shape else None
        if self._run(highs, basis, elastic) != lp.OPTIMAL:
            return None
        self._elastic_bases[index] = highs.getBasis(), elastic.matrix.shape
        self._read(highs)
        return linear.judge_infeasible(full, *self._solution(linear.without_cost(full)))


def _sharing(blocks: Mapping[int, Block]) -> Counter[int]:
    """By the id of each matrix: how many blocks have it."""
    return Counter(id(block.matrix) for block in blocks.values())


def _set_tolerances(highs: lp.Highs, primal: float, dual: float) -> None:
    lp.set_options(highs, primal_feasibility_tolerance=primal, dual_feasibility_tolerance=dual)


def _differences(*pairs: tuple[Floats, Floats]) -> Any:
    return np.flatnonzero(np.any([old != new for old, new in pairs], axis=0)).astype(np.int32)
