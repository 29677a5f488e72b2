"""Synthetic networks after `write_back`, against the same ones after PyPSA's own `optimize`."""

import shutil

import numpy as np
import pytest
from pytest import approx

import cebd as api
from cebd.errors import InputError
from cebd.operation import YearSum
from tests.model.test_operation import assert_balanced, periods
from tests.runs.support import CASE, QUICK
from tests.support import solve_inline

pytestmark = pytest.mark.filterwarnings("ignore")
EXACT = api.Settings(tol=1e-9, workers=1)


@pytest.fixture(scope="module")
def pypsa():
    return pytest.importorskip("pypsa")


def town(pypsa):
    """One bus. All numbers differ, so that the optimum and its prices are unique."""
    import pandas as pd

    random = np.random.default_rng(1)
    n = pypsa.Network(snapshots=pd.date_range("2030-01-01", periods=12, freq="3h"))
    n.snapshot_weightings.loc[:, :] = 3.0
    n.snapshot_weightings["objective"] = random.uniform(2, 4, 12)
    n.add("Bus", "a")
    n.add("Carrier", ["gas", "wind"], co2_emissions=[0.4, 0])
    n.add("Load", "a", bus="a", p_set=random.uniform(600, 1200, 12))
    plant = {"bus": "a", "p_nom_extendable": True}
    wind = {"p_max_pu": random.uniform(0.05, 1, 12), "marginal_cost": 0.3, "p_nom": 100}
    n.add("Generator", "wind", carrier="wind", capital_cost=700, **wind, **plant)
    n.add("Generator", "gas", carrier="gas", capital_cost=300, marginal_cost=50, **plant)
    return n


def region(pypsa):
    """With a mesh of lines, a reservoir, hydrogen that is carried between blocks, and a cap."""
    n, random = town(pypsa), np.random.default_rng(2)
    n.add("Bus", ["b", "c"])
    n.add("Bus", "h2", carrier="h2")
    n.add("Load", "b", bus="b", p_set=random.uniform(200, 500, 12))
    n.add("Load", "h2", bus="h2", p_set=5)  # An idle bus would have no one price.
    lines = {"x": [0.1, 0.2, 0.15], "capital_cost": [20, 31, 47], "s_nom_extendable": True}
    n.add("Line", ["ab", "bc", "ca"], bus0=["a", "b", "c"], bus1=["b", "c", "a"], **lines)
    water = {"inflow": random.uniform(20, 90, 12), "cyclic_state_of_charge": True, "p_min_pu": 0}
    water |= {"marginal_cost": 1.1, "standing_loss": 0.002, "carrier": "hydro"}
    n.add("StorageUnit", "dam", bus="c", p_nom=150, max_hours=8, **water)
    tank = {"e_cyclic": True, "standing_loss": 0.001, "carrier": "tank"}
    n.add("Store", "tank", bus="h2", e_nom_extendable=True, capital_cost=4, **tank)
    links = {"efficiency": [0.7, 0.55], "capital_cost": [60, 45], "carrier": ["in", "out"]}
    n.add("Link", ["in", "out"], bus0=["a", "h2"], bus1=["h2", "b"], p_nom_extendable=True, **links)
    n.add("GlobalConstraint", "co2", carrier_attribute="co2_emissions", sense="<=", constant=300)
    return n


def optimised(n, **options):
    assert n.optimize(log_to_console=False, **options) == ("ok", "optimal")
    return n


def assert_close(found, expected, what):
    found, expected = (table.astype(float) for table in found.align(expected))
    size = 1 + np.nan_to_num(expected.abs().to_numpy()).max(initial=0)
    np.testing.assert_allclose(found, expected, atol=1e-4 * size, err_msg=what)


