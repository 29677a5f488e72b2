"""The widget behind every pane, list and bar."""

from typing import TYPE_CHECKING, cast

from rich.segment import Segment
from textual.content import Content
from textual.geometry import Region
from textual.strip import Strip
from textual.widget import Widget

from cebd_tui.draw.lines import Lines, fit, padded, printable
from cebd_tui.draw.look import Look

if TYPE_CHECKING:
    from cebd_tui.app import Cockpit


class Canvas(Widget):
    """Draws lines at its own size, and sends the terminal only those that changed."""

    ALLOW_SELECT = False
    _lines: Lines | None = None
    _caption = ""

    @property
    def look(self) -> Look:
        return cast("Cockpit", self.app).look

    def draw(self, width: int, height: int) -> Lines:
        raise NotImplementedError

    def caption(self) -> str:
        """A remark for the lower border."""
        return ""

    def redraw(self) -> None:
        width, height = self.size
        if not (width and height):
            return
        before = self._lines or []
        self._lines = [fit(line, width) for line in padded(self.draw(width, height), height)]
        for y, line in enumerate(self._lines):
            if y >= len(before) or line != before[y]:
                self.refresh(Region(0, y, width, 1))
        if (caption := printable(self.caption())) != self._caption:
            self._caption = caption
            self.border_subtitle = Content(caption) if caption else None

    def render_line(self, y: int) -> Strip:
        if self._lines is None or y >= len(self._lines):
            return Strip.blank(self.size.width, self.rich_style)
        base, style = self.rich_style.background_style, self.look.style
        return Strip([Segment(text, base + style(ink)) for text, ink in self._lines[y] if text])

    def on_resize(self) -> None:
        self.redraw()

    def watch_has_focus(self, has_focus: bool) -> None:
        super().watch_has_focus(has_focus)
        self.redraw()
