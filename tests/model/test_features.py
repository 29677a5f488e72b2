"""One tiny case for each feature, with its optimum worked out on paper."""

from dataclasses import replace
from math import inf

import pytest
from pytest import approx

from cebd.case.schema import (
    Carbon,
    Curtailment,
    FlexibleDemand,
    Fuel,
    Hydro,
    Line,
    Renewable,
    Storage,
    Thermal,
    Zone,
)
from tests.model.support import VOLL, cost, new, plant, solved, tiny, with_years

GAS = Fuel(name="gas", usd_per_mmbtu=2, co2_t_per_mmbtu=0.05)
BURNS = {"fuel": "gas", "heat_rate_mmbtu_per_mwh": 10}  # 20 USD and 0.5 t a MWh
PEAKER = plant("peaker", 1000, 100)


def test_merit_order_then_unserved_energy():
    case = tiny([50, 150, 260], plant("cheap", 100, 10), plant("dear", 100, 30))
    assert cost(case) == approx(250 * 10 + 150 * 30 + 60 * VOLL)


def test_curtailment_segments_go_before_lost_load():
    segment = Curtailment(zone="a", max_share=0.1, usd_per_mwh=200)
    assert cost(tiny([100], plant("p", 70, 0), segment)) == approx(10 * 200 + 20 * VOLL)


def test_investment_follows_the_screening_curve():
    # Base pays for itself from (50 - 10) / (30 - 10) = 2 hours on.
    case = tiny(
        [100, 100, 100, 150], plant("base", 0, 10, **new(50)), plant("peak", 0, 30, **new(10))
    )
    assert cost(case) == approx(100 * 50 + 400 * 10 + 50 * 10 + 50 * 30)


def test_investment_comes_in_whole_units_unless_relaxed():
    case = tiny([130], plant("p", 0, 0, unit_mw=100, **new(10)))
    assert cost(case) == approx(200 * 10)
    assert cost(case, relax=True) == approx(130 * 10)


def test_a_limit_on_new_capacity_rounds_down_to_whole_units():
    case = tiny([300], plant("p", 0, 0, unit_mw=100, max_new_mw=250))
    assert cost(case) == approx(100 * VOLL)


def test_a_fleet_retires_in_equal_units():
    # 1000 MW in units near 300 is three of 333.3 MW, of which 400 MW of demand needs two.
    fleet = plant("p", 1000, 0, unit_mw=300, can_retire=True, fixed_usd_per_mw_yr=3)
    assert cost(tiny([400], fleet)) == approx(2000)
    assert cost(tiny([0], fleet)) == approx(0)
    assert cost(tiny([0], replace(fleet, can_retire=False))) == approx(3000)
    assert cost(tiny([0], replace(fleet, min_mw=100)), relax=True) == approx(300)


def test_fuel_is_bought_at_each_hours_price():
    fuel = replace(GAS, price="price")
    case = tiny([10, 20], fuel, plant("p", 100, 0, **BURNS), series={"price": [0, 3]}, hours=1)
    assert cost(case) == approx(10 * 20 + 20 * 50)


def test_minimum_output_forces_stops_and_starts_cost():
    # Only 40 MW can stay on at night, so 60 MW start each morning.
    unit = plant("p", 100, 10, min_output_share=0.5, start_usd_per_mw=7, start_mmbtu_per_mw=1)
    case = tiny([20, 100], GAS, replace(unit, fuel="gas"), PEAKER)
    assert cost(case) == approx(120 * 10 + 60 * (7 + 2))


def test_minimum_up_time():
    # What starts for the peak would still be on in the empty hour after it, so cannot start.
    unit = plant("p", 100, 10, min_output_share=0.5)
    demand = [100, 20, 0, 0]
    assert cost(tiny(demand, replace(unit, min_up_h=2), PEAKER)) == approx(60 * 10 + 60 * 100)
    assert cost(tiny(demand, replace(unit, min_up_h=3), PEAKER)) == approx(120 * 100)


def test_minimum_down_time():
    # A unit that stops for the empty hour misses one of the two others.
    unit = plant("p", 100, 10, min_output_share=0.5, min_down_h=2)
    assert cost(tiny([100, 0, 100], unit, PEAKER)) == approx(100 * 10 + 100 * 100)


def test_a_minimum_time_longer_than_the_period_wraps_round():
    # Each start holds 1.5 laps, so of `on` MW in the low hour a start s needs on >= s: s <= 40.
    unit = plant("p", 100, 10, min_output_share=0.5, min_up_h=3)
    assert cost(tiny([100, 20], unit, PEAKER)) == approx(100 * 10 + 20 * 100)


@pytest.mark.parametrize("way", ["ramp_up_share", "ramp_down_share"])
def test_ramps_of_a_plant_that_stays_on(way):
    unit = plant("p", 100, 10, commitment=False, **{way: 0.3})
    assert cost(tiny([20, 100], unit, PEAKER)) == approx(70 * 10 + 50 * 100)


