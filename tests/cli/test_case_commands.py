"""cebd cases, check and new."""

import json
import subprocess
import sys

import pytest

from cebd import formats
from cebd.cli import execute
from cebd.formats.folder.reading import read_folder
from cebd.formats.folder.writing import STARTER
from cebd.options import CaseOptions
from tests.formats.folder.support import FORMAT_1, content, copy_of, edit
from tests.support import REAL_CASES, needs_real_cases, solve_inline


def cebd(*words):
    return execute([str(word) for word in words])


def optimum(case, **options):
    outcome, _ = solve_inline(
        formats.load(case, CaseOptions(**options)), method="monolithic", tol=1e-8
    )
    assert outcome.finished.status == "optimal"
    return outcome.finished.upper_bound


def test_format_1_opens_with_its_optimum():
    """Wind stops at two units, under its limit. The North imports the rest of its demand from the
    South's gas at 25 USD/MWh, and a tenth of the South's demand gives way at 12.5 USD/MWh."""
    imports = 4 * (0.25 * (1200 - 50 - 1000) + 0.75 * (1200 - 50 - 500)) / 0.8
    fixed = 3000 * 10 + 100 * 1.5 + 1000 * 20.5
    assert optimum(FORMAT_1) == pytest.approx(fixed + 600 * 12.5 + (5400 + imports) * 25)


def test_a_changed_table_changes_the_fingerprint(tmp_path):
    folder = copy_of(FORMAT_1, tmp_path)
    edit(folder / "calm.csv", "0.5", "0.4")
    before, after = (formats.load(case).fingerprint for case in (FORMAT_1, folder))
    assert set(before) == {file.name for file in FORMAT_1.iterdir()}
    assert [name for name in before if before[name] != after[name]] == ["calm.csv"]


def test_cases_lists_them_and_says_what_is_synthetic(capsys):
    assert cebd("cases") == 0
    assert "synthetic, so results are not the paper's" in capsys.readouterr().out
    assert cebd("cases", "--json") == 0
    listed = json.loads(capsys.readouterr().out)["cases"]
    assert {case["name"]: case["zones"] for case in listed} == {
        "new-england": 3,
        "new-england-net-zero": 3,
        "eastern-11": 11,
        "eastern-20": 20,
        "eastern-26": 26,
    }


def test_a_summary_needs_no_heavy_libraries():
    code = (
        "import sys, cebd.cli, cebd.formats; cebd.formats.summarise('new-england');"
        "sys.exit(any(name in sys.modules for name in ('pyomo', 'sklearn', 'highspy')))"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_check_summarises_a_case_and_names_its_extreme_numbers(capsys):
    assert execute(["check", "new-england", "--hours", "6"]) == 0
    out = capsys.readouterr().out
    assert all(words in out for words in ("262 TWh", "synthetic", "No problems found"))
    assert all(words in out for words in ("costs", "bounds", "coefficients", " in row "))


def test_check_lists_each_problem_on_a_line(tmp_path, capsys):
    folder = copy_of(FORMAT_1, tmp_path)
    edit(folder / "storage.csv", "Süd,100", "\x1b[2JSud,-100")
    assert cebd("check", folder) == 2
    out, err = capsys.readouterr()
    assert [line.partition(":")[0] for line in out.splitlines()] == [
        "storage.csv, row 2, column existing_mw",
        "storage.csv, row 2, column zone",
    ]
    assert "\x1b" not in out
    assert "has 2 problems" in err
    assert cebd("check", folder, "--json") == 2
    assert json.loads(capsys.readouterr().out)["problems"] == out.splitlines()


@pytest.mark.parametrize("source", [FORMAT_1, STARTER, "new-england"], ids=["own", "starter", "ne"])
@pytest.mark.parametrize("flags", [[], ["--series"]], ids=["as it is", "with series"])
def test_new_copies_a_case(tmp_path, source, flags):
    assert cebd("new", tmp_path / "copy", "--from", source, *flags) == 0
    copy, original = read_folder(tmp_path / "copy"), read_folder(formats.locate(source)[0])
    assert content(copy.case) == content(original.case)
    assert (copy.case.synthetic, copy.case.notices) == (original.case.synthetic, ())
    assert copy.synthetic == (None if flags else original.synthetic)


@pytest.mark.parametrize("flags", [[], ["--series"]])
def test_new_makes_several_weather_years(tmp_path, flags):
    assert cebd("new", tmp_path, "--weather-years", 3, *flags) == 0
    assert content(read_folder(tmp_path).case) == content(read_folder(STARTER, 3).case)


def test_a_new_case_is_commented_and_solves(tmp_path):
    assert cebd("new", tmp_path / "a" / "b") == 0
    assert "# Price of CO2" in (tmp_path / "a/b/case.toml").read_text()
    assert optimum(tmp_path / "a/b", periods=1, hours=24) > 0


def test_new_never_overwrites(tmp_path, capsys):
    (tmp_path / "zones.csv").write_text("mine")
    assert cebd("new", tmp_path) == cebd("new", tmp_path / "zones.csv") == 2
    assert cebd("new", tmp_path / "zones.csv" / "below") == 2
    assert cebd("new", tmp_path / "next", "--from", "nowhere") == 2
    assert "already exists" in capsys.readouterr().err
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("zones.csv", "mine")]


