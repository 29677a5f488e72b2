"""One interface to a run, whether this process hosts it or another does."""

import time
from abc import ABC, abstractmethod
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal, TypeAlias

from cebd.control import Control
from cebd.errors import InputError
from cebd.events import Event, Progress
from cebd.flags import Value
from cebd.runs.event_log import EventTail
from cebd.runs.history import History
from cebd.runs.lock import Holder, UnknownHolder, holder_of
from cebd.runs.manifest import Manifest, find_run, read_manifest
from cebd.runs.orders import Action, Order, leave_order
from cebd.settings import Settings, as_asked
from cebd.storage.files import StorageError, may_write

State: TypeAlias = Literal["alive", "finished", "dead"]
"""A process hosts the run; its last execution ended with `Finished`; or its host vanished."""


class RunHandle(ABC):
    """Every method returns at once. A refused order raises `InputError` with the reason."""

    folder: Path
    manifest: Manifest

    @abstractmethod
    def poll(self) -> list[Event]:
        """The events since the last call; the first call gives the history.

        A `Started` voids the `Solved`, `Grouped`, `Explained`, `Incumbent`, `Sketch` and
        `Iteration` events before it whose `iteration` is not below its own. A `Finished` in
        mid-stream ended an earlier execution.
        """

    @property
    @abstractmethod
    def state(self) -> State:
        """The state at the last `poll`. Once it is not "alive", every event has been given."""

    @property
    @abstractmethod
    def host(self) -> str:
        """In words, the process that hosts the run."""

    @property
    def refusal(self) -> str | None:
        """Why the run cannot be steered from here, or None if it can."""
        if self.state == "finished":
            return "the run has ended: resume it to go on"
        if self.state == "dead":
            return "the process that hosted the run has died: resume it to go on"
        return None

    @property
    def may_steer(self) -> bool:
        return self.refusal is None

    def pause(self) -> None:
        self._steer("pause")

    def resume(self) -> None:
        """End a pause."""
        self._steer("resume")

    def step(self) -> None:
        self._steer("step")

    def stop(self) -> None:
        self._steer("stop")

    @abstractmethod
    def change(self, **changes: Any) -> Settings:
        """Ask for other settings from the next iteration on. Returns all of them."""

    @abstractmethod
    def _send(self, action: Action) -> None: ...

    def _steer(self, action: Action) -> None:
        self._check_steerable()
        self._send(action)

    def _check_steerable(self) -> None:
        if refusal := self.refusal:
            raise InputError(refusal)


class AttachedRun(RunHandle):
    """A run followed and steered through its folder alone."""

    def __init__(self, run: str | Path, *, brief: bool = False) -> None:
        self.folder = find_run(run)
        self.manifest = read_manifest(self.folder)
        self.history = History(self.manifest.settings)
        self._tail = EventTail(self.folder, brief=brief)
        self._holder: Holder | UnknownHolder | None = None
        self._progress: Progress | None = None
        self._orders: list[Path] = []
        self._unread = self._read()

    def poll(self) -> list[Event]:
        events, self._unread = self._unread, []
        # A shared disk may be away for a moment; the next poll catches up.
        with suppress(InputError):
            events += self._read()
        return events

    @property
    def state(self) -> State:
        if self._holder:
            return "alive"
        return "finished" if self.history.finished else "dead"

    @property
    def host(self) -> str:
        return str(self._holder or "no process")

    @property
    def refusal(self) -> str | None:
        if self.state == "alive" and not may_write(self.folder):
            return f"you may watch but not steer: you cannot write {self.folder}"
        return super().refusal

    def change(self, **changes: Any) -> Settings:
        self._check_steerable()
        wanted = Control(self.history.settings).change(**changes)
        self._send("change", {name: as_asked(wanted)[name] for name in changes})
        return wanted

    def orders_taken(self, timeout: float) -> bool:
        """Wait for the host to take the orders given through this handle."""
        deadline = time.monotonic() + timeout
        while self._untaken() and time.monotonic() < deadline and holder_of(self.folder):
            time.sleep(0.1)
        return not self._untaken()

    def _untaken(self) -> bool:
        return any(path.exists() for path in self._orders)

    def _send(self, action: Action, changes: dict[str, Value] | None = None) -> None:
        assert self._holder is not None
        try:
            order = Order(action, self._holder.number, changes or {})
            self._orders.append(leave_order(self.folder, order))
        except StorageError as error:
            raise InputError(str(error)) from None

    def _read(self) -> list[Event]:
        # The lock first: a host writes its last event before it lets go.
        holder = holder_of(self.folder)
        events = self._tail.read()
        self._holder = holder
        for event in events:
            self.history.add(event)
        progress = holder.progress if holder else None
        if progress and progress != self._progress and progress.iteration >= self.history.whole:
            self._progress = progress

            if not events or progress.elapsed > events[-1].elapsed:
                events.append(progress)
        return events
