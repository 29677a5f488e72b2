"""How periods are cut, compiled and filled in, on seeded cases with every feature at once."""

import pickle
import subprocess
import sys
from dataclasses import replace
from math import inf

import numpy as np
import pytest
from pyomo.core import ConcreteModel, Var
from pytest import approx

from cebd.case import schema as s
from cebd.errors import InputError
from cebd.formats.shared.cases import summarise_case
from cebd.model.build import build_study
from cebd.model.compiler import Compiler
from cebd.model.horizon import cut_horizon
from cebd.options import CaseOptions
from cebd.subproblem.solver import BlockSolver
from tests.model.support import new, plant, rows_of, solved, tiny, with_years

HOURS, PERIODS = 6, 3


def everything(seed):
    random = np.random.default_rng(seed)
    length = HOURS * PERIODS

    def committed(name, **details):
        return plant(
            name,
            100,
            random.uniform(1, 20),
            fuel="gas",
            heat_rate_mmbtu_per_mwh=random.uniform(6, 11),
            min_output_share=random.uniform(0.1, 0.5),
            ramp_up_share=random.choice([0.2, 0.6, 1]),
            ramp_down_share=random.choice([0.2, 0.6, 1]),
            min_up_h=int(random.integers(0, 9)),
            min_down_h=int(random.integers(0, 9)),
            start_usd_per_mw=random.uniform(0, 90),
            start_mmbtu_per_mw=2,
            can_retire=True,
            fixed_usd_per_mw_yr=20,
            **new(random.uniform(50, 200)),
            **details,
        )

    rows = (
        s.Zone(name="a", demand="demand", unserved_usd_per_mwh=900),
        s.Zone(name="b", demand="net", unserved_usd_per_mwh=inf),
        s.Curtailment(zone="a", max_share=0.05, usd_per_mwh=150),
        s.Fuel(name="gas", price="price", co2_t_per_mmbtu=0.05),
        s.Line(name="l", from_zone="a", to_zone="b", loss_share=0.03, unit_mw=25, **new(20)),
        committed("cc", unit_mw=50),
        committed("ccs", zone="b", capture_share=0.9, co2_storage_usd_per_t=9),
        committed("old", availability="outage"),
        plant("steam", 20, 30, commitment=False, min_output_share=0.3, ramp_up_share=0.2),
        s.Renewable(name="sun", zone="a", availability="sun", **new(60)),
        s.Renewable(name="wind", zone="a", availability="wind", existing_mw=400),
        s.Renewable(name="river", zone="b", availability="wind", existing_mw=9, must_run=True),
        s.Storage(
            name="battery",
            zone="b",
            charge_efficiency=0.9,
            self_discharge_share=0.01,
            min_level_share=0.1,
            investment_usd_per_mwh_yr=10,
            pledge_usd_per_mwh=1,
            **new(20),
        ),
        s.Hydro(name="dam", zone="b", existing_mw=30, inflow="sun", min_flow_share=0.1),
        s.FlexibleDemand(name="ev", zone="a", existing_mw=9, availability="sun", max_delay_h=2),
        s.Policy(name="share", kind="energy_share", slack_usd=70, counts_storage_losses=True),
        s.PolicyZone(policy="share", zone="b", rate=0.5),
        s.PolicyAsset(policy="share", asset="sun"),
        s.PolicyAsset(policy="share", asset="wind"),
        s.Policy(name="margin", kind="reserve_margin", slack_usd=300),
        s.PolicyZone(policy="margin", zone="b", rate=0.1),
        *(s.PolicyAsset(policy="margin", asset=name) for name in ("ccs", "battery", "river")),
    )
    series = {
        "net": random.uniform(-20, 150, length),
        "price": random.uniform(2, 6, length),
        "outage": random.uniform(0.6, 1, length),
        "sun": random.uniform(0, 1, length),
        "wind": random.uniform(0, 1, length),
    }
    carbon = s.Carbon(policy="cap", cap_t_per_mwh=0.03, slack_usd_per_t=400)
    return tiny(random.uniform(100, 300, length), *rows, series=series, hours=HOURS, carbon=carbon)


def random_point(first, seed):
    """Any capacities within their bounds, and any budgets."""
    values = np.random.default_rng(seed).uniform(-0.1, 0.3, len(first.cost))
    return np.clip(values, first.lower, first.upper)


def costs_at(blocks, point):
    solver = BlockSolver(dict(enumerate(blocks)))
    return np.array([solver.solve(index, point).value for index in range(len(blocks))])


@pytest.mark.parametrize("index", range(PERIODS))
def test_a_filled_in_block_equals_one_built_from_its_own_numbers(index):
    case = everything(0)
    own = {k: v[index * HOURS :][:HOURS] for k, v in case.years[0].series.items()}
    alone = replace(case, years=(s.WeatherYear(name="1", series=own),))
    # Surplus exists only where demand is ever negative; zone b has it for its must-run anyway.
    (direct,) = build_study(alone, CaseOptions()).problem.blocks
    filled = build_study(case, CaseOptions()).problem.blocks[index]
    assert filled.row_names == direct.row_names
    for name in "cost", "lower", "upper":
        np.testing.assert_allclose(getattr(filled, name), getattr(direct, name), atol=1e-12)
    np.testing.assert_allclose(as_upper_bounds(filled), as_upper_bounds(direct), atol=1e-12)


