"""Which rows of a table make each hour: checking its times for gaps, and putting them in order."""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta

import numpy as np
from numpy.typing import NDArray

from cebd.diagnostics import Problems, shown
from cebd.problem import Floats
from cebd.tables.table import CsvTable
from cebd.tables.times.calendars import Times
from cebd.tables.times.columns import TimeColumn, is_time_column, time_columns
from cebd.tables.times.stamps import DAY, HOUR, date_of
from cebd.tables.times.timeline import Timeline
from cebd.tables.times.zones import are_paired_changes, are_real_changes, offset_in_header

__all__ = ["Clock", "Span", "check_clock", "is_time_column", "moment", "read_clock"]

Rows = NDArray[np.intp]


@dataclass(frozen=True)
class Span:
    """When the hours of a file start, in seconds since 1970."""

    local: Floats
    """On its own clock, as if that did not change within a period."""
    utc: Floats | None
    lag: float
    """How long after the start of its row a stamp is."""
    yearless: bool


@dataclass
class Clock:
    rows: Rows
    """The table's rows, in order of time."""
    step: float = HOUR
    timed: bool = False
    """Whether the file or the settings say how long a row lasts."""
    spans: list[Span] = field(default_factory=list)
    """One for each way to read the dates, if there are any."""
    problems: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    misfits: int = 0
    """How many rows the reading fails on, or moves."""

    def hourly(self, values: Floats) -> Floats:
        """A column's mean in each hour."""
        if self.problems or self.step == HOUR:
            return values[self.rows]
        means: Floats = values[self.rows].reshape(-1, round(HOUR / self.step)).mean(axis=1)
        return means


