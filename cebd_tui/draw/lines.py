"""Lines of styled text and their layout.

A line is a list of (text, ink) pairs, where the ink names styles of the `Look`. Text is never
parsed, and `fit` replaces control codes, so names from users' files are safe wherever they go.
"""

import textwrap
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import groupby, zip_longest
from typing import TypeAlias

from rich.cells import cell_len, set_cell_size

Span: TypeAlias = tuple[str, str]
Line: TypeAlias = list[Span]
Lines: TypeAlias = list[Line]


def printable(text: str) -> str:
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else " " if c.isspace() else "?" for c in text)


def length(line: Line) -> int:
    return cell_len(printable("".join([text for text, _ in line])))


def fit(line: Line, width: int, *, right: bool = False) -> Line:
    """Pad or cut a line to a width. A cut ends in an ellipsis."""
    whole = "".join([text for text, _ in line])
    spans = line if whole.isprintable() else [(printable(text), ink) for text, ink in line]
    spare = width - cell_len(printable(whole))
    if spare >= 0:
        return [(" " * spare, ""), *spans] if right else [*spans, (" " * spare, "")]
    kept: Line = []
    for text, ink in spans if width > 0 else ():
        if cell_len(text) >= width:
            return [*kept, (set_cell_size(text, width - 1) + "…", ink)]
        kept.append((text, ink))
        width -= cell_len(text)
    return kept


def spread(left: Line, right: Line, width: int) -> Line:
    """One part at each end of a line. The left one is cut if both do not fit."""
    return [*fit(left, width - length(right) - 1), (" ", ""), *right]


def joined(parts: Iterable[Line], width: int, between: str = " · ") -> Line:
    """As many of the parts as fit whole."""
    line: Line = []
    for part in filter(None, parts):
        longer = [*line, (between, "faint"), *part] if line else part
        if line and length(longer) > width:
            break
        line = longer
    return line


def flowed(parts: Iterable[Line], width: int, between: str = " · ") -> Lines:
    """All the parts, on as many lines as they need."""
    lines: Lines = []
    for part in filter(None, parts):
        if lines and length(lines[-1]) + len(between) + length(part) <= width:
            lines[-1] += [(between, "faint"), *part]
        else:
            lines.append(list(part))
    return lines


def wrapped(text: str, width: int, ink: str = "", most: int | None = None) -> Lines:
    return [[(row, ink)] for row in _wrap(text, width, most)]


@lru_cache(256)
def _wrap(text: str, width: int, most: int | None) -> list[str]:
    return textwrap.wrap(
        printable(text), max(width, 2), max_lines=most, placeholder="…", break_on_hyphens=False
    )


def beside(*blocks: tuple[Lines, int], gap: int = 2) -> Lines:
    """Blocks of lines side by side, each with its width."""
    rows: Lines = []
    for parts in zip_longest(*(lines for lines, _ in blocks)):
        row: Line = []
        for part, (_, width) in zip(parts, blocks, strict=True):
            row += [(" " * gap, ""), *fit(part or [], width)]
        rows.append(row[1:])
    return rows


def padded(lines: Lines, height: int) -> Lines:
    return lines[: max(height, 0)] + [[] for _ in range(height - len(lines))]


def message(text: str, width: int, height: int) -> Lines:
    """Text centred in an empty pane."""
    rows = [[(row[0][0].center(width), "muted")] for row in wrapped(text, min(width, 60))]
    return padded([], (height - len(rows)) // 2) + rows


def merged(cells: Iterable[Span]) -> Line:
    """Cells as a line, with neighbours of one ink joined."""
    return [("".join(c for c, _ in run), ink) for ink, run in groupby(cells, lambda cell: cell[1])]


def inked(line: Line, ink: str) -> Line:
    return [(text, f"{own} {ink}") for text, own in line]


def window(count: int, height: int, cursor: int) -> range:
    """The rows to show of a list too long for its place, with the cursor near the middle."""
    first = max(0, min(cursor - height // 2, count - height))
    return range(first, min(count, first + height))


def table(
    heads: Sequence[str],
    rows: Sequence[Sequence[Line]],
    width: int,
    *,
    left: Sequence[int] = (0,),
    drop: Sequence[int] = (),
    gap: int = 2,
) -> Lines:
    """A header and rows. Columns in `left` hold text, the others numbers.

    Where it is too wide, the columns in `drop` go, in that order, and then the text is cut.
    """
    widths = {
        column: max([cell_len(printable(head)), *(length(row[column]) for row in rows)])
        for column, head in enumerate(heads)
    }

    def excess() -> int:
        return sum(widths.values()) + gap * (len(widths) - 1) - width

    for column in drop:
        if excess() > 0:
            del widths[column]
    if excess() > 0 and (texts := [column for column in left if column in widths]):
        widest = max(texts, key=widths.__getitem__)
        widths[widest] = max(6, widths[widest] - excess())

    def line(cells: Sequence[Line]) -> Line:
        spans: Line = []
        for column, size in widths.items():
            spans += [(" " * gap, ""), *fit(cells[column], size, right=column not in left)]
        return spans[1:]

    return [line([[(head, "muted")] for head in heads]), *map(line, rows)]
