"""Solve blocks with one HiGHS object and a kept basis for each. This is all that a worker does."""

import tempfile
import time
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import highspy
import numpy as np
from scipy.sparse import eye_array, hstack

from cebd import lp
from cebd.errors import SolverError
from cebd.pool.base import BlockFailure, BlockResult
from cebd.pool.bound_rows import BoundRows
from cebd.pool.purchase import Purchase
from cebd.pool.starts import Starts
from cebd.problem import Block, Floats

_NO_LIMIT = 2**31 - 1
_RULE, _DEVEX, _STEEPEST_EDGE = "simplex_dual_edge_weight_strategy", 1, 2
_EQUILIBRATION, _LARGEST_ENTRY = 2, 4
_PLAIN: dict[str, Any] = {
    "solver": "simplex",
    "simplex_strategy": 1,
    "simplex_scale_strategy": _EQUILIBRATION,
    _RULE: _DEVEX,
    "simplex_iteration_limit": _NO_LIMIT,
    "presolve": "on",
}
_RETRIES: tuple[dict[str, Any], ...] = (
    _PLAIN,
    {**_PLAIN, "solver": "ipm"},
    {**_PLAIN, "simplex_strategy": 4, "presolve": "off"},
)
_DECIDED = (lp.OPTIMAL, lp.INFEASIBLE, lp.UNBOUNDED)
# A master holds its feasibility cuts to a tolerance, so its points may miss a block by as much.
_NEARLY_FEASIBLE = 1e-6
_SAME_COST = 1e-7
_NOTHING: Floats = np.empty(0)

Bases: TypeAlias = dict[int, tuple[lp.Basis, tuple[int, int]]]
"""By block: a basis, and the shape of its programme."""