def assert_alike(n, expected, statistics=True):
    assert n.objective == pytest.approx(expected.objective, rel=1e-6)
    assert n.objective_constant == expected.objective_constant
    assert_close(n.global_constraints.mu, expected.global_constraints.mu, "mu")
    for component in expected.components.values():
        for name, series in component.dynamic.items():
            found = n.components[component.name].dynamic[name]
            if not (series.empty and found.empty):
                assert_close(found.fillna(0), series.fillna(0), f"{component.name} {name}")
    if statistics:
        found, wanted = n.statistics(), expected.statistics()
        for column in wanted:
            assert_close(found[column], wanted[column], column)


@pytest.fixture(scope="module")
def reference(pypsa):
    n = optimised(region(pypsa))
    assert n.global_constraints.mu["co2"] < -1 and n.stores.e_nom_opt["tank"] > 1
    return n


def test_write_back_leaves_what_optimize_would(pypsa, reference, tmp_path):
    n = region(pypsa)
    study = api.from_pypsa(n, hours=9)
    # The dam's dispatch is so flat in cost that a gap of 1e-9 leaves 0.03 MW of it open.
    result = api.solve(study, EXACT.changed(tol=1e-11), out=tmp_path / "run")

    api.write_back(study, result, prices="short-run")
    assert n.meta["cebd"] == {"prices": "short-run", "price_gap": None}
    assert np.isnan(n.global_constraints.mu["co2"])
    assert_close(n.generators_t.p, reference.generators_t.p, "dispatch")

    api.write_back(study, result)
    assert n.meta["cebd"] == {"prices": "long-run", "price_gap": pytest.approx(0, abs=1e-6)}
    assert n.is_solved
    assert_alike(n, reference)
    with pytest.raises(InputError, match="prices must be 'long-run' or 'short-run', not 'spot'"):
        api.write_back(study, result, prices="spot")


def test_the_command_writes_a_network_whose_plants_earn_their_cost(
    pypsa, reference, tmp_path, cebd
):
    region(pypsa).export_to_netcdf(tmp_path / "region.nc")
    flags = ("--hours", 9, "--tol", 0.01, "--workers", 1, "--json")
    run = cebd("run", "region.nc", *flags, "--out", "run").json()
    said = cebd("results", "run", "--network", "solved.nc")
    assert said.status == 0 and "solved.nc" in said.out and "prices are long-run" in said.err
    n = pypsa.Network(tmp_path / "solved.nc")
    assert n.objective == pytest.approx(run["upper_bound"])
    table = n.statistics().fillna(0)
    cost = table["Capital Expenditure"] + table["Operational Expenditure"]
    assert cost.sum() == pytest.approx(n.objective + n.objective_constant, rel=1e-6)
    profit = n.statistics.revenue().sub(cost.rename_axis(["component", "carrier"]), fill_value=0)
    profit["Generator", "gas"] += 0.4 * n.generators_t.p.gas.sum() * 3 * n.global_constraints.mu.co2
    built = profit[["Generator", "Link", "Store"]]
    assert len(built) == 5
    assert built.abs().sum() <= 1.001 * (run["upper_bound"] - run["lower_bound"])

    for file, words in (
        ("region.nc", "is the run's own case"),
        ("solved.csv", "must end in .nc"),
        ("nowhere/solved.nc", "its folder is missing"),
    ):
        refused = cebd("results", "run", "--network", file)
        assert refused.status == 2 and words in refused.err

    # Neither the cuts nor the first place of the case are needed.
    (tmp_path / "run" / "checkpoints.bin").unlink()
    shutil.move(tmp_path / "region.nc", tmp_path / "moved.nc")
    assert cebd("results", "run", "--case", "moved.nc", "--network", "solved.nc").status == 0
    prices = pypsa.Network(tmp_path / "solved.nc").buses_t.marginal_price
    assert_close(prices, reference.buses_t.marginal_price, "prices")


