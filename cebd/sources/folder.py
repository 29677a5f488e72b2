"""Our own case folders: case.toml and CSV tables."""

from pathlib import Path
from typing import TYPE_CHECKING

from cebd.case.reading import read_folder
from cebd.case.schema import Case
from cebd.errors import InputError
from cebd.model.checks import contradictions
from cebd.model.summary import summarise_case
from cebd.options import CaseOptions
from cebd.sources import fingerprint
from cebd.sources.summary import Summary

if TYPE_CHECKING:
    from cebd.study import Study


def read_case(path: Path, options: CaseOptions) -> Case:
    return _read(path, options)[0]


def summarise(path: Path, options: CaseOptions) -> Summary:
    return summarise_case(read_case(path, options), options)


def load(path: Path, options: CaseOptions) -> "Study":
    case, files = _read(path, options)
    from cebd.model.build import build_study

    return build_study(case, options, fingerprint(path, files))


def _read(path: Path, options: CaseOptions) -> tuple[Case, list[Path]]:
    if options.overrides:
        raise InputError(
            "--set is for imported cases; edit this case's own files, or a copy from `cebd new`"
        )
    return read_folder(path, options.weather_years, contradictions)
