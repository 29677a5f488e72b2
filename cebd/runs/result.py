"""How a run ended, for programs."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from msgspec import structs, to_builtins

from cebd.events import Miss, Plan, Status, Violation
from cebd.runs.history import History
from cebd.runs.host import HostedRun

if TYPE_CHECKING:
    from cebd.problem import Solution

HISTORY_KEYS = (
    *("iteration", "stage", "method", "lower_bound", "upper_bound", "gap"),
    *("solved", "master_cuts"),
)
LONG_RUN, SHORT_RUN = PRICE_KINDS = ("long-run", "short-run")


@dataclass(frozen=True, kw_only=True)
class Result:
    """The end of a run, over all its executions. A bound is None while it is not finite."""

    status: Status
    message: str
    lower_bound: float | None
    upper_bound: float | None
    gap: float | None
    relaxed_objective: float | None
    """The cost of the best fractional solution, where the run ended before it had a plan."""
    iterations: int
    subproblems: int
    subproblem_solves: int
    seconds: dict[str, float]
    history: list[dict[str, Any]] = field(repr=False)
    run_dir: Path
    objective: float | None
    """Of the best plan: the upper bound, or the lower one when maximising."""
    plan: Plan | None = field(repr=False)
    """The best solution in the user's units; fractional where `relaxed_objective` is set."""
    solution: "Solution | None" = field(repr=False, compare=False)
    """The same in the problem's own units, for `write_back`."""

    max_violation: Violation | None = None
    """The most by which the plan misses a row, and that row. None where there is no plan."""
    missed_limits: tuple[Miss, ...] = ()
    """The caps and other limits that the plan pays to miss."""

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        left_out = ("objective", "plan", "solution")
        plain = {name: value for name, value in vars(self).items() if name not in left_out}
        return plain | {
            "run_dir": str(self.run_dir),
            "max_violation": to_builtins(self.max_violation),
            "missed_limits": to_builtins(list(self.missed_limits)),
        }


def iteration_rows(history: History) -> list[dict[str, Any]]:
    return [{key: getattr(i, key) for key in HISTORY_KEYS} for i in history.iterations]


def result_of(run: HostedRun) -> Result:
    end, started = run.history.finished, run.history.started
    assert end is not None, "the run has not ended"
    return Result(
        status=end.status,
        message=end.message,
        lower_bound=end.lower_bound,
        upper_bound=end.upper_bound,
        gap=end.gap,
        relaxed_objective=end.relaxed_objective,
        iterations=end.iterations,
        subproblems=len(started.blocks) if started else 0,
        subproblem_solves=end.subproblem_solves,
        seconds=structs.asdict(end.seconds),
        history=iteration_rows(run.history),
        run_dir=run.folder,
        objective=end.lower_bound if started and started.maximise else end.upper_bound,
        plan=run.plan,
        solution=run.solution,
        max_violation=end.violation,
        missed_limits=end.misses,
    )
