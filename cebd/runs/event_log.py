"""The events of a run, as JSON Lines."""

import json
from collections.abc import Iterable
from operator import methodcaller
from pathlib import Path

import msgspec

from cebd.events import Event, Explained, Grouped, Incumbent, Iteration, Sketch, Solved, Started
from cebd.storage.files import Appender, open_to_read, reading

EVENTS = "events.jsonl"

_BULKY = tuple(
    b'{"event":"%s"' % tag for tag in (b"solved", b"grouped", b"explained", b"incumbent", b"sketch")
)
_decode = msgspec.json.Decoder(Event).decode
_python_number = methodcaller("item")  # of a NumPy scalar


def _line(event: Event) -> bytes:
    try:
        return msgspec.json.encode(event, enc_hook=_python_number) + b"\n"
    except UnicodeEncodeError:  # a name taken from a path that is not UTF-8
        text = json.dumps(msgspec.to_builtins(event, enc_hook=_python_number), ensure_ascii=False)
        return text.encode(errors="replace") + b"\n"


class EventLog(Appender):
    def __init__(self, folder: Path) -> None:
        super().__init__(folder / EVENTS)
        self._torn = self.last_byte() not in (b"", b"\n")

    def write(self, *events: Event) -> None:
        # A half-written line is closed, not removed, so that followers' offsets stay valid.
        lines = b"\n" * self._torn + b"".join(map(_line, events))
        self._torn = True
        self.append(lines)
        self._torn = False


class EventTail:
    """Reads the events added since it last read. `brief` leaves out the per-block ones."""

    def __init__(self, folder: Path, *, brief: bool = False) -> None:
        self._path = folder / EVENTS
        self._skipped = _BULKY if brief else ()
        self._offset = 0

    def read(self) -> list[Event]:
        events: list[Event] = []
        with reading(self._path):
            try:
                # Opened afresh each time, since that is when NFS looks for new data.
                stream = open_to_read(self._path)
            except FileNotFoundError:
                return events
            with stream:
                stream.seek(self._offset)
                for line in stream:
                    if not line.endswith(b"\n"):
                        break
                    self._offset += len(line)
                    if not line.startswith(self._skipped) and (event := _parse(line)):
                        events.append(event)
        return settled(events)


def _parse(line: bytes) -> Event | None:
    """None for a line torn by a crash, or for a kind of event from a later release."""
    try:
        event: Event = _decode(line)
    except (ValueError, RecursionError):
        return None
    return event


def before(iteration: int, events: Iterable[Event]) -> list[Event]:
    """The events, without the work of `iteration` and later ones."""
    return [
        event
        for event in events
        if not isinstance(event, Solved | Grouped | Explained | Incumbent | Sketch | Iteration)
        or event.iteration < iteration
    ]


def settled(events: Iterable[Event]) -> list[Event]:
    """The events, without the work that a later resume did again."""
    kept: list[Event] = []
    for event in events:
        if isinstance(event, Started):
            kept = before(event.iteration, kept)
        kept.append(event)
    return kept