def test_the_operation_shown_is_that_of_pypsa_s_own_solve(pypsa, reference):
    study = api.from_pypsa(region(pypsa), hours=12)
    solution = solve_inline(study, tol=1e-9)[0].solution
    parts, total = periods(study, solution), YearSum()
    for hours in parts:
        assert_balanced(hours)
        assert (list(hours.zones), hours.others) == (["a", "b", "c", "h2"], {"h2"})
        total.add(hours, first_year=True)

    def series(zone, kind, name):
        return np.concatenate([getattr(hours.zones[zone], kind)[name] for hours in parts])

    n, close = reference, {"abs": 0.1}
    assert series("b", "lines", "a") == approx(-n.lines_t.p1["ab"].to_numpy(), **close)
    assert series("b", "supply", "out") == approx(-n.links_t.p1["out"].to_numpy(), **close)
    assert series("h2", "levels", "tank") == approx(n.stores_t.e["tank"].to_numpy(), **close)
    rows = {r.technology: r for r in total.year(study.report.plan(solution).capacity).generation}
    wind = {
        "output": n.statistics.supply(round=None)["Generator", "wind"],
        "curtailed": n.statistics.curtailment(round=None).get(("Generator", "wind"), 0),
        "capacity_factor": n.statistics.capacity_factor(round=None)["Generator", "wind"],
    }
    assert {name: getattr(rows["wind"], name) for name in wind} == approx(wind, rel=1e-4, abs=1e-4)


@pytest.mark.parametrize("scenarios", [False, True])
def test_the_price_shown_is_the_cost_of_the_plant_that_sets_it(pypsa, scenarios):
    n = town(pypsa)
    n.generators.loc["gas", ["p_nom", "p_nom_extendable"]] = 5000.0, False
    if scenarios:
        n.set_scenarios({"cheap": 0.7, "dear": 0.3})
        n.generators.loc[("dear", "gas"), "marginal_cost"] = 400
    study = api.from_pypsa(n, hours=18)
    parts = periods(study, solve_inline(study, tol=1e-7)[0].solution)
    assert sum(hours.weights.sum() for hours in parts) == approx(36)
    for block, hours in zip(study.problem.blocks, parts, strict=True):
        zone = hours.zones["a"]
        burning = zone.supply["gas"] > 1
        assert burning.any()
        assert zone.price[burning] == approx(400 if block.scenario == "dear" else 50)


def test_only_a_run_of_a_network_writes_one(cebd, tmp_path):
    cebd("run", CASE, *QUICK, "--max-iterations", 1, "--out", "run")
    refused = cebd("results", "run", "--network", "solved.nc")
    assert refused.status == 2 and "needs a run of a PyPSA network" in refused.err
    assert "needs --hourly or --network" in cebd("results", "run", "--prices", "long-run").err
    assert not (tmp_path / "solved.nc").exists()


def with_scenarios(n):
    n.add("GlobalConstraint", "co2", carrier_attribute="co2_emissions", sense="<=", constant=1500)
    n.set_scenarios({"cheap": 0.7, "dear": 0.3})
    n.generators.loc[("dear", "gas"), "marginal_cost"] = 400
    n.loads_t.p_set["dear", "a"] *= 0.9
    return {}


def with_periods(n):
    n.investment_periods = [2030, 2040]
    n.investment_period_weightings["objective"] = [1.0, 0.6]
    n.loads_t.p_set.loc[2040] *= 0.9
    return {"multi_investment_periods": True, "snapshots": n.snapshots[2:20]}


@pytest.mark.parametrize("change", [with_scenarios, with_periods])
def test_prices_are_weighted_as_pypsa_weights_them(pypsa, change):
    n, expected = town(pypsa), town(pypsa)
    optimised(expected, **change(expected))
    if expected.has_scenarios:
        duals = expected.model.constraints["GlobalConstraint-co2"].dual.to_numpy()
        assert duals.min() < -1
        expected.global_constraints["mu"] = duals
    study = api.from_pypsa(n, hours=15, **change(n))
    api.write_back(study, solve_inline(study, method="multi-cut", tol=1e-9)[0])
    assert_alike(n, expected, statistics=False)
