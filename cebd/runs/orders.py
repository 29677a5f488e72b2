"""Steering through the folder: a follower leaves one small file for each order.

The files lie in the run folder itself, so whoever may write the folder may steer, and nobody else.
"""

import secrets
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Literal, TypeAlias

import msgspec

from cebd.errors import InputError
from cebd.flags import Value
from cebd.storage.files import read_json, replacing

Action: TypeAlias = Literal["pause", "resume", "step", "stop", "change"]


class Order(msgspec.Struct, frozen=True):
    action: Action
    lock: int = msgspec.field(name="sitting")  # the key in order files
    """The number of the host's lock, so that a later host ignores an order to one that died."""
    changes: dict[str, Value] = {}


def leave_order(folder: Path, order: Order) -> Path:
    """Returns the file, which the host removes when it takes the order."""
    path = folder / f"order-{time.time_ns():020d}-{secrets.token_hex(4)}.json"
    with replacing(path, mode=0o644) as draft:  # the host may be another user
        draft.write_bytes(msgspec.json.encode(order))
    return path


def take_orders(folder: Path, lock: int) -> Iterator[Order]:
    for path in sorted(folder.glob("order-*.json")):
        try:
            order = read_json(path, Order)
        except InputError:
            order = None
        with suppress(OSError):
            path.unlink()
            if order and order.lock == lock:
                yield order
