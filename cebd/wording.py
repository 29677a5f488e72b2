"""Words for messages and plots: users' names, with their control codes, and large sums."""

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


def money_scale(largest: float) -> tuple[float, str]:
    for size, word in ((1e9, ", billions"), (1e6, ", millions")):
        if largest >= size:
            return size, word
    return 1.0, ""
