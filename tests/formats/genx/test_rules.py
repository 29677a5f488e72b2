"""GenX's rules, release by release, each against an optimum worked out on paper."""

import pytest
from pytest import approx

from cebd import formats
from cebd.errors import InputError
from tests.formats.shared.support import optimum, options
from tests.formats.shared.tiny import candidate, columns, genx, notes, resource, table

ASSIGNED = "resources/policy_assignments/Resource_{}.csv"
MAXIMUM, MINIMUM = "maximum_capacity_requirement", "minimum_capacity_requirement"
NETWORK = columns(
    Network_zones=["z1", "z2"],
    Network_Lines=[1],
    Start_Zone=[1],
    End_Zone=[2],
    Line_Max_Flow_MW=[0],
)


def gas(usd, **more):
    return resource("gas", 100, usd, Model=2, **more)


def store(**more):
    return resource("store", 20, Existing_Cap_MWh=100, **more)


@pytest.mark.parametrize(
    ("old", "efficiency", "cost"), [(False, 1, 5000), (False, 0.5, 5000), (True, 1, 3000)]
)
def test_from_0_4_demand_is_made_up_no_faster_than_the_capacity(case, old, efficiency, cost):
    # Power is free in the last hour alone. 10 of the 60 MWh before it can wait, or in v0.3 30.
    ev = resource("ev", 10, Max_Flexible_Demand_Delay=3, Flexible_Demand_Energy_Eff=efficiency)
    fleet = {"Thermal": [gas(100)], "Vre": [resource("sun", 100)], "Flex_demand": [ev]}
    folder = case(genx(fleet, [20] * 4, available={"sun": [0, 0, 0, 1]}, old=old))
    assert optimum(folder) == approx(cost)


def idle_coal(**columns):
    plants = [gas(10), resource("coal", 100, 50, Fixed_OM_Cost_per_MWyr=100, Model=2)]
    return {"Thermal": [{k: v for k, v in (p | columns).items() if v is not None} for p in plants]}


def test_without_can_retire_nothing_retires_in_0_4(case):
    folder = case(genx(idle_coal(Can_Retire=None, Can_Retrie=1)))
    assert optimum(folder) == approx(100 * 100 + 200)
    assert "GenX 0.3 lets 'gas', 'coal' retire" in notes(folder)
    assert "'Can_Retrie' is not read. If it is meant as Can_Retire" in notes(folder)
    assert optimum(case(genx(idle_coal(Can_Retire=1), old=True))) == approx(200)


def nuclear(case, plant, **settings):
    fleet = {"Thermal": [gas(100), plant | {"Min_Power": 0.5}]}
    return case(genx(fleet, available={"nuclear": [1, 0.25]}, settings=settings))


@pytest.mark.parametrize(
    "plant",
    [
        candidate("nuclear", 10, 1, Model=2),
        candidate("nuclear", 10, 1, Model=1),
        resource("nuclear", 20, 1, Model=2, Can_Retire=1, Fixed_OM_Cost_per_MWyr=10),
    ],
)
def test_a_minimum_above_the_availability_leaves_an_uncommitted_plant_no_capacity(case, plant):
    folder = nuclear(case, plant)
    assert optimum(folder) == approx(2000)
    assert "0.25 in hour 2" in notes(folder)
    # 20 MW then give 10 and 5 MWh.
    assert optimum(folder, options(MinOutputFollowsAvailability=1)) == approx(200 + 15 + 500)


def test_such_a_plant_is_refused_if_it_must_stay_unless_it_can_stop(case):
    with pytest.raises(InputError, match=r"row 3, column Min_Power: .* 20 MW must stay"):
        formats.summarise(nuclear(case, resource("nuclear", 20, 1, Model=2)))
    assert not notes(nuclear(case, resource("nuclear", 20, 1, Model=1), UCommit=2))


