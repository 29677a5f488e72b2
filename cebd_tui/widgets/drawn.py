"""A canvas that is no more than a function."""

from collections.abc import Callable

from cebd_tui.draw.canvas import Canvas
from cebd_tui.draw.lines import Lines


class Drawn(Canvas):
    def __init__(self, draw: Callable[[int, int], Lines], id: str, title: str = "") -> None:
        super().__init__(id=id)
        self.heading = title
        self._draw = draw

    def draw(self, width: int, height: int) -> Lines:
        return self._draw(width, height)
