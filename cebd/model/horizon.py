"""Cuts a case's weather years into the periods that become subproblems."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np

from cebd.case.schema import Case, WeatherYear
from cebd.errors import InputError
from cebd.model.period_map import PeriodMap, map_periods, nearest_chosen
from cebd.model.seasonal import seasonal_assets
from cebd.options import DEFAULT_HOURS, CaseOptions
from cebd.problem import Floats

WEEKS_52, YEAR, LEAP_YEAR = 8736, 8760, 8784
MOST_CUT_OFF = 0.05
"""The share of a year that may be left over after its last whole period. Not tuned: it lets
periods of up to 18 days divide any year."""
_WEEK = 168
_UNEVEN = 1.05  # more than rounding explains, between weights and the periods that they stand for


@dataclass(frozen=True)
class Period:
    name: str
    span: str
    year: WeatherYear
    start: int
    """Its first hour in the year's series, from 0."""
    repeats: float
    """How many times it counts in its weather year."""
    probability: float

    @property
    def weight(self) -> float:
        return self.repeats * self.probability


@dataclass(frozen=True)
class Horizon:
    hours: int
    periods: Sequence[Period]
    notices: Sequence[str] = ()
    period_map: PeriodMap | None = None
    """None if nothing is carried from one period to another."""

    @property
    def weight_spread(self) -> float:
        """The greatest weight of a period of the year over the least: 1 if weights fit the map."""
        if self.period_map is None:
            return 1.0
        pairs = zip(self.periods, self.period_map.counts, strict=False)
        weights = [period.repeats / count for period, count in pairs]
        return round(max(weights) / min(weights), 6)

    @property
    def years(self) -> dict[str, list[int]]:
        """The indices of each weather year's periods."""
        years: dict[str, list[int]] = {}
        for index, period in enumerate(self.periods):
            years.setdefault(period.year.name, []).append(index)
        return years

    def series(self, name: str | None, default: float = 0.0) -> Floats:
        """A series with one row for each period, or `default` throughout if it has no name."""
        if name is None:
            return np.full((len(self.periods), self.hours), default)
        rows = [p.year.series[name][p.start : p.start + self.hours] for p in self.periods]
        return np.array(rows, dtype=np.float64)


