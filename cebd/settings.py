"""How to solve: the solver flags."""

from dataclasses import dataclass, field, replace
from functools import wraps
from typing import Any

from cebd.errors import InputError
from cebd.flags import AUTO as AUTO
from cebd.flags import Value, about, at_least, check_fields, flags_of
from cebd.methods import METHODS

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


def _knob(label: str, help: str, least: int) -> dict[str, Any]:
    """Left alone, a knob has its default in the paper's methods and is up to `auto` in that one."""
    return about(label, help, *at_least(least), knob=True)


def _noting_knobs(settings: "type[Settings]") -> "type[Settings]":
    """Have the constructor note the knobs that it is not given, which a dataclass cannot see."""
    initialise = settings.__init__

    @wraps(initialise)
    def __init__(self: "Settings", **values: Any) -> None:
        if values.get("left_alone") is None:
            values["left_alone"] = {n: getattr(settings, n) for n in KNOBS if n not in values}
        initialise(self, **values)

    settings.__init__ = __init__  # type: ignore[method-assign]
    return settings


@_noting_knobs
@dataclass(frozen=True, kw_only=True)
class Settings:
    """Solver settings. A bad value raises `InputError`; text is read as on the command line.

    The method `auto` obeys `groups`, `regroup_every` and `warm_start` where they are given, and
    chooses those that are left out or are "auto". Such a field holds its default.
    """

    method: str = field(
        default=AUTO,
        metadata=about("Method", "the solution method", str, choices=tuple(SUMMARIES)),
    )
    groups: int = field(
        default=32,
        metadata=_knob("Groups", "groups of subproblems, at most one for each", 1),
    )
    regroup_every: int = field(
        default=4, metadata=_knob("Regroup every", "iterations between regroupings", 1)
    )
    warm_start: int = field(
        default=5,
        metadata=_knob("Warm start", "first iterations that solve all subproblems", 0),
    )
    clustering: str = field(
        default="kmeans",
        metadata=about(
            "Clustering",
            "the algorithm that makes the groups",
            str,
            choices=("kmeans", "ward", "bisecting", "gaussian"),
        ),
    )
    alpha: float = field(
        default=0.5,
        metadata=about(
            "α",
            "the level's place between the bounds; 0 is the lower and 1 the upper",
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
            "the seed of the clustering",
            int,
            "a whole number from 0 to 4294967295",
            lambda seed: 0 <= seed < 2**32,
            advanced=True,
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
            "stop after this many seconds; pauses and earlier executions do not count",
            float,
            "a number of seconds above 0",
            lambda seconds: seconds > 0,
        ),
    )
    patience: int = field(
        default=10,
        metadata=about(
            "Patience",
            "fruitless k-means restarts allowed in a row; 50 in the paper",
            *at_least(0),
            advanced=True,
        ),
    )
    barrier: bool = field(
        default=False,
        metadata=about(
            "Barrier",
            "solve subproblems by interior point; crossover follows, as in the paper",
            bool,
            advanced=True,
        ),
    )
    strict_method: bool = field(
        default=False,
        metadata=about(
            "Strict method", "never turn a stalled method into multi-cut", bool, advanced=True
        ),
    )
    proximal: bool | None = field(
        default=None,
        metadata=_accelerator(
            "Proximal", "stay near the incumbent; take the level set's nearest point"
        ),
    )
    adaptive_alpha: bool | None = field(
        default=None,
        metadata=_accelerator("Adaptive α", "aim lower than α; most of all while the gap is wide"),
    )
    coarse_start: bool | None = field(
        default=None,
        metadata=_accelerator("Coarse start", "start on the model without unit commitment"),
    )
    early_exit: bool | None = field(
        default=None,
        metadata=_accelerator(
            "Early exit", "leave a poor point early; the least known subproblems are solved first"
        ),
    )
    prune: bool | None = field(
        default=None,
        metadata=_accelerator("Prune", "leave idle cuts out; only in proximal and integer masters"),
    )
    neighbourhood: bool | None = field(
        default=None,
        metadata=_accelerator("Neighbourhood", "look for integer plans near the best first"),
    )
    priced_budgets: bool | None = field(
        default=None,
        metadata=_accelerator("Priced budgets", "under a cap, let subproblems buy budgets"),
    )
    scaled_features: bool | None = field(
        default=None,
        metadata=_accelerator("Scaled features", "group by budget duals and cost too, equally"),
    )
    group_solves: bool | None = field(
        default=None,
        metadata=_accelerator(
            "Group solves", "solve one subproblem for each group; the others share its duals"
        ),
    )
    elastic: bool | None = field(
        default=None,
        metadata=_accelerator("Elastic", "let subproblems miss rows at a penalty; no plan does"),
    )
    analytic_centre: bool | None = field(
        default=None,
        metadata=_accelerator("Analytic centre", "find interior points by the master's band"),
    )
    left_alone: dict[str, int] | None = field(default=None, hash=False, repr=False)
    """The knobs that were not set, each with its value, so that `replace` with another sets it.

    It is None only while settings that an earlier release saved are being read.
    """

    def __post_init__(self) -> None:
        check_fields(self, SOLVER_FLAGS)
        noted, alone = self.left_alone, {}
        for name in KNOBS:
            value, default = getattr(self, name), getattr(Settings, name)
            if value == AUTO:
                alone[name] = (noted or {}).get(name, default)
                object.__setattr__(self, name, SOLVER_FLAGS[name].read(alone[name]))
            elif noted is None:
                # There `auto` ignored the knobs, and a default looked like a choice.
                alone |= {name: value} if self.method == AUTO or value == default else {}
            elif noted.get(name) == value:
                alone[name] = value
        object.__setattr__(self, "left_alone", alone)

    def given(self, name: str) -> int | None:
        """The number that the user set a knob to, or None if it was left alone."""
        return None if name in (self.left_alone or ()) else getattr(self, name)

    def changed(self, **changes: Any) -> "Settings":
        """A copy with these changes. Unlike `replace`, it can set a knob to the value it has."""
        if unknown := sorted(changes.keys() - SOLVER_FLAGS.keys()):
            raise InputError(f"unknown setting {unknown[0]!r}")
        now_set = {n for n in KNOBS if n in changes and SOLVER_FLAGS[n].read(changes[n]) != AUTO}
        alone = {n: value for n, value in (self.left_alone or {}).items() if n not in now_set}
        return replace(self, **changes, left_alone=alone)


SOLVER_FLAGS = flags_of(Settings)
SECTIONS = ("", "Accelerators", "Advanced")
"""The order in which the flags' sections are listed."""
KNOBS = tuple(name for name, flag in SOLVER_FLAGS.items() if flag.knob)


def as_asked(settings: Settings) -> dict[str, Value]:
    """Each setting as a user would ask for it, which is "auto" for a knob that was left alone."""
    values = {name: getattr(settings, name) for name in SOLVER_FLAGS}
    return values | dict.fromkeys(settings.left_alone or (), AUTO)


def ignored_by(method: str, clustering: str = Settings.clustering) -> frozenset[str]:
    """The settings that make no difference to a method, with this clustering algorithm."""
    if method == MONOLITHIC:
        return frozenset(SOLVER_FLAGS) - {"method", "tol", "time_limit"}
    unused = set() if clustering in ("kmeans", "bisecting") else {"patience"}
    if method == AUTO:
        return frozenset(unused | {"strict_method"})
    named = METHODS[method]
    unused |= {*KNOBS, "seed"} - named.uses
    unused |= {"clustering", "patience"} if "seed" in unused else set()
    return frozenset(unused if named.grouped_cuts else unused | {"strict_method"})
