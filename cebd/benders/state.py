"""All that a run knows."""

import math
from dataclasses import dataclass, field

import msgspec
import numpy as np

from cebd.benders import bounds
from cebd.benders.anchor import Anchor
from cebd.benders.bounds import Bounds, Estimate
from cebd.benders.cuts import CutStore, Round
from cebd.benders.grouping import Grouping
from cebd.benders.unbounded import FIRST_RADIUS
from cebd.events import Seconds, Stage
from cebd.problem import Floats, Problem, Solution


class Marks(msgspec.Struct, kw_only=True):
    """The small part of the state, saved whole. A new field needs a default."""

    stage: Stage = "relaxation"
    solves: int = 0
    seconds: Seconds = Seconds()
    certified: bool = False
    """Whether the stage may end here: not after an iteration of representatives alone."""
    grouped_by: str = ""
    """What the present grouping was made from and with, to tell when it must be made again."""
    radius: float = FIRST_RADIUS
    """Of the box that stands in for missing bounds while the master is unbounded."""
    repeats: int = 0
    """Iterations in a row at a point that had been solved before."""
    progress: tuple[int, float] | None = None
    """The iteration at which the gap last fell by a third, and that gap."""
    master_seconds: float = 0.0
    """Master and level set, for one iteration: a moving average."""
    pass_seconds: float = 0.0
    """Solving every block once: a moving average."""
    decisions: dict[str, str] = msgspec.field(default_factory=dict)
    """What the solver last chose by itself, by topic."""
    prices: tuple[float, ...] = ()
    """Of each shared limit, while blocks buy their budgets."""
    checked: bool = False
    """False in the checkpoints of a release that did not check its cuts and bounds."""
    bound_proved: bool = True


@dataclass(eq=False)
class State:
    problem: Problem
    marks: Marks = field(default_factory=lambda: Marks(checked=True))
    coarse: Estimate | None = None
    """The coarse stage's best point."""
    unchecked: dict[bool, Solution | None] = field(default_factory=dict)
    """An earlier release's solutions, by whether they come from the integer stage."""
    renewed: bool = False
    """Whether the earlier rounds were replaced since the last checkpoint."""
    candidate: Floats | None = None
    """The first stage of the last master's solution, if that master belongs to this stage."""
    groupings: dict[int, Grouping] = field(default_factory=dict)
    """By the iteration that made them."""
    anchors: dict[Stage, Anchor] = field(default_factory=dict)
    last_pass: Anchor | None = None
    """The last full pass with priced budgets, whether or not it became the anchor."""
    found: tuple[Solution | Estimate | None, Anchor | None] = (None, None)
    """The incumbent and the priced pass that the last iteration brought."""

    def __post_init__(self) -> None:
        self.store, self.bounds = CutStore(self.problem), Bounds(self.problem)

    @property
    def lower(self) -> float:
        return self.bounds.lower

    @property
    def iterations(self) -> int:
        return len(self.store.rounds)

    @property
    def grouping(self) -> Grouping | None:
        return next(reversed(self.groupings.values()), None)

    @property
    def incumbent(self) -> Solution | Estimate | None:
        """The present stage's best. One stage's is no solution of the next."""
        best = {"coarse": self.coarse, "relaxation": self.bounds.relaxed}
        return best.get(self.marks.stage, self.bounds.plan)

    @property
    def solution(self) -> Solution | None:
        """The best to show for the run: a plan if there is one, else a fractional solution."""
        return self.bounds.plan or self.bounds.relaxed

    @property
    def reportable(self) -> Solution | None:
        """What result tables show: until it is checked, an earlier release's solution as it was."""
        return self.solution or self.unchecked.get(True) or self.unchecked.get(False)

    @property
    def prices(self) -> Floats:
        return np.array(self.marks.prices)

    @property
    def anchor(self) -> Anchor | None:
        return self.anchor_of(self.marks.stage)

    def anchor_of(self, stage: Stage) -> Anchor | None:
        return self.anchors.get(stage) if self.marks.prices else None

    @property
    def centre(self) -> Floats:
        """The point that steps are measured from."""
        if best := self.anchor or self.incumbent or self.reportable:
            return best.point
        if self.store.rounds:
            return self.store.rounds[-1].point
        first = self.problem.first
        return np.zeros(len(first.cost)).clip(first.lower, first.upper)

    @property
    def upper(self) -> float:
        """The cost to beat. With priced budgets it is an estimate, and no bound."""
        merit = self.anchor.merit(self.prices) if self.anchor else math.inf
        return min(merit, self.incumbent.objective if self.incumbent else math.inf)

    @property
    def gap(self) -> float:
        """Up to the cost to beat."""
        if self.anchor and (best := self.incumbent or self.solution):
            return max(self.upper - self.lower, 0.0) / bounds.scale(self.problem, self.lower, best)
        return self.proven_gap

    @property
    def proven_gap(self) -> float:
        return bounds.gap(self.problem, self.lower, self.incumbent)

    def enter(self, stage: Stage) -> None:
        self.marks.stage, self.marks.certified, self.marks.progress = stage, False, None
        self.candidate = None

    def replace_rounds(self, rounds: list[Round]) -> None:
        self.store, self.renewed = CutStore(self.problem), True
        self.store.rounds += rounds
