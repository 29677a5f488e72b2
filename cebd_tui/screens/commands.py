"""Run a `cebd` command in a process of its own, at the lowest priority. It outlives the app."""

import subprocess
import sys
import tempfile

from cebd.errors import CebdError

_STOPPED = 3


def run_apart(words: list[str]) -> str:
    """What it printed on stdout. If it fails, its last words are raised as `CebdError`."""
    with (
        tempfile.TemporaryFile("w+", errors="replace") as out,
        tempfile.TemporaryFile("w+", errors="replace") as log,
    ):
        status = subprocess.call(
            ["nice", "-n", "19", sys.executable, "-P", "-m", "cebd", *words],
            stdin=subprocess.DEVNULL,
            stdout=out,
            stderr=log,
            start_new_session=True,
        )
        out.seek(0)
        log.seek(0)
        if status not in (0, _STOPPED):
            raise CebdError(log.read().strip().rpartition("\n")[2].removeprefix("cebd: "))
        return out.read().strip()
