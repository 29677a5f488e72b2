"""The decomposed problem has the optimum of the whole model, which SciPy solves undivided."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array

from cebd.decompose.bounds import implied_bounds
from cebd.decompose.decomposition import decompose
from cebd.decompose.linear import LinearModel, as_names
from cebd.errors import InputError
from cebd.events import BlockLabel
from cebd.subproblem.solver import BlockSolver
from tests.support import dense_optimum, solve_inline

INF = np.inf


def model_of(block, rows, cost=None, **fields):
    """`rows` holds (lower, coefficients, upper). Columns are x0, x1, … and from 0 to 10."""
    width = len(block)
    defaults = {
        "names": as_names(f"x{j}" for j in range(width)),
        "cost": np.ones(width) if cost is None else np.array(cost, dtype=float),
        "lower": np.zeros(width),
        "upper": np.full(width, 10.0),
        "integer": np.zeros(width, dtype=bool),
        "block": np.array(block),
        "labels": [BlockLabel(f"b{b}", "", "") for b in range(max(block) + 1)],
        "row_names": as_names(f"r{i}" for i in range(len(rows))),
        "matrix": csr_array(np.array([row[1] for row in rows], dtype=float).reshape(-1, width)),
        "row_lower": np.array([row[0] for row in rows], dtype=float),
        "row_upper": np.array([row[2] for row in rows], dtype=float),
    }
    return LinearModel(**defaults | fields)


def random_model(seed):
    """Feasible and bounded, in any units, with rows within, between and across all blocks."""
    random = np.random.default_rng(seed)
    count, size = int(random.integers(2, 6)), 10.0 ** random.integers(0, 5)
    block = random.permutation(np.repeat(np.arange(-1, count), random.integers(2, 6, count + 1)))
    integer = (block == -1) & (random.random(len(block)) < 0.3) & (size == 1)
    inside = random.integers(-2, 6, len(block)) * size
    reaches = [[-1], *([-1, b] for b in range(count)), *([b, b - 1] for b in range(1, count))]
    rows = []
    for reach in [*reaches, *reaches[:count], range(-1, count), range(count)]:
        entries = random.normal(size=len(block)) * np.isin(block, reach)
        entries *= random.random(len(block)) < 0.6
        below, above = random.choice([0, 1, 3, INF], 2) * size
        rows.append((entries @ inside - below, entries, entries @ inside + above))
    # Half of the bounds are stated as rows, as PyPSA does.
    as_row = random.random(len(block)) < 0.5
    rows += [(-3 * size, unit, 8 * size) for unit in np.eye(len(block))[as_row]]
    return model_of(
        block,
        rows,
        cost=random.normal(size=len(block)) * 10.0 ** random.integers(-2, 4),
        lower=np.where(as_row, -INF, -3 * size),
        upper=np.where(as_row, 1e30, 8 * size),
        integer=integer,
        offset=random.normal(),
        maximise=bool(seed % 2),
    )


def optimum(model, cost=None):
    sign = -1 if model.maximise else 1
    result = milp(
        sign * model.cost if cost is None else cost,
        constraints=LinearConstraint(model.matrix, model.row_lower, model.row_upper),
        bounds=Bounds(model.lower, model.upper),
        integrality=model.integer,
        options={"mip_rel_gap": 0},
    )
    assert result.success
    return sign * result.fun + model.offset if cost is None else result.fun


@pytest.mark.parametrize("seed", range(60))
def test_the_optimum_is_that_of_the_whole_model(seed):
    model = random_model(seed)
    assert dense_optimum(decompose(model).problem) == pytest.approx(optimum(model), rel=1e-6)


@pytest.mark.parametrize("seed", range(8))
def test_a_benders_solution_maps_back_to_a_feasible_optimum(seed):
    model = random_model(seed)
    parts = decompose(model)
    outcome, _ = solve_inline(parts.problem, method="multi-cut", tol=1e-6)
    assert outcome.finished.status == "optimal", outcome.finished.message
    point = outcome.solution.point
    values = np.full(len(parts.units), np.nan)
    values[parts.first_columns] = parts.first_values(point)
    solver = BlockSolver(dict(enumerate(parts.problem.blocks)))
    for block in range(len(parts.problem.blocks)):
        columns, own = parts.block_values(block, point, solver.detail(block, point)[0])
        assert columns.tolist() == np.flatnonzero(model.block == block).tolist()
        values[columns] = own
    values = values[: len(model.cost)]
    activity, slack = model.matrix @ values, 1e-5 * np.abs(values).max()
    assert (activity >= model.row_lower - slack).all() and (
        activity <= model.row_upper + slack
    ).all()
    assert model.cost @ values + model.offset == pytest.approx(optimum(model), rel=1e-5)
    first = model.block == -1
    costs = parts.costs(outcome.solution)
    assert costs["first stage"] == pytest.approx(model.cost[first] @ values[first] + model.offset)


@pytest.mark.parametrize("seed", range(4))
def test_implied_bounds_cut_off_no_feasible_point(seed):
    model = random_model(seed)
    model = replace(model, upper=np.where(model.upper > 1e20, INF, model.upper))
    lower, upper = implied_bounds(model)
    assert np.isfinite(lower).all() and np.isfinite(upper).all()
    for column, unit in enumerate(np.eye(len(lower))):
        assert lower[column] <= optimum(model, unit) + 1e-6
        assert upper[column] >= -optimum(model, -unit) - 1e-6


def test_a_level_carried_over_becomes_one_boundary_variable():
    # x0 is the capacity; x1 and x2 are the first block's levels, x3 and x4 the second's.
    rows = [(0, [0, 0, -1, 1, 1], 0), (1, [0, -1, 1, 0, 0], 1), (-INF, [-1, 0, 1, 0, 0], 0)]
    first = decompose(model_of([-1, 0, 0, 1, 1], rows)).problem.first
    assert first.names == ["x0", "x2"]
    assert first.row_names == ["r2"]
    assert first.lower.tolist() == pytest.approx([1, 1])


def test_the_master_knows_how_far_a_store_can_move():
    # x0 is the charger. Each of four hours has a level, a free dispatch and a charge; an hour keeps
    # half of the level before it, and the store is cyclic.
    unit, rows = np.eye(13), []
    for level in (1, 4, 7, 10):
        rows.append((0, unit[level] - 0.5 * unit[(level - 3) % 12] + unit[level + 1], 0))
        rows.append((1, unit[level + 1] + 0.8 * unit[level + 2], 1))
        rows.append((-INF, unit[level + 2] - unit[0], 0))
    lower = np.array([0, *[0, -INF, 0] * 4])
    model = model_of([-1] + [0] * 6 + [1] * 6, rows, lower=lower, upper=np.full(13, INF))
    problem = decompose(model).problem
    first = problem.first
    assert first.names == ["x0", "x4", "x10"]
    # x4 = x10 / 4 + 1.5 (0.8 charge − 1), with the charge from 0 to x0.
    found = np.column_stack([first.matrix.toarray(), first.row_lower])
    found = (found / np.abs(found[:, 1:3]).max(axis=1, keepdims=True)).round(9).tolist()
    assert [1.2, -1, 0.25, 1.5] in found and [0, 1, -0.25, -1.5] in found
    assert dense_optimum(problem) == pytest.approx(optimum(model))


def random_chain(seed):
    """Two lossy stores in a row of blocks, with flows limited in every way."""
    random = np.random.default_rng(seed)
    hours = int(random.integers(3, 10))
    unit, rows = np.eye(2 + 7 * hours), []
    for hour, columns in enumerate(unit[2:].reshape(hours, 7, -1)):
        before = unit[2:].reshape(hours, 7, -1)[hour - 1]
        for level, flow in ((0, 2), (1, 3)):
            loss, inflow = random.uniform(0.7, 1), random.uniform(0, 1)
            rows.append((inflow, columns[level] - loss * before[level] + 2 * columns[flow], inflow))
        rows.append((0, columns[2] + 0.7 * columns[4] - columns[5], 0))
        rows.append((-INF, columns[4] - random.random() * unit[0], random.random()))
        rows.append((0, unit[1] - columns[5], INF))
        rows.append((-1, columns[3] + unit[1], 9))
        rows.append((2, columns[3] - columns[4] + columns[5] + columns[6], 2))
    return model_of(
        [-1, -1, *np.repeat(np.arange(hours) // random.integers(1, 4), 7)],
        rows,
        cost=random.normal(1, 2, len(unit)),
        lower=np.array([0, 0, *[0, 0, -INF, -INF, 0, 0, -9] * hours]),
        upper=np.array([10, 10, *[10, 10, INF, INF, INF, INF, 20] * hours]),
    )


@pytest.mark.parametrize("seed", range(20))
def test_rows_derived_from_chains_keep_the_optimum(seed):
    model = random_chain(seed)
    problem = decompose(model).problem
    derived = any(name.startswith("the sum of") for name in problem.first.row_names)
    assert derived or len(problem.blocks) == 1
    assert dense_optimum(problem) == pytest.approx(optimum(model), rel=1e-6)


def test_a_cap_gets_a_bounded_budget_for_each_block():
    rows = [(-INF, [1, 1, 1, 1, 1, 1], 12), (3, [1, 0, 0, 0, 0, 0], INF)]
    parts = decompose(model_of([0, 0, 1, 1, 2, 2], rows))
    first = parts.problem.first
    assert first.names == [f"budget of r0 in b{b}" for b in range(3)]
    assert parts.first_values(first.lower).tolist() == pytest.approx([3, 0, 0])
    assert parts.first_values(first.upper).tolist() == pytest.approx([12, 9, 9])
    assert parts.problem.blocks[1].row_names == ["r0 in b1"]


def test_like_blocks_share_arrays_and_carry_their_probability_as_weight():
    rows = [(1, [1, 2, 0], INF), (5, [1, 0, 2], INF)]
    one, other = decompose(model_of([-1, 0, 1], rows, cost=[1, 0.25, 0.75])).problem.blocks
    assert one.matrix is other.matrix and one.technology is other.technology
    assert one.cost == pytest.approx(other.cost)
    assert other.weight / one.weight == pytest.approx(3)
    assert one.row_lower is not other.row_lower


def test_only_large_variables_are_scaled_down():
    def unit(rows, **fields):
        return decompose(model_of([-1, 0], rows, **fields)).units.max()

    endless = np.full(2, 1e9)
    assert unit([(8192, [1, 1], INF)], upper=endless) == 1024
    assert unit([(8e6, [1e6, 1e6], INF)], upper=endless) == 1
    assert unit([(-INF, [1, 1], 1e9)], upper=endless) == 1


def test_no_block_is_emptied_and_unused_ones_are_left_out():
    problem = decompose(model_of([0, 2], [(3, [1, 1], INF)])).problem
    assert [block.name for block in problem.blocks] == ["b0", "b2"]
    assert solve_inline(problem, tol=1e-6)[0].finished.upper_bound == pytest.approx(3)


@pytest.mark.parametrize(
    ("rows", "named"),
    [
        ([(1, [1, 1, 0], INF), (25, [1, 0, 1], INF)], "r1"),
        ([(1, [1, 1, 0], INF), (1, [0, 0, 0], INF)], "r1"),
        ([(25, [0, 1, 1], INF)], "r0"),
    ],
)
def test_an_infeasible_model_names_the_row(rows, named):
    finished = solve_inline(decompose(model_of([-1, 0, 1], rows)).problem)[0].finished
    assert finished.status == "infeasible"
    assert named in finished.message


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"integer": np.array([True, True])}, "integer variables in a subproblem: x1\\."),
        ({"cost": np.array([1, np.nan])}, "the cost of x1"),
        ({"lower": np.array([INF, 0])}, "a bound of x0"),
        ({"row_lower": np.array([np.nan])}, "the right-hand side of r0"),
        ({"matrix": csr_array([[1, INF]])}, "a coefficient of r0"),
        ({"block": np.array([-1, -1])}, "no variable of the model is in a block"),
    ],
)
def test_refusals(change, message):
    with pytest.raises(InputError, match=message):
        decompose(replace(model_of([-1, 0], [(1, [1, 1], INF)]), **change))
