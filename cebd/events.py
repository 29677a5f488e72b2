"""Everything that a run shows. The screen, the log, an attached screen and a replay read this.

Costs and bounds are in the user's units and sense, and None while not finite. `elapsed` is the
run's own clock in seconds: it stands still in a pause and carries on over a resume. Events are
saved in run folders, so a new field needs a default.
"""

from typing import Literal, TypeAlias

from msgspec import Struct

from cebd.settings import Settings

Stage: TypeAlias = Literal["coarse", "relaxation", "integer"]
"""Cheaper stand-in blocks (an accelerator), the linear relaxation, and integrality enforced."""
Status: TypeAlias = Literal[
    "optimal", "iteration_limit", "time_limit", "stopped", "infeasible", "unbounded", "failed"
]
Phase: TypeAlias = Literal["build", "waiting", "subproblems", "clustering", "master", "level_set"]


class Seconds(Struct, frozen=True, kw_only=True):
    total: float = 0.0
    build: float = 0.0
    master: float = 0.0
    level_set: float = 0.0
    subproblems: float = 0.0
    clustering: float = 0.0


class BlockLabel(Struct, frozen=True, array_like=True):
    name: str
    scenario: str
    span: str


class Host(Struct, frozen=True):
    name: str
    workers: int


class Capacity(Struct, frozen=True, array_like=True):
    """In MW, or in MWh where `unit` says so. `existing` is before retirement."""

    technology: str
    zone: str
    existing: float
    built: float
    retired: float
    unit: str = "MW"


class Budget(Struct, frozen=True):
    """An annual limit as the plan shares it out: one number for each block."""

    name: str
    unit: str
    shares: tuple[float, ...]


class Miss(Struct, frozen=True):
    """A limit that a plan does not keep, by how much, and what it pays for that."""

    limit: str
    amount: float
    unit: str
    cost: float


class Violation(Struct, frozen=True):
    """The most by which a plan misses a row without paying for it, in the user's units."""

    amount: float
    row: str


class Plan(Struct, frozen=True, kw_only=True):
    """A solution in brief. An expansion model fills `capacity`, any other model `variables`."""

    costs: dict[str, float]
    capacity: tuple[Capacity, ...] = ()
    variables: dict[str, float] = {}
    emissions_t: float | None = None
    unserved_mwh: float | None = None
    budgets: tuple[Budget, ...] = ()


class Profile(Struct, frozen=True):
    """An hourly input, such as demand or wind, in the whole year and in each group."""

    name: str
    unit: str
    """Either "MW", "%" of capacity, or "" where the model does not say."""
    mean: float
    means: tuple[float | None, ...]
    """By group. None for a group with no weight."""
    day: tuple[int | None, ...] = ()
    """The year's mean at each hour of the day, in per cent of `mean`. None where it has no data."""
    days: tuple[tuple[int | None, ...], ...] = ()
    """The same for each group, also in per cent of the year's `mean`."""


class Knobs(Struct, frozen=True):
    """The grouping settings in use, which under `auto` need not be the ones in `Settings`."""

    groups: int
    regroup_every: int
    warm_start: int


class Range(Struct, frozen=True):
    """A technology's capacity among the plans that are nearly the best. None is no limit."""

    name: str
    unit: str
    best: float
    least_proved: float | None
    least_found: float
    most_found: float
    most_proved: float | None

    @property
    def values(self) -> tuple[float | None, ...]:
        """From the least to the most."""
        return self.least_proved, self.least_found, self.best, self.most_found, self.most_proved


class Kept(Struct, frozen=True, kw_only=True):
    """What a run took over from an earlier one."""

    cuts: int = 0
    of_cuts: int = 0
    idle: int = 0
    """Those that hold, but were left out as too far below the others."""
    comparable: bool = False
    """Whether the earlier run has a record of its subproblems, without which no cut is kept."""
    same: int = 0
    dearer: int = 0
    changed: int = 0
    """The subproblems that are as before, that differ only in higher costs, and all others."""
    related: bool = False
    """Whether the runs share most of their capacities, so that their plans can be compared."""
    plan: bool = False
    groups: bool = False


class _Event(Struct, frozen=True, kw_only=True, tag_field="event", tag=str.lower):
    elapsed: float


class Started(_Event, frozen=True, kw_only=True):
    """The problem is built. Sent again on each resume."""

    case: str
    settings: Settings
    iteration: int
    """The iteration about to run: 0 unless resumed."""
    blocks: tuple[BlockLabel, ...]
    first_stage: tuple[str, ...]
    integers: int
    rows: int
    columns: int
    coupled: bool
    """Whether blocks have first-stage variables of their own, such as the budgets of a cap."""
    maximise: bool
    workers: int


class Inherited(_Event, frozen=True, kw_only=True):
    """The run starts from an earlier one."""

    run: str
    kept: Kept
    text: str
    """The same in words."""
    plan: Plan | None = None
    """The earlier run's best."""


class Progress(_Event, frozen=True, kw_only=True):
    """Where the present iteration stands. A newer one replaces it; it is no part of the history."""

    iteration: int
    phase: Phase
    done: int = 0
    total: int = 0
    busy: int = 0
    hosts: tuple[Host, ...] = ()
    memory_bytes: int = 0
    step: str = ""
    """What a build is doing: "reading the network"."""


