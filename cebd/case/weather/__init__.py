"""Synthetic hourly series for the Eastern US, from a seed.

A series depends only on the seed, the weather year and its own `Site`. Case folders name the
`GENERATOR` that they were made for, so its numbers must never change: add a new one instead.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from cebd.case.weather import climate
from cebd.case.weather.noise import HOURS, Noise, Series, blend, persist
from cebd.tables.text import fold

__all__ = ["GENERATOR", "HOURS", "KINDS", "Site", "generate"]

GENERATOR = 1


@dataclass(frozen=True)
class Site:
    name: str
    kind: str
    latitude: float
    longitude: float
    mean: float
    """In MW for demand, and otherwise as a share of capacity. Every year has this mean."""


def generate(sites: Iterable[Site], seed: int, year: int) -> dict[str, Series]:
    """One weather year, counted from 1, for each site by its name."""
    weather = _Weather(seed, year)
    return {site.name: KINDS[site.kind](site, weather) for site in sites}


class _Weather(Noise):
    def __init__(self, seed: int, year: int) -> None:
        super().__init__(seed, year)
        self._seen: dict[tuple[str, float, float], Series] = {}

    def at(self, site: Site, field: str, reach_km: float) -> Series:
        key = (field, site.latitude, site.longitude)
        if key not in self._seen:
            self._seen[key] = self.field(*key, reach_km)
        return self._seen[key]

    def wind(self, site: Site) -> Series:
        return self.at(site, "wind", 850)

    def own(self, site: Site) -> Series:
        return self.local(fold(site.name))


def _demand(site: Site, weather: _Weather) -> Series:
    warmth = persist(weather.at(site, "temperature", 3000), ((1.0, 45),))
    # Heating and cooling level off once everything is switched on.
    warmth = 2 * np.tanh(warmth / 2)
    usual = climate.usual_demand(site.latitude)
    daytime = climate.by_hour(*[(0.3, 0.3, 0.5, 1.2, 1.4, 1.4, 1.4, 1.4, 1.4, 1, 0.6, 0.4)] * 2)
    heating = np.interp(site.latitude, (33, 42.5), (0.18, 0.115)) * np.maximum(climate.WINTER, 0)
    cooling = (
        np.interp(site.latitude, (33, 42.5), (0.045, 0.085))
        * daytime
        * np.maximum(-climate.WINTER, 0)
    )
    chance = 0.015 * persist(weather.own(site), ((1.0, 6),))
    shape = usual * np.exp((cooling - heating) * warmth + chance - 0.16 * daytime * climate.WEEKEND)
    demand: Series = np.round(shape * (site.mean / shape.mean()), 2)
    return demand


def _solar(site: Site, weather: _Weather) -> Series:
    sky = blend(
        (-0.15, weather.wind(site)), (0.97, weather.at(site, "cloud", 700)), rest=weather.own(site)
    )
    dullness = np.interp(site.latitude, (28, 40), (0.75, 1.0))
    months = (0.9, 1.05, 1.05, 1.2, 1.1, 1.15, 0.8, 0.8, 0.65, 0.65, 0.95, 0.65)
    clear = persist(sky, ((0.15, 2), (0.85, 17))) + climate.by_month(months)
    light = climate.clear_sky(site.latitude, site.longitude) * (
        1 - 0.85 * dullness / (1 + np.exp(1.5 * clear))
    )
    # More panels on an inverter raise the mean, and the inverter clips the peak.
    return _with_mean(site.mean, lambda level: np.minimum(light * np.exp(level), 0.9))


def _onshore_wind(site: Site, weather: _Weather) -> Series:
    air = blend((0.96, weather.wind(site)), rest=weather.own(site))
    months = (0.65, 0.45, 0.45, 0.4, -0.1, -0.25, -0.6, -0.65, -0.35, 0.15, 0.2, 0.3)
    winter = (0.05, 0.08, 0.03, 0.0, -0.03, -0.15, -0.15, -0.13, 0.0, 0.08, 0.1, 0.12)
    summer = (0.35, 0.35, 0.35, 0.2, -0.45, -0.45, -0.35, -0.22, -0.13, -0.05, 0.12, 0.28)
    speed = persist(air, ((0.85, 14), (0.15, 110)))
    speed += np.interp(site.latitude, (38, 43), (1.1, 0.75)) * climate.by_month(months)
    return _turbine(site, 0.26 * (speed + climate.by_hour(winter, summer)))


def _offshore_wind(site: Site, weather: _Weather) -> Series:
    air = blend(
        (0.4, weather.wind(site)), (0.89, weather.at(site, "sea", 750)), rest=weather.own(site)
    )
    months = (0.55, 0.25, 0.15, 0.05, 0.05, -0.1, -0.3, -0.6, -0.45, -0.1, 0.3, 0.3)
    winter = (0.03, 0.08, 0.05, 0.0, 0.0, -0.05, -0.05, -0.05, -0.05, -0.03, 0.05, 0.05)
    summer = (0.03, 0.05, 0.1, -0.08, -0.12, -0.2, -0.18, 0.0, 0.12, 0.18, 0.03, 0.0)
    speed = persist(air, ((0.97, 13), (0.03, 110))) + climate.by_month(months)
    return _turbine(site, 0.42 * (speed + climate.by_hour(winter, summer)))


def _hydro(site: Site, weather: _Weather) -> Series:
    rain = blend((0.95, weather.at(site, "rain", 600)), rest=weather.own(site))
    months = (1.0, 1.0, 1.25, 1.5, 1.35, 1.0, 0.8, 0.7, 0.65, 0.75, 0.95, 1.05)
    flow = climate.by_month(months) * np.exp(0.12 * persist(rain, ((1.0, 300),)))
    return _with_mean(site.mean, lambda level: np.minimum(flow * np.exp(level), 1))


def _turbine(site: Site, speed: Series) -> Series:
    """A wind farm's power curve, with `speed` on a scale from cut-in at 0 to rated at 1."""

    def power(level: float) -> Series:
        share = np.clip(speed + level, 0, 1)
        return share * share * (3 - 2 * share)

    return _with_mean(site.mean, power)


def _with_mean(mean: float, series: Callable[[float], Series]) -> Series:
    """The series at the level that gives it this mean, found by bisection."""
    low, high = -8.0, 8.0
    for _ in range(22):
        middle = (low + high) / 2
        values = series(middle)
        low, high = (middle, high) if values.mean() < mean else (low, middle)
    return np.round(values, 4)


KINDS: dict[str, Callable[[Site, _Weather], Series]] = {
    "demand": _demand,
    "solar": _solar,
    "onshore_wind": _onshore_wind,
    "offshore_wind": _offshore_wind,
    "hydro": _hydro,
}
