"""The open runs' estimated times on a number of workers that the user sets."""

from weakref import WeakKeyDictionary

from cebd.pool.estimate import estimated_seconds
from cebd.runs.event_log import settled
from cebd_tui.session import Session


class Estimates:
    def __init__(self) -> None:
        self.workers: int | None = None
        self._known: WeakKeyDictionary[Session, tuple[object, float | None]] = WeakKeyDictionary()

    def seconds(self, session: Session) -> float | None:
        """Worked out once for each new iteration, since it replays every solve of the run."""
        if self.workers is None:
            return None
        key = self.workers, session.state.last
        if session not in self._known or self._known[session][0] != key:
            self._known[session] = key, estimated_seconds(settled(session.events), self.workers)
        return self._known[session][1]
