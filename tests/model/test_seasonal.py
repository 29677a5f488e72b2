"""Storage and reservoirs that keep their level from each period to the next."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from cebd.case.schema import Carbon, Hydro, Policy, PolicyAsset, PolicyZone, Renewable, Storage
from cebd.errors import InputError
from cebd.events import Iteration
from cebd.model.build import build_study
from cebd.model.scope import scope_of
from cebd.options import CaseOptions
from cebd.scaling import scale
from cebd.subproblem.details import block_details
from tests.model.support import cost, plant, rows_of, solved, tiny
from tests.model.whole_year import YEAR, WholeYear, random_case
from tests.support import of_kind, solve_inline


@pytest.mark.parametrize("seed", range(20))
def test_a_random_case_has_the_optimum_of_the_whole_year(seed):
    case, hours = random_case(seed), (1, 3, 4, 6, 12)[seed % 5]
    assert cost(case, hours=hours) == approx(WholeYear(case, hours).minimum(), rel=1e-6)


@pytest.mark.parametrize("seed", range(20, 35))
def test_sampled_periods_stand_for_their_neighbours_with_limits_held_in_all(seed):
    stands_for = [(1, 1, 1, 4, 4, 4), (0, 2, 2, 3, 5, 5), (3,) * 6][seed % 5 // 2]
    case, periods = random_case(seed), len(set(stands_for))
    expected = WholeYear(case, 4, stands_for).minimum()
    assert cost(case, hours=4, periods=periods) == approx(expected, rel=1e-6)


@pytest.mark.parametrize("seed", range(35, 41))
def test_representative_periods_follow_their_map(seed):
    case, stands_for, hours = random_case(seed), (3, 0, 3, 3, 5, 0), (4, 2)[seed % 2]
    case = replace(case, hydro=(replace(case.hydro[0], seasonal=True),))
    case = replace(case, storage=tuple(replace(store, seasonal=True) for store in case.storage))
    kept = np.r_[0:4, 12:16, 20:24]
    years = [replace(y, series={k: v[kept] for k, v in y.series.items()}) for y in case.years]
    order = {"period_weights": (8, 12, 4), "period_map": (2, 1, 2, 2, 3, 1)}
    reduced = replace(case, years=tuple(years), **order)
    assert cost(reduced, hours=hours) == approx(WholeYear(case, 4, stands_for).minimum(), rel=1e-6)


@pytest.mark.parametrize(
    ("seed", "method", "stands_for"),
    [(0, "auto", None), (3, "multi-cut", None), (5, "auto", (0, 2, 2, 3))],
)
def test_benders_reaches_it_with_a_plan_that_pays_no_penalty(seed, method, stands_for):
    case = random_case(seed)
    study, solution = solved(case, method, hours=6, periods=stands_for and 3)
    expected = WholeYear(case, 6, stands_for).minimum()
    assert solution.objective * study.problem.unit == approx(expected, rel=1e-6)
    assert study.report.plan(solution).costs.get("penalty", 0) < 1e-6 * expected


def summer_and_winter(*rows, **details):
    """Sun gives 20 MW for 10 MW of demand for 4 hours, and then nothing. Gas costs 100."""
    sun = Renewable(name="sun", zone="a", existing_mw=20, availability="sun")
    series = {"sun": [1] * 4 + [0] * 4}
    return tiny([10] * 8, plant("gas", 10, 100), sun, *rows, hours=2, series=series, **details)


def cavern(**details):
    details = {"existing_mw": 10, "existing_mwh": 40, "variable_usd_per_mwh": 1} | details
    return Storage(name="cavern", zone="a", seasonal=True, **details)


def test_wrapping_carries_nothing():
    case = summer_and_winter(cavern())
    assert cost(case) == approx(40)
    assert cost(case, wrap_storage=True) == approx(4000)
    assert "--wrap-storage" in " ".join(scope_of(case, CaseOptions(wrap_storage=True)).notices)


def test_the_tables_show_the_level_through_the_year():
    study, solution = solved(summer_and_winter(cavern()), periods=2)
    rows = rows_of(study.report.tables(solution)["seasonal_levels"])
    columns = "period", "hour", "representative", "start_mwh", "end_mwh"
    assert [tuple(row[column] for column in columns) for row in rows] == [
        (1, 1, 2, 0, 20),
        (2, 3, 2, 20, 40),
        (3, 5, 4, 40, 20),
        (4, 7, 4, 20, 0),
    ]
    levels = {}
    for block, details in enumerate(block_details(scale(study.problem), solution.point, None)):
        dispatch = rows_of(study.report.hourly(block, solution.point, *details)["dispatch"])
        levels |= {row["hour"]: row["level_mwh"] for row in dispatch if row["resource"] == "cavern"}
    assert levels == approx({3: 30, 4: 40, 7: 10, 8: 0})


def test_a_reservoir_may_meet_a_share_with_water_from_another_period():
    dam = Hydro(name="dam", zone="a", existing_mw=10, inflow="sun", seasonal=True)
    share = (
        Policy(name="clean", kind="energy_share"),
        PolicyZone(policy="clean", zone="a", rate=0.5),
        PolicyAsset(policy="clean", asset="dam"),
    )
    assert cost(summer_and_winter(dam, *share)) == approx(0, abs=1e-6)


def test_a_period_that_empties_a_store_has_negative_losses():
    # Over the year nothing is lost, so a share of 0.75 is just met by the sun's 80 MWh at 0.75.
    share = (
        Policy(name="clean", kind="energy_share", counts_storage_losses=True),
        PolicyZone(policy="clean", zone="a", rate=0.75),
        PolicyAsset(policy="clean", asset="sun", factor=0.75),
    )
    assert cost(summer_and_winter(cavern(), *share)) == approx(40)


def test_a_minimum_that_cannot_be_kept_is_paid_for_and_named():
    leaky = cavern(existing_mw=0, min_level_share=0.5, self_discharge_share=0.1)
    study, solution = solved(summer_and_winter(leaky))
    missed = [miss.limit for miss in study.report.misses(solution) if miss.cost > 1]
    assert missed
    assert all(limit.endswith("of cavern") for limit in missed)


@pytest.mark.parametrize("periods", [None, 3])
def test_blocks_share_a_matrix_and_are_feasible_at_any_point(periods):
    case = random_case(3)
    committed = replace(case.thermal[0], min_output_share=0.4, start_usd_per_mw=10)
    case = replace(case, thermal=(committed,), carbon=Carbon(policy="cap"))
    problem = build_study(case, CaseOptions(hours=4, periods=periods)).problem
    point = np.random.default_rng(0).uniform(0, 0.2, len(problem.first.cost))
    for blocks in problem.blocks, problem.relaxation():
        assert len({id(block.matrix) for block in blocks}) == 1
        assert [b.link.tolist() for b in blocks] == [b.link.tolist() for b in problem.blocks]
        solvable = scale(replace(problem, blocks=blocks))
        assert len(list(block_details(solvable, point, None))) == len(blocks)


def test_the_coarse_relaxation_leads_to_the_same_optimum():
    case = random_case(4)
    committed = replace(case.thermal[0], min_output_share=0.4, start_usd_per_mw=10)
    case = replace(case, thermal=(committed,))
    study = build_study(case, CaseOptions(hours=6))
    outcome, events = solve_inline(study, coarse_start=True, tol=1e-6)
    assert "coarse" in {event.stage for event in of_kind(events, Iteration)}
    assert outcome.finished.upper_bound == approx(cost(case, hours=6), rel=2e-6)


def test_levels_are_bounded_from_the_data():
    dam = Hydro(name="dam", zone="a", existing_mw=10, inflow="sun", seasonal=True)
    case = summer_and_winter(cavern(min_level_share=0.1), dam)
    first = build_study(case, CaseOptions()).problem.first
    ranges = dict(zip(first.names, zip(first.lower, first.upper, strict=True), strict=True))
    assert ranges["level[cavern,1,3]"] == approx((0.004, 0.04))
    assert ranges["level[dam,1,3]"] == approx((0, 0.05))


@pytest.mark.parametrize(("length", "hours"), [(8736, 48), (8760, 120), (8784, 48), (YEAR, 24)])
def test_the_default_period_leaves_no_hour_out(length, hours):
    case = replace(tiny([1] * length, cavern()), hours=None)
    assert scope_of(case, CaseOptions()).horizon.hours == hours


def test_representative_periods_need_a_map():
    case = summer_and_winter(cavern(), period_weights=(4, 4))
    with pytest.raises(InputError, match="cavern, seasonal: needs a period_map"):
        scope_of(case, CaseOptions())
