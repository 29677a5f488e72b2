"""Which kind of prices a run's results hold, and the duals of that kind."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cebd.benders.solver import restore
from cebd.errors import InputError
from cebd.pool.cores import default_workers
from cebd.problem import Problem, Solution
from cebd.runs.checkpoint_log import read_checkpoints
from cebd.runs.result import LONG_RUN, PRICE_KINDS, SHORT_RUN
from cebd.settings import MONOLITHIC
from cebd.study import Study

if TYPE_CHECKING:
    from cebd.prices.recovery import Prices

# Beyond this gap the cuts say too little about the plan for their prices to be given unasked.
# It is a judgement, not a measurement.
_WIDEST_GAP = 0.1


@dataclass(frozen=True)
class Pricing:
    """The prices that are wanted for a run's solution, and where to find what they need."""

    folder: Path | None
    iterations: Sequence[Mapping[str, Any]]
    """As in `Result.history`."""
    kind: str | None = None
    """None for long-run prices if the run got near enough to the optimum."""
    workers: int | None = None

    def __post_init__(self) -> None:
        if self.kind not in (None, *PRICE_KINDS):
            raise InputError(f"prices must be {LONG_RUN!r} or {SHORT_RUN!r}, not {self.kind!r}")

    def long_run(
        self, study: Study, solution: Solution, progress: Callable[[int], object]
    ) -> "Prices | None":
        """None where the results are to hold short-run prices."""
        from cebd.prices.recovery import recover  # A run that asks for no prices need not load it.

        gap = self.iterations[-1]["gap"] if self.iterations else None
        if self.kind == SHORT_RUN or (not self.kind and (gap is None or gap > _WIDEST_GAP)):
            return None
        store = proved = None
        if all(row["method"] != MONOLITHIC for row in self.iterations):
            proved = self._relaxation_bound(study.problem)
            with suppress(InputError):  # Without its cuts, recovery makes its own.
                saved = read_checkpoints(self.folder, len(self.iterations)) if self.folder else ()
                store = restore(study, saved).store
        threads = min(self.workers or math.inf, default_workers())
        return recover(
            study.problem, solution, store, proved, threads=int(threads), progress=progress
        )

    def _relaxation_bound(self, problem: Problem) -> float:
        side = "lower_bound" if problem.unit > 0 else "upper_bound"
        rows = [row for row in self.iterations if row["stage"] != "integer"]
        known = [row[side] / problem.unit for row in rows if row[side] is not None]
        return float(max(known, default=-math.inf))


def kind_of(prices: "Prices | None", problem: Problem) -> str:
    """As tables and networks name it."""
    if prices is None:
        return SHORT_RUN
    return f"{LONG_RUN} of the relaxation" if problem.first.integer.any() else LONG_RUN


def described(prices: "Prices | None", problem: Problem) -> str:
    if prices is None:
        return f"the prices are {SHORT_RUN}: they hold at fixed capacities, and need not repay them"
    return (
        f"the prices are {kind_of(prices, problem)}: what is built earns its cost, "
        f"to within {100 * prices.gap:.2g} % of the objective"
    )
