"""The subproblems as a calendar: time runs down each column and then across."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from cebd.events import BlockLabel
from cebd_tui.draw.lines import Lines, Span, fit, merged, window

_MONTH = re.compile("Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec")


@dataclass(frozen=True)
class Calendar:
    blocks: Sequence[BlockLabel]
    bands: list[list[int]]
    """The blocks of each weather year."""
    rows: int
    cell: int
    gutter: int
    spaced: bool
    """Whether there is room for an empty line between bands."""
    width: int
    height: int

    @classmethod
    def fitted(cls, blocks: Sequence[BlockLabel], width: int, height: int) -> "Calendar":
        """The layout with the widest cells that fit. If none fit, the calendar scrolls."""
        bands = _bands(blocks)
        gutter = min(7, max(len(_band_name(blocks[band[0]])) for band in bands)) + 1
        gutter = gutter if len(bands) > 1 else 0
        longest, room = max(map(len, bands)), max(1, width - gutter)
        for cell in (6, 5, 4, 3, 2, 1):
            rows = math.ceil(longest / max(1, room // cell))
            if rows * len(bands) < height:
                break
        rows = max(1, min(rows, height - 1))
        spaced = (rows + 1) * len(bands) <= height
        return cls(blocks, bands, rows, cell, gutter, spaced, width, height)

    def moved(self, block: int, across: int, down: int) -> int:
        """The block that an arrow key leads to."""
        band, place = self._find(block)
        row = place % self.rows + down
        if not 0 <= row < self.rows and 0 <= band + down < len(self.bands):
            band, place = band + down, place - down * (self.rows - 1)
        else:
            place += across * self.rows + down
        return self.bands[band][max(0, min(place, len(self.bands[band]) - 1))]

    @property
    def partial(self) -> bool:
        """Whether some blocks are out of view."""
        longest = max(map(len, self.bands))
        too_wide = math.ceil(longest / self.rows) * self.cell > self.width - self.gutter
        return too_wide or self.rows * len(self.bands) >= self.height

    def draw(self, paint: Callable[[int, int], Span], cursor: int) -> Lines:
        """`paint` gives the cell of a block at a width."""
        at_band, at_place = self._find(cursor)
        count = math.ceil(max(map(len, self.bands)) / self.rows)
        columns = window(count, (self.width - self.gutter) // self.cell, at_place // self.rows)
        lines: Lines = []
        for index in window(len(self.bands), max(1, (self.height - 1) // self.rows), at_band):
            band = self.bands[index]
            lines += [[]] * (self.spaced and bool(lines))
            for row in range(self.rows):
                places = (column * self.rows + row for column in columns)
                cells = merged(paint(band[p], self.cell) for p in places if p < len(band))
                name = _band_name(self.blocks[band[0]]) if row == 0 else ""
                label = [*fit([(name, "muted")], self.gutter - 1), (" ", "")]
                lines.append(label + cells if self.gutter else cells)
        return [[(" " * self.gutter + self._ruler(self.bands[at_band], columns), "muted")], *lines]

    def _find(self, block: int) -> tuple[int, int]:
        return next((i, band.index(block)) for i, band in enumerate(self.bands) if block in band)

    def _ruler(self, band: list[int], columns: range) -> str:
        """Months where the blocks have dates, and otherwise their numbers."""
        ruler, before = "", ""
        for index, block in enumerate(band[:: self.rows][columns.start : columns.stop]):
            month = _MONTH.search(self.blocks[block].span)
            label = month.group() if month else str(block + 1)
            start, gap = index * self.cell, 1 if month else 4
            fits = start + len(label) <= self.width - self.gutter
            if label != before and fits and (not ruler or start >= len(ruler) + gap):
                ruler = ruler.ljust(start) + label
            before = label
        return ruler


def _band_name(block: BlockLabel) -> str:
    return (
        f"y{block.scenario}"
        if block.scenario.isdigit() and len(block.scenario) < 3
        else block.scenario
    )


def _bands(blocks: Sequence[BlockLabel]) -> list[list[int]]:
    bands: dict[str, list[int]] = {}
    for index, block in enumerate(blocks):
        bands.setdefault(block.scenario, []).append(index)
    # Scenarios of a block or so each, as in a stochastic programme, read best as one band.
    return list(bands.values()) if 2 * len(bands) <= len(blocks) else [list(range(len(blocks)))]