def as_upper_bounds(block):
    """Pyomo turns a row round when a symbol stands where a number stood."""
    sign = np.where(block.row_upper == inf, -1, 1)[:, None]
    bound = np.where(block.row_upper == inf, block.row_lower, block.row_upper)
    parts = block.matrix.toarray(), block.technology.toarray(), bound
    return np.column_stack([sign * np.column_stack(parts), block.row_lower == block.row_upper])


def test_blocks_share_what_is_equal_and_end_their_links_with_their_budgets():
    case = everything(1)
    case = replace(case, thermal=case.thermal[:2], fuels=(s.Fuel(name="gas"),))
    problem = build_study(case, CaseOptions()).problem
    first, second, _ = problem.blocks
    assert first.matrix is second.matrix and first.cost is second.cost
    assert np.shares_memory(first.technology.indices, second.technology.indices)
    assert list(first.link[:-2]) == list(second.link[:-2])
    names = [problem.first.names[column] for column in second.link]
    assert names[0] == "capacity[cc]" and "capacity[wind]" not in names
    assert names[-2:] == ["budget[CO2 cap,period 2]", "budget[share,period 2]"]
    assert not problem.first.integer[second.link].any()


@pytest.mark.parametrize("seed", range(4))
def test_every_plan_is_feasible_and_the_relaxation_never_costs_more(seed):
    problem = build_study(everything(seed), CaseOptions()).problem
    relaxed = problem.relaxation()
    assert all((a.link == b.link).all() for a, b in zip(problem.blocks, relaxed, strict=True))
    saving = 0
    for point in np.maximum(problem.first.lower, 0), random_point(problem.first, seed):
        full, cheap = costs_at(problem.blocks, point), costs_at(relaxed, point)
        assert np.isfinite(full).all() and (cheap <= full + 1e-7).all()
        saving += (full - cheap).sum()
    assert saving > 0


def test_a_production_credit_leaves_the_cost_a_floor_from_bounds_alone():
    wind = s.Renewable(name="w", zone="a", existing_mw=100, variable_usd_per_mwh=-18)
    (block,) = build_study(tiny([1], replace(wind, can_retire=True)), CaseOptions()).problem.blocks
    assert block.cost[block.cost < 0] @ block.upper[block.cost < 0] == approx(-1800 / 1e6)


def test_there_is_no_relaxation_without_commitment():
    assert build_study(tiny([1], plant("p", 1, 1)), CaseOptions()).problem.relaxation is None


@pytest.mark.parametrize("seed", range(3))
def test_tables_add_up(seed):
    case = with_years(everything(seed), (0.7, {}), (0.3, {"wind": np.linspace(0, 1, 18)}))
    study, solution = solved(case)
    plan = study.report.plan(solution)
    tables = {name: rows_of(table) for name, table in study.report.tables(solution).items()}

    def expected(table, column):
        return sum(row["probability"] * row[column] for row in tables[table])

    total = solution.objective * study.problem.unit
    assert sum(row["cost"] for row in tables["costs"]) == approx(total, rel=1e-9)
    assert sum(plan.costs.values()) == approx(total, rel=1e-9)
    assert expected("emissions", "emitted_t") == approx(plan.emissions_t, abs=0.01)
    assert expected("unserved_energy", "unserved_mwh") == approx(plan.unserved_mwh, abs=0.01)
    limits = [row["limit"] for row in tables["policies"] if row["policy"] == "CO2 cap"]
    assert sum(plan.budgets[0].shares) == approx(sum(limits), abs=0.01)
    built = {row["resource"]: row["built"] for row in tables["capacity"]}
    assert built["cc"] % 50 == 0 and built["l"] % 25 == 0


def hourly_tables(case):
    study, solution = solved(case)
    solver = BlockSolver(dict(enumerate(study.problem.blocks)))
    tables = {}
    for index in range(len(study.problem.blocks)):
        detail = solver.detail(index, solution.point)
        for name, table in study.report.hourly(index, solution.point, *detail).items():
            tables.setdefault(name, []).extend(rows_of(table))
    return study.report.tables(solution), tables


def test_prices_are_marginal_costs_whatever_the_weights():
    case = tiny([50, 150, 250, 50], plant("a", 100, 10), plant("b", 100, 30), hours=2)
    prices = hourly_tables(replace(case, year_hours=8760))[1]["prices"]
    assert [(row["hour"], row["usd_per_mwh"], row["unserved_mw"]) for row in prices] == [
        (1, 10, 0),
        (2, 30, 0),
        (3, 1000, 50),
        (4, 10, 0),
    ]