class BlockSolver:
    """A HiGHS object for each block would take about 25 MB; a basis takes a byte a variable."""

    def __init__(self, blocks: Mapping[int, Block]) -> None:
        self._blocks = dict(blocks)
        self._bases: Bases = {}
        self._priced_bases: Bases = {}
        self._elastic_bases: Bases = {}
        self._bound_rows: dict[int, BoundRows] = {}
        self._starts = Starts()
        self._highs = lp.new_highs()
        self._loaded: lp.Programme | None = None
        self._highs_seconds = 0.0
        self._values, self._binding = _NOTHING, np.empty(0, np.int64)

    def add(self, blocks: Mapping[int, Block]) -> None:
        self.drop(blocks)
        self._blocks.update(blocks)

    def drop(self, indices: Iterable[int]) -> None:
        for index in list(indices):
            for kept in (self._blocks, self._bases, self._priced_bases, self._elastic_bases):
                kept.pop(index, None)
        used = {id(block.matrix) for block in self._blocks.values()}
        self._bound_rows = {key: rows for key, rows in self._bound_rows.items() if key in used}

    def solve(self, index: int, point: Floats, prices: Floats | None = None) -> BlockResult:
        """The block's cost and cut at a first-stage point, or `BlockFailure`.

        Columns with a price, which is NaN for the others, are the block's own to choose.
        """
        started, self._highs_seconds = time.perf_counter(), 0.0
        self._starts.move_to(point)
        result, _ = self._buy(index, point, prices) or self._solve(index, point)
        return replace(
            result, seconds=time.perf_counter() - started, highs_seconds=self._highs_seconds
        )

    def detail(
        self, index: int, point: Floats, prices: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """The block's column values and row duals.

        A bought budget sits at a kink, with many duals. Those at `prices` are given if optimal.
        """
        bought = self._buy(index, point, prices)
        result, duals = self._solve(index, point)
        if result.status != "optimal":
            name = self._blocks[index].name
            raise SolverError(f"subproblem {name} is {result.status} at this solution")
        if bought:
            cut = bought[0].cut_at(point[self._blocks[index].link])
            if cut >= result.value - _SAME_COST * (1 + abs(result.value)):
                duals = bought[1]
        return self._values, duals

    def _solve(self, index: int, point: Floats) -> tuple[BlockResult, Floats]:
        block = self._blocks[index]
        linked = point[block.link]
        full = _fixed(block, linked)
        status, duals = self._optimise(index, full, self._bases)
        if status == lp.INFEASIBLE:
            misses, duals = self._least_violation(index, full)
            if np.abs(misses).sum() > _NEARLY_FEASIBLE:
                return _infeasible(block, misses, duals), duals
            # Wider rows can only lower the cost, so the cut stays valid.
            slack = np.abs(misses) + _NEARLY_FEASIBLE / 10
            full = replace(full, row_lower=full.row_lower - slack, row_upper=full.row_upper + slack)
            status, duals = self._optimise(index, full, self._bases)
        if status == lp.UNBOUNDED:
            return BlockResult("unbounded", -np.inf, np.zeros(len(linked)), _NOTHING, 0.0), duals
        if status != lp.OPTIMAL:
            raise _failure(block, full, "it is at the very edge of feasibility")
        return self._result(block, linked, duals), duals

    def _buy(
        self, index: int, point: Floats, prices: Floats | None
    ) -> tuple[BlockResult, Floats] | None:
        """None if there is nothing to buy, or no best amount."""
        block = self._blocks[index]
        if prices is None or not block.weight or np.isnan(prices[block.link]).all():
            return None
        linked = point[block.link]
        purchase = Purchase(block, _fixed(block, linked), prices[block.link] / block.weight)
        status, duals = self._optimise(index, purchase.programme, self._priced_bases)
        if status != lp.OPTIMAL:
            return None
        duals[purchase.rows] = purchase.prices / purchase.coefficients
        responses = np.array([self._dual_change(block, usage) for usage in purchase.usage])
        responses[np.arange(len(responses)), purchase.rows] = 1 / purchase.coefficients
        responses = -(responses @ block.technology)
        responses[:, purchase.places] = 0
        linked = purchase.bought(linked, self._values)
        result = self._result(block, linked, duals)
        return replace(result, linked=linked, responses=responses), duals

    def _result(self, block: Block, linked: Floats, duals: Floats) -> BlockResult:
        value = float(block.cost @ self._values) + block.offset
        measures = block.measure(linked, self._values) if block.measure else _NOTHING
        return BlockResult("optimal", value, -(duals @ block.technology), measures, 0.0)

    def _dual_change(self, block: Block, cost: Floats) -> Floats:
        """What adding `cost` to the objective would add to the row duals, at the same basis."""
        assert self._loaded
        change = np.zeros(len(self._loaded.row_lower))
        if len(change):
            basic = self._highs.getBasicVariables()[1]
            change = self._highs.getBasisTransposeSolve(cost[basic.clip(0)] * (basic >= 0))[1]
        reduced_costs = cost - change @ self._loaded.matrix
        return self._bound_rows[id(block.matrix)].row_duals(change, reduced_costs, self._binding)

    def _optimise(
        self, index: int, full: lp.Programme, bases: Bases
    ) -> tuple[highspy.HighsModelStatus, Floats]:
        key = id(full.matrix)
        if key not in self._bound_rows:
            self._bound_rows[key] = BoundRows(full.matrix)
        bound_rows = self._bound_rows[key]
        reduced = bound_rows.reduce(full)
        if (reduced.lower > reduced.upper).any():
            return lp.INFEASIBLE, _NOTHING
        self._load(reduced)
        # A block's first solve starts from the basis that its neighbour left in HiGHS.
        kept = bases.get(index) or self._priced_bases.get(index) or self._bases.get(index)
        cold = self._starts.cold(len(reduced.row_lower))
        if cold:
            self._highs.clearSolver()
        basis = None if cold or not kept else lp.grown(*kept, reduced)
        far = self._starts.far(len(reduced.row_lower))
        status = self._run(self._highs, basis, reduced, presolve=not cold, far=far)
        self._starts.record(cold, self._highs.getInfoValue("simplex_iteration_count")[1])
        if status not in _DECIDED:
            raise _failure(self._blocks[index], full, self._highs.modelStatusToString(status))
        if status != lp.OPTIMAL:
            return status, _NOTHING
        bases[index] = self._highs.getBasis(), reduced.matrix.shape
        solution = self._highs.getSolution()
        self._values, reduced_costs = lp.floats(solution.col_value), lp.floats(solution.col_dual)
        self._binding = bound_rows.binding(reduced_costs)
        duals = lp.floats(solution.row_dual)
        return status, bound_rows.row_duals(duals, reduced_costs, self._binding)

    def _load(self, programme: lp.Programme) -> None:
        loaded, self._loaded = self._loaded, programme
        if loaded is None or loaded.matrix is not programme.matrix:
            lp.pass_programme(self._highs, programme)
            return
        changed = _differences((loaded.cost, programme.cost))
        self._highs.changeColsCost(len(changed), changed, programme.cost[changed])
        changed = _differences((loaded.lower, programme.lower), (loaded.upper, programme.upper))
        self._highs.changeColsBounds(
            len(changed), changed, programme.lower[changed], programme.upper[changed]
        )
        changed = _differences(
            (loaded.row_lower, programme.row_lower), (loaded.row_upper, programme.row_upper)
        )
        self._highs.changeRowsBounds(
            len(changed), changed, programme.row_lower[changed], programme.row_upper[changed]
        )

    def _run(
        self,
        highs: lp.Highs,
        basis: lp.Basis | None,
        programme: lp.Programme,
        presolve: bool = True,
        far: bool = False,
    ) -> highspy.HighsModelStatus:
        """Try warm, then cold, then by other algorithms, until one gives a clear answer."""
        started = time.perf_counter()
        # Steepest edge takes fewer steps, but must first work out a weight for each row.
        rule = _STEEPEST_EDGE if far else _DEVEX
        if highs.getOptionValue(_RULE)[1] != rule:
            # HiGHS reads this option only when it starts afresh.
            highs.clearSolver()
        if basis is not None:
            highs.setBasis(basis)
        first = {
            "simplex_iteration_limit": 1000 + len(programme.cost),
            "presolve": "on" if presolve else "off",
            # Equilibrating a programme that has a CO2 row costs up to 40 % more steps.
            "simplex_scale_strategy": _LARGEST_ENTRY,
            _RULE: rule,
        }
        lp.set_options(highs, **_PLAIN | first)
        status = lp.run(highs)
        for options in _RETRIES:
            if status in _DECIDED:
                break
            highs.clearSolver()
            lp.set_options(highs, **options)
            status = lp.run(highs)
        self._highs_seconds += time.perf_counter() - started
        return status

    def _least_violation(self, index: int, full: lp.Programme) -> tuple[Floats, Floats]:
        """How far each row is missed when the total is least, and the duals of that problem."""
        rows, columns = full.matrix.shape
        if (full.lower > full.upper).any() or (full.row_lower > full.row_upper).any():
            # No first stage can mend crossed bounds: the cut is 0 ≥ 1.
            return np.append((full.row_lower > full.row_upper) * 1.0, 1.0), np.zeros(rows)
        # One-variable rows stay firm unless they contradict each other: it keeps this LP small.
        bound_rows = self._bound_rows[id(full.matrix)]
        reduced = bound_rows.reduce(full)
        firm = not (reduced.lower > reduced.upper).any()
        elastic = _elastic(reduced if firm else full)
        highs = lp.new_highs(elastic)
        basis, shape = self._elastic_bases.get(index, (None, None))
        fits = firm and shape == elastic.matrix.shape
        status = self._run(highs, basis if fits else None, elastic)
        if status != lp.OPTIMAL:
            raise _failure(self._blocks[index], full, highs.modelStatusToString(status))
        solution = highs.getSolution()
        duals = np.array(solution.row_dual)
        if firm:
            self._elastic_bases[index] = highs.getBasis(), elastic.matrix.shape
            reduced_costs = np.array(solution.col_dual)
            duals = bound_rows.row_duals(duals, reduced_costs, bound_rows.binding(reduced_costs))
        raised, lowered = np.array(solution.col_value)[columns:].reshape(2, len(elastic.row_lower))
        misses = np.zeros(rows)
        misses[bound_rows.kept if firm else slice(None)] = raised - lowered
        return misses, duals


def _elastic(programme: lp.Programme) -> lp.Programme:
    """Minimise the total by which the rows are missed."""
    rows, columns = programme.matrix.shape
    return replace(
        programme,
        cost=np.repeat([0.0, 1.0], [columns, 2 * rows]),
        lower=np.append(programme.lower, np.zeros(2 * rows)),
        upper=np.append(programme.upper, np.full(2 * rows, np.inf)),
        matrix=hstack([programme.matrix, eye_array(rows), -eye_array(rows)], format="csr"),
    )


def _fixed(block: Block, linked: Floats) -> lp.Programme:
    shift = block.technology @ linked
    return lp.Programme(
        cost=block.cost,
        lower=block.lower,
        upper=block.upper,
        matrix=block.matrix,
        row_lower=block.row_lower - shift,
        row_upper=block.row_upper - shift,
    )


def _differences(*pairs: tuple[Floats, Floats]) -> Any:
    return np.flatnonzero(np.any([old != new for old, new in pairs], axis=0)).astype(np.int32)


def _infeasible(block: Block, misses: Floats, duals: Floats) -> BlockResult:
    sizes = np.abs(misses[: len(duals)])
    worst = [int(row) for row in np.argsort(-sizes)[:3] if sizes[row] > 0]
    violation = float(np.abs(misses).sum())
    return BlockResult(
        "infeasible", violation, -(duals @ block.technology), _NOTHING, 0.0, violated=tuple(worst)
    )


def _failure(block: Block, full: lp.Programme, reason: str) -> BlockFailure:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "block.mps")
        lp.new_highs(full).writeModel(str(file))
        mps = file.read_bytes() if file.exists() else b""
    message = (
        f"subproblem {block.name} could not be solved warm, cold, by interior point or by primal "
        f"simplex ({reason}): look for very large or very small numbers in its data"
    )
    return BlockFailure(message, block.name, mps)