def capped_wind(case, assignments):
    fleet = {"Thermal": [gas(100)], "Vre": [candidate("wind", 20)]}
    files = genx(fleet, settings={"MaxCapReq": 1}) | {f"policies/{MAXIMUM}.csv": "Max_MW\n4"}
    return case(files | {ASSIGNED.format(name): text for name, text in assignments.items()})


@pytest.mark.parametrize(
    ("assignments", "cost", "note"),
    [
        ({MAXIMUM: "Resource,Max_Cap\nwind,1"}, 80 + 1200, ""),
        ({MAXIMUM: "Resource,Max_Cap_1\nwind,0.5"}, 80 + 1200, "counts the whole capacity"),
        ({MAXIMUM: "Resource,Max_Cap_1\nwind,-1"}, 200, "neither 0 nor 1"),
        ({MAXIMUM: "Resource,Max_Cap_1\nwind,0\nwind,1"}, 80 + 1200, "the last counts"),
        ({MAXIMUM: "Resource,MaxCap_1\nwind,1"}, 200, "not read: 'MaxCap_1'"),
        ({f"{MAXIMUM}_old": "Resource,Max_Cap_1\nwind,1"}, 200, "_old.csv is not read"),
    ],
)
def test_policy_assignments(case, assignments, cost, note):
    folder = capped_wind(case, assignments)
    assert optimum(folder) == approx(cost)
    assert note in notes(folder)


def test_a_policy_needs_its_number_beside_another(case):
    with pytest.raises(InputError, match="column Max_Cap: expected the policy's number"):
        formats.summarise(capped_wind(case, {MAXIMUM: "Resource,Max_Cap,Max_Cap_2\nwind,1,1"}))


@pytest.mark.parametrize(("old", "cost"), [(False, 1000 + 200), (True, 10 * 300 + 200)])
def test_a_fractional_capacity_tag_counts_in_full_or_in_0_3_not_at_all(case, old, cost):
    tag, folder = ("MinCapTag_1", "") if old else ("Min_Cap_1", "policies/")
    plants = [candidate("wind", 100, **{tag: 0.5}), candidate("tide", 300, **{tag: 1})]
    calm = {"wind": [0, 0], "tide": [0, 0]}
    files = genx(
        {"Thermal": [gas(10)], "Vre": plants}, available=calm, settings={"MinCapReq": 1}, old=old
    )
    assert optimum(case(files | {f"{folder}{MINIMUM}.csv": "Min_MW\n10"})) == approx(cost)


def sunny_half(case, periods, old=True, **settings):
    fleet = {"Thermal": [gas(100)], "Vre": [resource("sun", 15)], "Storage": [store()]}
    sun = {"sun": [1, 1, 0, 0]}
    return case(genx(fleet, [10] * 4, available=sun, periods=periods, settings=settings, old=old))


@pytest.mark.parametrize(
    ("written", "chosen", "cost", "note"),
    [
        ({"OperationWrapping": 0}, {}, 1000, "--set OperationWrapping=1"),
        ({"OperationWrapping": 0}, {"OperationWrapping": 1}, 4_760_000, ""),
        ({"OperationWrapping": 0}, {"GenXVersion": "0.3.5"}, 4_760_000, "has no effect"),
        ({"OperationWrapping": 0, "old": False}, {}, 4_760_000, "has no effect"),
        ({"OperationWrapping": 1}, {}, 4_760_000, ""),
        ({}, {}, 4_760_000, "--set OperationWrapping=0"),
        ({}, {"OperationWrapping": 0}, 1000, ""),
        ({}, {"GenXVersion": "0.3.4"}, 1000, ""),
    ],
)
def test_up_to_0_3_4_the_period_columns_need_operation_wrapping(case, written, chosen, cost, note):
    # In one period the store moves 10 of the 20 MWh that lack sun. In two it moves nothing.
    folder = sunny_half(case, (2, [4000, 4760]), **written)
    assert optimum(folder, options(**chosen)) == approx(cost)
    assert note in notes(folder, options(**chosen))


