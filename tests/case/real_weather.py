"""Statistics of real hourly series, and the same statistics of the generated ones.

The real figures are from one year of public example data of PowerGenome, GenX and MacroEnergy.jl,
which docs/cases.md credits. `python -m tests.case.real_weather` prints that page's table.
"""

from functools import cache

import numpy as np

from cebd.case.weather import HOURS, generate
from cebd.formats import bundled_cases
from cebd.formats.folder.reading import read_folder
from cebd.formats.folder.synthetic import site_of

YEARS = 5
DAY, HOUR = np.divmod(np.arange(HOURS), 24)
MONTH = np.searchsorted(np.cumsum([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]), DAY, "right")
WINTER, SUMMER = np.isin(MONTH, [11, 0, 1]), np.isin(MONTH, [5, 6, 7])


def means(groups, x):
    return np.bincount(groups, x) / np.bincount(groups)


def anomaly(x):
    return x - means(24 * MONTH + HOUR, x)[24 * MONTH + HOUR]


def daily_anomaly(x):
    return means(DAY, anomaly(x))


def correlation(x, y):
    return np.corrcoef(x, y)[0, 1]


def lagged(hours):
    return lambda x: correlation(x[:-hours], x[hours:])


def spells(x, hours):
    return np.convolve(x, np.ones(hours) / hours, "valid")


def day_shape(season):
    return lambda x: means(HOUR[season], x[season])[::2] / x[season].mean()


STATISTICS = {
    "standard deviation": np.std,
    "standard deviation / mean": lambda x: x.std() / x.mean(),
    "share of hours below 0.02": lambda x: np.mean(x < 0.02),
    "share of hours near the maximum": lambda x: np.mean(x > 0.95 * x.max()),
    **{f"autocorrelation at {hours} h": lagged(hours) for hours in (1, 6, 24, 72)},
    "worst 48 h": lambda x: spells(x, 48).min(),
    "worst 168 h": lambda x: spells(x, 168).min(),
    "daily anomalies / mean": lambda x: daily_anomaly(x).std() / x.mean(),
    "winter peak / mean": lambda x: x[WINTER].max() / x.mean(),
    "summer peak / mean": lambda x: x[SUMMER].max() / x.mean(),
    "minimum / mean": lambda x: x.min() / x.mean(),
    "weekend / weekday": lambda x: x[DAY % 7 >= 5].mean() / x[DAY % 7 < 5].mean(),
    "highest 48 h / mean": lambda x: spells(x, 48).max() / x.mean(),
    "highest 168 h / mean": lambda x: spells(x, 168).max() / x.mean(),
    "correlation": correlation,
    "correlation of anomalies": lambda x, y: correlation(anomaly(x), anomaly(y)),
    "correlation of daily anomalies": lambda x, y: correlation(*map(daily_anomaly, (x, y))),
    "months": lambda x: means(MONTH, x) / x.mean(),
    "winter day": day_shape(WINTER),
    "summer day": day_shape(SUMMER),
}

