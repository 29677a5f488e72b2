"""How to solve: the solver flags."""

from dataclasses import dataclass, field
from typing import Any

from cebd.flags import about, at_least, check_fields, flags_of
from cebd.methods import METHODS

AUTO = "auto"
MONOLITHIC = "monolithic"

SUMMARIES = {
    AUTO: (
        "Picks the accelerators, the method and the groups from what it measures. "
        "Each choice is shown with its reason."
    ),
    **{name: method.summary for name, method in METHODS.items()},
    MONOLITHIC: (
        "The whole model handed to HiGHS in one piece. "
        "A reference for small instances; it cannot be steered."
    ),
}


def _accelerator(label: str, help: str) -> dict[str, Any]:
    """Left unset, an accelerator is off in the paper's methods and up to `auto` in that one."""
    return about(label, help, bool, accelerator=True)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Solver settings. A bad value raises `InputError`; text is read as on the command line."""

    method: str = field(
        default=AUTO,
        metadata=about("Method", "the solution method", str, choices=tuple(SUMMARIES)),
    )
    groups: int = field(
        default=32,
        metadata=about("Groups", "groups of subproblems, at most one for each", *at_least(1)),
    )
    regroup_every: int = field(
        default=4, metadata=about("Regroup every", "iterations between regroupings", *at_least(1))
    )
    warm_start: int = field(
        default=5,
        metadata=about("Warm start", "first iterations that solve all subproblems", *at_least(0)),
    )
    alpha: float = field(
        default=0.5,
        metadata=about(
            "α",
            "the level, as a share of the way from the lower to the upper bound",
            float,
            "a number between 0 and 1, both excluded",
            lambda alpha: 0 < alpha < 1,
        ),
    )
    tol: float = field(
        default=1e-3,
        metadata=about(
            "Tolerance",
            "the relative gap at which to stop",
            float,
            "a number between 0 and 1, both excluded",
            lambda tol: 0 < tol < 1,
        ),
    )
    seed: int = field(
        default=42,
        metadata=about(
            "Seed",
            "the seed of k-means",
            int,
            "a whole number from 0 to 4294967295",
            lambda seed: 0 <= seed < 2**32,
        ),
    )
    workers: int | None = field(
        default=None,
        metadata=about(
            "Workers",
            "worker processes (default: the Slurm allocation, otherwise at most 4)",
            int,
            "a whole number from 1 to 1024",
            lambda workers: 1 <= workers <= 1024,
        ),
    )
    max_iterations: int | None = field(
        default=None,
        metadata=about("Max iterations", "stop when the run has this many", *at_least(1)),
    )
    time_limit: float | None = field(
        default=None,
        metadata=about(
            "Time limit",
            "stop after this many seconds, pauses and earlier executions excluded",
            float,
            "a number of seconds above 0",
            lambda seconds: seconds > 0,
        ),
    )
    proximal: bool | None = field(
        default=None,
        metadata=_accelerator("Proximal", "take the level set's point nearest the incumbent"),
    )
    adaptive_alpha: bool | None = field(
        default=None,
        metadata=_accelerator("Adaptive α", "aim lower than α, most of all while the gap is wide"),
    )
    coarse_start: bool | None = field(
        default=None,
        metadata=_accelerator("Coarse start", "start on the model without unit commitment"),
    )
    early_exit: bool | None = field(
        default=None,
        metadata=_accelerator(
            "Early exit", "solve the least known subproblems first, and leave a poor point early"
        ),
    )
    prune: bool | None = field(
        default=None,
        metadata=_accelerator("Prune", "leave idle cuts out of proximal and integer masters"),
    )
    neighbourhood: bool | None = field(
        default=None,
        metadata=_accelerator("Neighbourhood", "look for integer plans near the incumbent first"),
    )
    priced_budgets: bool | None = field(
        default=None,
        metadata=_accelerator("Priced budgets", "under a cap, let subproblems buy their budgets"),
    )
    scaled_features: bool | None = field(
        default=None,
        metadata=_accelerator("Scaled features", "group by budget duals and cost as well, equally"),
    )

    def __post_init__(self) -> None:
        check_fields(self, SOLVER_FLAGS)


SOLVER_FLAGS = flags_of(Settings)


def ignored_by(method: str) -> frozenset[str]:
    """The settings that make no difference to a method."""
    if method == MONOLITHIC:
        return frozenset(SOLVER_FLAGS) - {"method", "tol", "time_limit"}
    if method == AUTO:
        return frozenset({"groups", "regroup_every", "warm_start"})
    return frozenset({"groups", "regroup_every", "warm_start", "seed"}) - METHODS[method].uses
