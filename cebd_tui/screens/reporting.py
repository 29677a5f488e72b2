"""The dialog that writes a report."""

from collections.abc import Sequence
from pathlib import Path

from cebd.runs.host import HostedRun
from cebd_tui.draw.numbers import counted
from cebd_tui.screens.commands import run_apart
from cebd_tui.screens.dialogs import PathDialog
from cebd_tui.session import Session
from cebd_tui.shell import Shell


def ask_to_report(app: Shell, sessions: Sequence[Session]) -> None:
    if not sessions:
        return app.tell("No run has an iteration to report yet.", "warning")
    words = [str(session.handle.folder) for session in sessions]
    # A Python file is run only if it is named, as the user has done for a run that is hosted here.
    match [session.handle for session in sessions]:
        case [HostedRun() as run] if isinstance(run.job.case, Path):
            words += ["--case", str(run.job.case)]

    def accept(path: str) -> None:
        app.tell("Writing the report. Each period is solved again for its prices.")
        command = ["report", *words, f"--out={path}"]
        app.look_up(lambda: run_apart(command), lambda done: app.tell(f"Wrote {done}"))

    name = f"{sessions[0].handle.folder.name}.html" if len(sessions) == 1 else "comparison.html"
    hint = "One page that opens offline, in any browser."
    app.screen.mount(PathDialog(f"Report of {counted(len(sessions), 'run')}", hint, accept, name))
