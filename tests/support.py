"""Helpers that tests of several parts share."""

from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array

from cebd.benders.solver import run
from cebd.control import Control
from cebd.pool.inline import InlinePool
from cebd.problem import Block, FirstStage, Problem
from cebd.settings import Settings
from cebd.study import Report, Study

REAL_CASES = Path(__file__).parents[2] / "shared" / "real-cases"
needs_real_cases = pytest.mark.skipif(not REAL_CASES.is_dir(), reason="no third-party cases here")


def as_study(problem):
    if isinstance(problem, Study):
        return problem
    return Study(name="test", problem=problem, report=Report(problem))


def solve_inline(problem, *, history=(), save=lambda _: None, steer=None, **settings):
    """Solve without processes. `steer(control, event)` sees each event as it is sent."""
    seen = []

    def emit(event):
        seen.append(event)
        if steer:
            steer(control, event)

    control = Control(Settings(**settings), emit)
    outcome = run(as_study(problem), control, InlinePool(control), history=history, save=save)
    return outcome, seen


def of_kind(events, kind):
    return [event for event in events if isinstance(event, kind)]


def random_problem(seed, *, blocks=6, complete=True, integer=False, free=False, unit=1.0):
    """A small feasible, bounded problem whose blocks differ in everything and may cost below 0.

    Without `complete` recourse some first stages leave a block infeasible. With `free` the first
    stage has no bounds, so that the first masters are unbounded.
    """
    random = np.random.default_rng(seed)
    width = int(random.integers(2, 6))
    inside = random.integers(1, 8, width).astype(float)

    def sparse(rows, columns):
        return random.normal(size=(rows, columns)) * (random.random((rows, columns)) < 0.7)

    def block(index):
        rows, columns = int(random.integers(2, 6)), int(random.integers(2, 6))
        link = random.permutation(width)[: random.integers(1, width + 1)]
        matrix, technology = sparse(rows, columns), sparse(rows, len(link))
        middle = matrix @ random.uniform(0, 5, columns) + technology @ inside[link]
        row_lower = middle - random.choice([0, 1, np.inf], rows)
        row_upper = middle + random.choice([0, 1, 3], rows)
        cost, upper = random.normal(size=columns), np.full(columns, 5.0)
        slacks = rows if complete else 0
        if free and index == 0:
            # This block charges steeply for the distance from `inside`, which bounds the problem.
            link, matrix, technology = np.arange(width), np.zeros((width, columns)), np.eye(width)
            row_lower, row_upper, slacks = inside, inside, width
        elastic = np.eye(len(matrix))[:, :slacks]
        return Block(
            name=f"block {index}",
            cost=np.append(cost, random.uniform(5, 20, 2 * slacks)),
            lower=np.zeros(columns + 2 * slacks),
            upper=np.append(upper, np.full(2 * slacks, np.inf)),
            matrix=csr_array(np.hstack([matrix, elastic, -elastic])),
            row_lower=row_lower,
            row_upper=row_upper,
            link=link,
            technology=csr_array(technology),
            weight=random.uniform(0.7, 1.5),
            offset=random.normal(),
        )

    row = sparse(1, width)
    first = FirstStage(
        names=[f"x{j}" for j in range(width)],
        cost=random.uniform(-3, 3, width),
        lower=np.full(width, -np.inf if free else 0.0),
        upper=np.full(width, np.inf if free else 10.0),
        integer=(np.arange(width) % 2 == 0) & integer,
        matrix=csr_array(row),
        row_lower=np.array([-np.inf]),
        row_upper=row @ inside + 1,
        offset=random.normal(),
    )
    return Problem(first=first, blocks=[block(index) for index in range(blocks)], unit=unit)


def dense_optimum(problem):
    """A small problem's optimum in the user's units, assembled without any of cebd's code."""
    cost, constant, least = _dense(problem)
    return (least(cost) + constant) * problem.unit


def dense_range(problem, row, slack):
    """The least and the most of `row @ x` among solutions within that share of the optimum."""
    cost, constant, least = _dense(problem)
    best, row = least(cost), np.pad(row, (0, len(cost) - len(row)))
    size = abs(best + constant)  # SciPy's tolerances are absolute.
    near = LinearConstraint(cost / size, ub=best / size + slack)
    return least(row, near), -least(-row, near)


def _dense(problem):
    """Its costs and constant, and a function that minimises any costs over it."""
    first, blocks = problem.first, problem.blocks
    starts = np.cumsum([len(first.cost), *(len(block.cost) for block in blocks)])
    top = np.zeros((len(first.row_lower), starts[-1]))
    top[:, : starts[0]] = first.matrix.toarray()
    constraints = [LinearConstraint(top, first.row_lower, first.row_upper)]
    for block, start in zip(blocks, starts, strict=False):
        rows = np.zeros((len(block.row_lower), starts[-1]))
        rows[:, block.link] = block.technology.toarray()
        rows[:, start : start + len(block.cost)] = block.matrix.toarray()
        constraints.append(LinearConstraint(rows, block.row_lower, block.row_upper))
    parts = first, *blocks
    bounds = Bounds(
        *(np.concatenate([getattr(p, side) for p in parts]) for side in ("lower", "upper"))
    )
    whole = np.pad(first.integer, (0, starts[-1] - starts[0]))

    def least(cost, *more):
        rows, options = [*constraints, *more], {"mip_rel_gap": 0}
        result = milp(cost, constraints=rows, bounds=bounds, integrality=whole, options=options)
        assert result.success, result.message
        return result.fun

    cost = np.concatenate([first.cost, *(block.weight * block.cost for block in blocks)])
    return cost, first.offset + sum(block.weight * block.offset for block in blocks), least


def true_cost(block, point):
    """A block's unweighted cost at a first-stage point, by SciPy; infinite if it is infeasible."""
    shift = block.technology @ point[block.link]
    constraint = LinearConstraint(block.matrix, block.row_lower - shift, block.row_upper - shift)
    result = milp(block.cost, constraints=constraint, bounds=Bounds(block.lower, block.upper))
    return result.fun + block.offset if result.success else np.inf
