"""A case's own hourly series, from tables with a column for each series and a row for each hour."""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from cebd.case.fields import LARGEST, Field
from cebd.case.weather.noise import Series
from cebd.diagnostics import Problems
from cebd.formats.folder.rows import REMARKS
from cebd.tables.table import CsvTable, is_unnamed
from cebd.tables.text import column_key
from cebd.tables.times.clock import Clock, read_clock
from cebd.tables.times.columns import time_columns
from cebd.tables.times.timeline import STEP_KEY

FULL_YEARS = (8736, 8760, 8784)


@dataclass
class Use:
    """A series that tables refer to: its first spelling, and the fields that bound its values."""

    name: str
    fields: set[Field] = field(default_factory=set)


@dataclass(frozen=True)
class SeriesFile:
    name: str
    hours: int
    series: dict[str, Series]
    """Those that are used, by the name that the tables use."""
    unused: list[str]
    clock: Clock


def read_series(
    table: CsvTable, uses: dict[str, Use], periods: int, step: int | None, problems: Problems
) -> SeriesFile:
    """`uses` is by `column_key`, and `periods` counts the representative periods, if any.

    `step` is the seconds that a row lasts, if the settings give them.
    """
    used = {header: use for header in table.columns if (use := uses.get(column_key(header)))}
    others = [h for h in table.columns if h not in used and column_key(h) not in REMARKS]
    times = time_columns(table, others)
    unused = []
    for header in others:
        if any(column.header == header for column in times):
            continue
        if is_unnamed(header):
            problems.add(f"{table.where(header)}: this column has values but no header")
        else:
            unused.append(header)
    columns = {}
    for header in used:
        columns[header] = np.zeros(len(table)), dict[int, str]()
        with problems.caught():
            columns[header] = table.parse(header)
    empty = np.full(len(table), bool(columns))
    for values, _ in columns.values():
        empty &= np.isnan(values)
    clock = read_clock(table, times, periods, empty, step)
    table.notices += clock.notices
    left_out = set(np.setdiff1d(np.arange(len(table)), clock.rows).tolist())
    series = {}
    for header, use in used.items():
        values, faults = columns.pop(header)
        faults = _faults(values, faults, use)
        problems.add(*table.report(header, {r: f for r, f in faults.items() if r not in left_out}))
        series[use.name] = clock.hourly(values)
    hours = len(clock.hourly(np.zeros(len(table))))
    problems.add(*clock.problems or _check_length(table, hours, periods, clock))
    return SeriesFile(table.name, hours, series, unused, clock)


def doubtful_length(file: SeriesFile) -> str | None:
    """Why a file that does not say how long its rows last may well not be hourly."""
    rows = file.hours
    each = round(rows / 8760)
    if each > 1 and abs(rows - each * 8760) <= each * 24:
        meaning = f"{each} years of hours or a year in steps of {60 / each:g} minutes"
    elif rows % 24 and (steps := [n for n in (2, 3, 4, 6, 24) if rows * n in FULL_YEARS[1:]]):
        meaning = f"as many hours or a year in steps of {steps[0]} h"
    else:
        return None
    return (
        f"{file.name}: with no time column, {rows:,} rows may be {meaning}; add a column of time "
        f"stamps, or set {STEP_KEY}"
    )


def _faults(values: Series, faults: dict[int, str], use: Use) -> dict[int, str]:
    empty = "a gap in the series: expected a number, found an empty cell"
    faults = dict.fromkeys(np.flatnonzero(np.isnan(values)).tolist(), empty) | faults
    for user in sorted(use.fields, key=lambda user: user.name):
        about = user.about
        outside = (values < about.low) | (values > about.high) | (abs(values) >= LARGEST)
        if about.high == 1 and _look_like_percent(values):
            row = int(np.argmax(outside))
            faults[row] = (
                f"expected {user.name} from 0 to 1, found {values[row]:g}; "
                "if this column is in percent, divide it by 100"
            )
        else:
            faults |= {row: user.objection(values[row]) for row in np.flatnonzero(outside).tolist()}
    return faults


def _look_like_percent(values: Series) -> bool:
    positive = values[values > 0]
    return bool(positive.size and np.median(positive) > 1.5 and positive.max() <= 100)


def _check_length(table: CsvTable, hours: int, periods: int, clock: Clock) -> list[str]:
    if not hours:
        return [f"{table.name}: expected a row for each hour, found none"]
    if periods:
        uneven = f"{table.name}: {hours} hours do not divide into the {periods} of period_weights"
        return [uneven] if hours % periods else []
    # With no time column, only the count of rows can tell a missing hour from a spacer.
    skipped = [row for a, b in pairwise(table.row_numbers) for row in range(a + 1, b)]
    if not clock.spans and hours % 24 and skipped and (hours + len(skipped)) % 24 == 0:
        return [
            f"{table.name}, row {row}: a gap in the series: the row is empty" for row in skipped[:5]
        ]
    if hours % 24 and abs(hours - 8760) < 48:
        return [f"{table.name}: expected 8760 or 8784 hours in a full year, found {hours}"]
    return []