class Solved(_Event, frozen=True, kw_only=True):
    """The blocks that an iteration solved. The other fields run parallel to `blocks`."""

    iteration: int
    blocks: tuple[int, ...]
    costs: tuple[float | None, ...]
    """Weighted; None where the block was infeasible."""
    seconds: tuple[float, ...]
    duals: tuple[tuple[tuple[int, float], ...], ...]
    """The largest few, as (index into `Started.first_stage`, value)."""
    highs_seconds: float = 0.0
    """The part of all those seconds that was spent inside HiGHS."""


class Grouped(_Event, frozen=True, kw_only=True):
    """A new grouping. Groups keep their numbers from the last one as far as they can."""

    iteration: int
    basis: Literal["all", "inputs", "duals"]
    labels: tuple[int, ...]
    representatives: tuple[int, ...]
    """For each group, the block nearest its centre."""
    moved: int
    projection: tuple[tuple[float, float], ...]
    """Each block on the first two principal components of what was clustered."""
    descriptions: tuple[tuple[str, ...], ...] = ()
    """Each group's inputs in clauses, the first of which counts it: "9 winter periods"."""
    profiles: tuple[Profile, ...] = ()


class Explained(_Event, frozen=True, kw_only=True):
    """The latest grouping at the best point so far. Its tuples are by group, or empty if unknown.

    It is sent when any of it has changed.
    """

    iteration: int
    costs: tuple[float, ...] = ()
    """The members' weighted costs, added up."""
    estimated: bool = False
    """Whether the point is no checked solution, so that `costs` are what the cuts say."""
    shortfalls: tuple[float, ...] = ()
    """By how much the earlier cuts fell short of the members' new ones in `shortfall_iteration`,
    the latest that gave every block a cut, at its trial point. Never below 0."""
    shortfall_iteration: int = 0
    remarks: tuple[str, ...] = ()
    """Such as "short of firm capacity in MA", or ""."""
    dual_names: tuple[tuple[str, str], ...] = ()
    """Not by group: a name and a unit, such as ("wind in MA", "$/MW-year")."""
    duals: tuple[tuple[tuple[int, float], ...], ...] = ()
    """The leading few, as (index into `dual_names`, by how much one more unit betters the
    objective in the group's blocks)."""


class Incumbent(_Event, frozen=True, kw_only=True):
    """A better solution than any before it in this stage."""

    iteration: int
    objective: float
    relaxed: bool
    plan: Plan
    violation: Violation | None = None
    misses: tuple[Miss, ...] = ()


class Sketch(_Event, frozen=True, kw_only=True):
    """The coarse stage's best plan so far. It is no solution: the real model may cost more."""

    iteration: int
    plan: Plan


class Iteration(_Event, frozen=True, kw_only=True):
    """An iteration is whole and saved. It follows that iteration's other events."""

    iteration: int
    stage: Stage
    method: str
    """The method in use, which under `auto` is the one it chose."""
    lower_bound: float | None
    upper_bound: float | None
    gap: float | None
    solved: int
    master_cuts: int
    groups: int
    """0 where the method does not group."""
    workers: int
    seconds: Seconds
    """Of this iteration alone."""
    estimate: float | None = None
    """The best objective with stand-ins for the blocks, such as coarse ones. It bounds nothing."""
    knobs: Knobs | None = None
    overlapped: float = 0.0
    """The seconds for which a master was solved beside the subproblems. They count as theirs."""

    @property
    def leads_with_estimate(self) -> bool:
        """Whether there is an estimate, and no true gap yet that is worth reading."""
        return self.estimate is not None and (self.gap is None or self.gap > 1)


class Pending(_Event, frozen=True, kw_only=True):
    """Settings that will apply from the next iteration."""

    settings: Settings


class Changed(_Event, frozen=True, kw_only=True):
    """Settings that apply from `iteration` on."""

    iteration: int
    settings: Settings


class Decision(_Event, frozen=True, kw_only=True):
    """A choice that the solver made by itself, from `iteration` on."""

    iteration: int
    choice: str
    reason: str


class Notice(_Event, frozen=True, kw_only=True):
    text: str
    level: Literal["info", "warning", "error"] = "info"


class Paused(_Event, frozen=True, kw_only=True):
    pass


class Resumed(_Event, frozen=True, kw_only=True):
    """The end of a pause."""


class Finished(_Event, frozen=True, kw_only=True):
    """The end of an execution. A resume may follow it."""

    status: Status
    message: str = ""
    lower_bound: float | None = None
    upper_bound: float | None = None
    gap: float | None = None
    relaxed_objective: float | None = None
    """The cost of the best fractional solution, where the run ended before it had a plan."""
    violation: Violation | None = None
    misses: tuple[Miss, ...] = ()
    iterations: int = 0
    subproblem_solves: int = 0
    seconds: Seconds = Seconds()


Event: TypeAlias = (
    Started
    | Inherited
    | Progress
    | Solved
    | Grouped
    | Explained
    | Incumbent
    | Sketch
    | Iteration
    | Pending
    | Changed
    | Decision
    | Notice
    | Paused
    | Resumed
    | Finished
)
