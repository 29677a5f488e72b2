"""Where a run stands at one moment. A step reads this, and cannot change it."""

from dataclasses import dataclass

from cebd.benders.bounds import Estimate
from cebd.events import Stage
from cebd.problem import Floats, Solution


@dataclass(frozen=True, kw_only=True, eq=False)
class Snapshot:
    stage: Stage
    iterations: int
    repeats: int
    """The iterations in a row that taught nothing."""
    converged: bool
    """Whether `gap` is within the tolerance, after a pass that could solve every block."""
    lower: float
    upper: float
    """The cost to beat. It steers the search, and may be an estimate rather than a bound."""
    gap: float
    """The relative gap between those two."""
    tol: float
    absolute_tol: float
    """The tolerance as an amount of the objective. NaN until a full pass has given it a size."""
    incumbent: Solution | Estimate | None
    """The best point of the present stage."""
    solution: Solution | None
    """The best plan, or else the best fractional solution."""
    centre: Floats
    """The stability centre: the point from which steps are measured."""
    relaxed_centre: Floats
    """The stability centre of the linear relaxation."""
