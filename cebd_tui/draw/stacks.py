"""Stacked charts of technologies, with their legends."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import accumulate
from string import ascii_lowercase, ascii_uppercase
from typing import TypeAlias

from cebd.colours import colour
from cebd_tui.draw.bars import pooled
from cebd_tui.draw.lines import Line, Lines, Span, flowed, merged
from cebd_tui.draw.look import Look
from cebd_tui.draw.numbers import amount

Stack: TypeAlias = Mapping[str, Sequence[float]]
"""Each technology's values, from the axis outwards."""
GUTTER = 6
"""The columns to the left of a chart, with its axis."""


def glyphs(names: Iterable[str], look: Look) -> dict[str, str]:
    """What fills each technology's area. Where colour may be missing, a letter of its name."""
    chosen: dict[str, str] = {}
    for name in dict.fromkeys(names):
        own = [c for c in name.lower() if c in ascii_lowercase]
        letters = (*own[:1], *map(str.upper, own[:1]), *own, *ascii_lowercase, *ascii_uppercase)
        chosen[name] = next((c for c in letters if c not in chosen.values()), "?")
    return chosen if look.plain else dict.fromkeys(chosen, "█")


def legend(marks: Mapping[str, str], width: int, more: Lines | None = None) -> Lines:
    entries = [
        [(mark.replace("█", "■"), colour(name)), (f" {name.replace('_', ' ')}", "")]
        for name, mark in marks.items()
    ]
    return flowed([*(more or ()), *entries], width, "  ")


def stacked_chart(
    above: Stack,
    below: Stack,
    marks: Mapping[str, str],
    size: tuple[int, int],
    *,
    line: Sequence[float] = (),
    most: float | None = None,
) -> Lines:
    """Areas above and below zero, and a `line` over them. Anything over `most` is cut off."""
    width, height = size[0] - GUTTER, size[1]
    if width < 1 or height < 2:
        return []
    rising, falling = (_edges(stack, width) for stack in (above, below))
    drawn = pooled(line, width) if len(line) else []
    top = max([0.0, *drawn, *(edges[-1] for edges in rising if edges)])
    top, bottom = min(top, most or top), max([0.0, *(edges[-1] for edges in falling if edges)])
    under = min(round(height * bottom / (top + bottom or 1)), height - 1)
    step = max(top / (height - under), bottom / under if under else 0.0) or 1.0

    def filling(column: int, row: float) -> str | None:
        """The technology at so many rows above zero."""
        names, edges = (above, rising[column]) if row > 0 else (below, falling[column])
        return next(
            (n for n, edge in zip(names, edges, strict=True) if edge > abs(row) * step), None
        )

    lines: Lines = []
    for row in range(height - under - 1, -under - 1, -1):
        cells = []
        for column in range(width):
            upper, lower = filling(column, row + 0.75), filling(column, row + 0.25)
            crossed = bool(drawn) and min(drawn[column] // step, height - under - 1) == row
            cells.append(_cell(upper, lower, marks, crossed))
        edge = row + 1 if row == height - under - 1 else row if row in (0, -under) else None
        lines.append([*axis("" if edge is None else amount(edge * step, 3)), *merged(cells)])
    return lines


def axis(label: str) -> Line:
    text = label.replace(" ", "")[: GUTTER - 1]
    return [(text.rjust(GUTTER - 1), "muted"), ("┤" if text else "│", "faint")]


def ruler(first: float, last: float, width: int, unit: str, steps: Iterable[int]) -> Line:
    """The labels under a chart, at multiples of the first of `steps` that leaves them room."""
    width, span = width - GUTTER, max(last - first, 1e-9)
    step = next((step for step in steps if width * step / span >= 8), span)
    text = unit.rjust(GUTTER - 2).ljust(GUTTER)
    for count in range(int(-(-first // step)), int(last // step) + 1):
        place, label = GUTTER + round(width * (count * step - first) / span), f"{count * step:g}"
        place = min(place, GUTTER + width - len(label))
        if place > len(text.rstrip()):
            text = text[:place].ljust(place) + label
    return [(text, "muted")]


def _edges(stack: Stack, width: int) -> list[list[float]]:
    """For each column, how far each technology's area reaches."""
    rows = [pooled(values, width) for values in stack.values()]
    return [list(accumulate(max(row[column], 0.0) for row in rows)) for column in range(width)]


def _cell(upper: str | None, lower: str | None, marks: Mapping[str, str], crossed: bool) -> Span:
    main = lower or upper
    if main is None or marks[main] != "█":
        return ("━", "bold") if crossed else (marks[main], colour(main)) if main else (" ", "")
    if crossed:
        return "━", f"bold on{colour(main)}"
    if upper is None:
        return "▄", colour(main)
    if upper == lower:
        return "█", colour(main)
    return "▀", colour(upper) + (f" on{colour(lower)}" if lower else "")
