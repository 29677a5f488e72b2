"""Macro's rules, each against an optimum worked out on paper."""

import pytest
from pytest import approx

from cebd import formats
from cebd.errors import InputError
from tests.formats.shared.support import flags, optimum, options
from tests.formats.shared.tiny import asset, macro, notes, standing, turbine

SUN = asset("VRE", "sun", availability=[1, 0], **standing(20))


@pytest.mark.parametrize(
    ("data", "cost", "note"),
    [
        ({"constraints": flags("StorageMaxDuration")}, 20, ""),
        ({"constraints": flags("StorageMaxDuration"), "max_duration": 0}, 20, ""),
        ({"constraints": flags("StorageMaxDuration"), "max_duration": 0.5}, 30, ""),
        ({"constraints": flags("StorageMinDuration"), "min_duration": 3}, 40, "June 2025 skips"),
        ({"constraints": flags("MaxStorageLevel")}, 20, "In June 2025 it was 0"),
        ({"constraints": flags("MaxStorageLevel"), "max_storage_level": 0}, 1000, ""),
        ({"integer_decisions": True, "capacity_size": 400}, 20, "not built in whole units"),
    ],
)
def test_a_batterys_size(case, data, cost, note):
    # 10 MW and 10 MWh, at 1 USD each, move the spare sun.
    storage = {"investment_cost": 1} | data
    battery = asset("Battery", "battery", storage=storage, discharge_investment_cost=1)
    folder = case(macro(turbine(), SUN, battery))
    assert optimum(folder) == approx(cost)
    assert note in notes(folder)


def test_a_reservoir_with_no_max_duration_keeps_its_water(case):
    limits = flags("StorageCapacity", "StorageMaxDuration")
    data = {"inflow_availability": [1, 0], "storage_constraints": limits}
    dam = asset("HydroRes", "dam", **data, **standing(20, "discharge_"))
    assert optimum(case(macro(turbine(), dam))) == approx(0, abs=1e-6)


def test_a_minimum_flow_above_the_availability_leaves_no_capacity(case):
    data = {"availability": [1, 0.25], "min_flow_fraction": 0.5, "investment_cost": 10}
    data |= {"fuel_consumption": 0.01, "elec_constraints": flags("MinFlow")}
    folder = case(macro(turbine(), asset("ThermalPower{NaturalGas}", "steady", **data)))
    assert optimum(folder) == approx(2000)
    assert optimum(folder, options(MinOutputFollowsAvailability=1)) == approx(200 + 15 + 500)


@pytest.mark.parametrize(
    ("gas", "cost", "note"),
    [
        ({"price": [30], "supply": {"all": {"price": [100]}}}, 2000, "are not added"),
        ({"price": [30], "price_supply": [100], "max_supply": [1e12]}, 2600, "June 2026 reads no"),
        ({"price": [30]}, 600, ""),
        ({"price_supply": [100], "max_supply": [100_000]}, 2000, "100,000 MW at 'gas' is left out"),
        ({"price_supply": [100, 300], "max_supply": [10, 50]}, 2000, "at most 10 MW"),
    ],
)
def test_the_price_of_fuel(case, gas, cost, note):
    folder = case(macro(turbine(can_expand=True, investment_cost=1), gas=gas))
    assert optimum(folder) == approx(cost)
    assert note in notes(folder)


def test_a_supply_limit_that_may_bind_is_refused(case):
    folder = case(macro(turbine(), gas={"price_supply": [100, 300], "max_supply": [9, 50]}))
    with pytest.raises(InputError, match=r"supply curve; --set FuelSupplyLimits=0"):
        formats.summarise(folder)
    assert optimum(folder, options(FuelSupplyLimits=0)) == approx(2000)


def test_an_instances_list_follows_that_in_global_data(case):
    folder = case(macro(turbine(0), shared={"max_nsd": [0.5], "price_nsd": [200]}))
    assert optimum(folder) == approx(10 * 200 + 10 * 1000)
    assert "If it is meant to replace it" in notes(folder)
    assert optimum(case(macro(turbine(0), shared={"price_nsd": [200]}))) == approx(20 * 200)
    with pytest.raises(InputError, match="its 'max_nsd' follows the list in global_data"):
        formats.summarise(case(macro(turbine(0), shared={"max_nsd": [0.5]})))


def test_an_omitted_wacc_is_the_discount_rate_and_the_earlier_default_is_named(case):
    plant = asset("VRE", "tide", investment_cost=1000, capital_recovery_period=20)
    folder = case(macro(plant, case={"DiscountRate": 0.1}))
    assert optimum(folder) == approx(10 * 1000 * 0.1 / (1 - 1.1**-20))
    assert "--set DefaultWACC=0" in notes(folder)
    assert optimum(folder, options(DefaultWACC=0)) == approx(500)


@pytest.mark.parametrize(
    ("file", "key"),
    [
        ("settings/case_settings.json", "DiscountRates"),
        ("settings/macro_settings.json", "TaxCredits"),
        ("settings/macro_settings.json", "TechnologyLearning"),
        ("system/time_data.json", "TotalHoursModelled"),
    ],
)
def test_a_setting_that_may_change_the_optimum_is_refused_until_it_is_off(case, file, key):
    files = macro(turbine())
    folder = case(files | {file: files.get(file, {}) | {key: 1, "comment": "a trial"}})
    with pytest.raises(InputError, match=f"--set {key}=0 solves the case without it"):
        formats.summarise(folder)
    assert optimum(folder, options(**{key: 0})) == approx(2000)


def test_what_macro_passes_over_gets_a_notice(case):
    text = notes(case(macro(turbine(), grid={"demnad": [5]}) | {"assets/more.xlsx": "PK"}))
    assert "nodes are ignored: 'demnad'" in text and "more.xlsx is not read" in text
