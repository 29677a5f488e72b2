"""The sheets of an Excel workbook, each as the text of a CSV table."""

import csv
import io
import math
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from cebd.errors import InputError
from cebd.tables.limits import check_limit
from cebd.tables.numerals import proven_mark
from cebd.tables.text import printable, read_bytes

ENDINGS = (".xlsx", ".xlsm")
_SIZE = "MB in a table"


class Workbook:
    def __init__(self, path: Path, name: str) -> None:
        self.path = path
        self.name = name
        self._data = read_bytes(path, name, _SIZE)
        with self._reading():
            with zipfile.ZipFile(io.BytesIO(self._data)) as archive:
                unpacked = sum(member.file_size for member in archive.infolist())
            check_limit(_SIZE, math.ceil(unpacked / 1e6), name)
            self._book = self._open(values=True)
            self.sheets: list[str] = [
                sheet.title for sheet in self._book.worksheets if self.top(sheet.title, 1)
            ]
            """The names of the sheets that hold something."""

    def place(self, sheet: str) -> str:
        return f"{self.name}#{printable(sheet)}"

    def top(self, sheet: str, rows: int = 100) -> list[str]:
        """The cells of the first rows that hold something, among which is any header."""
        cells: list[str] = []
        with self._reading():
            for row in self._rows(self._book, sheet):
                filled = [str(cell.value) for cell in row if cell.value is not None]
                cells += filled
                if not (rows := rows - bool(filled)):
                    break
        return cells

    def text(self, sheet: str, mark: str = ".") -> str:
        """A sheet as its values, and not as they are shown. `mark` is the decimal mark to use."""
        with self._reading():
            rows, cells = [], 0
            for row in self._rows(self._book, sheet):
                check_limit("cells in a table", cells := cells + len(row), self.place(sheet))
                rows.append([_value(cell) for cell in row])
            with self._book[sheet]._get_source() as stream:
                source = stream.read()
            if re.search(rb"<(\w+:)?f[ >]", source):
                self._check_formulas(sheet, rows)
            for merged in re.findall(rb'mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"', source):
                _fill_merged(rows, merged.decode())
        texts = [[_text(value, mark) for value in row] for row in rows]
        width = max((i for row in texts for i, text in enumerate(row, 1) if text), default=1)
        check_limit("cells in a table", len(texts) * width, self.place(sheet))
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(
            row[:width] + [""] * (width - len(row)) if any(row) else [] for row in texts
        )
        return text.getvalue()

    def _open(self, values: bool) -> Any:
        import openpyxl

        stream = io.BytesIO(self._data)
        return openpyxl.load_workbook(stream, read_only=True, data_only=values, keep_links=False)

    def _rows(self, book: Any, sheet: str) -> Iterator[Any]:
        book[sheet].reset_dimensions()  # some programs state a wrong size
        for number, row in enumerate(book[sheet].iter_rows()):
            check_limit("rows in a file", number, self.place(sheet))
            yield row

    def _check_formulas(self, sheet: str, rows: list[list[Any]]) -> None:
        """A program that writes formulas stores no result for them, or a 0 for each."""
        results = {
            cell.coordinate: value
            for row, values in zip(self._rows(self._open(values=False), sheet), rows, strict=False)
            for cell, value in zip(row, values, strict=False)
            if cell.data_type == "f"
        }
        with zipfile.ZipFile(io.BytesIO(self._data)) as archive:
            stale = re.search(b'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml"))
        zeros = stale and all(value == 0 for value in results.values())
        for cell, value in results.items():
            if value is None or zeros:
                raise InputError(
                    f"{self.place(sheet)}, cell {cell}: the formula has not been calculated; "
                    "recalculate the workbook in a spreadsheet, and save it"
                )

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # about styles and other things that are not read
                yield
        except (InputError, MemoryError, ImportError):
            raise
        except Exception:  # a damaged file can fail anywhere in the library
            raise InputError(
                f"{self.name}: cannot be read as a workbook, as it is damaged, has a password or "
                "is of an older kind; save it as .xlsx or CSV"
            ) from None


def _value(cell: Any) -> Any:
    """A formula that gives empty text has been calculated, unlike one that gives nothing."""
    return "" if cell.value is None and cell.data_type in ("s", "str") else cell.value


def _fill_merged(rows: list[list[Any]], cells: str) -> None:
    """A merged cell holds for each of its rows, and a merged number for each of its columns."""
    from openpyxl.utils import range_boundaries

    left, top, right, bottom = (bound or 1 for bound in range_boundaries(cells))
    if top > len(rows) or left > len(rows[top - 1]):
        return
    value = rows[top - 1][left - 1]
    right = left if isinstance(value, str) else right
    for row in rows[top - 1 : bottom]:
        if any(cell is not None for cell in row):
            row += [None] * (right - len(row))
            row[left - 1 : right] = [value] * (right - left + 1)


def _text(value: Any, mark: str) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        # With a fourth decimal place, 1.234 cannot be taken for a thousand.
        ambiguous = text[-4:-3] == "." and not proven_mark(text)
        return (text + "0" * ambiguous).replace(".", mark)
    if isinstance(value, datetime) and value.year == 1900 and value.month == 1:
        value -= datetime(1899, 12, 31)  # a time of 24:00 or more
    if isinstance(value, timedelta):
        return "{}:{:02}".format(*divmod(round(value.total_seconds() / 60), 60))
    return " ".join(str(value).replace("\0", "").split())
