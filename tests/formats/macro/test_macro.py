import gzip
from math import inf

import pytest
from pytest import approx

from cebd.errors import InputError
from cebd.formats.macro.source import read_case
from tests.formats.shared.support import MACRO, by_name, flags, group, has, optimum, options, write

NODES, TIME = "system/nodes.json", "system/time_data.json"
FLAT, NESTED, PLANTS = "assets/flat.json", "assets/nested.json", "assets/plants.csv"
CASE = "settings/case_settings.json"


@pytest.fixture
def read(tmp_path):
    return lambda *edits, **settings: read_case(write(tmp_path, MACRO, *edits), options(**settings))


def test_nodes_and_time(read):
    case = read()
    rows = by_name(case)
    assert case.period_weights == (4, 12)
    assert [zone.name for zone in case.zones] == ["elec_N", "elec_S"]
    assert list(case.years[0].series[rows["elec_S"].demand]) == [50] * 4
    assert [(row.max_share, row.usd_per_mwh) for row in case.curtailment] == [(0.04, 400)] * 2
    assert has(rows["air"], limit_t=900, slack_usd=150 * 2)
    assert {row.asset for row in case.policy_assets} == {"ccs", "turbine"}


def test_without_a_period_map_subperiods_weigh_the_same(read):
    assert read((TIME, MACRO[TIME] | {"SubPeriodMap": None})).period_weights == (8, 8)


def test_nested_flat_and_csv_assets(read):
    rows = by_name(read())
    ccs, gas = rows["ccs"], rows["gas_S"]
    assert has(ccs, commitment=True, min_up_h=2, min_output_share=0.4, max_mw=inf, zone="elec_S")
    assert ccs.heat_rate_mmbtu_per_mwh * gas.usd_per_mmbtu == approx(2 * 25)
    assert ccs.heat_rate_mmbtu_per_mwh * gas.co2_t_per_mmbtu == approx(2 * 0.2)
    assert ccs.start_mmbtu_per_mw / ccs.heat_rate_mmbtu_per_mwh == approx(0.25)
    assert (ccs.capture_share, ccs.co2_storage_usd_per_t) == approx((0.9, 20))
    assert has(rows["turbine"], commitment=False, fuel="gas_N", investment_usd_per_mw_yr=50)
    assert has(rows["pv"], unit_mw=100, max_mw=1500.5, zone="elec_N")
    assert rows["pv"].investment_usd_per_mw_yr == approx(121)  # 210 repaid over 2 years at 10 %
    assert has(rows["battery"], charge_efficiency=0.8, discharge_efficiency=0.9, max_duration_h=4)
    assert has(rows["battery"], investment_usd_per_mwh_yr=10, investment_usd_per_mw_yr=20)
    assert has(rows["dam"], existing_mw=100, max_new_mw=0, min_flow_share=0.1, duration_h=inf)
    assert has(rows["link"], from_zone="elec_S", max_new_mw=400, investment_usd_per_mw_yr=12)


def test_compressed_assets(tmp_path, read):
    plain = by_name(read())
    for name in FLAT, PLANTS:
        (tmp_path / f"{name}.gz").write_bytes(gzip.compress((tmp_path / name).read_bytes()))
        (tmp_path / name).unlink()
    assert by_name(read_case(tmp_path, options())) == plain


def test_an_attribute_counts_only_under_its_constraint(read):
    case = read((FLAT, '"transmission_constraints"', '"tags"'))
    assert by_name(case)["link"].max_new_mw == inf
    assert any("max_new_capacity has no effect" in notice for notice in case.notices)


def test_a_misspelt_attribute_gets_a_notice(read):
    notices = read((FLAT, "charge_efficiency", "charge_eficiency")).notices
    assert any("'charge_eficiency'" in notice for notice in notices)


def test_an_optimum_worked_out_on_paper(tmp_path):
    # The turbine burns 3 MWh of gas and emits 0.6 t for each MWh; the subperiods count 2 and 6.
    plants = PLANTS, "VRE,pv,N,210,2,0.1,system/series.csv,sun,,,,,TRUE,100,TRUE,1500.5\n", ""
    folder = write(tmp_path, MACRO, (FLAT, None), (NESTED, None), plants, (NODES, "0.04", "0"))
    energy = 2 * 2000.5, 6 * 2200
    north = 1400 * 50 + energy[0] * 60 + energy[1] * 90 + (0.6 * sum(energy) - 900) * 300
    assert optimum(folder) == approx(north + 16 * 50 * 5000)


def test_benders_reaches_the_whole_models_optimum(tmp_path):
    folder = write(tmp_path, MACRO)
    assert optimum(folder, method="multi-cut") == approx(optimum(folder), rel=1e-6)


