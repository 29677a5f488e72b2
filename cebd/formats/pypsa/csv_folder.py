"""What PyPSA would misread or pass over in a CSV folder, without a word."""

import csv
import re
from collections import Counter
from pathlib import Path
from typing import Any

from cebd.errors import InputError
from cebd.formats.shared.paths import entries

_TABLE = re.compile(r"(.+?)\.(csv|tsv|xls[xm]?|ods|parquet)(\.(gz|bz2|xz|zip|csv|txt))?", re.I)


def csv_files(folder: Path) -> list[Path]:
    return [file for file in entries(folder) if file.suffix == ".csv"]


def check_files(folder: Path, network: Any) -> list[str]:
    """Refuse, before they are read, tables that the empty `network` would not get as meant.

    Gives a notice for a series of components that have no table.
    """
    known, notices = _known_tables(network), []
    names = {file.name for file in entries(folder)}
    for file in entries(folder):
        parts = _TABLE.fullmatch(file.name)
        if not parts or not (wanted := known.get(_letters(parts[1]))):
            continue
        if f"{wanted}.csv" not in names:
            raise InputError(f"{file}: PyPSA would pass over this file; save it as {wanted}.csv")
        if (static := wanted.partition("-")[0] + ".csv") not in names:
            notices.append(f"{file.name} is left out, as there is no {static}.")
    for file in csv_files(folder):
        _check_text(file)
    return notices


def _known_tables(network: Any) -> dict[str, str]:
    """The name of each table that PyPSA reads, by the letters of the names that it may be given."""
    known = {_letters(name): name for name in ("snapshots", "investment_periods")}
    for component in network.components.values():
        table, defaults = component.list_name, component.defaults
        series = defaults.index[defaults.varying & defaults.status.str.startswith("Input")]
        for start in (component.name, table, table + "_t"):
            known[_letters(start)] = table
            known |= {_letters(start + name): f"{table}-{name}" for name in series}
    return known


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def check_order(folder: Path, network: Any) -> list[str]:
    """PyPSA joins a series to the snapshots by position, whatever its first column says.

    The same labels in another order are refused. Gives a notice for a series of other times.
    """
    import pandas as pd

    index, notices = folder / "snapshots.csv", []
    if not index.is_file():
        return []
    labels = _first_column(index)
    tables = tuple(f"{component.list_name}-" for component in network.components.values())
    for file in csv_files(folder):
        if not file.name.startswith(tables) or file.stem.endswith("-pw"):
            continue
        found, expected = _first_column(file), labels
        if found == labels:
            continue
        if isinstance(network.snapshots, pd.DatetimeIndex):
            times = pd.to_datetime(found, format="ISO8601", errors="coerce", utc=True)
            if not times.hasnans and not all(map(str.isdigit, found)):
                found = list(map(str, times.tz_localize(None)))
                expected = list(map(str, network.snapshots.tz_localize(None)))
        if found == expected or len(found) != len(expected):
            continue
        row = next(row for row, label in enumerate(found) if label != expected[row])
        place = f"{file.name}, row {row + 1}: found {found[row]} for the snapshot {expected[row]}"
        if Counter(found) == Counter(expected):
            raise InputError(f"{place}. PyPSA joins series by position: put the rows in order")
        if expected is not labels:
            notices.append(f"{place}; PyPSA joins the series by position.")
    return notices


def _first_column(file: Path) -> list[str]:
    with file.open(encoding="utf-8-sig", newline="") as stream:
        return [row[0].strip() for row in csv.reader(stream) if row][1:]


def _check_text(file: Path) -> None:
    """PyPSA takes other separators for a table without columns, and names no file in its errors."""
    with file.open("rb") as stream:
        for number, raw in enumerate(stream, start=1):
            try:
                line = raw.decode()
            except UnicodeDecodeError:
                raise InputError(
                    f"{file}, line {number}: not UTF-8; save it as CSV UTF-8"
                ) from None
            if number == 1 and "," not in line and (";" in line or "\t" in line):
                raise InputError(f"{file}, line 1: PyPSA needs commas between the columns")
