"""The app: it moves between the screens, and polls the open runs."""

import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

from textual.app import SystemCommand
from textual.binding import Binding, BindingType
from textual.events import Event, Key
from textual.screen import Screen

from cebd import formats
from cebd.runs.listing import holds, is_sweep
from cebd.runs.manifest import MANIFEST
from cebd.runs.request import RunRequest
from cebd_tui.draw.look import THEMES, Look
from cebd_tui.screens.base import Page
from cebd_tui.screens.home import PATHS, Home
from cebd_tui.shell import Shell, ShowRun
from cebd_tui.widgets.saved import SavedRuns

_POLL_SECONDS = 0.2  # between reads of the runs' events
_ANSWER_SECONDS = 0.1  # the aim for answering a key, which `benchmarks/screen.py` measures


class Cockpit(Shell):
    """Screens other than the first are imported when opened, so that the app starts sooner."""

    CSS_PATH = "app.tcss"
    TITLE = "cebd"
    HORIZONTAL_BREAKPOINTS = [(0, "-narrow"), (116, "-medium"), (160, "-wide")]  # noqa: RUF012
    VERTICAL_BREAKPOINTS = [(0, "-low"), (40, "-tall")]  # noqa: RUF012
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("c", "compare", "compare", tooltip="Compare the open runs"),
        Binding("r", "runs", "runs", tooltip="List the saved runs and sweeps"),
        Binding("h", "home", "new run", tooltip="Go to the first screen"),
        Binding("question_mark", "help", "help", tooltip="Show the keys"),
        Binding("q", "quit", "quit", tooltip="Save, stop and quit"),
        Binding("ctrl+c,ctrl+q", "quit", show=False, priority=True),
    ]

    def __init__(
        self, request: RunRequest | None = None, look: Look | None = None, attach: str | None = None
    ) -> None:
        super().__init__(request or RunRequest(""), look or Look())
        self.home = Home(self.request, offers_resume=attach is None)
        self._attach_to = attach
        self._key_at, self._gave_way = 0.0, False

    def get_default_screen(self) -> Screen[None]:
        return self.home

    def get_key_display(self, binding: Binding) -> str:
        return "enter" if binding.key == "enter" else super().get_key_display(binding)

    def on_mount(self) -> None:
        self.set_interval(_POLL_SECONDS, self._poll)
        if self._attach_to:
            self.attach(self._attach_to)

    @property
    def _pages(self) -> list[Page]:
        return [screen for screen in self.screen_stack if isinstance(screen, Page)] or [self.home]

    async def on_event(self, event: Event) -> None:
        if isinstance(event, Key):
            self._key_at = time.monotonic()
        await super().on_event(event)

    def _poll(self) -> None:
        if not self.is_running:  # The timer outlives the screens.
            return
        # Skip a poll just after a key, but never two in a row, so a held key cannot freeze panes.
        self._gave_way = time.monotonic() - self._key_at < _ANSWER_SECONDS and not self._gave_way
        if self._gave_way:
            return
        workspace = self.workspace
        pages = self._pages
        watched = [getattr(page, "session", None) for page in pages]
        for session in list(workspace.sessions):
            if session.alive or session in watched:
                session.poll()
        if workspace.queue and not workspace.busy:
            self.errand(partial(workspace.start, workspace.queue.pop(0)), lambda _: None)
        if pages[-1].is_mounted:
            pages[-1].tick()

    def attach(self, path: str | Path) -> None:
        """Open a run, or a sweep in the comparison."""
        if is_sweep(path):
            self.errand(partial(self.workspace.open_sweep, path), lambda _: self.action_compare())
        else:
            self.errand(partial(self.workspace.open, path), self.show_run)

    def on_saved_runs_chosen(self, chosen: SavedRuns.Chosen) -> None:
        if chosen.to_compare:
            opening = partial(self.workspace.open, chosen.folder)
            self.errand(opening, lambda _: self.tell("Added. Press c to compare."))
        else:
            self.attach(chosen.folder)

    def _open_path(self, path: str) -> None:
        if is_sweep(path) or holds(path, MANIFEST):
            self.attach(path)
        else:
            formats.locate(path)
            self.home.pick(path)
            self.call_later(self.action_home)

    async def on_show_run(self, message: ShowRun) -> None:
        from cebd_tui.screens.run import RunScreen

        await self._go(RunScreen(message.session))

    def action_compare(self) -> None:
        from cebd_tui.screens.compare import CompareScreen

        self.call_later(self._go, CompareScreen())

    def action_runs(self) -> None:
        from cebd_tui.screens.runs import RunsScreen

        self.call_later(self._go, RunsScreen())

    async def _go(self, page: Page) -> None:
        """Show a page, in place of any other of its kind."""
        with self.batch_update():
            while any(type(screen) is type(page) for screen in self.screen_stack):
                await self.pop_screen()
            await self.push_screen(page)

    async def action_home(self) -> None:
        with self.batch_update():
            while self.screen is not self.home:
                await self.pop_screen()

    def action_open_path(self) -> None:
        from cebd_tui.screens.dialogs import PathDialog

        self.screen.mount(PathDialog("Open a path", PATHS, self._open_path))

    def action_help(self) -> None:
        from cebd_tui.screens.help import Help

        self.push_screen(Help())

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return action != self._pages[-1].OPENED_BY

    def get_system_commands(self, screen: Screen[Any]) -> Iterator[SystemCommand]:
        for node, binding, _, tooltip in screen.active_bindings.values():
            if tooltip and binding.action != "command_palette":
                run = partial(self.run_action, binding.action, node)
                yield SystemCommand(tooltip, f"Key: {self.get_key_display(binding)}", run)
        for command in screen.commands() if isinstance(screen, Page) else ():
            yield SystemCommand(*command)
        for name in THEMES if self.look.colour else ():
            yield SystemCommand(f"Theme: {name}", "Change the colours", partial(self.restyle, name))
