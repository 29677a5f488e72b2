"""The runs that the app has open, and those that wait their turn."""

import threading
from collections.abc import Callable, Mapping
from pathlib import Path

from cebd.flags import Value
from cebd.pool.opening import check_placement
from cebd.pool.placement import Placement
from cebd.runs import launch
from cebd.runs.comparison import read_sweep
from cebd.runs.handle import AttachedRun
from cebd.runs.host import HostedRun, shut_down
from cebd.runs.request import RunRequest
from cebd_tui.session import Session


class Workspace:
    """Methods that touch the disk only append or assign, so other threads may call them."""

    def __init__(self) -> None:
        self.sessions: list[Session] = []
        self.queue: list[RunRequest] = []
        self._closed = False
        self._errands: list[threading.Thread] = []

    @property
    def launching(self) -> bool:
        return any(errand.is_alive() for errand in self._errands)

    @property
    def busy(self) -> bool:
        """Whether a run is hosted here or about to be, so that a queued one must wait."""
        hosting = any(session.hosted and session.alive for session in self.sessions)
        return hosting or self.launching or self._closed

    def errand(self, job: Callable[[], None]) -> None:
        """Do a job on a thread of its own, which `close` waits for."""
        thread = threading.Thread(target=job, name="cebd-errand", daemon=True)
        thread.start()
        self._errands.append(thread)

    def start(self, request: RunRequest) -> Session:
        check_placement(request.placement)
        return self._add(launch.start(request))

    def open(self, run: str | Path) -> Session:
        handle = AttachedRun(run)
        return self._find(handle.folder) or self._add(handle)

    def open_sweep(self, sweep: str | Path) -> list[Session]:
        return [self.open(row.run.folder) for row in read_sweep(sweep)]

    def go_on(
        self,
        session: Session,
        changes: Mapping[str, Value],
        case: str | None,
        placement: Placement,
        *,
        fork: bool,
    ) -> Session:
        """Resume a run, or fork it."""
        check_placement(placement)
        begin = launch.fork if fork else launch.resume
        handle = begin(session.handle, changes, case=case, placement=placement)
        return self._add(handle, instead_of=None if fork else session)

    def detach(self, session: Session) -> Session:
        assert isinstance(session.handle, HostedRun)
        try:
            return self._add(launch.detach(session.handle), instead_of=session)
        finally:
            session.awaiting = ""

    def close(self, cause: str | None = None) -> None:
        """Save and stop the runs hosted here. `cause` says why, unless the user quit."""
        self._closed = True
        for errand in self._errands:
            errand.join(0.3 if cause else 30)
        shut_down([session.handle for session in self.sessions], cause)

    def _find(self, folder: Path) -> Session | None:
        return next((s for s in self.sessions if s.handle.folder == folder), None)

    def _add(self, handle: HostedRun | AttachedRun, instead_of: Session | None = None) -> Session:
        session = Session(handle)
        if instead_of in self.sessions:
            self.sessions[self.sessions.index(instead_of)] = session
        else:
            self.sessions.append(session)
        return session
