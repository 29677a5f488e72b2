"""The steering of one run: any thread gives orders, and the solver's thread obeys them."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from cebd.errors import InputError
from cebd.events import Event, Paused, Pending, Resumed, Status
from cebd.settings import MONOLITHIC, Settings


class Interrupted(Exception):
    """Unwinds the solver's thread on a stop or at the time limit."""

    def __init__(self, status: Status) -> None:
        super().__init__(status)
        self.status: Status = status


class Control:
    """Pause, step, stop and pending settings, and a clock that stands still in a pause.

    `emit` is called on the solver's thread only, so events have one order and one writer.
    """

    def __init__(self, settings: Settings, emit: Callable[[Event], None] = lambda _: None) -> None:
        self.settings = settings
        """The settings in force."""
        self.emit = emit
        self._wanted = self._announced = settings
        self._paused = self._stepping = self._stopping = False
        self._lock = threading.RLock()
        self._origin = time.monotonic()
        self._earlier = 0.0
        self._held_at: float | None = None
        self._asides: dict[int, threading.Event] = {}

    # Orders. Each returns at once, and all but `change` are safe in a signal handler.

    def pause(self) -> None:
        self._paused, self._stepping = True, False

    def resume(self) -> None:
        self._paused = self._stepping = False

    def step(self) -> None:
        """Run to the end of the present iteration, or through the next one, and pause."""
        self._stepping, self._paused = True, False

    def stop(self) -> None:
        self._stopping = True

    def change(self, **changes: Any) -> Settings:
        """Ask for other settings from the next iteration on. A bad one raises `InputError`."""
        with self._lock:
            wanted = self._wanted.changed(**changes)
            if wanted != self._wanted and MONOLITHIC in (wanted.method, self._wanted.method):
                raise InputError("monolithic has no iterations to switch at: start a new run")
            self._wanted = wanted
        return wanted

    # The solver's side.

    def elapsed(self) -> float:
        return self._earlier + (self._held_at or time.monotonic()) - self._origin

    def carry_on_from(self, seconds: float) -> None:
        """Count the time of earlier executions in `elapsed`, though not against the time limit."""
        self._earlier = seconds

    def wait(
        self, freeze: Callable[[], None] = lambda: None, thaw: Callable[[], None] = lambda: None
    ) -> None:
        """Return at once, or after a pause; raise `Interrupted` to end. Call it often.

        `freeze` and `thaw` bracket a pause, to hold other processes too.
        """
        if (cancelled := self._asides.get(threading.get_ident())) is not None:
            return self._wait_aside(cancelled)
        self._announce()
        if self._paused and not self._stopping:
            freeze()
            try:
                self._hold()
            finally:
                thaw()
        if self._stopping:
            raise Interrupted("stopped")
        if self.elapsed() - self._earlier > (self.settings.time_limit or math.inf):
            raise Interrupted("time_limit")

    @contextmanager
    def aside(self, cancelled: threading.Event) -> Iterator[None]:
        """For a thread that helps the solver's. Its `wait` holds when that is held."""
        self._asides[threading.get_ident()] = cancelled
        try:
            yield
        finally:
            del self._asides[threading.get_ident()]

    def end_iteration(self) -> None:
        if self._stepping:
            self.pause()

    def adopt_changes(self) -> bool:
        """Put the pending settings in force, and say whether there were any."""
        with self._lock:
            changed = self._wanted != self.settings
            self.settings = self._announced = self._wanted
        return changed

    def _wait_aside(self, cancelled: threading.Event) -> None:
        while self._held_at is not None and not cancelled.wait(0.05):
            pass
        if cancelled.is_set():
            raise Interrupted("stopped")

    def _hold(self) -> None:
        self._held_at = time.monotonic()
        try:
            self.emit(Paused(elapsed=self.elapsed()))
            # Polled, because a signal handler cannot safely notify a condition.
            while self._paused and not self._stopping:
                time.sleep(0.05)
                self._announce()
        finally:
            self._origin += time.monotonic() - self._held_at
            self._held_at = None
        if not self._stopping:
            self.emit(Resumed(elapsed=self.elapsed()))

    def _announce(self) -> None:
        wanted = self._wanted
        if wanted is not self._announced:
            self._announced = wanted
            self.emit(Pending(elapsed=self.elapsed(), settings=wanted))
