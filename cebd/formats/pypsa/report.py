"""A solution in PyPSA's terms: capacities by component, carrier and bus."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from msgspec.structs import replace

from cebd.case.duals import Plant, fleet_duals, with_prices
from cebd.decompose.decomposition import Decomposition
from cebd.decompose.report import ModelReport
from cebd.events import Capacity, Plan, Profile
from cebd.formats.pypsa.conditions import conditions_of
from cebd.problem import Floats, Ints, Solution
from cebd.study import Dual, Groups, Table, Technology

NOMINAL = {
    "Generator": "p_nom",
    "StorageUnit": "p_nom",
    "Store": "e_nom",
    "Link": "p_nom",
    "Process": "p_nom",
    "Line": "s_nom",
    "Transformer": "s_nom",
}
_GLOBAL = "GlobalConstraint-"


@dataclass(frozen=True)
class _Asset:
    component: str
    name: str
    carrier: str
    bus: str
    existing: dict[str, float]
    """Its capacity in each scenario, or under "" where that is the same in all."""
    extendable: bool
    active: bool
    variable: int | None
    """Its capacity among the first-stage variables, if it is extendable and in the model."""

    @property
    def unit(self) -> str:
        return "MWh" if self.component == "Store" else "MW"

    def optimal(self, values: Floats, scenario: str) -> float:
        if self.variable is not None:
            return float(values[self.variable])
        if self.extendable:
            return 0.0
        return self.existing[scenario if scenario in self.existing else ""]


def nominal_tables(network: Any) -> dict[str, Any]:
    """The static table of each component that has a capacity and is in the network."""
    tables = {c.name: c.static for c in network.components.values() if c.name in NOMINAL}
    return {name: tables[name] for name in NOMINAL if name in tables and len(tables[name])}


def once(table: Any) -> Any:
    """A static table by name. A stochastic network has each asset once for each scenario."""
    names = table.index.get_level_values(-1)
    return table.set_axis(names)[~names.duplicated()]


def buses_of(table: Any) -> Any:
    return table.bus if "bus" in table else table.bus0 + " – " + table.bus1


class NetworkReport(ModelReport):
    def __init__(self, decomposition: Decomposition, network: Any, labels: Ints) -> None:
        super().__init__(decomposition)
        self._network = network
        columns = decomposition.first_columns[decomposition.first_columns < len(labels)]
        variable_of = {label: index for index, label in enumerate(labels[columns].tolist())}
        self._assets = [
            asset
            for component, table in nominal_tables(network).items()
            for asset in _assets(network, component, table, variable_of)
        ]
        weights = network.scenario_weightings["weight"] if network.has_scenarios else {}
        self._probability = {"": 1.0} | {str(name): float(p) for name, p in weights.items()}
        self._conditions = conditions_of(network, self.problem.blocks)
        self._limits = self._shared_limits()

    def plan(self, solution: Solution) -> Plan:
        values = self.decomposition.first_values(solution.point)
        totals: dict[tuple[str, str, str], Floats] = defaultdict(lambda: np.zeros(3))
        for asset in self._assets:
            for scenario, existing in asset.existing.items():
                change = asset.optimal(values, scenario) - existing
                if asset.active and np.isfinite(existing):
                    key = (asset.carrier or asset.component, asset.bus, asset.unit)
                    amounts = np.array([existing, max(change, 0.0), max(-change, 0.0)])
                    totals[key] += self._probability[scenario] * amounts
        capacity = tuple(
            Capacity(carrier, bus, float(existing), float(built), float(retired), unit)
            for (carrier, bus, unit), (existing, built, retired) in totals.items()
        )
        return replace(super().plan(solution), capacity=capacity)

    def technologies(self) -> list[Technology]:
        units = self.decomposition.first_values(np.ones(len(self.problem.first.cost)))
        columns: dict[tuple[str, str], dict[int, float]] = defaultdict(dict)
        fixed: dict[tuple[str, str], float] = defaultdict(float)
        for asset in (asset for asset in self._assets if asset.active):
            key = (asset.carrier or asset.component) + " energy" * (asset.unit == "MWh"), asset.unit
            if asset.variable is not None:
                columns[key][asset.variable] = float(units[asset.variable])
            elif not asset.extendable:
                sizes = (self._probability[s] * size for s, size in asset.existing.items())
                fixed[key] += sum(filter(np.isfinite, sizes))
        return [Technology(*key, own, fixed[key]) for key, own in columns.items()]

    def describe(self, labels: Ints) -> tuple[list[tuple[str, ...]], list[Profile]]:
        return self._conditions.describe(labels) if self._conditions else ([], [])

    def duals(self, groups: Groups) -> list[list[Dual]]:
        """In the network's own currency, over the time that its snapshots stand for."""
        values = self.decomposition.first_values(groups.point)
        plants = (
            Plant(kind, f"{kind} at {a.bus}", f"per {a.unit}", a.variable, values[a.variable])
            for a in self._assets
            if a.variable is not None
            for kind in [a.carrier or a.component]
        )
        return with_prices(self._prices(groups), fleet_duals(plants, groups.savings))

    def _prices(self, groups: Groups) -> Iterator[tuple[str, str, Floats]]:
        """The mean dual of each global constraint's budgets, over the members that have one."""
        parts = self.decomposition
        first = len(groups.point) - len(parts.budget_rows)
        for row, unit in self._limits.items():
            own = np.flatnonzero(parts.budget_rows == row)
            counts = np.bincount(groups.labels[parts.budget_blocks[own]], minlength=len(groups))
            saved = groups.savings[:, first + own].sum(axis=1)
            yield row.removeprefix(_GLOBAL), unit, saved / np.maximum(counts, 1)

    def _shared_limits(self) -> dict[str, str]:
        """The global constraints that are shared out as budgets, with the units of their duals."""
        table = once(self._network.components["GlobalConstraint"].static)
        emitted = (table["type"] == "primary_energy") & (table.carrier_attribute == "co2_emissions")
        tonnes = {f"{_GLOBAL}{name}" for name in table.index[emitted]}
        return {
            row: "per t" if row.partition("[")[0] in tonnes else "per unit"
            for row in dict.fromkeys(self.decomposition.budget_rows.tolist())
            if row.startswith(_GLOBAL)
        }

    def tables(self, solution: Solution) -> dict[str, Table]:
        values = self.decomposition.first_values(solution.point)
        columns = ["component", "name", "carrier", "bus", "existing", "optimal", "unit"]
        if any("" not in asset.existing for asset in self._assets):
            columns.append("scenario")
        rows = [
            (a.component, a.name, a.carrier, a.bus, existing, a.optimal(values, s), a.unit, s)
            for a in self._assets
            for s, existing in a.existing.items()
        ]
        capacity = Table(tuple(columns), [row[: len(columns)] for row in rows])
        return super().tables(solution) | {"capacity": capacity}

    def write_back(self, solution: Solution) -> None:
        values = self.decomposition.first_values(solution.point)
        assets = {(asset.component, asset.name): asset for asset in self._assets}
        for component, table in nominal_tables(self._network).items():
            column = NOMINAL[component] + "_opt"
            table[column] = [
                asset.optimal(values, scenario) if (asset := assets.get((component, name))) else old
                for (scenario, name), old in zip(_keys(table), table[column], strict=True)
            ]


