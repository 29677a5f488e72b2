"""What is left of a model once it is compiled. Reports need only this, and so need no Pyomo."""

from dataclasses import dataclass

import numpy as np

from cebd.model.bilinear import Bilinear
from cebd.problem import FirstStage, Floats, Ints

PLANNING_COSTS = ("investment", "fixed O&M", "policy slack")
OPERATING_COSTS = (
    *("variable O&M", "fuel", "start-up", "CO2 price", "CO2 storage"),
    *("unserved energy", "policy slack", "penalty"),
)


@dataclass(frozen=True)
class Rows:
    """Constraints `lower ≤ body ≤ upper`."""

    names: list[str]
    body: Bilinear
    lower: Floats
    upper: Floats


@dataclass(frozen=True)
class Breach:
    """A period's way to miss a limit, at a price."""

    variable: str
    owner: str
    """The policy, zone or asset whose limit it is."""
    usd: float


@dataclass(frozen=True, eq=False)
class Planning:
    """The compiled first stage. Its matrices multiply a point followed by a 1."""

    first: FirstStage
    links: list[Ints]
    """Each period's linking columns: the capacities, then its budgets."""
    costs: Bilinear
    """A row for each of `PLANNING_COSTS`."""
    built: Bilinear
    """A row for each size, in GW or GWh."""
    retired: Bilinear
    limits: dict[tuple[str, str], float]
    """The allowance of each annual policy in each weather year, in kt or GWh."""


def evaluate(form: Bilinear, point: Floats) -> Floats:
    """The rows of one of `Planning`'s matrices at a first-stage point."""
    return form.times(np.ones(1), np.append(point, 1.0))


def label(name: str, *indices: object) -> str:
    """A readable name such as `capacity[solar]` or `ramp_up[gas,3]`."""
    parts = [part for index in indices for part in (index if isinstance(index, tuple) else [index])]
    return f"{name}[{','.join(str(part) for part in parts if part not in (None, ''))}]"
