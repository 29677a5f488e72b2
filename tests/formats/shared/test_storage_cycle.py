"""Storage that the original carries further than a period is chained, or the cut is told."""

import pytest
from pytest import approx

from cebd import formats
from cebd.errors import InputError
from cebd.formats.folder.writing import write_folder
from cebd.formats.genx.source import read_case
from cebd.options import CaseOptions
from cebd.runs.identity import signature
from tests.formats.shared.support import optimum, options
from tests.formats.shared.tiny import asset, columns, genx, macro, resource, standing, turbine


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
@pytest.mark.parametrize("long", [False, True])
def test_a_year_is_chained_unless_the_user_wraps_it(case, files, long):
    folder = case(files(8760, long))
    facts = formats.summarise(folder).facts
    assert (facts["Periods"], facts["Seasonal storage"][:10]) == ("73 of 120 h", "1 resource")
    for wrapping in {"wrap_storage": True}, {"overrides": {"LongDurationStorage": "0"}}:
        study = formats.load(folder, CaseOptions(periods=2, **wrapping))
        assert study.caveats == ("storage wraps every 48 h, not over the year",)


def test_the_whole_year_carries_the_energy(case):
    assert optimum(case(in_genx(8760, True)), method="auto") == approx(4380 * 10)


@each_format
def test_one_short_period_stays_chained_when_hours_cuts_it(case, files):
    folder = case(files(96, False))
    assert not formats.load(folder, CaseOptions(hours=24)).caveats
    assert optimum(folder, CaseOptions(hours=24), "auto") == approx(480)
    cut = formats.load(folder, CaseOptions(hours=24, wrap_storage=True))
    assert cut.caveats == ("storage wraps every 24 h, not every 96 h",)


def mapped(own=(1, 1, 3, 3), indices=(1, 1, 2, 2)):
    table = columns(Period_Index=range(1, 5), Rep_Period=own, Rep_Period_Index=indices)
    return in_genx(4, True, periods=(2, [4, 4])) | {"system/Period_map.csv": table}


@pytest.mark.parametrize("own", [(1, 1, 3, 3), (1, 1, 2, 2)])
def test_a_converted_case_keeps_its_map_and_its_rule(case, tmp_path, own):
    source = case(mapped(own))
    write_folder(tmp_path / "copy", read_case(source, CaseOptions()))
    copy, original = (formats.load(folder).problem for folder in (tmp_path / "copy", source))
    assert signature(copy) == signature(original)


def test_cutting_representative_periods_is_told(case):
    study = formats.load(case(mapped()), CaseOptions(hours=1))
    assert study.caveats == ("seasonal storage by cebd's own equations",)
    for own in (1, 1, 3, 3), (1, 1, 2, 2):
        assert optimum(case(mapped(own)), CaseOptions(hours=1)) == approx(40)


@pytest.mark.parametrize(
    ("files", "message"),
    [
        (mapped(indices=(1, 1, 2, 3)), "row 5, column Rep_Period_Index: expected a whole number"),
        (
            mapped(indices=(1, 1, 1, 1), own=(1,) * 4),
            "expected representative period 2 to stand for itself",
        ),
        (mapped() | {"system/Period_map.csv": None}, "Period_map.csv: the file is missing"),
    ],
)
def test_a_bad_period_map_is_named(case, files, message):
    with pytest.raises(InputError, match=message):
        formats.summarise(case(files))


def test_a_reservoir_counts_too_and_only_the_command_line_lets_it_wrap(case):
    leftover = {"LongDurationStorage": 0}
    folder = case(in_genx(4, True, "Hydro", periods=(2, [2, 2]), settings=leftover))
    with pytest.raises(InputError, match="LDS storage needs it, and --wrap-storage"):
        formats.summarise(folder)
    study = formats.load(folder, options(LongDurationStorage=0))
    assert study.caveats == ("storage wraps every 2 h, not over the year",)


def test_a_case_without_storage_has_no_caveat(case):
    folder = case(genx({"Thermal": [resource("gas", 10, 100)]}, [10] * 4))
    assert not formats.load(folder, CaseOptions(hours=2)).caveats
