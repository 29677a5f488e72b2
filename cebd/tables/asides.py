"""Lines in a table of series that are not rows: comments, a line of units, and a footer."""

import csv
import re

from cebd.diagnostics import shown
from cebd.tables.layout import Layout
from cebd.tables.numerals import is_number
from cebd.wording import some

_LONGEST_FOOTER = 60  # lines at the end of a table that may be taken for a footer
_COMMENT = re.compile(r'\s*"?(#|//)')
# What stands for a missing value is never a remark.
_MISSING = re.compile(
    r"(?i)#+|#[\w/]+[!?]|#?n[/.]?[aevd]\.?|nan|nat|null|none|nil|missing|err(or)?|no data|-+|\?"
)
_UNIT = re.compile(
    r"(?i)[(\[]?(|-|%|[kmg]wh?(/\w+)?|p\.?u\.?|(usd|eur|[$€£])(/\w+)?|utc|h|units?|share)[)\]]?"
)
_TOTAL = re.compile(r"(?i)(grand )?totals?|sum(me)?|average|mean|avg|m(in|ax)(imum)?|gesamt")


def without_asides(text: str, name: str, layout: Layout) -> tuple[str, list[str]]:
    """The text with those lines emptied, so that the rest keep their numbers, and notices."""
    lines = text.split("\n")
    body = [i for i in range(layout.header_line + 1, len(lines)) if lines[i].strip(',;\t| "')]

    def cells(i: int) -> list[str]:
        try:
            row = next(csv.reader([lines[i]], delimiter=layout.delimiter, skipinitialspace=True))
        except csv.Error:
            row = [lines[i]]
        return [cell.strip() for cell in row]

    comments = {i for i in body if _COMMENT.match(lines[i]) and not _MISSING.fullmatch(cells(i)[0])}
    body = [i for i in body if i not in comments]
    units = body[:1] if body[1:] and _are_units(*map(cells, body[:2])) else []
    body = body[len(units) :]
    footer: list[int] = []
    while len(body) > 1 and len(footer) < _LONGEST_FOOTER:
        if not _is_remark(cells(body[-1]), cells(body[0])):
            break
        footer.insert(0, body.pop())
    notices = []
    for what, found in ("a comment", sorted(comments)), ("units", units), ("a footer", footer):
        if found:
            notices.append(
                f"{name}, row {some((str(i + 1) for i in found), 1)}: left out as {what}: "
                f"{shown(lines[found[0]].strip(layout.delimiter))}."
            )
        for i in found:
            lines[i] = ""
    return "\n".join(lines) if notices else text, notices


def _are_units(row: list[str], below: list[str]) -> bool:
    if any(re.search(r"(?<![^\W\d_])\d", cell) for cell in row):
        return False
    # Above a time stamp, a row without one is no hour whose values are missing.
    stamped = any(re.search(r"\d:\d\d|\d[-/.]\w+[-/.]\d", cell) for cell in below[:2])
    return stamped or any(_UNIT.fullmatch(cell) and cell.strip("-") for cell in row)


def _is_remark(row: list[str], first: list[str]) -> bool:
    """Whether a row at the end is text for a reader, to judge by the table's first row."""
    filled = [(position, cell) for position, cell in enumerate(row) if cell]
    if not filled:
        return True
    position, start = filled[0]
    if re.fullmatch(r"[-=_*`]{3,}", start) and len(filled) == 1:
        return True
    above = first[position] if position < len(first) else ""
    if start[0].isdigit() or is_number(start) or _MISSING.fullmatch(start):
        return False
    if _TOTAL.fullmatch(start.rstrip(":")):
        return True
    if not re.search(r"[^\W\d_]", start) or (
        _shape(start) == _shape(above) and "9" in _shape(above)
    ):
        return False
    numbers = sum(map(is_number, row))
    if not numbers:
        return len(filled) == 1 or _shape(start) != _shape(above)
    # "Source: EIA, 2023" has a number, but so has a row whose stamp is spoilt.
    prose = re.search(r"[^\W\d_]:|©|[^\W\d_] \D", start) and not re.search(r"\d:\d", start)
    return bool(prose) and not _shape(above).startswith("a")


def _shape(cell: str) -> str:
    return re.sub(r"\d+", "9", re.sub(r"[^\W\d_]+", "a", cell))
