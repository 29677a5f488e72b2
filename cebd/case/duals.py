"""The duals of a power system: of capacity by technology and zone, and of annual limits."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from cebd.problem import Floats
from cebd.study import DUALS_SHOWN, Dual

# Less than this many MW or MWh is round-off, and so is a dual under half a cent.
_LEAST_CAPACITY, _LEAST_VALUE = 1e-3, 5e-3


class Plant(NamedTuple):
    """A capacity in a plan."""

    technology: str
    name: str
    """Of its fleet, such as "wind in MA"."""
    unit: str
    """Of its dual."""
    column: int
    capacity: float


def fleet_duals(plants: Iterable[Plant], savings: csr_array) -> list[list[Dual]]:
    """For each row of savings, the leading technologies, each in the zone where it is worth most.

    A fleet's dual is the mean of its plants', weighted by capacity. Plants that the plan does not
    have are left out, since at zero capacity a dual can be any amount too high.
    """
    standing = [plant for plant in plants if plant.capacity > _LEAST_CAPACITY]
    fleets = list(dict.fromkeys(plant[:3] for plant in standing))
    number = {fleet: index for index, fleet in enumerate(fleets)}
    places = np.array([(p.column, number[p[:3]]) for p in standing], dtype=np.int64).reshape(-1, 2)
    sizes = np.array([plant.capacity for plant in standing])
    shares = sizes / np.bincount(places[:, 1], sizes)[places[:, 1]]
    values = (savings @ csr_array((shares, places.T), (savings.shape[1], len(fleets)))).toarray()

    by_technology = defaultdict(list)
    for index, (technology, _, unit) in enumerate(fleets):
        by_technology[technology, unit].append(index)
    best = np.zeros((len(values), len(by_technology)), dtype=np.int64)
    for place, some in enumerate(by_technology.values()):
        best[:, place] = np.take(some, np.abs(values[:, some]).argmax(axis=1))
    duals = []
    for row, chosen in zip(values, best, strict=True):
        leading = chosen[np.argsort(-np.abs(row[chosen]), kind="stable")[:DUALS_SHOWN]]
        kept = leading[np.abs(row[leading]) > _LEAST_VALUE]
        duals.append([Dual(fleets[j][1], fleets[j][2], row[j]) for j in kept])
    return duals


def with_prices(
    prices: Iterable[tuple[str, str, Floats]], duals: list[list[Dual]]
) -> list[list[Dual]]:
    """The duals after the prices of annual limits. Each has a name, a unit and a value by group."""
    leading: list[list[Dual]] = [[] for _ in duals]
    for name, unit, values in prices:
        for group in np.flatnonzero(np.abs(values) > _LEAST_VALUE):
            leading[group].append(Dual(name, unit, values[group]))
    half = DUALS_SHOWN // 2
    return [
        (sorted(first, key=lambda dual: -abs(dual.value))[:half] + rest)[:DUALS_SHOWN]
        for first, rest in zip(leading, duals, strict=True)
    ]
