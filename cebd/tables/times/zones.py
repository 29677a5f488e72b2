"""UTC offsets as files name them, and the nights on which clocks change."""

import re
from collections.abc import Sequence
from datetime import date, datetime, time, timedelta
from itertools import pairwise
from math import nan
from zoneinfo import ZoneInfo

# The standard and the summer time of a zone, with the offset of the first in hours.
_NAMED = (
    ("WET", "WEST", 0, "Europe/Lisbon"),
    ("GMT", "BST", 0, "Europe/London"),
    ("CET", "CEST", 1, "Europe/Berlin"),
    ("MEZ", "MESZ", 1, "Europe/Berlin"),
    ("EET", "EEST", 2, "Europe/Helsinki"),
    ("ACST", "ACDT", 9.5, "Australia/Adelaide"),
    ("AEST", "AEDT", 10, "Australia/Sydney"),
    ("NZST", "NZDT", 12, "Pacific/Auckland"),
    ("EST", "EDT", -5, "America/New_York"),
    ("CST", "CDT", -6, "America/Chicago"),
    ("MST", "MDT", -7, "America/Denver"),
    ("PST", "PDT", -8, "America/Los_Angeles"),
)
_HOURS = {"Z": 0.0, "UTC": 0.0} | {
    name: hours + summer for *names, hours, _ in _NAMED for summer, name in enumerate(names)
}
# One place for each set of dates on which the clocks of a large grid change, or once did.
_PLACES = (
    "Europe/Berlin America/New_York Australia/Sydney Pacific/Auckland America/Mexico_City "
    "America/Santiago America/Sao_Paulo America/Asuncion Asia/Jerusalem Asia/Tehran Africa/Cairo"
)
_SEASONS = (2, 3, 4, 9, 10, 11)  # the months in which clocks change
_OFFSET = r"(?:UTC|GMT)? ?([+−-])(\d\d?)(?::?(\d\d))?(?!\d)"
ZONE = rf"(?:UTC|GMT)? ?[+−-]\d\d?(?::?\d\d)?(?!\d)|(?:{'|'.join(_HOURS)})\b"

Change = tuple[datetime, int]
"""The time that the clocks would have shown, and the hours that they moved on: 1 or -1."""


def offset_of(zone: str) -> float:
    """Seconds ahead of UTC, for a text that matches `ZONE`."""
    if match := re.fullmatch(_OFFSET, zone, re.I):
        return (int(match[2]) * 3600 + int(match[3] or 0) * 60) * (1 if match[1] == "+" else -1)
    return _HOURS.get(zone.upper(), nan) * 3600


def offset_in_header(header: str, moment: datetime) -> float:
    """The offset at a local time under a header such as "Time (CET/CEST)", or NaN."""
    if match := re.search(rf"(?=UTC|GMT){_OFFSET}", header, re.I):
        return offset_of(match[0])
    words = re.findall("[A-Z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", header).upper())
    names = {word for word in words if word in _HOURS and word != "Z"}
    for standard, summer, _, place in _NAMED:
        if names == {standard, summer}:
            return _offset(place, moment).total_seconds()
    return offset_of(names.pop()) if len(names) == 1 else nan


def are_real_changes(changes: Sequence[Change], span: tuple[date, date] | None) -> bool:
    """Whether some place changed its clocks just so, and on no other day within `span`."""
    return all(map(_is_at_night, changes)) and any(
        all(_happened(place, change) for change in changes)
        and (span is None or _count(place, *span) <= len(changes))
        for place in _PLACES.split()
    )


def are_paired_changes(changes: Sequence[Change], dated: bool) -> bool:
    """Whether each change is undone months later, as in data that were given another year."""
    return (
        len(changes) % 2 == 0
        and all(_is_at_night(c) and (c[0].month in _SEASONS or not dated) for c in changes)
        and all(
            a[1] != b[1] and timedelta(hours=2000) < b[0] - a[0] < timedelta(days=300)
            for a, b in pairwise(changes)
        )
    )


def _is_at_night(change: Change) -> bool:
    return not 4 < change[0].hour < 23


def _happened(place: str, change: Change) -> bool:
    moment, hours = change
    if not 1900 < moment.year < 9999:
        return False
    # Hours or periods that are numbered through the day show the change only at its end.
    nights = (-1, 0) if moment.hour in (23, 0) or (moment.hour, hours) == (1, -1) else (0,)
    morning = (moment + timedelta(hours=1)).date()
    return any(_moved(place, morning + timedelta(days)) == hours for days in nights)


def _count(place: str, first: date, last: date) -> int:
    days = (first + timedelta(days) for days in range(1, (last - first).days))
    return sum(_moved(place, day) != 0 for day in days if 1900 < day.year < 9999)


def _moved(place: str, day: date) -> float:
    """The hours by which the clocks moved on in the night before a day."""
    noon = datetime.combine(day, time(12))
    return (_offset(place, noon) - _offset(place, noon - timedelta(1))) / timedelta(hours=1)


def _offset(place: str, moment: datetime) -> timedelta:
    return ZoneInfo(place).utcoffset(moment) or timedelta()
