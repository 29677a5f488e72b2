"""The one reader of CSV tables, for every format of case, and the writer that goes with it.

    table = read_table(path, expects=["Resource", "Zone"])
    names, zones = table.texts("resource"), table.numbers("zone")

Columns are found whatever their letter case. A `row` counts the rows of data from 0, and a message
gives the row as a spreadsheet numbers it. What is wrong raises an `InputError`; what was assumed
is in `notices`.
"""

import csv
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from cebd.case.layout import column_key, find_layout, lines_of
from cebd.case.limits import check_limit
from cebd.case.numerals import decimal_marks, parse
from cebd.case.problems import CaseError, shown, suggestion
from cebd.case.text import read_text
from cebd.errors import InputError

_JOIN = "\0"
_CELLS_AT_ONCE = 200_000
_ORDINARY = re.compile(r"[\d.eE+\-\0]*", re.ASCII)
_FORMULA = re.compile(r"'*[=+\-@\t\r]")


class CsvTable:
    def __init__(
        self, name: str, columns: list[str], delimiter: str, decimal: str | None = None
    ) -> None:
        self.name = name
        self.columns = columns
        """The headers as written, trimmed. A column with none is "#" and its number, from 1."""
        self.row_numbers: list[int] = []
        self.notices: list[str] = []
        self._delimiter = delimiter
        self._decimal = decimal
        # Each column is one string, which takes a tenth of the memory of a list of cells.
        self._cells: list[str] = []

    def __len__(self) -> int:
        return len(self.row_numbers)

    def __contains__(self, column: str) -> bool:
        return column_key(column) in self._positions

    def find(self, *columns: str) -> str | None:
        """The header, as written, of the first of these columns that the table has."""
        found = (self._positions.get(column_key(column)) for column in columns)
        return next((self.columns[positions[0]] for positions in found if positions), None)

    def where(self, column: str | None = None, row: int | None = None) -> str:
        """The start of a message: file, row and column."""
        place = self.name if row is None else f"{self.name}, row {self.row_numbers[row]}"
        if column is None:
            return place
        header = self.find(column) or column
        return f"{place}, column {header if header.isprintable() else shown(header)}"

    def texts(self, column: str, *, ragged: bool = False) -> list[str]:
        """A column's cells, trimmed. If `ragged`, it ends at its last filled cell."""
        joined = self._joined(column, ragged)
        cells = joined.split(_JOIN) if joined or (len(self) and not ragged) else []
        return [_unescape(cell) for cell in cells] if "'" in joined else cells

    def numbers(
        self,
        column: str,
        default: float | None = None,
        *,
        ragged: bool = False,
        infinite: bool = False,
    ) -> NDArray[np.float64]:
        """A column's numbers. A `default` stands for an empty cell, or for a missing column."""
        if default is not None and column not in self:
            return np.full(0 if ragged else len(self), default, dtype=float)
        values, faults = self.parse(column, ragged=ragged)
        for row in np.flatnonzero(~np.isfinite(values)).tolist():
            if row in faults or (infinite and np.isinf(values[row])):
                continue
            if np.isinf(values[row]):
                faults[row] = "expected a finite number"
            elif default is None:
                faults[row] = "expected a number, found an empty cell"
            else:
                values[row] = default
        if faults:
            raise CaseError(self.report(column, faults))
        return values

    def parse(
        self, column: str, *, ragged: bool = False
    ) -> tuple[NDArray[np.float64], dict[int, str]]:
        """A column's numbers with NaN for empty and bad cells, and why each bad one is, by row."""
        cells, joined = self.texts(column, ragged=ragged), self._joined(column, ragged)
        if _ORDINARY.fullmatch(joined) and ("." not in joined or self._points_are_decimal):
            try:
                return np.array([float(cell or "nan") for cell in cells]), {}
            except ValueError:
                pass
        distinct = dict.fromkeys(filter(None, cells))
        marks = self._marks_for(column, distinct)
        read = {cell: _number(cell, marks) for cell in distinct}
        faults = {row: why for row, cell in enumerate(cells) if cell and (why := read[cell][1])}
        return np.array([read[cell][0] if cell else np.nan for cell in cells]), faults

    def report(self, column: str, faults: dict[int, str], most: int = 5) -> list[str]:
        """A line for each of a column's first few faults, and one for the rest."""
        rows = sorted(faults)
        lines = [f"{self.where(column, row)}: {faults[row]}" for row in rows[:most]]
        if len(rows) > most:
            last = self.row_numbers[rows[-1]]
            lines.append(f"{self.where(column)}: {len(rows) - most} more, up to row {last}")
        return lines

    @cached_property
    def _positions(self) -> dict[str, list[int]]:
        positions: dict[str, list[int]] = {}
        for position, header in enumerate(self.columns):
            positions.setdefault(column_key(header), []).append(position)
        return positions

    def _joined(self, column: str, ragged: bool) -> str:
        positions = self._positions.get(column_key(column), [])
        if not positions:
            hint = suggestion(column, self.columns).replace("expected one of", "it has")
            raise InputError(f"{self.name}: expected a column {shown(column)}; {hint}")
        if len({self._cells[position] for position in positions}) > 1:
            raise InputError(f"{self.where(column)}: {len(positions)} columns have this name")
        joined = self._cells[positions[0]]
        return joined.rstrip(_JOIN) if ragged else joined

    @cached_property
    def _file_marks(self) -> dict[str, str]:
        """The decimal marks that the file's numbers prove."""
        commas = any("," in joined for joined in self._cells)
        proofs: dict[str, str] = {}
        for joined in self._cells:
            if "," in joined or "." in joined:
                proofs = decimal_marks(set(joined.split(_JOIN))) | proofs
            if len(proofs) == 1 + commas:
                break
        return proofs

    @cached_property
    def _points_are_decimal(self) -> bool:
        if self._decimal:
            return self._decimal == "."
        if self._delimiter == "," and not any("," in joined for joined in self._cells):
            return True
        return set(self._file_marks) == {"."}

    def _marks_for(self, column: str, cells: Collection[str]) -> str:
        """The decimal marks that a column may have: one, unless nothing settles it."""
        if self._decimal:
            return self._decimal
        if proofs := decimal_marks(cells) or self._file_marks:
            return max(proofs) if len(proofs) == 1 or decimal_marks(cells) else ".,"
        if self._delimiter != ",":
            return ".,"
        grouped = (cell for cell in cells if "," in cell and parse(cell, ".") is not None)
        if example := next(grouped, None):
            notice = f"{self.name}: commas in numbers were read as thousands separators"
            if not any(given.startswith(notice) for given in self.notices):
                self.notices.append(f"{notice}, as in {shown(example)}.")
        return "."


