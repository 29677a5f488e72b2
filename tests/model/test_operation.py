"""The hours and the year that the app and the report show, against the result tables."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from cebd.case.schema import Line, Renewable, Zone
from cebd.colours import colour
from cebd.operation import YearSum
from cebd.scaling import scale
from cebd.subproblem.details import block_details
from tests.model.support import plant, rows_of, solved, tiny
from tests.model.whole_year import random_case


def periods(study, solution):
    details = block_details(scale(study.problem), solution.point)
    return [study.report.hours(n, solution.point, *found) for n, found in enumerate(details)]


def assert_balanced(hours):
    for zone in (*hours.zones.values(), hours.total()):
        above, below = zone.stacks()
        assert all(values.min() > -1e-6 for values in (*above.values(), *below.values()))
        assert sum(above.values()) - sum(below.values()) == approx(zone.demand, abs=1e-4)


def with_a_neighbour(case, seed):
    """A second zone behind a lossy line, which is short in some hours and has power to spare."""
    line = Line(
        name="line",
        from_zone="a",
        to_zone="b",
        existing_mw=25,
        loss_share=0.08,
        losses_at=("receiver", "both")[seed % 2],
    )
    zone = Zone(name="b", demand="demand", unserved_usd_per_mwh=900)
    sun = Renewable(name="roof", technology="solar", zone="b", availability="sun", existing_mw=300)
    rows = {"zones": (*case.zones, zone), "renewables": (*case.renewables, sun)}
    return replace(case, lines=(line,), **rows)


@pytest.mark.parametrize("seed", range(6))
def test_supply_meets_demand_in_each_hour_and_the_year_is_that_of_the_tables(seed):
    study, solution = solved(with_a_neighbour(random_case(seed), seed), hours=4)
    total = YearSum()
    for hours in periods(study, solution):
        assert_balanced(hours)
        total.add(hours, first_year=True)

    expected, tables = Counter(), study.report.tables(solution)
    for row in rows_of(tables["generation"]):
        for part in ("output", "consumed", "curtailed"):
            expected[row["technology"], part] += row["probability"] * row[f"{part}_mwh"]
    for row in rows_of(tables["unserved_energy"]):
        expected["unserved", "output"] += row["probability"] * row["unserved_mwh"]
    shown = {
        (row.technology, part): getattr(row, part)
        for row in study.report.year(solution).generation
        for part in ("output", "consumed", "curtailed")
    }
    assert {key: shown.get(key, 0) for key in expected} == approx(dict(expected), abs=1e-2)
    assert {key for key, energy in shown.items() if energy} <= expected.keys()
    summed = {row.technology: row.output for row in total.year(()).generation}
    assert summed["unserved"] == approx(expected["unserved", "output"], abs=1e-2)


def test_a_year_worked_out_on_paper():
    sun = Renewable(name="sun", technology="solar", zone="a", availability="sun", existing_mw=100)
    plants = plant("base", 40, 10, technology="coal"), plant("peak", 50, 70, technology="oil")
    case = tiny([60, 60, 80, 100], sun, *plants, hours=2, series={"sun": [1, 0.3, 0, 0]})
    study, solution = solved(case)
    rows = {row.technology: row for row in study.report.year(solution).generation}
    assert {name: row.output for name, row in rows.items()} == approx(
        {"coal": 110, "solar": 90, "oil": 90, "unserved": 10}
    )
    assert (rows["solar"].curtailed_share, rows["solar"].capacity_factor) == approx(
        (40 / 130, 90 / 400)
    )
    assert (rows["coal"].capacity_factor, rows["unserved"].capacity_factor) == (
        approx(110 / 160),
        None,
    )

    total = YearSum()
    for hours in periods(study, solution):
        total.add(hours, first_year=True)
    year = total.year(())
    assert np.array(year.durations) == approx(
        np.array([(0.25, 1000), (0.5, 70), (0.75, 10), (1, 0)])
    )
    assert year.mean_price == approx((60 * 10 + 80 * 70 + 100 * 1000) / 300)


def test_seasonal_levels_are_those_at_which_the_periods_end():
    case = random_case(1)
    stores = tuple(replace(store, seasonal=True) for store in case.storage)
    study, solution = solved(replace(case, storage=stores), hours=4)
    first_year = periods(study, solution)[:6]
    levels = study.report.year(solution).seasonal
    assert "storage" in levels
    for name, ends in levels.items():
        assert ends == approx([hours.total().levels[name][-1] for hours in first_year], abs=1e-4)


def test_a_technology_has_its_customary_colour_under_any_tool_s_name():
    assert colour("solar") == colour("Solar_Photovoltaic") == "#f2c230"
    assert colour("onwind") == colour("onshore_wind") != colour("offshore_wind")
    assert colour("hydrogen") == colour("H2") != colour("hydro")
    assert colour("CCGT") == colour("gas_cc") != colour("gas_ct") == colour("OCGT")
    variants = ("offwind-ac", "offwind-dc", "gas_cc_ccs", "gas_cc", "tidal", "\ud800")
    assert len(set(map(colour, variants))) == len(variants)
