"""Numbers as spreadsheets write them, with either decimal mark and any thousands separator."""

import re
from collections.abc import Iterable

_PLAIN = str.maketrans(
    {"−": "-", "–": "-", "’": " ", "'": " ", "\xa0": " ", "\u202f": " ", "\u2009": " "}
    | dict.fromkeys("$€£")
)


def _grammar(mark: str, separator: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:(?:[{separator}]\d{{3}})+|(?: \d{{3}})+)"
    lakhs = r"|[1-9]\d?(?:,\d\d)+,\d{3}" if separator == "," else ""
    digits = rf"(?:{grouped}{lakhs}|\d+)(?:[{mark}]\d*)?|[{mark}]\d+"
    return re.compile(rf"[+-]?(?:{digits})(?:[eE][+-]?\d+)?", re.ASCII)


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


def decimal_marks(cells: Iterable[str]) -> dict[str, str]:
    """The decimal marks that some cell proves, each with such a cell. 1,234 proves neither."""
    proofs: dict[str, str] = {}
    for cell in cells:
        if "." in cell or "," in cell:
            fits = [mark for mark in ".," if parse(cell, mark) is not None]
            if len(fits) == 1:
                proofs.setdefault(fits[0], cell)
    return proofs
