"""All that a run knows, and its way into and out of checkpoints."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import msgspec
import numpy as np
from scipy.sparse import csr_array

from cebd.benders import bounds
from cebd.benders.anchor import Anchor
from cebd.benders.cuts import Cuts, CutStore, Round
from cebd.benders.grouping import Grouping
from cebd.benders.unbounded import FIRST_RADIUS
from cebd.checkpoint import Checkpoint
from cebd.errors import InputError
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


@dataclass(eq=False)
class State:
    problem: Problem
    store: CutStore
    marks: Marks = field(default_factory=Marks)
    lower: float = -math.inf
    """The best lower bound so far, from any master in any stage."""
    best: dict[Stage, Solution] = field(default_factory=dict)
    """Each stage's best solution. One stage's is no solution of the next."""
    candidate: Floats | None = None
    """The first stage of the last master's solution, if that master belongs to this stage."""
    groupings: dict[int, Grouping] = field(default_factory=dict)
    """By the iteration that made them."""
    anchors: dict[Stage, Anchor] = field(default_factory=dict)
    last_pass: Anchor | None = None
    """The last full pass with priced budgets, whether or not it became the anchor."""
    found: tuple[Solution | None, Anchor | None] = (None, None)
    """The incumbent and the priced pass that the last iteration brought."""

    @property
    def iterations(self) -> int:
        return len(self.store.rounds)

    @property
    def grouping(self) -> Grouping | None:
        return next(reversed(self.groupings.values()), None)

    @property
    def incumbent(self) -> Solution | None:
        return self.best.get(self.marks.stage)

    @property
    def solution(self) -> Solution | None:
        """The best to show for the run: a plan if there is one, else a fractional solution."""
        return self.best.get("integer") or self.best.get("relaxation")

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
        if best := self.anchor or self.incumbent or self.solution:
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

    def checkpoint(self) -> Checkpoint:
        """What the last iteration added."""
        iteration, last = self.iterations - 1, self.store.rounds[-1]
        arrays = {
            "point": last.point,
            "lower": np.array([self.lower]),
            **_flatten("optimality", last.optimality),
            **_flatten("feasibility", last.feasibility),
        }
        if self.candidate is not None:
            arrays["candidate"] = self.candidate
        if grouping := self.groupings.get(iteration):
            arrays |= {"labels": grouping.labels, "representatives": grouping.representatives}
        best, priced = self.found
        if priced:
            name = "anchor" if priced is self.anchor else "pass"
            arrays[name] = np.append(priced.cost, priced.excess)
            arrays[f"{name}_responses"] = priced.responses.ravel()
        if best:
            if best.point is not last.point:
                arrays["settled_point"] = best.point
            arrays["block_costs"] = best.block_costs
            arrays["measures"] = np.concatenate(best.measures, dtype=float)
            arrays["measure_counts"] = np.array([len(m) for m in best.measures], dtype=np.int64)
        return Checkpoint(iteration, msgspec.to_builtins(self.marks), arrays)

    def restore(self, checkpoint: Checkpoint) -> None:
        try:
            self._restore(msgspec.convert(checkpoint.state, Marks), checkpoint.arrays)
        except (KeyError, ValueError, IndexError, msgspec.ValidationError) as error:
            place = f"the checkpoint of iteration {checkpoint.iteration}"
            raise InputError(f"{place} does not fit this case: {error}") from None

    def _restore(self, marks: Marks, arrays: dict[str, Any]) -> None:
        count, width = len(self.problem.blocks), len(self.problem.first.cost)
        point = arrays["point"].reshape(width)
        cuts = [_unflatten(kind, arrays, count, width) for kind in ("optimality", "feasibility")]
        self.marks = marks
        self.lower = float(arrays["lower"][0])
        self.candidate = arrays["candidate"].reshape(width) if "candidate" in arrays else None
        if "labels" in arrays:
            labels, representatives = arrays["labels"].reshape(count), arrays["representatives"]
            if not np.array_equal(labels[representatives], np.unique(labels)):
                raise ValueError("its groups and their representatives disagree")
            self.groupings[self.iterations] = Grouping(labels, representatives)
        if "block_costs" in arrays:
            measures = np.split(arrays["measures"], np.cumsum(arrays["measure_counts"])[:-1])
            best = costed(
                self.problem,
                arrays.get("settled_point", point).reshape(width),
                arrays["block_costs"].reshape(count),
                measures,
            )
            self.best[marks.stage] = replace(best, prices=marks.prices)
        for name in arrays.keys() & {"anchor", "pass"}:
            cost, excess = float(arrays[name][0]), arrays[name][1:]
            responses = arrays[f"{name}_responses"].reshape(len(excess), width)
            self.last_pass = Anchor(point, cost, excess, responses)
            if name == "anchor":
                self.anchors[marks.stage] = self.last_pass
        self.store.rounds.append(Round(point, *cuts))


def costed(
    problem: Problem, point: Floats, block_costs: Floats, measures: list[Floats]
) -> Solution:
    first = problem.first
    objective = first.offset + float(first.cost @ point + block_costs.sum())
    whole = point[first.integer]
    return Solution(point, block_costs, measures, objective, bool((whole != whole.round()).any()))


def _flatten(kind: str, cuts: Cuts) -> dict[str, Any]:
    return {
        f"{kind}_blocks": cuts.blocks,
        f"{kind}_constants": cuts.constants,
        f"{kind}_slopes": cuts.slopes.data,
        f"{kind}_columns": cuts.slopes.indices.astype(np.int64),
        f"{kind}_starts": cuts.slopes.indptr.astype(np.int64),
    }


def _unflatten(kind: str, arrays: dict[str, Any], count: int, width: int) -> Cuts:
    blocks = arrays[f"{kind}_blocks"]
    if ((blocks < 0) | (blocks >= count)).any():
        raise ValueError("it has a cut of a subproblem that is not there")
    parts = tuple(arrays[f"{kind}_{part}"] for part in ("slopes", "columns", "starts"))
    slopes = csr_array(parts, shape=(len(blocks), width))
    slopes.check_format()
    return Cuts(blocks, arrays[f"{kind}_constants"].reshape(len(blocks)), slopes)
