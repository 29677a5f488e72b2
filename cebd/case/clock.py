"""Checking by its time or index column that a table of series has every hour, in order."""

import math
import re
from collections import Counter
from collections.abc import Collection
from datetime import UTC, datetime, timedelta
from itertools import pairwise

from cebd.case.problems import shown
from cebd.case.table import CsvTable, is_unnamed
from cebd.case.text import column_key

_COUNTERS = frozenset(
    {"hour", "hours", "hr", "h", "t", "hour_of_year", "time_step", "timestep", "step", "snapshot"}
    | {"time_index", "timeindex", "index", "id", "row", "no", "no.", "#", "unnamed:_0"}
    | {"time", "timestamp", "time_stamp", "date", "datetime", "date_time", "date/time", "utc"}
)
_TIME_COLUMNS = _COUNTERS | {"year", "month", "day", "weekday", "period"}
_CLOCK = re.compile(r"(\d\d?):(\d\d)(?::\d\d)?")
_STAMP = re.compile(
    r"(\d{1,4})[-/.] ?(\d\d?)[-/.] ?(\d{1,4})\.?(?:[ T,]+(\d\d?)[:.](\d\d)(?::(\d\d))? ?([ap]m)?)?",
    re.IGNORECASE | re.ASCII,
)


def is_time_column(table: CsvTable, header: str) -> bool:
    if column_key(header) in _TIME_COLUMNS or (is_unnamed(header) and header == table.columns[0]):
        return True
    return header in table.columns[:2] and any(map(_STAMP.match, table.texts(header)[:1]))


def check_clock(table: CsvTable, header: str, breaks: Collection[int]) -> list[str]:
    """The problems in a time column. A new representative period may start at any of `breaks`."""
    cells = table.texts(header)
    steps = _steps(table, header, cells)
    odd = {row: step for row, step in enumerate(steps, 1) if step != 1 and row not in breaks}
    if _are_clock_changes(odd) and ":" in cells[1]:
        table.notices.append(
            f"{table.where(header)}: the clocks change, so rows are taken as consecutive hours."
        )
        return []
    for step, count in Counter(odd.values()).most_common(1):
        if step and count > max(len(steps) / 2, 1):
            found = "run backwards" if step < 0 else f"are {step:g} h apart"
            return [f"{table.where(header)}: expected a row for each hour, but the rows {found}"]
    faults = {
        row: "a gap in the series: " * bool(step and step > 1)
        + f"expected the hour after {shown(cells[row - 1])}, found {shown(cells[row])}"
        for row, step in odd.items()
    }
    return table.report(header, faults)


def _steps(table: CsvTable, header: str, cells: list[str]) -> list[float | None]:
    """The hours from each row to the next, or nothing if the column does not count hours."""
    start = cells[:3]
    if len(set(start)) < 2:
        return []
    if any(map(_STAMP.match, start)):
        return _time_steps(cells)
    if all(map(_CLOCK.fullmatch, start)):
        clocks = (_CLOCK.fullmatch(cell) for cell in cells)
        return _count_steps([int(c[1]) + int(c[2]) / 60 if c else math.nan for c in clocks])
    if column_key(header) in _COUNTERS or is_unnamed(header):
        counts = table.parse(header)[0].tolist()
        # Larger counts are seconds since 1970, or the digits of a date.
        if all(count.is_integer() and count < 1e6 for count in counts[:3]):
            return _count_steps(counts)
    return []


def _are_clock_changes(odd: dict[int, float | None]) -> bool:
    """An hour skipped and, months apart from it, an hour repeated."""
    return sorted(odd.values(), key=str) == [0, 2] and max(odd) - min(odd) > 2000


def _count_steps(counts: list[float]) -> list[float | None]:
    steps = [after - before for before, after in pairwise(counts)]
    if not any(count > 24 for count in counts):  # the hour of the day
        steps = [1 if step == -23 else step for step in steps]
    return [step if math.isfinite(step) else None for step in steps]


def _time_steps(cells: list[str]) -> list[float | None]:
    """Hours from each row to the next, with day and month in the order that fits best."""
    readings = []
    for day_first in True, False:
        times = [_time(cell, day_first) for cell in cells]
        readings.append([_step(a, b) if a and b else None for a, b in pairwise(times)])
        if set(readings[-1]) <= {1}:
            break
    return max(readings, key=lambda steps: steps.count(1))


def _step(before: datetime, after: datetime) -> float:
    hours = round((after - before) / timedelta(minutes=1)) / 60
    leap_day_dropped = (before.month, before.day, after.month, after.day) == (2, 28, 3, 1)
    return 1 if hours == 25 and leap_day_dropped else hours


def _time(cell: str, day_first: bool) -> datetime | None:
    try:
        time = datetime.fromisoformat(cell)
        return time if time.tzinfo else time.replace(tzinfo=UTC)
    except ValueError:
        match = _STAMP.match(cell)
    if not match:
        return None
    day, month, year, hour, minute, second = (int(part or 0) for part in match.groups()[:6])
    if len(match[1]) == 4:
        year, day = day, year
    elif not day_first:
        day, month = month, day
    if match[7]:
        hour = hour % 12 + 12 * (match[7].lower() == "pm")
    try:
        date = datetime(year + 2000 * (year < 100), month, day, tzinfo=UTC)
    except ValueError:
        return None
    return date + timedelta(hours=hour, minutes=minute, seconds=second)
