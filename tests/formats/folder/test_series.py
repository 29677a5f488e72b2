"""A case's own hourly series: their length, their time columns, and generated ones beside them."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from cebd import formats
from cebd.formats.folder.reading import read_folder
from cebd.formats.folder.writing import STARTER
from cebd.options import CaseOptions
from tests.formats.folder.support import copy_of, edit, problems_in


def one_zone(folder, lines, settings='series = ["load.csv"]'):
    (folder / "case.toml").write_text(settings)
    (folder / "zones.csv").write_text("name,demand\ntown,load\n")
    (folder / "load.csv").write_text("\n".join(lines))
    return folder


def stamped(hours, form="%Y-%m-%d %H:%M"):
    start = datetime(2012, 1, 1, tzinfo=UTC)
    return ["time,load", *(f"{start + timedelta(hours=hour):{form}},1000" for hour in hours)]


@pytest.mark.parametrize(("hours", "periods"), [(8760, 52), (8784, 52)])
def test_a_full_year_is_cut_to_whole_periods_and_weighted_up(tmp_path, hours, periods):
    one_zone(tmp_path, ["load", *["1000"] * hours])
    summary = formats.summarise(tmp_path, CaseOptions(hours=168))
    assert summary.subproblems == periods
    assert summary.facts["Demand"] == f"{hours / 1000} TWh a year"
    assert f"weighted up to {hours} h" in summary.notices[0]


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (stamped([*range(10), *range(11, 25)]), "row 12, column time: a gap in the series"),
        (stamped([0, 1, 2, 2, 3, 4], "%d/%m/%Y %H:%M"), "row 5, column time: expected the hour"),
        (stamped(np.arange(47) / 2), "row 48: 47 rows of 30 minutes do not make whole hours"),
        (stamped(np.arange(48) * 0.75), "the rows are 0.75 h apart"),
        (stamped(range(0, 240, 24), "%Y-%m-%d"), "the rows are 24 h apart"),
        (stamped(range(23, 0, -1), "%H:%M"), "the rows run backwards"),
        (["hour,load", "1,5", "2,5", "3,5", "5,5"], "row 5, column hour: a gap in the series"),
        (["hour,load", "1,5", "2,5", "3,5", "four,15"], "after '3', found 'four'"),
        (["load", *["5"] * 10, "", *["5"] * 13], "row 12: a gap in the series"),
        (["load", *["5"] * 8761], "expected 8760 or 8784 hours in a full year, found 8761"),
        (["load"], "expected a row for each hour, found none"),
        (["load,", "5,6"], "column #2: this column has values but no header"),
    ],
)
def test_hours_that_are_missing_or_out_of_order(tmp_path, lines, message):
    (problem,) = problems_in(one_zone(tmp_path, lines))
    assert message in problem


@pytest.mark.parametrize(
    ("lines", "notices"),
    [
        (stamped([*range(1416), *range(1440, 8784)], "%m/%d/%y %I:%M %p"), 0),
        (stamped([*range(1682), *range(1683, 7394), *range(7393, 8784)]), 1),
        (stamped(range(48), "%H"), 0),
    ],
    ids=["no leap day", "clock changes", "hour of the day"],
)
def test_calendars_that_are_whole(tmp_path, lines, notices):
    case = read_folder(one_zone(tmp_path, lines)).case
    assert (len(case.years[0].series["load"]), len(case.notices)) == (len(lines) - 1, notices)


def test_representative_periods_may_jump_in_time(tmp_path):
    settings = 'series = "load.csv"\nperiod_weights = [6000, 2760]'
    one_zone(tmp_path, stamped([*range(24), *range(2400, 2424)]), settings)
    assert formats.summarise(tmp_path).facts["Periods"] == "2 of 24 h"
    one_zone(tmp_path, stamped(range(25)), settings)
    assert "25 hours do not divide into the 2" in problems_in(tmp_path)[0]


def test_a_leap_year_is_cut_to_the_others(tmp_path):
    years = '[[weather_years]]\nseries = "load.csv"\n[[weather_years]]\nseries = "leap.csv"'
    one_zone(tmp_path, ["load", *["1"] * 8760], years)
    (tmp_path / "leap.csv").write_text("load\n" + "2\n" * 8784)
    case = read_folder(tmp_path).case
    found = [(year.probability, year.series["load"].sum()) for year in case.years]
    assert found == [(0.5, 8760), (0.5, 2 * 8760)]
    assert "8784 h are cut to the 8760 h" in case.notices[0]


def test_an_own_series_replaces_a_generated_one(tmp_path):
    folder = copy_of(STARTER, tmp_path)
    edit(folder / "case.toml", "[synthetic]", 'series = ["mine.csv"]\n[synthetic]')
    (folder / "mine.csv").write_text("North Demand\n" + "700\n" * 8760)
    case = read_folder(folder, 2).case
    first, second = (year.series for year in case.years)
    assert first["north_demand"].tolist() == second["north_demand"].tolist() == [700] * 8736
    assert first["south_demand"].mean() * case.year_hours == pytest.approx(30e6)
    assert not np.array_equal(first["north_wind"], second["north_wind"])
    assert "in place of synthetic.csv" in case.notices[0]


def test_an_ambiguous_number_can_be_settled_in_the_settings(tmp_path):
    lines = ["hour;load", "1;7.850", "2;7.424"]
    assert "set decimal" in problems_in(one_zone(tmp_path, lines))[0]
    one_zone(tmp_path, lines, 'series = ["load.csv"]\n[csv]\ndecimal = "comma"')
    assert read_folder(tmp_path).case.years[0].series["load"].tolist() == [7850, 7424]
