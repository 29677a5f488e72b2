"""The one writer of a run folder."""

import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from cebd.events import Event, Progress
from cebd.runs.event_log import EventLog
from cebd.runs.lock import Lock
from cebd.runs.orders import Order, take_orders
from cebd.storage.files import Appender, StorageError

if TYPE_CHECKING:
    from cebd.checkpoint import Checkpoint
    from cebd.runs.checkpoint_log import CheckpointLog

_TICK_SECONDS = 0.25  # between looks for orders
_TICKS_PER_SYNC = 4  # so the logs reach the disk once a second


class Writer:
    """Appends events and checkpoints. A thread of its own syncs, beats and fetches orders.

    The solver therefore never waits for the disk, and a paused or busy one still looks alive.
    """

    def __init__(self, lock: Lock) -> None:
        self.folder: Path = lock.folder
        self._lock = lock
        self._events = EventLog(self.folder)
        self._checkpoints: CheckpointLog | None = None
        self._progress: Progress | None = None
        self._failure: StorageError | None = None
        self._closing = threading.Event()
        self._watcher: threading.Thread | None = None

    def watch(self, obey: Callable[[Order], None]) -> None:
        self._watcher = threading.Thread(
            target=self._watch, args=(obey,), name="cebd-folder", daemon=True
        )
        self._watcher.start()

    def record(self, *events: Event) -> None:
        self.check()
        self._events.write(*events)

    def show(self, progress: Progress) -> None:
        self._progress = progress

    def open_checkpoints(self, whole: int) -> int:
        """Make ready to save, and say how many checkpoints there are to go on from."""
        from cebd.runs.checkpoint_log import CheckpointLog

        self.check()
        self._checkpoints = CheckpointLog(self.folder)
        return self._checkpoints.mend(whole)

    def save(self, checkpoint: "Checkpoint") -> None:
        assert self._checkpoints is not None
        self.check()
        self._checkpoints.write(checkpoint)

    def sync(self) -> None:
        for log in self._logs():
            log.sync()

    def close(self) -> None:
        self._closing.set()
        if self._watcher:
            self._watcher.join()
        with suppress(StorageError):
            self.sync()
        for log in self._logs():
            log.close()
        self._lock.release()

    def _logs(self) -> list[Appender]:
        return [log for log in (self._checkpoints, self._events) if log]

    def check(self) -> None:
        """Raise `StorageError` unless the folder is still this writer's, and in good order."""
        if self._closing.is_set():
            raise StorageError(f"{self.folder} is closed")
        self._lock.check()
        failure, self._failure = self._failure, None
        if failure:
            raise failure

    def _watch(self, obey: Callable[[Order], None]) -> None:
        ticks = 0
        while not self._closing.wait(_TICK_SECONDS):
            ticks += 1
            # A missed beat loses nothing; if the fault lasts, the next record meets it.
            with suppress(OSError, StorageError):
                self._lock.check()
                for order in take_orders(self.folder, self._lock.number):
                    obey(order)
                self._lock.beat(self._progress)
            if ticks % _TICKS_PER_SYNC == 0:
                try:
                    self.sync()
                except StorageError as error:  # NFS reports a full disk only now
                    self._failure = error
