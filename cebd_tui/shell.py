"""What screens may ask of the app: its open runs, work on another thread, and notices.

The shell knows no screen. A screen that wants another one shown posts a message, or runs one of
the app's actions.
"""

import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

from textual.message import Message
from textual.notifications import SeverityLevel

from cebd.errors import CebdError
from cebd.runs.request import RunRequest
from cebd_tui.draw.canvas import CanvasApp
from cebd_tui.draw.lines import printable
from cebd_tui.draw.look import Look
from cebd_tui.driver import PromptEscapeDriver
from cebd_tui.session import Session
from cebd_tui.workspace import Workspace

T = TypeVar("T")


@dataclass
class ShowRun(Message):
    session: Session


class Shell(CanvasApp):
    def __init__(self, request: RunRequest, look: Look) -> None:
        super().__init__(look, PromptEscapeDriver)
        self.request = request
        self.workspace = Workspace()

    def start(self, request: RunRequest) -> None:
        self.errand(partial(self.workspace.start, request), self.show_run)

    def show_run(self, session: Session) -> None:
        self.post_message(ShowRun(session))

    def tell(self, text: str, level: SeverityLevel = "information") -> None:
        self.clear_notifications()
        seconds = 3 if level == "information" else 10
        self.notify(printable(text)[:600], severity=level, timeout=seconds, markup=False)

    def errand(self, job: Callable[[], T], then: Callable[[T], object]) -> None:
        """Start, open or move a run on another thread. Quitting waits for the job to end."""
        self.workspace.errand(partial(self._attempt, job, then, None))

    def look_up(
        self,
        job: Callable[[], T],
        then: Callable[[T], object],
        otherwise: Callable[[str], object] | None = None,
    ) -> None:
        """Read something on another thread. Quitting does not wait for the job."""
        attempt = partial(self._attempt, job, then, otherwise)
        threading.Thread(target=attempt, name="cebd-build", daemon=True).start()

    def _attempt(
        self,
        job: Callable[[], T],
        then: Callable[[T], object],
        otherwise: Callable[[str], object] | None,
    ) -> None:
        fail: Callable[[str], object] = otherwise or partial(self.tell, level="error")
        try:
            report = partial(then, job())
        except CebdError as error:
            report = partial(fail, str(error))
        except Exception as error:  # A bug here must not take the running solves with it.
            report = partial(fail, f"unexpected {type(error).__name__}: {error}")
        with suppress(RuntimeError):  # The app may have closed meanwhile.
            self.call_later(lambda: self.is_running and report())
