"""Which columns of a table of series tell the time, by their headers and by what they hold."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from cebd.problem import Floats
from cebd.tables.numerals import is_number
from cebd.tables.table import CsvTable, is_unnamed
from cebd.tables.times.stamps import (
    DAY,
    HOUR,
    NO_YEAR,
    Stamps,
    day_number,
    month_number,
    read_stamps,
)

# A header that has words of several roles takes the first: "hour of day", "time step".
_WORDS = {
    "label": "weekday zone tz timezone offset dst",
    "period": "period periode periodo interval sp ptu isp slot half halfhour quarter",
    "step": "step timestep timesteps t snapshot snapshots timeindex",
    "minute": "minute minutes min minuto",
    "second": "second seconds sec",
    "hour": "hour hours hr hrs h he hb hourending stunde heure hora ora uur",
    "index": "index id row no # unnamed",
    "time": "time times timestamp stamp datetime ts epoch unix unixtime utc gmt mtu zeit uhrzeit "
    "zeitstempel zeitpunkt horodate temps tiempo tijd tid",
    "date": "date dates datum fecha data dato",
    "day": "day doy dy tag jour dia giorno dag",
    "month": "month mo monat mois mes mese maand",
    "year": "year yr jahr annee ano anno jaar",
}
_ROLES = {word: role for role, words in _WORDS.items() for word in words.split()}
_ENDS = frozenset({"end", "ending", "ended", "ende", "bis", "to", "fin", "he", "hourending"})
_QUALIFIERS = _ENDS | set(
    "of the in at de du la and start starting begin beginning from von anfang debut local "  # noqa: SIM905
    "standard settlement delivery trading operating opr number num nr s ms excel serial".split()
)
_NUMBERED = re.compile(r"(?:(?:t|h|he|hr|hour|p|sp|step)[ _]?)?(\d+) ?(?:[abxh*]|- ?\d+)?", re.I)
# Series have such names too, such as T for a temperature.
_SERIES_TOO = re.compile(r"(?i)(data|min|t|h|no|ts|sp|he|hb|mo|tag|ora|sec)( ?[(\[].*)?")
_UNITS = {"s": "second", "sec": "second", "min": "minute", "h": "hour", "hr": "hour"}
_SAMPLE = 5  # cells looked at to guess what a column holds
# The number of 1 January 1970 in Excel, in MATLAB, and as a Julian date.
_SERIALS = (25_569, 719_529, 2_440_587.5)


@dataclass
class TimeColumn:
    header: str
    role: str
    """A key of `_WORDS`, or "" if only its cells show that it tells the time."""
    stamps: list[Stamps] = field(default_factory=list)
    """Its readings as dates, as times of day, or as both."""
    numbers: Floats | None = None
    """Its reading as a count of hours, periods, months or the like."""

    @property
    def ending(self) -> bool:
        """Whether its header says that it gives the end of each row's time."""
        return not _ENDS.isdisjoint(_words(self.header, brackets=True))

    @property
    def lasts(self) -> int | None:
        """The seconds of each period, if its header says that it counts half or quarter hours."""
        words = set(_words(self.header))
        if "halfhour" in words or {"half", "hour"} <= words:
            return HOUR // 2
        return HOUR // 4 if {"quarter", "hour"} <= words else None


def role_of(header: str) -> str:
    """What a header says that its column counts, or "" if it has a word about something else."""
    words = [word for word in _words(header) if word not in _QUALIFIERS or word in _ROLES]
    if not words or any(word not in _ROLES for word in words):
        return ""
    if re.search(r"[^\W\d_]\d", header):
        return ""
    roles = {_ROLES[word] for word in words}
    if roles <= {"time", "step"} and (unit := re.search(r"[(\[](\w+)[)\]]", header)):
        roles = {_UNITS.get(unit[1].lower(), roles.pop())}
    if roles == {"time", "index"}:
        return "step"
    return next(role for role in _WORDS if role in roles)


def is_time_column(table: CsvTable, header: str) -> bool:
    return _role(table, header) is not None


def time_columns(table: CsvTable, headers: Iterable[str]) -> list[TimeColumn]:
    """Those of `headers` that tell the time or number the rows, each with its readings."""
    roles = {header: _role(table, header) for header in headers}
    return [_read(table, header, role) for header, role in roles.items() if role is not None]


def _words(header: str, brackets: bool = False) -> list[str]:
    if not brackets:
        header = re.sub(r"\(.*?\)|\[.*?\]", " ", header)
    spaced = unicodedata.normalize("NFKD", re.sub("(?<=[a-z])(?=[A-Z])", " ", header)).casefold()
    return re.findall(r"[^\W\d_]+|^#$", re.sub("[\u0300-\u036f]", "", spaced))


def _role(table: CsvTable, header: str) -> str | None:
    position = table.position(header)
    if is_unnamed(header) and not position:
        return "index"
    role = role_of(header)
    if role and (not _SERIES_TOO.fullmatch(header) or _goes_up(table, header)):
        return role
    sample = table.first(header, _SAMPLE)
    if all(map(is_number, sample)):
        return "" if position < 2 and _are_numeric_stamps(table, header) else None
    if position > 1 and any(":" in cell for cell in sample) and _is_rare(table.texts(header)):
        return None  # such as when each batch of rows was published
    named = not {"time", "date", "timestamp", "datetime"}.isdisjoint(_words(header))
    if named and position < 2 and not any(map(is_number, sample)) and len(set(sample)) > 2:
        return ""
    if any(re.search(r"\d:\d\d|\d[-/.]\d\d?[-/.]\d", cell) for cell in sample):
        return ""
    days = read_stamps(sample)[0].days
    return "" if (days > day_number(NO_YEAR, 12, 31)).all() else None


