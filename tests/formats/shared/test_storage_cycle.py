"""Storage that the original carries further than a period is refused, or the cut is told."""

import pytest
from pytest import approx

from cebd import formats
from cebd.errors import InputError
from cebd.options import CaseOptions
from tests.formats.shared.support import optimum, options
from tests.formats.shared.tiny import asset, genx, macro, resource, standing, turbine


def half_sunny(hours):
    return [1] * (hours // 2) + [0] * (hours // 2)


def in_genx(hours, long, file="Storage", **more):
    """Sun gives 20 MW for 10 MW of demand, then none. A store can carry it over at 1 USD/MWh."""
    store = resource("store", 10, 1, Existing_Cap_MWh=50_000, LDS=int(long))
    fleet = {"Thermal": [resource("gas", 10, 100)], "Vre": [resource("sun", 20)], file: [store]}
    return genx(fleet, [10] * hours, available={"sun": half_sunny(hours)}, **more)


def in_macro(hours, long):
    sun = asset("VRE", "sun", availability=half_sunny(hours), **standing(20))
    store = asset("Battery", "store", storage_long_duration=long, discharge_variable_om_cost=1)
    return macro(turbine(), sun, store, demand=[10] * hours)


each_format = pytest.mark.parametrize("files", [in_genx, in_macro])


@each_format
def test_a_year_of_long_duration_storage_is_refused_unless_it_is_kept_whole(case, files):
    folder = case(files(8760, True))
    with pytest.raises(InputError, match=r"\((LDS|long_duration)\).*Storage=0.*--hours 8760"):
        formats.summarise(folder)
    assert formats.summarise(folder, CaseOptions(hours=8760)).subproblems == 1
    wrapping = CaseOptions(periods=1, overrides={"LongDurationStorage": "0"})
    assert formats.load(folder, wrapping).caveats == (
        "storage wraps every 48 h, not over the year",
    )


def test_the_whole_year_carries_the_energy(case):
    folder = case(in_genx(8760, True), ("resources/Thermal.csv", None))
    assert optimum(folder, CaseOptions(hours=8760)) == approx(4380 * 10)


@each_format
def test_one_short_period_is_whole_until_hours_cuts_it(case, files):
    long, ordinary = case(files(96, True)), case(files(96, False))
    assert optimum(long) == approx(480)
    with pytest.raises(InputError, match="--hours 96 keeps the series whole"):
        formats.summarise(long, CaseOptions(hours=24))
    assert not formats.load(ordinary).caveats
    cut = formats.load(ordinary, CaseOptions(hours=24))
    assert cut.caveats == ("storage wraps every 24 h, not every 96 h",)


def test_a_reservoir_counts_too_and_only_the_command_line_lets_it_wrap(case):
    leftover = {"LongDurationStorage": 0}
    folder = case(in_genx(4, True, "Hydro", periods=(2, [2, 2]), settings=leftover))
    with pytest.raises(InputError, match=r"\(LDS\) across representative periods"):
        formats.summarise(folder)
    study = formats.load(folder, options(LongDurationStorage=0))
    assert study.caveats == ("storage wraps every 2 h, not over the year",)


def test_a_case_without_storage_has_no_caveat(case):
    folder = case(genx({"Thermal": [resource("gas", 10, 100)]}, [10] * 4))
    assert not formats.load(folder, CaseOptions(hours=2)).caveats