def test_placeholders_in_the_period_columns(case):
    assert optimum(sunny_half(case, (168, [1]), OperationWrapping=0)) == approx(1000)
    with pytest.raises(InputError, match=r"1 periods of 168 h.*--set OperationWrapping=0"):
        formats.summarise(sunny_half(case, (168, [1])))
    for length in 168, 8760:
        settings = {"TimeDomainReduction": 1}
        year = genx({"Thermal": [gas(1)]}, [10] * 8760, periods=(length, [1]), settings=settings)
        assert formats.summarise(case(year)).facts["Demand"] == "0.0876 TWh a year"


@pytest.mark.parametrize(
    ("written", "chosen", "cost", "note"),
    [
        ({}, {}, 1670, "GenXVersion=0.3.3"),
        ({}, {"GenXVersion": "0.3.3"}, 2050, ""),
        ({"OperationWrapping": 0}, {}, 2050, "GenXVersion=0.3.4"),
        ({"OperationWrapping": 0, "MaxCapReq": 0}, {}, 1670, "GenXVersion=0.3.3"),
        ({"IncludeLossesInESR": 1}, {}, 2050, ""),
    ],
)
def test_storage_losses_in_an_energy_share(case, written, chosen, cost, note):
    # 16 MW of wind meet 80 % of 20 MWh, and 3 MWh come back from store. With losses it takes 20.
    wind = candidate("wind", 100, ESR_1=1)
    fleet = {"Thermal": [gas(10)], "Vre": [wind], "Storage": [store(Eff_Up=0.5)]}
    settings = {"EnergyShareRequirement": 1, "StorageLosses": 1} | written
    files = genx(fleet, available={"wind": [1, 0]}, settings=settings, old=True)
    folder = case(files | {"Energy_share_requirement.csv": "Network_zones,ESR_1\nz1,0.8"})
    assert optimum(folder, options(**chosen)) == approx(cost)
    assert note in notes(folder, options(**chosen))


def two_zones(*demands, **more):
    plants = [gas(10), gas(10, Resource="gas2", Zone=2)]
    fleet = {"Thermal": plants, "Vre": [candidate("wind", 100, ESR_1=1)]}
    return genx(fleet, *demands, **more) | {"system/Network.csv": NETWORK}


def test_the_network_says_how_many_zones_there_are(case):
    folder = case(two_zones([10, 10], [10, 10], [10, 10]))
    assert optimum(folder) == approx(400)
    assert "'Demand_MW_z3' is left out" in notes(folder)
    alone = case(genx({"Thermal": [gas(10)]}, [10, 10], [10, 10]))
    assert optimum(alone) == approx(200)
    assert "there is no Network.csv" in notes(alone)
    with pytest.raises(InputError, match=r"'Demand_MW_z2', as system/Network.csv lists 2 zones"):
        formats.summarise(case(two_zones([10, 10])))


@pytest.mark.parametrize("rows", ["z2,0.2\nz1,0", "z2,0.2", "z2,0.2\nz1,0\nz3,0"])
def test_the_rows_of_a_zonal_policy_count_by_their_order(case, rows):
    # 20 % of zone 1's 20 MWh take 2 MW of wind. Gas serves the other 76 MWh.
    files = two_zones([10, 10], [30, 30], settings={"EnergyShareRequirement": 1})
    folder = case(files | {"policies/Energy_share_requirement.csv": f"Network_zones,ESR_1\n{rows}"})
    assert optimum(folder) == approx(200 + 760)
    assert "applies to zone 1 and not to zone 2" in notes(folder)


