"""A run hosted by this process, on a background thread."""

import threading
import time
import traceback
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from msgspec import structs

from cebd.control import Control, Interrupted
from cebd.errors import CebdError, InputError
from cebd.events import Event, Finished, Notice, Plan, Progress, Started, Status
from cebd.memory import out_of_memory, with_limit
from cebd.pool.placement import Placement
from cebd.runs.handle import RunHandle, State
from cebd.runs.history import INTERRUPTED, History
from cebd.runs.lock import Lock
from cebd.runs.manifest import Manifest, NewFolder
from cebd.runs.orders import Action, Order
from cebd.runs.writer import Writer
from cebd.settings import Settings
from cebd.storage.files import StorageError, replacing

if TYPE_CHECKING:
    from cebd.problem import Solution
    from cebd.study import Study

_GRACE_SECONDS = 3.5  # how long `shut_down` waits for a solver before abandoning it


@dataclass(frozen=True, kw_only=True)
class Job:
    """The inputs of one execution of a run."""

    case: "Path | Study"
    manifest: Manifest
    settings: Settings
    placement: Placement
    earlier: Sequence[Event] = ()
    """The events of earlier executions, up to the last whole iteration."""
    made: NewFolder | None = None
    """The folder, if it was made for this execution and should go if the case is refused."""
    parent: Path | None = None
    """The run whose checkpoints a fork starts from."""
    chooses_hours: bool = True
    """Whether a run that has never been built may choose the length of its subproblems."""


class HostedRun(RunHandle):
    """One execution of a run: its first start, or a resume. `cebd.runs.launch` makes them.

    `remark` says where the case is from. It becomes a notice, or part of the case's refusal.
    """

    def __init__(self, job: Job, lock: Lock, remark: str = "") -> None:
        self.job = job
        self.folder = lock.folder
        self.manifest = job.manifest
        self.history = History(job.settings, job.earlier)
        self.control = Control(job.settings, self._emit)
        self.control.carry_on_from(self.history.elapsed)
        self.writer = Writer(lock)
        self.stopping = False
        self.started = False
        """Whether the case was built and the solver began."""
        self.error: Exception | None = None
        self.solution: Solution | None = None
        self.plan: Plan | None = None
        self._remark = remark
        self._stop_reason = ""
        self._unread = list(job.earlier)
        self._state: State = "alive"
        self._guard = threading.RLock()
        self._ended = threading.Event()
        self._concluding = False

    def begin(self, execute: "Callable[[HostedRun], Finished]") -> "HostedRun":
        self.writer.watch(self._obey)
        threading.Thread(target=self._host, args=[execute], name="cebd-solver", daemon=True).start()
        return self

    def poll(self) -> list[Event]:
        ended = self._ended.is_set()
        # Lists are sliced atomically, so the screen never waits for a write to a slow disk.
        events = self._unread[:]
        del self._unread[: len(events)]
        if ended:
            self._state = "finished"
        return events

    @property
    def state(self) -> State:
        return self._state

    @property
    def host(self) -> str:
        return "this process"

    @property
    def refused(self) -> InputError | None:
        """The bad input that ended the execution before any work. A new folder is then removed."""
        worked = self.started and self.history.iterations
        return self.error if isinstance(self.error, InputError) and not worked else None

    def change(self, **changes: Any) -> Settings:
        self._check_steerable()
        return self.control.change(**changes)

    def wait(self, timeout: float | None = None) -> bool:
        """Whether the execution has ended, with its workers gone and its folder unlocked."""
        return self._ended.wait(timeout)

    def interrupt(self, cause: str | None) -> None:
        """Stop, because of `cause` if it is not the user's wish. Safe in a signal handler."""
        if cause and not self.stopping:
            self._stop_reason = f"{INTERRUPTED} by {cause}"
        self._send("stop")

    def abandon(self) -> None:
        """End the execution without its solver, just before the process exits."""
        self._conclude(self._ending("stopped"))

    def notify(self, text: str, level: Literal["info", "warning"] = "info") -> None:
        self._emit(Notice(elapsed=self.control.elapsed(), text=text, level=level))

    def _send(self, action: Action) -> None:
        self.stopping |= action == "stop"
        getattr(self.control, action)()

    def _obey(self, order: Order) -> None:
        if order.action != "change":
            return self._send(order.action)
        try:
            self.control.change(**order.changes)
        except InputError as error:
            with suppress(Interrupted):
                self.notify(f"A change of settings was refused: {error}", "warning")

    def _emit(self, event: Event) -> None:
        with self._guard:
            if self._concluding:
                raise Interrupted("stopped")
            if isinstance(event, Progress):
                self.writer.show(event)
            else:
                self.writer.record(event)
            self.started |= isinstance(event, Started)
            self._deliver(event)
            if isinstance(event, Started) and self._remark:
                self.notify(f"{self._remark}.")

    def _deliver(self, event: Event) -> None:
        self.history.add(event)
        self._unread.append(event)

    def _host(self, execute: "Callable[[HostedRun], Finished]") -> None:
        try:
            finished = execute(self)
        except Interrupted as interruption:
            finished = self._ending(interruption.status)
        except BaseException as error:
            self.error = self._explained(error)
            finished = self._ending("failed", str(self.error))
        self._conclude(finished)

    def _ending(self, status: Status, message: str = "") -> Finished:
        self.history.elapsed = self.control.elapsed()
        return self.history.ending(status, message)

    def _explained(self, error: BaseException) -> CebdError:
        if shortage := out_of_memory(error):
            return shortage
        if isinstance(error, InputError) and self._remark and not self.started:
            return InputError(f"{str(error).rstrip('.')}. {self._remark}")
        return error if isinstance(error, CebdError) else CebdError(self._describe_bug(error))

    def _describe_bug(self, error: BaseException) -> str:
        message = f"unexpected {type(error).__name__}: {error}"
        with suppress(StorageError):
            with replacing(self.folder / "error.log") as draft:
                draft.write_bytes(traceback.format_exc().encode(errors="replace"))
            message += f" (the traceback is in {self.folder / 'error.log'})"
        return with_limit(message)

    def _conclude(self, finished: Finished) -> None:
        with self._guard:
            if self._concluding:
                return
            self._concluding = True
        if finished.status == "stopped" and self._stop_reason:
            finished = structs.replace(finished, message=self._stop_reason)
        try:
            # A resume that never reached the solver does not overrule a proper ending.
            if self.started or self.history.cut_off:
                self.writer.record(finished)
                self.writer.sync()
        except StorageError as error:
            if self.error is None:
                self.error = error
                finished = structs.replace(finished, status="failed", message=str(error))
        finally:
            self.writer.close()
            if self.job.made and self.refused:
                self.job.made.remove()
            self._deliver(finished)
            self._ended.set()


def shut_down(runs: Iterable[RunHandle], cause: str | None = None) -> None:
    """Stop and save the runs hosted here, within four seconds, for a process about to exit.

    `cause` says why if it was not the user's wish: such runs are offered for resuming.
    """
    hosted = [run for run in runs if isinstance(run, HostedRun)]
    for run in hosted:
        run.interrupt(cause)
    deadline = time.monotonic() + _GRACE_SECONDS
    for run in hosted:
        if not run.wait(max(deadline - time.monotonic(), 0)):
            run.abandon()
            run.wait(0.5)
