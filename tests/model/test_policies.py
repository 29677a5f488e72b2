"""Policies on tiny cases worked out on paper. Budgets matter, so Benders solves each too."""

from dataclasses import replace
from functools import partial

import pytest
from pytest import approx

from cebd.case.schema import (
    Carbon,
    Curtailment,
    Fuel,
    Line,
    Policy,
    PolicyAsset,
    PolicyZone,
    Renewable,
    Storage,
    Zone,
)
from tests.model import support
from tests.model.support import new, plant, tiny, with_years

FUEL = Fuel(name="coal", co2_t_per_mmbtu=0.1)
DIRTY = plant("dirty", 1000, 10, fuel="coal", heat_rate_mmbtu_per_mwh=10)  # 1 t a MWh
CLEAN = plant("clean", 1000, 50)


@pytest.fixture(params=["monolithic", "multi-cut"])
def cost(request):
    return partial(support.cost, method=request.param)


def policy(kind, rate=None, assets=(), **details):
    zones = [] if rate is None else [PolicyZone(policy="p", zone="a", rate=rate)]
    members = [PolicyAsset(policy="p", asset=name, factor=f) for name, f in dict(assets).items()]
    return Policy(name="p", kind=kind, **details), *zones, *members


def test_the_cap_is_annual_so_one_period_may_use_it_all(cost):
    case = tiny([100, 300], FUEL, DIRTY, replace(CLEAN, existing_mw=200), hours=1)
    assert cost(case, policy="cap", co2_cap=0.25) == approx(100 * 10 + 300 * 50)


def test_emissions_over_the_cap_pay_the_slack(cost):
    carbon = Carbon(policy="cap", cap_t_per_mwh=0.25, slack_usd_per_t=30)
    case = tiny([100, 300], FUEL, DIRTY, CLEAN, hours=1, carbon=carbon)
    assert cost(case) == approx(400 * 10 + 300 * 30)


def test_the_cap_holds_in_each_weather_year(cost):
    # The windy year leaves its allowance unused, which the calm year cannot borrow.
    wind = Renewable(name="wind", zone="a", existing_mw=100, availability="wind")
    case = tiny([100, 100], FUEL, DIRTY, CLEAN, wind, hours=1)
    case = with_years(case, (0.75, {"wind": [1, 1]}), (0.25, {"wind": [0, 0]}))
    assert cost(case, policy="cap", co2_cap=0.5) == approx(0.25 * (100 * 10 + 100 * 50))


def test_a_cap_counts_each_period_by_its_weight(cost):
    cap = policy("co2_cap", 0, limit_t=150)
    case = tiny([100, 100], FUEL, DIRTY, CLEAN, *cap, period_weights=(3, 1), hours=1)
    assert cost(case) == approx(150 * 10 + 250 * 50)


def test_a_cap_covers_only_its_own_plants(cost):
    other = replace(DIRTY, name="other", variable_usd_per_mwh=20)
    cap = policy("co2_cap", assets={"dirty": 1}, limit_t=30)
    assert cost(tiny([50, 50], FUEL, DIRTY, other, *cap, hours=1)) == approx(30 * 10 + 70 * 20)


def test_a_rate_on_served_demand_falls_with_lost_load(cost):
    case = partial(tiny, [100], FUEL, DIRTY, replace(CLEAN, existing_mw=20))
    assert cost(case(*policy("co2_cap", 0.5))) == approx(50 * 10 + 20 * 50 + 30 * 1000)
    served = policy("co2_cap", 0.5, basis="served_demand")
    assert cost(case(*served)) == approx(20 * 10 + 20 * 50 + 60 * 1000)


def test_a_rate_on_generation_counts_exports(cost):
    zones = Zone(name="a"), Zone(name="b", demand="demand")
    line = Line(name="line", from_zone="a", to_zone="b", existing_mw=1000)
    cap = policy("co2_cap", 0.25, basis="generation")
    case = tiny([100, 100], *zones, line, FUEL, DIRTY, CLEAN, *cap, hours=1)
    assert cost(case) == approx(50 * 10 + 150 * 50)


def test_negative_emissions_in_one_period_offset_another(cost):
    beccs = replace(DIRTY, name="beccs", variable_usd_per_mwh=30, biogenic=True, capture_share=1)
    beccs = replace(beccs, availability="summer")
    rows = FUEL, DIRTY, CLEAN, beccs, *policy("co2_cap", 0)
    case = tiny([100, 100], *rows, series={"summer": [1, 0]}, hours=1)
    assert cost(case) == approx(100 * 30 + 100 * 10)


def test_an_energy_share_is_met_over_the_year(cost):
    sun = Renewable(name="sun", zone="a", availability="sun", **new(40))
    rows = plant("gas", 1000, 10), sun
    series = {"series": {"sun": [1, 0]}, "hours": 1}
    share = partial(policy, "energy_share", 0.4, {"sun": 1})
    assert cost(tiny([100, 100], *rows, *share(), **series)) == approx(80 * 40 + 120 * 10)
    assert cost(tiny([100, 100], *rows, *share(slack_usd=5), **series)) == approx(2000 + 80 * 5)


