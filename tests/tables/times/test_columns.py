"""Each way of writing the time gives the hours that were meant, or a refusal with its cause."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from tests.formats.folder.support import problems_in, series_in, town

START = datetime(2019, 5, 31)


def times(count, minutes=60, start=START):
    return [start + timedelta(minutes=minutes * row) for row in range(count)]


def lines(header, form, stamps):
    """A table whose load counts its rows."""
    cell = form if callable(form) else lambda time: time.strftime(form)
    mark = ";" if ";" in header else ","
    return [f"{header}{mark}load", *(f"{cell(t)}{mark}{row}" for row, t in enumerate(stamps))]


def read(folder, table, settings=""):
    return series_in(town(folder, {"s.csv": table}, settings))


def refusal(folder, table, settings=""):
    (problem,) = problems_in(town(folder, {"s.csv": table}, settings))
    return problem


def epoch(time):
    return int(time.replace(tzinfo=UTC).timestamp())


def serial(time):
    return (time - datetime(1899, 12, 30)) / timedelta(days=1)


def ended(time):
    """The last of a day's stamps is 24:00."""
    return f"{time - timedelta(1):%m/%d/%Y} 24:00" if time.hour == time.minute == 0 else None


FORMS = [
    ("time", "%Y-%m-%dT%H:%M:%S.000Z"),
    ("time", "%Y-%m-%d %H:%M:%S+05:30"),
    ("timestamp", "%d-%b-%Y %H:%M"),
    ("timestamp", "%d-%b-%y %H:%M"),
    ("when", '"%A, %B %d, %Y %I:%M %p"'),
    ("when", "%a %b %d %H:%M:%S PDT %Y"),
    ("SETTLEMENTDATE", "%Y/%m/%d %H:%M:%S"),
    ("time", "%d%b%Y:%H:%M:%S"),
    ("time", "%m/%d/%y %I:%M %p"),
    ("time", "%y-%m-%d %H:%M"),
    ("time", "%Y%m%d:%H%M"),
    ("time", "%Y%m%dT%H%M%SZ"),
    ("MESS_DATUM", "%Y%m%d%H%M"),
    ("Zeit", "%d.%m.%Y %H.%M"),
    ("Zeit", lambda t: f"{t.day}. {'Mai' if t.month == 5 else 'Juni'} 2019 {t:%H:%M} Uhr"),
    ("quand", lambda t: f"ven. {t.day} {'mai' if t.month == 5 else 'juin'} 2019 {t:%Hh%M}"),
    ("日時", "%Y年%m月%d日 %H:%M"),
    ("Date/Time", " %m/%d  %H:%M:%S"),
    ("MTU", lambda t: f"{t:%d.%m.%Y %H:%M} - {t + timedelta(minutes=15):%d.%m.%Y %H:%M} (CET)"),
    ("time", lambda t: f"{t:%Y-%m-%d %H:%M}-{t + timedelta(minutes=15):%H:%M}"),
    ("time", lambda t: f"{t:%Y-%m-%d %H:%M}".removesuffix(" 00:00")),
    ("time", epoch),
    ("taken", lambda t: epoch(t) * 1000),
    ("", lambda t: epoch(t) * 10**9),
    ("time", serial),
    ("Excel", lambda t: f"{serial(t):.4f}"),
    ("date", lambda t: f"{serial(t):.3f}"),
    ("date,time", "%d/%m/%Y,%H:%M"),
    ("date,time", "%Y-%m-%d 00:00:00,%I:%M %p"),
    ("date,time", "%Y%m%d,%H%M"),
    ("date,time", lambda t: f"{serial(t) // 1:.0f},{serial(t) % 1:.6f}"),
    ("date,hour", lambda t: f"{t:%Y-%m-%d},{t.hour + t.minute / 60}"),
    ("Datum;Anfang;Ende", lambda t: f"{t:%d.%m.%Y;%H:%M};{t + timedelta(minutes=15):%H:%M}"),
    ("Year,Month,Day,Hour,Minute", "%Y,%m,%d,%H,%M"),
    ("month,day,hour,minute", "%b,%d,%H,%M"),
    ("year,doy,time", "%Y,%j,%H:%M"),
    ("hour,minute", "%H,%M"),
    ("day,time", lambda t: f"{(t - START).days + 1},{t:%H:%M}"),
    ("date,minute", lambda t: f"{t:%F},{t.hour * 60 + t.minute}"),
    ("datenum", lambda t: serial(t) + 693_960),
    ("time (s)", lambda t: (t - START) // timedelta(seconds=1)),
    ("time", "%H:%M"),
    ("time", lambda t: f"{(t - START).days} days {t:%H:%M:%S}"),
    ("hours", lambda t: (t - START) / timedelta(hours=1)),
    ("minutes", lambda t: (t - START) // timedelta(minutes=1)),
]


@pytest.mark.parametrize(("header", "form"), FORMS)
def test_a_form_of_time_at_each_step(tmp_path, header, form):
    assert read(tmp_path, lines(header, form, times(72))) == (list(range(72)), "")
    load, notices = read(tmp_path, lines(header, form, times(288, 15)))
    assert load == [4 * hour + 1.5 for hour in range(72)]
    assert "rows of 15 minutes are averaged to hours" in notices
    assert "are 3 h apart" in refusal(tmp_path, lines(header, form, times(24, 180)))
    gap = times(73)[:30] + times(73)[31:]
    assert "row 32" in refusal(tmp_path, lines(header, form, gap))


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("time", lambda t: f"{t.month}/{t.day}/{t.year} {t.hour % 12 or 12} {t:%p}"),
        ("period", "%Y-%m-%dT%H"),
        ("period", "%Y-%m-%dT%H-07"),
        ("time", "%Y%m%d%H"),
        ("time", lambda t: f"{serial(t):.2f}"),
        ("date,hour", lambda t: f"{t:%m/%d/%Y},{t.hour + 1}"),
        ("date,HE", lambda t: f"{t:%m/%d/%Y},HE{t.hour + 1:02}"),
        ("date,Hour Ending", lambda t: f"{t:%m/%d/%Y},{t.hour + 1:02}:00"),
        ("date,hours", lambda t: f"{t:%d-%m-%Y},{t.hour:02} - {(t.hour + 1) % 24:02}"),
        ("date,hour", lambda t: f"{t:%Y-%m-%d},{(t - START) // timedelta(hours=1) + 1}"),
        ("date,hour", lambda t: f"{t:%Y-%m-%d},0" if not t.hour else f",{t.hour}"),
        ("date", "%Y-%m-%d"),
        ("date,hour", "2024-11-05,%H"),
        ("year,weekday,hour", "2030,%a,%H"),
        ("t", lambda t: f"t{(t - START) // timedelta(hours=1) + 1:04}"),
    ],
)
def test_forms_of_whole_hours(tmp_path, header, form):
    assert read(tmp_path, lines(header, form, times(72))) == (list(range(72)), "")
    assert refusal(tmp_path, lines(header, form, times(96)[:30] + times(96)[35:]))


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("date,period", lambda t: f"{t:%d/%m/%Y},{t.hour * 2 + t.minute // 30 + 1}"),
        ("date,Settlement Period", lambda t: f"{t:%d-%b-%Y},{t.hour * 2 + t.minute // 30}"),
        ("date,block", lambda t: f"{t:%d/%m/%Y},{t.hour * 2 + t.minute // 30 + 1}"),
        ("Year,Month,Day,Period", lambda t: f"{t:%Y,%m,%d},{t.hour * 2 + t.minute // 30 + 1}"),
        ("date,hour,interval", lambda t: f"{t:%m/%d/%Y},{t.hour + 1},{t.minute // 30 + 1}"),
        ("date,hour,minute", lambda t: f"{t:%m/%d/%Y},{t.hour + 1},{t.minute}"),
        ("time", lambda t: f"{t + timedelta(minutes=30):%Y-%m-%d %H:%M}"),
        ("time", lambda t: f"{t + timedelta(minutes=15):%Y-%m-%d %H:%M}"),
        ("time", lambda t: ended(u := t + timedelta(minutes=30)) or f"{u:%m/%d/%Y %H:%M}"),
    ],
)
def test_half_hours_by_number_or_by_their_end(tmp_path, header, form):
    sun = ["time,sun", *(f"{time},1" for time in times(72))]
    town(tmp_path, {"s.csv": lines(header, form, times(144, 30)), "sun.csv": sun})
    assert series_in(tmp_path)[0] == [2 * hour + 0.5 for hour in range(72)]


