"""The widget behind every pane, list and bar."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from typing import cast

from rich.segment import Segment
from textual.app import App
from textual.binding import Binding, BindingType
from textual.color import TRANSPARENT
from textual.driver import Driver
from textual.filter import LineFilter
from textual.geometry import Region, Size
from textual.strip import Strip
from textual.widget import Widget

from cebd_tui.draw.lines import Line, Lines, fit, length, padded
from cebd_tui.draw.look import THEMES, Look

_BYTES_AN_INK = 40  # about the length of the escape codes that set two 24-bit colours


class CanvasApp(App[None]):
    """An app that holds the colours and glyphs with which its canvases draw."""

    def __init__(self, look: Look, driver: type[Driver]) -> None:
        self.look = look
        super().__init__(driver_class=driver)
        self.animation_level = "none"
        for theme in THEMES.values():
            self.register_theme(theme)
        self.theme = look.theme

    def get_line_filters(self) -> Sequence[LineFilter]:
        # In place of Textual's own for NO_COLOR, which sends shades of grey.
        inherited = super().get_line_filters() if self.look.colour else ()
        return [*inherited, *self.look.filters]

    def restyle(self, theme: str) -> None:
        self.look = replace(self.look, theme=theme)
        self.theme = theme
        for screen in self.screen_stack:
            for canvas in screen.query(Canvas):
                canvas.restyle()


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
    _strips: dict[int, Strip] = {}  # noqa: RUF012
    _drawn_at: Size | None = None

    @property
    def look(self) -> Look:
        return cast(CanvasApp, self.app).look

    def draw(self, width: int, height: int) -> Lines:
        raise NotImplementedError

    def caption(self) -> str:
        """A remark for the lower edge of the frame."""
        return ""

    def redraw(self, *, frame_only: bool = False) -> int:
        """Draw again, and return roughly how many bytes that sends to the terminal."""
        size = self.size
        if size != self._drawn_at:
            self._drawn_at = None  # It is hidden or resized, and is drawn when next painted.
            return 0
        before, strips = self._lines, self._strips
        self._draw_all(frame_only)
        changed = {y for y, line in enumerate(self._lines) if line != before[y]}
        self._strips = {y: strip for y, strip in strips.items() if y not in changed}
        if changed:
            self.refresh(*(Region(0, y, size.width, 1) for y in changed))
        strips_sent = [self._strip(y) for y in changed]
        return sum(len(s.text.encode()) + _BYTES_AN_INK * len(s) for s in strips_sent)

    def _draw_all(self, frame_only: bool = False) -> None:
        if not frame_only:
            self._body = None
        width, height = self._drawn_at = self.size
        lines = self._framed(width, height) if self.heading else self._filled(width, height)
        self._lines, self._strips = padded(lines, height), {}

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
        """Return the cached strips. Textual's own method would restyle every segment."""
        size = self.size
        if size != self._drawn_at:
            self._draw_all()
        strips = [self._strip(y) for y in crop.line_range]
        if crop.column_span == (0, size.width + self.styles.padding.width):
            return strips
        return [strip.crop_extend(*crop.column_span, None) for strip in strips]

    def _strip(self, y: int) -> Strip:
        if y not in self._strips:
            assert self._drawn_at is not None
            look, padding = self.look, self.styles.padding
            line = fit(self._lines[y] if y < len(self._lines) else [], self._drawn_at.width)
            line = _compacted([(" " * padding.left, ""), *line, (" " * padding.right, "")])
            segments = [Segment(text, look.style(ink)) for text, ink in line]
            for line_filter in look.filters:
                segments = line_filter.apply(segments, TRANSPARENT)
            self._strips[y] = Strip(segments, self._drawn_at.width + padding.width)
        return self._strips[y]

    def restyle(self) -> None:
        self._strips.clear()
        self.refresh()

    def watch_has_focus(self, has_focus: bool) -> None:
        # Not Textual's own, which restyles the widget: no rule here depends on the focus.
        if has_focus:
            self.redraw(frame_only=not self.shows_focus)
        else:  # Whatever has taken the focus is painted first.
            self.call_after_refresh(self.redraw, frame_only=not self.shows_focus)


def scroll_keys(label: str) -> list[BindingType]:
    """The bindings of a canvas that has an `action_move`."""
    steps = {"down": 1, "pageup": -10, "pagedown": 10}
    hidden = (Binding(key, f"move({step})", show=False) for key, step in steps.items())
    return [Binding("up", "move(-1)", label, key_display="↑↓"), *hidden]


class Drawn(Canvas):
    """A canvas whose lines come from a function of its width and height."""

    def __init__(self, draw: Callable[[int, int], Lines], id: str, title: str = "") -> None:
        super().__init__(id=id)
        self.heading = title
        self._draw = draw

    def draw(self, width: int, height: int) -> Lines:
        return self._draw(width, height)


def _label(text: str, ink: str, width: int) -> Line:
    line = [(f" {text} ", ink)]
    return fit(line, min(length(line), width - 4)) if text else []


def _compacted(line: Line) -> Line:
    """Give blanks the style before them, since a change of style sends more bytes than they do."""
    spans: Line = []
    run, last = "", ""
    for text, ink in line:
        if not text or ink == last or (text.isspace() and not _shows_blank(ink + last)):
            run += text
        else:
            spans += [(run, last)] * bool(run)
            run, last = text, ink
    return [*spans, (run, last)]


@cache
def _shows_blank(ink: str) -> bool:
    return any(word in ink for word in ("reverse", "band", "tint", "underline", "on#"))
