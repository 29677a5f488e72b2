"""The checkpoints of a run: checksummed records, one for each iteration, in one growing file."""

import json
import os
import struct
import zlib
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path

import numpy as np

from cebd.checkpoint import Checkpoint
from cebd.storage.files import Appender, open_to_read, reading

CHECKPOINTS = "checkpoints.bin"

_MAGIC = b"CEBD"
_FRAME = struct.Struct("<4sQI")  # the magic, then the length and the CRC-32 of the body
_TYPES = {"f": "<f8", "i": "<i8"}


class CheckpointLog(Appender):
    def __init__(self, folder: Path) -> None:
        super().__init__(folder / CHECKPOINTS)

    def write(self, checkpoint: Checkpoint) -> None:
        arrays = checkpoint.arrays
        head = {
            "iteration": checkpoint.iteration,
            "state": checkpoint.state,
            "arrays": [(name, array.dtype.kind, array.size) for name, array in arrays.items()],
        }
        data = (np.asarray(array, _TYPES[array.dtype.kind]).tobytes() for array in arrays.values())
        self.append(_record(b"".join((json.dumps(head, allow_nan=False).encode(), b"\n", *data))))

    def mend(self, whole: int) -> int:
        """Cut off a torn end, and count the sound records before it.

        A host that died between a checkpoint and its event leaves one more than the `whole`
        iterations, which goes too. A larger surplus means lost events, and is kept.
        """
        sizes = [_FRAME.size + len(body) for body in _bodies(self.path)]
        if len(sizes) == whole + 1:
            sizes.pop()
        self.truncate(sum(sizes))
        return len(sizes)


def read_checkpoints(folder: Path, count: int) -> Iterator[Checkpoint]:
    """At most `count` checkpoints, ending before the first that is torn or fails its checksum."""
    path = folder / CHECKPOINTS
    for _, body in zip(range(count), _bodies(path), strict=False):
        with reading(path):
            checkpoint = _parse(body)
        yield checkpoint


def copy_checkpoints(source: Path, target: Path, count: int) -> None:
    with closing(CheckpointLog(target)) as log:
        for _, body in zip(range(count), _bodies(source / CHECKPOINTS), strict=False):
            log.append(_record(body))
        log.sync()


def _record(body: bytes) -> bytes:
    return _FRAME.pack(_MAGIC, len(body), zlib.crc32(body)) + body


def _bodies(path: Path) -> Iterator[bytes]:
    with reading(path), suppress(FileNotFoundError), open_to_read(path) as stream:
        size = os.fstat(stream.fileno()).st_size
        while len(frame := stream.read(_FRAME.size)) == _FRAME.size:
            magic, length, checksum = _FRAME.unpack(frame)
            if magic != _MAGIC or not 0 < length <= size - stream.tell():
                return
            body = stream.read(length)
            if zlib.crc32(body) != checksum:
                return
            yield body


def _parse(body: bytes) -> Checkpoint:
    offset = body.index(b"\n") + 1
    head = json.loads(body[:offset])
    arrays = {}
    try:
        for name, kind, size in head["arrays"]:
            arrays[name] = np.frombuffer(body, _TYPES[kind], size, offset).copy()
            offset += arrays[name].nbytes
        return Checkpoint(head["iteration"], head["state"], arrays)
    except (KeyError, TypeError, OverflowError):
        raise ValueError("a record has no valid header") from None
