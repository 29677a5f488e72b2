"""How a plan is run: a period hour by hour, and the year in sum. The app and the report show it.

Power is in MW, energy in MWh, and prices are for one MWh in the case's own currency.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from cebd.events import Capacity
from cebd.problem import Floats

Series: TypeAlias = dict[str, Floats]
UNSERVED, IMPORTS, EXPORTS, LOSSES = "unserved", "imports", "exports", "line losses"
# Less power than this is round-off.
_IDLE = 1e-6
# A store is seasonal if its level ranges this many times as far in the year as in a mean period.
# Set by judgement.
_SEASONAL = 2.0
# A price-duration curve is thinned to this many points, which is more than a figure resolves.
_CURVE_POINTS = 400


@dataclass(frozen=True, eq=False, kw_only=True)
class ZoneHours:
    """In each time step, supply and what the lines bring add up to demand and use."""

    demand: Floats
    price: Floats
    """Short-run: what one more MWh would cost with the plan's capacities."""
    supply: Series
    """By technology, with `UNSERVED` demand among them."""
    use: Series
    """By technology: what storage, electrolysis and the like take."""
    lines: Series
    """By the zone at their other end: what the lines bring, or with a minus take away."""
    levels: Series
    """By technology: the energy in storage after the step."""
    curtailed: Series

    def stacks(self) -> tuple[Series, Series]:
        """What a chart stacks above zero and below it: steady output first, and nothing idle."""
        net = sum(self.lines.values(), 0 * self.demand)
        last = {IMPORTS: net.clip(0), UNSERVED: self.supply.get(UNSERVED, 0 * net)}
        own = {name: self.supply[name] for name in sorted(self.supply, key=self._variation)}
        own.pop(UNSERVED, None)
        return busy(own | last), busy(self.use | {EXPORTS: (-net).clip(0)})

    def _variation(self, technology: str) -> float:
        output = self.supply[technology]
        return float(output.std() / (output.mean() + _IDLE))


@dataclass(frozen=True, eq=False, kw_only=True)
class Hours:
    """One subproblem at a plan."""

    lengths: Floats
    """The hours in each time step."""
    weights: Floats
    """The hours of an expected year that each step stands for."""
    zones: dict[str, ZoneHours]
    others: frozenset[str] = frozenset()
    """The zones of another carrier than the main one, such as heat. No total includes them."""

    def total(self) -> ZoneHours:
        """All zones as one. Its price is their mean, weighted by demand."""
        zones = [zone for name, zone in self.zones.items() if name not in self.others]
        loads = np.array([zone.demand for zone in zones])
        shares = loads.clip(0) + _IDLE
        lost = -sum((flow for zone in zones for flow in zone.lines.values()), 0 * self.lengths)
        return ZoneHours(
            demand=loads.sum(axis=0),
            price=(shares * [zone.price for zone in zones]).sum(axis=0) / shares.sum(axis=0),
            supply=summed([*(zone.supply for zone in zones), busy({IMPORTS: (-lost).clip(0)})]),
            use=summed([*(zone.use for zone in zones), busy({LOSSES: lost.clip(0)})]),
            lines={},
            levels=summed(zone.levels for zone in zones),
            curtailed=summed(zone.curtailed for zone in zones),
        )


@dataclass(frozen=True)
class Generation:
    """One technology in an expected year."""

    technology: str
    output: float
    consumed: float
    curtailed: float
    capacity_factor: float | None

    @property
    def curtailed_share(self) -> float | None:
        """Of what was available."""
        return self.curtailed / (self.curtailed + self.output) if self.curtailed > _IDLE else None


@dataclass(frozen=True, kw_only=True)
class Year:
    """An expected year at a plan. A part is empty while it is unknown."""

    generation: Sequence[Generation] = ()
    """The largest output first."""
    seasonal: Mapping[str, Sequence[float]] = field(default_factory=dict)
    """By technology: its level as each period of the first weather year ends."""
    durations: Sequence[tuple[float, float]] = ()
    """A share of the year, and the price of `Hours.total` that is reached for that long."""
    mean_price: float | None = None
    """Weighted by demand."""


def generation(
    energies: Mapping[str, Sequence[float]], capacity: Iterable[Capacity], hours: float
) -> list[Generation]:
    """`energies` has each technology's output, consumption and curtailment in so many `hours`."""
    power: dict[str, float] = defaultdict(float)
    for row in capacity:
        power[row.technology] += (row.existing + row.built - row.retired) * (row.unit == "MW")
    rows = []
    for name, (output, consumed, curtailed) in energies.items():
        factor = output / (power[name] * hours) if power[name] * hours > _IDLE else None
        if max(output, consumed, curtailed) > _IDLE * hours:
            rows.append(Generation(name, output, consumed, curtailed, factor))
    return sorted(rows, key=lambda row: (-row.output, row.technology))


class YearSum:
    """Adds up the periods of a year as they are solved."""

    def __init__(self) -> None:
        self._energies: dict[str, Floats] = defaultdict(lambda: np.zeros(3))
        self._steps: list[Floats] = []
        self._levels: list[Series] = []

    def add(self, period: Hours, *, first_year: bool) -> None:
        total = period.total()
        for place, series in enumerate((total.supply, total.use, total.curtailed)):
            for technology, power in series.items():
                self._energies[technology][place] += power @ period.weights
        self._steps.append(np.array([total.price, period.weights, total.demand]))
        self._levels += [total.levels] * first_year

    def year(self, capacity: Iterable[Capacity]) -> Year:
        prices, weights, demand = np.concatenate(self._steps, axis=1)
        energies = {name: sums.tolist() for name, sums in self._energies.items() if name != LOSSES}
        served = float(weights @ demand)
        return Year(
            generation=generation(energies, capacity, float(weights.sum())),
            seasonal=self._seasonal(),
            durations=_durations(prices[weights > 0], weights[weights > 0]),
            mean_price=float((weights * demand) @ prices) / served if served > 0 else None,
        )

    def _seasonal(self) -> dict[str, list[float]]:
        seasonal = {}
        for name in dict.fromkeys(name for levels in self._levels for name in levels):
            periods = [levels.get(name, np.zeros(1)) for levels in self._levels]
            ends = [float(levels[-1]) for levels in periods]
            if np.ptp(ends) > _SEASONAL * np.mean([np.ptp(levels) for levels in periods]) + _IDLE:
                seasonal[name] = ends
        return seasonal


def _durations(prices: Floats, weights: Floats) -> list[tuple[float, float]]:
    order = np.argsort(-prices, kind="stable")
    shares = np.cumsum(weights[order]) / weights.sum()
    # Points crowd at the start, where a few hours of scarcity have the highest prices.
    kept = np.unique(np.searchsorted(shares, np.linspace(0, 1, _CURVE_POINTS) ** 2 * shares[-1:]))
    return list(zip(shares[kept].tolist(), prices[order][kept].tolist(), strict=True))


def summed(parts: Iterable[Series]) -> Series:
    totals: Series = {}
    for part in parts:
        for name, values in part.items():
            totals[name] = totals.get(name, 0) + values
    return totals


def busy(series: Series) -> Series:
    """Without those that are 0 throughout."""
    return {name: values for name, values in series.items() if np.abs(values).max() > _IDLE}
