"""The base class of the screens."""

from collections.abc import Callable, Iterator
from typing import ClassVar, Self, TypeAlias, cast

from textual.geometry import Region
from textual.reactive import Reactive
from textual.screen import Screen
from textual.widget import Widget

from cebd_tui.draw.lines import Line, Lines, joined, length, spread
from cebd_tui.shell import Shell

Command: TypeAlias = tuple[str, str, Callable[[], object]]
"""An entry of the command palette: its name, its help and what it does."""


class Page(Screen[None]):
    OPENED_BY: ClassVar[str] = ""
    """The app's action that opens this page."""

    # Textual would send the whole page again for a new focus or layout. Widgets repaint themselves.
    focused: Reactive[Widget | None] = Reactive(None, repaint=False)

    def refresh(
        self, *regions: Region, repaint: bool = True, layout: bool = False, recompose: bool = False
    ) -> Self:
        return super().refresh(
            *regions, repaint=repaint and not layout, layout=layout, recompose=recompose
        )

    @property
    def shell(self) -> Shell:
        return cast(Shell, self.app)

    def tick(self) -> None:
        """Draw what is new. The app calls this after each poll of the runs."""

    def commands(self) -> Iterator[Command]:
        """The page's entries in the command palette, other than its key bindings."""
        yield from ()

    def banner(self, title: str, width: int) -> Lines:
        """The top line: the page's title, and how many runs are running, paused and queued."""
        workspace = self.shell.workspace
        live = [session for session in workspace.sessions if session.alive]
        paused = sum(session.state.paused for session in live)
        counts = (
            (len(live) - paused, "running", "accent"),
            (paused, "paused", "warn"),
            (len(workspace.queue), "queued", "muted"),
        )
        right = joined(([(f"{n} {word}", ink)] for n, word, ink in counts if n), width)
        left: Line = [(" cebd ", "accent reverse bold"), (f" {title}", "bold")]
        return [spread(left, right, width) if length(right) else left]
