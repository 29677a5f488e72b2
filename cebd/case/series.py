"""A case's own hourly series, from tables with a column for each series and a row for each hour."""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from cebd.case.clock import check_clock, is_time_column
from cebd.case.fields import LARGEST, Field
from cebd.case.problems import Problems
from cebd.case.rows import REMARKS
from cebd.case.table import CsvTable, is_unnamed
from cebd.case.text import column_key
from cebd.case.weather.noise import Series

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


def read_series(
    table: CsvTable, uses: dict[str, Use], periods: int, problems: Problems
) -> SeriesFile:
    """`uses` is by `column_key`, and `periods` counts the representative periods, if any."""
    series, clocks, unused = {}, [], []
    for header in table.columns:
        if use := uses.get(column_key(header)):
            series[use.name] = np.zeros(len(table))
            with problems.caught():
                series[use.name] = _values(table, header, use, problems)
        elif is_time_column(table, header):
            clocks.append(header)
        elif is_unnamed(header):
            problems.add(f"{table.where(header)}: this column has values but no header")
        elif column_key(header) not in REMARKS:
            unused.append(header)
    breaks = range(0, len(table), max(len(table) // periods, 1)) if periods else ()
    faults = [fault for header in clocks for fault in check_clock(table, header, breaks)]
    problems.add(*faults or _check_length(table, periods))
    return SeriesFile(table.name, len(table), series, unused)


def _values(table: CsvTable, header: str, use: Use, problems: Problems) -> Series:
    values, faults = table.parse(header)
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
    problems.add(*table.report(header, faults))
    return values


def _look_like_percent(values: Series) -> bool:
    positive = values[values > 0]
    return bool(positive.size and np.median(positive) > 1.5 and positive.max() <= 100)


def _check_length(table: CsvTable, periods: int) -> list[str]:
    hours = len(table)
    if not hours:
        return [f"{table.name}: expected a row for each hour, found none"]
    if periods:
        uneven = f"{table.name}: {hours} hours do not divide into the {periods} of period_weights"
        return [uneven] if hours % periods else []
    # With no time column, only the count of rows can tell a missing hour from a spacer.
    skipped = [row for a, b in pairwise(table.row_numbers) for row in range(a + 1, b)]
    if hours % 24 and skipped and (hours + len(skipped)) % 24 == 0:
        return [
            f"{table.name}, row {row}: a gap in the series: the row is empty" for row in skipped[:5]
        ]
    if hours % 24 and abs(hours - 8760) < 48:
        return [f"{table.name}: expected 8760 or 8784 hours in a full year, found {hours}"]
    return []
