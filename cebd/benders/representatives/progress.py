"""How far the search with representatives has come. This much of it is saved."""

from typing import Literal

from msgspec import Struct


class Progress(Struct):
    phase: Literal["unused", "searching", "waiting", "ended"] = "unused"
    """While it is "waiting", the plain loop runs until the search has a good anchor."""
    anchored: bool = False
    """Whether the stability centre is a full pass that the forecast starts from."""
    misses: int = 0
    """The search's full passes that narrowed the gap by little."""
    knobs: str = ""
    """The user's settings for groups at the last iteration, to see when one of them changes."""
