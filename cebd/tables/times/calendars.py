"""Days and times of day, put on one line of time under the calendar that they keep."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from cebd.problem import Floats
from cebd.tables.times.stamps import DAY, HOUR, NO_YEAR, date_of, day_number


@dataclass(frozen=True)
class Times:
    """One reading of a table's time columns."""

    columns: tuple[str, ...]
    seconds: Floats
    """On the file's own clock, since 1970 if there are dates. NaN where a cell is not a time."""
    kind: Literal["dated", "yearless", "undated", "counted"]
    """Counted rows show their order, but not how long each lasts."""
    offsets: Floats | None = None
    ending: bool = False
    """Whether each row has the time at which it ends."""
    notice: str = ""


@dataclass(frozen=True)
class Part:
    """The days or the times of day of a reading."""

    columns: tuple[str, ...]
    values: Floats
    ending: bool = False
    offsets: Floats | None = None


def unwound(seconds: Floats) -> Floats:
    """Hours of the day, or of the year, made to run on where they start again."""
    steps, top = np.diff(seconds, prepend=seconds[:1]), np.nanmax(seconds)
    if top <= DAY:
        turns = np.where(steps < -DAY / 2, DAY, 0)
    else:
        turns = np.where(np.isin(HOUR - steps, (8760 * HOUR, 8784 * HOUR)), HOUR - steps, 0)
    unwound: Floats = seconds + np.cumsum(turns)
    return unwound


def calendars(days: Part, time: Part) -> Iterator[Times]:
    """The reading with the dates as they are, and as a typical year if they may be one."""
    names = tuple(dict.fromkeys(days.columns + time.columns))
    dated = Times(names, days.values * DAY + time.values, "dated", time.offsets, time.ending)
    starts = np.flatnonzero(np.isfinite(days.values) & (np.diff(days.values, prepend=np.inf) != 0))
    dates = [date_of(day) for day in days.values[starts].tolist()]
    yearless = all(date.year == NO_YEAR for date in dates)
    if not yearless:
        yield dated
    # Each month of a typical year is taken from the year in which it was most usual.
    months = {(date.year, date.month) for date in dates}
    years = len({year for year, _ in months})
    typical = years > 1 and len(months) == len({month for _, month in months})
    if dates and (yearless or (typical and np.ptp(days.values[starts]) > 366)):
        turns = np.cumsum(
            [i > 0 and (dates[i - 1].month, d.month) == (12, 1) for i, d in enumerate(dates)]
        ).tolist()
        leaps = [turn for turn, d in zip(turns, dates, strict=True) if (d.month, d.day) == (2, 29)]
        first = 2000 - leaps[0] if leaps else 2001
        moved = [day_number(first + n, d.month, d.day) for n, d in zip(turns, dates, strict=True)]
        moved_days = np.full(len(days.values), np.nan)
        moved_days[starts[0] :] = np.repeat(moved, np.diff(starts, append=len(days.values)))
        seconds = np.where(np.isnan(days.values), np.nan, moved_days * DAY + time.values)
        notice = "" if yearless else "the months are of different years, and make one typical year"
        yield replace(dated, seconds=seconds, kind="yearless", notice=notice)