def _number(cell: str, marks: str) -> tuple[float, str]:
    """A cell's value, or NaN and why it has none."""
    values = sorted({value for mark in marks if (value := parse(cell, mark)) is not None})
    if len(values) == 1:
        return values[0], ""
    if values:
        return np.nan, (
            f"{shown(cell)} could be {values[0]:g} or {values[1]:g}; save the file without "
            "thousands separators, or with a fourth decimal place"
        )
    if cell.endswith("%"):
        return np.nan, f"expected a plain number, found {shown(cell)}; write 45 % as 0.45"
    if decimal_marks([cell]):
        mark = "point" if marks == "." else "comma"
        return np.nan, f"expected a decimal {mark} as in the other numbers, found {shown(cell)}"
    return np.nan, f"expected a number, found {shown(cell)}"


def read_table(
    path: Path,
    name: str | None = None,
    *,
    expects: Collection[str] = (),
    encoding: str | None = None,
    decimal: str | None = None,
) -> CsvTable:
    """Read a table, leaving out its title, its empty rows and its empty unnamed columns.

    `name` is what messages call the file. `expects` lists columns that it may have, which tells
    the header from a title for certain. `encoding` and `decimal` settle what a file leaves open.
    """
    name = name or path.name
    text, notices = read_text(path, name, encoding=encoding, limit="MB in a table")
    check_limit("rows in a table", text.count("\n") - 1, name)
    for line in islice(lines_of(text), 100):
        check_limit("columns in a table", max(map(line.count, ",;\t|")) + 1, name)
    layout = find_layout(text, expects)
    if layout is None:
        raise InputError(f"{name}: the file is empty; expected a header and rows")
    rows = _rows(text, name, *layout)
    header = [_unescape(cell.strip()) for cell in next(rows)[1]]
    table = CsvTable(name, header, layout.delimiter, decimal)
    table.notices += notices
    _fill(table, rows)
    return table


def _rows(text: str, name: str, delimiter: str, skip: int) -> Iterator[tuple[int, list[str]]]:
    """The rows that hold something, each with its number."""
    lines = islice(lines_of(text), skip, None)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number = skip
    try:
        for number, row in enumerate(reader, skip + 1):
            if any(map(str.strip, row)):
                yield number, row
    except csv.Error:
        raise InputError(f"{name}, row {number + 1}: a quotation mark is not closed") from None


def _fill(table: CsvTable, rows: Iterator[tuple[int, list[str]]]) -> None:
    width = len(table.columns)
    parts: list[list[str]] = [[] for _ in table.columns]
    while chunk := list(islice(rows, _CELLS_AT_ONCE // width + 1)):
        table.row_numbers += [number for number, _ in chunk]
        for number, row in chunk:
            if any(map(str.strip, row[width:])):
                raise InputError(
                    f"{table.name}, row {number}: {len(row)} cells under a header of {width}; "
                    "put quotation marks round a cell that holds the delimiter"
                )
            row[width:] = [""] * (width - len(row))
        for part, cells in zip(parts, zip(*(row for _, row in chunk), strict=True), strict=True):
            part.append(_JOIN.join(map(str.strip, cells)))
    kept = [
        (header or f"#{number}", joined)
        for number, (header, part) in enumerate(zip(table.columns, parts, strict=True), 1)
        if (joined := _JOIN.join(part)).strip(_JOIN) or header
    ]
    table.columns = [header for header, _ in kept]
    table._cells = [joined for _, joined in kept]


def write_table(
    path: Path,
    columns: Sequence[str],
    rows: Iterable[Sequence[str | float | None]],
    comments: Sequence[str] = (),
) -> None:
    """Write a table that `read_table` reads back, in which a spreadsheet finds no formula."""
    with path.open("w", encoding="utf-8", newline="") as stream:
        writer = csv.writer(stream, lineterminator="\n")
        writer.writerows([f"# {comment}"] for comment in comments)
        writer.writerow(map(escape, columns))
        writer.writerows([escape(c) if isinstance(c, str) else c for c in row] for row in rows)


def escape(text: str) -> str:
    """Text that a spreadsheet would run as a formula, behind an apostrophe."""
    return f"'{text}" if _FORMULA.match(text) else text


def _unescape(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell
