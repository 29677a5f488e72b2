"""The time of each row, put together from the columns that tell it."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cebd.diagnostics import shown
from cebd.errors import InputError
from cebd.problem import Floats
from cebd.tables.table import CsvTable
from cebd.tables.times.calendars import Part, Times, calendars, unwound
from cebd.tables.times.columns import TimeColumn, seconds_of_days
from cebd.tables.times.stamps import DAY, HOUR, NO_YEAR, Stamps, day_number

STEP_KEY = "step_minutes under [csv] in case.toml"
_PERIODS_A_DAY = (24, 48, 72, 96, 144, 288, 1440)
_OF_THE_DAY = ("hour", "period", "time", "step")


class Timeline:
    def __init__(self, table: CsvTable, columns: list[TimeColumn], step: int | None) -> None:
        """`step` is the seconds that the settings give for rows that are only counted."""
        self._table = table
        self._columns = sorted(columns, key=lambda column: (column.ending, not column.role))
        self._step = step

    def readings(self, periods: bool) -> list[Times]:
        """Every way to read the columns that say the most, the likeliest first.

        `periods` says whether the rows are representative periods.
        """
        stamped = [times for part in self._stamped() for times in calendars(*part)]
        if stamped:
            return sorted(stamped, key=lambda times: times.offsets is None)
        self._check_understood(("time", "date", ""))
        for_days = [
            [
                times
                for time in self._times_of_day(days) or [self._by_position(days)]
                for times in calendars(days, time)
            ]
            for days in self._days()
        ]
        if for_days:
            return [times for readings in for_days for times in readings]
        self._check_understood(("hour", "step", "minute"))
        return list(self._numbered_days()) or list(self._undated()) or list(self._counted(periods))

    def _check_understood(self, roles: tuple[str, ...]) -> None:
        for column in self._columns:
            index = column.role == "index" and column.header.startswith("#") and "" in roles
            unread = not column.stamps and column.numbers is None
            cells = [cell for cell in self._table.texts(column.header) if cell] if unread else []
            if len(set(cells)) > 1 and (column.role in roles or index):
                raise self._not_understood(column, cells[0])

    def _not_understood(self, column: TimeColumn, cell: str) -> InputError:
        return InputError(
            f"{self._table.where(column.header)}: times such as {shown(cell)} are not understood; "
            "write them as 2019-06-01 13:00, or call the column notes if the rows are "
            "consecutive hours"
        )

    def _stamped(self) -> Iterator[tuple[Part, Part]]:
        """The columns that hold both a date and a time."""
        for column in self._columns:
            for stamps in column.stamps:
                if _has_days(stamps) and _varies(stamps.seconds):
                    # Spreadsheets and databases leave out the time at midnight.
                    midnight = np.isnan(stamps.seconds) & ~(stamps.seconds == 0).any()
                    seconds = np.where(midnight, 0, stamps.seconds)
                    names = (column.header,)
                    yield Part(names, stamps.days), _time_part(column, stamps, seconds)

    def _days(self) -> Iterator[Part]:
        table = self._table
        for column in self._columns:
            for stamps in filter(_has_days, column.stamps):
                # A date may be written only on the first row of its day.
                filled = [bool(cell) for cell in table.texts(column.header)]
                days = stamps.days[np.maximum.accumulate(np.arange(len(table)) * filled)]
                if _varies(days) or self._fits_a_day():
                    yield Part((column.header,), days)
        year, month, day = (self._numbers(role) for role in ("year", "month", "day"))
        years = np.full(len(table), NO_YEAR)
        if year and np.nanmin(year.values) > 1000:
            years = year.values
        if day and month:
            dates = list(zip(*(v.tolist() for v in (years, month.values, day.values)), strict=True))
            known = {date: day_number(*date) for date in set(dates)}
            names = (*(year.columns if year else ()), *month.columns, *day.columns)
            days = np.array([known[date] for date in dates])
            if _varies(days) or self._fits_a_day():
                yield Part(names, days)
        elif day and year and years is year.values and 31 < np.nanmax(day.values) <= 366:
            starts = np.array([day_number(number, 1, 1) for number in years.tolist()])
            yield Part(year.columns + day.columns, starts + day.values - 1)

    def _fits_a_day(self) -> bool:
        """A date that never changes may be that of the export, and not of the rows."""
        for time in self._clocks():
            return len(np.unique(time.values)) == len(time.values)
        counted = self._numbers(*_OF_THE_DAY)
        if counted and len(np.unique(counted.values)) < len(counted.values):
            return False
        return len(self._table) <= (25 if self._numbers("hour") else 300)

    def _numbers(self, *roles: str) -> Part | None:
        for role in roles:
            for column in self._columns:
                numbers = column.numbers
                if column.role == role and numbers is not None and np.isfinite(numbers).any():
                    return Part((column.header,), numbers, column.ending)
        return None

    def _clocks(self) -> list[Part]:
        return [
            _time_part(column, stamps, stamps.seconds)
            for column in self._columns
            for stamps in column.stamps[:1]
            if not _has_days(stamps) and _varies(stamps.seconds)
        ]

    def _times_of_day(self, days: Part) -> list[Part]:
        """The readings of the time of day, from a clock, an hour or a period's number."""
        if clocks := self._clocks():
            return clocks
        most = int(np.unique(days.values, return_counts=True)[1].max())
        for role in _OF_THE_DAY:
            part = self._numbers(role)
            # Numbers that run on through the year say nothing of the day.
            if not part or not _varies(part.values) or len(np.unique(part.values)) > most + 24:
                continue
            if times := self._hours(part, role) or self._periods(part, days, most):
                return times
        self._check_understood(("hour", "step", "minute"))
        if (minutes := self._numbers("minute")) and 60 < np.nanmax(minutes.values) <= 1440:
            return [replace(minutes, values=minutes.values * 60)]
        for header in self._table.columns[:4]:
            if self._table.first(header, 3) == ["1", "2", "3"] and most > 25:
                part = Part((header,), self._table.parse(header)[0])
                if np.nanmax(part.values) <= most:
                    return self._periods(part, days, most)
        return []

    def _hours(self, part: Part, role: str) -> list[Part]:
        """The readings of numbers as hours of the day, if they are such."""
        values, top = part.values, np.nanmax(part.values)
        whole = not np.nansum(values % 1)
        minutes = np.unique(values % 100)
        if whole and 100 <= top <= 2400 and np.nanmax(minutes) < 60 and len(minutes) <= 13:
            seconds = values // 100 * HOUR + values % 100 * 60
            return [replace(part, values=seconds, ending=part.ending or top == 2400)]
        if not whole and top <= 24:
            readings = [values * HOUR, values // 1 * HOUR + np.round(values % 1 * 100) * 60]
            if top <= 1:
                readings.insert(0, seconds_of_days(values, self._table.texts(part.columns[0])))
            return [replace(part, values=r, ending=part.ending or top == 24) for r in readings]
        if top > 25 or role == "period" or (role != "hour" and not self._numbers("minute")):
            return []
        # Some markets call the hour that comes twice 25, and put it where it happened.
        early = np.flatnonzero((values[1:] == 25) & (values[:-1] < 24)) + 1
        values = values.copy()
        values[early] = values[early - 1]
        from_one = np.nanmin(values) > 0 and (top >= 24 or np.nanmin(values) == 1)
        return [self._within_hours(replace(part, values=values * HOUR), bool(from_one))]

    def _within_hours(self, hours: Part, from_one: bool) -> Part:
        """Hours with the minutes, or the numbered quarters, that another column gives."""
        minutes, periods = self._numbers("minute"), self._numbers("period")
        if minutes and _varies(minutes.values):
            seconds = hours.values + minutes.values * 60
            # Hour 24 has minutes only where the hours are counted from 1.
            seconds -= HOUR * (from_one and np.nanmax(seconds) > DAY)
            ending = bool(np.nanmax(minutes.values) == 60 or np.nanmax(seconds) == DAY)
            return Part(hours.columns + minutes.columns, seconds, ending)
        if periods and hours.values[0] == hours.values[1] and _varies(periods.values[:2]):
            low, high = np.nanmin(periods.values), np.nanmax(periods.values)
            if high <= 12:
                within = (periods.values - low) / (high - low + 1) - from_one
                return Part(hours.columns + periods.columns, hours.values + within * HOUR)
        return replace(hours, ending=from_one or hours.ending)

    def _periods(self, part: Part, days: Part, most: int) -> list[Part]:
        """Numbers as periods of the day, of which a day with a clock change has more or fewer."""
        first = int(np.nanmin(part.values) > 0)
        top = np.nanmax(part.values) + 1 - first
        if top > most * 25 / 24 and _varies(days.values) and np.all(np.diff(part.values) > 0):
            return []
        count = next((n for n in _PERIODS_A_DAY if abs(top - n) <= n / 24), top)
        if count < 1 or (count not in _PERIODS_A_DAY and not _varies(days.values)):
            return []
        return [Part(part.columns, part.values * DAY / count, bool(first))]

    def _by_position(self, days: Part) -> Part:
        """With only a date to go by, the rows of a day are its hours."""
        step = self._step or HOUR
        starts = np.flatnonzero(np.diff(days.values, prepend=np.inf) != 0)
        sizes = np.diff(starts, append=len(days.values))
        usual = Counter(sizes[1:-1].tolist() or [int(sizes.max())]).most_common(1)[0][0]
        if usual > 1 and (
            usual * step > DAY + HOUR or (usual * step < DAY - HOUR and sizes[2:].any())
        ):
            raise InputError(
                f"{self._table.where(days.columns[-1])}: a date has {usual} rows, and no column "
                f"gives their times; add one, or set {STEP_KEY}"
            )
        position = np.arange(len(days.values)) - np.repeat(starts, sizes)
        if usual > 1 and len(sizes) > 1 and sizes[0] * step < DAY - HOUR:
            position[: sizes[0]] += DAY // step - sizes[0]
        return Part((), position.astype(float) * step)

    def _numbered_days(self) -> Iterator[Times]:
        """Days that are counted from the start, or picked from a year."""
        days = self._numbers("day")
        if days and _varies(days.values) and not (days.values % 1).any():
            rising = (np.diff(days.values) >= 0).all()
            for time in (self._times_of_day(days) or [self._by_position(days)]) if rising else ():
                seconds = days.values * DAY + time.values
                yield Times(days.columns + time.columns, seconds, "undated", ending=time.ending)

    def _undated(self) -> Iterator[Times]:
        """Times of day, or hours or minutes since the start."""
        parts = self._clocks()
        for role, unit in {
            "hour": HOUR,
            "time": HOUR,
            "step": HOUR,
            "minute": 60,
            "second": 1,
        }.items():
            part = self._numbers(role)
            if parts or not part or not _varies(part.values):
                continue
            if role == "hour" or (unit == HOUR and np.nansum(part.values % 1)):
                parts = self._hours(part, role) if np.nanmax(part.values) != 25 else []
                parts.append(replace(part, values=part.values * unit))
            elif unit < HOUR:
                parts = [replace(part, values=part.values * unit)]
        for part in parts:
            yield Times(part.columns, unwound(part.values), "undated", ending=part.ending)

    def _counted(self, periods: bool) -> Iterator[Times]:
        """Numbers that go up by one in each row, whatever time that stands for."""
        step = self._step or HOUR
        for column in self._columns:
            numbers = column.numbers
            if numbers is None or not _varies(numbers):
                continue
            start = numbers[:3]
            counts = _varies(start) and not np.nansum(start % 1) and np.nanmax(start) < 1e6
            if column.lasts:
                seconds = unwound((numbers - 1) * column.lasts)
                yield Times((column.header,), seconds, "undated")
            elif column.role == "period":
                self._check_cycle(column, periods)
            elif column.role in ("time", "date", "step") and not counts:
                raise self._not_understood(column, self._table.first(column.header, 1)[0])
            elif column.role in ("time", "date", "step", "index") and counts:
                yield Times((column.header,), unwound(numbers * step), "counted")

    def _check_cycle(self, column: TimeColumn, periods: bool) -> None:
        """Periods that go from 1 to 48 again and again may be half hours, or hours of two days."""
        assert column.numbers is not None
        count = len(np.unique(column.numbers))
        cycles = count < len(column.numbers) and column.numbers[0] != column.numbers[1]
        if count in _PERIODS_A_DAY[1:] and cycles and not (periods or self._step):
            raise InputError(
                f"{self._table.where(column.header)}: with no date, {count} periods may be hours "
                f"or make up a day; add a column of dates, or set {STEP_KEY}"
            )


def _has_days(stamps: Stamps) -> bool:
    return bool(np.isfinite(stamps.days).any())


def _varies(values: Floats) -> bool:
    known = values[np.isfinite(values)]
    return bool(known.size and known.min() < known.max())


def _time_part(column: TimeColumn, stamps: Stamps, seconds: Floats) -> Part:
    ending = column.ending or bool((seconds == DAY).any() and not (seconds == 0).any())
    offsets = stamps.offsets if np.isfinite(stamps.offsets[np.isfinite(seconds)]).all() else None
    return Part((column.header,), seconds, ending, offsets)