# By series: each statistic's real value, and how far from it the generated one may be.
REAL = {
    "NENGREST_demand": {
        "winter peak / mean": (1.97, 0.1),
        "summer peak / mean": (1.86, 0.12),
        "minimum / mean": (0.45, 0.08),
        "standard deviation / mean": (0.28, 0.03),
        "weekend / weekday": (0.87, 0.03),
        "autocorrelation at 1 h": (0.95, 0.02),
        "autocorrelation at 24 h": (0.92, 0.04),
        "highest 48 h / mean": (1.47, 0.08),
        "highest 168 h / mean": (1.36, 0.06),
    },
    "S_SOU_demand": {"winter peak / mean": (1.86, 0.12), "summer peak / mean": (1.86, 0.12)},
    "NENGREST_demand PJM_EMAC_demand": {"correlation of anomalies": (0.92, 0.05)},
    "NENGREST_demand S_SOU_demand": {
        "correlation": (0.80, 0.06),
        "correlation of anomalies": (0.73, 0.1),
    },
    "NENG_ME_onshore_wind_2": {
        "standard deviation": (0.30, 0.03),
        "share of hours below 0.02": (0.07, 0.05),
        "share of hours near the maximum": (0.06, 0.04),
        "autocorrelation at 1 h": (0.94, 0.02),
        "autocorrelation at 6 h": (0.65, 0.06),
        "autocorrelation at 24 h": (0.32, 0.08),
        "autocorrelation at 72 h": (0.18, 0.08),
        "worst 168 h": (0.15, 0.1),
    },
    "PJM_West_onshore_wind_3": {
        "standard deviation": (0.34, 0.05),
        "share of hours below 0.02": (0.16, 0.05),
        "autocorrelation at 24 h": (0.37, 0.08),
        "worst 48 h": (0.02, 0.03),
        "worst 168 h": (0.09, 0.07),
    },
    "NENGREST_offshore_wind": {
        "standard deviation": (0.39, 0.03),
        "share of hours below 0.02": (0.11, 0.08),
        "share of hours near the maximum": (0.24, 0.06),
        "autocorrelation at 6 h": (0.62, 0.06),
        "autocorrelation at 24 h": (0.16, 0.08),
        "worst 168 h": (0.04, 0.08),
    },
    "NENGREST_onshore_wind_2 NENG_ME_onshore_wind_2": {"correlation of anomalies": (0.61, 0.1)},
    "NENGREST_onshore_wind_2 PJM_West_onshore_wind_3": {"correlation of anomalies": (0.25, 0.1)},
    "NENGREST_onshore_wind_2 S_SOU_onshore_wind_2": {"correlation of anomalies": (0.12, 0.1)},
    "NENGREST_onshore_wind_2 NENGREST_offshore_wind": {"correlation of anomalies": (0.25, 0.1)},
    "NENGREST_solar_2": {
        "standard deviation / mean": (1.29, 0.08),
        "share of hours below 0.02": (0.54, 0.03),
        "autocorrelation at 24 h": (0.92, 0.03),
        "daily anomalies / mean": (0.22, 0.04),
        "worst 48 h": (0.06, 0.03),
        "worst 168 h": (0.09, 0.03),
    },
    "FRCC_solar_2": {"daily anomalies / mean": (0.16, 0.04)},
    "NENGREST_solar_2 PJM_West_solar_2": {
        "correlation": (0.89, 0.04),
        "correlation of daily anomalies": (0.18, 0.1),
    },
    "NENGREST_onshore_wind_2 NENGREST_solar_2": {"correlation": (-0.14, 0.08)},
}

# The root-mean-square distance allowed from each real shape. A single real year is rough, and its
# onshore wind has a November so calm that it may be a fault, which is left out.
SHAPES = """
NENGREST_demand | months | 0.03 | 1.28 1.21 1.09 .91 .87 .92 1 .95 .89 .87 .92 1.08
NENGREST_demand | winter day | 0.03 | .74 .74 .82 1.16 1.12 1.11 1.08 1.1 1.27 1.09 .93 .8
NENGREST_demand | summer day | 0.03 | .62 .59 .65 .97 1.08 1.18 1.23 1.31 1.43 1.16 1 .78
S_SOU_demand | months | 0.03 | 1.09 .96 .92 .92 .98 1.1 1.12 1.12 1 .9 .91 .96
PJM_West_solar_2 | months | 0.08 | .71 .93 1.06 1.2 1.25 1.3 1.12 1.16 .95 .85 .88 .59
PJM_West_solar_2 | summer day | 0.3 | 0 0 0 .32 1.44 2.28 2.54 2.51 1.97 .93 0 0
PJM_West_onshore_wind_3 | months | 0.25 | 1.72 1.27 1.39 1.46 .69 .86 .56 .5 .66 1.39 nan 1.13
PJM_West_onshore_wind_3 | summer day | 0.12 | 1.46 1.45 1.47 1.29 .5 .49 .54 .7 .8 .9 1.05 1.4
NENGREST_offshore_wind | months | 0.1 | 1.36 1.14 1.11 1.04 1.03 .93 .79 .59 .71 .94 1.2 1.18
""".strip().splitlines()


@cache
def years():
    reading = read_folder(bundled_cases()["eastern-26"])
    wanted = {name for names in REAL for name in names.split()}
    sites = [site_of(recipe, HOURS) for recipe in reading.recipes if recipe.name in wanted]
    return [generate(sites, reading.synthetic.seed, year + 1) for year in range(YEARS)]


def measured(names, statistic):
    """A statistic's mean over the first weather years."""
    values = [STATISTICS[statistic](*(year[name] for name in names.split())) for year in years()]
    return np.mean(values, axis=0)


def table():
    rows = [
        f"| {', '.join(names.split()) if not i else ''} | {statistic} | {real:.2f} "
        f"| {measured(names, statistic):.2f} |"
        for names, figures in REAL.items()
        for i, (statistic, (real, _)) in enumerate(figures.items())
    ]
    return "\n".join(["| series | statistic | real | synthetic |", "|---|---|--:|--:|", *rows])


if __name__ == "__main__":
    print(table())
