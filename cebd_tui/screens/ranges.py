"""A run's capacity ranges as they close. A process of its own finds them, and outlives the app."""

import time
from contextlib import suppress
from pathlib import Path
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType

from cebd.errors import InputError
from cebd.runs.request import as_text
from cebd.runs.saved_ranges import SLACK, SLACK_FLAG, is_ranging, read_ranges, stop_ranging
from cebd_tui.draw.canvas import Drawn
from cebd_tui.panes.ranges import RangeBars
from cebd_tui.screens.base import Page
from cebd_tui.screens.commands import run_apart
from cebd_tui.screens.dialogs import SettingsDialog
from cebd_tui.screens.steering import with_case
from cebd_tui.session import Session
from cebd_tui.widgets.fields import Field
from cebd_tui.widgets.keybar import KeyBar

_READ_SECONDS = 0.5  # between reads of the file


class RangesScreen(Page):
    AUTO_FOCUS = "RangeBars"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("g", "go_on", "go on", tooltip="Narrow the ranges further"),
        Binding("S", "stop", "stop", tooltip="Stop, and keep what is known"),
        Binding("s", "slack", "slack", tooltip="Allow another share over the best cost"),
        Binding("escape", "app.back", "back"),
    ]

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._folder = session, session.handle.folder
        self._bars, self._read_at, self._launched = RangeBars(), 0.0, False

    def compose(self) -> ComposeResult:
        yield Drawn(
            lambda width, _: self.banner(f"Ranges of {self._session.case}", width), "banner"
        )
        yield self._bars
        yield KeyBar()

    def on_mount(self) -> None:
        self.tick()
        if not (self._bars.ranges or self._bars.working):
            self.action_go_on()

    def tick(self) -> None:
        if time.monotonic() - self._read_at < _READ_SECONDS:
            return
        self._read_at, bars = time.monotonic(), self._bars
        before = bars.ranges, bars.working
        with suppress(InputError):
            bars.working = self._launched or is_ranging(self._folder)
            bars.ranges = read_ranges(self._folder)
        if (bars.ranges, bars.working) != before:
            bars.redraw()
            self.refresh_bindings()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        ranges, working = self._bars.ranges, self._bars.working
        unfinished = not (ranges and ranges.status == "closed")
        allowed = {"stop": working, "slack": not working, "go_on": unfinished and not working}
        return allowed.get(action, True)

    @property
    def _slack(self) -> float:
        return self._bars.ranges.slack if self._bars.ranges else SLACK

    def action_go_on(self) -> None:
        self._launch(as_text(self._slack))

    def action_slack(self) -> None:
        field = Field(SLACK_FLAG, as_text(self._slack))

        def accept() -> None:
            self.call_later(self._launch, field.text)

        self.mount(SettingsDialog("Ranges with another slack", {"slack": field}, accept))

    def action_stop(self) -> None:
        try:
            stop_ranging(self._folder)
        except InputError as error:
            self.shell.tell(str(error), "warning")

    def _launch(self, slack: str) -> None:
        def ended(failure: str) -> None:
            self._launched, self._bars.failure = False, failure
            if failure:
                self.shell.tell(failure, "error")

        def go(case: Path) -> None:
            words = ["ranges", str(self._folder), "--case", str(case), "--slack", slack]
            words += ["--workers", as_text(self._session.settings.workers)]
            self._launched, self._bars.failure = True, ""
            self.shell.look_up(lambda: run_apart(words), lambda _: ended(""), ended)

        with_case(self.shell, self._session, go)
