"""The open runs side by side: finished, forked, running and queued."""

from collections.abc import Sequence
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType

from cebd.runs.comparison import Row, compare
from cebd.runs.request import RunRequest, as_text, command_line
from cebd_tui.draw.canvas import Drawn
from cebd_tui.draw.lines import Line, Lines, beside, message, table
from cebd_tui.draw.numbers import MISSING, duration, percent
from cebd_tui.draw.plot import Series, plot, progress_axis
from cebd_tui.panes.convergence import gap_axis
from cebd_tui.screens.base import Page
from cebd_tui.session import Session
from cebd_tui.state import PHASES
from cebd_tui.widgets.chooser import Chooser
from cebd_tui.widgets.keybar import KeyBar
from cebd_tui.widgets.status import status_ink
from cebd_tui.workspace import Workspace

_HEADS = (
    *("run", "status", "gap", "time", "it.", "solves", "subpr.", "master"),
    *("level set", "clustering", "speed-up"),
)


class Standings(Chooser):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(id="standings")
        self.heading = "Runs"
        self.workspace = workspace

    def count(self) -> int:
        return len(self.workspace.sessions) + len(self.workspace.queue)

    def caption(self) -> str:
        return super().caption() or "speed-up over multi-cut; pauses never count"

    def draw(self, width: int, height: int) -> Lines:
        sessions = list(self.workspace.sessions)
        if not self.count():
            return message("Nothing to compare yet.", width, height)
        compared = compare([session.info() for session in sessions])
        several = len({row.run.case for row in compared}) > 1
        rows = [
            self._run(index, session, row, several)
            for index, (session, row) in enumerate(zip(sessions, compared, strict=True))
        ]
        rows += [_queued(request) for request in self.workspace.queue]
        gap = 2 + width // 150 * 3
        head, *lines = table(_HEADS, rows, width - 1, left=(0, 1), drop=(9, 8, 2), gap=gap)
        return self.listed(list(enumerate(lines)), width, height, head)

    def _run(self, index: int, session: Session, row: Row, with_case: bool) -> list[Line]:
        state, end = session.state, row.run.standing
        varied = [
            f"{k}={as_text(v)}" for k, v in row.varied.items() if k != "method" and v is not None
        ]
        extra = ["fork"] * bool(row.run.manifest.forked_from) + [row.run.case] * with_case + varied
        name: Line = [
            (f"{self.look.marker(index)} {'→'.join(session.methods)}", f"hue{index}"),
            (" " + " ".join(extra), "muted"),
        ]
        shares = [row.share(phase) for phase in PHASES]
        cells = (
            (session.status, status_ink(session.status)),
            (percent(state.last.gap if state.last else None), ""),
            (duration(round(session.elapsed) if session.alive else end.seconds.total), ""),
            (str(len(state.iterations)), ""),
            (f"{end.subproblem_solves:,}", ""),
            *((f"{share:.0%}" if share is not None else MISSING, "muted") for share in shares),
            (f"{row.speed_up:.2f}×", "bold") if row.speed_up else (MISSING, "faint"),
        )
        return [name, *([cell] for cell in cells)]


def _queued(request: RunRequest) -> list[Line]:
    before, _, flags = command_line(request).partition(" --method ")
    name = f"  {flags} {before.removeprefix('cebd run ')}"
    return [[(name, "muted")], [("queued", "muted")], *[[]] * (len(_HEADS) - 2)]


class CompareScreen(Page):
    OPENED_BY = "compare"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "open", "open", tooltip="Watch the run, or start a queued one now"),
        Binding("plus", "app.home", "queue more"),
        Binding("minus", "remove", "remove", tooltip="Take the run off the comparison"),
        Binding("escape", "app.back", "back"),
    ]
    _plotted: object = None
    _ticks = 0

    def compose(self) -> ComposeResult:
        yield Drawn(lambda width, _: self.banner("Compare", width), "banner")
        yield Drawn(self._plots, "overlay", "Gap")
        yield Standings(self.shell.workspace)
        yield KeyBar()

    def on_mount(self) -> None:
        self._redraw()

    def tick(self) -> None:
        self._ticks += 1
        if self._ticks % 3 == 0:
            self._redraw()

    def on_chooser_moved(self) -> None:
        self._redraw()

    def _redraw(self) -> None:
        standings = self.query_one(Standings)
        standings.styles.height = max(standings.count(), 2) + 3
        standings.redraw()
        self.query_one("#banner", Drawn).redraw()
        runs = [(id(s), len(s.state.iterations)) for s in self.shell.workspace.sessions]
        if (runs, standings.cursor) != self._plotted:
            self._plotted = runs, standings.cursor
            self.query_one("#overlay", Drawn).redraw()

    def _plots(self, width: int, height: int) -> Lines:
        sessions = list(self.shell.workspace.sessions)
        if not any(i.gap is not None for s in sessions for i in s.state.iterations):
            text = "Start or queue runs on the first screen (+), or add saved ones (r)."
            return message(
                "Gaps come with the first iterations." if sessions else text, width, height
            )
        half = (width - 2) // 2
        return beside(*((self._plot(sessions, half, height, t), half) for t in (True, False)))

    def _plot(self, sessions: Sequence[Session], width: int, height: int, by_time: bool) -> Lines:
        look, chosen = self.shell.look, self.query_one(Standings).cursor
        series = [
            Series(
                [(i.elapsed if by_time else i.iteration, i.gap) for i in session.state.iterations],
                f"hue{index}" + " bold" * (index == chosen),
                look.marker(index),
            )
            for index, session in enumerate(sessions)
        ]
        series.sort(key=lambda one: one.ink.endswith("bold"))  # The chosen run goes on top.
        tolerance = min(session.settings.tol for session in sessions)
        x = progress_axis(max(at for one in series for at, _ in one.points), width, by_time)
        y = gap_axis(series, tolerance, height - 3)
        title = [("Against time" if by_time else "Against iteration", "bold")]
        return [title, *plot(series, x, y, (width, height - 1), look, tolerance=tolerance)]

    def action_open(self) -> None:
        workspace, index = self.shell.workspace, self.query_one(Standings).cursor
        if index < len(workspace.sessions):
            self.shell.show_run(workspace.sessions[index])
        elif workspace.queue:
            self.shell.start(workspace.queue.pop(index - len(workspace.sessions)))

    def action_remove(self) -> None:
        workspace, index = self.shell.workspace, self.query_one(Standings).cursor
        if index >= len(workspace.sessions):
            place = index - len(workspace.sessions)
            del workspace.queue[place : place + 1]
        elif workspace.sessions[index].hosted and workspace.sessions[index].alive:
            self.shell.tell("Stop or detach this run first.", "warning")
        else:
            del workspace.sessions[index]
        self._redraw()
