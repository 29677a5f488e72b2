"""The content of a compressed file, within the size limit for its kind."""

import io
import math
import zlib
from importlib import import_module
from typing import IO

from cebd.errors import InputError
from cebd.tables.limits import check_limit

ZIP = b"PK\x03\x04"
ENDINGS = (".gz", ".bz2", ".xz", ".zip")
# A file is known by its first bytes, since downloads gain and lose their endings.
_MODULES = {b"\x1f\x8b": "gzip", b"\xfd7zXZ\0": "lzma"} | {
    b"BZh%d1AY&SY" % level: "bz2" for level in range(1, 10)
}


def unpacked(data: bytes, name: str, limit: str | None) -> bytes:
    """`data` itself, unless it is gzip, bzip2, xz, or a zip archive of one file."""
    module = next((module for start, module in _MODULES.items() if data.startswith(start)), None)
    if not module and not data.startswith(ZIP):
        return data
    from lzma import LZMAError
    from zipfile import BadZipFile, ZipFile, is_zipfile

    try:
        if module:
            with import_module(module).open(io.BytesIO(data)) as stream:
                return _read(stream, name, limit)
        if not is_zipfile(io.BytesIO(data)):
            return data
        with ZipFile(io.BytesIO(data)) as archive:
            files = [n for n in archive.namelist() if n[-1:] != "/" and "__MACOSX/" not in n]
            if len(files) != 1:
                return data
            with archive.open(files[0]) as stream:
                return _read(stream, name, limit)
    except (OSError, EOFError, RuntimeError, zlib.error, LZMAError, BadZipFile) as error:
        raise InputError(
            f"{name}: cannot be unpacked, as it is damaged or cut short: {error}"
        ) from None


def _read(stream: IO[bytes], name: str, limit: str | None) -> bytes:
    content = io.BytesIO()
    while chunk := stream.read(1_000_000):
        if limit:
            check_limit(limit, math.ceil((content.tell() + len(chunk)) / 1e6), name)
        content.write(chunk)
    return content.getvalue()