def test_a_pool_shares_its_curtailment_by_what_each_had_available():
    pool = [s.Renewable(name=n, zone="a", existing_mw=100, availability=n) for n in ("sun", "wind")]
    case = tiny([60, 20, 0], *pool, series={"sun": [0.9, 0, 0], "wind": [0.3, 0.4, 0]})
    annual, hourly = hourly_tables(case)
    outputs = [(row["output_mw"], row["curtailed_mw"]) for row in hourly["dispatch"]]
    assert outputs == [(45, 45), (0, 0), (0, 0), (15, 15), (20, 20), (0, 0)]
    totals = [(row["output_mwh"], row["curtailed_mwh"]) for row in rows_of(annual["generation"])]
    assert totals == [(45, 45), (35, 35)]


def test_hourly_supply_meets_demand():
    case = everything(2)
    case = with_years(case, (1, {"net": np.abs(case.years[0].series["net"]) + 20}))
    tables = hourly_tables(replace(case, hydro=()))[1]
    net = np.zeros(HOURS * PERIODS + 1)
    for row in tables["dispatch"]:
        net[row["hour"]] += row["output_mw"] - (row["consumed_mw"] or 0)
    for row in tables["flows"]:
        net[row["hour"]] -= row["lost_mw"]
    for row in tables["prices"]:
        net[row["hour"]] -= row["demand_mw"] - row["unserved_mw"]
    assert abs(net).max() < 0.01


def test_workers_and_the_picker_need_no_pyomo(tmp_path):
    file = tmp_path / "blocks"
    file.write_bytes(pickle.dumps(build_study(everything(0), CaseOptions()).problem.blocks))
    script = (
        "import pickle, sys, cebd.formats.shared.cases, cebd.formats.genx, cebd.formats.macro;"
        "pickle.load(open(sys.argv[1], 'rb')); sys.exit('pyomo' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script, file], timeout=120).returncode == 0


def test_the_compiler_refuses_what_it_cannot_fill_in():
    m = ConcreteModel()
    m.x, m.y, m.u = Var(), Var(), Var()
    compiler = Compiler([m.x, m.y], [m.u])
    for expression in m.x * m.y, m.u * m.u, m.u * m.u * m.x:
        with pytest.raises(TypeError):
            compiler.expressions([expression])


def year_of(length, **details):
    return replace(tiny(np.ones(length)), **{"hours": None, "year_hours": None} | details)


@pytest.mark.parametrize(
    ("length", "flags", "hours", "count", "year"),
    [
        (8736, {}, 48, 182, 8736),
        (8736, {"hours": 168, "periods": 4}, 168, 4, 8736),
        (8760, {"hours": 168}, 168, 52, 8760),
        (8784, {}, 48, 183, 8784),
        (72, {}, 24, 3, 8760),
        (5, {"periods": 9}, 5, 1, 8760),
    ],
)
def test_periods_are_weighted_up_to_the_year(length, flags, hours, count, year):
    horizon = cut_horizon(year_of(length), CaseOptions(**flags))
    assert (horizon.hours, len(horizon.periods)) == (hours, count)
    assert sum(period.weight for period in horizon.periods) * hours == approx(year)


def test_chosen_periods_are_spread_over_the_year_and_a_cut_year_says_so():
    horizon = cut_horizon(year_of(8760), CaseOptions(periods=2))
    assert [period.span for period in horizon.periods] == ["1 Apr – 2 Apr", "30 Sep – 1 Oct"]
    assert "cut to 182 periods of 48 h" in horizon.notices[0]


@pytest.mark.parametrize(
    ("case", "flags", "message"),
    [
        (year_of(8736), {"hours": 50}, "does not divide the horizon of 8736 h: try 48 or 52"),
        (year_of(8760), {"hours": 5000}, "does not divide"),
        (year_of(48, period_weights=(1, 1)), {"hours": 48}, "representative periods of 24 h"),
        (year_of(24), {"weather_years": 2}, "has only 1"),
        (tiny([1], plant("p", 5, 0, min_mw=9)), {}, "p, min_mw: is more than the 5 MW"),
        (tiny([1], plant("p", 5, 0, max_mw=1)), {}, "5 MW that cannot retire"),
        (tiny([1], plant("p", 5, 0, commitment=False, start_usd_per_mw=1)), {}, "never starts"),
        (tiny([1], s.Storage(name="s", zone="a", duration_h=4, existing_mwh=9)), {}, "no meaning"),
        (tiny([1], s.Line(name="l", from_zone="a", to_zone="a")), {}, "two different zones"),
    ],
)
def test_what_cannot_hold_is_refused(case, flags, message):
    with pytest.raises(InputError, match=message):
        summarise_case(case, CaseOptions(**flags))


def test_the_summary_agrees_with_the_built_problem():
    case, options = everything(0), CaseOptions()
    summary, problem = summarise_case(case, options), build_study(case, options).problem
    assert summary.subproblems == len(problem.blocks)
    assert summary.facts["Investment"] == f"{problem.first.integer.sum()} integer decisions"
    estimate = int(summary.facts["Size"].split()[1].replace(",", ""))
    assert estimate == approx(sum(len(block.cost) for block in problem.blocks), rel=0.25)
