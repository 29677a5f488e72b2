"""The files of one weather year must cover the same hours."""

from datetime import datetime, timedelta

import pytest

from cebd.formats.folder.writing import STARTER
from tests.formats.folder.support import copy_of, edit, problems_in, series_in, town

ISO = "%Y-%m-%d %H:%M"


def table(name, start, form=ISO, header="time", hours=range(48)):
    first = datetime.fromisoformat(start)
    rows = (f"{first + timedelta(hours=hour):{form}},{n / 100}" for n, hour in enumerate(hours))
    return [f"{header},{name}", *rows]


def pair(folder, load, sun, settings=""):
    return town(folder, {"a.csv": table("load", *load), "b.csv": table("sun", *sun)}, settings)


@pytest.mark.parametrize(
    ("load", "sun", "notice"),
    [
        (("2019-06-01", ISO + "-08:00"), ("2019-06-01 08:00", ISO + "Z"), ""),
        (("2019-06-01", ISO + " UTC+2"), ("2019-05-31 22:00", ISO, "utc_timestamp"), ""),
        (("2019-06-01", ISO, "Time (CET/CEST)"), ("2019-05-31 22:00", ISO + "Z"), ""),
        (("2019-06-01", "%d/%m/%Y %H:%M"), ("2019-06-01", "%m/%d/%Y,%H", "date,hour"), ""),
        (("2019-06-01",), ("2019-06-01 01:00", ISO, "Hour Ending"), ""),
        (("2019-06-01",), ("2019-06-01", "%m,%d,%H", "month,day,hour"), ""),
        (("2019-06-01",), ("2019-06-01 00:30",), "30 minutes apart"),
        (("2030-06-01",), ("2012-06-01",), "the years differ"),
        (("2019-06-01",), ("2019-06-01", ISO + "Z"), "is taken to be in UTC so"),
        (("2019-06-01",), ("2019-06-01 05:00", ISO + "Z"), "is taken to be in UTC-05:00"),
    ],
)
def test_files_that_cover_the_same_hours(tmp_path, load, sun, notice):
    values, notices = series_in(pair(tmp_path, load, sun), "sun")
    assert values == [n / 100 for n in range(48)]
    assert notice in notices if notice else not notices


@pytest.mark.parametrize(
    ("load", "sun", "message"),
    [
        (("2019-06-01", ISO + "-08:00"), ("2019-06-01", ISO + "Z"), "8 h before"),
        (("2019-06-01", ISO + " EST"), ("2019-06-01", ISO + " PST"), "3 h after"),
        (("2019-01-01", ISO, "MTU (CET/CEST)"), ("2019-01-01", ISO, "time(UTC)"), "1 h after"),
        (("2019-01-01",), ("2019-07-01",), "181 days after"),
        (("2019-01-01",), ("2012-07-01",), "starts at 2012-07-01 00:00"),
        (("2019-01-01",), ("2019-01-01 01:00",), '"hour ending"'),
        (("2019-01-01",), ("2019-01-03", ISO + "Z"), "48 h before"),
        (("2019-01-01",), ("2019-07-01", "%b,%d,%H", "month,day,hour"), "01 Jul 00:00"),
        (("2012-02-28",), ("2012-02-28", ISO, "time", [*range(24), *range(48, 72)]), "hour 25"),
    ],
)
def test_files_that_do_not(tmp_path, load, sun, message):
    (problem,) = problems_in(pair(tmp_path, load, sun))
    assert "expected the same hours as in" in problem
    assert message in problem
    assert series_in(pair(tmp_path, load, sun, '[csv]\nalign = "position"'))[1] == ""


def test_rows_are_matched_by_their_stamps(tmp_path):
    header, *rows = table("sun", "2019-06-01")
    town(tmp_path, {"a.csv": table("load", "2019-06-01"), "b.csv": [header, *rows[::-1]]})
    assert series_in(tmp_path, "sun")[0] == series_in(tmp_path)[0]


def test_a_file_for_every_year_needs_only_the_same_time_of_year(tmp_path):
    files = {"a.csv": table("load", "2030-06-01"), "b.csv": table("sun", "2012-06-01")}
    town(tmp_path, files, '[[weather_years]]\nseries = "b.csv"', ["a.csv"])
    assert series_in(tmp_path)[1] == ""


def test_representative_periods_must_be_the_same_ones(tmp_path):
    def days(second):
        return "2019-01-01", ISO, "time", [*range(24), *range(24 * second, 24 * second + 24)]

    weights = "period_weights = [4000, 4760]"
    assert series_in(pair(tmp_path, days(100), days(100), weights))[1] == ""
    assert "hour 25" in problems_in(pair(tmp_path, days(100), days(200), weights))[0]


def test_synthetic_series_start_in_january(tmp_path):
    folder = copy_of(STARTER, tmp_path)
    edit(folder / "case.toml", "[synthetic]", 'series = ["mine.csv"]\n[synthetic]')
    rows = table("north_demand", "2018-07-01", hours=range(8760))
    (folder / "mine.csv").write_text("\n".join(rows))
    assert "expected a start on 1 January" in problems_in(folder)[0]
