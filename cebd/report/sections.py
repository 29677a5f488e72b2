"""The parts that a page is made of, and how numbers are written in them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

from cebd.report.drawing import Picture


@dataclass(frozen=True)
class Table:
    heads: Sequence[str]
    """Empty for a list of names and values."""
    rows: Sequence[Sequence[str]]
    text: Sequence[int] = (0,)
    """The columns that hold text. The others hold numbers."""
    colours: Sequence[str] = ()
    """For each row, that of its technology."""


@dataclass(frozen=True)
class Command:
    line: str


Part: TypeAlias = str | Table | Picture | Command
"""A plain string is a paragraph."""


@dataclass(frozen=True)
class Section:
    title: str
    parts: Sequence[Part] = field(default_factory=list)


def figure(value: float | None, decimals: int | None = None) -> str:
    """To so many decimals, or else to seven digits without an exponent where that is readable."""
    if value is None:
        return "–"
    if decimals is None and not 1e6 <= abs(value) < 1e15:
        return f"{value + 0.0:,.7g}"
    return f"{round(value, decimals or 0) + 0.0:,.{decimals or 0}f}"


def percent(share: float | None) -> str:
    if share is None:
        return "–"
    return f"{100 * share:,.0f} %" if abs(share) >= 0.995 else f"{100 * share + 0.0:.2g} %"
