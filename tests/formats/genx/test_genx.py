from math import inf

import pytest
from pytest import approx

from cebd import formats
from cebd.errors import InputError
from cebd.formats.genx.source import read_case
from tests.formats.shared.support import GENX, GENX_OLD, by_name, has, optimum, options, write

SETTINGS, DEMAND = "settings/genx_settings.yml", "system/Demand_data.csv"
THERMAL, VARIABILITY = "resources/Thermal.csv", "system/Generators_variability.csv"


@pytest.fixture
def read(tmp_path):
    return lambda *edits, **settings: read_case(write(tmp_path, GENX, *edits), options(**settings))


def test_zones_time_and_lines(read):
    case = read()
    rows = by_name(case)
    assert (case.period_weights, case.notices) == ((6570, 2190), ())
    assert list(case.years[0].series[rows["Süd"].demand]) == [300, 200, 350, 250]
    assert rows["Nord"].unserved_usd_per_mwh == 2000
    assert [(row.max_share, row.usd_per_mwh) for row in case.curtailment] == [(0.04, 500)] * 2
    assert has(rows["Süd_to_Nord"], from_zone="Süd", max_new_mw=400, losses_at="both")
    assert list(case.years[0].series[rows["gas"].price]) == [4.5, 4.5, 6, 6]
    assert has(rows["wood"], usd_per_mmbtu=3, price=None, co2_t_per_mmbtu=0.09)


def test_resources_of_every_kind(read):
    rows = by_name(read())
    assert has(rows["ccs"], commitment=True, min_up_h=2, start_mmbtu_per_mw=2, availability=None)
    assert has(rows["ccs"], capture_share=0.9, start_capture_share=0.5, max_new_mw=inf)
    assert has(rows["steam"], commitment=False, start_usd_per_mw=0, can_retire=True, max_mw=inf)
    assert has(rows["wind_far"], variable_usd_per_mwh=0.1, availability="wind_far")
    assert has(rows["battery"], shared_limit=True, max_duration_h=10, pledge_usd_per_mwh=1)
    assert has(rows["air"], separate_charger=True, charge_investment_usd_per_mw_yr=15000)
    assert has(rows["dam"], duration_h=6, min_flow_share=0.1, inflow="dam")
    assert has(rows["chp"], must_run=True, biogenic=True, fuel="wood")
    assert has(rows["ev"], max_delay_h=1, defer_usd_per_mwh=2.5)


def test_policies(read):
    case = read()
    rows = by_name(case)
    assert has(
        rows["CO2 cap 1"], basis="served_demand", counts_storage_losses=True, slack_usd=250.5
    )
    assert has(rows["energy share 1"], slack_usd=inf, counts_storage_losses=False)
    assert has(rows["maximum 1 gas"], limit_mw=900.5, slack_usd=9999)
    assert [(row.zone, row.rate) for row in case.policy_zones] == [
        *[("Nord", 0.05), ("Süd", 0.02), ("Nord", 0.25), ("Nord", 0.15)]
    ]
    assert {(row.policy[:3], row.asset): row.factor for row in case.policy_assets} == {
        **{("ene", "wind"): 1, ("ene", "wind_far"): 1, ("ene", "chp"): 0.5},
        **{("res", "ccs"): 0.93, ("res", "battery"): 0.95, ("res", "Süd_to_Nord"): 0.95},
        **{("min", "battery"): 1, ("max", "ccs"): 1},
    }


def test_set_overrides_the_settings_in_any_letter_case(read):
    rows = by_name(read(co2cap=1, UCommit=0, NetworkExpansion=0, StorageVirtualDischarge=0))
    assert has(rows["CO2 cap 1"], limit_t=500_000, counts_storage_losses=False)
    assert not rows["ccs"].commitment and not rows["Süd_to_Nord"].max_new_mw
    assert rows["battery"].pledge_usd_per_mwh is None
    assert by_name(read(CO2Cap=3))["CO2 cap 1"].basis == "generation"


def test_benders_reaches_the_whole_models_optimum(tmp_path):
    folder = write(tmp_path, GENX)
    assert optimum(folder, method="multi-cut") == approx(optimum(folder), rel=1e-6)


def test_the_old_layout_against_an_optimum_worked_out_on_paper(tmp_path):
    # 30 MW of solar are required. Zone 2 imports 4 MW and keeps 6 MW of its own dear plant.
    upkeep, investment = 200 + 6 * 2 + 7, 30 * 300
    fuel = 10 * ((74 + 104) * 10 + 2 * 6 * 20)
    folder = write(tmp_path, GENX_OLD)
    assert optimum(folder) == approx(upkeep + investment + fuel)
    notices = " ".join(formats.summarise(folder).notices)
    assert "by their order" in notices and "never run: 'old'" in notices


def test_stored_time_domain_reduction_is_used_when_it_is_on(tmp_path):
    files = DEMAND, VARIABILITY, "system/Fuels_data.csv"
    reduced = {name.replace("system", "TDR_results"): GENX[name] for name in files}
    folder = write(tmp_path, GENX | reduced, ("TDR_results/Demand_data.csv", "6570", "1000"))
    assert read_case(folder, options(TimeDomainReduction=1)).period_weights == (1000, 2190)
    assert read_case(folder, options()).period_weights == (6570, 2190)
    assert (
        "TDR_results/Fuels_data.csv"
        in formats.load(folder, options(TimeDomainReduction=1)).fingerprint
    )


