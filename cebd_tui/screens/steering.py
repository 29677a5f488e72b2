"""Asking for settings, to change a run, fork it or resume it."""

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

from cebd import sources
from cebd.flags import Value
from cebd.pool.placement import PLACEMENT_FLAGS, Placement
from cebd.runs.host import HostedRun
from cebd.settings import SOLVER_FLAGS
from cebd_tui.screens.dialogs import PathDialog, SettingsDialog
from cebd_tui.session import Session
from cebd_tui.widgets.fields import Field, placement_fields, read, solver_fields

if TYPE_CHECKING:
    from cebd_tui.app import Cockpit


def ask_to_change(app: "Cockpit", session: Session) -> None:
    fields = solver_fields(session.settings)
    before = _texts(fields)

    def accept() -> None:
        if changes := _changes(fields, before):
            session.handle.change(**changes)

    app.screen.mount(SettingsDialog("Settings from the next iteration", fields, accept))


def ask_to_launch(app: "Cockpit", session: Session, title: str, *, fork: bool) -> None:
    """A fork or a resume, which may also be on other machines."""
    handle = session.handle
    placement = handle.job.placement if isinstance(handle, HostedRun) else app.request.placement
    fields = solver_fields(session.settings) | placement_fields(placement)
    before = _texts(fields)

    def accept() -> None:
        values: dict[str, Any] = read(fields, PLACEMENT_FLAGS)
        chosen, changes = Placement(**values), _changes(fields, before)
        app.call_later(launch_named, app, session, changes, chosen, fork)

    app.screen.mount(SettingsDialog(title, fields, accept))


def launch_named(
    app: "Cockpit",
    session: Session,
    changes: Mapping[str, Value],
    placement: Placement,
    fork: bool,
) -> None:
    """Launch, first having the user name the case if it is code: a run folder never does."""

    def go(case: str | None) -> None:
        if case:
            sources.locate(case)
        job = partial(app.workspace.go_on, session, changes, case, placement, fork=fork)
        app.errand(job, app.show_run)

    case = session.handle.manifest.case
    if case.must_be_named and not session.hosted:
        hint = f"Its model is Python code, which runs only if you name it: {case.argument}."
        app.screen.mount(PathDialog("Name the model's file", hint, go))
    else:
        go(None)


def _texts(fields: Mapping[str, Field]) -> dict[str, str]:
    return {name: field.text for name, field in fields.items()}


def _changes(fields: Mapping[str, Field], before: Mapping[str, str]) -> dict[str, Value]:
    """Only what was edited, so that a change made meanwhile from elsewhere is not undone."""
    return {n: v for n, v in read(fields, SOLVER_FLAGS).items() if fields[n].text != before[n]}
