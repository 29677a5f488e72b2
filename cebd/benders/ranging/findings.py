"""What the search for ranges has learnt. It holds for any slack, and is all that is saved."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from cebd.benders.cuts.saving import Shape, flatten_round, with_rounds
from cebd.benders.cuts.store import Round
from cebd.checkpoint import Checkpoint
from cebd.problem import Floats

NO_SIDE = ""
"""For the cuts that serve every side: the run's own, and those that narrowed its gap."""


class Found(NamedTuple):
    """A real plan, with whole integers."""

    cost: float
    point: Floats


@dataclass
class Findings:
    lower: float = -math.inf
    plans: list[Found] = field(default_factory=list)
    rounds: dict[str, list[Round]] = field(default_factory=dict)
    """By the side whose tries made them."""
    records: int = 0

    @property
    def best(self) -> Found | None:
        return min(self.plans, key=lambda plan: plan.cost, default=None)

    def add(self, side: str, made: Round | None, plan: Found | None, lower: float) -> Checkpoint:
        """Returns the record of it. The keys end as those that `UnitChange` converts."""
        arrays = {"lower": np.array([lower])} | (flatten_round(made) if made else {})
        if plan:
            arrays |= {"plan_point": plan.point, "plan_block_costs": np.array([plan.cost])}
        self._note(side, [made] if made else [], plan, lower)
        return Checkpoint(self.records - 1, {"side": side}, arrays)

    def recall(self, records: Iterable[Checkpoint], shape: Shape) -> None:
        for record in records:
            arrays, plan = record.arrays, None
            if "plan_point" in arrays:
                cost = float(arrays["plan_block_costs"][0])
                plan = Found(cost, arrays["plan_point"].reshape(shape[1]))
            made = with_rounds([], arrays, shape) if "point" in arrays else []
            self._note(str(record.state["side"]), made, plan, float(arrays["lower"][0]))

    def _note(self, side: str, made: list[Round], plan: Found | None, lower: float) -> None:
        self.rounds.setdefault(side, []).extend(made)
        self.plans += [plan] if plan else []
        self.lower, self.records = max(self.lower, lower), self.records + 1
