"""Scenario models with the first stage once in each block.

Units cost 300 and make 12 each at 5; the rest is bought at 60. Demand is 55, 80 or 108, equally
likely. A unit saves 220 in each scenario that uses all of it, so capacity pays up to 80.
"""

import numpy as np
import pyomo.environ as pyo
import pytest

import cebd
from cebd.errors import InputError
from tests.support import dense_optimum, solve_inline

DEMAND = {"low": 55, "usual": 80, "high": 108}


def cost_of(units):
    made = np.minimum(list(DEMAND.values()), 12 * units)
    return 300 * units + np.mean(5 * made + 60 * (list(DEMAND.values()) - made))


TIES = {
    "master": lambda x, master: [copy == master for copy in x],
    "first": lambda x, master: [copy == x[0] for copy in x[1:]],
    "last": lambda x, master: [2 * copy - 2 * x[-1] == 0 for copy in x[:-1]],
    "chain": lambda x, master: [x[0] == x[1], x[2] == x[1]],
    "inequalities": lambda x, master: [x[0] <= x[1], x[1] <= x[2], x[0] >= x[2]],
    "mean": lambda x, master: [copy == 0.1 * x[0] + 0.7 * x[1] + 0.2 * x[2] for copy in x],
}


def model_of(tie, domain=pyo.NonNegativeIntegers):
    m = pyo.ConcreteModel()
    m.master = pyo.Var()
    m.scenario = pyo.Block(list(DEMAND))
    for name, b in m.scenario.items():
        b.units = pyo.Var(within=domain)
        b.made = pyo.Var(within=pyo.NonNegativeReals)
        b.bought = pyo.Var(within=pyo.NonNegativeReals)
        b.site = pyo.Constraint(expr=b.units <= 20)
        b.limit = pyo.Constraint(expr=b.made <= 12 * b.units)
        b.balance = pyo.Constraint(expr=b.made + b.bought == DEMAND[name])
    m.same = pyo.ConstraintList()
    for row in tie([b.units for b in m.scenario.values()], m.master):
        m.same.add(row)
    m.cost = pyo.Objective(
        expr=sum(300 * b.units + 5 * b.made + 60 * b.bought for b in m.scenario.values()) / 3
    )
    return m


def solved(m):
    study = cebd.from_pyomo(m, m.scenario)
    outcome, _ = solve_inline(study, method="multi-cut", tol=1e-7)
    assert outcome.finished.status == "optimal", outcome.finished.message
    cebd.write_back(study, outcome)
    assert outcome.finished.upper_bound == pytest.approx(pyo.value(m.cost))
    return study, outcome.solution


@pytest.mark.parametrize("tie", TIES)
@pytest.mark.parametrize(
    ("domain", "units"), [(pyo.NonNegativeIntegers, 7), (pyo.NonNegativeReals, 80 / 12)]
)
def test_copies_are_one_first_stage_decision(tie, domain, units):
    m = model_of(TIES[tie], domain)
    study, solution = solved(m)
    assert pyo.value(m.cost) == pytest.approx(cost_of(units))
    assert [b.units.value for b in m.scenario.values()] == pytest.approx([units] * 3, rel=1e-4)
    plan = study.report.plan(solution)
    assert list(plan.variables.values()) == pytest.approx([units], rel=1e-4)
    assert plan.costs["first stage"] == pytest.approx(300 * units, rel=1e-4)
    assert sum(plan.costs.values()) == pytest.approx(cost_of(units))


def test_the_master_has_each_decision_and_its_rows_once():
    m = model_of(TIES["master"])
    study, solution = solved(m)
    first = study.problem.first
    assert (first.names, first.row_names) == (["master"], ["scenario[high].site"])
    assert first.integer.all() and type(m.scenario["usual"].units.value) is int
    rows = study.report.hourly(0, solution.point, np.zeros(2), np.zeros(2))["second_stage"].rows
    assert ("scenario[high]", "scenario[high].units", pytest.approx(7)) in rows


def test_continuous_copies_keep_the_shape_that_saved_runs_have():
    m = model_of(TIES["chain"], pyo.NonNegativeReals)
    problem = cebd.from_pyomo(m, m.scenario).problem
    assert problem.first.names == ["scenario[high].units", "scenario[low].units"]
    assert [len(block.cost) for block in problem.blocks] == [2, 2, 3]


