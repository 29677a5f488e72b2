"""A run's capacity ranges as they stand, in its folder `ranges`."""

from pathlib import Path
from typing import Literal

from msgspec import Struct

from cebd.errors import InputError
from cebd.events import Range
from cebd.flags import Flag, about
from cebd.runs.lock import holder_of
from cebd.runs.orders import Order, leave_order
from cebd.storage.files import StorageError, read_json, reading, write_json

RANGES = "ranges"
SLACK = 0.01
"""The share by which a plan may cost more than the best, unless the user gives one."""
SLACK_FLAG = Flag(
    "slack",
    optional=False,
    **about(
        "Slack",
        "the share by which a plan may cost more than the best",
        float,
        "a number above 0, such as 0.01 for 1 %",
        lambda slack: slack > 0,
    ),
)
_FILE = "ranges.json"


class Ranges(Struct, frozen=True, kw_only=True):
    status: Literal["open", "closed"] = "open"
    """They are true in either case. While they are open, more tries would narrow them."""
    slack: float
    objective: float | None = None
    """Of the best plan."""
    integers_relaxed: bool = False
    """In the proved limits. A plan that is found is always whole."""
    ranges: tuple[Range, ...] = ()
    closed_ends: tuple[str, ...] = ()

    @property
    def meaning(self) -> str:
        text = (
            f"Among plans within {100 * self.slack:g} % of the best objective. Real plans reach "
            "what is found, and none goes beyond what is proved."
        )
        relaxed = " The proved limits have integers relaxed, so whole plans may stop short of them."
        return text + relaxed * self.integers_relaxed


def read_ranges(run: Path) -> Ranges | None:
    path = run / RANGES / _FILE
    with reading(path):
        return read_json(path, Ranges) if path.exists() else None


def write_ranges(run: Path, ranges: Ranges) -> None:
    write_json(run / RANGES / _FILE, ranges, sync=False)


def is_ranging(run: Path) -> bool:
    return (run / RANGES).is_dir() and holder_of(run / RANGES) is not None


def stop_ranging(run: Path) -> None:
    if not (is_ranging(run) and (holder := holder_of(run / RANGES))):
        raise InputError("The search has not begun yet.")
    try:
        leave_order(run / RANGES, Order("stop", holder.number))
    except StorageError as error:
        raise InputError(str(error)) from None
