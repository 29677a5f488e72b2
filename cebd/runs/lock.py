"""One writer at a time, on file systems where `flock` cannot be trusted.

Each execution of a run creates the next `lock-N.json`, which only one process can do, and rewrites
it as a heartbeat. The highest number holds the run; an empty file is a released lock. A host that
was wrongly given up for dead finds the next number taken, and writes no more.
"""

import errno
import os
import pwd
import re
import socket
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil
from msgspec import Struct, field, structs

from cebd.errors import InputError
from cebd.events import Progress
from cebd.storage.files import (
    StorageError,
    draft_of,
    may_write,
    read_json,
    reading,
    write_json,
    writing,
)

_PROGRESS_SECONDS = 0.9  # between heartbeats while there is new progress to show
_BEAT_SECONDS = 5.0  # between heartbeats otherwise
SILENCE_SECONDS = 90.0
"""How long a host on another machine may be silent. NFS may show a file a minute out of date."""
_CLOCK_SKEW = 3600.0  # seconds by which a heartbeat may be dated ahead and still count
_LOOK_SECONDS = 0.5  # between reads of a lock that is waited for
_BEATS_TO_PROVE_LIFE = 2
"""New heartbeats that show a holder to be alive. NFS may show a dead host's last heartbeat late."""


class Holder(Struct, frozen=True, kw_only=True):
    host: str
    pid: int
    since: float
    """When the process started, since process ids are reused."""
    namespace: int
    """Containers may share a host name without sharing process ids."""
    inode: int
    """Of the folder, which tells a copy from the original."""
    number: int = field(default=0, name="sitting")  # the key in saved lock files
    progress: Progress | None = None

    def __str__(self) -> str:
        return f"process {self.pid} on {self.host}"


@dataclass(frozen=True)
class UnknownHolder:
    """Whoever holds a lock that cannot be read."""

    user: str
    number: int
    suspended: bool
    """The lock is silent, but its owner has a suspended cebd on this machine."""
    progress: None = None

    def __str__(self) -> str:
        kind = "suspended " * self.suspended
        return f"a {kind}process of {self.user} (lock-{self.number}.json cannot be read)"


def holder_of(folder: Path) -> Holder | UnknownHolder | None:
    """The live process that hosts a run, if there is one."""
    return _live_holder(folder, _last_number(folder))


def wait_for_lapse(folder: Path, tell: Callable[[str], None] = lambda _: None) -> None:
    """Wait while a run's holder may have died out of sight, as on another node.

    It returns once the lock has lapsed or been given back, or the holder has proved to be alive.
    """
    beats: set[tuple[int, float]] = set()
    while may_write(folder) and (holder := holder_of(folder)) and _may_lapse(holder):
        number = _last_number(folder)
        with reading(_path(folder, number)):
            beat = _path(folder, number).lstat().st_mtime
        if not beats:
            left = max(beat + SILENCE_SECONDS - time.time(), 1)
            tell(f"{folder} is locked by {holder}: waiting up to {left:.0f} s in case it has died")
        beats.add((number, beat))
        if len(beats) > _BEATS_TO_PROVE_LIFE:
            return
        time.sleep(_LOOK_SECONDS)


class Lock:
    """The right to write a run folder. Raises `InputError` if a live process has it."""

    def __init__(self, folder: Path) -> None:
        if not may_write(folder):
            raise InputError(f"you cannot write {folder}: work on a copy of it")
        last = _last_number(folder)
        if holder := _live_holder(folder, last):
            raise InputError(_in_use(folder, holder))
        self.folder = folder
        self.number = last + 1
        self._path = _path(folder, self.number)
        self._me = Holder(
            host=socket.gethostname(),
            pid=os.getpid(),
            since=psutil.Process().create_time(),
            namespace=_namespace(),
            inode=folder.stat().st_ino,
            number=self.number,
        )
        self._create()
        self._beaten = time.monotonic()

    def check(self) -> None:
        if _path(self.folder, self.number + 1).exists():
            raise StorageError(f"another process has taken over {self.folder}")

    def beat(self, progress: Progress | None) -> None:
        quiet = time.monotonic() - self._beaten
        if quiet > (_BEAT_SECONDS if progress is self._me.progress else _PROGRESS_SECONDS):
            self._me = structs.replace(self._me, progress=progress)
            self._beaten = time.monotonic()
            write_json(self._path, self._me, sync=False)

    def release(self) -> None:
        # Emptying a file works on a full disk too.
        with suppress(OSError):
            os.truncate(self._path, 0)

    def _create(self) -> None:
        draft = draft_of(self._path)
        write_json(draft, self._me, sync=False)
        with writing(self._path):
            try:
                _move_unless_taken(draft, self._path)
            except FileExistsError:
                raise InputError(f"another process has just taken {self.folder}") from None
            finally:
                draft.unlink(missing_ok=True)


