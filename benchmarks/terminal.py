"""The installed `cebd-tui` in a real pseudo-terminal, for benchmarks and tests."""

import fcntl
import os
import select
import struct
import subprocess
import sys
import termios
import time
from contextlib import suppress
from pathlib import Path

import pyte

COMMAND = Path(sys.executable).with_name("cebd-tui")
_TAKE_TERMINAL = (
    "import fcntl, os, sys, termios;"
    "fcntl.ioctl(0, termios.TIOCSCTTY, 0); os.execv(sys.argv[1], sys.argv[1:])"
)


class Terminal:
    """It is the app's controlling terminal, so closing it is a real hang-up."""

    def __init__(self, *words: object, size: tuple[int, int] = (80, 24), **env: str) -> None:
        self.received = bytearray()
        self._screen = pyte.Screen(*size)
        self._stream, self._shown = pyte.ByteStream(self._screen), 0
        self._master, slave = os.openpty()
        self.resize(*size)
        inherited = {k: v for k, v in os.environ.items() if "COLOR" not in k}
        inherited = {k: v for k, v in inherited.items() if k not in ("COLUMNS", "LINES")}
        self.process = subprocess.Popen(
            [sys.executable, "-S", "-c", _TAKE_TERMINAL, COMMAND, *map(str, words)],
            stdin=slave,
            stdout=slave,
            stderr=slave,
            env=inherited | {"TERM": "xterm-256color", "PYTHONUTF8": "1"} | env,
            start_new_session=True,
        )
        os.close(slave)

    def __enter__(self) -> "Terminal":
        return self

    def __exit__(self, *_: object) -> None:
        self.hang_up()
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(20)
        self.process.kill()
        self.process.wait()

    def resize(self, columns: int, rows: int) -> None:
        fcntl.ioctl(self._master, termios.TIOCSWINSZ, struct.pack("4H", rows, columns, 0, 0))
        self._screen.resize(rows, columns)

    def press(self, keys: str) -> None:
        os.write(self._master, keys.encode())

    def read(self, timeout: float) -> None:
        """Take what the app has sent, waiting at most `timeout` for any."""
        if select.select([self._master], [], [], timeout)[0]:
            try:
                self.received += os.read(self._master, 1 << 16)
            except OSError:  # The app has closed its end.
                time.sleep(timeout)

    def listen(self, seconds: float) -> int:
        """The bytes sent in this long."""
        before, end = len(self.received), time.monotonic() + seconds
        while (left := end - time.monotonic()) > 0:
            self.read(left)
        return len(self.received) - before

    @property
    def text(self) -> str:
        """What a user would see."""
        self._stream.feed(bytes(self.received[self._shown :]))
        self._shown = len(self.received)
        return "\n".join(self._screen.display)

    def wait_for(self, text: str, timeout: float = 120) -> None:
        end = time.monotonic() + timeout
        while text not in self.text:
            ended = self.process.poll() is not None
            if (not self.listen(0.1) and ended) or time.monotonic() > end:
                raise TimeoutError(f"{text!r} never appeared on:\n{self.text}")

    def wait_for_exit(self, timeout: float = 120) -> int:
        end = time.monotonic() + timeout
        while self.process.poll() is None and time.monotonic() < end:
            self.read(0.05)
        self.listen(0.05)
        return self.process.wait(0)

    def hang_up(self) -> None:
        if self._master >= 0:
            os.close(self._master)
            self._master = -1
