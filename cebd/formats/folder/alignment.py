"""Whether the files of one weather year cover the same hours."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import product

import numpy as np

from cebd.errors import InputError
from cebd.formats.folder.series import SeriesFile
from cebd.problem import Floats
from cebd.tables.times.clock import Span, moment
from cebd.tables.times.stamps import DAY, HOUR

BY_POSITION = 'to match rows by their position, set align = "position" under [csv] in case.toml'


def compare_stamps(first: SeriesFile, other: SeriesFile, periods: int, any_year: bool) -> list[str]:
    """What was assumed to match two files of one length. Raises if they cover different hours.

    With `any_year`, one file holds in every weather year, so its own year needs no mention.
    """
    pairs = list(product(first.clock.spans, other.clock.spans))
    pairs.sort(key=lambda pair: -sum(span.utc is not None for span in pair))
    # Offsets settle the matter, whatever a column of local times beside them says.
    pairs = [pair for pair in pairs if all(span.utc is not None for span in pair)] or pairs
    starts = slice(None, None, max(first.hours // max(periods, 1), 1))
    for a, b in pairs:
        years_differ = (
            a.yearless or b.yearless or _are_years_apart(a.local[starts], b.local[starts])
        )
        for x, y in _on_one_clock(a, b, starts):
            apart = _within_years(x[starts], y[starts]) if years_differ else y - x
            # Stamps that are the same may both be ends, though only one file says so.
            alike = a.lag * b.lag == 0 and (apart == a.lag - b.lag).all()
            if not alike and (abs(apart) >= HOUR).any():
                continue
            notices = []
            if years_differ and not (any_year or a.yearless or b.yearless):
                notices.append(
                    f"{first.name} starts at {_shown(a, 0)} and {other.name} at {_shown(b, 0)}: "
                    "the years differ, so they are matched by the time of year."
                )
            if (a.utc is None) != (b.utc is None):
                naive, aware = (first, other) if a.utc is None else (other, first)
                known, at = (b, y) if a.utc is None else (a, x)
                assert known.utc is not None
                notices.append(
                    f"{naive.name} has no UTC offset, and is taken to be in "
                    f"{_zone(at[0] - known.utc[0])} so that it matches {aware.name}."
                )
            if apart[0] and not alike:
                notices.append(
                    f"The stamps of {first.name} and {other.name} are {abs(apart[0]) / 60:g} "
                    "minutes apart, and are taken for the same hours."
                )
            return notices
    raise InputError(_mismatch(first, other, *pairs[0]))


def _on_one_clock(a: Span, b: Span, starts: slice) -> Iterator[tuple[Floats, Floats]]:
    """The hours of both files, in each way that they can be put on one clock."""
    if a.utc is not None and b.utc is not None:
        yield a.utc, b.utc
        return
    yield a.local, b.local
    if a.utc is not None:
        yield from ((x, b.local) for x in _local_times(a, b, starts))
    elif b.utc is not None:
        yield from ((a.local, y) for y in _local_times(b, a, starts))


def _local_times(aware: Span, naive: Span, starts: slice) -> Iterator[Floats]:
    """A file's hours in the zones in which a file without offsets may be."""
    assert aware.utc is not None
    yield aware.utc
    # A file in UTC that was cut to match another starts when that one's local day does.
    offset = _within_years(aware.utc[:1], naive.local[:1])[0]
    in_utc = np.array_equal(aware.utc[starts], aware.local[starts])
    if in_utc and naive.local[0] % DAY == 0 and -10 * HOUR <= offset <= 13 * HOUR:
        yield aware.utc + offset // 1800 * 1800


def _are_years_apart(x: Floats, y: Floats) -> bool:
    return bool((abs(y - x) > 360 * DAY).any())


def _within_years(x: Floats, y: Floats) -> Floats:
    """The seconds from each of `x` to the same of `y`, moved to the nearest year."""
    apart = np.full(len(x), np.inf)
    for i, (a, b) in enumerate(zip(map(moment, x), map(moment, y), strict=True)):
        for year in a.year - 1, a.year, a.year + 1:
            with suppress(ValueError):  # not every year has a 29 February
                apart[i] = min(apart[i], (b.replace(year=year) - a).total_seconds(), key=abs)
    return apart


def _mismatch(first: SeriesFile, other: SeriesFile, a: Span, b: Span) -> str:
    x, y = (a.local, b.local) if a.utc is None or b.utc is None else (a.utc, b.utc)
    apart = _within_years(x, y) if a.yearless or b.yearless else y - x
    hour = int(np.argmax(abs(apart) >= HOUR))
    hours = abs(apart[hour]) / HOUR
    gap = f"{hours:g} h" if hours < 72 else f"{hours / 24:.0f} days"
    ends = ', or call a column of ends "hour ending"' if hours == 1 else ""
    return (
        f"{other.name}: expected the same hours as in {first.name}, but its hour {hour + 1} starts "
        f"at {_shown(b, hour)}, which is {gap} {'after' if apart[hour] > 0 else 'before'} "
        f"{_shown(a, hour)}; cut both to the same hours{ends}; {BY_POSITION}"
    )


def _shown(span: Span, hour: int) -> str:
    time = moment(span.local[hour])
    text = f"{time:%d %b %H:%M}" if span.yearless else f"{time:%Y-%m-%d %H:%M}"
    return text if span.utc is None else f"{text} {_zone(span.local[hour] - span.utc[hour])}"


def _zone(offset: float) -> str:
    hours, minutes = divmod(round(abs(offset) / 60), 60)
    return f"UTC{'+' if offset > 0 else '-'}{hours:02}:{minutes:02}" if offset else "UTC"
