"""The dialogs that change a run, fork it or resume it."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from cebd import formats
from cebd.events import Changed, Iteration, Started
from cebd.flags import Value
from cebd.pool.placement import PLACEMENT_FLAGS, Placement
from cebd.runs.host import HostedRun
from cebd.runs.listing import RunInfo
from cebd.runs.manifest import find_case
from cebd.settings import AUTO, KNOBS, SOLVER_FLAGS
from cebd_tui.draw.numbers import counted, duration
from cebd_tui.screens.dialogs import PathDialog, Question, SettingsDialog
from cebd_tui.session import Session
from cebd_tui.shell import Shell
from cebd_tui.widgets.fields import Field, placement_fields, read, solver_fields


def ask_to_change(app: Shell, session: Session) -> None:
    fields = solver_fields(session.settings)

    def accept() -> None:
        if changes := _changes(fields):
            session.handle.change(**changes)

    title = "Settings from the next iteration"
    app.screen.mount(SettingsDialog(title, fields, accept, partial(_chosen_by_auto, session)))


def ask_to_launch(app: Shell, session: Session, title: str, *, fork: bool) -> None:
    """Ask for the settings of a fork or a resume, and for where its workers run."""
    handle = session.handle
    placement = handle.job.placement if isinstance(handle, HostedRun) else app.request.placement
    fields = solver_fields(session.settings) | placement_fields(placement)

    def accept() -> None:
        values: dict[str, Any] = read(fields, PLACEMENT_FLAGS)
        chosen, changes = Placement(**values), _changes(fields)
        app.call_later(_launch, app, session, changes, chosen, fork)

    app.screen.mount(SettingsDialog(title, fields, accept, partial(_chosen_by_auto, session)))


def offer_to_resume(app: Shell, runs: Sequence[RunInfo]) -> None:
    if not (run := _interrupted(runs)):
        return
    resume = partial(_launch, app, changes={}, placement=app.request.placement, fork=False)
    accept = partial(app.errand, partial(app.workspace.open, run.folder), resume)
    end = run.standing
    text = (
        f"{run.case} with {run.settings.method}, started {run.created:%d %b %H:%M}, was cut off "
        f"after {counted(end.iterations, 'iteration')} and {duration(end.seconds.total)}. "
        "Enter goes on from there. Esc leaves it among the saved runs."
    )
    app.screen.mount(Question("Go on with the last run?", text, accept))


def _interrupted(runs: Sequence[RunInfo]) -> RunInfo | None:
    """The newest run that was cut off, unless the user has started another since."""
    for run in runs:
        if run.resumable and run.status in ("dead", "interrupted"):
            with suppress(OSError):
                ended = run.folder.stat().st_mtime
                if all(other.created.timestamp() <= ended + 1 for other in runs):
                    return run
    return None


def _launch(
    app: Shell, session: Session, changes: Mapping[str, Value], placement: Placement, fork: bool
) -> None:
    """Fork or resume."""

    def go(case: str | None) -> None:
        if case:
            formats.locate(case)
        job = partial(app.workspace.go_on, session, changes, case, placement, fork=fork)
        app.errand(job, app.show_run)

    if not _asked_for_case(app, session, go):
        go(None)


def with_case(app: Shell, session: Session, then: Callable[[Path], object]) -> None:
    """Find the run's case, or else say why that cannot be done."""
    handle = session.handle
    if isinstance(handle, HostedRun) and isinstance(handle.job.case, Path):
        then(handle.job.case)
    elif not _asked_for_case(
        app, session, lambda path: app.call_later(then, formats.locate(path)[0])
    ):
        app.look_up(partial(find_case, handle.folder, handle.manifest.case), then)


def _asked_for_case(app: Shell, session: Session, then: Callable[[str], Any]) -> bool:
    """The user must name a Python model, so that a run folder cannot run code."""
    case = session.handle.manifest.case
    if must := case.must_be_named and not session.hosted:
        hint = f"Its model is Python code, which runs only if you name it: {case.argument}."
        app.screen.mount(PathDialog("Name the model's file", hint, then))
    return must


def _chosen_by_auto(session: Session) -> dict[str, int]:
    """The knobs that `auto` chose itself in the last whole iteration."""
    backwards = reversed(session.events)
    last = next((event for event in backwards if isinstance(event, Iteration)), None)
    then = next((e.settings for e in backwards if isinstance(e, Started | Changed)), None)
    if not (last and last.knobs and then and then.method == AUTO):
        return {}
    return {name: getattr(last.knobs, name) for name in KNOBS if then.given(name) is None}


def _changes(fields: Mapping[str, Field]) -> dict[str, Value]:
    """The edited settings only, so that a change made meanwhile from elsewhere is not undone."""
    return {n: v for n, v in read(fields, SOLVER_FLAGS).items() if fields[n].edited}
