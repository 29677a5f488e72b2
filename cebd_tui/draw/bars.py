"""Bars, sparklines and column charts."""

import math
from collections.abc import Sequence
from itertools import accumulate, pairwise

from cebd_tui.draw.lines import Line, Lines, Span, merged

RISING = " ▁▂▃▄▅▆▇█"


def meter(share: float, width: int, ink: str, glyph: str = "━") -> Line:
    """A bar on a track."""
    full = round(max(0.0, min(1.0, share)) * width)
    return [(glyph * full, ink), ("─" * (width - full), "faint")]


def stacked(parts: Sequence[tuple[float, Span]], scale: float, width: int) -> Line:
    """A bar of several parts, each with its glyph and ink, on which `scale` fills the width."""
    line: Line = []
    total, drawn = 0.0, 0
    for value, (glyph, ink) in parts:
        total += max(value, 0.0)
        end = min(width, round(total / scale * width)) if scale > 0 else 0
        line.append((glyph * (end - drawn), ink))
        drawn = end
    return line


def pooled(values: Sequence[float], width: int) -> list[float]:
    """Exactly `width` values: means where there are more, repeats where there are fewer."""
    edges = [len(values) * column // width for column in range(width + 1)]
    runs = [values[edges[i] : max(edges[i + 1], edges[i] + 1)] for i in range(width)]
    return [sum(run) / len(run) for run in runs]


def columns(stacks: Sequence[Sequence[tuple[float, Span]]], top: float, height: int) -> Lines:
    """A chart one cell wide for each stack. A cell takes the part that fills most of it."""
    cells = [_column(stack, top, height) for stack in stacks]
    return [merged(column[row] for column in cells) for row in reversed(range(height))]


def profile(values: Sequence[float], width: int, height: int, ink: str) -> Lines:
    """A series as a filled chart, from zero or from its least value if that is lower."""
    means = pooled(values, width)
    floor = min(0.0, *means)
    return columns([[(mean - floor, ("█", ink))] for mean in means], max(means) - floor, height)


def _column(stack: Sequence[tuple[float, Span]], top: float, height: int) -> list[Span]:
    cells: list[Span] = [(" ", "")] * height
    total = sum(value for value, _ in stack)
    if total <= 0 or top <= 0:
        return cells
    eighths = max(1, min(8 * height, round(8 * height * total / top)))
    edges = [0.0, *accumulate(value for value, _ in stack)]
    for row in range(math.ceil(eighths / 8)):
        filled = min(8, eighths - 8 * row)
        foot, head = 8 * row / eighths * total, (8 * row + filled) / eighths * total
        shares = [min(high, head) - max(low, foot) for low, high in pairwise(edges)]
        glyph, ink = stack[shares.index(max(shares))][1]
        cells[row] = (glyph if filled == 8 else RISING[filled], ink)
    return cells
