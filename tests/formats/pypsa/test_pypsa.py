"""Small synthetic networks, against PyPSA's own `optimize`."""

import sys

import numpy as np
import pytest

import cebd as api
from cebd import formats
from cebd.errors import InputError
from cebd.events import Explained, Grouped
from cebd.formats.pypsa.block_length import chosen_hours
from cebd.options import CaseOptions
from tests.support import of_kind, solve_inline

pytestmark = pytest.mark.filterwarnings("ignore")


@pytest.fixture(scope="module")
def pypsa():
    """Imported late: it takes seconds, which collecting other tests should not."""
    return pytest.importorskip("pypsa")


@pytest.fixture
def network(pypsa):
    import pandas as pd

    n = pypsa.Network(snapshots=pd.date_range("2030-01-01", periods=10, freq="3h"))
    n.snapshot_weightings.loc[:, :] = 3.0
    n.add("Bus", "town")
    n.add("Carrier", ["gas", "wind"], co2_emissions=[0.4, 0])
    n.add("Load", "load", bus="town", p_set=900 + 300 * np.sin(np.arange(10)))
    wind = 0.5 + 0.45 * np.cos(np.arange(10) * 0.8)
    extendable = {"bus": "town", "p_nom_extendable": True}
    n.add(
        "Generator",
        "wind",
        carrier="wind",
        p_max_pu=wind,
        capital_cost=700,
        p_nom=100,
        **extendable,
    )
    n.add("Generator", "gas", bus="town", carrier="gas", p_nom=700, marginal_cost=50)
    return n


def agrees(study, network, **options):
    outcome, _ = solve_inline(study, method="multi-cut", tol=1e-6)
    assert outcome.finished.status == "optimal", outcome.finished.message
    assert network.optimize(log_to_console=False, **options) == ("ok", "optimal")
    bounds = (outcome.finished.lower_bound, outcome.finished.upper_bound)
    assert bounds == pytest.approx((network.objective,) * 2, rel=1e-5)
    return outcome


def test_storage_ramps_a_cap_and_extra_rows_come_along(network):
    n = network
    n.add("Store", "tank", bus="town", e_nom_extendable=True, e_cyclic=True, capital_cost=90)
    n.add("GlobalConstraint", "co2", carrier_attribute="co2_emissions", sense="<=", constant=1500)
    n.generators.loc["gas", ["ramp_limit_up", "ramp_limit_down"]] = 0.3

    def limit_wind(n, snapshots):
        n.model.add_constraints(n.model["Generator-p_nom"].sum() <= 1900, name="sites")

    study = api.from_pypsa(n, hours=12, extra_functionality=limit_wind)
    assert [(block.name, block.span) for block in study.problem.blocks][1:] == [
        ("period 2", "2030-01-01 12:00 – 2030-01-01 21:00"),
        ("period 3", "2030-01-02 00:00 – 2030-01-02 03:00"),
    ]
    assert "Store-e[2030-01-01 09:00, tank]" in study.problem.first.names
    outcome = agrees(study, n, extra_functionality=limit_wind)
    wind, tank = n.generators.p_nom_opt["wind"], n.stores.e_nom_opt["tank"]
    n.generators.p_nom_opt = n.stores.e_nom_opt = 0.0
    api.write_back(study, outcome)
    assert n.generators.p_nom_opt.tolist() == pytest.approx([wind, 700], rel=1e-3)
    assert n.stores.e_nom_opt["tank"] == pytest.approx(tank, rel=1e-3)
    plan = study.report.plan(outcome.solution)
    assert {
        (c.technology, c.zone, c.existing, c.unit): c.built for c in plan.capacity
    } == pytest.approx(
        {
            ("wind", "town", 100, "MW"): wind - 100,
            ("gas", "town", 700, "MW"): 0,
            ("AC", "town", 0, "MWh"): tank,
        },
        rel=1e-3,
    )


