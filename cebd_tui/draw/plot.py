"""Line and scatter plots. plotext draws the data; the axes and marks are drawn here.

plotext fails on log scales, zero and infinity, so it only ever sees shares of the axes.
"""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import chain, count, groupby, pairwise, product
from statistics import median

from cebd_tui.draw.lines import Line, Lines, Span, merged, printable
from cebd_tui.draw.look import Look
from cebd_tui.draw.numbers import amount, clock, percent

Point = tuple[float, float]
Grid = list[list[Span]]
_CLOCK_STEPS = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800)
_COLOURED = re.compile(r"\x1b\[38;5;(\d+)m([^\x1b]*)|\x1b\[[\d;]*m|([^\x1b]+)")


@dataclass(frozen=True)
class Series:
    points: Sequence[tuple[float, float | None]]
    """A missing value breaks the line."""
    ink: str
    marker: str

    @property
    def known(self) -> list[Point]:
        return [(across, up) for across, up in self.points if up is not None]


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


def linear_axis(low: float, high: float, rows: int) -> Axis:
    margin = 0.0 if high - low > 1e-9 * abs(high) else 0.01 * abs(high) or 1.0
    low, high, steps = _snapped(low - margin, high + margin, rows, whole=False)
    digits = next((d for d in range(3, 12) if len({amount(s, d) for s in steps}) == len(steps)), 3)
    return Axis(low, high, {step: amount(step, digits) for step in steps})


def log_axis(low: float, high: float, rows: int, label: Callable[[float], str]) -> Axis:
    low, high = (max(-20.0, min(20.0, math.log10(end))) for end in (low, high))
    low, high, powers = _snapped(low, high, rows, whole=True)
    return Axis(10**low, 10**high, {10.0**p: label(10.0**p) for p in powers}, log=True)


