"""Plain text for terminals and job logs."""

import sys
from collections.abc import Sequence
from contextlib import suppress

from cebd.wording import printable as printable


def say(text: str = "") -> None:
    """Print a line on stderr. A run goes on when its terminal or its pipe has gone."""
    with suppress(OSError):
        print(printable(text), file=sys.stderr, flush=True)


class StatusLine:
    """A line on stderr that the next one overwrites, on a terminal only."""

    def __init__(self) -> None:
        self._text = ""

    def show(self, text: str) -> None:
        if text != self._text and sys.stderr.isatty():
            with suppress(OSError):
                print(f"{text:<{len(self._text)}}\r", end="", file=sys.stderr, flush=True)
            self._text = text


def number(value: float | None, form: str) -> str:
    return "-" if value is None else format(value, form)


def percent(share: float | None) -> str:
    return number(share, ".0%")


def duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.1f} s"
    minutes, rest = divmod(round(seconds), 60)
    return (
        f"{minutes} min {rest:02} s" if minutes < 60 else f"{minutes // 60} h {minutes % 60:02} min"
    )


def table(head: Sequence[str], rows: Sequence[Sequence[str]], left: int) -> str:
    """Aligned columns: the first `left` to the left, the others to the right."""
    lines = [[printable(cell) for cell in line] for line in (head, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if index < left else cell.rjust(width)
            for index, (cell, width) in enumerate(zip(line, widths, strict=True))
        ).rstrip()
        for line in lines
    )
