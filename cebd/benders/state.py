"""All that a run knows, and its way into and out of checkpoints."""

import math
from dataclasses import dataclass, field
from typing import Any

import msgspec
import numpy as np
from scipy.sparse import csr_array

from cebd.benders import bounds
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
    """Whether the last iteration solved every block, and so may end its stage."""
    grouped_by: str = ""
    """What the present grouping was made from and with, to tell when it must be made again."""
    radius: float = FIRST_RADIUS


@dataclass(eq=False)
class State:
    problem: Problem
    store: CutStore
    marks: Marks = field(default_factory=Marks)
    lower: float = -math.inf
    """The best lower bound so far, from any master in any stage."""
    incumbent: Solution | None = None
    """The best solution of the present stage."""
    candidate: Floats | None = None
    """The first stage of the last master's solution, if that master belongs to this stage."""
    groupings: dict[int, Grouping] = field(default_factory=dict)
    """By the iteration that made them."""

    @property
    def iterations(self) -> int:
        return len(self.store.rounds)

    @property
    def grouping(self) -> Grouping | None:
        return next(reversed(self.groupings.values()), None)

    @property
    def upper(self) -> float:
        return self.incumbent.objective if self.incumbent else math.inf

    @property
    def gross(self) -> float:
        """The incumbent's cost with no term cancelling another."""
        if self.incumbent is None:
            return 0.0
        first, best = self.problem.first, self.incumbent
        terms = np.concatenate([[first.offset], first.cost * best.point, best.block_costs])
        return float(np.abs(terms).sum())

    @property
    def gap(self) -> float:
        return bounds.relative_gap(self.lower, self.upper, self.gross)

    def enter(self, stage: Stage) -> None:
        """A stage's incumbent is no solution of the next, so the upper bound starts again."""
        self.marks.stage, self.marks.certified = stage, False
        self.incumbent = self.candidate = None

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
        if (best := self.incumbent) and best.point is last.point:
            arrays["block_costs"] = best.block_costs
            arrays["measures"] = np.concatenate(best.measures, dtype=float)
            arrays["measure_counts"] = np.array([len(m) for m in best.measures], dtype=np.int64)
        return Checkpoint(iteration, msgspec.to_builtins(self.marks), arrays)

    def restore(self, checkpoint: Checkpoint) -> None:
        try:
            self._restore(msgspec.convert(checkpoint.state, Marks), checkpoint.arrays)
        except (KeyError, ValueError, IndexError, msgspec.ValidationError) as error:
            raise InputError(
                f"the checkpoint of iteration {checkpoint.iteration} does not fit this case: {error}"
            ) from None

    def _restore(self, marks: Marks, arrays: dict[str, Any]) -> None:
        count, width = len(self.problem.blocks), len(self.problem.first.cost)
        point = arrays["point"].reshape(width)
        cuts = [_unflatten(kind, arrays, count, width) for kind in ("optimality", "feasibility")]
        if marks.stage != self.marks.stage:
            self.enter(marks.stage)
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
            self.incumbent = priced(
                self.problem, point, arrays["block_costs"].reshape(count), measures
            )
        self.store.rounds.append(Round(point, *cuts))


def priced(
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
