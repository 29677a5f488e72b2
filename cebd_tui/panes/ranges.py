"""For each technology, a bar from the least to the most that nearly best plans have of it."""

from collections.abc import Sequence

from cebd.colours import colour
from cebd.events import Range
from cebd.runs.saved_ranges import Ranges
from cebd_tui.draw.lines import Line, Lines, Span, length, merged, message, table, wrapped
from cebd_tui.draw.numbers import amount, power_scale
from cebd_tui.panes.base import ScrolledPane

_LEAST_BAR = 18  # columns
_KEY: Line = [
    *(("■", ""), (" found   ", "muted"), ("╌", ""), (" not ruled out   ", "muted")),
    *(("│", "bold"), (" the best plan", "muted")),
]


class RangeBars(ScrolledPane):
    HEADING = "Ranges"

    def __init__(self) -> None:
        super().__init__(0)
        self.heading = self.HEADING
        self.ranges: Ranges | None = None
        self.working, self.failure = False, ""

    def caption(self) -> str:
        ranges = self.ranges
        if not ranges:
            return ""
        doing = "closing" if self.working else "closed" if ranges.status == "closed" else "stopped"
        return f"{doing}  {super().caption()}".strip()

    def draw(self, width: int, height: int) -> Lines:
        if not (self.ranges and self.ranges.ranges):
            text = "Building the case, and reading its cuts…" if self.working else self.failure
            return message(text or "There are no ranges yet. Press g.", width, height)
        foot = [[], _KEY, *wrapped(self.ranges.meaning, width, "muted")]
        head, *rows = _rows(self.ranges.ranges, width)
        return [head, *self.in_view(rows, max(height - len(foot) - 1, 1)), *foot]


def _rows(ranges: Sequence[Range], width: int) -> Lines:
    scale, prefix = power_scale(max(each.most_found for each in ranges))
    scale, prefix = (scale, prefix) if ranges[0].unit else (1.0, "")

    def figure(value: float | None, ink: str) -> Line:
        if value is None:
            return [("?", "faint")]
        return [(f"{value / scale + 0.0:,.1f}" if prefix else amount(round(value, 6)), ink)]

    inks = "muted", "", "bold", "", "muted"
    cells = [[_name(each, prefix), *map(figure, each.values, inks)] for each in ranges]
    heads = f"{prefix}W" * bool(prefix), "proved", "least", "best", "most", "proved"
    lines = table(heads, cells, width, gap=1 + (width >= 100))
    room = width - length(lines[0]) - 2
    for line, each in zip(lines[1:], ranges, strict=True) if room >= _LEAST_BAR else ():
        alike = [other for other in ranges if other.unit == each.unit] if each.unit else [each]
        line += [("  ", ""), *_bar(each, alike, room)]
    return lines


def _name(each: Range, prefix: str) -> Line:
    unit = f" {prefix}Wh" * (each.unit == "MWh")
    return [(each.name.replace("_", " ") if each.unit else each.name, ""), (unit, "muted")]


def _bar(each: Range, alike: Sequence[Range], width: int) -> Line:
    """On one axis for all of a unit. A wild outer limit runs off it, sparing the others."""
    known = [value for other in alike for value in other.values if value is not None]
    found = max(abs(value) for other in alike for value in (other.least_found, other.most_found))
    low, high = max(min(0.0, *known), -2 * found), min(max(known), 2 * found)
    step = (high - low) / (width - 1) or 1.0

    def cell(value: float | None, otherwise: int) -> int:
        return otherwise if value is None else max(0, min(width - 1, round((value - low) / step)))

    ink = colour(each.name) if each.unit else "hue0"
    cells: list[Span] = [(" ", "")] * width
    for least, most, glyph in (
        (each.least_proved, each.most_proved, "╌"),
        (each.least_found, each.most_found, "■"),
    ):
        start, end = cell(least, 0), cell(most, width - 1) + 1
        cells[start:end] = [(glyph, ink)] * (end - start)
    cells[cell(each.best, 0)] = ("│", "bold")
    return merged(cells)
