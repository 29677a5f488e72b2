"""Reads what reports need off a solved period. Workers import this, so it needs no Pyomo."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from cebd.model.bilinear import Bilinear
from cebd.problem import Floats, Ints

Reading: TypeAlias = tuple[str, str]
"""A quantity and what it is of: ("output", "gas"), ("cost", "fuel")."""


@dataclass(frozen=True, eq=False)
class Meter:
    """One for all periods. Its matrices multiply a block's values, its links and a 1."""

    hours: int
    by_hour: Bilinear
    """A row for each hour of each hourly reading."""
    by_period: Bilinear
    breaches: Bilinear
    """By how much each limit is missed. These end a period's totals."""
    pools: Sequence[tuple[Ints, Ints]]
    """For renewables that run as one: their readings of output and of curtailment. Compiled,
    these hold the output of the whole pool and what each member had available."""
    summed: Ints
    """The hourly readings whose sums follow those of `by_period` in a period's totals."""

    def hourly(self, inputs: Floats, links: Floats, values: Floats) -> Floats:
        """A row of hours for each hourly reading."""
        vector = np.concatenate([values, links, [1.0]])
        readings = self.by_hour.times(inputs, vector).reshape(-1, self.hours)
        for outputs, curtailments in self.pools:
            available = readings[curtailments]
            total = available.sum(axis=0)
            share = np.divide(available, total, out=np.zeros_like(available), where=total > 0)
            readings[outputs] *= share
            readings[curtailments] -= readings[outputs]
        return readings

    def totals(self, inputs: Floats, links: Floats, values: Floats) -> Floats:
        vector = np.concatenate([values, links, [1.0]])
        sums = self.hourly(inputs, links, values)[self.summed].sum(axis=1)
        return np.concatenate(
            [self.by_period.times(inputs, vector), sums, self.breaches.times(inputs, vector)]
        )