def test_a_year_of_five_minutes_is_within_the_limits(tmp_path):
    load, _ = read(tmp_path, lines("time", epoch, times(105_120, 5)))
    assert (len(load), load[-1]) == (8760, 105_113.5)


@pytest.mark.parametrize("order", [sorted, reversed])
def test_rows_are_put_in_order(tmp_path, order):
    header, *rows = lines("time", "%d-%b-%Y %H:%M", times(24 * 40))
    load, notices = read(tmp_path, [header, *order(rows)])
    assert load == list(range(24 * 40))
    assert "put in order of time" in notices
    assert "a gap" in refusal(tmp_path, [header, *order(rows[:240] + rows[408:])])


def local(place, start, count, minutes=60):
    zone = ZoneInfo(place)
    first = start.replace(tzinfo=zone).astimezone(UTC)
    return [time.astimezone(zone) for time in times(count, minutes, first)]


def numbered(time, minutes):
    """The number of a period in its day, which has more or fewer when the clocks change."""
    midnight = time.replace(hour=0, minute=0, fold=0)
    return int(time.timestamp() - midnight.timestamp()) // (60 * minutes) + 1


@pytest.mark.parametrize(
    ("place", "start", "hours", "header", "form"),
    [
        ("America/New_York", (2018, 1, 1), 17520, "time", "%m/%d/%Y %H:%M"),
        ("Europe/Berlin", (2019, 1, 1), 8760, "date,hour", "%Y-%m-%d,%H"),
        ("Australia/Sydney", (2019, 4, 5), 96, "time", "%d/%m/%Y %H:%M"),
        ("Europe/London", (2019, 3, 29), 96, "time", "%d %b %Y %H:%M"),
        ("Europe/Madrid", (2019, 10, 25), 96, "date,hour", lambda t: f"{t:%F},{numbered(t, 60)}"),
        ("Europe/Madrid", (2019, 3, 29), 96, "date", "%F"),
        (
            "America/Los_Angeles",
            (2019, 11, 1),
            96,
            "date,hour",
            lambda t: f"{t:%F},{25 if t.fold else t.hour + 1}",
        ),
        (
            "America/New_York",
            (2019, 11, 1),
            96,
            "Date,Hr_End",
            lambda t: f"{t:%F},{t.hour + 1:02}{'X' * t.fold}",
        ),
    ],
)
def test_clock_changes(tmp_path, place, start, hours, header, form):
    load, notices = read(tmp_path, lines(header, form, local(place, datetime(*start), hours)))
    assert load == list(range(hours))
    assert "the clocks change" in notices


