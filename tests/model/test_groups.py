"""What is said of groups of periods, against cases worked out on paper."""

import numpy as np
import pytest
from pytest import approx

from cebd.case.schema import Fuel, Renewable
from cebd.events import Explained, Grouped
from cebd.model.build import build_study
from cebd.options import CaseOptions
from tests.model.support import VOLL, new, plant, tiny, with_years
from tests.support import of_kind, solve_inline

DAYS = np.arange(365).repeat(24)
JANUARY, JULY = DAYS < 31, (DAYS >= 181) & (DAYS < 212)
NOON = np.arange(8760) % 24 == 12


def year(sunny):
    """January has twice the demand and no wind. The sun shines at noon, more so when `sunny`."""
    series = {"wind": np.where(JANUARY, 0, 0.5), "sun": NOON * np.where(sunny, 0.96, 0.24)}
    plants = (
        Renewable(name=name, zone="a", existing_mw=1, availability=of, technology=technology)
        for name, of, technology in (("w", "wind", "onshore_wind"), ("s", "sun", "utility_pv"))
    )
    return tiny(np.where(JANUARY, 200, 100), *plants, hours=24, series=series)


def described(case, labels):
    return build_study(case, CaseOptions()).report.describe(np.array(labels))


def test_a_group_is_described_by_its_season_demand_and_weather():
    labels = np.where(JANUARY, 0, np.where(JULY, 1, 2))[::24]
    descriptions, (demand, wind, solar) = described(year(JULY), labels)
    assert descriptions == [
        ("31 winter periods", "high demand", "little wind"),
        ("31 summer periods", "much sun"),
        ("303 periods", "near the year's mean"),
    ]
    assert (demand.mean, demand.means) == (approx(100 * 396 / 365, 1e-3), (200, 100, 100))
    assert (wind.mean, wind.means) == (approx(50 * 334 / 365, 1e-3), (0, 50, 50))
    assert solar.means == (1, 4, 1)
    assert solar.day == (0,) * 12 + (2400,) + (0,) * 11
    assert demand.days[0] == (round(100 * 200 * 365 / 39600),) * 24


@pytest.mark.parametrize(("sunny", "season"), [(JANUARY, "summer"), (DAYS < 0, "Dec–Feb")])
def test_the_sun_tells_the_hemisphere_or_else_the_months_are_named(sunny, season):
    descriptions, _ = described(year(sunny), (~JANUARY[::24]).astype(int))
    assert descriptions[0][0] == f"31 {season} periods"


def test_means_weigh_weather_years_by_probability_and_short_series_have_no_season():
    case = with_years(tiny([100, 100], plant("p", 1, 1)), (0.75, {}), (0.25, {"demand": [500] * 2}))
    descriptions, (demand,) = described(case, [0, 1])
    assert descriptions == [("1 period", "low demand"), ("1 period", "high demand")]
    assert (demand.mean, demand.means) == (200, (100, 500))


def explained(case, groups, **options):
    """For each period, its group's cost, remark and duals at the optimum."""
    study = build_study(case, CaseOptions(**options))
    _, events = solve_inline(study, method="adapt-g-s", groups=groups, regroup_every=1, tol=1e-7)
    labels, told = of_kind(events, Grouped)[-1].labels, of_kind(events, Explained)[-1]
    assert not told.estimated
    return [
        (told.costs[g], told.remarks[g], {told.dual_names[n]: value for n, value in told.duals[g]})
        for g in labels
    ]


def test_costs_duals_and_shortages_follow_the_merit_order():
    cheap = plant("c", 100, 10, technology="coal", **new(1e5))
    dear = plant("d", 100, 30, technology="gas", **new(1e5))
    case = tiny([50, 50, 60, 60, 150, 150, 260, 260], cheap, dear, hours=2)
    coal, gas = ("coal in a", "$/MW-year"), ("gas in a", "$/MW-year")
    easy, same, middling, short = explained(case, 3)
    assert easy == same == (220 * 10, "", {})
    assert middling == (2 * (1000 + 1500), "", {coal: 2 * 20})
    assert short == (
        2 * (1000 + 3000 + 60 * VOLL),
        "short of firm capacity in a",
        {coal: 2 * (VOLL - 10), gas: 2 * (VOLL - 30)},
    )


def test_the_dual_of_a_cap_is_a_price_for_each_tonne_however_many_periods_share_it():
    # Each tonne lets 2 MWh at 20 USD take the place of 2 MWh at 100 USD.
    fuel = Fuel(name="gas", usd_per_mmbtu=2, co2_t_per_mmbtu=0.05)
    dirty = plant("dirty", 200, 0, fuel="gas", heat_rate_mmbtu_per_mwh=10)
    case = tiny([100] * 4, fuel, dirty, plant("clean", 200, 100), hours=1, year_hours=8760)
    for _, _, duals in explained(case, 1, policy="cap", co2_cap=0.25):
        assert duals["CO2 budget", "$/t"] == approx(160)
