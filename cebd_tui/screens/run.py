"""One run: its panes, its steering and its replay."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Grid

from cebd.errors import InputError
from cebd.flags import Value
from cebd.settings import AUTO, MONOLITHIC, SOLVER_FLAGS, SUMMARIES
from cebd_tui.advice import advise
from cebd_tui.draw.canvas import Drawn
from cebd_tui.draw.lines import Lines, joined, length
from cebd_tui.panes.base import Pane
from cebd_tui.panes.clusters import Clusters
from cebd_tui.panes.convergence import Convergence
from cebd_tui.panes.history import Iterations, Log
from cebd_tui.panes.operation import Operation
from cebd_tui.panes.plan import PlanPane
from cebd_tui.panes.timings import Timings
from cebd_tui.screens.base import Command, Page
from cebd_tui.screens.ranges import RangesScreen
from cebd_tui.screens.reporting import ask_to_report
from cebd_tui.screens.steering import ask_to_change, ask_to_launch
from cebd_tui.screens.what_if import ask_what_if
from cebd_tui.session import Session
from cebd_tui.state import RunState
from cebd_tui.widgets.keybar import KeyBar
from cebd_tui.widgets.status import footing, heading

PANES = (Convergence, Timings, Clusters, PlanPane, Iterations, Log)
_PANE_SECONDS = 0.5  # the least time between two drawings of a pane
# Panes are drawn in turn at this rate, at most so long ahead of the link. The rate is about half
# of the 30 KB/s that `benchmarks/screen.py` allows, which leaves room for bursts.
_BYTES_A_SECOND, _AHEAD_SECONDS = 14_000, 0.1


class RunScreen(Page):
    AUTO_FOCUS = "Convergence"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("escape", "overview", "overview"),
        Binding("space", "pause", "pause", tooltip="Pause the solver"),
        Binding("space", "unpause", "resume", tooltip="End the pause"),
        Binding("space", "play", "play", tooltip="Play or halt the replay"),
        Binding("n", "step", "step", tooltip="Run one iteration and pause"),
        Binding("g", "go_on", "go on", tooltip="Resume the run, with other settings if you like"),
        Binding("s", "settings", "settings", tooltip="Change settings from the next iteration"),
        Binding("f", "fork", "fork", tooltip="Try other settings from here, as a new run"),
        Binding("w", "what_if", "what if", tooltip="Change a cost, a limit or the CO2 policy"),
        Binding("e", "ranges", "ranges", tooltip="Find how far each technology can vary"),
        Binding("1", "zoom(0)", "panes", key_display="1-7"),
        *(Binding(str(n + 1), f"zoom({n})", show=False) for n in range(1, len(PANES) + 1)),
        Binding("left_square_bracket", "scrub(-1)", "replay", key_display="[ ]"),
        Binding("right_square_bracket", "scrub(1)", show=False),
        Binding("left_curly_bracket", "scrub(-10)", show=False),
        Binding("right_curly_bracket", "scrub(10)", show=False),
        Binding("home", "scrub(-1000000)", show=False),
        Binding("end", "scrub(1000000)", show=False),
        Binding("x", "axis", "axis", tooltip="Plot against iteration or time"),
        Binding("d", "detach", "detach", tooltip="Move the run to the background"),
        Binding("R", "report", "report", tooltip="Write the run's report as an HTML page"),
        Binding("S", "stop", "stop", tooltip="Stop the run and save it"),
        Binding("a", "advice", show=False, tooltip="Apply the advice"),
        Binding("escape", "app.back", "back"),
    ]

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        self.panes: list[Pane] = [pane(number) for number, pane in enumerate(PANES, 1)]
        self.operation = Operation(len(PANES) + 1, session)
        """Only ever in full screen, since it is computed on demand."""
        self.panes.append(self.operation)
        self.zoomed: Pane | None = None
        self._replay: RunState | None = None
        self._playing, self._awaits_answer = False, session.alive
        self._drawn_at = self._link_free_at = 0.0
        self._standing: object = None

    @property
    def state(self) -> RunState:
        return self._replay or self.session.state

    def compose(self) -> ComposeResult:
        yield Drawn(lambda width, _: heading(self.session, self.state, width), "heading")
        yield Drawn(self._tabs, "tabs")
        yield Grid(*self.panes, id="panes")
        yield Drawn(self._footing, "footing")
        yield KeyBar()

    def on_mount(self) -> None:
        self._arrange()
        self._draw_panes()

    def tick(self) -> None:
        if not self.session.alive:
            self.operation.prepare()
            # The answer to a what-if is shown once, unless the user is looking at something else.
            if self._awaits_answer and self.state.inherited and self.state.incumbent:
                self._zoom(self.zoomed or self.query_one(PlanPane))
            self._awaits_answer = False
        if self.session.alive and not self.state.paused and self._replay is None:
            self._draw_in_turn()
        elif time.monotonic() - self._drawn_at >= _PANE_SECONDS:
            if self._playing:
                self._seek(len(self.state.iterations) + 1)
            self._draw_panes()
        self._draw_bars()

    def _draw_in_turn(self) -> None:
        """Redraw the stalest panes first, within the bytes that a slow connection can carry."""
        now = time.monotonic()
        for pane in sorted(self.panes, key=lambda pane: pane.shown_at):
            if self._link_free_at > now + _AHEAD_SECONDS or now - pane.shown_at < _PANE_SECONDS:
                return
            sent = pane.show(self.state)
            self._link_free_at = max(self._link_free_at, now) + sent / _BYTES_A_SECOND

    def _draw_panes(self) -> None:
        self._drawn_at = time.monotonic()
        for pane in self.panes:
            pane.show(self.state)

    def _draw_bars(self) -> None:
        for bar in self.query(Drawn):
            bar.redraw()
        standing = self.session.status, self._replay is None, len(self.session.state.iterations) > 1
        if standing != self._standing:
            self._standing = standing
            self.refresh_bindings()

    def _footing(self, width: int, height: int) -> Lines:
        lines = footing(self.session, self.state, width)
        if len(lines) != height:
            self.query_one("#footing").styles.height = len(lines)
        return lines

    def _tabs(self, width: int, height: int) -> Lines:
        tabs = [
            [(f" {pane.heading} ", "accent reverse" if pane is self.zoomed else "muted")]
            for pane in self.panes
        ]
        if sum(map(length, tabs)) > width:
            return [joined(([(text.strip(), ink)] for [(text, ink)] in tabs), width, " ")]
        return [joined(tabs, width, "")]

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        session, paused = self.session, self.session.state.paused
        live = session.alive and self._replay is None
        iterations = len(session.state.iterations)
        match action:
            case "pause" | "unpause":
                return live and (paused or session.awaiting == "pausing") == (action == "unpause")
            case "step" | "settings" | "stop" | "advice":
                return live
            case "detach":
                return live and session.hosted and not session.awaiting
            case "play":
                return not live and iterations > 1
            case "scrub":
                return iterations > 1
            case "fork":
                return iterations > 0 and self._replay is None
            case "what_if" | "ranges":
                return iterations > 0 and (paused or not session.alive) and self._replay is None
            case "report":
                return iterations > 0
            case "go_on":
                return session.resumable
            case "axis":
                return self.zoomed in (None, self.panes[0])
            case "overview":
                return self.zoomed is not None or self._replay is not None
        return True

    def commands(self) -> Iterator[Command]:
        for index, pane in enumerate(self.panes):
            yield f"Show {pane.HEADING.lower()}", "Full screen", partial(self.action_zoom, index)
        if not self.check_action("settings", ()):
            return
        for method in (name for name in SUMMARIES if name != MONOLITHIC):
            yield f"Switch to {method}", SUMMARIES[method], partial(self._change, method=method)
        for name, flag in SOLVER_FLAGS.items():
            if flag.accelerator and flag.kind is bool:
                now = getattr(self.session.settings, name)
                on = self.session.settings.method != AUTO if now is None else not now
                title = f"Turn {'on' if on else 'off'} {flag.label.lower()}"
                yield title, flag.help, partial(self._change, **{name: on})

    def _order(self, order: Callable[[], object], awaiting: str = "") -> None:
        try:
            order()
        except InputError as error:
            self.shell.tell(str(error), "warning")
        else:
            self.session.awaiting = awaiting
            self._draw_bars()

    def _change(self, **changes: Value) -> None:
        self._order(lambda: self.session.handle.change(**changes), self.session.awaiting)

    def action_pause(self) -> None:
        self._order(self.session.handle.pause, "pausing")

    def action_unpause(self) -> None:
        self._order(self.session.handle.resume)

    def action_step(self) -> None:
        self._order(self.session.handle.step)

    def action_stop(self) -> None:
        self._order(self.session.handle.stop, "stopping")

    def action_advice(self) -> None:
        if changes := advise(self.session.state).changes:
            self._change(**changes)
        else:
            self.shell.tell("The advice asks for no change.")

    def action_settings(self) -> None:
        if refusal := self.session.handle.refusal:
            self.shell.tell(refusal, "warning")
        else:
            ask_to_change(self.shell, self.session)

    def action_fork(self) -> None:
        if self.session.hosted and self.check_action("pause", ()):
            self.action_pause()
        ask_to_launch(self.shell, self.session, "Fork from the last whole iteration", fork=True)

    def action_go_on(self) -> None:
        title = f"Go on from iteration {len(self.session.state.iterations)}"
        ask_to_launch(self.shell, self.session, title, fork=False)

    def action_detach(self) -> None:
        app, session = self.shell, self.session

        def detached(moved: Session) -> None:
            if app.screen is self:
                app.show_run(moved)
            app.tell("The run goes on in the background, even if you quit.")

        session.awaiting = "detaching"
        app.errand(lambda: app.workspace.detach(session), detached)
        self._draw_bars()

    def action_what_if(self) -> None:
        ask_what_if(self.shell, self.session)

    def action_ranges(self) -> None:
        self.app.push_screen(RangesScreen(self.session))

    def action_report(self) -> None:
        ask_to_report(self.shell, [self.session])

    def action_open_period(self) -> None:
        self._zoom(self.operation)
        self.operation.go_to(self.query_one(Clusters).cursor)

    def action_axis(self) -> None:
        self.query_one(Convergence).switch_axis()

    def action_zoom(self, index: int) -> None:
        pane = self.panes[index]
        self._zoom(None if pane is self.zoomed else pane)

    def action_overview(self) -> None:
        if self.zoomed:
            self._zoom(None)
        else:
            self.action_scrub(len(self.session.state.iterations))

    def _zoom(self, chosen: Pane | None) -> None:
        self.zoomed = chosen
        self._arrange()
        if chosen:
            self.set_focus(chosen)
        if isinstance(chosen, Clusters | PlanPane):
            self.operation.prepare()
        self._draw_bars()
        self.refresh_bindings()

    def on_resize(self) -> None:
        self._arrange()

    def _arrange(self) -> None:
        """Three panes in a small terminal, four in a middling one, and all six in a tall one."""
        width, height = self.app.size
        narrow, tall = width < 116, height >= 40
        shown = self.panes[: 3 if narrow else 4] + self.panes[4 : len(PANES)] * tall
        shown = [self.zoomed] if self.zoomed else shown
        for pane in self.panes:
            pane.display = pane in shown
            pane.styles.column_span = 2 if self.zoomed or (narrow and pane is shown[0]) else 1
        grid = self.query_one(Grid).styles
        grid.grid_columns = "9fr 11fr" if narrow else "11fr 9fr" if width < 160 else "3fr 2fr"
        grid.grid_rows = "18fr 19fr 9fr" if tall else "11fr 9fr" if narrow else "1fr"
        self.query_one("#tabs").display = self.zoomed is not None
        if self.focused not in shown:
            self.set_focus(shown[0])

    def action_play(self) -> None:
        self._playing = not self._playing
        if self._replay is None:
            self._seek(1)

    def action_scrub(self, step: int) -> None:
        self._playing = False
        self._seek(len(self.state.iterations) + step)
        self._draw_panes()
        self._draw_bars()

    def _seek(self, iterations: int) -> None:
        if iterations >= len(self.session.state.iterations):
            self._replay, self._playing = None, False
        else:
            self._replay = self.session.as_of(max(1, iterations))