def test_only_the_credited_member_of_a_zone_counts(cost):
    credited = Renewable(name="new", zone="a", **new(40))
    old = Renewable(name="old", zone="a", existing_mw=100)
    case = tiny([100], old, credited, *policy("energy_share", 0.3, {"new": 1}))
    assert cost(case) == approx(30 * 40)


def test_storage_losses_may_count_as_demand(cost):
    # The night's 50 MWh take 100 of sun, so the losses are 50, and a half of 50 + 50 is required.
    sun = Renewable(name="sun", zone="a", existing_mw=100, availability="sun")
    store = Storage(name="s", zone="a", existing_mw=100, duration_h=1, charge_efficiency=0.5)
    for counts, required in (False, 25), (True, 50):
        share = policy("energy_share", 0.5, slack_usd=1, counts_storage_losses=counts)
        case = tiny([0, 50], sun, store, *share, series={"sun": [1, 0]})
        assert cost(case) == approx(required)


def test_half_of_a_lines_losses_may_count_at_each_end(cost):
    zones = Zone(name="a", demand="demand"), Zone(name="b")
    line = Line(name="line", from_zone="b", to_zone="a", existing_mw=999, loss_share=0.2)
    share = policy("energy_share", 0.5, slack_usd=1, counts_line_losses=True)
    case = tiny([80], *zones, line, plant("far", 999, 0, zone="b"), *share)
    assert cost(case) == approx(0.5 * (80 + 10))


def test_capacity_requirements(cost):
    cheap, dear = plant("cheap", 0, 0, **new(10)), plant("dear", 0, 0, **new(30))
    case = partial(tiny, [100], cheap, dear)
    least = partial(policy, "min_capacity", assets={"dear": 1}, limit_mw=40)
    most = partial(policy, "max_capacity", assets={"cheap": 1}, limit_mw=25)
    assert cost(case(*least())) == approx(60 * 10 + 40 * 30)
    assert cost(case(*least(slack_usd=5))) == approx(100 * 10 + 40 * 5)
    assert cost(case(*most())) == approx(25 * 10 + 75 * 30)
    assert cost(case(*most(slack_usd=5))) == approx(100 * 10 + 75 * 5)


def test_a_reserve_margin_derates_plants_and_counts_wind_by_the_hour(cost):
    wind = Renewable(name="wind", zone="a", existing_mw=100, availability="wind")
    margin = partial(policy, "reserve_margin", 0.2, {"gas": 0.8, "wind": 0.5})
    rows, series = (plant("gas", 0, 0, **new(10)), wind), {"wind": [0.8, 0]}
    # The first hour needs 120 - 40 MW firm and the second 60.
    assert cost(tiny([100, 50], *rows, *margin(), series=series, hours=1)) == approx(100 * 10)
    priced = tiny([100, 50], *rows, *margin(slack_usd=1), series=series, hours=1)
    assert cost(priced) == approx(50 * 10 + 40 + 20)


def test_curtailed_demand_and_imports_count_towards_a_margin(cost):
    zones = Zone(name="a", demand="demand"), Zone(name="b")
    rows = (
        *zones,
        Line(name="line", from_zone="b", to_zone="a", existing_mw=40),
        plant("far", 999, 0, zone="b"),
        plant("gas", 0, 0, **new(10)),
        Curtailment(zone="a", max_share=0.1, usd_per_mwh=1),
        *policy("reserve_margin", 0.2, {"gas": 1, "line": 0.5}),
    )
    assert cost(tiny([100], *rows)) == approx((120 - 10 - 20) * 10 + 10)


def test_storage_may_pledge_energy_without_discharging(cost):
    store = Storage(name="s", zone="a", existing_mw=30, duration_h=1, pledge_usd_per_mwh=1)
    rows = plant("gas", 0, 0, **new(100)), *policy("reserve_margin", 0.2, {"gas": 1, "s": 1})
    costly = replace(store, variable_usd_per_mwh=500)
    # 20 MW are pledged at the peak and released after it.
    assert cost(tiny([100, 0], costly, *rows)) == approx(100 * 100 + 2 * 20)
    assert cost(tiny([100, 0], replace(costly, pledge_usd_per_mwh=None), *rows)) == approx(12_000)


def test_the_policy_flag_replaces_a_cases_own_caps():
    case = tiny([100], FUEL, DIRTY, CLEAN, *policy("co2_cap", 0, limit_t=30))
    own = 30 * 10 + 70 * 50
    assert support.cost(case) == support.cost(case, policy="cap") == approx(own)
    assert support.cost(case, policy="none") == approx(100 * 10)
    assert support.cost(case, policy="price", co2_price=5) == approx(100 * 15)
    assert support.cost(case, co2_cap=0.6) == approx(60 * 10 + 40 * 50)
    assert "replaces the case's own" in support.solved(case, policy="none")[0].notices[-1]
