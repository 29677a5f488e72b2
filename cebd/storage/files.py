"""File access for run folders, which may be on a shared disk or may come from someone else."""

import json
import os
import secrets
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO, TypeVar

import msgspec

from cebd.errors import CebdError, InputError
from cebd.storage.sharing import MANIFEST, share

T = TypeVar("T")


class StorageError(CebdError):
    """A run folder cannot be written. What was written before is intact."""


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn a failure to write `path` into a message."""
    try:
        yield
    except OSError as error:
        raise StorageError(f"cannot write {path}: {error.strerror or error}") from None


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn a failure to read or to understand `path` into a message."""
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from None
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is damaged: {error}") from None


def open_plain(path: Path, flags: int = os.O_RDONLY) -> int:
    """A descriptor of an ordinary file. A link could lead anywhere, and a pipe would hang."""
    if path.is_symlink():
        raise OSError("it is a symbolic link, and a run folder has none")
    new = flags & os.O_CREAT and not path.exists()
    descriptor = os.open(path, flags | os.O_NOFOLLOW | os.O_NONBLOCK, 0o666)
    if not stat.S_ISREG(os.fstat(descriptor).st_mode):
        os.close(descriptor)
        raise OSError("it is not an ordinary file")
    if new:
        share(descriptor, path.with_name(MANIFEST))
    return descriptor


def open_to_read(path: Path) -> BinaryIO:
    return os.fdopen(open_plain(path), "rb")


def read_json(path: Path, kind: type[T]) -> T:
    with reading(path), open_to_read(path) as stream:
        return msgspec.convert(json.load(stream), kind)


def write_json(path: Path, value: Any, *, sync: bool = True, indent: int | None = 1) -> None:
    with replacing(path, sync=sync) as draft:
        draft.write_text(json.dumps(msgspec.to_builtins(value), indent=indent) + "\n", "ascii")


@contextmanager
def replacing(path: Path, *, sync: bool = True, mode: int | None = None) -> Iterator[Path]:
    """A draft that becomes `path` at the end, so that no reader ever sees half a file.

    Without `mode`, it is open to whoever the file that it replaces, or else the run, is open to.
    """
    draft = draft_of(path)
    try:
        with writing(path):
            yield draft
            with open_to_read(draft) as stream:
                if sync:
                    os.fsync(stream.fileno())
                if mode is None:
                    share(stream.fileno(), path)
                else:
                    os.fchmod(stream.fileno(), mode)
            draft.replace(path)
    finally:
        with suppress(OSError):
            draft.unlink()


def draft_of(path: Path) -> Path:
    return path.with_name(f".draft-{secrets.token_hex(6)}{path.suffix}")


def subfolder(parent: Path, name: str) -> Path:
    path = parent / name
    with writing(path):
        if path.is_symlink():
            raise OSError("it is a symbolic link, and a run folder has none")
        if not path.is_dir():
            path.mkdir(exist_ok=True)
            descriptor = os.open(path, os.O_RDONLY | os.O_NOFOLLOW)
            share(descriptor, path)
            os.close(descriptor)
    return path


def may_write(folder: Path) -> bool:
    return os.access(folder, os.W_OK | os.X_OK)


def destination(file: str | Path, ending: str, what: str) -> Path:
    """The path to write, or `InputError` now rather than after long work."""
    path = Path(file).expanduser()
    try:
        if path.suffix.lower() != ending:
            raise InputError(f"{what} must end in {ending}, not {str(file)!r}")
        if path.is_dir():
            raise InputError(f"cannot write {path}: it is a folder")
        if not path.parent.is_dir():
            raise InputError(f"cannot write {path}: there is no folder {path.parent}")
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    if not may_write(path.parent):
        raise InputError(f"cannot write {path}: permission denied")
    return path


def file_name(text: str, limit: int = 60) -> str:
    """`text` as a name that needs no quoting in a shell and stays inside its folder."""
    kept = "".join(c if c.isalnum() or c in "._+-" else "-" for c in text)
    return kept.encode()[:limit].decode(errors="ignore").strip(".-") or "unnamed"


class Appender:
    """A file that only grows. Each record goes straight to the operating system."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with writing(path):
            self._descriptor = open_plain(path, os.O_RDWR | os.O_CREAT | os.O_APPEND)
        self._unsynced = False

    def append(self, record: bytes) -> None:
        rest = memoryview(record)
        with writing(self.path):
            while rest:
                rest = rest[os.write(self._descriptor, rest) :]
        self._unsynced = True

    def last_byte(self) -> bytes:
        with writing(self.path):
            size = os.fstat(self._descriptor).st_size
            return os.pread(self._descriptor, 1, size - 1) if size else b""

    def truncate(self, size: int) -> None:
        with writing(self.path):
            os.ftruncate(self._descriptor, size)

    def sync(self) -> None:
        """Put it on the disk, which is also when other NFS clients see it."""
        if self._unsynced:
            self._unsynced = False
            with writing(self.path):
                os.fsync(self._descriptor)

    def close(self) -> None:
        with suppress(OSError):
            os.close(self._descriptor)
