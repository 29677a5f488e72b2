"""A worker process as its parent sees it, on this machine or under a Dask worker."""

import os
import queue
import signal
import socket
import subprocess
import sys
import tempfile
import threading
from concurrent.futures import Future
from contextlib import ExitStack, suppress
from multiprocessing.connection import Connection, Pipe
from pathlib import Path
from typing import IO, ClassVar

import psutil

from cebd.errors import SolverError
from cebd.memory import ONE_THREAD, with_limit
from cebd.pool.worker import receive, send

_PROGRAM = str(Path(__file__).with_name("worker.py"))


class WorkerDied(Exception):
    """A worker process ended. The message says how: "was killed by SIGKILL"."""


class WorkerProcess:
    """Starts in the background and answers requests in order. No method blocks but `join`."""

    niceness: ClassVar[int] = 0
    """Raised by a program whose own threads must not queue behind its workers."""

    def __init__(self) -> None:
        self.host = socket.gethostname()
        self._requests: queue.SimpleQueue[tuple[bytes, Future[bytes]] | None] = queue.SimpleQueue()
        self._lock = threading.Lock()
        self._process: subprocess.Popen[bytes] | None = None
        self._owed: Future[bytes] | None = None
        self._tied = self._held = self._ended = False
        # Linux kills the worker when the thread that started it ends, so that thread serves it.
        self._thread = threading.Thread(target=self._run, name="cebd-worker", daemon=True)
        try:
            self._thread.start()
        except RuntimeError as error:
            raise SolverError(f"cannot start a worker ({error}): try fewer --workers") from None

    def ask(self, request: bytes) -> Future[bytes]:
        """The reply to come, or `WorkerDied`."""
        reply: Future[bytes] = Future()
        reply.set_running_or_notify_cancel()
        self._requests.put((request, reply))
        return reply

    def hold(self, held: bool) -> None:
        with self._lock:
            self._held = held
            if self._process and self._tied:
                self._process.send_signal(signal.SIGSTOP if held else signal.SIGCONT)

    def memory(self) -> int:
        if self._process is None or self._process.returncode is not None:
            return 0
        try:
            return psutil.Process(self._process.pid).memory_info().rss
        except psutil.Error:
            return 0

    def end(self) -> None:
        with self._lock:
            self._ended = True
            if self._process:
                self._process.kill()
        self._requests.put(None)

    def join(self) -> None:
        """Wait for an ended process to be gone, unless it is stuck in the kernel."""
        self._thread.join(2)

    def _run(self) -> None:
        try:
            with ExitStack() as stack:
                log = stack.enter_context(tempfile.TemporaryFile())
                ours, theirs = Pipe()
                stack.enter_context(ours)
                with theirs:
                    process = self._spawn(theirs, log)
                self._serve(ours)
                cause = _cause_of_death(process, log)
        except OSError as error:
            cause = with_limit(f"could not start ({error.strerror})")
        except MemoryError:
            cause = with_limit("could not be heard (MemoryError)")
            if self._process:
                self._process.kill()
                self._process.wait()
        if self._owed:
            self._owed.set_exception(WorkerDied(cause))
        while not (self._ended and self._requests.empty()):
            if job := self._requests.get():
                job[1].set_exception(WorkerDied(cause))

    def _spawn(self, theirs: Connection, log: IO[bytes]) -> "subprocess.Popen[bytes]":
        arguments = map(str, (theirs.fileno(), os.getpid(), self.niceness))
        with self._lock:
            self._process = subprocess.Popen(
                [sys.executable, "-P", _PROGRAM, *arguments],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=log,
                pass_fds=[theirs.fileno()],
                env={**os.environ, **ONE_THREAD},
                # Out of reach of Ctrl-C and SIGHUP, yet in our session: only there does its nice
                # value count against us, and does the kernel end it if it is orphaned stopped.
                process_group=0,
            )
            if self._ended:
                self._process.kill()
            return self._process

    def _serve(self, connection: Connection) -> None:
        """Pass on requests until the process ends."""
        with suppress(EOFError, OSError):
            # Stopped before it is tied to our life, it could be left behind for ever.
            connection.recv_bytes()
            with self._lock:
                self._tied = True
                if self._held and self._process:
                    self._process.send_signal(signal.SIGSTOP)
            connection.send(sys.path)
            while job := self._requests.get():
                self._owed = job[1]
                send(connection, job[0])
                del job  # It may hold the data of many blocks.
                self._owed.set_result(receive(connection))
                self._owed = None


def _cause_of_death(process: "subprocess.Popen[bytes]", log: IO[bytes]) -> str:
    try:
        status = process.wait(5)
    except subprocess.TimeoutExpired:
        process.kill()
        status = process.wait()
    if status == -signal.SIGKILL:
        return "was killed by SIGKILL (out of memory, or over a limit of the machine?)"
    names = {-number.value: number.name for number in signal.Signals}
    cause = f"was killed by {names[status]}" if status in names else f"exited with status {status}"
    last = last_line(log)
    return with_limit(f"{cause} ({last})" if last else cause)


def last_line(log: IO[bytes]) -> str:
    log.seek(max(0, log.seek(0, os.SEEK_END) - 400))
    return log.read().decode(errors="replace").strip().rpartition("\n")[2]
