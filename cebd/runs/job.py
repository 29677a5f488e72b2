"""What one sitting of a run is to do."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from cebd.events import Event
from cebd.pool.placement import Placement
from cebd.runs.manifest import Manifest, NewFolder
from cebd.settings import Settings

if TYPE_CHECKING:
    from cebd.study import Study


@dataclass(frozen=True, kw_only=True)
class Job:
    case: "Path | Study"
    manifest: Manifest
    settings: Settings
    placement: Placement
    earlier: Sequence[Event] = ()
    """The events of earlier sittings, up to the last whole iteration."""
    made: NewFolder | None = None
    """The folder, if it was made for this sitting and should go if the case is refused."""
    parent: Path | None = None
    """The run whose checkpoints a fork starts from."""
