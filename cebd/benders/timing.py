"""Times the phases of a run, and tells how far the present one has come."""

import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager

import msgspec
import psutil

from cebd import events
from cebd.control import Control
from cebd.pool.base import Pool

_PROGRESS_INTERVAL = 0.1  # seconds between reports of progress


class Timer:
    def __init__(self, control: Control, pool: Pool, iteration: int) -> None:
        self.control, self._pool, self._process = control, pool, psutil.Process()
        self._spent: defaultdict[str, float] = defaultdict(float)
        self._lap_started = control.elapsed()
        self._quiet_until = 0.0
        self.iteration = iteration
        """The one under way."""
        self.overlapped = 0.0
        """Its seconds in which the master was solved beside the subproblems."""

    @contextmanager
    def phase(self, phase: events.Phase, total: int = 0) -> Iterator[None]:
        self.control.wait()
        self._quiet_until = 0.0
        self.progress(phase, 0, total)
        started = self.control.elapsed()
        try:
            yield
        finally:
            self._spent[phase] += self.control.elapsed() - started

    def lap(self) -> events.Seconds:
        """The time spent since the last lap."""
        now = self.control.elapsed()
        seconds = events.Seconds(total=now - self._lap_started, **self._spent)
        self._lap_started = now
        self._spent.clear()
        return seconds

    def progress(self, phase: events.Phase, done: int, total: int) -> None:
        if time.monotonic() < self._quiet_until:
            return
        self._quiet_until = time.monotonic() + _PROGRESS_INTERVAL
        status = self._pool.status()
        progress = events.Progress(
            elapsed=self.control.elapsed(),
            iteration=self.iteration,
            phase="waiting" if phase == "subproblems" and not status.workers else phase,
            done=done,
            total=total,
            busy=status.busy,
            hosts=tuple(events.Host(name, count) for name, count in status.hosts.items()),
            memory_bytes=status.memory_bytes + self._process.memory_info().rss,
        )
        self.control.emit(progress)


def added(one: events.Seconds, other: events.Seconds) -> events.Seconds:
    first, second = msgspec.structs.asdict(one), msgspec.structs.asdict(other)
    return events.Seconds(**{name: first[name] + second[name] for name in first})
