"""Tables in compressed files and in workbooks, and files that only look like tables."""

import bz2
import csv
import gzip
import io
import lzma
import re
import zipfile
from datetime import datetime, time, timedelta

import openpyxl
import pytest

from cebd.formats.folder.reading import read_folder
from cebd.tables import limits
from cebd.tables.table import escape
from tests.formats.folder.support import (
    FORMAT_1,
    content,
    copy_of,
    edit,
    problems_in,
    series_in,
    town,
)

CLEAN = content(read_folder(FORMAT_1).case)


def zipped(data):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr("table.csv", data)
    return stream.getvalue()


def taken(file):
    """The cells of a CSV file, typed as a spreadsheet would, and the file removed."""
    rows = list(csv.reader(file.read_text(encoding="utf-8").splitlines()))
    file.unlink()
    words = {"true": True, "false": False, "": None}
    return [[float(c) if re.fullmatch(r"[\d.]+", c) else words.get(c, c) for c in r] for r in rows]


def save(path, merged=None, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        if merged:
            sheet.merge_cells(merged)
    book.save(path)


@pytest.fixture
def folder(tmp_path):
    return copy_of(FORMAT_1, tmp_path)


@pytest.mark.parametrize(
    ("ending", "pack"),
    [(".gz", gzip.compress), (".bz2", bz2.compress), (".xz", lzma.compress), (".zip", zipped)],
)
def test_compressed_tables(folder, ending, pack):
    for file in list(folder.glob("*.csv")):
        file.with_name(file.name + ending).write_bytes(pack(file.read_bytes()))
        file.unlink()
    edit(folder / "case.toml", "calm.csv", f"calm.csv{ending}")
    reading = read_folder(folder)
    assert content(reading.case) == CLEAN
    assert sorted(reading.case.files) == sorted(folder.iterdir())


def test_a_compressed_file_that_is_cut_short_or_too_large(folder, monkeypatch):
    packed = gzip.compress((folder / "storage.csv").read_bytes() + b"\n" * 2_000_000)
    (folder / "storage.csv").write_bytes(packed[:-20])
    assert "storage.csv: cannot be unpacked" in problems_in(folder)[0]
    (folder / "storage.csv").write_bytes(packed)
    monkeypatch.setitem(limits.LIMITS, "MB in a table", 1)
    assert "limit of 1 MB" in problems_in(folder)[0]


@pytest.mark.parametrize("ending", [".xlsx", ".XLSM"])
def test_a_workbook_for_each_table(folder, ending):
    for file in list(folder.glob("*.csv")):
        save(file.with_suffix(ending), Tabelle1=taken(file))
    edit(folder / "case.toml", "calm.csv", f"calm{ending}")
    assert content(read_folder(folder).case) == CLEAN


def test_a_sheet_for_each_table(folder):
    sheets = {f.stem.replace("_", " ").title(): taken(f) for f in list(folder.glob("*.csv"))}
    save(folder / "plan.xlsx", About=[["Our plan"]], **sheets)
    edit(folder / "case.toml", "calm.csv", "plan.xlsx#calm")
    edit(folder / "case.toml", "windy.csv", "windy")
    edit(folder / "case.toml", "demand.csv", "plan.xlsx#Demand")
    case = read_folder(folder).case
    assert content(case) == CLEAN
    assert [notice.split()[0] for notice in case.notices] == ["'plan.xlsx#About'"]


def test_series_on_several_sheets_with_dates_as_cells(tmp_path):
    start = datetime(2019, 6, 1)
    stamps = [start + timedelta(minutes=30 * n) - timedelta(milliseconds=3) for n in range(96)]
    town(tmp_path, {"a": [], "b": []}, series=["plan.xlsx"])
    save(
        tmp_path / "plan.xlsx",
        load=[["Load, in MW"], [], ["time", "load"], *([t, 1.234] for t in stamps)],
        hydro=[
            ["date", "time", "sun"],
            *([start + timedelta(n // 24), time(n % 24), n / 100] for n in range(48)),
        ],
    )
    assert series_in(tmp_path)[0] == [1.234] * 48
    assert series_in(tmp_path, "sun")[0] == [n / 100 for n in range(48)]
    edit(tmp_path / "case.toml", "\n", '\n[csv]\ndecimal = "comma"')
    assert series_in(tmp_path)[0] == [1.234] * 48


def test_a_merged_cell_holds_for_each_of_its_rows(folder):
    (folder / "storage.csv").unlink()
    rows = [["name", "zone", "duration_h"], ["pumps", "Nord", 4], ["cells", "Nord", None]]
    save(folder / "storage.xlsx", "C2:C3", storage=rows)
    assert [row.duration_h for row in read_folder(folder).case.storage] == [4, 4]


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("=2*2", "storage.xlsx#A, cell C2: the formula has not been calculated"),
        ("#REF!", "storage.xlsx#A, row 2, column duration_h: expected a number, found '#REF!'"),
        (datetime(2024, 4, 1), "expected a number, found '2024-04-01"),
    ],
)
def test_cells_without_a_number(folder, cell, message):
    (folder / "storage.csv").unlink()
    save(folder / "storage.xlsx", A=[["name", "zone", "duration_h"], ["pumps", "Nord", cell]])
    assert message in problems_in(folder)[0]


def test_a_formula_gives_its_saved_result(folder):
    (folder / "storage.csv").unlink()
    header = ["name", "zone", "duration_h", "max_mw"]
    save(draft := io.BytesIO(), A=[header, ["pumps", "Nord", "=2*2", "=T(1)"]])
    with zipfile.ZipFile(draft) as old, zipfile.ZipFile(folder / "storage.xlsx", "w") as new:
        for name in old.namelist():
            text = re.sub(rb"(2\*2</f>)<v ?(/>|></v>)", rb"\1<v>4</v>", old.read(name))
            new.writestr(name, text.replace(b'<c r="D2"', b'<c r="D2" t="str"'))
    assert read_folder(folder).case.storage[0].duration_h == 4


def test_a_table_in_two_places(folder):
    rows = taken(folder / "storage.csv")
    save(folder / "storage.xlsx", A=rows)
    save(folder / "more.xlsx", storage=rows)
    assert "found both storage.xlsx and more.xlsx#storage" in problems_in(folder)[0]
    (folder / "storage.csv").write_bytes((FORMAT_1 / "storage.csv").read_bytes())
    case = read_folder(folder).case
    assert content(case) == CLEAN
    assert "storage.csv: read in place of 'storage.xlsx'." in case.notices


def test_sheets_that_are_not_passed_over(folder):
    rows = taken(folder / "storage.csv")
    save(folder / "plan.xlsx", storages=rows)
    assert "'plan.xlsx#storages' is not read; call the sheet storage" in problems_in(folder)
    save(folder / "plan.xlsx", zones=[["name"], ["Nord"]], storage=rows)
    assert "save the sheet as storage.csv" in problems_in(folder)[0]
    (folder / "plan.xlsx").rename(folder / "storage.xlsx")
    assert content(read_folder(folder).case) == CLEAN
    (folder / "storage.xlsx").write_bytes(b"PK\x03\x04 and no more")
    assert "storage.xlsx: cannot be read as a workbook" in problems_in(folder)[0]


@pytest.mark.parametrize("name", ["storage.ods", "storage.parquet", "storage.csv.zst"])
def test_a_table_in_a_form_that_is_not_read_is_refused(folder, name):
    (folder / "storage.csv").rename(folder / name)
    assert f"{name!r} is not read; save it as storage.csv" in problems_in(folder)


@pytest.mark.parametrize("name", ["hydro.csv.bak", "hydro", "Copy of hydro.txt", "data/hydro.csv"])
def test_a_table_that_was_put_aside_is_mentioned(folder, name):
    (folder / "data").mkdir()
    (folder / "hydro.csv").rename(folder / name)
    assert any(f"{name!r} is not read" in notice for notice in read_folder(folder).case.notices)


def test_control_characters_are_written_spelt_out():
    assert escape("a\x1b[2J\x07\x9b\u202e") == r"a\x1b[2J\x07\x9b\u202e"
    assert escape("=Süd\ttwo") == "'=Süd\ttwo"
