"""Build a run's case in a worker, where a pause holds it and a stop ends it.

The worker writes its steps, and whatever a user's file prints, to a file that the host follows.
"""

import ctypes
import os
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, redirect_stderr, suppress
from dataclasses import replace
from pathlib import Path
from typing import IO, TYPE_CHECKING

from cebd import formats, progress
from cebd.control import Interrupted
from cebd.memory import out_of_memory
from cebd.options import CaseOptions

if TYPE_CHECKING:
    from cebd.pool.base import Pool
    from cebd.study import Study

_STEP = "\0"
_LOOK_SECONDS = 0.1  # between reads of the file


def build(
    pool: "Pool", case: Path, options: CaseOptions, workers: int | None, tell: Callable[[str], None]
) -> "Study":
    """`tell` gets each step as it begins, on another thread. `workers` is for `load_apart`."""
    ended = threading.Event()
    with tempfile.NamedTemporaryFile("r", encoding="utf-8", errors="replace") as journal:
        given = journal, sys.stderr, tell, ended
        follower = threading.Thread(target=_follow, args=given, name="cebd-steps", daemon=True)
        follower.start()
        try:
            return pool.call(_load, case, options, workers, Path(journal.name), os.getpid())
        finally:
            ended.set()
            follower.join()


def _follow(
    journal: IO[str], printed: IO[str], tell: Callable[[str], None], ended: threading.Event
) -> None:
    last = False
    while not last:
        last = ended.wait(_LOOK_SECONDS)
        with suppress(Interrupted, OSError, ValueError):  # The run or the terminal may have gone.
            for line in journal:
                text, _, step = line.partition(_STEP)
                printed.write(text)
                if step:
                    tell(step.strip())


def _load(
    case: Path, options: CaseOptions, workers: int | None, journal: Path, host: int
) -> "Study":
    with (
        journal.open("a", buffering=1, encoding="utf-8", errors="backslashreplace") as stream,
        redirect_stderr(stream),
        _native_output(stream) if os.getpid() != host else nullcontext(),
        progress.listening(lambda step: stream.write(f"{_STEP}{step}\n")),
    ):
        try:
            study = formats.load_apart(case, options, workers)
        except Exception as error:
            # Its causes, which show a shortage of memory, would not reach the host.
            raise out_of_memory(error) or error from None
    return replace(study, report=study.report.portable())


@contextmanager
def _native_output(stream: IO[str]) -> Iterator[None]:
    """Send there what C libraries and child processes print."""
    kept = {number: os.dup(number) for number in (1, 2)}
    for number in kept:
        os.dup2(stream.fileno(), number)
    try:
        yield
    finally:
        ctypes.CDLL(None).fflush(None)
        for number, copy in kept.items():
            os.dup2(copy, number)
            os.close(copy)