@pytest.mark.parametrize("start", [datetime(2019, 3, 29), datetime(2019, 10, 25)])
@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("date,period", lambda t: f"{t:%F},{numbered(t, 30)}"),
        ("time", "%F %H:%M"),
        ("time", "%F %H:%M%z"),
        ("time", "%F %H:%M %Z"),
    ],
)
def test_clock_changes_in_half_hours(tmp_path, start, header, form):
    load, _ = read(tmp_path, lines(header, form, local("Europe/London", start, 192, 30)))
    assert load == [2 * hour + 0.5 for hour in range(96)]


@pytest.mark.parametrize("blank", ["", "N/A", "-"])
def test_an_empty_row_for_the_hour_that_is_skipped(tmp_path, blank):
    table = lines("time", "%d.%m.%Y %H:%M", local("Europe/Berlin", datetime(2019, 3, 1), 6000))
    table.insert(30 * 24 + 3, f"31.03.2019 02:00,{blank}")
    assert read(tmp_path, table)[0] == list(range(6000))
    table[3] = "01.03.2019 02:00,"
    assert refusal(tmp_path, table).startswith("s.csv, row 4, column load: a gap")


def test_a_missing_hour_is_not_taken_for_a_clock_change(tmp_path):
    night = times(72, start=datetime(2019, 3, 19))
    assert "a gap" in refusal(tmp_path, lines("time", str, night[:26] + night[27:]))
    year = local("Europe/Berlin", datetime(2019, 3, 1), 6000)
    once = [time for time in year if not time.fold]
    assert "found '2019-03-31 03:00'" in refusal(tmp_path, lines("time", "%F %H:%M", once))
    spring = [time.replace(tzinfo=None) for time in year[700:748]]
    assert "a gap" in refusal(tmp_path, lines("time (UTC)", str, spring))
    lacking = year[:100] + year[101:]
    assert "row 102" in refusal(tmp_path, lines("time", "%F %H:%M", lacking))