def read_clock(
    table: CsvTable,
    columns: list[TimeColumn],
    periods: int,
    empty: NDArray[np.bool_],
    step: int | None = None,
) -> Clock:
    """`empty` marks the rows without values, and `step` is the seconds of rows without times."""
    breaks = range(0, len(table), max(len(table) // periods, 1)) if periods else ()
    problems, readings = Problems(), []
    if len(table) > 1:
        with problems.caught():
            readings = Timeline(table, columns, step).readings(bool(periods))
    clocks = [_Check(table, times, breaks).run(empty) for times in readings]
    # With day and month swapped, days that lack one would pass for a day from each month.
    if len(clocks) == 1 and clocks[0].problems and not periods:
        clocks = [_sampled(table, readings[0], clocks[0], empty)]
    if not clocks:
        best = Clock(np.arange(len(table)), step or HOUR, problems=problems.found)
    elif readings[0].kind == "counted":
        best = max(clocks, key=lambda clock: bool(clock.problems))
    else:
        best = min(clocks, key=lambda clock: (bool(clock.problems), clock.misfits))
    for other in clocks:
        if other is not best and not other.problems and np.array_equal(other.rows, best.rows):
            best.spans += other.spans
    best.timed = best.timed or bool(step)
    if best.step < HOUR and not best.problems:
        _check_whole_hours(table, best, periods)
    return best


def check_clock(table: CsvTable, header: str, breaks: Collection[int]) -> list[str]:
    """The problems in a column of consecutive hours. A period may start at any of `breaks`."""
    problems, readings = Problems(), []
    if len(table) > 1:
        with problems.caught():
            readings = Timeline(table, time_columns(table, [header]), None).readings(True)
    clocks = [_Check(table, times, breaks).hourly() for times in readings]
    if not clocks:
        return problems.found
    best = min(clocks, key=lambda clock: clock.misfits)
    table.notices += best.notices
    return best.problems


def moment(seconds: float) -> datetime:
    day = date_of(seconds // DAY)
    return datetime(day.year, day.month, day.day) + timedelta(seconds=seconds % DAY)


def _sampled(table: CsvTable, times: Times, failed: Clock, empty: NDArray[np.bool_]) -> Clock:
    """A few runs of whole days, all of one length, are a sample of the year and have no gaps."""
    jumps = np.diff(times.seconds) - failed.step
    breaks = [0, *(np.flatnonzero(jumps) + 1).tolist()]
    length = len(table) // len(breaks)
    if (
        times.kind == "counted"
        or breaks != list(range(0, len(table), length))
        or length * failed.step % DAY
        or (jumps < 0).any()
        or (jumps % DAY).any()
        or jumps.sum() < max(2 * len(table) * failed.step, 20 * DAY)
    ):
        return failed
    clock = _Check(table, times, breaks).run(empty)
    clock.notices.append(
        f"{table.name}: the dates jump, so the rows are taken as {len(breaks)} samples of "
        f"{length * failed.step / HOUR:g} h, end to end. To weight them, give period_weights."
    )
    return clock


def _check_whole_hours(table: CsvTable, clock: Clock, periods: int) -> None:
    each, minutes = round(HOUR / clock.step), f"{clock.step / 60:g} minutes"
    if len(clock.rows) % (each * max(periods, 1)):
        whole = f"{periods} periods of whole hours" if periods else "whole hours"
        clock.problems.append(
            f"{table.where(row=int(clock.rows[-1]))}: {len(clock.rows)} rows of {minutes} do not "
            f"make {whole}; complete the first and the last hour, or remove them"
        )
    else:
        start = "".join(f" from {moment(span.local[0]):%H:%M} on" for span in clock.spans[:1])
        clock.notices.append(
            f"{table.name}: rows of {minutes} are averaged to hours{start}, so demand must be "
            "in MW and not in MWh for each row."
        )


class _Check:
    """Tries one reading of the time columns."""

    def __init__(self, table: CsvTable, times: Times, breaks: Collection[int]) -> None:
        self._table = table
        self._times = times
        self._breaks = breaks
        self._place = table.where(times.columns[-1])
        self._dated = times.kind in ("dated", "yearless")
        # A spreadsheet's 00:59:59.997 is one o'clock.
        self._local = np.round(times.seconds / 60) * 60
        self._instants = self._local - (0 if times.offsets is None else times.offsets)

    def hourly(self) -> Clock:
        """The rows as they stand, which must be an hour apart."""
        return self._in_order(np.arange(len(self._table)), finest=HOUR)

    def run(self, empty: NDArray[np.bool_]) -> Clock:
        rows = np.arange(len(self._table))
        clock = self._in_order(rows)
        if not self._dated or self._breaks:
            return clock
        steps = np.diff(self._instants)
        if clock.problems and (steps < 0).any() and not np.isnan(steps).any():
            tried = self._in_order(rows[::-1]) if np.median(steps) < 0 else clock
            if tried.problems:
                tried = self._in_order(np.argsort(self._instants, kind="stable"))
            if tried.misfits < clock.misfits:
                clock = tried
                clock.misfits += 1
                clock.notices.append(f"{self._place}: the rows were put in order of time.")
        # Some files keep a row, without values, for the hour that the clocks skip.
        blanks = clock.rows[empty[clock.rows]]
        skipped = [row for row in blanks.tolist() if moment(self._safe(row)).hour < 4]
        if 0 < len(skipped) < len(rows) - 1:
            for dropped in skipped, self._in_spring(skipped):
                inner = np.isin(clock.rows, dropped)
                inner[[0, -1]] = False
                tried = self._in_order(clock.rows[~inner])
                if not tried.problems and tried.step == clock.step:
                    tried.notices[:0] = clock.notices
                    return tried
        return clock

    def _safe(self, row: int) -> float:
        return float(np.nan_to_num(self._local[row]))

    def _in_spring(self, rows: list[int]) -> list[int]:
        """Those of `rows` that are in an hour which the clocks of some place skip."""
        return [row for row in rows[:500] if are_real_changes([(moment(self._safe(row)), 1)], None)]

    def _in_order(self, rows: Rows, finest: int = 60) -> Clock:
        steps = np.diff(self._instants[rows], prepend=np.nan)
        inside = np.ones(len(rows), dtype=bool)
        inside[[0, *self._breaks]] = False
        step = self._usual(steps[inside])
        if step < finest or HOUR % step:
            misfits = int((steps != step).sum()) if step > 0 else len(rows)
            return Clock(rows, problems=[self._wrong_step(step)], misfits=misfits)
        clock = Clock(rows, step, self._times.kind != "counted")
        odd = np.flatnonzero(inside & (steps != step)).tolist()
        leaps = [i for i in odd if steps[i] == step + DAY and self._is_leap_day(rows[i - 1], step)]
        changes = [i for i in odd if abs(steps[i] - step) == HOUR]
        changes = self._clock_changes(rows, changes, steps, step)
        if changes:
            clock.notices.append(
                f"{self._place}: the clocks change, so rows are taken as consecutive hours."
            )
        if self._times.notice:
            clock.notices.append(f"{self._place}: {self._times.notice}.")
        unread = np.flatnonzero(np.isnan(self._instants[rows])).tolist()
        if faults := sorted({*odd, *unread} - {*leaps, *changes}):
            clock.problems = self._report(rows, faults, steps, step)
            clock.misfits = len(faults)
        elif self._dated and len(rows) % round(HOUR / step) == 0:
            clock.spans = [self._span(rows, step, leaps)]
        return clock

    def _usual(self, steps: Floats) -> float:
        """The step between most rows. Among equals, an hour comes first."""
        counts = Counter(steps[np.isfinite(steps)].tolist())
        step = max(counts, key=lambda step: (counts[step], step == HOUR), default=HOUR)
        return step if counts[step] > 1 or 0 < step < HOUR else HOUR

    def _wrong_step(self, step: float) -> str:
        if step < 0:
            found = "run backwards"
        elif step == 0:
            found = "repeat their times; give each series a column of its own"
        else:
            found = f"are {step / HOUR:g} h apart"
        return f"{self._place}: expected a row for each hour, but the rows {found}"

    def _is_leap_day(self, before: int, step: float) -> bool:
        """Whether the day after a row is a 29 February."""
        missing = moment(self._local[before] + step)
        return self._dated and (missing.month, missing.day) == (2, 29) and missing.hour <= 1

    def _clock_changes(self, rows: Rows, odd: list[int], steps: Floats, step: float) -> list[int]:
        """Those of the skipped and repeated hours at `odd` that the clocks account for."""
        to_end = 0 if self._times.ending else step
        changes = {
            i: (moment(self._local[rows[i - 1]] + to_end), 1 if steps[i] > step else -1)
            for i in odd[:300]
        }
        if not changes or self._times.kind == "counted":
            return []
        if are_paired_changes(list(changes.values()), self._dated):
            return list(changes)
        if self._times.kind != "dated" or self._times.offsets is not None:
            return []
        if "UTC" in " ".join(self._times.columns).upper():
            return []
        # A missing hour elsewhere should not get the real changes blamed too.
        real = {i: change for i, change in changes.items() if are_real_changes([change], None)}
        first, last = (moment(self._safe(rows[end])).date() for end in (0, -1))
        span = None if self._breaks or (last - first).days > len(rows) else (first, last)
        return list(real) if real and are_real_changes(list(real.values()), span) else []

    def _report(self, rows: Rows, faults: list[int], steps: Floats, step: float) -> list[str]:
        columns = [self._table.texts(column) for column in self._times.columns]
        unit = "hour" if step == HOUR else f"{step / 60:g} minutes"

        def text(i: int) -> str:
            return shown(" ".join(cells[rows[i]] for cells in columns).strip())

        def why(i: int) -> str:
            if not i:
                return f"expected a time, found {text(i)}"
            expected = f"expected the {unit} after {text(i - 1)}, found {text(i)}"
            if not steps[i] > step:
                return expected
            jumps = (
                len(self._times.columns) + self._dated > 1
                and not self._breaks
                and (steps[i] - step) % DAY == 0
            )
            hint = "; for representative periods, give period_weights in case.toml" * bool(jumps)
            return f"a gap in the series: {expected}{hint}"

        for i in faults[:100]:
            if 0 < steps[i] <= HOUR and (steps[i : i + 24] == steps[i]).sum() == 24:
                # The rows at the other step start here, or else they end further on.
                at = i if i > 1 else int(np.argmax(steps[1:] != steps[1])) + 1
                return [
                    f"{self._table.where(self._times.columns[-1], int(rows[at]))}: the step "
                    f"changes from {steps[at - 1] / 60:g} to {steps[at] / 60:g} minutes at "
                    f"{text(at)}; give the whole file one step"
                ]
        # A cell that is no time is one fault, and not also one of the row after it.
        unread = np.isnan(self._instants[rows])
        own = [i for i in faults if not i or unread[i] or not unread[i - 1]]
        own.sort(key=lambda i: rows[i])
        messages = {int(rows[i]): why(i) if n < 5 else "" for n, i in enumerate(own)}
        return self._table.report(self._times.columns[-1], messages)

    def _span(self, rows: Rows, step: float, leaps: Iterable[int]) -> Span:
        past_the_hour = self._local[rows[0]] % HOUR
        lag = step if self._times.ending or past_the_hour == step else 0
        elapsed = np.arange(len(rows)) * step
        for i in leaps:
            elapsed[i:] += DAY
        starts: Sequence[int] = sorted({0, *self._breaks})
        sizes = np.diff(starts, append=len(rows))
        firsts = self._local[rows[starts]]
        local = np.repeat(firsts - elapsed[starts] - lag, sizes) + elapsed
        if self._times.offsets is None:
            header = " ".join(self._times.columns)
            offsets = np.array([offset_in_header(header, moment(first)) for first in firsts])
        else:
            offsets = self._times.offsets[rows[starts]]
        each = round(HOUR / step)
        utc = None if np.isnan(offsets).any() else (local - np.repeat(offsets, sizes))[::each]
        return Span(local[::each], utc, lag, self._times.kind == "yearless")
