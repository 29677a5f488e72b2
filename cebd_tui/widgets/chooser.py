"""A list with a cursor."""

from typing import ClassVar

from textual.binding import BindingType
from textual.events import Click
from textual.message import Message

from cebd_tui.draw.canvas import Canvas, scroll_keys
from cebd_tui.draw.lines import Line, Lines, fit, inked, window


class Chooser(Canvas, can_focus=True):
    BINDINGS: ClassVar[list[BindingType]] = scroll_keys("choose")
    margin = 0
    cursor = 0
    _places: tuple[int | None, ...] = ()
    _beyond = (0, 0)

    class Moved(Message):
        pass

    def count(self) -> int:
        raise NotImplementedError

    def listed(
        self, rows: list[tuple[int | None, Line]], width: int, height: int, head: Line | None = None
    ) -> Lines:
        """The rows that fit around the cursor. `rows` pairs each line with its item, if any."""
        self.cursor = max(0, min(self.cursor, self.count() - 1))
        at = next((y for y, (item, _) in enumerate(rows) if item == self.cursor), 0)
        heads: Lines = [[(" ", ""), *head]] if head else []
        # Without a frame, the caption takes the last line.
        cut = not self.heading and len(rows) > height - len(heads)
        shown = window(len(rows), height - len(heads) - cut, at)
        self._places = (*[None] * len(heads), *(rows[y][0] for y in shown))
        self._beyond = (shown.start, len(rows) - shown.stop)
        lines = heads + [self._row(rows[y][1], y == at, width) for y in shown]
        return lines + [fit([(self.caption(), "muted")], width, right=True)] * cut

    def _row(self, line: Line, chosen: bool, width: int) -> Line:
        if chosen and self.has_focus:
            return inked(fit([("▌", "accent"), *line], width), "band")
        return [("▸" if chosen and self.marks_choice() else " ", "accent"), *line]

    def marks_choice(self) -> bool:
        """Whether to mark the chosen item while the focus is elsewhere."""
        return False

    def caption(self) -> str:
        return " ".join(f"{a}{n} more" for a, n in zip("↑↓", self._beyond, strict=True) if n)

    def action_move(self, step: int) -> None:
        self.choose(self.cursor + step)

    def choose(self, item: int) -> None:
        self.cursor = max(0, min(item, self.count() - 1))
        self.redraw()
        self.post_message(self.Moved())

    def on_click(self, event: Click) -> None:
        y = event.y - bool(self.heading)
        if 0 <= y < len(self._places) and (item := self._places[y]) is not None:
            self.choose(item)

    def on_mouse_scroll_up(self) -> None:
        self.action_move(-1)

    def on_mouse_scroll_down(self) -> None:
        self.action_move(1)