def test_a_typical_year_has_months_of_different_years(tmp_path):
    hours = times(24 * 90, start=datetime(2019, 1, 1))
    stamps = [time.replace(year=(2012, 2008, 2015)[time.month - 1]) for time in hours]
    load, notices = read(tmp_path, lines("time(UTC)", "%Y%m%d:%H%M", stamps))
    assert load == list(range(24 * 90))
    assert "one typical year" in notices


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (["time,load", "dawn,1", "noon,2", "dusk,3"], "times such as 'dawn' are not understood"),
        (["x,load", "1 Vnd 2019 0:00,1", "1 Vnd 2019 1:00,2"], "column x: "),
        (["time,load", "3000000,1", "3000007,2", "3000014,2"], "are not understood"),
        (lines("time", str, sorted(times(24) * 2)), "the rows repeat their times"),
        (lines("date", "%F", times(96, 30)), "a date has 48 rows"),
        (["period,load", *(f"{n % 48 + 1},5" for n in range(96))], "48 periods may be hours"),
        (["load", *["5"] * 17520], "17,520 rows may be 2 years of hours or a year in steps of 30"),
        (["load", *["5"] * 2920], "a year in steps of 3 h"),
        (["id,load", *(f"{n},5" for n in range(35040))], "steps of 15 minutes"),
        (lines("time", str, times(48) + times(96, 15, START + timedelta(2))), "the step changes"),
    ],
)
def test_times_that_are_not_certain_are_refused(tmp_path, table, message):
    assert message in refusal(tmp_path, table)


def test_the_settings_can_say_how_long_a_row_lasts(tmp_path):
    table = ["load", *["4", "6"] * 8760]
    assert read(tmp_path, table, "[csv]\nstep_minutes = 30")[0] == [5] * 8760
    assert read(tmp_path, table, "[csv]\nstep_minutes = 60")[0] == [4, 6] * 8760
    assert read(tmp_path, table, "year_hours = 17520")[0] == [4, 6] * 8760
    assert "divides 60" in refusal(tmp_path, table, "[csv]\nstep_minutes = 45")


def test_representative_days_in_half_hours(tmp_path):
    table = lines("time", str, times(48, 30) + times(48, 30, datetime(2019, 1, 7)))
    load, _ = read(tmp_path, table, "period_weights = [4000, 4760]")
    assert load == [2 * hour + 0.5 for hour in range(48)]


def test_a_day_from_each_month_is_a_sample_and_has_no_gaps(tmp_path):
    days = [time for month in range(1, 13) for time in times(24, start=datetime(2019, month, 15))]
    load, notices = read(tmp_path, lines("date,hour", "%F,%H", days))
    assert load == list(range(288))
    assert "12 samples of 24 h" in notices
    june = times(240, start=datetime(2019, 6, 1))
    assert "a gap" in refusal(tmp_path, lines("time", "%d/%m/%Y %H:%M", june[:96] + june[120:]))


@pytest.mark.parametrize("header", ["T", "H2", "NO1", "min", "data", "real_time_price"])
def test_a_series_with_a_name_like_a_time_column(tmp_path, header):
    load, notices = read(tmp_path, lines(header, lambda t: t.hour * t.hour % 11, times(48)))
    assert (load, notices) == (list(range(48)), f"s.csv: no table uses {header!r}.")


HOURS = lines("time", "%Y%m%d:%H10", times(24))


@pytest.mark.parametrize(
    "table",
    [
        ["Latitude:\t45.0", "Slope: 30 deg.", "", *HOURS, "", "P: power (W)", "PVGIS (c) EU, 2001"],
        ['# {"units": "MW", "a": 1, "b": 2}', *HOURS[:9], '# a "gap, filled, 1', *HOURS[9:]],
        [*(f"# line {n}, of, many" for n in range(200)), *HOURS],
        [f"# {HOURS[0]}", *HOURS[1:]],
        [HOURS[0], "UTC,MW", *HOURS[1:]],
        [HOURS[0], ",-", *HOURS[1:]],
        ["690150,Palms,-8.0,34.3", *HOURS],
        [*HOURS, "Total,276", "-----", 'Source: the "grid, as of May, 2020, 3'],
        ["Source,Site,Lat,Lon", "NSRDB,12,40.1,-75.2", *HOURS],
        ["load", *map(str, range(24)), "End of report"],
    ],
)
def test_lines_that_are_not_rows(tmp_path, table):
    assert read(tmp_path, table)[0] == list(range(24))


@pytest.mark.parametrize("last", ["#N/A", "n/a", "NaN", "missing", "-"])
def test_a_missing_last_value_is_no_footer(tmp_path, last):
    assert "row 25, column load" in refusal(tmp_path, ["load", *["5"] * 23, last])
    table = lines("time", "%b %d %Y %H:%M", times(24))
    assert "row 25" in refusal(tmp_path, [*table[:-1], table[-1].replace(",23", f",{last}")])
