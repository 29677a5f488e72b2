"""Users' names in messages: lists of them, and their control codes."""

import re
import unicodedata
from collections.abc import Iterable

_UNSEEN = ("Cc", "Cf", "Cs", "Cn", "Zl", "Zp")


def printable(text: object) -> str:
    """One line with its control codes spelt out, since names come from users' files."""
    line = re.sub(r"\s*\n\s*", " ", str(text))
    return "".join(ascii(c)[1:-1] if unicodedata.category(c) in _UNSEEN else c for c in line)


def some(names: Iterable[str], shown: int = 3) -> str:
    """The first few names, and how many more there are."""
    distinct = list(dict.fromkeys(names))
    rest = len(distinct) - shown
    return ", ".join(distinct[:shown]) + (f" and {rest:,} more" if rest > 0 else "")
