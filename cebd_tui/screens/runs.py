"""The saved runs and sweeps, to attach to, replay, resume or compare."""

from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType

from cebd.runs.manifest import default_root
from cebd_tui.draw.canvas import Drawn
from cebd_tui.screens.base import Page
from cebd_tui.widgets.keybar import KeyBar
from cebd_tui.widgets.saved import SavedRuns, saved


class RunsScreen(Page):
    OPENED_BY = "runs"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("o", "app.open_path", "open a path", tooltip="Open a run or a sweep by its path"),
        Binding("escape", "app.back", "back"),
        Binding("r", "reload", "reload", tooltip="Read the list again"),
    ]

    def compose(self) -> ComposeResult:
        yield Drawn(lambda width, _: self.banner(f"Runs in {default_root()}", width), "banner")
        yield SavedRuns()
        yield KeyBar()

    def on_screen_resume(self) -> None:
        self.action_reload()

    def action_reload(self) -> None:
        self.shell.look_up(saved, self.query_one(SavedRuns).show)

    def tick(self) -> None:
        self.query_one(Drawn).redraw()
