"""Finding a table's delimiter and its header, under any title."""

import csv
import re
from collections.abc import Collection, Iterator
from itertools import islice
from typing import NamedTuple

from cebd.case.numerals import is_number
from cebd.case.text import fold

_DELIMITERS = ",;\t|"
_SAMPLE_ROWS = 80


class Layout(NamedTuple):
    delimiter: str
    header_line: int
    """How many lines come before the header."""


def column_key(name: str) -> str:
    """Headers match whatever their letter case, and with spaces for underscores."""
    return fold(name).replace(" ", "_")


def lines_of(text: str) -> Iterator[str]:
    """The lines, one at a time: a list or a StringIO would copy a large file."""
    return (match[0] for match in re.finditer(r"[^\n]*\n|[^\n]+", text))


def find_layout(text: str, expects: Collection[str]) -> Layout | None:
    """The layout under which the top of the file looks most like a table. None if it is empty."""
    lines = ((number, line) for number, line in enumerate(lines_of(text)) if line.strip(",;\t| \n"))
    sample = list(islice(lines, _SAMPLE_ROWS))
    delimiters = _DELIMITERS
    if sample and (declared := re.match(r'(?i)"?sep=(.)', sample[0][1])):
        delimiters, sample = declared[1], sample[1:]
    sample = [entry for entry in sample if not entry[1].lstrip('" ').startswith("# ")] or sample
    if not sample:
        return None
    keys = {column_key(name) for name in expects}
    fits = {
        delimiter: _fit([_cells(line, delimiter) for _, line in sample], keys)
        for delimiter in delimiters
    }
    delimiter = max(fits, key=lambda delimiter: fits[delimiter][0])
    number, header = sample[fits[delimiter][1]]
    if delimiter not in header:
        # One column: a comma further down is then part of a number.
        delimiter = "\t"
    return Layout(delimiter, number)


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        row = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return []
    return [cell for cell in map(str.strip, row) if cell]


def _fit(rows: list[list[str]], keys: set[str]) -> tuple[tuple[int, int], int]:
    """How well the likeliest header does (known names, then any names), and which row it is."""
    # A header has no row of data above it, and data shows itself by being mostly numbers.
    data = (i for i, row in enumerate(rows) if i and _is_data(row))
    above = rows[: next(data, len(rows))]
    known = [len(keys.intersection(map(column_key, row))) for row in above]
    if max(known):
        best = max(range(len(above)), key=lambda i: (known[i], len(above[i])))
    elif len(above) < len(rows) and max(map(len, above)) == 1:
        best = len(above) - 1
    else:
        widest = max(map(len, above))
        best = next(i for i, row in enumerate(above) if len(row) >= min(widest, widest // 2 + 1))
    return (known[best], len(above[best])), best


def _is_data(row: list[str]) -> bool:
    start = row[:12]
    return 2 * sum(map(is_number, start)) > len(start)