def _move_unless_taken(draft: Path, path: Path) -> None:
    try:
        os.link(draft, path)
    except OSError as error:
        if error.errno not in (errno.EPERM, errno.ENOTSUP, errno.ENOSYS, errno.EXDEV):
            raise
        path.touch(exist_ok=False)  # a file system without hard links
        draft.replace(path)


def _path(folder: Path, number: int) -> Path:
    return folder / f"lock-{number}.json"


def _last_number(folder: Path) -> int:
    with reading(folder):
        names = [re.fullmatch(r"lock-([1-9][0-9]*)\.json", file.name) for file in folder.iterdir()]
    return max((int(name[1]) for name in names if name), default=0)


def _live_holder(folder: Path, number: int) -> Holder | UnknownHolder | None:
    if not number:
        return None
    path = _path(folder, number)
    holder, file = _read(path)
    if file is None or not file.st_size:
        return None
    beating = -_CLOCK_SKEW < time.time() - file.st_mtime < SILENCE_SECONDS
    if holder is None:
        alive = beating or _has_suspended_host(file.st_uid)
        return UnknownHolder(_user(file.st_uid), number, not beating) if alive else None
    if not _is_here(holder):
        return holder if beating else None
    return holder if holder.inode == folder.stat().st_ino and _runs(holder, file, beating) else None


def _read(path: Path) -> tuple[Holder | None, os.stat_result | None]:
    """What a lock says, if it can be read, and its size and time, if it is there."""
    # The contents come first, since opening a file is what makes NFS look at it afresh.
    for _ in range(3):  # on NFS, a read can lose a race with the heartbeat that replaces the file
        with suppress(OSError, InputError):
            return read_json(path, Holder), path.lstat()
    with reading(path), suppress(FileNotFoundError):
        return None, path.lstat()
    return None, None


def _has_suspended_host(uid: int) -> bool:
    """Whether a user has stopped cebd on this machine, as with Ctrl-Z, which stops heartbeats."""
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            if process.uids().real == uid and process.status() == psutil.STATUS_STOPPED:
                programs = {Path(word).name for word in process.cmdline()[:4]}
                if programs & {"cebd", "cebd-tui", "cebd_tui"}:
                    return True
    return False


def _user(uid: int) -> str:
    try:
        return pwd.getpwuid(uid).pw_name
    except KeyError:
        return f"user {uid}"


def _is_here(holder: Holder) -> bool:
    return (holder.host, holder.namespace) == (socket.gethostname(), _namespace())


def _may_lapse(holder: Holder | UnknownHolder) -> bool:
    """Whether only its heartbeat, and not its process, can show that it is alive."""
    return not (_is_here(holder) if isinstance(holder, Holder) else holder.suspended)


def _runs(holder: Holder, file: os.stat_result, beating: bool) -> bool:
    if not 0 < holder.pid < 2**31:
        return False
    try:
        os.kill(holder.pid, 0)  # This finds it even where /proc hides it, as psutil does not.
    except ProcessLookupError:
        return False
    except PermissionError:
        # It may be a colleague's host, and silent only because it is suspended.
        plausible = file.st_uid != os.getuid() and file.st_mtime > psutil.boot_time()
    else:
        plausible = False
    try:
        process = psutil.Process(holder.pid)
        if process.status() == psutil.STATUS_ZOMBIE:
            return False
        return beating or abs(process.create_time() - holder.since) < 2
    except psutil.Error:  # login nodes hide other users' processes
        return beating or plausible


def _namespace() -> int:
    try:
        return Path("/proc/self/ns/pid").stat().st_ino
    except OSError:
        return 0


def _in_use(folder: Path, holder: Holder | UnknownHolder) -> str:
    message = f"{folder} is in use by {holder}: attach to it, or stop it with cebd steer --stop"
    if not _may_lapse(holder):
        return message
    return f"{message}; if it has died, its lock lapses within {SILENCE_SECONDS:.0f} s"
