"""The offer to go on with a run that was cut off."""

from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

from cebd.runs.listing import RunInfo
from cebd_tui.draw.numbers import counted, duration
from cebd_tui.screens.dialogs import Question
from cebd_tui.screens.steering import launch_named
from cebd_tui.session import Session

if TYPE_CHECKING:
    from cebd_tui.app import Cockpit


def cut_off(runs: Sequence[RunInfo]) -> RunInfo | None:
    """The newest run that was cut off, unless the user has since moved on and started another."""
    for run in runs:
        if run.resumable and run.status in ("dead", "interrupted"):
            with suppress(OSError):
                ended = run.folder.stat().st_mtime
                if all(other.created.timestamp() <= ended + 1 for other in runs):
                    return run
    return None


def offer_to_go_on(app: "Cockpit", runs: Sequence[RunInfo]) -> None:
    if not (run := cut_off(runs)):
        return

    def go_on(session: Session) -> None:
        launch_named(app, session, {}, app.request.placement, fork=False)

    def accept() -> None:
        app.errand(lambda: app.workspace.open(run.folder), go_on)

    end = run.standing
    text = (
        f"{run.case} with {run.settings.method}, started {run.created:%d %b %H:%M}, was cut off "
        f"after {counted(end.iterations, 'iteration')} and {duration(end.seconds.total)}. "
        "Enter goes on from there. Esc leaves it among the saved runs."
    )
    app.screen.mount(Question("Go on with the last run?", text, accept))
