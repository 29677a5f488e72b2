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
from contextlib import suppress
from functools import cached_property
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from cebd.diagnostics import CaseError, shown, suggestion
from cebd.errors import InputError
from cebd.tables.asides import without_asides
from cebd.tables.layout import find_layout, rows_of
from cebd.tables.limits import check_limit
from cebd.tables.numerals import parse, proven_mark, proven_marks, read_number
from cebd.tables.text import column_key, printable, read_text
from cebd.wording import some

_JOIN = "\0"
_CELLS_AT_ONCE = 200_000  # held as separate strings while a table is read, which bounds its memory
_ORDINARY = re.compile(r"[\d.,eE+\-\0]*", re.ASCII)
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
        self.remedy = ""
        """Another way to settle the decimal mark, for the end of a message."""
        self._told_of_separators = False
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

    def first(self, column: str, count: int) -> list[str]:
        """The first few filled cells of a column, to see what it holds."""
        joined = self._cells[self.position(column)]
        return [match[0] for match in islice(re.finditer(f"[^{_JOIN}]+", joined), count)]

    def position(self, column: str) -> int:
        return self._positions[column_key(column)][0]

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
        if _ORDINARY.fullmatch(joined) and self._has_no_separators(joined, cells):
            plain = joined.replace(",", ".").split(_JOIN) if "," in joined else cells
            with suppress(ValueError):
                return np.array([cell or "nan" for cell in plain], dtype=float), {}
        distinct = dict.fromkeys(filter(None, cells))
        marks = self._marks_for(column, distinct)
        read = {cell: read_number(cell, marks, self.remedy) for cell in distinct}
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

    def _fill(self, rows: Iterator[tuple[int, list[str]]], limit: str) -> None:
        width, short = len(self.columns), []
        named = max((i for i, header in enumerate(self.columns, 1) if header), default=0)
        parts: list[list[str]] = [[] for _ in self.columns]
        while chunk := list(islice(rows, _CELLS_AT_ONCE // width + 1)):
            self.row_numbers += [number for number, _ in chunk]
            check_limit(limit, len(self), self.name)
            check_limit("cells in a table", len(self) * width, self.name)
            for number, row in chunk:
                if any(map(str.strip, row[width:])):
                    raise InputError(
                        f"{self.name}, row {number}: {len(row)} cells under a header of {width}; "
                        f"put quotation marks round a cell that holds {self._delimiter!r}"
                    )
                if len(row) < named:
                    short.append(number)
                row[width:] = [""] * (width - len(row))
            columns = zip(*(row for _, row in chunk), strict=True)
            for part, cells in zip(parts, columns, strict=True):
                part.append(_JOIN.join(map(str.strip, cells)))
        if short:
            self.notices.append(
                f"{self.name}, row {some(map(str, short), 1)}: fewer cells than the header has, "
                "so the last columns are taken as empty."
            )
        joined = [_JOIN.join(part) for part in parts]
        kept = [i for i, header in enumerate(self.columns) if header or joined[i].strip(_JOIN)]
        self.columns = [self.columns[i] or f"#{i + 1}" for i in kept]
        self._cells = [joined[i] for i in kept]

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

    def _has_no_separators(self, joined: str, cells: list[str]) -> bool:
        """Whether any point or comma in a column is surely a decimal mark."""
        mark = "." * ("." in joined) + "," * ("," in joined)
        if not mark or self._decimal:
            return mark in ("", self._decimal)
        return len(mark) == 1 and any(proven_mark(cell) == mark for cell in cells)

    @cached_property
    def _file_marks(self) -> str:
        """The decimal marks that the first rows prove."""
        return proven_marks({c for joined in self._cells for c in joined.split(_JOIN, 200)[:200]})

    def _marks_for(self, column: str, cells: Collection[str]) -> str:
        """The decimal marks that a column may have: one, unless nothing settles it."""
        if settled := self._decimal or proven_marks(cells)[:1]:
            return settled
        marks = self._file_marks or ("." if self._delimiter == "," else ".,")
        if len(marks) == 1 and not self._told_of_separators:
            separator = "," if marks == "." else "."
            grouped = (cell for cell in cells if separator in cell and parse(cell, marks))
            if cell := next(grouped, None):
                self._told_of_separators = True
                self.notices.append(
                    f"{self.where(column)}: numbers such as {shown(cell)} were read as thousands."
                )
        return marks


def read_table(
    path: Path,
    name: str | None = None,
    *,
    expects: Collection[str] = (),
    encoding: str | None = None,
    decimal: str | None = None,
    limit: str = "rows in a file",
) -> CsvTable:
    """Read a table, leaving out its title, its empty rows and its empty unnamed columns.

    `name` is what messages call the file. `expects` lists columns that it may have, which tells
    the header from a title for certain. `encoding` and `decimal` settle what a file leaves open.
    `limit` names the size limit on its rows.
    """
    name = name or path.name
    text, notices = read_text(path, name, encoding=encoding, limit="MB in a table")
    table = parse_table(text, name, expects=expects, decimal=decimal, limit=limit)
    table.notices[:0] = notices
    return table


def parse_table(
    text: str,
    name: str,
    *,
    expects: Collection[str] = (),
    decimal: str | None = None,
    limit: str = "rows in a file",
    delimiter: str | None = None,
    series: bool = False,
) -> CsvTable:
    """`read_table`, for a file's text. A table of `series` may have comments and a footer."""
    check_limit("rows in a file", text.count("\n") - 1, name)
    layout = find_layout(text, name, expects, delimiter, series)
    text, notices = without_asides(text, name, layout) if series else (text, [])
    rows = rows_of(text, name, layout)
    header = [_unescape(cell.strip()) for cell in next(rows, (0, [""]))[1]]
    if series and not set(map(column_key, expects)) & {column_key(header[0])}:
        header[0] = re.sub(r"^#\s*(?=[^\W\d])", "", header[0])  # as NumPy writes a header
    table = CsvTable(name, header, layout.delimiter, decimal)
    table.notices += [*layout.notices, *notices]
    table._fill(rows, limit)
    return table


def write_table(
    path: Path,
    columns: Sequence[str],
    rows: Iterable[Sequence[str | float | None]],
) -> None:
    """Write a table that `read_table` reads back, in which a spreadsheet finds no formula."""
    with path.open("w", encoding="utf-8", newline="") as stream:
        writer = csv.writer(stream, lineterminator="\n")
        writer.writerow(map(escape, columns))
        writer.writerows(map(escape, row) for row in rows)


def escape(cell: str | float | None) -> str | float | None:
    """A cell to write, behind an apostrophe if a spreadsheet would run it as a formula.

    Control characters are spelt out, so that the file is safe to show in a terminal. Line breaks
    and tabs stay, as CSV can hold them.
    """
    if not isinstance(cell, str):
        return cell
    parts = re.split(r"([\t\r\n])", f"'{cell}" if _FORMULA.match(cell) else cell)
    return "".join(part if place % 2 else printable(part) for place, part in enumerate(parts))


def is_unnamed(header: str) -> bool:
    return header.startswith("#") and header[1:].isdigit()


def _unescape(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell
