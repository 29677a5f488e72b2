"""Read a case folder under the case flags."""

from pathlib import Path

from cebd.case.schema import Case
from cebd.errors import InputError
from cebd.formats.folder.reading import Reading, read_folder
from cebd.model.checks import contradictions
from cebd.options import CaseOptions


def read(path: Path, options: CaseOptions) -> Reading:
    if options.overrides:
        raise InputError(
            "--set is for imported cases; edit this case's own files, or a copy from `cebd new`"
        )
    return read_folder(path, options.weather_years, contradictions)


def read_case(path: Path, options: CaseOptions) -> Case:
    return read(path, options).case