def test_a_long_discounted_period_is_stated_for_one_year(read):
    case = read((CASE, {"PeriodLengths": [2], "DiscountRate": 0.1}))
    assert any("1.73554 times" in notice for notice in case.notices)
    # 50 are repaid as 55 in the first year alone, which is worth 28.81 in each of the two.
    assert by_name(case)["turbine"].investment_usd_per_mw_yr == approx(50 / (1 / 1.1 + 1 / 1.21))


def test_one_stage_of_a_multi_stage_case_can_be_solved_alone(read):
    system = MACRO["system_data.json"]
    staged = "system_data.json", system | {"case": system["case"] * 2}
    with pytest.raises(InputError, match=r"multi-stage planning \(2 periods\); --set Period=1"):
        read(staged)
    assert "period 2 of 2 is solved alone" in read(staged, Period=2).notices[0]


def test_long_duration_storage_is_seasonal_unless_switched_off(read):
    edit = FLAT, '"storage_max_duration"', '"storage_long_duration": true, "storage_max_duration"'
    case = read(edit)
    assert (case.storage[0].seasonal, case.hydro[0].seasonal) == (True, False)
    assert (case.period_map, case.period_origins) == ((2, 1, 2, 2), (2, 3))
    assert not read(edit, LongDurationStorage=0).storage[0].seasonal


def added(file, before, attribute):
    return file, f'"{before}"', f'{attribute}, "{before}"'


@pytest.mark.parametrize(
    ("edit", "feature"),
    [
        (("assets/h2.json", group("Electrolyzer", {"id": "h2"})), "other sectors.*'Electrolyzer'"),
        ((FLAT, '"Electricity"', '"Hydrogen"'), "transmission of 'Hydrogen'"),
        ((NODES, '"id": "gas_N"', '"demand": [5], "id": "gas_N"'), "demand for NaturalGas"),
        ((NODES, "Infinity", "800"), "fuel supply with limits"),
        ((NODES, '"id": "elec_S"', '"price": [9], "id": "elec_S"'), "electricity that is bought"),
        ((NESTED, "MinFlowConstraint", "NovelConstraint"), "the constraint 'NovelConstraint'"),
        ((NODES, '"CO2CapConstraint": true', '"CO2StorageConstraint": true'), "CO2Storage"),
        (added(NESTED, "uc", '"can_retrofit": true'), "retrofits"),
        (added(NESTED, "uc", '"loss_fraction": 0.1'), "losses on this edge"),
        (added(FLAT, "loss_fraction", '"availability": [0.5]'), "availability on this edge"),
        (added(NESTED, "start_vertex", '"has_capacity": true'), "a capacity on a fuel_edge"),
        ((TIME, '{"Electricity": 1}', '{"Electricity": 2}'), "time steps longer than an hour"),
    ],
)
def test_what_is_not_modelled_is_refused_by_name(read, edit, feature):
    with pytest.raises(InputError, match=f"does not model .*{feature}"):
        read(edit)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        ((NODES, "{,"), "nodes.json, line 1: this is not JSON"),
        ((NODES, "[" * 5000 + "]" * 5000), "at most 32 levels deep"),
        ((FLAT, {"path": "assets"}), "in a circle"),
        ((FLAT, '"elec_N"', '"elec_M"'), "'link', transmission_edge: no Electricity node 'elec_M'"),
        ((FLAT, "0.8", '"high"'), "charge_edge: expected efficiency to be a number, not 'high'"),
        ((PLANTS, "Type,", "Kind,"), "plants.csv: expected a column 'Type'"),
        ((FLAT, "0.8", "80"), "if that is a percentage, write 0.8"),
        ((FLAT, '"id": "battery"', '"id": "pv"'), "expected a name of its own"),
        ((NESTED, '"water"', '"waters"'), "expected a column 'waters'; did you mean 'water'"),
        ((TIME, '{"Electricity": 2}', '{"Electricity": 3}'), "for 6 hours, found 4"),
        ((TIME, '"NumberOfSubperiods": 2', '"NumberOfSubperiods": 3'), "3 different periods"),
        ((TIME, '"NumberOfSubperiods": 2', '"NumberOfSubperiods": 1e8'), "over the limit"),
        ((TIME, '{"Electricity": 1}', '{"Electricity": "one"}'), "HoursPerTimeStep to be a whole"),
        ((NODES, '"rhs_policy"', '"rhs"'), "expected rhs_policy of CO2CapConstraint"),
        ((FLAT, group("Battery", {"id": "b", "storage": 3})), "storage to be a JSON object"),
        ((FLAT, group("VRE", {"id": "v", "constraints": flags("Capacity")})), "end_vertex or a"),
    ],
)
def test_bad_input_names_its_place(read, edit, message):
    with pytest.raises(InputError, match=message):
        read(edit)