def test_scenarios_and_risk(network):
    network.set_scenarios({"cheap": 0.7, "dear": 0.3})
    network.generators.loc[("dear", "gas"), "marginal_cost"] = 400
    network.set_risk_preference(alpha=0.5, omega=0.5)
    study = api.from_pypsa(network, hours=15)
    assert [block.scenario for block in study.problem.blocks] == ["cheap", "cheap", "dear", "dear"]
    outcome = agrees(study, network)
    expected = network.generators.p_nom_opt.tolist()
    network.generators.p_nom_opt = 0.0
    api.write_back(study, outcome)
    assert network.generators.p_nom_opt.tolist() == pytest.approx(expected, rel=1e-3)


def test_investment_periods(network):
    network.investment_periods = [2030, 2040]
    network.investment_period_weightings["objective"] = [1.0, 0.6]
    network.add(
        "Generator", "late", bus="town", build_year=2040, p_nom_extendable=True, capital_cost=900
    )
    study = api.from_pypsa(network, hours=24)
    assert len(study.problem.blocks) == 4
    agrees(study, network, multi_investment_periods=True)


def test_scaling_factors_are_for_the_solver_only(network):
    linopy = pytest.importorskip("linopy")
    if not hasattr(linopy.Variable, "scaling"):
        pytest.skip("this linopy has no scaling factors")
    n = network
    n.add("GlobalConstraint", "co2", carrier_attribute="co2_emissions", sense="<=", constant=2500)

    def in_other_units(n, snapshots):
        n.model.variables["Generator-p_nom"].scaling = 1e-3
        n.model.variables["Generator-p"].scaling = 0.1
        n.model.variables["Generator-p_nom"].upper = 9000
        n.model.constraints["GlobalConstraint-co2"].scaling = 1e-2
        n.model.objective.scaling = 1e-4

    study = api.from_pypsa(n, hours=9, extra_functionality=in_other_units)
    outcome = agrees(study, n)
    wind = n.generators.p_nom_opt["wind"]
    plan, first = study.report.plan(outcome.solution), study.problem.first
    assert plan.variables["Generator-p_nom[wind]"] == pytest.approx(wind, rel=1e-3)
    assert sum(plan.budgets[0].shares) == pytest.approx(2500, rel=1e-3)
    cap = first.row_names.index("GlobalConstraint-co2")
    assert first.row_upper[cap] * first.row_units[cap] == pytest.approx(2500)
    assert first.upper[0] * first.column_units[0] == pytest.approx(9000)


def test_capacities_by_scenario_and_of_inactive_plants(network):
    n = network
    off = {"bus": "town", "carrier": "off", "p_nom": 50, "active": False}
    n.add("Generator", ["candidate", "closed"], p_nom_extendable=[True, False], **off)
    n.set_scenarios({"whole": 0.75, "outage": 0.25})
    n.generators.loc[("outage", "gas"), "p_nom"] = 300
    study = api.from_pypsa(n, hours=15)
    outcome = agrees(study, n)
    expected = n.generators.p_nom_opt.tolist()
    n.generators.p_nom_opt = 1.0
    api.write_back(study, outcome)
    assert n.generators.p_nom_opt.tolist() == pytest.approx(expected, rel=1e-3)
    table = study.report.tables(outcome.solution)["capacity"]
    assert table.columns[-3:] == ("optimal", "unit", "scenario")
    assert [(row[1], row[5], row[7]) for row in table.rows][1:] == [
        ("gas", 700, "whole"),
        ("gas", 300, "outage"),
        ("candidate", 0, ""),
        ("closed", 50, ""),
    ]
    existing = {c.technology: c.existing for c in study.report.plan(outcome.solution).capacity}
    assert existing == {"wind": 100, "gas": 600}


@pytest.mark.parametrize("part", [slice(None), slice(4, 16)])
def test_a_variable_over_the_snapshots_of_investment_periods(network, part):
    network.investment_periods = [2030, 2040]
    options = {"multi_investment_periods": True, "snapshots": network.snapshots[part]}

    def reserve(n, snapshots):
        held = n.model.add_variables(lower=400, coords=[snapshots], name="held")
        gas = n.model["Generator-p"].sel(name="gas", drop=True)
        n.model.add_constraints(held + gas <= 700, name="headroom")

    study = api.from_pypsa(network, hours=15, extra_functionality=reserve, **options)
    assert not any(name.startswith("held") for name in study.problem.first.names)
    agrees(study, network, extra_functionality=reserve, **options)


