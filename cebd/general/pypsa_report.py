"""A solution in PyPSA's terms: capacities by component, carrier and bus."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
from msgspec.structs import replace

from cebd.events import Capacity, Plan
from cebd.general.decompose import Decomposition
from cebd.general.report import ModelReport
from cebd.problem import Floats, Ints, Solution
from cebd.study import Table

NOMINAL = {
    "Generator": "p_nom",
    "StorageUnit": "p_nom",
    "Store": "e_nom",
    "Link": "p_nom",
    "Process": "p_nom",
    "Line": "s_nom",
    "Transformer": "s_nom",
}


@dataclass(frozen=True)
class _Asset:
    component: str
    name: str
    carrier: str
    bus: str
    existing: float
    variable: int | None
    """Its capacity among the first-stage variables, if it is extendable."""

    @property
    def unit(self) -> str:
        return "MWh" if self.component == "Store" else "MW"

    def optimal(self, values: Floats) -> float:
        return self.existing if self.variable is None else float(values[self.variable])


def nominal_tables(network: Any) -> dict[str, Any]:
    """The static table of each component that has a capacity and is in the network."""
    tables = {c.name: c.static for c in network.components.values() if c.name in NOMINAL}
    return {name: tables[name] for name in NOMINAL if name in tables and len(tables[name])}


def once(table: Any) -> Any:
    """A static table by name. A stochastic network has each asset once for each scenario."""
    names = table.index.get_level_values(-1)
    return table.set_axis(names)[~names.duplicated()]


class NetworkReport(ModelReport):
    def __init__(self, decomposition: Decomposition, network: Any, labels: Ints) -> None:
        super().__init__(decomposition)
        self._network = network
        columns = decomposition.first_columns[decomposition.first_columns < len(labels)]
        variable_of = {label: index for index, label in enumerate(labels[columns].tolist())}
        self._assets = [
            asset
            for component, table in nominal_tables(network).items()
            for asset in _assets(network.model, component, once(table), variable_of)
        ]

    def plan(self, solution: Solution) -> Plan:
        values = self.decomposition.first_values(solution.point)
        totals: dict[tuple[str, str, str], Floats] = defaultdict(lambda: np.zeros(3))
        for asset in self._assets:
            change = asset.optimal(values) - asset.existing
            if np.isfinite(asset.existing):
                key = (asset.carrier or asset.component, asset.bus, asset.unit)
                totals[key] += (asset.existing, max(change, 0.0), max(-change, 0.0))
        capacity = tuple(
            Capacity(carrier, bus, float(existing), float(built), float(retired), unit)
            for (carrier, bus, unit), (existing, built, retired) in totals.items()
        )
        return replace(super().plan(solution), capacity=capacity)

    def tables(self, solution: Solution) -> dict[str, Table]:
        values = self.decomposition.first_values(solution.point)
        columns = ("component", "name", "carrier", "bus", "existing", "optimal", "unit")
        rows = [
            (a.component, a.name, a.carrier, a.bus, a.existing, a.optimal(values), a.unit)
            for a in self._assets
        ]
        return super().tables(solution) | {"capacity": Table(columns, rows)}

    def write_back(self, solution: Solution) -> None:
        values = self.decomposition.first_values(solution.point)
        optimal = {(asset.component, asset.name): asset.optimal(values) for asset in self._assets}
        for component, table in nominal_tables(self._network).items():
            column = NOMINAL[component] + "_opt"
            table[column] = [
                optimal.get((component, str(name)), old)
                for name, old in zip(table.index.get_level_values(-1), table[column], strict=True)
            ]


def _assets(model: Any, component: str, table: Any, variable_of: dict[int, int]) -> list[_Asset]:
    attribute = NOMINAL[component]
    name = f"{component}-{attribute}"
    labels = model.variables[name].labels.to_series() if name in model.variables else {}
    buses = table.bus if "bus" in table else table.bus0 + " – " + table.bus1
    carriers = table.get("carrier", {})
    return [
        _Asset(
            component,
            str(asset),
            str(carriers.get(asset, "")),
            str(bus),
            float(existing),
            variable_of.get(labels.get(asset, -1)),
        )
        for asset, bus, existing in zip(table.index, buses, table[attribute], strict=True)
    ]
