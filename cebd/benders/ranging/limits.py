"""Outer limits: how far a total can go while the cuts still allow a cost within the budget."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cebd import lp
from cebd.benders.master.problem import Master
from cebd.benders.stabilisation.level_set import level_set
from cebd.certify import linear
from cebd.problem import Floats

_PRIMAL_SIMPLEX = 4  # After a change of objective the last basis is still feasible.


class Limit(NamedTuple):
    most: float
    """From checked duals, and infinite if they prove none. It holds with integers relaxed."""
    slope: float = 0.0
    """It falls by at least this much for each unit by which the budget does."""


class OuterLimits:
    def __init__(self, master: Master, budget: float) -> None:
        self._region, self._run = level_set(master.programme, budget), master.run
        self._highs = lp.new_highs(lp.tamed(self._region))

    def of(self, direction: Floats) -> Limit:
        """The most that `direction @ x` can be."""
        size, width = float(np.abs(direction).max()), len(self._region.cost)
        cost = np.pad(-direction / size, (0, width - len(direction)))
        self._highs.changeColsCost(width, np.arange(width, dtype=np.int32), cost)
        answer = linear.solve(replace(self._region, cost=cost), self._run, self._highs)
        lp.set_options(self._highs, simplex_strategy=_PRIMAL_SIMPLEX)
        if answer.status in ("infeasible", "unbounded") or not math.isfinite(answer.dual.bound):
            return Limit(math.inf)
        return Limit(-answer.dual.bound * size, -float(answer.dual.duals[-1]) * size)
