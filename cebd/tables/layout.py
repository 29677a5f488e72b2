"""From a table's text to its rows: the delimiter, the header under any title, and the cells."""

import csv
import re
from collections.abc import Collection, Iterator
from itertools import islice
from typing import NamedTuple

from cebd.errors import InputError
from cebd.tables.limits import LIMITS, check_limit
from cebd.tables.numerals import is_number
from cebd.tables.text import column_key

_DELIMITERS = ",;\t|"
_SAMPLE_ROWS = 80  # lines read to find the delimiter and the header
_LONGEST_TITLE = 2000  # lines of comments that may come before the header


class Layout(NamedTuple):
    delimiter: str
    header_line: int
    """How many lines come before the header."""
    notices: tuple[str, ...] = ()


def find_layout(
    text: str, name: str, expects: Collection[str], known: str | None = None, series: bool = False
) -> Layout:
    """The layout under which the top of the file looks most like a table.

    `known` is the delimiter, if that is not in doubt.
    """
    filled = (entry for entry in enumerate(_lines(text, name)) if entry[1].strip(',;\t| "\n'))
    sample = list(islice(filled, _SAMPLE_ROWS))
    while len(sample) < _LONGEST_TITLE and sum(s[1][0] != "#" for s in sample) < _SAMPLE_ROWS / 2:
        if not (more := list(islice(filled, _SAMPLE_ROWS))):
            break
        sample += more
    delimiters = known or _DELIMITERS
    if sample and (declared := re.match(r'(?i)"?sep=([,;\t|: ])', sample[0][1])):
        delimiters, sample = declared[1], sample[1:]
    if not sample:
        raise InputError(f"{name}: the file is empty; expected a header and rows")
    keys = {column_key(column) for column in expects}
    sample = _uncommented(sample, keys, delimiters)
    splits = {mark: [_cells(line, mark) for _, line in sample] for mark in delimiters}
    headers = {mark: _find_header(rows, keys) for mark, rows in splits.items()}
    delimiter = max(
        headers, key=lambda mark: (_merit(splits[mark][headers[mark]], keys), -headers[mark])
    )
    rows, header = splits[delimiter], headers[delimiter]
    notices = _check_title(name, [(sample[i][0] + 1, rows[i]) for i in range(header + 1)], series)
    number, line = sample[header]
    if not known and delimiter not in line and re.search(r'(?m)^[^"\n]*\d,', text):
        delimiter = "\t"  # There is one column, so a bare comma is part of a number.
    return Layout(delimiter, number, notices)


def rows_of(text: str, name: str, layout: Layout) -> Iterator[tuple[int, list[str]]]:
    """The header and the rows that hold something, each with its number in a spreadsheet."""
    delimiter, number = layout.delimiter, layout.header_line
    reader = csv.reader(
        islice(_lines(text, name), number, None), delimiter=delimiter, skipinitialspace=True
    )
    width = lines_read = 0
    while True:
        number += 1
        try:
            row = next(reader, None)
            if row is None:
                return
            width = width or len(row)
            # A stray quotation mark swallows the rest of its row, and whole rows after it.
            if reader.line_num > lines_read + 1 or (row and row[-1].endswith("\n")):
                swallowed = max(cell.count(delimiter) for cell in row if "\n" in cell)
                if len(row) < width or swallowed >= width - 1:
                    raise csv.Error
        except csv.Error:
            raise InputError(
                f"{name}, row {number}: a quotation mark is not closed, or a cell is far too long"
            ) from None
        lines_read = reader.line_num
        if any(map(str.strip, row)):
            yield number, row


def _lines(text: str, name: str) -> Iterator[str]:
    """The lines, one at a time: a list or a StringIO would copy a large file."""
    for match in re.finditer(r"[^\n]*\n|[^\n]+", text):
        if len(line := match[0]) >= LIMITS["columns in a table"]:
            check_limit("columns in a table", max(map(line.count, _DELIMITERS)) + 1, name)
        yield line


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        row = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return []
    cells = [cell for cell in map(str.strip, row) if cell]
    return [line] if cells and cells[0].startswith("# ") else cells


def _uncommented(
    sample: list[tuple[int, str]], keys: set[str], delimiters: str
) -> list[tuple[int, str]]:
    """The lines, without the mark of a comment that is the only header of the numbers below."""
    first = next((i for i, (_, line) in enumerate(sample) if line[0] != "#"), 0)
    if not first:
        return sample
    number, line = sample[first - 1][0], sample[first - 1][1].lstrip("# ")

    def names_known(text: str) -> bool:
        return any(_merit(_cells(text, mark), keys)[0] for mark in delimiters)

    if names_known(line) and not any(names_known(text) for _, text in sample[first:]):
        return [*sample[: first - 1], (number, line), *sample[first:]]
    return sample


def _merit(row: list[str], keys: set[str]) -> tuple[int, bool, int]:
    known = len(keys.intersection(map(column_key, row))) if keys else 0
    # Split at its decimal commas, a row has many cells, but they hold the true delimiter.
    names = sum(not re.search("[;\t|]", cell) for cell in row)
    return known, names > 1 and not _is_data(row), names


def _find_header(rows: list[list[str]], keys: set[str]) -> int:
    """The row with the most known names, or else the first wide one above the numbers."""
    data = next((i for i, row in enumerate(rows) if i and _is_data(row)), len(rows))
    if keys:
        merits = [
            _merit(row, keys) if i < data or not _is_data(row) else (0,)
            for i, row in enumerate(rows)
        ]
        if max(merits)[0]:
            return merits.index(max(merits))
    widths = [len(row) for row in rows[:data]]
    if max(widths) == 1 and data < len(rows):
        return data - 1
    return next((i for i, width in enumerate(widths) if 2 * width > max(widths)), 0)


def _is_data(row: list[str]) -> bool:
    start = row[:12]
    return 2 * sum(map(is_number, start)) > len(start)


def _check_title(name: str, rows: list[tuple[int, list[str]]], series: bool) -> tuple[str, ...]:
    """Rows above the header are dropped, so none may be data, as after a careless sort."""
    *title, (header_number, header) = rows
    wide = [(number, row) for number, row in title if len(row) > max(len(header) / 2, 1)]
    # A site's details may come before its series, alone or under their own names.
    details = series and len(title) in (1, 2) and len(title[-1][1]) != len(header)
    details = details and not any(is_number(cell) for _, row in title[:-1] for cell in row)
    for number, row in wide:
        if (
            len(row) > 2
            and sum(map(is_number, row)) > 1
            and not (details or (series and row[0][0] == "#"))
        ):
            raise InputError(
                f"{name}, row {number}: this looks like data, but the header is below it, in row "
                f"{header_number}; move the header to the top"
            )
    return tuple(f"{name}: row {number} was left out as a title." for number, _ in wide[:3])