def _keys(table: Any) -> list[tuple[str, str]]:
    """The scenario and the name of each row of a static table."""
    keys = (key if isinstance(key, tuple) else ("", key) for key in table.index)
    return [(str(scenario), str(name)) for scenario, name in keys]


def _assets(network: Any, component: str, table: Any, variable_of: dict[int, int]) -> list[_Asset]:
    attribute, model = NOMINAL[component], network.model
    existing: dict[str, dict[str, float]] = defaultdict(dict)
    for (scenario, asset), size in zip(_keys(table), table[attribute], strict=True):
        existing[asset][scenario] = float(size)
    table, name = once(table), f"{component}-{attribute}"
    labels = model.variables[name].labels.to_series() if name in model.variables else {}
    carriers = table.get("carrier", {})
    return [
        _Asset(
            component,
            str(asset),
            str(carriers.get(asset, "")),
            str(bus),
            _if_alike(existing[str(asset)]),
            bool(extendable),
            bool(active),
            variable_of.get(labels.get(asset, -1)),
        )
        for asset, bus, extendable, active in zip(
            table.index,
            buses_of(table),
            table[attribute + "_extendable"],
            table.active,
            strict=True,
        )
    ]


def _if_alike(by_scenario: dict[str, float]) -> dict[str, float]:
    sizes = np.unique(list(by_scenario.values()))
    return {"": float(sizes[0])} if len(sizes) == 1 else by_scenario