@pytest.mark.parametrize(("wind", "cost"), [([1, 1], 200), ([1, 0.4], 200 + 3 * 100)])
def test_vre_with_no_bin_never_runs_but_counts_towards_a_reserve_margin(case, wind, cost):
    plant = candidate("gas", 100, 10, Existing_Cap_MW=10, Model=2, Derating_Factor_1=1)
    fleet = {"Thermal": [plant], "Vre": [resource("wind", 5, Num_VRE_Bins=0, Derating_Factor_1=1)]}
    files = genx(fleet, available={"wind": wind}, settings={"CapacityReserveMargin": 1})
    folder = case(
        files | {"policies/Capacity_reserve_margin.csv": "Network_zones,CapRes_1\nz1,0.5"}
    )
    assert optimum(folder) == approx(cost)
    assert optimum(folder, method="multi-cut") == approx(cost)


@pytest.mark.parametrize("file", ["Must_run", "Flex_demand", "Thermal"])
def test_a_misnamed_availability_column_gets_a_notice(case, file):
    folder = case(genx({file: [resource("plant", 10)]}, available={"plant_1": [0.5, 0.5]}))
    assert "1 is taken, for 'plant'. No resource is named 'plant_1'" in notes(folder)


@pytest.mark.parametrize(
    "name", ["resources/Storage.xlsx", "resources/Vre.csv.gz", "system/Network.xlsx"]
)
def test_a_table_in_another_form_is_not_passed_over(case, name):
    with pytest.raises(InputError, match=f"{name}: this is not read"):
        formats.summarise(case(genx({"Thermal": [gas(10)]}) | {name: "PK"}))


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("InvestmentIncentive", 1, "does not model investment incentives"),
        ("Novelty", "high", "unknown setting 'Novelty' may change the optimum"),
        ("StorageLoses", 0, "did you mean 'StorageLosses'"),
    ],
)
def test_a_setting_that_may_change_the_optimum_is_refused_until_it_is_off(
    case, key, value, message
):
    folder = case(genx({"Thermal": [gas(10)]}, settings={key: value}))
    with pytest.raises(InputError, match=f"{message}.*--set {key}=0"):
        formats.summarise(folder)
    with pytest.raises(InputError, match=message):
        formats.summarise(folder, options(**{key: 1}))
    assert optimum(folder, options(**{key.lower(): 0})) == approx(200)


def test_settings_that_cannot_change_the_optimum_pass(case):
    settings = {"LDES_Feasible": 1, "Benders": 1, "WriteHourly": 1, "Novelty": "false"}
    assert "'Novelty' is ignored" in notes(case(genx({"Thermal": [gas(10)]}, settings=settings)))


@pytest.fixture(params=[False, True], ids=["0.4", "0.3"])
def staged(request, case):
    """Gas costs 10 and then 20. The shared settings require 3 MW of idle wind, at 100."""
    old = request.param
    tag, policies, inputs = (
        ("MinCapTag_1", "", "Inputs") if old else ("Min_Cap_1", "policies/", "inputs")
    )
    files = {"settings/genx_settings.yml": "MultiStage: 1\nMinCapReq: 1"}
    for stage in 1, 2:
        fleet = {"Thermal": [gas(10 * stage)], "Vre": [candidate("wind", 100, **{tag: 1})]}
        tables = genx(fleet, available={"wind": [0, 0]}, old=old)
        tables[f"{policies}{MINIMUM}.csv"] = table({"Min_MW": 3})
        del tables["settings/genx_settings.yml"]
        files |= {f"{inputs}/{inputs}_p{stage}/{name}": text for name, text in tables.items()}
    return case(files)


def test_one_stage_is_solved_with_the_cases_settings(staged):
    with pytest.raises(InputError, match=r"multi-stage planning \(2 stages\); --set Stage=N"):
        formats.summarise(staged)
    with pytest.raises(InputError, match="expected Stage to be one of 1, 2, found 3"):
        formats.summarise(staged, options(Stage=3))
    assert optimum(staged, options(MultiStage=0)) == approx(500)
    assert optimum(staged, options(Stage=2)) == approx(700)
    assert formats.load(staged, options(Stage=2)).caveats == ("stage 2 of 2 alone",)
    assert optimum(next(staged.glob("*/*_p2"))) == approx(700)
