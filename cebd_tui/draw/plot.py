"""Line and scatter plots. plotext draws the data; the axes and marks are drawn here.

plotext fails on log scales, zero and infinity, so it only ever sees shares of the axes.
"""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise

from cebd_tui.draw.lines import Line, Lines, Span, merged, printable
from cebd_tui.draw.look import Look
from cebd_tui.draw.numbers import amount, clock, round_steps

Point = tuple[float, float]
Grid = list[list[Span]]
_COLOURED = re.compile(r"\x1b\[38;5;(\d+)m([^\x1b]*)|\x1b\[[\d;]*m|([^\x1b]+)")


@dataclass(frozen=True)
class Series:
    points: Sequence[tuple[float, float | None]]
    """A missing value breaks the line."""
    ink: str
    marker: str


@dataclass(frozen=True)
class Axis:
    low: float
    high: float
    ticks: dict[float, str]
    log: bool = False

    def share(self, value: float) -> float:
        if not self.log:
            return (value - self.low) / (self.high - self.low)
        return math.log(max(value, self.low) / self.low) / math.log(self.high / self.low)

    def cell(self, value: float, cells: int) -> int:
        return max(0, min(cells - 1, int(self.share(value) * cells)))


def linear_axis(low: float, high: float, most: int) -> Axis:
    margin = 0.04 * (high - low) if high - low > 1e-9 * abs(high) else 0.01 * abs(high) or 1.0
    low, high = low - margin, high + margin
    steps = round_steps(low, high, most)
    steps = steps if len(steps) > 1 else [low + margin, high - margin]
    digits = next((d for d in range(3, 9) if len({amount(s, d) for s in steps}) == len(steps)), 3)
    return Axis(low, high, {step: amount(step, digits) for step in steps})


def log_axis(low: float, high: float, most: int, label: Callable[[float], str]) -> Axis:
    powers = round_steps(math.log10(low), math.log10(high), most, whole=True)
    return Axis(low, high, {10.0**power: label(10.0**power) for power in powers}, log=True)


