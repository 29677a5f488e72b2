"""The ordinary year of the Eastern US: seasons, days and the sun, in Eastern Standard Time.

The figures were measured on real series, which docs/cases.md credits.
"""

from collections.abc import Sequence

import numpy as np

from cebd.case.weather.noise import HOURS, Series

_DAY, HOUR = np.divmod(np.arange(HOURS), 24)
_TIME = (np.arange(HOURS) + 0.5) / 24
WEEKEND = _DAY % 7 >= 5
WINTER: Series = np.cos(2 * np.pi * (_TIME - 20) / 365)
"""1 in late January and -1 in late July."""

# Demand under high electrification, by latitude. Months are over the annual mean, and every
# second hour of a winter's and a summer's day is over that season's mean.
_LATITUDES = (33.0, 39.5, 42.5)
_DEMAND_MONTHS = (
    (1.09, 0.96, 0.92, 0.92, 0.98, 1.10, 1.12, 1.12, 1.00, 0.90, 0.91, 0.96),
    (1.24, 1.11, 1.03, 0.90, 0.90, 0.99, 1.06, 1.00, 0.91, 0.88, 0.92, 1.05),
    (1.28, 1.21, 1.09, 0.91, 0.87, 0.92, 1.00, 0.95, 0.89, 0.87, 0.92, 1.08),
)
_DEMAND_WINTER_DAY = (
    (0.75, 0.76, 0.83, 1.12, 1.11, 1.11, 1.09, 1.10, 1.24, 1.11, 0.95, 0.81),
    (0.77, 0.77, 0.85, 1.16, 1.11, 1.10, 1.07, 1.08, 1.23, 1.06, 0.93, 0.82),
    (0.74, 0.74, 0.82, 1.16, 1.12, 1.11, 1.08, 1.10, 1.27, 1.09, 0.93, 0.80),
)
_DEMAND_SUMMER_DAY = (
    (0.65, 0.59, 0.61, 0.86, 1.02, 1.15, 1.24, 1.32, 1.47, 1.25, 1.02, 0.82),
    (0.63, 0.59, 0.65, 0.96, 1.08, 1.18, 1.24, 1.32, 1.43, 1.15, 0.98, 0.78),
    (0.62, 0.59, 0.65, 0.97, 1.08, 1.18, 1.23, 1.31, 1.43, 1.16, 1.00, 0.78),
)


def by_month(values: Sequence[float] | Series) -> Series:
    """An hourly series through twelve mid-month values."""
    return np.interp(_TIME, (np.arange(12) + 0.5) * 365 / 12, values, period=365)


def by_hour(winter: Sequence[float] | Series, summer: Sequence[float] | Series) -> Series:
    """An hourly series from every second hour of a winter's day and of a summer's day."""
    cold, warm = (np.interp(range(24), range(0, 24, 2), day, period=24) for day in (winter, summer))
    share = np.clip(0.5 + 0.65 * WINTER, 0, 1)
    return share * cold[HOUR] + (1 - share) * warm[HOUR]


def usual_demand(latitude: float) -> Series:
    months, winter, summer = (
        np.array([np.interp(latitude, _LATITUDES, column) for column in zip(*rows, strict=True)])
        for rows in (_DEMAND_MONTHS, _DEMAND_WINTER_DAY, _DEMAND_SUMMER_DAY)
    )
    return by_month(months) * by_hour(winter, summer)


def clear_sky(latitude: float, longitude: float) -> Series:
    """Sunlight on a panel that faces south, as a share of the standard 1000 W/m²."""
    declination = np.radians(-23.44) * np.cos(2 * np.pi * (_TIME + 10) / 365)
    hour_angle = np.radians(15 * (HOUR - 12) + longitude + 75)
    along, across = np.sin(declination), np.cos(declination) * np.cos(hour_angle)
    height, facing = (
        np.maximum(np.sin(angle) * along + np.cos(angle) * across, 0)
        for angle in np.radians([latitude, latitude - 42])
    )
    beam = 1.35 * 0.7 ** (np.maximum(height, 0.01) ** -0.678)  # Meinel's law of air mass
    light: Series = beam * (facing + 0.25) * (height > 0)
    return light
