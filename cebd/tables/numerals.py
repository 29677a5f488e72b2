"""Numbers as spreadsheets write them, with either decimal mark and any thousands separator."""

import math
import re
from collections import Counter
from collections.abc import Iterable

from cebd.diagnostics import shown

_PLAIN = str.maketrans(
    {"−": "-", "–": "-", "’": " ", "'": " ", "\xa0": " ", "\u202f": " ", "\u2009": " "}
    | dict.fromkeys("$€£")
)


def _grammar(mark: str, separator: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:(?:[{separator}]\d{{3}})+|(?: \d{{3}})+)"
    lakhs = r"|[1-9]\d?(?:,\d\d)+,\d{3}" if separator == "," else ""
    digits = rf"(?:{grouped}{lakhs}|\d+)(?:[{mark}]\d*)?|[{mark}]\d+"
    # Nobody puts thousands separators in a number with an exponent.
    scientific = rf"(?:\d+(?:[{mark}]\d*)?|[{mark}]\d+)[eE][+-]?\d+"
    return re.compile(rf"[+-]?(?:{digits}|{scientific})", re.ASCII)


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}


def parse(cell: str, mark: str) -> float | None:
    """The value of a cell if `mark` is the decimal mark, or None if it is then no number."""
    text = cell.translate(_PLAIN).strip()
    if not _GRAMMARS[mark].fullmatch(text):
        return float(text) if re.fullmatch("(?ai)[+-]?inf(inity)?", text) else None
    separator = "," if mark == "." else "."
    return float(text.replace(separator, "").replace(" ", "").replace(mark, "."))


def is_number(cell: str) -> bool:
    return parse(cell, ".") is not None or parse(cell, ",") is not None


def proven_mark(cell: str) -> str | None:
    """The decimal mark that a cell must have. 1,234 could have either."""
    if "." not in cell and "," not in cell:
        return None
    fits = [mark for mark in ".," if parse(cell, mark) is not None]
    return fits[0] if len(fits) == 1 else None


def proven_marks(cells: Iterable[str]) -> str:
    """The decimal marks that these cells prove, the commoner first."""
    counts = Counter(filter(None, map(proven_mark, cells)))
    return "".join(mark for mark, _ in counts.most_common())


def read_number(cell: str, marks: str, remedy: str = "") -> tuple[float, str]:
    """A cell's value under any of `marks`, or NaN and why it has none."""
    values = sorted({value for mark in marks if (value := parse(cell, mark)) is not None})
    if len(values) == 1:
        return values[0], ""
    if values:
        why = (
            f"{shown(cell)} could be {values[0]:g} or {values[1]:g}, as nothing shows the decimal "
            f"mark; save the numbers with four decimal places{remedy}"
        )
    elif cell.endswith("%"):
        why = f"expected a plain number, found {shown(cell)}; write a share of 45 % as 0.45"
    elif proven_mark(cell):
        mark = "point" if marks == "." else "comma"
        why = f"expected a decimal {mark} as in the other numbers, found {shown(cell)}"
    else:
        why = f"expected a number, found {shown(cell)}"
    return math.nan, why
