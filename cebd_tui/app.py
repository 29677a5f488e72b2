"""The app: its screens, its look, and the polling of its runs."""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, ClassVar, TypeVar

from textual.app import App, SystemCommand
from textual.binding import Binding, BindingType
from textual.events import Event, Key
from textual.filter import LineFilter
from textual.notifications import SeverityLevel
from textual.screen import Screen

from cebd import sources
from cebd.errors import CebdError
from cebd.runs.listing import SWEEP, RunInfo
from cebd.runs.manifest import MANIFEST, default_root
from cebd.runs.request import RunRequest
from cebd_tui.draw.canvas import Canvas
from cebd_tui.draw.lines import printable
from cebd_tui.draw.look import THEMES, Look
from cebd_tui.driver import PromptEscapeDriver
from cebd_tui.screens.base import Page
from cebd_tui.screens.home import PATHS, Home
from cebd_tui.session import Session
from cebd_tui.widgets.saved import SavedRuns, saved
from cebd_tui.workspace import Workspace

T = TypeVar("T")
_POLL_SECONDS = 0.2
_ANSWER_SECONDS = 0.1


class Cockpit(App[None]):
    """Screens other than the first are imported when they are opened, to be up sooner."""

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
        self.look = look or Look()
        super().__init__(driver_class=PromptEscapeDriver)
        self.request = request or RunRequest("")
        self.workspace = Workspace()
        self.home = Home(self.request)
        self._attach_to, self._may_offer = attach, attach is None
        self._key_at, self._gave_way = 0.0, False
        self.animation_level = "none"
        for theme in THEMES.values():
            self.register_theme(theme)
        self.theme = self.look.theme

    def get_default_screen(self) -> Screen[None]:
        return self.home

    def get_line_filters(self) -> Sequence[LineFilter]:
        # In place of Textual's own for NO_COLOR, which sends shades of grey.
        inherited = super().get_line_filters() if self.look.colour else ()
        return [*inherited, *self.look.filters]

    def get_key_display(self, binding: Binding) -> str:
        return (
            binding.key_display
            or {"enter": "enter"}.get(binding.key)
            or super().get_key_display(binding)
        )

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
        # A key's answer goes first, though a key that is held down must not freeze the panes.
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

    # Work off the screen's thread.

    def errand(self, job: Callable[[], T], then: Callable[[T], object]) -> None:
        """A job that starts or moves a run."""
        self.workspace.errand(partial(self._attempt, job, then, partial(self.tell, level="error")))

    def look_up(
        self,
        job: Callable[[], T],
        then: Callable[[T], object],
        otherwise: Callable[[str], object] | None = None,
    ) -> None:
        """A job that only reads, which quitting need not wait for."""
        arguments = (job, then, otherwise or partial(self.tell, level="error"))
        threading.Thread(
            target=self._attempt, args=arguments, name="cebd-build", daemon=True
        ).start()

    def _attempt(
        self, job: Callable[[], T], then: Callable[[T], object], otherwise: Callable[[str], object]
    ) -> None:
        try:
            report = partial(then, job())
        except CebdError as error:
            report = partial(otherwise, str(error))
        except Exception as error:  # A bug here must not take the running solves with it.
            report = partial(otherwise, f"unexpected {type(error).__name__}: {error}")
        with suppress(RuntimeError):  # The app may have closed meanwhile.
            self.call_later(lambda: self.is_running and report())

    def tell(self, text: str, level: SeverityLevel = "information") -> None:
        self.clear_notifications()
        seconds = 3 if level == "information" else 10
        self.notify(printable(text)[:600], severity=level, timeout=seconds, markup=False)

    # Runs.

    def start(self, request: RunRequest) -> None:
        self.errand(partial(self.workspace.start, request), self.show_run)

    def attach(self, path: str | Path) -> None:
        """Open a run, or a sweep in the comparison."""
        if is_sweep(path):
            self.errand(partial(self.workspace.open_sweep, path), lambda _: self.action_compare())
        else:
            self.errand(partial(self.workspace.open, path), self.show_run)

    def list_saved(self, listing: SavedRuns) -> None:
        def listed(items: list[RunInfo | Path]) -> None:
            listing.show(items)
            if self._may_offer and self.screen is self.home and not self.workspace.busy:
                from cebd_tui.screens.offer import offer_to_go_on

                offer_to_go_on(self, [item for item in items if isinstance(item, RunInfo)])
            self._may_offer = False

        self.look_up(saved, listed)

    def _open_path(self, path: str) -> None:
        if is_sweep(path) or _holds(path, MANIFEST):
            self.attach(path)
        else:
            sources.locate(path)
            self.home.pick(path)
            self.call_later(self.action_home)

    # Screens.

    def show_run(self, session: Session) -> None:
        from cebd_tui.screens.run import RunScreen

        self.call_later(self._go, RunScreen(session))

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
            yield SystemCommand(
                f"Theme: {name}", "Change the colours", partial(self._restyle, name)
            )

    def _restyle(self, theme: str) -> None:
        self.look = replace(self.look, theme=theme)
        self.theme = theme
        for screen in self.screen_stack:
            for canvas in screen.query(Canvas):
                canvas.restyle()


def is_sweep(path: str | Path) -> bool:
    return _holds(path, SWEEP)


def _holds(path: str | Path, name: str) -> bool:
    """Whether a folder, given by its path or its name in the default place, has a file."""
    with suppress(OSError, RuntimeError, ValueError):
        folder = Path(path).expanduser()
        return ((folder if folder.exists() else default_root() / folder) / name).exists()
    return False
