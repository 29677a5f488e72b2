"""Our own case folders: case.toml and its tables, as CSV files or in workbooks."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from cebd.case.reading import Reading, read_folder
from cebd.errors import InputError
from cebd.model.checks import contradictions
from cebd.model.summary import summarise_case
from cebd.options import CaseOptions
from cebd.sources import fingerprint
from cebd.sources.summary import SYNTHETIC, Summary

if TYPE_CHECKING:
    from cebd.study import Study


def summarise(path: Path, options: CaseOptions) -> Summary:
    return summarise_case(read(path, options).case, options)


def load(path: Path, options: CaseOptions) -> "Study":
    reading = read(path, options)
    from cebd.model.build import build_study

    case = reading.case
    if case.synthetic:
        case = replace(case, notices=(SYNTHETIC, *case.notices))
    return build_study(case, options, fingerprint(path, reading.files))


def read(path: Path, options: CaseOptions) -> Reading:
    if options.overrides:
        raise InputError(
            "--set is for imported cases; edit this case's own files, or a copy from `cebd new`"
        )
    return read_folder(path, options.weather_years, contradictions)
