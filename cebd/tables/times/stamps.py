"""From the text of time stamps to days, times of day and UTC offsets.

A stamp is cut into its date and its time. A year has few of either, so the slow general parser
sees each only once.
"""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime
from functools import lru_cache
from math import nan
from typing import NamedTuple

import numpy as np

from cebd.problem import Floats
from cebd.tables.times.zones import ZONE, offset_of

HOUR, DAY = 3600, 86400
EPOCH = date(1970, 1, 1).toordinal()
NO_YEAR = 4
"""The year of a date that names none. It has a 29 February."""

_ORDERS = ("day", "month", "year")
_LONGEST = 100  # characters in a cell that may still be a time stamp
_WORD = r"[^\W\d_]+"
_DATE = (
    rf"\d{{8}}|\d{{1,4}}[-/.] ?\d\d?[-/.] ?\d{{1,4}}\.?"
    rf"|\d\d?[-/. ]+{_WORD}[-/. ]+\d{{2,4}}|{_WORD} \d\d?,? \d{{4}}"
)
# Only after a whole date can a time do without its colon: 2019-06-01T07, 20190601:0710.
_BARE_TIME = re.compile(
    rf"({_DATE})[ T_:,-]+(?:HE? ?)?(\d\d?)(?:\.?(\d\d)(?:\.?(\d\d))?)?(?![\d:]|\.\d|h\d)(.*)", re.S
)
_TIME = re.compile(
    r"(?<!\d)(\d\d?)(?:[:h](\d\d)(?::(\d\d(?:[.,]\d+)?))?(?!\d)|(?=\s*[ap]\.?\s?m\b))", re.I
)
_AFTER_TIME = re.compile(rf"\s*(?:([ap])\.?\s?m\b\.?)?\s*\(?({ZONE})?(.*)", re.I | re.S)
_ELAPSED = re.compile(r"(?:(\d{1,5}) days?,? )?(\d{1,6}):(\d\d)(?::(\d\d))?")
# English, German, French, Spanish, Italian, Portuguese and Dutch, without accents.
_MONTHS = (
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)


class Stamps(NamedTuple):
    """What each cell of a column says, with NaN for what it does not."""

    days: Floats
    """Since 1970."""
    seconds: Floats
    """Since midnight."""
    offsets: Floats
    """Seconds ahead of UTC."""


def read_stamps(cells: Sequence[str]) -> list[Stamps]:
    """A reading for each order of day, month and year that gives other dates."""
    parts = [_split(cell) for cell in cells]
    seconds, offsets = np.array([part[1] for part in parts]).reshape(-1, 2).T
    # Offsets hardly change, so the 01:00 of "00:00-01:00" is the end of an interval.
    if len(np.unique(offsets)) > 3 and not (offsets > 0).any():
        offsets = np.full(len(cells), nan)
    texts = {part[0] for part in parts}
    settled = all(re.match(r"\d{4}|$", text) or _has_month_and_year(text) for text in texts)
    dates = {text for text in texts if re.search(r"\d", text)}
    has_date = np.array([part[0] in dates for part in parts])
    readings: list[Stamps] = []
    for first in _ORDERS[1:2] if settled else _ORDERS:
        known = {text: _day(text, first) for text in texts}
        days = np.array([known[part[0]] for part in parts])
        if not any(np.array_equal(days, other.days, equal_nan=True) for other in readings):
            # A time under a date that is not understood is no mere time of day.
            times = np.where(np.isnan(days) & has_date, nan, seconds)
            readings.append(Stamps(days, times, offsets))
    return readings


def month_number(word: str) -> int | None:
    """The month that a name, or the start of one, stands for."""
    plain = unicodedata.normalize("NFKD", word.casefold()).encode("ascii", "ignore").decode()
    start = plain.rstrip(".")
    months = [n for n, names in enumerate(_MONTHS, 1) if f" {start}" in f" {names}"]
    return months[0] if len(months) == 1 and len(start) > 2 else None


def day_number(year: float, month: float, day: float) -> float:
    """Days since 1970, or NaN if there is no such date."""
    with suppress(ValueError, OverflowError):
        if not (year % 1 or month % 1 or day % 1):
            return date(int(year), int(month), int(day)).toordinal() - EPOCH
    return nan


def date_of(day: float) -> date:
    return date.fromordinal(min(max(int(day) + EPOCH, 1), date.max.toordinal()))


def _split(cell: str) -> tuple[str, tuple[float, float]]:
    """The text of the date, with the time of day and the UTC offset."""
    if len(cell) > _LONGEST:
        return "?", (nan, nan)
    if bare := _BARE_TIME.match(cell):
        before, hour, minute, second, after = bare.groups()
    elif elapsed := _ELAPSED.fullmatch(cell):
        days, hours, minutes, seconds = (int(part or 0) for part in elapsed.groups())
        return "", (days * DAY + hours * HOUR + minutes * 60 + seconds, nan)
    elif match := _TIME.search(cell):
        before, after = cell[: match.start()], cell[match.end() :]
        hour, minute, second = match.groups()
    else:
        return cell, (nan, nan)
    time, rest = _time(hour, minute, second, after)
    before = before.removesuffix("T").strip(" :,-_")
    return f"{before} {rest}".strip() if rest else before, time


@lru_cache(maxsize=4096)
def _time(
    hour: str, minute: str | None, second: str | None, after: str
) -> tuple[tuple[float, float], str]:
    """The time of day and the offset, and what of the date comes after them."""
    match = _AFTER_TIME.match(after)
    assert match
    half, zone, rest = match.groups()
    hours, minutes, seconds = int(hour), int(minute or 0), float((second or "0").replace(",", "."))
    if half and hours <= 12:
        hours = hours % 12 + 12 * (half.lower() == "p")
    time = hours * HOUR + minutes * 60 + seconds if hours <= 25 and minutes < 60 else nan
    # What is left may be the end of an interval, or a remark such as DST.
    if _TIME.search(rest) or not re.search(r"\d{4}|\d\D+\d", rest):
        rest = ""
    return (time, offset_of(zone) if zone else nan), rest


def _has_month_and_year(text: str) -> bool:
    return bool(re.search(r"\d{4}", text)) and any(map(month_number, re.findall(_WORD, text)))


@lru_cache(maxsize=4096)
def _day(text: str, first: str) -> float:
    """Days since 1970. `first` says what a date starts with, where its text leaves that open."""
    with suppress(ValueError):
        return date.fromisoformat(text).toordinal() - EPOCH
    words = re.findall(rf"\d+|{_WORD}", re.sub("[年月日년월일]", " ", text))
    if len(words) > 3 and not words[0].isdigit() and not month_number(words[0]):
        del words[0]  # the day of the week
    words = [
        _MONTHS[month - 1].split()[0] if (month := month_number(word)) else word
        for word in words
        if word != "de"
    ]
    if len(words) < 2 or not any(map(str.isdigit, words)):
        return nan
    from dateutil import parser

    year_first = first == "year" or (words[0].isdigit() and len(words[0]) == 4)

    def parse(default: datetime) -> datetime:
        day_first = first == "day" and not year_first
        return parser.parse(
            " ".join(words),
            default=default,
            dayfirst=day_first,
            yearfirst=year_first,
            ignoretz=True,
        )

    with suppress(ValueError, ArithmeticError):
        found = parse(datetime(NO_YEAR, 1, 1))
        # The parser fills in what is missing, which shows when it is given other defaults.
        whole = 1 not in (found.month, found.day) or found == parse(datetime(NO_YEAR, 3, 3))
        if whole and not (found.hour or found.minute):
            return found.toordinal() - EPOCH
    return nan
