"""The list of saved runs and sweeps."""

from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

from textual.binding import Binding, BindingType
from textual.message import Message

from cebd.runs.listing import RunInfo, list_runs, list_sweeps
from cebd.runs.manifest import default_root
from cebd_tui.draw.lines import Line, Lines, message, table
from cebd_tui.draw.numbers import bound, duration, percent
from cebd_tui.widgets.chooser import Chooser
from cebd_tui.widgets.status import status_ink

_HEADS = ("started", "case", "method", "status", "it.", "gap", "time", "upper", "folder")


def saved() -> list[RunInfo | Path]:
    return [*list_runs(), *reversed(list_sweeps())]


class SavedRuns(Chooser):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "open(False)", "open"),
        Binding("plus", "open(True)", "compare it"),
    ]

    @dataclass
    class Chosen(Message):
        folder: Path
        to_compare: bool = False

    def __init__(self) -> None:
        super().__init__(id="saved")
        self.heading = "Saved runs"
        self.items: list[RunInfo | Path] | None = None

    def show(self, items: list[RunInfo | Path]) -> None:
        self.items = items
        self.redraw()

    def count(self) -> int:
        return len(self.items or ())

    def draw(self, width: int, height: int) -> Lines:
        if not self.items:
            text = f"No runs yet. Each is saved in {default_root()} as it goes."
            return message("Looking…" if self.items is None else text, width, height)
        rows = [_row(item) for item in self.items]
        head, *lines = table(_HEADS, rows, width - 1, left=(0, 1, 2, 3, 8), drop=(8, 7, 5, 4, 6))
        return self.listed(list(enumerate(lines)), width, height, head)

    def action_open(self, to_compare: bool) -> None:
        item = self.items[self.cursor] if self.items else None
        if isinstance(item, RunInfo):
            self.post_message(self.Chosen(item.folder, to_compare))
        elif item:  # A sweep always opens in the comparison.
            self.post_message(self.Chosen(item))


def _row(item: RunInfo | Path) -> list[Line]:
    if isinstance(item, Path):
        return [[], [(item.name, "")], [("sweep", "hue3")], *[[]] * 6]
    end, status = item.standing, item.status.replace("_", " ")
    cells = (
        (f"{item.created:%d %b %H:%M}", "muted"),
        (item.case, ""),
        (item.settings.method, ""),
        (status, status_ink(status)),
        (str(end.iterations), ""),
        (percent(end.gap), ""),
        (duration(end.seconds.total), ""),
        (bound(end.upper_bound), ""),
        (item.folder.name, "muted"),
    )
    return [[cell] for cell in cells]
