"""The open runs side by side: finished, forked, running and queued."""

from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar
from weakref import WeakKeyDictionary

from textual.app import ComposeResult
from textual.binding import Binding, BindingType

from cebd.events import Incumbent
from cebd.runs.comparison import Row, compare
from cebd.runs.request import RunRequest, as_text, command_line
from cebd.runs.trends import Trend, trend_of
from cebd.settings import SOLVER_FLAGS
from cebd_tui.draw.canvas import Drawn
from cebd_tui.draw.lines import Line, Lines, beside, message, table
from cebd_tui.draw.numbers import MISSING, counted, duration, percent
from cebd_tui.draw.plot import Series, plot, progress_axis
from cebd_tui.estimates import Estimates
from cebd_tui.panes.convergence import gap_axis
from cebd_tui.panes.plan_views import difference
from cebd_tui.panes.trend_view import trend_plots
from cebd_tui.screens.base import Page
from cebd_tui.screens.dialogs import SettingsDialog
from cebd_tui.screens.reporting import ask_to_report
from cebd_tui.session import Session
from cebd_tui.state import PHASES, phase_shares
from cebd_tui.widgets.chooser import Chooser
from cebd_tui.widgets.fields import Field
from cebd_tui.widgets.keybar import KeyBar
from cebd_tui.widgets.status import status_ink
from cebd_tui.workspace import Workspace

_HEADS = (
    *("run", "status", "gap", "time", "it.", "solves", "subpr.", "master"),
    *("level set", "clustering", "speed-up"),
)
_WORKERS = replace(
    SOLVER_FLAGS["workers"],
    help="replay each run's solves on this many, with cores as fast; empty for no estimate",
)
# This screen is made anew at each visit, and the number of workers should outlast it.
_ESTIMATES: WeakKeyDictionary[Workspace, Estimates] = WeakKeyDictionary()


class Standings(Chooser):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(id="standings")
        self.heading = "Runs"
        self.workspace = workspace
        self.estimates = _ESTIMATES.setdefault(workspace, Estimates())

    def count(self) -> int:
        return len(self.workspace.sessions) + len(self.workspace.queue)

    def caption(self) -> str:
        workers = self.estimates.workers
        remark = f"~ estimated for {counted(workers, 'worker')}" if workers else ""
        return super().caption() or f"speed-up over multi-cut; {remark or 'pauses never count'}"

    def draw(self, width: int, height: int) -> Lines:
        sessions = list(self.workspace.sessions)
        if not self.count():
            return message("Nothing to compare yet.", width, height)
        estimates = [self.estimates.seconds(session) for session in sessions]
        compared = compare([session.info() for session in sessions], estimates)
        several = len({row.run.case for row in compared}) > 1
        rows = [
            self._run(index, session, row, several)
            for index, (session, row) in enumerate(zip(sessions, compared, strict=True))
        ]
        heads, drop = [*_HEADS], [9, 8, 2]
        if workers := self.estimates.workers:
            heads += [f"est. on {workers}", "speed-up"]
            drop += [7, 6, 5, 4]
            rows = [cells + _estimated(row) for cells, row in zip(rows, compared, strict=True)]
        rows += [_queued(request, len(heads)) for request in self.workspace.queue]
        gap = 2 + width // 150 * 3
        head, *lines = table(heads, rows, width - 1, left=(0, 1), drop=drop, gap=gap)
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
        shares = phase_shares(state.iterations)
        cells = (
            (session.status, status_ink(session.status)),
            (percent(state.last.gap if state.last else None), ""),
            (duration(round(session.elapsed) if session.alive else end.seconds.total), ""),
            (str(len(state.iterations)), ""),
            (f"{end.subproblem_solves:,}", ""),
            *(
                (f"{shares[phase]:.0%}" if state.iterations else MISSING, "muted")
                for phase in PHASES
            ),
            (f"{row.speed_up:.2f}×", "bold") if row.speed_up else (MISSING, "faint"),
        )
        return [name, *([cell] for cell in cells)]


def _estimated(row: Row) -> list[Line]:
    seconds, speed_up = row.estimated_seconds, row.estimated_speed_up
    return [
        [(f"~{duration(seconds)}", "accent") if seconds else (MISSING, "faint")],
        [(f"~{speed_up:.2f}×", "accent") if speed_up else (MISSING, "faint")],
    ]