def test_a_full_year_is_cut_into_periods_with_a_notice(tmp_path):
    def year(name, first):
        head = GENX_OLD[name].strip().splitlines()[0]
        return name, "\n".join([head, *first, *(rest[name].format(t) for t in range(2, 8761))])

    rest = {
        "Load_data.csv": ",,,,,,{},100,10",
        "Fuels_data.csv": "{},2,0",
        "Generators_variability.csv": "{},1,1,0,1",
    }
    edits = (
        year("Load_data.csv", ["1000,1,1,1,8760,8760,1,100,10"]),
        year("Fuels_data.csv", ["0,0.05,0", "1,2,0"]),
        year("Generators_variability.csv", ["1,1,1,1,1"]),
    )
    summary = formats.summarise(write(tmp_path, GENX_OLD, *edits), options(TimeDomainReduction=1))
    assert summary.subproblems == 182
    assert "holds no results" in summary.notices[0] and "wrap within each" in summary.notices[-1]


def with_column(name, column, value=1):
    head, *rows = GENX[name].strip().splitlines()
    return name, "\n".join([f"{head},{column}", *(f"{row},{value}" for row in rows)])


@pytest.mark.parametrize(
    ("edit", "feature", "switch"),
    [
        ((SETTINGS, "UCommit: 2", "UCommit: 1"), "integer unit commitment", {"UCommit": 2}),
        ((SETTINGS, "ParameterScale", "DC_OPF"), "DC power flow", {"DC_OPF": 0}),
        ((SETTINGS, "ParameterScale", "MultiStage"), "multi-stage", {"MultiStage": 0}),
        ((SETTINGS, "ParameterScale", "Reserves"), "operating reserves", {"Reserves": 0}),
        ((SETTINGS, "Trans_Loss_Segments: 3"), "quadratic line losses", {"Trans_Loss_Segments": 1}),
        (with_column(THERMAL, "MULTI_FUELS"), "multi-fuel plants", None),
        (with_column(THERMAL, "PWFU_Load_Point_MW_1"), "piecewise fuel use", None),
        (with_column(THERMAL, "MAINT"), "scheduled maintenance", None),
        (with_column(THERMAL, "Can_Retrofit"), "retrofits", None),
        (("resources/Electrolyzer.csv", "Resource,Zone\nh2,1"), "electrolysers", None),
        (("resources/Vre_stor.csv", "Resource,Zone\nboth,1"), "co-located VRE and storage", None),
    ],
)
def test_what_is_not_modelled_is_refused_by_name(read, edit, feature, switch):
    with pytest.raises(InputError, match=f"does not model .*{feature}") as refusal:
        read(edit)
    if switch:
        assert "--set {}={}".format(*next(iter(switch.items()))) in str(refusal.value)
        assert read(edit, **switch).thermal


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        ((THERMAL, "ccs,1,", "ccs,3,"), "Thermal.csv, row 2, column Zone: expected a zone from 1"),
        ((THERMAL, "steam,", "CCS,"), "row 3: expected a name of its own"),
        ((THERMAL, ",200,", ",-200,"), "row 3: for existing_mw, expected a number of at least 0"),
        ((THERMAL, "90000", "lots"), "column Inv_Cost_per_MWyr: expected a number, found 'lots'"),
        ((THERMAL, "7,gas", "7,oil"), "no column for the fuel 'oil'"),
        ((THERMAL, ",0.4,", ",40,"), "if that is a percentage, write 0.4"),
        ((VARIABILITY, "0.75", "75"), "column wind: .*in percent"),
        ((VARIABILITY, "0.75", ""), "row 3, column wind: expected a number"),
        ((VARIABILITY, "\n4,", "\n5,"), "a gap in the series"),
        ((DEMAND, "1,1,2,2,", "1,1,3,2,"), "expected 3 periods of 2 h, found 4 h"),
        ((DEMAND, "2190", ""), "expected 2 weights"),
        ((DEMAND, None), "Demand_data.csv: the file is missing"),
        (("policies/CO2_cap.csv", "Network_zones,CO_2_Cap_Zone_1"), "one row for each of 2 zones"),
        (("policies/CO2_cap.csv", None), "missing; --set CO2Cap=0"),
        ((SETTINGS, "CO2Cap: 2", "CO2Cap: 7"), "expected CO2Cap to be a whole number, 0 to 3"),
        ((SETTINGS, "- a\nb: ["), "genx_settings.yml, line 2"),
    ],
)
def test_bad_input_names_its_place(read, edit, message):
    with pytest.raises(InputError, match=message):
        read(edit)


@pytest.mark.parametrize(
    ("edit", "notice"),
    [
        ((SETTINGS, ""), "genx_settings.yml is empty"),
        (("system/Network.csv", "DerateCapRes_1", "Derate"), "no line counts for reserve margin 1"),
        (("system/Network.csv", "Network_zones,Network_Lines\nz1,\nz2,"), "lists no lines"),
        (("policies/CO2_cap_slack.csv", "Zone_1", "Zone_2"), "policy 1 and not to policy 2"),
    ],
)
def test_what_looks_like_a_slip_gets_a_notice(read, edit, notice):
    assert notice in " ".join(read(edit).notices)


def test_all_bins_feed_the_zone_of_the_first(read):
    case = read(("resources/Vre.csv", "wind_far,2", "wind_far,1"))
    assert by_name(case)["wind_far"].zone == "Süd" and "and not Nord" in case.notices[0]


def test_all_problems_are_listed_at_once(read):
    with pytest.raises(InputError, match="has 3 problems"):
        read((THERMAL, "ccs,1,", "ccs,3,"), (VARIABILITY, "0.75", "75"), UCommit=1)


def test_an_unknown_setting_is_an_error_on_the_command_line(read):
    with pytest.raises(InputError, match="did you mean 'UCommit'"):
        read(UComit=2)
