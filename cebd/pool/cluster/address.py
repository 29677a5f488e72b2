"""What `--cluster` may be: a scheduler's address, or the file in which a scheduler left it."""

import json
import os
import re
from pathlib import Path

from cebd.errors import InputError

_ADDRESS = re.compile(r"(?i:(tcp|tls)://)?(\[[0-9A-Fa-f:.]+\]|[A-Za-z0-9_.-]+):([0-9]{1,5})/?")
_LARGEST_FILE = 2**22  # bytes read of a scheduler file


def scheduler_address(given: str) -> str:
    if address := _address(given):
        return address
    path = Path(os.path.expanduser(given))  # noqa: PTH111 (`Path` raises for an unknown user)
    if not os.path.isfile(path):  # noqa: PTH113 (and for a name that is too long)
        raise InputError(
            f"--cluster must be an address such as tcp://node:8786 or a scheduler file, "
            f"and {given!r} is neither"
        )
    try:
        with path.open("rb") as file:
            address = _address(json.loads(file.read(_LARGEST_FILE))["address"])
    except OSError as error:
        raise InputError(f"cannot read the scheduler file {given}: {error.strerror}") from None
    except (ValueError, KeyError, TypeError, RecursionError):
        address = None
    if not address:
        raise InputError(
            f"{given} is no Dask scheduler file: it must be JSON with a tcp:// or tls:// address"
        )
    return address


def _address(text: str) -> str | None:
    match = _ADDRESS.fullmatch(text)
    if not match or not 0 < int(match[3]) < 2**16:
        return None
    return f"{(match[1] or 'tcp').lower()}://{match[2]}:{match[3]}"
