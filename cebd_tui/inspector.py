"""The processes that solve a run's subproblems again for the Operation pane.

They build the case for themselves and only read the run's folder, so the run's own workers, bases
and clock are left alone. The methods that ask them block, and are called off the screen's thread.
"""

import threading
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cebd.errors import CebdError
from cebd.pool.process import WorkerDied, WorkerProcess
from cebd.runs.host import HostedRun
from cebd_tui.session import Session

if TYPE_CHECKING:
    from cebd.operation import Year
    from cebd.runs.operating import Period

_REPORTS = 40  # of progress, while the year is solved


class _Background(WorkerProcess):
    """A whole year takes as long as a pass of the run, so it gets only what the run leaves."""

    niceness = 19


class Inspector:
    def __init__(self, session: Session) -> None:
        handle = session.handle
        case = handle.job.case if isinstance(handle, HostedRun) else None
        self._run = handle.folder, case if isinstance(case, Path) else None
        self._processes: dict[type[WorkerProcess], WorkerProcess] = {}
        self._lock, self._closed = threading.Lock(), False

    def prepare(self) -> None:
        """Build the case, so that the first period comes sooner."""
        self._ask(WorkerProcess, "prepare")

    def period(self, block: int | None, *, afresh: bool) -> "tuple[Period, Year]":
        """The hardest one if `block` is None. `afresh` turns to the run's latest plan."""
        found: tuple[Period, Year] = self._ask(WorkerProcess, "serve_period", block, afresh)
        return found

    def year(self, blocks: int, progress: Callable[[int], None]) -> "Year":
        done, count = 0, blocks // _REPORTS + 1
        try:
            while not (year := self._ask(_Background, "serve_year", count, not done)):
                progress(done := min(done + count, blocks))
        finally:
            self._end(_Background)
        found: Year = year
        return found

    def close(self) -> None:
        self._closed = True
        for kind in (WorkerProcess, _Background):
            self._end(kind)

    def _end(self, kind: type[WorkerProcess]) -> None:
        with self._lock:
            if process := self._processes.pop(kind, None):
                process.end()

    def _process(self, kind: type[WorkerProcess]) -> WorkerProcess:
        with self._lock:
            if self._closed:
                raise CebdError("the run's screen is closed")
            if kind not in self._processes:
                self._processes[kind] = kind()
            return self._processes[kind]

    def _ask(self, kind: type[WorkerProcess], function: str, *arguments: object) -> Any:
        process = self._process(kind)  # It starts while the libraries are imported here.
        from cebd.pool.requests import Call, decode, encode
        from cebd.runs import operating

        request = encode(Call(getattr(operating, function), (*self._run, *arguments)))
        with self._lock:
            if self._processes.get(kind) is not process:
                raise CebdError("the process that solves the plan again was ended")
            reply = process.ask(request)
        try:
            return decode(reply.result())
        except WorkerDied as death:
            self._end(kind)
            raise CebdError(f"the process that solves the plan again {death}") from None
