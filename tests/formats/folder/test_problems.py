"""What is wrong with a folder is named, with its place and what is expected."""

import random

import pytest

from cebd import formats
from cebd.errors import InputError
from cebd.formats.folder.writing import STARTER
from cebd.options import CaseOptions
from tests.formats.folder.support import FORMAT_1, copy_of, edit, problems_in

SLIPS = [
    ("storage.csv", "Süd", "Sud", "row 2, column zone: unknown zone 'Sud'; did you mean 'Süd'?"),
    ("hydro.csv", "dam", "PUMPS", "duplicate name 'PUMPS'; it is already in storage.csv, row 2"),
    ("lines.csv", "1000", "-1000", "existing_mw: expected a number of at least 0, found -1000"),
    ("storage.csv", "0.87", "87", "found 87; if that is a percentage, write 0.87"),
    ("windy.csv", "1,0.5\n" * 4, "95,0.5\n" * 4, "is in percent, divide it by 100"),
    ("demand.csv", "999.5", "", "row 3, column Süd load: a gap in the series"),
    ("calm.csv", "0.5,", "-0.5,", "row 2, column wind: expected a number from 0 to 1"),
    ("fuels.csv", "usd_per_mmbtu", "usd_mmbtu", "unknown column; did you mean 'usd_per_mmbtu'?"),
    ("case.toml", "description", "descripton", "key 'descripton'; did you mean 'description'?"),
    ("case.toml", "0.75", "0.65", "expected probabilities that sum to 1, found 0.9"),
    ("thermal.csv", "false", "maybe", "row 2, column commitment: expected true or false"),
    ("thermal.csv", "gas,10,", "oil,10,", "row 3, column fuel: unknown fuel 'oil'"),
    ("flexible_demand.csv", ",1,", ",1.5,", "expected a whole number of at least 0, found 1.5"),
    ("curtailment.csv", "12.5", "", "row 2, column usd_per_mwh: expected what it is paid"),
    ("renewables.csv", "wind,1500", "wnid,1500", "unknown series 'wnid'; did you mean 'wind'?"),
    ("policies.csv", "1000000,", "1000000,5", "row 3, column limit_mw: has no meaning"),
]
OTHER_SLIPS = [
    ("lines.csv", "1000", "1e20", "expected a number below 1e+15"),
    ("lines.csv", "1000", "inf", "expected a finite number, found inf"),
    ("fuels.csv", "0.05306\n", "0.05306\nTotal,3,0.05306\n", "remove this row of totals"),
    ("lines.csv", "from_zone,to_zone", "notes,to_zone", "expected a column 'from_zone'"),
    ("lines.csv", "loss_share", "", "column #5: '0.2' is in a column with no header"),
    ("zones.csv", "name,", "notes,", "expected a column 'name'"),
    ("hydro.csv", "river", "0.5", "expected the name of an hourly series, found the number 0.5"),
    ("policies.csv", "co2_cap", "cap", "expected one of co2_cap, "),
    ("calm.csv", "river", "notes", "expected a series 'river', as other weather years have"),
    ("calm.csv", "0.5,0.5\n", "", "expected 4 hours as in demand.csv, found 3"),
    ("case.toml", "format = 1", "format = 2", "version 2 needs a later cebd"),
    ("case.toml", "\nhours = 2", '\nhours = "two"', "hours: expected a whole number of at least 1"),
    ("case.toml", "\nhours = 2", "\nhours = = 2", "not valid TOML: Invalid value (at line 6"),
    ("case.toml", '"none"', '"tax"', "co2.policy: expected one of none, price, cap"),
    ("case.toml", '"none"', '"none"\nhours = 4', "move it above the first [section]"),
    ("case.toml", "[co2]", "", "it belongs under [co2]"),
    ("case.toml", "probability = 0.75", "", "expected it for all 2 years, found 1"),
    ("case.toml", '"calm"', '"Windy"', "duplicate name 'windy'"),
    ("case.toml", "[co2]", '[csv]\nencoding = "zip"\n[co2]', "expected a code page"),
    ("case.toml", "year_hours = 4", "year_hours = nan", "expected a number above 0"),
]


@pytest.mark.parametrize(("file", "old", "new", "message"), SLIPS + OTHER_SLIPS)
def test_one_slip_is_one_problem(tmp_path, file, old, new, message):
    folder = copy_of(FORMAT_1, tmp_path)
    edit(folder / file, old, new)
    (problem,) = problems_in(folder)
    assert problem.startswith(file)
    assert message in problem


