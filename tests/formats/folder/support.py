"""Copies of a small case to spoil, and ways to say what came of reading one."""

import dataclasses
import shutil
from pathlib import Path

import pytest

from cebd import formats
from cebd.case.schema import TABLES
from cebd.diagnostics import problems_of
from cebd.errors import InputError
from cebd.formats.folder.reading import read_folder

FORMAT_1 = Path(__file__).parent / "format-1"


def copy_of(case, tmp_path):
    return shutil.copytree(case, tmp_path / "case")


def edit(file, old, new):
    text = file.read_text(encoding="utf-8")
    assert old in text
    file.write_text(text.replace(old, new, 1), encoding="utf-8")


def content(case):
    """All that bears on the optimum, in a form that compares with ==."""
    years = [
        (year.name, year.probability, {name: list(row) for name, row in year.series.items()})
        for year in case.years
    ]
    tables = {name: [dataclasses.asdict(row) for row in getattr(case, name)] for name in TABLES}
    return tables, years, case.carbon, case.hours, case.year_hours, case.period_weights


def problems_in(folder, options=None):
    with pytest.raises(InputError) as caught:
        formats.summarise(folder, options)
    return list(problems_of(caught.value))


def town(folder, files, settings="", series=None):
    """A case of one zone with the series load, and sun if there are several files."""
    folder.mkdir(exist_ok=True)
    (folder / "case.toml").write_text(f"series = {series or list(files)}\n{settings}")
    (folder / "zones.csv").write_text("name,demand\ntown,load\n")
    if len(files) > 1:
        (folder / "renewables.csv").write_text("name,zone,availability\npv,town,sun\n")
    for name, lines in files.items():
        (folder / name).write_text("\n".join(lines) + "\n", encoding="utf-8")
    return folder


def series_in(folder, name="load"):
    """A series of the first weather year, and the case's notices as one text."""
    case = read_folder(folder).case
    return case.years[0].series[name].tolist(), "\n".join(case.notices)