@pytest.mark.parametrize("way", ["ramp_up_share", "ramp_down_share"])
def test_a_unit_starts_and_stops_at_its_minimum_or_its_ramp(way):
    unit = plant("p", 100, 10, min_output_share=0.4)
    for ramp, reached in (0.2, 40), (0.6, 60):
        case = tiny([0, 100], replace(unit, **{way: ramp}), PEAKER)
        assert cost(case) == approx(reached * 10 + (100 - reached) * 100)


def test_availability_limits_a_committed_plant_in_each_period():
    unit = plant("p", 100, 10, min_output_share=0.2, availability="outage")
    case = tiny([100] * 2, unit, PEAKER, series={"outage": [1, 0.5]}, hours=1)
    assert cost(case) == approx(150 * 10 + 50 * 100)


def test_without_commitment_the_minimum_holds_for_all_capacity():
    unit = plant("p", 100, 50, commitment=False, min_output_share=0.4)
    assert cost(tiny([100], unit, plant("free", 100, 0))) == approx(40 * 50)


@pytest.mark.parametrize("kind", [Thermal, Renewable])
def test_must_run_displaces_cheaper_output(kind):
    unit = kind(name="p", zone="a", existing_mw=100, variable_usd_per_mwh=50, must_run=True)
    unit = replace(unit, availability="share")
    case = tiny([100, 100], unit, plant("free", 100, 0), series={"share": [0.2, 0.6]})
    assert cost(case) == approx(80 * 50)


def test_output_that_has_nowhere_to_go_shows_as_a_penalty():
    study, solution = solved(tiny([60], plant("p", 100, 0, must_run=True)))
    assert study.report.plan(solution).costs == {"penalty": approx(40 * 50_000)}


def test_co2_price_and_capture():
    unit = plant("p", 100, 0, **BURNS, capture_share=0.9, co2_storage_usd_per_t=20)
    case = tiny([100], GAS, unit, carbon=Carbon(policy="price", price_usd_per_t=100))
    assert cost(case) == approx(100 * 20 + 5 * 100 + 45 * 20)
    assert cost(case, co2_price=200) == approx(100 * 20 + 5 * 200 + 45 * 20)
    assert cost(case, policy="none") == approx(100 * 20 + 45 * 20)


def test_captured_biogenic_co2_earns_the_price():
    unit = plant("p", 100, 0, **BURNS, capture_share=0.8, biogenic=True)
    assert cost(tiny([100], GAS, unit), policy="price", co2_price=100) == approx(2000 - 40 * 100)


def test_starts_that_earn_are_still_bounded_by_the_units():
    # A start captures 0.5 t for 20 USD of fuel. Every unit can stop and start in each hour only
    # if it is both on and off, so half the fleet starts.
    unit = plant("p", 100, 0, fuel="gas", start_mmbtu_per_mw=10, capture_share=1, biogenic=True)
    assert cost(tiny([0], GAS, unit), policy="price", co2_price=100) == approx(50 * (20 - 50))


def test_supply_curve_bins_fill_in_order_of_cost():
    bins = [
        Renewable(
            name=name, zone="a", availability=name, max_new_mw=mw, investment_usd_per_mw_yr=10
        )
        for name, mw in (("good", 100), ("poor", inf))
    ]
    case = tiny([80], *bins, series={"good": [0.5], "poor": [0.25]})
    assert cost(case) == approx(100 * 10 + 120 * 10)


SUN = Renewable(name="sun", zone="a", existing_mw=1000, availability="sun")


def stored(demand, sun, **details):
    return tiny(demand, SUN, Storage(name="s", zone="a", **details), series={"sun": sun})


def test_a_battery_sizes_power_and_energy_separately():
    # 80 MWh in the evening takes 100 in store and 200 of charging, which sets the power.
    details = {"charge_efficiency": 0.5, "discharge_efficiency": 0.8}
    case = stored([0, 40, 40], [1, 0, 0], **details, **new(3), investment_usd_per_mwh_yr=2)
    assert cost(case) == approx(200 * 3 + 100 * 2)


def test_duration_limits_tie_energy_to_power():
    costs = new(3) | {"investment_usd_per_mwh_yr": 2}
    assert cost(stored([0, 10], [1, 0], **costs, min_duration_h=4)) == approx(10 * 3 + 40 * 2)
    assert cost(stored([0, 10], [1, 0], **costs, max_duration_h=0.5)) == approx(20 * 3 + 10 * 2)


def test_a_charger_of_its_own():
    charger = {"separate_charger": True, "charge_investment_usd_per_mw_yr": 5}
    assert cost(stored([0, 0, 60], [1, 1, 0], **new(3), **charger)) == approx(60 * 3 + 30 * 5)


