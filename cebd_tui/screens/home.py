"""The first screen: pick a case and a method, and start."""

import shlex
from dataclasses import replace
from pathlib import Path
from typing import Any, ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Grid

from cebd import formats
from cebd.errors import InputError
from cebd.flags import Flag
from cebd.formats.shared.summary import Summary
from cebd.options import CASE_FLAGS, CaseOptions
from cebd.pool.placement import PLACEMENT_FLAGS, Placement
from cebd.runs.listing import RunInfo
from cebd.runs.request import RunRequest, command_line
from cebd.settings import SOLVER_FLAGS, SUMMARIES, Settings
from cebd_tui.draw.canvas import Drawn
from cebd_tui.draw.lines import Lines, message, wrapped
from cebd_tui.screens.base import Page
from cebd_tui.widgets.cases import Cases, about, methods
from cebd_tui.widgets.fields import Field, fields_of, placement_fields, read, solver_fields
from cebd_tui.widgets.form import Form, explained
from cebd_tui.widgets.keybar import KeyBar
from cebd_tui.widgets.saved import SavedRuns, saved

PATHS = "A case folder, a GenX, Macro, PyPSA or SMPS case, a Python file, a run or a sweep."


def _overrides(text: str) -> dict[str, str] | None:
    try:
        pairs = [word.partition("=") for word in shlex.split(text)]
    except ValueError:
        return None
    return {k: v for k, _, v in pairs} if all(k and equals for k, equals, _ in pairs) else None


_OVERRIDES = Flag(
    name="overrides",
    label="Overrides",
    help="settings of an imported case, such as UCommit=2",
    kind=str,
    expects="KEY=VALUE pairs with spaces between them",
    accepts=lambda text: _overrides(text) is not None,
    choices=(),
    optional=True,
    accelerator=False,
)