def _snapped(low: float, high: float, rows: int, whole: bool) -> tuple[float, float, list[float]]:
    """The tightest range on which round numbers fall on evenly spaced rows, and those numbers."""
    rows = max(rows, 3)
    power = 1.0 if whole else 10.0 ** math.floor(math.log10((high - low) / rows))
    factors = (1, 2, 3, 4, 5, 10, 20, 50) if whole else (1, 2, 5, 10, 20, 50)
    steps = [power * factor for factor in factors]
    choices = [(step / n, n) for step in steps for n in range(1 if whole else 2, 4)]
    choices += [(power / n, n) for n in range(4, rows // 2 + 1)]
    for row, spacing in sorted(choices):
        first = round(low / row)
        if (first + rows - 0.5) * row > high:
            ticks = [i * row for i in range(first, first + rows) if i % spacing == 0]
            break
    return (first - 0.5) * row, (first + rows - 0.5) * row, ticks


def progress_axis(last: float, width: int, by_time: bool, first: float = 0) -> Axis:
    """An axis of iterations or of seconds."""
    last = max(last, 4)
    first = min(first, last - 4)
    least = (last - first) / max(2, width // 8)
    decades = (factor * 10**power for power in count() for factor in (1, 2, 5))
    steps = chain(_CLOCK_STEPS, (3600 * hours for hours in decades)) if by_time else decades
    step = next(step for step in steps if step >= least)
    ticks = range(math.ceil(first / step) * step, int(last) + 1, step)
    return Axis(first, last, {tick: clock(tick) if by_time else str(tick) for tick in ticks})


def plot(
    series: Sequence[Series],
    x: Axis,
    y: Axis,
    size: tuple[int, int],
    look: Look,
    *,
    marks: Sequence[tuple[float, str]] = (),
    tolerance: float | None = None,
    gutter: int = 0,
) -> Lines:
    """Lines with their axes, labelled upright `marks`, and a line at the `tolerance`."""
    ticks = y.ticks | ({tolerance: percent(tolerance)} if tolerance else {})
    gutter = max([gutter, *map(len, ticks.values())])
    width, height = size[0] - gutter - 1, size[1] - 2
    if width < 4 or height < 2:
        return []
    grid: Grid = [[(" ", "")] * width for _ in range(height)]
    for at, _ in marks:
        for row in grid:
            row[x.cell(at, width)] = ("┊", "faint")
    if tolerance:
        row = grid[height - 1 - y.cell(tolerance, height)]
        row[:] = [("╌", "muted")] * width
        _write(row, 1, " tolerance ", "muted")
    _trace(grid, series, x, y)
    for one in series:
        _mark_points(grid, one, x, y, every=look.plain)
    for at, label in reversed(marks):
        _label(grid, x.cell(at, width), label)
    labels = {height - 1 - y.cell(value, height): label for value, label in ticks.items()}
    lines: Lines = []
    for i, row in enumerate(grid):
        tick = ("┤" if i in labels else "│", "faint")
        lines.append([(labels.get(i, "").rjust(gutter), "muted"), tick, *merged(row)])
    return lines + _foot(x, gutter, width)


def bare_plot(
    series: Sequence[Series], x: Axis, y: Axis, size: tuple[int, int], look: Look
) -> Lines:
    """Lines with no room for axes."""
    grid: Grid = [[(" ", "")] * (size[0] - 1) for _ in range(size[1])]
    _trace(grid, series, x, y)
    for one in series:
        _mark_points(grid, one, x, y, every=look.plain)
    return [[("│", "faint"), *merged(row)] for row in grid]


def scatter(points: Sequence[tuple[Point, Span]], width: int, height: int) -> Lines:
    """Each point as its own glyph. Later points cover earlier ones."""
    grid: Grid = [[(" ", "")] * width for _ in range(height)]
    across, up = zip(*(point for point, _ in points), strict=True)
    for x, y, (_, span) in zip(_spread(across, width), _spread(up, height), points, strict=True):
        grid[height - 1 - y][x] = span
    return [merged(row) for row in grid]


def _spread(values: Sequence[float], cells: int) -> list[int]:
    """Each value's cell on an asinh scale, so that a few outliers do not squeeze the rest."""
    middle = median(values)
    distances = [abs(value - middle) for value in values]
    scale = max(median(distances), 1e-3 * max(distances)) or 1.0
    places = [math.asinh((value - middle) / scale) for value in values]
    low, high = min(places), max(places)
    return [round((p - low) / (high - low) * (cells - 1)) if high > low else 0 for p in places]


def _trace(grid: Grid, series: Sequence[Series], x: Axis, y: Axis) -> None:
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
        for stretch in _stretches(one, x, y, 2 * width):
            # plotext's colour is only a number by which to know the series again.
            plotext.plot(*zip(*stretch, strict=True), marker="braille", color=16 + index % 240)
    for row, text in zip(grid, plotext.build().splitlines(), strict=False):
        column = 0
        for colour, drawn, blank in _COLOURED.findall(text):
            if colour:
                _write(row, column, drawn, series[int(colour) - 16].ink)
            column += len(drawn or blank)


def _mark_points(grid: Grid, series: Series, x: Axis, y: Axis, every: bool) -> None:
    """A glyph on the last point, or on `every` one that has room, and arrows for those outside."""
    width, height, taken = len(grid[0]), len(grid), len(grid[0]) + 3
    for index, (across, up) in enumerate(reversed(series.known)):
        beyond = "↑" if y.share(up) > 1 else "↓" if y.share(up) < 0 else ""
        column = x.cell(across, width)
        if (beyond or every or not index) and column <= taken - 3:
            grid[height - 1 - y.cell(up, height)][column] = (beyond or series.marker, series.ink)
            taken = column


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
    """Write a mark's label on the highest row with room for it, or else for its start."""
    label = printable(label)
    names = [label, label.partition(",")[0], label[:9] + "…"]
    for name, row in product((n for n in names if 0 < len(n) <= min(24, len(label))), grid):
        for start in (column + 1, column - len(name)):
            cells = row[max(start, 0) : start + len(name)]
            if start >= 0 and cells == [(" ", "")] * len(name):
                _write(row, start, name, "muted")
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