def progress_axis(last: float, width: int, by_time: bool) -> Axis:
    """Iterations or seconds from the start."""
    last = max(last, 4)
    unit = 60 if by_time and last > 300 else 1
    steps = round_steps(0, last / unit, max(2, width // 9), whole=True)
    return Axis(0, last, {s * unit: clock(s * unit) if by_time else f"{s:.0f}" for s in steps})


def plot(
    series: Sequence[Series],
    x: Axis,
    y: Axis,
    size: tuple[int, int],
    look: Look,
    *,
    marks: Sequence[tuple[float, str]] = (),
    level: tuple[float, str] | None = None,
    gutter: int = 0,
) -> Lines:
    """Lines with their axes, labelled upright `marks`, and one labelled `level` line."""
    gutter = max([gutter, *map(len, y.ticks.values())])
    width, height = size[0] - gutter - 1, size[1] - 2
    if width < 4 or height < 2:
        return []
    grid: Grid = [[(" ", "")] * width for _ in range(height)]
    if level:
        row = grid[height - 1 - y.cell(level[0], height)]
        row[:] = [("╌", "good")] * width
        _write(row, 1, f" {level[1]} ", "good")
    for at, _ in marks:
        for row in grid:
            row[x.cell(at, width)] = ("┊", "faint")
    _trace(grid, series, x, y, look)
    for at, label in reversed(marks):
        _label(grid, x.cell(at, width), label)
    labels = {height - 1 - y.cell(value, height): label for value, label in y.ticks.items()}
    lines: Lines = []
    for i, row in enumerate(grid):
        tick = ("┤" if i in labels else "│", "faint")
        lines.append([(labels.get(i, "").rjust(gutter), "muted"), tick, *merged(row)])
    return lines + _foot(x, gutter, width)


def scatter(points: Sequence[tuple[Point, Span]], width: int, height: int) -> Lines:
    """Each point as its own glyph. Later points cover earlier ones."""
    grid: Grid = [[(" ", "")] * width for _ in range(height)]
    x, y = (
        linear_axis(min(values), max(values), 2)
        for values in zip(*(point for point, _ in points), strict=True)
    )
    for (across, up), span in points:
        grid[height - 1 - y.cell(up, height)][x.cell(across, width)] = span
    return [merged(row) for row in grid]


def _trace(grid: Grid, series: Sequence[Series], x: Axis, y: Axis, look: Look) -> None:
    import plotext  # Not needed for the first screen.

    width, height = len(grid[0]), len(grid)
    plotext.clear_figure()
    plotext.limit_size(False, False)
    plotext.plot_size(width, height)
    plotext.theme("clear")
    plotext.frame(False)
    plotext.xticks([])
    plotext.yticks([])
    plotext.xlim(0, 1)
    plotext.ylim(0, 1)
    for index, one in enumerate(series):
        marker = "braille" if look.fine_lines else "·"
        for stretch in _stretches(one, x, y, 2 * width):
            # plotext's colour is only a number by which to know the series again.
            plotext.plot(*zip(*stretch, strict=True), marker=marker, color=16 + index % 240)
    for row, text in zip(grid, plotext.build().splitlines(), strict=False):
        column = 0
        for colour, drawn, blank in _COLOURED.findall(text):
            if colour:
                _write(row, column, drawn, series[int(colour) - 16].ink)
            column += len(drawn or blank)
    for one in series:
        known = [(across, up) for across, up in one.points if up is not None]
        for index, (across, up) in enumerate(known, 1):
            beyond = "↑" if y.share(up) > 1 else "↓" if y.share(up) < 0 else ""
            if beyond or index == len(known) or not look.fine_lines:
                cell = (beyond or one.marker, one.ink)
                grid[height - 1 - y.cell(up, height)][x.cell(across, width)] = cell


def _stretches(series: Series, x: Axis, y: Axis, most: int) -> list[list[Point]]:
    """The unbroken parts of a line that lie within the axes, thinned to what can be seen."""
    stretches: list[list[Point]] = []
    for _, run in groupby(series.points, lambda point: point[1] is None):
        points = [(x.share(across), y.share(up)) for across, up in run if up is not None]
        points = points[:-1][:: 1 + len(points) // most] + points[-1:]
        for start, end in pairwise(points):
            if min(start[1], end[1]) > 1 or max(start[1], end[1]) < 0:
                continue
            if not stretches or stretches[-1][-1] != start:
                stretches.append([_clipped(start, end)])
            stretches[-1].append(_clipped(end, start))
    return stretches


def _clipped(point: Point, other: Point) -> Point:
    edge = max(0.0, min(1.0, point[1]))
    if edge == point[1]:
        return point
    return point[0] + (other[0] - point[0]) * (edge - point[1]) / (other[1] - point[1]), edge


def _write(row: Line, column: int, text: str, ink: str) -> None:
    text = text[: max(0, len(row) - column)]
    row[column : column + len(text)] = [(char, ink) for char in text]


def _label(grid: Grid, column: int, label: str) -> None:
    """Name a mark on the highest row where the name covers nothing."""
    label = printable(label)
    label = label if len(label) <= 18 else label[:17] + "…"
    for row in grid[:-1] if label else ():
        for start in (column + 1, column - len(label)):
            cells = row[max(start, 0) : start + len(label)]
            if start >= 0 and len(cells) == len(label) and all(c == (" ", "") for c in cells):
                _write(row, start, label, "muted")
                return


def _foot(x: Axis, gutter: int, width: int) -> Lines:
    rule, labels = ["─"] * width, " " * gutter
    for value, label in x.ticks.items():
        column = x.cell(value, width)
        start = min(gutter + 1 + column - len(label) // 2, gutter + 1 + width - len(label))
        if start > len(labels.rstrip()):
            rule[column] = "┬"
            labels = labels[:start].ljust(start) + label
    return [[(" " * gutter + "└" + "".join(rule), "faint")], [(labels, "muted")]]