def test_unit_commitment_is_refused_unless_relaxed(network):
    network.generators.loc["gas", ["committable", "p_min_pu", "min_up_time"]] = True, 0.4, 3
    with pytest.raises(InputError, match=r"subproblem: Generator-status\[2030-01-01 00:00, gas\]"):
        api.from_pypsa(network)
    study = api.from_pypsa(network, hours=15, relax=True)
    agrees(study, network, linearized_unit_commitment=True)


def test_modular_capacity_is_integer(network):
    network.generators.loc["wind", "p_nom_mod"] = 700
    agrees(api.from_pypsa(network, hours=15), network)


def test_quadratic_costs_are_refused(network):
    network.generators.loc["gas", "marginal_cost_quadratic"] = 0.1
    with pytest.raises(InputError, match="quadratic in Generator-p"):
        api.from_pypsa(network)


def test_files_are_read_quietly_and_offline(network, pypsa, tmp_path, monkeypatch, caplog):
    network.export_to_netcdf(tmp_path / "town.nc")
    (tmp_path / "._town.nc").touch()
    network.export_to_csv_folder(tmp_path / "csv")
    # An old file makes PyPSA look for a newer version of itself.
    about = tmp_path / "csv" / "network.csv"
    about.write_text(about.read_text().replace(pypsa.__version__, "0.30.0"))
    requests = []
    monkeypatch.setattr("urllib.request.urlopen", requests.append)
    caplog.clear()
    options = CaseOptions(hours=9)
    summary = formats.summarise(tmp_path, options)
    assert (summary.subproblems, summary.facts["generators"]) == (4, "2 (1 extendable)")
    studies = [formats.load(tmp_path / name, options) for name in ("town.nc", "csv")]
    assert not requests and not caplog.records
    assert "town.nc" in studies[0].fingerprint and "buses.csv" in studies[1].fingerprint
    one, other = (solve_inline(study, method="monolithic")[0].finished for study in studies)
    assert one.upper_bound == pytest.approx(other.upper_bound)
    with pytest.raises(InputError, match="--policy cannot be used with a PyPSA network"):
        formats.load(tmp_path, CaseOptions(policy="cap"))


def test_a_csv_folder_that_pypsa_would_misread(network, tmp_path):
    network.export_to_csv_folder(tmp_path)
    demand = tmp_path / "loads-p_set.csv"
    text = demand.read_text()
    demand.write_text(text.replace("load", "Load"))
    (notice,) = formats.summarise(tmp_path).notices
    assert "'Load'" in notice and "p_set" in notice
    demand.write_text(text.replace(",", ";"))
    with pytest.raises(InputError, match=r"loads-p_set\.csv, line 1: PyPSA needs commas"):
        formats.load(tmp_path)
    demand.write_text(text, encoding="utf-16")
    with pytest.raises(InputError, match=r"loads-p_set\.csv, line 1: not UTF-8"):
        formats.load(tmp_path)


def test_tables_that_pypsa_would_pass_over_or_misalign(network, tmp_path):
    network.export_to_csv_folder(tmp_path)
    (tmp_path / "._buses.csv").write_bytes(b"\x00\x05\x16\x07\xff")
    (tmp_path / "load-profiles.xlsx").touch()
    assert formats.summarise(tmp_path).notices == ()
    for name, other in (
        ("generators.csv", "Generators.csv"),
        ("buses.csv", "Buses.csv"),
        ("loads-p_set.csv", "loads-p_set.csv.gz"),
        ("loads-p_set.csv", "loads_t_p_set.csv"),
    ):
        (tmp_path / name).rename(tmp_path / other)
        with pytest.raises(InputError, match=f"{other}: PyPSA would pass over .* as {name}"):
            formats.summarise(tmp_path)
        (tmp_path / other).rename(tmp_path / name)

    demand = network.loads_t.p_set
    demand.to_csv(tmp_path / "loads-p_set.csv")
    assert formats.summarise(tmp_path).notices == ()
    for backwards in (demand[::-1], demand.reset_index(drop=True)[::-1]):
        backwards.to_csv(tmp_path / "loads-p_set.csv")
        with pytest.raises(InputError, match=r"loads-p_set\.csv, row 1: .* put the rows in order"):
            formats.summarise(tmp_path)
    demand.shift(freq="1D").to_csv(tmp_path / "loads-p_set.csv")
    (notice,) = formats.summarise(tmp_path).notices
    assert "found 2030-01-02 00:00:00 for the snapshot 2030-01-01 00:00:00" in notice


