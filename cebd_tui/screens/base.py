"""What the screens share."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, ClassVar, Self, TypeAlias, cast

from textual.geometry import Region
from textual.reactive import Reactive
from textual.screen import Screen
from textual.widget import Widget

from cebd_tui.draw.lines import Line, Lines, joined, length, spread

if TYPE_CHECKING:
    from cebd_tui.app import Cockpit

Command: TypeAlias = tuple[str, str, Callable[[], object]]
"""An entry of the command palette: its name, its help and what it does."""


class Page(Screen[None]):
    OPENED_BY: ClassVar[str] = ""
    """The app's action that leads here."""

    # Textual would send the whole page again for a new focus or layout. Widgets repaint themselves.
    focused: Reactive[Widget | None] = Reactive(None, repaint=False)

    def refresh(
        self, *regions: Region, repaint: bool = True, layout: bool = False, recompose: bool = False
    ) -> Self:
        return super().refresh(
            *regions, repaint=repaint and not layout, layout=layout, recompose=recompose
        )

    @property
    def cockpit(self) -> "Cockpit":
        return cast("Cockpit", self.app)

    def tick(self) -> None:
        """The runs have been polled: draw what is new."""

    def commands(self) -> Iterator[Command]:
        """What the palette offers besides the keys."""
        yield from ()

    def banner(self, title: str, width: int) -> Lines:
        """The top line: where the user is, and what goes on meanwhile."""
        workspace = self.cockpit.workspace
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
