"""When a search with representatives starts and when it ends. This much of it is saved."""

import math
from typing import Literal

from msgspec import Struct

from cebd.benders.choices import Choice, Decision
from cebd.benders.snapshot import Snapshot
from cebd.settings import KNOBS, Settings

NEAR = 0.5
"""A full pass makes a good anchor once the gap is this narrow."""
# That and the rest were tuned on the bundled cases.
# A search takes about a step for each free column, and pays if that is at most so many passes.
_WORTH_PASSES = 3
# A pass has missed if it leaves this share both of the gap and of the gain that was forecast. The
# search ends after so many misses.
_MISSED, _MOST_MISSES = 0.75, 2


class Progress(Struct):
    phase: Literal["unused", "searching", "waiting", "ended"] = "unused"
    """While it is "waiting", the plain loop runs until the search has a good anchor."""
    anchored: bool = False
    """Whether the stability centre is a full pass that the forecast starts from."""
    misses: int = 0
    """The search's full passes that narrowed the gap by little."""
    knobs: str = ""
    """The user's settings for groups at the last iteration, to see when one of them changes."""

    def note_knobs(self, settings: Settings) -> bool:
        """Whether the user has changed a setting for groups, in this run or for its resume."""
        values = *map(settings.given, KNOBS), settings.clustering, settings.seed
        before, self.knobs = self.knobs, repr((*values, settings.method, settings.group_solves))
        return self.knobs != before

    def suspend(self) -> None:
        if self.phase == "searching":
            self.phase = "waiting"

    def start(self, gap: float, *, has_centre: bool, turned: bool) -> bool:
        """Begin a search if it is time. One that has ended needs a knob to be `turned`."""
        if self.phase == "searching" or (self.phase == "ended" and not turned):
            return False
        self.anchored = has_centre and gap < NEAR
        if not self.anchored and self.phase != "unused":
            return False
        self.phase, self.misses = "searching", 0
        return True

    def after_pass(self, before: Snapshot, now: Snapshot, forecast: float) -> Decision | None:
        """The reason to leave the search, if a full pass has given one."""
        self.anchored = math.isfinite(now.upper)
        promised = max(before.upper - forecast, now.absolute_tol)
        gained = not before.upper - now.upper < (1 - _MISSED) * promised
        self.misses += not gained and now.gap > _MISSED * before.gap
        if not self.anchored:
            return Decision(Choice.PLAIN_AS_NO_FORECAST)
        if self.misses >= _MOST_MISSES:
            return Decision(Choice.PLAIN_AS_MISSED, passes=self.misses)
        return None

    def stop(self, reason: Decision) -> None:
        waits = reason.choice is Choice.PLAIN_AS_NO_FORECAST and not self.anchored
        self.phase = "waiting" if waits else "ended"


def too_dear(columns: int, solves_a_step: int, blocks: int) -> Decision | None:
    """The reason to leave a search over so many free columns, if plain passes are cheaper."""
    solves = columns * solves_a_step
    if solves <= _WORTH_PASSES * blocks:
        return None
    return Decision(Choice.PLAIN_AS_MANY_COLUMNS, columns=columns, solves=solves, blocks=blocks)
