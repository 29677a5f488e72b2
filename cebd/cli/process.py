"""Threads, signals, stdout and exit of a process that hosts runs: `cebd` or `cebd-tui`."""

import atexit
import ctypes
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from pathlib import Path
from typing import NoReturn

from cebd.cli.text import say
from cebd.memory import ONE_THREAD, out_of_memory, spare_address_space


def limit_threads() -> None:
    """Keep numerical libraries from starting a thread for each core of a shared node.

    It must come before they are imported. A limit that the user set is left alone.
    """
    for variable, count in ONE_THREAD.items():
        os.environ.setdefault(variable, count)
    spare_address_space()


def report_thread_failure(failure: "threading.ExceptHookArgs") -> None:
    """A `threading.excepthook` that takes a lack of memory for no bug."""
    if failure.exc_value and (shortage := out_of_memory(failure.exc_value)):
        say(f"warning: {shortage}")
    else:
        threading.__excepthook__(failure)


@contextmanager
def on_stop_signals(handle: Callable[[str], None]) -> Iterator[None]:
    """Pass the name of each SIGHUP, SIGINT and SIGTERM to `handle`. `nohup` is respected."""
    numbers = [signal.SIGINT, signal.SIGTERM]
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        numbers.append(signal.SIGHUP)
    earlier = {n: signal.signal(n, lambda n, _: handle(signal.Signals(n).name)) for n in numbers}
    try:
        yield
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)


def wait_aloud(folder: Path) -> None:
    """Wait for a run's lock to lapse, and say so. Any stop signal ends the wait as Ctrl-C does."""
    from cebd.runs.lock import wait_for_lapse

    def interrupt(_: str) -> None:
        raise KeyboardInterrupt

    with on_stop_signals(interrupt):
        wait_for_lapse(folder, lambda text: say(f"note: {text}"))


@contextmanager
def stdout_reserved() -> Iterator[Callable[[str], None]]:
    """Send what user code, C libraries and workers print to stderr. Yields the way to stdout."""
    sys.stdout.flush()
    real = os.dup(1)
    os.dup2(2, 1)

    def write(text: str) -> None:
        with suppress(OSError), os.fdopen(os.dup(real), "w", errors="backslashreplace") as out:
            print(text, file=out)

    try:
        with redirect_stdout(sys.stderr):
            yield write
    finally:
        if not _abandoned_work():  # which may print yet
            with suppress(OSError):
                sys.stdout.flush()
            ctypes.CDLL(None).fflush(None)
            os.dup2(real, 1)
        os.close(real)


def _abandoned_work() -> bool:
    """Whether a build or a solve that was left behind is still running."""
    threads = [t for t in threading.enumerate() if t.name in ("cebd-build", "cebd-solver")]
    for thread in threads:
        thread.join(0.1)
    return any(thread.is_alive() for thread in threads)


def leave(status: int, *, at_once: bool = False) -> NoReturn:
    """Exit, without waiting for an abandoned build or solve, or for imports no longer needed."""
    importing = any(thread.name == "cebd-imports" for thread in threading.enumerate())
    if importing and not at_once:
        atexit._run_exitfuncs()  # as `sys.exit` would, but only after waiting for that thread
    flushed = True
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except (OSError, ValueError, RuntimeError):  # the terminal or the pipe has gone
            flushed = False
    if at_once or importing or not flushed or _abandoned_work():
        os._exit(status)
    sys.exit(status)
