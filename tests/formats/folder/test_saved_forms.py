"""Each way that people save a table, on each kind of table, gives the case that clean files do."""

import csv
import io
import re

import pytest

from cebd.formats.folder.reading import read_folder
from tests.formats.folder.support import FORMAT_1, content, copy_of

TABLES = sorted(file.name for file in FORMAT_1.glob("*.csv"))
SERIES = ["calm.csv", "demand.csv", "windy.csv"]
CLEAN = content(read_folder(FORMAT_1).case)


def saved(rows, encoding="utf-8", **dialect):
    text = io.StringIO()
    csv.writer(text, **{"lineterminator": "\n"} | dialect).writerows(rows)
    return text.getvalue().encode(encoding)


def spelt(rows, mark, separator=""):
    def number(cell):
        if not re.fullmatch(r"[\d.]+", cell):
            return cell
        return f"{float(cell):,}".translate({ord(","): separator, ord("."): mark})

    return [[number(cell) for cell in row] for row in rows]


def headed(rows, change):
    return [[change(cell) for cell in rows[0]], *rows[1:]]


def numbered(rows, header, first):
    return [[i + first - 1 if i else header, *row] for i, row in enumerate(rows)]


FORMS = {
    "byte-order mark": lambda rows: saved(rows, "utf-8-sig"),
    "UTF-16": lambda rows: saved(rows, "utf-16", delimiter="\t", lineterminator="\r\n"),
    "UTF-16 without a mark": lambda rows: saved(rows, "utf-16-le"),
    "Windows-1252": lambda rows: saved(rows, "cp1252"),
    "semicolons": lambda rows: saved(rows, delimiter=";"),
    "tabs": lambda rows: saved(rows, delimiter="\t"),
    "decimal commas": lambda rows: saved(spelt(rows, ","), delimiter=";"),
    "quoted decimal commas": lambda rows: saved(spelt(rows, ",")),
    "English thousands": lambda rows: saved(spelt(rows, ".", ",")),
    "German thousands": lambda rows: saved(spelt(rows, ",", "."), delimiter=";"),
    "French thousands": lambda rows: saved(spelt(rows, ",", "\xa0"), "cp1252", delimiter=";"),
    "Swiss thousands": lambda rows: saved(spelt(rows, ".", "’"), delimiter=";"),
    "all quoted": lambda rows: saved(rows, quoting=csv.QUOTE_ALL),
    "capital headers": lambda rows: saved(headed(rows, str.upper)),
    "headers as words": lambda rows: saved(headed(rows, lambda c: c.replace("_", " ").title())),
    "stray spaces": lambda rows: saved([[f" {c}\xa0".replace(" ", "  ") for c in r] for r in rows]),
    "title": lambda rows: saved([["Our plan, 2050; draft"], [], *rows]),
    "title in cells": lambda rows: saved([["Plan", ""], ["Saved", "2024"], ["", ""], *rows]),
    "empty rows": lambda rows: saved([[], rows[0], [""] * len(rows[0]), *rows[1:], [], ["", " "]]),
    "empty columns": lambda rows: saved([["", row[0], "", *row[1:], "", ""] for row in rows]),
    "CRLF": lambda rows: saved(rows, lineterminator="\r\n"),
    "CR": lambda rows: saved(rows, lineterminator="\r"),
    "no last line end": lambda rows: saved(rows).rstrip(),
    "pandas index": lambda rows: saved(numbered(rows, "", 0)),
    "named index": lambda rows: saved(numbered(rows, "Index", 1)),
    "columns reversed": lambda rows: saved([row[::-1] for row in rows]),
    "notes": lambda rows: saved([[*r, "a; b, c" if i else "Notes"] for i, r in enumerate(rows)]),
}


def rows_of(name):
    return list(csv.reader((FORMAT_1 / name).read_text(encoding="utf-8").splitlines()))


@pytest.mark.parametrize("form", FORMS)
def test_every_table_in_a_form(tmp_path, form):
    folder = copy_of(FORMAT_1, tmp_path)
    for name in TABLES:
        (folder / name).write_bytes(FORMS[form](rows_of(name)))
    assert content(read_folder(folder).case) == CLEAN


@pytest.mark.parametrize(
    ("header", "stamp"),
    [
        ("timestamp", "2012-01-13 {:02}:00:00"),
        ("", "2012-01-13T{:02}:00:00-05:00"),
        ("Zeitpunkt", "13.01.2012 {:02}:00"),
        ("Date/Time", "1/13/2012 {}:00 AM"),
        ("time", "{:02}:00"),
        ("Time_Index", "{}"),
    ],
)
def test_series_with_a_time_column(tmp_path, header, stamp):
    folder = copy_of(FORMAT_1, tmp_path)
    for name in SERIES:
        rows = [[stamp.format(i) if i else header, *row] for i, row in enumerate(rows_of(name))]
        (folder / name).write_bytes(saved(rows))
    case = read_folder(folder).case
    assert (content(case), case.notices) == (CLEAN, ())


def test_names_and_files_in_any_letter_case(tmp_path):
    folder = copy_of(FORMAT_1, tmp_path)
    text = (folder / "thermal.csv").read_text(encoding="utf-8")
    text = text.replace(",Süd,", ",SU\u0308D,").replace("gas,1250", "Gas,1250")
    (folder / "thermal.csv").write_text(text.replace("false", "FALSCH"), encoding="utf-8")
    for file in list(folder.iterdir()):
        file.rename(folder / file.name.upper())
    assert content(read_folder(folder).case) == CLEAN


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_settings_from_a_windows_editor(tmp_path, encoding):
    folder = copy_of(FORMAT_1, tmp_path)
    text = (folder / "case.toml").read_text().replace("hours", "Hours").replace("none", "None")
    (folder / "case.toml").write_text(text, encoding=encoding, newline="\r\n")
    assert content(read_folder(folder).case) == CLEAN