def test_all_problems_are_listed_at_once(tmp_path):
    folder = copy_of(FORMAT_1, tmp_path)
    slips = [slip for slip in SLIPS if slip[0] != "renewables.csv"]
    for file, old, new, _ in slips:
        edit(folder / file, old, new)
    problems = problems_in(folder)
    assert len(problems) == len(slips)
    assert [m for *_, m in slips if not any(m in problem for problem in problems)] == []


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("demand,44,-72,10,", "demand,44,-72,,0.5", "column annual_twh: expected a number"),
        ("41,-74,,0.22", "41,-74,,0.6", "expected at most 0.35 for solar"),
        ("44,-72,,0.4", "44,72,,0.4", "longitude: expected a number from -100 to -60"),
        ("onshore_wind,44,-72,,0.4", "demand,44,-72,5,", "found the demand 'north_wind'"),
    ],
)
def test_slips_in_generated_series(tmp_path, old, new, message):
    folder = copy_of(STARTER, tmp_path)
    edit(folder / "synthetic.csv", old, new)
    (problem,) = problems_in(folder)
    assert message in problem


@pytest.mark.parametrize(
    "name", ["renewable.csv", "renewables.xls", "renewable.csv.gz", "Renewables.csv.txt"]
)
def test_a_misnamed_table_is_not_passed_over(tmp_path, name):
    folder = copy_of(STARTER, tmp_path)
    (folder / "renewables.csv").rename(folder / name)
    assert problems_in(folder) == [f"{name!r} is not read; save it as renewables.csv"]


def test_what_is_not_used_is_mentioned(tmp_path):
    folder = copy_of(FORMAT_1, tmp_path)
    (folder / "2013.csv").write_text("wind\n1\n")
    edit(folder / "hydro.csv", "dam,Nord,100,river", "#dam,Nord,100,")
    notices = "\n".join(formats.summarise(folder).notices)
    assert "'2013.csv' is not read" in notices
    assert "calm.csv: no table uses 'river'" in notices
    assert "hydro.csv, row 2 is in use" in notices


def test_a_wrong_code_page_is_named_as_the_cause(tmp_path):
    folder = copy_of(FORMAT_1, tmp_path)
    text = (folder / "storage.csv").read_text(encoding="utf-8")
    (folder / "storage.csv").write_text(text, encoding="mac_roman")
    assert "storage.csv is not UTF-8 and was read as Windows-1252" in problems_in(folder)[1]
    edit(folder / "case.toml", "[co2]", '[csv]\nencoding = "mac_roman"\n[co2]')
    assert formats.summarise(folder).subproblems == 4


def test_a_file_that_is_not_listed_is_named_as_the_cause(tmp_path):
    folder = copy_of(FORMAT_1, tmp_path)
    edit(folder / "case.toml", 'series = ["demand.csv"]', "")
    assert problems_in(folder)[-1].startswith("'demand.csv' is not read, as case.toml does not")


def test_missing_files(tmp_path):
    folder = copy_of(FORMAT_1, tmp_path)
    (folder / "zones.csv").unlink()
    (folder / "calm.csv").unlink()
    assert [problem.partition(": the case needs")[0] for problem in problems_in(folder)] == [
        "zones.csv",
        "calm.csv",
    ]


@pytest.mark.parametrize(
    ("file", "header", "row", "rows", "limit"),
    [
        ("zones.csv", "name", "z{}", 1001, "1,000 zones"),
        ("lines.csv", "name,from_zone,to_zone", "l{},Nord,Süd", 10_001, "10,000 lines"),
        ("storage.csv", "name,zone", "s{},Nord", 19_999, "20,000 resources"),
        ("calm.csv", "hour,wind", "{},1", 100_001, "100,000 hours"),
    ],
)
def test_size_limits(tmp_path, file, header, row, rows, limit):
    folder = copy_of(FORMAT_1, tmp_path)
    (folder / file).write_text("\n".join([header, *map(row.format, range(rows))]), "utf-8")
    assert problems_in(folder)[0].startswith(f"{file}: over the limit of {limit}")


def test_too_many_weather_years_are_refused_before_any_is_made():
    (problem,) = problems_in("new-england", CaseOptions(weather_years=10**12))
    assert "limit of 200 weather years" in problem


def test_set_is_refused():
    (problem,) = problems_in("new-england", CaseOptions(overrides={"UCommit": "2"}))
    assert "--set is for imported cases" in problem


def test_damaged_files_never_end_in_a_traceback(tmp_path):
    folder, chance = copy_of(FORMAT_1, tmp_path), random.Random(1)
    junk = [b"", b",", b";", b'"', b"\n", b"\0", b"\xff", b"-", b"#", b"=", b"1e999", b"[", b"0"]
    refused = 0
    for _ in range(200):
        file = chance.choice([*sorted(folder.iterdir()), *[folder / "case.toml"] * 4])
        whole = file.read_bytes()
        at = chance.randrange(len(whole))
        file.write_bytes(
            whole[:at] + chance.choice(junk) + whole[at + chance.choice([0, 1, 5, 99]) :]
        )
        try:
            formats.summarise(folder)
        except InputError:
            refused += 1
        file.write_bytes(whole)
    assert refused > 100