def _queued(request: RunRequest, columns: int) -> list[Line]:
    before, _, flags = command_line(request).partition(" --method ")
    name = f"  {flags} {before.removeprefix('cebd run ')}"
    return [[(name, "muted")], [("queued", "muted")], *[[]] * (columns - 2)]


class CompareScreen(Page):
    OPENED_BY = "compare"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "open", "open", tooltip="Watch the run, or start a queued one now"),
        Binding("p", "plans", "plans", tooltip="Show the gaps, or how two plans differ"),
        Binding("b", "base", show=False, tooltip="Compare the other plans with this run's"),
        Binding("R", "report", "report", tooltip="Write a report of these runs as an HTML page"),
        Binding("w", "estimate", "estimate", tooltip="Estimate the times on more workers"),
        Binding("t", "trend", "trend", tooltip="Show the gaps, or cost against a what-if value"),
        Binding("plus", "app.home", "queue more"),
        Binding("minus", "remove", "remove", tooltip="Take the run off the comparison"),
        Binding("escape", "app.back", "back"),
    ]
    _plotted: object = None
    _ticks = 0
    _view: str | None = None
    """Gap, Plans or Trend. Until the user chooses, a trend is shown if there is one."""
    _base: Session | None = None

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
        if (shown := (runs, standings.cursor, self._shown(), self._base)) != self._plotted:
            self._plotted, overlay = shown, self.query_one("#overlay", Drawn)
            overlay.heading = self._shown()
            overlay.redraw()

    def _shown(self) -> str:
        return self._view or ("Trend" if self._trend() else "Gap")

    def _trend(self) -> Trend | None:
        found = ((s, s.state.saved_incumbent) for s in list(self.shell.workspace.sessions))
        return trend_of((s.info(), best.plan) for s, best in found if best and not best.relaxed)

    def _plans(self, sessions: list[Session], width: int, height: int) -> Lines:
        """The chosen run's plan beside the base's. If the base is chosen, beside the next run's."""
        planned = [session for session in sessions if session.state.incumbent]
        if len(planned) < 2:
            return message("Two runs with a plan are needed. r adds saved ones.", width, height)
        base = self._base if self._base in planned else planned[0]
        chosen = sessions[min(self.query_one(Standings).cursor, len(sessions) - 1)]
        others = [session for session in planned if session is not base]
        pair = [base, chosen if chosen in others else others[0]]
        found = [best for session in pair if session and (best := session.state.incumbent)]
        marks = [self.shell.look.marker(sessions.index(s)) for s in pair if s]
        before, after = (
            f"{mark} {role}" + " (no plan yet)" * (not isinstance(best, Incumbent) or best.relaxed)
            for mark, role, best in zip(marks, ("base (b)", "this"), found, strict=True)
        )
        return difference(found[0].plan, found[1].plan, (before, after), width, height)

    def _plots(self, width: int, height: int) -> Lines:
        sessions = list(self.shell.workspace.sessions)
        if self._shown() == "Plans":
            return self._plans(sessions, width, height)
        if self._shown() == "Trend":
            if trend := self._trend():
                return trend_plots(trend, self.shell.look, width, height)
            return message("Two runs that differ in a what-if value are needed.", width, height)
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

    def action_plans(self) -> None:
        self._view = "Gap" if self._shown() == "Plans" else "Plans"
        self._redraw()

    def action_trend(self) -> None:
        self._view = "Gap" if self._shown() == "Trend" else "Trend"
        self._redraw()

    def action_base(self) -> None:
        sessions, index = self.shell.workspace.sessions, self.query_one(Standings).cursor
        self._base, self._view = next(iter(sessions[index:]), None), "Plans"
        self._redraw()

    def action_report(self) -> None:
        ask_to_report(self.shell, [s for s in self.shell.workspace.sessions if s.state.iterations])

    def action_estimate(self) -> None:
        estimates = self.query_one(Standings).estimates
        field = Field(_WORKERS, as_text(estimates.workers))

        def accept() -> None:
            workers = _WORKERS.read(field.text)
            estimates.workers = workers if isinstance(workers, int) else None
            self._redraw()

        self.mount(SettingsDialog("Estimate the times", {"workers": field}, accept))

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