class Home(Page):
    OPENED_BY = "home"
    AUTO_FOCUS = "Cases"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "start", "start", tooltip="Start the run"),
        Binding("tab", "app.focus_next", "next"),
        Binding("plus", "queue", "queue", tooltip="Queue these settings, to compare several"),
        Binding("o", "app.open_path", "open", tooltip="Open a case, a run or a sweep by its path"),
        Binding("y", "copy", "copy", tooltip="Copy the equivalent command"),
        Binding("c", "app.compare", "compare"),
        Binding("r", "app.runs", "runs"),
    ]

    def __init__(self, request: RunRequest, offers_resume: bool) -> None:
        super().__init__()
        self._given, self._offers_resume = request, offers_resume
        self.cases = Cases()
        if request.case:
            self.cases.add(request.case)
        pairs = shlex.join(f"{key}={value}" for key, value in request.options.overrides.items())
        model = fields_of(CASE_FLAGS, request.options) | {"overrides": Field(_OVERRIDES, pairs)}
        self.model = Form(
            model | placement_fields(request.placement), "Model, Dask and Slurm", "model"
        )
        self.solver = Form(solver_fields(request.settings), "Solver", "solver")
        self._summaries: dict[str, Summary | str] = {}
        self._ignores: frozenset[str] = frozenset()
        self._reading = False

    def compose(self) -> ComposeResult:
        title = "Clustering-enhanced Benders decomposition"
        yield Drawn(lambda width, _: self.banner(title, width), "banner")
        with Grid(id="picker"):
            yield self.cases
            yield Drawn(self._about, "about", "About")
            yield SavedRuns()
            yield self.model
            yield self.solver
            yield Drawn(lambda *size: methods(self._method, *size), "methods", "Methods")
        yield Drawn(self._explanation, "explanation")
        yield Drawn(self._command, "command")
        yield KeyBar()

    def on_screen_resume(self) -> None:
        self._summaries.clear()
        self.call_after_refresh(self.on_chooser_moved)
        self.call_after_refresh(self.shell.look_up, saved, self._show_saved)

    def _show_saved(self, items: list[RunInfo | Path]) -> None:
        self.query_one(SavedRuns).show(items)
        if self._offers_resume and self.app.screen is self and not self.shell.workspace.busy:
            from cebd_tui.screens.steering import offer_to_resume

            offer_to_resume(self.shell, [item for item in items if isinstance(item, RunInfo)])
        self._offers_resume = False

    def on_descendant_focus(self) -> None:
        self.query_one("#explanation", Drawn).redraw()

    def on_chooser_moved(self) -> None:
        self._disable_unused()
        self._summarise()
        self.query_one("#about", Drawn).heading = self.cases.case or "Open a path"
        for canvas in (*self.query(Drawn), self.model, self.cases):
            canvas.redraw()

    def tick(self) -> None:
        self.query_one("#banner", Drawn).redraw()

    def pick(self, case: str) -> None:
        self.cases.add(case)
        self.on_chooser_moved()

    @property
    def _method(self) -> str:
        return self.solver.fields["method"].text

    def _options(self) -> CaseOptions:
        values: dict[str, Any] = read(self.model.fields, CASE_FLAGS | {"overrides": _OVERRIDES})
        overrides = _overrides(values.pop("overrides", None) or "")
        return CaseOptions(**values, overrides=overrides or {})

    def request(self) -> RunRequest:
        """The run that the forms describe. A bad value raises `InputError`."""
        settings: dict[str, Any] = read(self.solver.fields, SOLVER_FLAGS)
        placement: dict[str, Any] = read(self.model.fields, PLACEMENT_FLAGS)
        return replace(
            self._given,
            case=self.cases.case or "",
            options=self._options(),
            settings=Settings(**settings),
            placement=Placement(**placement),
        )

    def _key(self) -> str:
        texts = [self.model.fields[name].text for name in (*CASE_FLAGS, "overrides")]
        return repr((self.cases.case, texts))

    def _disable_unused(self) -> None:
        summary = self._summaries.get(self._key())
        self._ignores = summary.ignores if isinstance(summary, Summary) else self._ignores
        fields = self.model.fields
        for name in (*CASE_FLAGS, "overrides"):
            fields[name].unused = "not for this case" * (name in self._ignores)
        for policy in ("price", "cap"):
            if fields["policy"].text not in ("", policy):
                fields[f"co2_{policy}"].unused = "not for this policy"

    def _summarise(self) -> None:
        """Read the chosen case off the screen's thread, one at a time. This never runs code."""
        key, case = self._key(), self.cases.case
        if self._reading or not case:
            return
        if key in self._summaries:
            self._describe_another()
            return
        try:
            options = self._options()
        except InputError as error:
            self._summaries[key] = str(error)
            return

        def done(summary: Summary | str) -> None:
            self._summaries[key], self._reading = summary, False
            self.on_chooser_moved()

        self._reading = True
        self.shell.look_up(lambda: formats.summarise(case, options), done, done)

    def _describe_another(self) -> None:
        """Read one more case's description, if the list is wide enough to show it."""
        notes = self.cases.notes
        case = next((name for name in self.cases.names if name not in notes), None)
        if not case or not self.has_class("-wide") or self.shell.workspace.busy:
            return

        def done(description: str) -> None:
            notes[case] = description
            self.on_chooser_moved()

        notes[case] = ""
        self.shell.look_up(lambda: formats.summarise(case).description, done, lambda _: None)

    def _about(self, width: int, height: int) -> Lines:
        if not self.cases.case:
            return wrapped(f"{PATHS} Press Enter and type where it is.", width)
        summary = self._summaries.get(self._key())
        if isinstance(summary, str):
            return [line for text in summary.splitlines() for line in wrapped(text, width, "bad")]
        return about(summary, width, height) if summary else message("Reading…", width, height)

    def _explanation(self, width: int, height: int) -> Lines:
        if isinstance(self.focused, Form):
            return explained(self.focused.explanation(), width, height)
        return explained([(self._method, "accent"), (SUMMARIES[self._method], "")], width, height)

    def _command(self, width: int, height: int) -> Lines:
        try:
            command = command_line(self.request()) if self.cases.case else ""
        except InputError as error:
            return wrapped(str(error), width, "bad", height)
        lines = wrapped(command, width - 2, "bold", height)
        return [[("  " if i else "$ ", "good"), *line] for i, line in enumerate(lines)]

    def _checked(self) -> RunRequest | None:
        if not self.cases.case:
            self.app.call_later(self.app.run_action, "open_path")
        elif not (self.model.go_to_error() or self.solver.go_to_error()):
            try:
                return self.request()
            except InputError as error:
                self.shell.tell(str(error), "warning")
        return None

    def _runnable(self) -> RunRequest | None:
        request = self._checked()
        if request and isinstance(problem := self._summaries.get(self._key()), str):
            self.shell.tell(problem, "error")
            self._summaries.clear()
            self._summarise()  # The user may mend the case and try again.
            return None
        self._given = replace(self._given, out=None, start_from=None) if request else self._given
        return request

    def action_start(self) -> None:
        if not self.shell.workspace.launching and (request := self._runnable()):
            self.shell.start(request)

    def action_queue(self) -> None:
        if request := self._runnable():
            self.shell.workspace.queue.append(request)
            self.shell.tell(f"Queued {request.settings.method}. Press c to compare.")
            self.on_chooser_moved()

    def action_copy(self) -> None:
        if request := self._checked():
            self.app.copy_to_clipboard(command_line(request))
            self.shell.tell("Copied, if your terminal allows it. Or select it holding Shift.")