def test_a_damaged_file(pypsa, tmp_path):
    (tmp_path / "town.nc").write_text("not netCDF")
    with pytest.raises(InputError, match=r"PyPSA cannot read .*town\.nc"):
        formats.load(tmp_path / "town.nc")


def test_without_the_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pypsa", None)
    (tmp_path / "town.nc").touch()
    with pytest.raises(InputError, match=r'pip install "cebd\[pypsa\]"'):
        formats.summarise(tmp_path)


def test_groups_are_described_from_the_networks_series(network):
    network.loads_t.p_set["load"] = [500] * 4 + [1000] * 6
    network.generators_t.p_max_pu["wind"] = [0.8] * 4 + [0.1] * 6
    network.generators.loc["gas", "p_nom"] = 2000
    study = api.from_pypsa(network, hours=12)
    descriptions, (demand, wind) = study.report.describe(np.array([0, 1, 1]))
    assert descriptions == [
        ("1 Dec–Feb period", "low demand", "much wind"),
        ("2 Dec–Feb periods", "high demand", "little wind"),
    ]
    assert (demand.mean, demand.means, wind.mean, wind.means) == (800, (500, 1000), 38, (80, 10))

    # Wind is built until it meets the first period's demand. In the 12 hours after it, one more MW
    # spares 0.1 MW of gas at 50 a MWh.
    network.generators.loc["wind", "capital_cost"] = 100
    _, events = solve_inline(api.from_pypsa(network, hours=12), method="adapt-g-s", groups=3)
    labels, told = of_kind(events, Grouped)[-1].labels, of_kind(events, Explained)[-1]
    ((name, value),) = told.duals[labels[1]]
    assert (told.dual_names[name], value) == (("wind at town", "per MW"), 12 * 50 / 10)


def test_a_run_chooses_its_block_length_once_and_keeps_it(network, cebd, monkeypatch):
    monkeypatch.setattr("cebd.formats.pypsa.block_length._MOST_VARIABLES", 19)
    network.add("Store", "tank", bus="town", e_nom_extendable=True, e_cyclic=True, capital_cost=90)
    network.export_to_netcdf("town.nc")
    first = cebd("run", "town.nc", "--max-iterations", 1, "--out", "run", "--json")
    assert "Subproblems are 18 hours long" in first.err and first.json()["subproblems"] == 2
    monkeypatch.setattr("cebd.formats.pypsa.block_length._MOST_VARIABLES", 1000)
    end = cebd("resume", first.json()["run_dir"], "--tol", 1e-6, "--json").json()
    network.optimize(log_to_console=False)
    assert (end["subproblems"], end["upper_bound"]) == (
        2,
        pytest.approx(network.objective, rel=1e-5),
    )


@pytest.mark.parametrize(
    ("step", "plants", "workers", "hours"),
    [(1, 20, 2, 168), (3, 20, 2, 168), (1, 400, 2, 48), (1, 20, 100, 72), (24, 200, 100, 144)],
)
def test_a_block_is_a_week_unless_it_is_large_or_workers_would_lack_one(
    pypsa, step, plants, workers, hours
):
    import pandas as pd

    n = pypsa.Network(snapshots=pd.date_range("2030-01-01", periods=8760 // step, freq=f"{step}h"))
    n.snapshot_weightings.loc[:, :] = float(step)
    n.add("Bus", "town")
    n.add("Generator", [f"plant {number}" for number in range(plants)], bus="town")
    assert chosen_hours(n, workers) is None
    n.add("Store", "tank", bus="town")
    assert chosen_hours(n, workers)[0] == hours
