"""Lists of names for messages."""

from collections.abc import Iterable


def some(names: Iterable[str], shown: int = 3) -> str:
    """The first few names, and how many more there are."""
    distinct = list(dict.fromkeys(names))
    rest = len(distinct) - shown
    return ", ".join(distinct[:shown]) + (f" and {rest:,} more" if rest > 0 else "")
