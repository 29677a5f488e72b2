"""A network's operation by bus and carrier, read off the rows of its nodal balances.

The terms of those rows add up by construction, whatever efficiencies, losses and further buses a
link has. A zone is a bus of the main carrier, or any other bus that has a load.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from cebd.decompose.decomposition import Decomposition
from cebd.decompose.linear import LinearModel
from cebd.formats.pypsa.linopy_model import along, by_label
from cebd.formats.pypsa.report import nominal_tables, once
from cebd.operation import Hours, Series, ZoneHours, summed
from cebd.problem import Floats, Ints

_ELECTRIC = ("AC", "DC")
_LEVELS = ("Store-e", "StorageUnit-state_of_charge")
_ELSEWHERE = "other periods"


class _Owner(NamedTuple):
    """What a column belongs to."""

    variable: str
    asset: str
    carrier: str
    buses: tuple[str, ...]


class NetworkDispatch:
    def __init__(
        self, network: Any, linear: LinearModel, parts: Decomposition, columns: Ints, rows: Ints
    ) -> None:
        """`columns` and `rows` are linopy's labels for those of `linear`."""
        self._network, self._linear, self._parts = network, linear, parts
        model, self._buses = network.model, once(network.components["Bus"].static)
        self._owners, owner, step = self._columns(model)
        self._owner, self._step = owner[columns], step[columns]
        labels = [c.labels for _, c in model.constraints.items()]
        balances = [name.endswith("nodal_balance") for name in model.constraints]
        buses = (
            along(each, "name" if wanted else "", self._buses.index)
            for each, wanted in zip(labels, balances, strict=True)
        )
        bus = by_label(labels, buses)[rows]
        self._rows = np.flatnonzero(bus >= 0)
        self._bus = bus[self._rows]
        self._row_step = by_label(labels, map(self._steps_of, labels))[rows][self._rows]
        loaded = np.bincount(self._bus, np.abs(linear.row_lower[self._rows]), len(self._buses))
        kinds = [
            "AC" if carrier in (*_ELECTRIC, "") else carrier for carrier in self._buses.carrier
        ]
        self._kind = dict(zip(self._buses.index, kinds, strict=True))
        demand = Counter[str]()
        for kind, load in zip(kinds, loaded.tolist(), strict=True):
            demand[kind] += load
        self._main = "AC" if demand["AC"] else demand.most_common(1)[0][0]
        pairs = zip(self._buses.index, loaded.tolist(), strict=True)
        self._zones = [name for name, load in pairs if load or self._kind[name] == self._main]

    def hours(self, block: int, point: Floats, values: Floats, duals: Floats) -> Hours:
        parts, linear, own = self._parts, self._linear, self._parts.problem.blocks[block]
        known, held = np.zeros(len(linear.cost)), parts.holder >= 0
        known[held] = parts.first_values(point)[parts.holder[held]]
        columns, found = parts.block_values(block, point, values)
        known[columns] = found
        steps = np.unique(self._step[columns])
        steps = steps[steps >= 0]
        here = np.flatnonzero(np.isin(self._row_step, steps))
        rows, buses = self._rows[here], self._buses.index[self._bus[here]]
        times = np.searchsorted(steps, self._row_step[here])
        lengths, weights, money = self._weights(steps)

        earned = duals * own.weight * parts.problem.unit / own.row_units
        dual_of = dict(zip(own.row_names, earned.tolist(), strict=True))
        prices = np.array([dual_of.get(name, 0.0) for name in linear.row_names[rows]])
        stated = np.broadcast_to(linear.row_units, len(linear.row_lower))[rows]
        prices = np.divide(prices * stated, money[times], out=0 * prices, where=money[times] > 0)
        stored = self._stored(columns, known, steps)

        def zone(name: str) -> ZoneHours:
            mine = np.flatnonzero(buses == name)
            demand, price = np.zeros((2, len(steps)))
            demand[times[mine]], price[times[mine]] = linear.row_lower[rows[mine]], prices[mine]
            series: dict[str, list[Series]] = defaultdict(list)
            rest = demand.copy()
            for owner, power in self._terms(rows[mine], times[mine], known, len(steps)):
                rest -= power
                for role, key, amounts in self._roles(name, owner, power, point, steps):
                    series[role].append({key: amounts})
            # A link's delay can bring power from another subproblem, whose values are unknown here.
            if np.abs(rest).max() > 1e-6 * (1 + np.abs(demand).max()):
                series["lines"].append({_ELSEWHERE: rest})
            roles = {role: summed(series[role]) for role in ("supply", "use", "lines", "curtailed")}
            return ZoneHours(demand=demand, price=price, levels=summed(stored[name]), **roles)

        zones = {str(name): zone(name) for name in self._zones}
        others = frozenset(str(name) for name in self._zones if self._kind[name] != self._main)
        return Hours(lengths=lengths, weights=weights, zones=zones, others=others)

    def _terms(
        self, rows: Ints, times: Ints, known: Floats, count: int
    ) -> Iterator[tuple[_Owner, Floats]]:
        """What each variable of each asset gives to one bus."""
        entries = self._linear.matrix[rows].tocoo()
        owners, places = np.unique(self._owner[entries.col], return_inverse=True)
        powers = np.zeros((len(owners), count))
        np.add.at(powers, (places, times[entries.row]), entries.data * known[entries.col])
        return zip((self._owners[owner] for owner in owners), powers, strict=True)

    def _roles(
        self, bus: str, owner: _Owner, power: Floats, point: Floats, steps: Ints
    ) -> Iterator[tuple[str, str, Floats]]:
        ends = [other for other in owner.buses[:2] if other != bus]
        if bus in owner.buses[:2] and ends and self._kind.get(ends[0]) == self._kind[bus]:
            yield "lines", str(ends[0]), power
            return
        yield "supply", owner.carrier, power.clip(0)
        yield "use", owner.carrier, (-power).clip(0)
        if owner.variable == "Generator-p":
            available = self._available(owner.asset, point, steps)
            if available is not None:
                yield "curtailed", owner.carrier, (available - power).clip(0)

    def _available(self, name: str, point: Floats, steps: Ints) -> Floats | None:
        """The most that a generator could give, if that follows a series."""
        network, parts = self._network, self._parts
        scenario, times = np.divmod(steps, len(network.snapshots))
        key = (network.scenarios[scenario[0]], name) if network.has_scenarios else name
        generators = network.components["Generator"]
        if key not in generators.dynamic["p_max_pu"]:
            return None
        plant = generators.static.loc[key]
        size = float(plant.p_nom)
        if plant.p_nom_extendable:
            place = parts.problem.first.names.index(f"Generator-p_nom[{name}]")
            size = float(parts.first_values(point)[place])
        shares: Floats = generators.dynamic["p_max_pu"][key].to_numpy(dtype=float)[times]
        return shares * size * float(plant.sign)

    def _stored(self, columns: Ints, known: Floats, steps: Ints) -> dict[str, list[Series]]:
        """The levels by zone. A store on a bus of its own counts for the zone that fills it."""
        stored: dict[str, list[Series]] = defaultdict(list)
        for index in np.unique(self._owner[columns]):
            if (owner := self._owners[index]).variable in _LEVELS:
                own, levels = columns[self._owner[columns] == index], np.zeros(len(steps))
                levels[np.searchsorted(steps, self._step[own])] = known[own]
                stored[self._home(owner.buses[0])].append({owner.carrier: levels})
        return stored

    def _home(self, bus: str) -> str:
        linked = (other for owner in self._owners if bus in owner.buses for other in owner.buses)
        return bus if bus in self._zones else next((b for b in linked if b in self._zones), bus)

    def _weights(self, steps: Ints) -> tuple[Floats, Floats, Floats]:
        """Each step's hours, its hours in an expected year, and its weight in the objective."""
        network = self._network
        scenario, times = np.divmod(steps, len(network.snapshots))
        table = network.snapshot_weightings.iloc[times]
        chance = (
            network.scenario_weightings["weight"].iloc[scenario[0]] if network.has_scenarios else 1
        )
        weights, money = chance * table.generators.to_numpy(), chance * table.objective.to_numpy()
        if network.has_periods:
            periods = network.investment_period_weightings
            own = periods.loc[table.index.get_level_values(0)]
            weights = weights * own.years.to_numpy() / periods.years.sum()
            money = money * own.objective.to_numpy()
        return table.stores.to_numpy(dtype=float), weights, money

    def _columns(self, model: Any) -> tuple[list[_Owner], Ints, Ints]:
        """The owners, and by label each variable's owner and time step."""
        tables = {name: once(table) for name, table in nominal_tables(self._network).items()}
        owners: list[_Owner] = []
        labels, numbers = [], []
        for name, variable in model.variables.items():
            labels.append(each := variable.labels)
            component = name.partition("-")[0]
            table = tables.get(component) if "name" in each.dims else None
            if table is None:
                numbers.append(np.full(each.shape, len(owners)))
                owners.append(_Owner(name, "", name, ()))
                continue
            numbers.append(len(owners) + along(each, "name", table.index))
            ends = table[[key for key in table if key.rstrip("0123456789") == "bus"]]
            carriers = table.get("carrier", {})
            for asset, buses in zip(table.index, ends.to_numpy().tolist(), strict=True):
                carrier = str(carriers.get(asset, "") or component)
                owners.append(_Owner(name, asset, carrier, tuple(filter(None, buses))))
        return owners, by_label(labels, numbers), by_label(labels, map(self._steps_of, labels))

    def _steps_of(self, labels: Any) -> Ints:
        """A number for each scenario's snapshots in turn, or -1 for what has no snapshot."""
        network = self._network
        steps = along(labels, "snapshot", network.snapshots)
        if {"snapshot", "scenario"} <= set(labels.dims):
            steps = steps + len(network.snapshots) * along(labels, "scenario", network.scenarios)
        return steps
