"""The season, demand, wind and sun of each period, and what they say of a group of periods."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from cebd.events import Profile
from cebd.problem import Floats, Ints

DAY = 24
DEMAND, WIND, SOLAR = "demand", "wind", "solar"
_KINDS = {WIND: re.compile("wind"), SOLAR: re.compile("solar|photovolt|(?<![a-z])[ud]?pv(?![a-z])")}
# The words for a group whose mean is below or above the year's by this share. Demand varies from
# day to day by about a tenth, and wind and sun by about a half.
_WORDS = {
    DEMAND: (0.08, "low demand", "high demand"),
    WIND: (0.25, "little wind", "much wind"),
    SOLAR: (0.25, "little sun", "much sun"),
}
_NORTH, _MONTHS = (
    ("winter", "spring", "summer", "autumn"),
    ("Dec–Feb", "Mar–May", "Jun–Aug", "Sep–Nov"),
)
# "Mostly" one season is this share of a group's periods, and mostly two seasons the second.
_MOSTLY, _MOSTLY_TWO = 2 / 3, 0.85
# The sun tells the hemisphere if one solstice's quarter has this many times that of the other.
_SUNNIER = 1.2
LONGEST_DATED_HOURS = 31 * DAY
"""A longer period has no one season."""


def renewable_kind(*names: str) -> str | None:
    """`WIND` or `SOLAR`, from the first of the names that says one and not the other."""
    for name in names:
        kinds = [kind for kind, words in _KINDS.items() if words.search(name.lower())]
        if len(kinds) == 1:
            return kinds[0]
    return None


@dataclass(frozen=True, eq=False)
class Conditions:
    """Hourly inputs by period. Each matrix has a row for each period and a column for each hour of
    the day, or one column if the hours are unknown."""

    hours: Floats
    """For how many hours of an expected year each entry stands."""
    totals: Mapping[str, Floats]
    """For demand in MW, and wind and solar as shares of capacity: the mean times those hours."""
    months: Ints | None
    """The month of each period's middle, from 1, if the periods have dates."""

    @staticmethod
    def of(
        period: Ints,
        hour: Ints | None,
        weight: Floats,
        series: Mapping[str, Floats],
        months: Ints | None,
    ) -> "Conditions":
        """From the period, hour of the day, weight and inputs of each time step."""
        width = 1 if hour is None else DAY
        cells, size = period * width + (0 if hour is None else hour), (period.max() + 1) * width

        def summed(values: Floats) -> Floats:
            return np.asarray(np.bincount(cells, values, size), dtype=float).reshape(-1, width)

        totals = {name: summed(weight * values) for name, values in series.items()}
        known = {name: total for name, total in totals.items() if 0 < total.sum() < np.inf}
        return Conditions(summed(weight), known, months)

    def describe(self, labels: Ints) -> tuple[list[tuple[str, ...]], list[Profile]]:
        """The clauses that are true of each group, and the profiles that they rest on."""
        members = csr_array((np.ones(len(labels)), (labels, np.arange(len(labels)))))
        hours = members @ self.hours
        profiles = [_profile(name, members @ total, hours) for name, total in self.totals.items()]
        clauses = [
            (*counted, *(_departures(profiles, group) if len(hours) > 1 else ()))
            for group, counted in enumerate(self._counted(labels))
        ]
        return clauses, profiles

    def _counted(self, labels: Ints) -> Iterator[tuple[str, ...]]:
        sizes = np.bincount(labels)
        counts, names = np.zeros((len(sizes), 4), dtype=np.int64), self._seasons()
        if self.months is not None:
            np.add.at(counts, (labels, self.months % 12 // 3), 1)
        for size, count in zip(sizes.tolist(), counts.tolist(), strict=True):
            first, second = sorted(range(4), key=lambda quarter: -count[quarter])[:2]
            periods, both = "period" + "s" * (size != 1), count[first] + count[second]
            if count[first] == size:
                yield (f"{size:,} {names[first]} {periods}",)
            elif count[first] >= _MOSTLY * size:
                yield f"{size:,} {periods}", f"mostly {names[first]}"
            elif both >= _MOSTLY_TWO * size:
                two = " and ".join(names[quarter] for quarter in sorted((first, second)))
                yield f"{size:,} {periods}", "mostly " * (both < size) + two
            else:
                yield (f"{size:,} {periods}",)

    def _seasons(self) -> tuple[str, ...]:
        """The quarters from December on, named by their months if the hemisphere is unknown."""
        if self.months is None or SOLAR not in self.totals:
            return _MONTHS
        quarters = self.months % 12 // 3
        sun, hours = (np.bincount(quarters, m.sum(1), 4) for m in (self.totals[SOLAR], self.hours))
        # Each quarter's mean, times the hours of both.
        december, june = sun[0] * hours[2], sun[2] * hours[0]
        if june > _SUNNIER * december:
            return _NORTH
        return _NORTH[2:] + _NORTH[:2] if december > _SUNNIER * june else _MONTHS


def _profile(name: str, totals: Floats, hours: Floats) -> Profile:
    """`totals` and `hours` have a row for each group."""
    mean = totals.sum() / hours.sum()
    unit, scale = ("MW", 1.0) if name == DEMAND else ("%", 100.0)
    means = tuple(
        float(f"{scale * total / span:.4g}") if span > 0 else None
        for total, span in zip(totals.sum(1).tolist(), hours.sum(1).tolist(), strict=True)
    )

    def days(totals: Floats, hours: Floats) -> tuple[tuple[int | None, ...], ...]:
        per_cent = np.rint(100 / mean * totals / np.where(hours > 0, hours, 1.0)).astype(np.int64)
        return tuple(map(tuple, np.where(hours > 0, per_cent.astype(object), np.array(None))))

    shown = float(f"{scale * mean:.4g}")
    if np.count_nonzero(hours.sum(0)) < 2:
        return Profile(name, unit, shown, means)
    (day,) = days(totals.sum(0, keepdims=True), hours.sum(0, keepdims=True))
    return Profile(name, unit, shown, means, day, days(totals, hours))


def _departures(profiles: list[Profile], group: int) -> list[str]:
    """How a group differs from the year, with what is most unusual first."""
    found = []
    for profile in profiles:
        step, low, high = _WORDS[profile.name]
        if (mean := profile.means[group]) is not None:
            steps = (mean / profile.mean - 1) / step
            found += [(-abs(steps), high if steps > 0 else low)] * (abs(steps) >= 1)
    measured = any(profile.means[group] is not None for profile in profiles)
    return [words for _, words in sorted(found)] or ["near the year's mean"] * measured