@pytest.mark.parametrize(
    ("details", "served"),
    [
        ({}, 100),
        ({"self_discharge_share": 0.1}, 90),
        ({"min_level_share": 0.2, "max_level_share": 0.9}, 70),
    ],
)
def test_pumped_storage_holds_its_duration(details, served):
    case = stored([0, 200], [1, 0], existing_mw=200, duration_h=0.5, **details)
    assert cost(case) == approx((200 - served) * VOLL)


def test_storage_does_not_carry_energy_between_periods():
    case = stored([0, 0, 50, 50], [1, 1, 0, 0], existing_mw=100, duration_h=4)
    assert cost(case) == approx(0)
    assert cost(case, hours=2) == approx(100 * VOLL)


@pytest.mark.parametrize(
    ("details", "burnt"),
    [
        ({}, 50),  # charge 100, discharge 50
        ({"shared_limit": True}, 100 / 3),  # charge + discharge = 100
        ({"discharge_within_level": True}, 20),  # discharge = the level of 20
        ({"charge_within_room": True}, 20),  # half the charge = the room of 20
    ],
)
def test_limits_on_charging_and_discharging_at_once(details, burnt):
    # Output is paid for, so the battery burns all that it can.
    store = Storage(name="s", zone="a", existing_mw=100, duration_h=0.2, charge_efficiency=0.5)
    case = tiny([0], plant("paid", 1000, -1), replace(store, **details))
    assert cost(case) == approx(-burnt)


def dammed(demand, inflow, **details):
    dam = Hydro(name="dam", zone="a", existing_mw=100, inflow="inflow", **details)
    return tiny(demand, dam, PEAKER, series={"inflow": inflow})


@pytest.mark.parametrize(
    ("details", "output"),
    [
        ({}, 80),
        ({"efficiency": 0.5}, 40),
        ({"duration_h": 0.3}, 30),
        ({"min_flow_share": 0.25}, 55),
        ({"ramp_up_share": 0.1}, 10),
        ({"ramp_down_share": 0.2}, 20),
    ],
)
def test_a_reservoir_saves_its_inflow_for_the_peak(details, output):
    assert cost(dammed([0, 100], [0.8, 0], **details)) == approx((100 - output) * 100)


def test_a_reservoir_may_have_to_hold_its_output_beforehand():
    case = dammed([100], [0.8], duration_h=0.3, discharge_within_level=True)
    assert cost(case) == approx(70 * 100)


@pytest.mark.parametrize(
    ("delay", "advance", "sun", "moved"),
    [
        (1, 0, [0, 1, 0, 0], 30),
        (1, 0, [0, 0, 1, 0], 0),
        (2, 0, [0, 0, 1, 0], 30),
        (0, 1, [0, 0, 0, 1], 30),
        (0, 1, [0, 1, 0, 0], 0),
    ],
)
def test_flexible_demand_moves_within_its_window(delay, advance, sun, moved):
    load = FlexibleDemand(
        name="ev",
        zone="a",
        existing_mw=30,
        availability="plugged",
        max_delay_h=delay,
        max_advance_h=advance,
        defer_usd_per_mwh=1,
    )
    case = tiny([100, 0, 0, 0], SUN, PEAKER, load, series={"sun": sun, "plugged": [1, 0, 0, 0]})
    assert cost(case) == approx((100 - moved) * 100 + moved)


def joined(**details):
    zones = Zone(name="a", demand="demand", unserved_usd_per_mwh=VOLL), Zone(name="b")
    line = Line(name="line", **{"from_zone": "b", "to_zone": "a", "loss_share": 0.2} | details)
    return tiny([72], *zones, plant("far", 1000, 10, zone="b"), line)


def test_a_line_expands_and_loses_power_at_the_receiving_end():
    assert cost(joined(existing_mw=50, **new(3))) == approx(90 * 10 + 40 * 3)
    assert cost(joined(existing_mw=50, from_zone="a", to_zone="b")) == approx(500 + 32 * VOLL)


def test_losses_shared_by_both_ends():
    assert cost(joined(losses_at="both", **new(3))) == approx(80 * 3 + 88 * 10)


def test_a_one_way_line_carries_nothing_back():
    assert cost(joined(existing_mw=99, one_way=True, from_zone="a", to_zone="b")) == approx(72_000)


def test_weather_years_share_one_investment():
    case = tiny([0], plant("p", 0, 10, **new(150)))
    for rare, built in (0.1, 100), (0.2, 200):  # the extra pays from 150 / 990
        years = with_years(case, (1 - rare, {"demand": [100]}), (rare, {"demand": [200]}))
        running = (1 - rare) * 1000 + rare * (built * 10 + (200 - built) * VOLL)
        assert cost(years) == approx(built * 150 + running)
    assert cost(years, weather_years=1) == approx(100 * 150 + 1000)


def test_representative_periods_carry_their_weights():
    case = tiny([10, 10, 20, 20], plant("p", 100, 1), period_weights=(8, 2), hours=2)
    assert cost(case) == approx(8 * 10 + 2 * 20)