def _is_rare(cells: list[str]) -> bool:
    return 24 * len(set(cells)) <= len(cells)


def _goes_up(table: CsvTable, header: str) -> bool:
    """Whether a column is text, or numbers that mostly rise by one amount where they change."""
    if not all(map(is_number, table.first(header, _SAMPLE))):
        return True
    steps = np.round(np.diff(table.parse(header)[0][:600]), 2)
    steps = steps[steps != 0]
    sizes, counts = np.unique(steps[steps > 0], return_counts=True)
    return not steps.size or bool(sizes.size and 2 * counts.max() >= steps.size)


def _are_numeric_stamps(table: CsvTable, header: str) -> bool:
    """Under an unknown header, numbers are stamps only if they go up by minutes or hours."""
    if not all(re.match(r"\d{5}", cell) for cell in table.first(header, _SAMPLE)):
        return False
    for stamps in _numeric_stamps(table.parse(header)[0][:50], table.first(header, 50)):
        steps = np.diff(stamps.days * DAY + stamps.seconds)
        if len(steps) > 2 and 60 <= steps[0] <= 6 * HOUR and np.mean(steps == steps[0]) > 0.9:
            return True
    return False


def _read(table: CsvTable, header: str, role: str) -> TimeColumn:
    column = TimeColumn(header, role)
    cells, sample = table.texts(header), table.first(header, _SAMPLE)
    if role == "label" or not sample or all(re.fullmatch(r"\d{4}-\d\d", cell) for cell in sample):
        column.role = "label"
        return column
    if 2 * sum(map(is_number, sample)) > len(sample):
        numbers, faults = table.parse(header)
        numbers[list(faults)] = [_numbered(cells[row]) for row in faults]
        numbers[abs(numbers) > 1e20] = np.nan
        column.stamps = _numeric_stamps(numbers, cells)
        counts = np.array_equal(np.diff(numbers[:3]), [1, 1]) and numbers[0] < 1e6
        if counts and role != "date":
            column.stamps = []
        column.numbers = None if column.stamps else numbers
    elif role == "month" and all(map(month_number, sample)):
        months = {cell: month_number(cell) or np.nan for cell in set(cells)}
        column.numbers = np.array([months[cell] for cell in cells], dtype=float)
    elif role not in ("date", "day") and all(map(_NUMBERED.fullmatch, sample)):
        column.numbers = np.array([_numbered(cell) for cell in cells])
    else:
        column.stamps = [
            stamps
            for stamps in read_stamps(cells)
            if not (np.isnan(stamps.days).all() and np.isnan(stamps.seconds).all())
        ]
    return column


def _numbered(cell: str) -> float:
    """The number in t0001, HE 7 or 00-01, or in 2A or 02X for an hour that comes twice."""
    return float(match[1][:20]) if (match := _NUMBERED.fullmatch(cell)) else np.nan


def _numeric_stamps(numbers: Floats, cells: list[str]) -> list[Stamps]:
    """The readings as the digits of a date, as time since 1970 and as a spreadsheet's serials."""
    known = numbers[np.isfinite(numbers)]
    size = float(np.median(known)) if known.size else 0
    unknown = np.full(len(numbers), np.nan)
    least = float(np.quantile(known, 0.1)) if known.size else 0
    numbers = np.where((numbers > size / 10) & (numbers < size * 10), numbers, np.nan)
    readings = []
    for digits in 0, 2, 4, 6:
        if 19000101 <= size / 10**digits < 22000101:
            dates, time = np.divmod(numbers, 10**digits)
            time *= 10 ** (6 - digits)
            distinct, index = np.unique(dates, return_inverse=True)
            days = [day_number(d // 10000, d // 100 % 100, d % 100) for d in distinct.tolist()]
            seconds = time // 10000 * HOUR + time // 100 % 100 * 60 + time % 100
            readings.append(Stamps(np.array(days)[index], seconds if digits else unknown, unknown))
    for unit in 1, 1e3, 1e6, 1e9:
        if 1e8 <= size / unit < 7e9:
            days_since, seconds = np.divmod(np.round(numbers / unit), DAY)
            readings.append(Stamps(days_since, seconds, np.zeros(len(numbers))))
    whole = not (known % 1).any()
    for start in _SERIALS[:1] if whole else _SERIALS:
        if start - 10_000 < least <= size < start + 75_000:
            days_since, seconds = np.divmod(seconds_of_days(numbers - start, cells), DAY)
            readings.append(Stamps(days_since, unknown if whole else seconds, unknown))
    return readings


def seconds_of_days(days: Floats, cells: list[str]) -> Floats:
    """Fractions of a day, rounded no finer than the digits that were saved."""
    places = max(
        (len(part) for cell in cells[:300] for part in re.split("[.,]", cell)[1:]), default=0
    )
    grain = {2: 900, 3: 300}.get(places, 60)
    return np.round(days * DAY / grain) * grain
