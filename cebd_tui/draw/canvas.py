"""The widget behind every pane, list and bar."""

from typing import TYPE_CHECKING, cast

from rich.segment import Segment
from textual.geometry import Region, Size
from textual.strip import Strip
from textual.widget import Widget

from cebd_tui.draw.lines import Line, Lines, fit, length, merged, padded
from cebd_tui.draw.look import Look

if TYPE_CHECKING:
    from cebd_tui.app import Cockpit

_SHOWN_WHEN_BLANK = ("reverse", "band", "tint", "underline")


class Canvas(Widget):
    """Draws lines at its own size, and sends the terminal only those that changed.

    One with a `heading` has a frame. That is drawn here too, because a change to one of Textual's
    borders sends far more than its line.
    """

    ALLOW_SELECT = False
    heading = ""
    margin = 1
    """Columns between the left of the frame and the content."""
    shows_focus = True
    """Whether the content, and not just the frame, depends on the focus."""
    _body: Lines | None = None
    _lines: Lines = []  # noqa: RUF012
    _drawn_at: Size | None = None

    @property
    def look(self) -> Look:
        return cast("Cockpit", self.app).look

    def draw(self, width: int, height: int) -> Lines:
        raise NotImplementedError

    def caption(self) -> str:
        """A remark for the lower edge of the frame."""
        return ""

    def redraw(self, *, frame_only: bool = False) -> None:
        if self.size != self._drawn_at:
            self._drawn_at = None  # It is hidden or resized, and is drawn when next painted.
            return
        before = self._lines
        self._draw_all(frame_only)
        for y, (old, new) in enumerate(zip(before, self._lines, strict=True)):
            if old != new:
                self.refresh(Region(0, y, self.size.width, 1))

    def _draw_all(self, frame_only: bool = False) -> None:
        if not frame_only:
            self._body = None
        width, height = self._drawn_at = self.size
        lines = self._framed(width, height) if self.heading else self._filled(width, height)
        self._lines = padded(lines, height)

    def _filled(self, width: int, height: int) -> Lines:
        lines = self.draw(width, height) if width > 0 and height > 0 else []
        return [fit(line, width) for line in padded(lines, height)]

    def _framed(self, width: int, height: int) -> Lines:
        edge = "accent" if self.has_focus else "faint"
        self._body = body = self._body or self._filled(width - 3 - self.margin, height - 2)
        left, right = ("│" + " " * self.margin, edge), (" │", edge)
        title = "bold accent" if self.look.colour else "bold reverse"
        top = _label(self.heading, title if self.has_focus else "bold", width)
        foot = _label(self.caption(), "muted", width)
        return [
            [("╭─", edge), *top, ("─" * (width - 3 - length(top)) + "╮", edge)],
            *([left, *line, right] for line in body),
            [("╰" + "─" * (width - 3 - length(foot)), edge), *foot, ("─╯", edge)],
        ]

    def render_lines(self, crop: Region) -> list[Strip]:
        if self.size != self._drawn_at:
            self._draw_all()
        return super().render_lines(crop)

    def render_line(self, y: int) -> Strip:
        style = self.look.style
        line = _compacted(self._lines[y]) if y < len(self._lines) else []
        return Strip([Segment(text, style(ink)) for text, ink in line])

    def watch_has_focus(self, has_focus: bool) -> None:
        # Not Textual's own, which restyles the widget: no rule here depends on the focus.
        self.redraw(frame_only=not self.shows_focus)


def _label(text: str, ink: str, width: int) -> Line:
    line = [(f" {text} ", ink)]
    return fit(line, min(length(line), width - 4)) if text else []


def _compacted(line: Line) -> Line:
    """Blanks take the ink before them, since each change of ink costs some forty bytes."""
    spans: Line = []
    for text, ink in line:
        if text.isspace() and spans and not any(w in ink + spans[-1][1] for w in _SHOWN_WHEN_BLANK):
            ink = spans[-1][1]
        if text:
            spans.append((text, ink))
    return merged(spans)
