"""The generated series: near the real statistics, and always the same."""

import numpy as np
import pytest

from cebd.case.weather import Site, generate
from cebd.formats import bundled_cases
from cebd.formats.folder.reading import read_folder
from tests.case.real_weather import MONTH, REAL, SHAPES, WINTER, measured, years

SITES = [
    Site("load", "demand", 42, -72, 1000),
    Site("sun", "solar", 35, -80, 0.25),
    Site("hill", "onshore_wind", 42, -72, 0.4),
    Site("sea", "offshore_wind", 41, -70, 0.5),
    Site("river", "hydro", 44, -70, 0.5),
]
PINNED = {
    "load": [1366.04, 1121.99, 1079.18, 254.3702],
    "sun": [0.8684, 0.5105, 0.7641, 0.3227],
    "hill": [0.8573, 0.0, 0.2856, 0.3092],
    "sea": [0.1197, 0.7965, 0.5952, 0.3775],
    "river": [0.4246, 0.5441, 0.449, 0.1345],
}


@pytest.mark.parametrize("names", REAL)
def test_statistics_are_near_the_real_ones(names):
    for statistic, (real, distance) in REAL[names].items():
        assert measured(names, statistic) == pytest.approx(real, abs=distance), statistic


@pytest.mark.parametrize("line", SHAPES)
def test_seasons_and_days_have_the_real_shape(line):
    name, shape, distance, real = map(str.strip, line.split("|"))
    error = measured(name, shape) - np.array(real.split(), dtype=float)
    assert np.sqrt(np.nanmean(error**2)) < float(distance)


def test_northern_demand_peaks_in_winter():
    assert all(WINTER[year["NENGREST_demand"].argmax()] for year in years())


def test_rivers_are_highest_in_spring():
    river = generate(SITES[-1:], 0, 1)["river"]
    assert np.argmax(np.bincount(MONTH, river) / np.bincount(MONTH)) in (2, 3, 4)


@pytest.mark.parametrize("mean", [0, 0.02, 0.35])
def test_any_mean_is_met_within_bounds(mean):
    sites = [Site(site.kind, site.kind, 50, -100, mean) for site in SITES[1:]]
    for values in generate(sites, 3, 2).values():
        assert values.mean() == pytest.approx(mean, abs=5e-4)
        assert 0 <= values.min() <= values.max() <= 1


def test_generator_1_never_changes():
    """Saved runs are resumed on these numbers, so a change needs a new generator version."""
    for name, values in generate(SITES, seed=7, year=2).items():
        found = [values[12], values[4000], values[8700], values.std()]
        assert found == pytest.approx(PINNED[name], rel=2e-5, abs=2e-4), name


def test_seeds_and_years_differ():
    first, *others = (generate(SITES[2:3], *key)["hill"] for key in [(1, 1), (1, 2), (2, 1)])
    assert all(np.corrcoef(first, other)[0, 1] < 0.4 for other in others)


def test_a_series_is_the_same_in_every_case_and_for_any_number_of_years():
    small = read_folder(bundled_cases()["new-england"], 2).case.years[1].series
    large = read_folder(bundled_cases()["eastern-11"], 30).case.years[1].series
    assert len(small) > 20
    assert all(np.array_equal(small[name], large[name]) for name in small)
