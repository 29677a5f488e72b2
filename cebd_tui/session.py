"""A run that the app has open: its handle, and its events so far."""

import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from cebd.events import Event, Iteration, Progress
from cebd.runs.handle import AttachedRun
from cebd.runs.host import HostedRun
from cebd.runs.listing import RunInfo
from cebd.settings import Settings
from cebd_tui.state import RunState


class Session:
    def __init__(self, handle: HostedRun | AttachedRun) -> None:
        self.handle = handle
        self.state = RunState()
        self.events: list[Event] = []
        self.awaiting = ""
        """What the user has asked for and the run has yet to do: "pausing", "stopping"."""
        self._heard = time.monotonic()
        self.poll()

    def poll(self) -> None:
        for event in self.handle.poll():
            self.state.apply(event)
            self._heard = time.monotonic()
            if not isinstance(event, Progress):
                self.events.append(event)
        if (self.awaiting == "pausing" and self.state.paused) or (
            self.awaiting != "detaching" and not self.alive
        ):
            self.awaiting = ""

    @property
    def hosted(self) -> bool:
        return isinstance(self.handle, HostedRun)

    @property
    def alive(self) -> bool:
        return self.handle.state == "alive"

    @property
    def place(self) -> str:
        """The run's folder, relative to the working directory if it lies there."""
        with suppress(ValueError, OSError):
            return str(self.handle.folder.relative_to(Path.cwd()))
        return str(self.handle.folder)

    @property
    def case(self) -> str:
        return self.state.started.case if self.state.started else self.handle.manifest.case.name

    @property
    def settings(self) -> Settings:
        """The latest settings that were asked for, even if they are still pending."""
        return self.state.pending or self.state.settings or self.handle.history.settings

    @property
    def status(self) -> str:
        state = self.state
        if self.awaiting:
            return self.awaiting
        if not self.alive:
            ended = state.finished and self.handle.state == "finished"
            return state.finished.status.replace("_", " ") if state.finished and ended else "dead"
        if state.paused:
            return "paused"
        phase = state.progress.phase if state.progress else "" if state.started else "build"
        return {"build": "building", "waiting": "waiting"}.get(phase, "running")

    @property
    def elapsed(self) -> float:
        """The run's clock, extrapolated between events."""
        ticking = self.alive and not self.state.paused
        return self.state.elapsed + ticking * (time.monotonic() - self._heard)

    @property
    def methods(self) -> list[str]:
        """The methods that the user has chosen, in turn."""
        return self.state.methods or [self.settings.method]

    @property
    def resumable(self) -> bool:
        return not self.alive and self.info().resumable

    def as_of(self, iterations: int) -> RunState:
        """The state at the end of this many iterations, for a replay."""
        ends = {e.iteration: i for i, e in enumerate(self.events) if isinstance(e, Iteration)}
        return RunState.of(self.events[: ends[self.state.iterations[iterations - 1].iteration] + 1])

    def info(self) -> RunInfo:
        """The run's summary. It counts as the baseline, `multi-cut`, only if it never switched."""
        handle = self.handle
        method = next((m for m in reversed(self.methods) if m != "multi-cut"), "multi-cut")
        return RunInfo(
            handle.folder,
            self.case,
            handle.manifest,
            replace(self.settings, method=method),
            handle.state,
            self.status,
            handle.host,
            self.state.finished or handle.history.ending("stopped"),
        )