def test_new_leaves_nothing_when_the_disk_fills(tmp_path, monkeypatch, capsys):
    def full():
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("cebd.formats.folder.writing.reference", full)
    assert cebd("new", tmp_path / "copy") == 2
    assert "No space left" in capsys.readouterr().err
    assert not any(tmp_path.iterdir())


def test_new_keeps_text_as_text(tmp_path):
    folder = copy_of(FORMAT_1, tmp_path)
    edit(folder / "hydro.csv", "dam", '"=SUM(1,2)"')
    edit(folder / "case.toml", '"Small enough', '"\\"[co2]\\"\\n Small enough')
    assert cebd("new", tmp_path / "copy", "--from", folder) == 0
    assert '"\'=SUM(1,2)"' in (tmp_path / "copy" / "hydro.csv").read_text()
    copy, original = read_folder(tmp_path / "copy").case, read_folder(folder).case
    assert (copy.hydro[0].name, copy.description) == ("=SUM(1,2)", original.description)


def test_new_converts_a_genx_case_with_representative_periods(tmp_path):
    files = {
        "resources/Thermal.csv": "Resource,Zone,Model,New_Build,Can_Retire,Existing_Cap_MW,"
        "Inv_Cost_per_MWyr,Var_OM_Cost_per_MWh,Fuel\ngas,1,2,1,0,0,1000,20,None",
        "system/Demand_data.csv": "Voll,Demand_Segment,Cost_of_Demand_Curtailment_per_MW,"
        "Max_Demand_Curtailment,Rep_Periods,Timesteps_per_Rep_Period,Sub_Weights,Time_Index,"
        "Demand_MW_z1\n9000,1,1,1,2,1,6000,1,10\n,,,,,,2760,2,30",
        "system/Fuels_data.csv": "Time_Index,None\n0,0\n1,0\n2,0",
        "system/Generators_variability.csv": "Time_Index,gas\n1,1\n2,1",
    }
    for name, text in files.items():
        (tmp_path / "genx" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "genx" / name).write_text(text)
    assert cebd("new", tmp_path / "ours", "--from", tmp_path / "genx") == 0
    assert optimum(tmp_path / "ours") == pytest.approx(30 * 1000 + 20 * (6000 * 10 + 2760 * 30))


@needs_real_cases
@pytest.mark.parametrize("name", ["genx/4_three_zones_w_policies_slack", "macro/test_small_case"])
def test_a_converted_case_has_the_same_optimum(tmp_path, name):
    assert cebd("new", tmp_path, "--from", REAL_CASES / name) == 0
    options = {"periods": 2, "hours": 24}
    assert optimum(tmp_path, **options) == pytest.approx(optimum(REAL_CASES / name, **options))
