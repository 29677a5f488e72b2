"""Checking by its time or index column that a table of series has every hour, in order."""

import re
from collections.abc import Collection
from datetime import UTC, datetime, timedelta
from itertools import pairwise

from cebd.case.layout import column_key
from cebd.case.problems import shown
from cebd.case.table import CsvTable

_COUNTERS = frozenset(
    {"hour", "hours", "hr", "h", "t", "hour_of_year", "time_step", "timestep", "step", "snapshot"}
    | {"time_index", "timeindex", "index", "id", "row", "no", "no.", "#", "#1", "unnamed:_0"}
    | {"time", "timestamp", "time_stamp", "date", "datetime", "date_time", "date/time", "utc"}
)
TIME_COLUMNS = _COUNTERS | {"year", "month", "day", "weekday", "period"}
_HOUR = timedelta(hours=1)
_STAMP = re.compile(
    r"(\d{1,4})[-/.] ?(\d\d?)[-/.] ?(\d{1,4})\.?(?:[ T,]+(\d\d?)[:.](\d\d)(?::(\d\d))? ?([ap]m)?)?",
    re.IGNORECASE | re.ASCII,
)


def is_time_column(table: CsvTable, header: str) -> bool:
    if column_key(header) in TIME_COLUMNS:
        return True
    return header in table.columns[:2] and any(map(_STAMP.match, table.texts(header)[:1]))


def check_clock(table: CsvTable, header: str, breaks: Collection[int]) -> list[str]:
    """The problems in a time column. A new representative period may start at any of `breaks`."""
    cells = table.texts(header)
    if any(":" in cell and _STAMP.match(cell) for cell in cells[:3]):
        steps = _time_steps(cells)
    elif column_key(header) in _COUNTERS and all(cell.isdecimal() for cell in cells[:3]):
        steps = _count_steps(table, header)
    else:
        return []
    odd = {row: step for row, step in enumerate(steps, 1) if step != 1 and row not in breaks}
    if _are_clock_changes(odd) and ":" in cells[1]:
        table.notices.append(
            f"{table.where(header)}: the clocks change, so rows are taken as consecutive hours."
        )
        return []
    return table.report(
        header, {row: _fault(step, *cells[row - 1 : row + 1]) for row, step in odd.items()}
    )


def _fault(step: float | None, before: str, cell: str) -> str:
    found = f"expected the hour after {shown(before)}, found {shown(cell)}"
    if step is None:
        return found
    if step > 1:
        return f"a gap in the series: {found}"
    return f"{found}; series must be hourly" if step > 0 else f"{found}; sort the rows by time"


def _are_clock_changes(odd: dict[int, float | None]) -> bool:
    """An hour skipped and, months apart from it, an hour repeated."""
    return sorted(odd.values(), key=str) == [0, 2] and max(odd) - min(odd) > 2000


def _count_steps(table: CsvTable, header: str) -> list[float | None]:
    counts = table.parse(header)[0].tolist()
    pairs = list(pairwise(counts))
    if pairs and all(count < 25 for count in counts):  # the hour of the day
        return [1 if (a, b) in ((23, 0), (24, 1)) else b - a for a, b in pairs]
    if pairs and counts[0] > 1e8:  # seconds since 1970, or digits of a date
        return []
    return [b - a if b - a == b - a else None for a, b in pairs]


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
    hours = round((after - before) / _HOUR, 1)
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