def cut_horizon(case: Case, options: CaseOptions) -> Horizon:
    years = _weather_years(case, options.weather_years)
    length = _series_length(case)
    cut = _cut_representative if case.period_weights else _cut_consecutive
    hours, repeats, notices = cut(case, length, options.hours or case.hours)

    count = min(options.periods or len(repeats), len(repeats))
    chosen = [(2 * place + 1) * len(repeats) // (2 * count) for place in range(count)]
    scale = sum(repeats) / sum(repeats[index] for index in chosen)
    weights = [repeats[index] * scale for index in chosen]
    if count < len(repeats):
        notices.append(f"Only {count} of {len(repeats)} periods are used, weighted up to the year.")

    period_map = None
    if seasonal_assets(case) and count > 1:
        period_map = map_periods(case, len(repeats), hours).sampled(chosen)
        # A period counts as often in the costs as in the levels, or energy would not add up.
        weights = np.bincount(nearest_chosen(len(repeats), count), repeats).tolist()

    likelihood = sum(year.probability for year in years)
    periods = [
        Period(
            name=f"{year.name} period {index + 1}" if len(years) > 1 else f"period {index + 1}",
            span=_span(index * hours, hours, length),
            year=year,
            start=index * hours,
            repeats=weight,
            probability=year.probability / likelihood,
        )
        for year in years
        for index, weight in zip(chosen, weights, strict=True)
    ]
    horizon = Horizon(hours, periods, period_map=period_map)
    return replace(horizon, notices=[*notices, *_seasonal_notices(case, horizon)])


def _seasonal_notices(case: Case, horizon: Horizon) -> Iterator[str]:
    if horizon.period_map and horizon.period_map.rule != case.seasonal_rule:
        yield (
            f"With periods of {horizon.hours} h, seasonal storage follows cebd's own equations "
            f"and not the rule {case.seasonal_rule!r}, which needs the case's own periods."
        )
    if horizon.weight_spread > _UNEVEN:
        yield (
            "The periods' weights are out of proportion to their places in the period map, so a "
            "seasonal store's yearly charging and discharging need not balance in the tables."
        )


def _wrapping(case: Case) -> str:
    if seasonal_assets(case):
        return "only seasonal storage is carried from each to the next"
    return "storage and commitment wrap within each"


def _weather_years(case: Case, wanted: int | None) -> Sequence[WeatherYear]:
    if wanted is not None and wanted > len(case.years):
        raise InputError(f"--weather-years is {wanted}, but {case.name} has only {len(case.years)}")
    years = case.years[:wanted]
    if not any(year.probability > 0 for year in years):
        raise InputError(f"the first {len(years)} weather years of {case.name} have probability 0")
    return years


def _series_length(case: Case) -> int:
    for values in case.years[0].series.values():
        return len(values)
    raise InputError(f"{case.name} has no hourly series: give a zone some demand")


def _cut_representative(
    case: Case, length: int, hours: int | None
) -> tuple[int, list[float], list[str]]:
    own = length // len(case.period_weights)
    if hours is None or hours == own:
        return own, [weight / own for weight in case.period_weights], []
    if own % hours:
        raise InputError(
            f"--hours {hours} does not divide the case's representative periods of {own} h"
            + _suggest(own, hours)
        )
    repeats = [weight / own for weight in case.period_weights for _ in range(own // hours)]
    notice = f"The case's periods of {own} h are cut into {hours} h; {_wrapping(case)}."
    return hours, repeats, [notice]


def _cut_consecutive(
    case: Case, length: int, hours: int | None
) -> tuple[int, list[float], list[str]]:
    hours = hours or _default_hours(length, seasonal=bool(seasonal_assets(case)))
    if not _fits(length, hours):
        raise InputError(
            f"--hours {hours} does not divide the horizon of {length} h" + _suggest(length, hours)
        )
    count = length // hours
    used = count * hours
    year = case.year_hours or (length if WEEKS_52 <= length <= LEAP_YEAR else YEAR)
    notices = []
    if used < length:
        notices.append(
            f"The series of {length} h are cut to {count} periods of {hours} h ({used} h) and "
            f"weighted up to {year:g} h; {_wrapping(case)} period."
        )
    elif count > 1 and not case.synthetic:
        notices.append(f"The series are cut into {count} periods of {hours} h; {_wrapping(case)}.")
    if used == length != year and case.year_hours is None:
        notices.append(f"The series of {length} h are weighted to a year of {year:g} h.")
    return hours, [year / used] * count, notices


def _fits(length: int, hours: int) -> bool:
    spare = length % hours
    return spare == 0 or (length > WEEKS_52 and spare <= MOST_CUT_OFF * length)


def _default_hours(length: int, *, seasonal: bool) -> int:
    choices = [
        hours for hours in (DEFAULT_HOURS, 24, *range(_WEEK, 24, -1)) if _fits(length, hours)
    ]
    if seasonal:
        # Hours that are left over would be missing from the year's balance of stored energy.
        days = (DEFAULT_HOURS, *range(_WEEK, 0, -24))
        choices = [hours for hours in (*days, *choices) if length % hours == 0] or choices
    return next(iter(choices), length)


def _suggest(length: int, hours: int) -> str:
    divisors = [divisor for divisor in range(1, length + 1) if length % divisor == 0]
    nearest = sorted(sorted(divisors, key=lambda divisor: abs(divisor - hours))[:2])
    return ": try " + " or ".join(map(str, nearest))


def _span(start: int, hours: int, length: int) -> str:
    if not WEEKS_52 <= length <= LEAP_YEAR:
        return f"hours {start + 1} – {start + hours}"
    new_year = date(2000 if length > YEAR else 2001, 1, 1)
    days = (new_year + timedelta(days=hour // 24) for hour in (start, start + hours - 1))
    return " – ".join(dict.fromkeys(f"{day.day} {day:%b}" for day in days))
