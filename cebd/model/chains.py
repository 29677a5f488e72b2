"""The first stage's part of seasonal storage: a level at the start of each period of the year."""

from dataclasses import dataclass
from math import inf
from typing import Any

import numpy as np
from pyomo.core import Any as AnyIndex
from pyomo.core import Constraint, Var, is_constant

from cebd.case.schema import EXACT, Hydro, Storage
from cebd.model.compiled import ABOVE, BELOW, END, HELD, LEVEL, START, Carried
from cebd.model.compiler import Expression
from cebd.model.period_map import PeriodMap
from cebd.model.scope import Scope
from cebd.model.seasonal import carried_hours, left_after, seasonal_assets
from cebd.model.sizes import CHARGER, ENERGY, POWER, Size
from cebd.model.units import KILO


@dataclass(frozen=True)
class _Limits:
    """What the subproblems imply for a level. Stated here, it keeps trial points within reach."""

    size: Size
    least: float
    most: float
    """The range of the level, as multiples of that size."""
    gains: list[Expression]
    """The most that each subproblem can add, standing losses apart."""
    loss: Expression | None
    """The most that one can take out."""


class Chains:
    """Adds each seasonal level to the first stage, cyclic over each weather year."""

    def __init__(
        self, model: Any, scope: Scope, period_map: PeriodMap, links: list[Carried]
    ) -> None:
        self._model, self._scope, self._map, self._wanted = model, scope, period_map, set(links)
        self.links: dict[tuple[Carried, int], Expression] = {}
        """The variable behind each link of each subproblem."""
        self.levels: dict[tuple[str, str], list[Expression]] = {}
        """By asset and weather year."""
        for name in LEVEL, HELD, ABOVE, BELOW, START, END:
            model.add_component(name, Var(AnyIndex, dense=False))
        for name in "chain", "max_level", "min_level", "max_gain", "max_loss", "spread":
            model.add_component(name, Constraint(AnyIndex))
        for asset in seasonal_assets(scope.case):
            for year, blocks in scope.horizon.years.items():
                self._add_asset(asset, year, blocks)

    def _add_asset(self, asset: Storage | Hydro, year: str, blocks: list[int]) -> None:
        m = self._model
        limits = self._store(asset) if isinstance(asset, Storage) else self._dam(asset, blocks)
        size, (lower, upper) = self._capacity(limits.size), self._range(limits)
        levels = self.levels[asset.name, year] = self._chain(asset, LEVEL, year, blocks, upper)
        for level in levels:
            level.setlb(lower)
            if not is_constant(size):
                m.max_level[LEVEL, *level.index()] = level <= limits.most * size
                if limits.least:
                    m.min_level[level.index()] = level >= limits.least * size

        kept = left_after(asset, self._scope.horizon.hours)
        for block, most in zip(blocks, limits.gains, strict=True):
            start, end = self._ends(asset, LEVEL, block)
            gain = end - kept * start
            m.max_gain[start.index()] = gain <= most
            if limits.loss is not None:
                m.max_loss[start.index()] = -gain <= limits.loss

        if Carried(asset.name, HELD, START) in self._wanted:
            pledges = self._chain(asset, HELD, year, blocks, upper)
            for held, level in zip(pledges, levels, strict=True):
                m.max_level[HELD, *held.index()] = held <= level

    def _chain(
        self, asset: Storage | Hydro, name: str, year: str, blocks: list[int], upper: float
    ) -> list[Expression]:
        m, period_map, exact = self._model, self._map, self._map.rule == EXACT
        count = len(period_map.representatives)
        levels = [m.component(name)[asset.name, year, period + 1] for period in range(count)]
        for level in levels:
            level.bounds = 0, upper

        for block, origin, others in zip(
            blocks, period_map.origins, period_map.others, strict=True
        ):
            reach = upper
            if origin is None:
                # Its levels are not among the year's, and GenX puts no limit on the first.
                key = asset.name, name, self._scope.horizon.periods[block].name
                start, end, reach = m.component(START)[key], m.component(END)[key], inf
                end.setlb(0)
            else:
                start, end = levels[origin], levels[(origin + 1) % count]
            self.links[Carried(asset.name, name, START), block] = start
            self.links[Carried(asset.name, name, END), block] = end
            for role in ABOVE, BELOW:
                if (link := Carried(asset.name, name, role)) in self._wanted:
                    spread = self.links[link, block] = m.component(role)[start.index()]
                    spread.bounds = (0 if exact else -reach, reach) if others else (0, 0)

        # A period that is not solved runs as its representative does, from its own start. GenX and
        # Macro repeat the representative's change, so that its standing losses stand in too.
        kept = left_after(asset, self._scope.horizon.hours) if exact else 1.0
        for period, index in enumerate(period_map.representatives):
            if period_map.origins[index] == period:
                continue
            start, end = self._ends(asset, name, blocks[index])
            key, shift = levels[period].index(), levels[period] - start
            m.chain[name, *key] = levels[(period + 1) % count] - end == kept * shift
            for role, sign in (ABOVE, 1), (BELOW, -1):
                spread = self.links.get((Carried(asset.name, name, role), blocks[index]))
                if spread is not None:
                    m.spread[role, *key] = sign * shift <= spread
        return levels

    def _ends(self, asset: Storage | Hydro, name: str, block: int) -> list[Expression]:
        return [self.links[Carried(asset.name, name, role), block] for role in (START, END)]

    def _store(self, store: Storage) -> _Limits:
        sizes, exact = self._scope.sizes, self._map.rule == EXACT
        power = sizes[store.name, POWER]
        charger = self._capacity(sizes.get((store.name, CHARGER), power))
        hours = sum(left_after(store, hour) for hour in range(self._scope.horizon.hours))
        # The minimum of a store that leaks is a priced limit, which the subproblems hold.
        least = store.min_level_share if exact and not store.self_discharge_share else 0.0
        return _Limits(
            size=sizes.get((store.name, ENERGY), power),
            least=least * (store.duration_h or 1.0),
            most=(store.max_level_share if exact else 1.0) * (store.duration_h or 1.0),
            gains=[hours * store.charge_efficiency * charger] * len(self._map.origins),
            loss=hours / store.discharge_efficiency * self._capacity(power),
        )

    def _dam(self, dam: Hydro, blocks: list[int]) -> _Limits:
        power = self._scope.sizes[dam.name, POWER]
        inflows = self._scope.horizon.series(dam.inflow, default=1.0)[blocks].sum(axis=1)
        stated = dam.duration_h if self._map.rule == EXACT else carried_hours(dam)
        # No plan needs more than a year's inflow, above the hour's output that must be in store.
        needed = float(np.dot(inflows, self._map.counts)) + 1
        gains = [inflow * self._capacity(power) for inflow in inflows.tolist()]
        return _Limits(power, 0.0, min(stated, needed), gains, loss=None)

    def _range(self, limits: _Limits) -> tuple[float, float]:
        size, most = limits.size, limits.size.most
        if isinstance(store := size.asset, Storage) and 0 < store.max_duration_h < inf:
            most = min(most, store.max_duration_h * self._scope.sizes[store.name, POWER].most)
        return limits.least * size.least / KILO, limits.most and limits.most * most / KILO

    def _capacity(self, size: Size) -> Expression:
        return size.most / KILO if size.settled else self._model.capacity[size.key]
