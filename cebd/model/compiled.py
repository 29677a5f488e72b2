"""What is left of a model once it is compiled. Reports and workers use it without Pyomo."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from cebd.model.bilinear import Bilinear
from cebd.problem import FirstStage, Floats, Ints

Reading: TypeAlias = tuple[str, str]
"""A quantity and what it is of: ("output", "gas"), ("cost", "fuel")."""
PLANNING_COSTS = ("investment", "fixed O&M", "policy slack")
OPERATING_COSTS = (
    *("variable O&M", "fuel", "start-up", "CO2 price", "CO2 storage"),
    *("unserved energy", "policy slack", "penalty"),
)

LEVEL, HELD = "level", "held"
START, END, ABOVE, BELOW = "start", "end", "above", "below"


class Carried(NamedTuple):
    """A linking column of seasonal storage."""

    asset: str
    quantity: str
    """`LEVEL`, or `HELD` for the part of it that is pledged to a reserve margin."""
    role: str
    """`START` or `END`, or how far `ABOVE` or `BELOW` the start other periods begin."""


@dataclass(frozen=True)
class Rows:
    """Constraints `lower ≤ body ≤ upper`."""

    names: list[str]
    body: Bilinear
    lower: Floats
    upper: Floats


@dataclass(frozen=True)
class Breach:
    """A priced slack variable by which a period may miss a limit."""

    variable: str
    owner: str
    """The policy, zone or asset whose limit it is."""
    usd: float


@dataclass(frozen=True, eq=False)
class Planning:
    """The compiled first stage. Its matrices multiply a point followed by a 1."""

    first: FirstStage
    links: list[Ints]
    """Each period's linking columns: the capacities, its budgets, then what it carries."""
    costs: Bilinear
    """A row for each of `PLANNING_COSTS`."""
    built: Bilinear
    """A row for each size, in GW or GWh."""
    retired: Bilinear
    limits: dict[tuple[str, str], float]
    """The allowance of each annual policy in each weather year, in kt or GWh."""
    levels: dict[tuple[str, str], Ints]
    """For each seasonal asset and weather year, the column of its level as each period starts."""


def evaluate(form: Bilinear, point: Floats) -> Floats:
    """The rows of one of `Planning`'s matrices at a first-stage point."""
    return form.times(np.ones(1), np.append(point, 1.0))


def label(name: str, *indices: object) -> str:
    """A readable name such as `capacity[solar]` or `ramp_up[gas,3]`."""
    parts = [part for index in indices for part in (index if isinstance(index, tuple) else [index])]
    return f"{name}[{','.join(str(part) for part in parts if part not in (None, ''))}]"


@dataclass(frozen=True, eq=False)
class Meter:
    """Computes what reports need of any solved period, from its values, its links and a 1."""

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
