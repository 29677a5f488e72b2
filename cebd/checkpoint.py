"""What the solver hands over after each iteration, and takes back to resume."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Checkpoint:
    """What one iteration added. The checkpoints from iteration 0 on are the whole state."""

    iteration: int
    state: dict[str, Any]
    """Strict JSON: no infinity and no NaN."""
    arrays: dict[str, NDArray[Any]]
    """One-dimensional, of float64 or int64."""
