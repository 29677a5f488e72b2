"""Copies of a small case to spoil, and ways to say what came of reading one."""

import dataclasses
import shutil
from pathlib import Path

import pytest

from cebd import sources
from cebd.case.problems import problems_of
from cebd.case.schema import TABLES
from cebd.errors import InputError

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
        sources.summarise(folder, options)
    return list(problems_of(caught.value))
