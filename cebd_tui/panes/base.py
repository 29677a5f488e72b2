"""The base classes of the panes."""

import time
from typing import ClassVar

from textual.binding import BindingType

from cebd_tui.draw.canvas import Canvas, scroll_keys
from cebd_tui.draw.lines import Lines
from cebd_tui.state import RunState


class Pane(Canvas, can_focus=True):
    HEADING: ClassVar[str]

    def __init__(self, number: int) -> None:
        super().__init__(id=self.HEADING.lower())
        self.heading = f"{number} {self.HEADING}"
        self.state = RunState()
        self.shown_at = 0.0
        self._seen: object = None

    def inputs(self) -> object:
        """What the picture depends on, to tell when it is out of date."""
        return self.state.revision

    def show(self, state: RunState) -> int:
        """Draw this state if it has changed, and return roughly how many bytes that sends."""
        same, self.state = state is self.state, state
        if same and self.inputs() == self._seen:
            return 0
        self._seen, self.shown_at = self.inputs(), time.monotonic()
        return self.redraw()

    def absent(self, coming: str) -> str:
        """The text of an empty pane: `coming`, unless the run has ended."""
        return "The run ended without any." if self.state.finished else coming


class ScrolledPane(Pane):
    """A pane with more rows than fit. With `FOLLOWS` it shows the last rows until scrolled."""

    FOLLOWS: ClassVar[bool] = False
    BINDINGS: ClassVar[list[BindingType]] = scroll_keys("scroll")
    _first: int | None = None
    _rows = range(0)
    _count = 0

    def rows_in_view(self, count: int, height: int) -> range:
        end = max(0, count - height)
        first = (end if self.FOLLOWS else 0) if self._first is None else min(self._first, end)
        self._rows, self._count = range(first, min(count, first + height)), count
        return self._rows

    def in_view(self, lines: Lines, height: int) -> Lines:
        return [lines[row] for row in self.rows_in_view(len(lines), height)]

    def caption(self) -> str:
        above, below = self._rows.start, self._count - self._rows.stop
        return " ".join(f"{arrow}{rows}" for arrow, rows in (("↑", above), ("↓", below)) if rows)

    def action_move(self, rows: int) -> None:
        at_end = self._rows.stop + rows >= self._count
        self._first = None if at_end and self.FOLLOWS else max(0, self._rows.start + rows)
        self.redraw()

    def on_mouse_scroll_up(self) -> None:
        self.action_move(-2)

    def on_mouse_scroll_down(self) -> None:
        self.action_move(2)