def test_the_bounds_and_domain_of_any_copy_hold_for_all():
    m = model_of(TIES["first"], pyo.NonNegativeReals)
    m.scenario["usual"].units.domain = pyo.Integers
    m.scenario["high"].units.setub(5.5)
    solved(m)
    assert pyo.value(m.cost) == pytest.approx(cost_of(5))
    m.scenario["low"].units.setlb(6)
    assert solve_inline(cebd.from_pyomo(m, m.scenario))[0].finished.status == "infeasible"


@pytest.mark.parametrize("tie", ["master", "first", "chain"])
def test_a_fixed_plan_is_evaluated(tie):
    m = model_of(TIES[tie])
    (m.master if tie == "master" else m.scenario["low"].units).fix(4)
    solved(m)
    assert pyo.value(m.cost) == pytest.approx(cost_of(4))


@pytest.mark.parametrize(
    "tie",
    [
        lambda x, master: [x[0] == x[1]],
        lambda x, master: [x[0] == x[1], x[1] <= x[2]],
        lambda x, master: [x[0] == x[1], x[2] == x[1] + 1],
        lambda x, master: [x[0] == x[1], x[2] == 2 * x[1]],
        lambda x, master: [x[0] == x[1], 2 * x[1] <= x[2] + master, x[2] <= x[1]],
    ],
)
def test_an_integer_that_is_no_copy_is_refused(tie):
    m = model_of(tie)
    with pytest.raises(InputError, match=r"in a subproblem: scenario\[high\]\.units\. "):
        cebd.from_pyomo(m, m.scenario)


def test_a_block_of_nothing_but_copies_is_left_out():
    m = model_of(TIES["master"])
    m.scenario["high"].made.fix(0)
    m.scenario["high"].bought.fix(108)
    study, _ = solved(m)
    assert [block.name for block in study.problem.blocks] == ["scenario[low]", "scenario[usual]"]
    # Only two scenarios gain from a unit: the fifth saves 7 × 55 / 3 and 12 × 55 / 3.
    assert [b.units.value for b in m.scenario.values()] == [5, 5, 5]
    with pytest.raises(InputError, match="there is no second stage"):
        cebd.from_pyomo(m, {name: b.units for name, b in m.scenario.items()})


def test_a_variable_that_blocks_share_by_reference_is_first_stage():
    m = model_of(TIES["master"])
    for b in m.scenario.values():
        b.master = pyo.Reference(m.master)
    assert solved(m)[0].problem.first.names == ["master"]


@pytest.mark.parametrize("seed", range(10))
def test_mixed_copies_agree_with_pyomos_own_solve(seed):
    random, count = np.random.default_rng(seed), 3
    m = pyo.ConcreteModel()
    m.master = pyo.Var(range(4))
    m.scenario = pyo.Block(range(count))
    m.rows, cost = pyo.ConstraintList(), 0
    for b in m.scenario.values():
        b.x = pyo.Var(range(4), bounds=(-random.uniform(1, 4), random.uniform(1, 9)))
        b.x[0].domain = b.x[1].domain = pyo.Integers
        b.y = pyo.Var(range(4), bounds=(0, 9))
        columns = [*b.x.values(), *b.y.values()]
        for entries in random.normal(size=(4, 8)):
            m.rows.add(sum(a * v for a, v in zip(entries, columns, strict=True)) <= 3)
        cost += sum(a * v for a, v in zip(random.normal(size=8), columns, strict=True))
    for index, tie in enumerate(random.choice(list(TIES), 4)):
        for row in TIES[tie]([b.x[index] for b in m.scenario.values()], m.master[index]):
            m.rows.add(row)
    m.rows.add(sum(y for b in m.scenario.values() for y in b.y.values()) <= 20)
    m.cost = pyo.Objective(expr=cost + 5, sense=random.choice([pyo.minimize, pyo.maximize]))
    problem = cebd.from_pyomo(m, m.scenario).problem
    pyo.SolverFactory("highs").solve(m, options={"mip_rel_gap": 0})
    assert dense_optimum(problem) == pytest.approx(pyo.value(m.cost))
