"""The edits of `--cost-factor`, `--max-capacity` and `--min-capacity` on a network's carriers."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from cebd.edits import Edit
from cebd.errors import InputError
from cebd.formats.pypsa.report import NOMINAL, buses_of, nominal_tables, once
from cebd.options import CaseOptions

_COSTS = ("capital_cost", "overnight_cost")


def check_edits(network: Any, options: CaseOptions) -> None:
    for edit in (*options.cost_factors, *(edit for edit, _ in options.capacity_limits)):
        list(_assets(network, edit))


def scale_costs(network: Any, options: CaseOptions) -> None:
    for edit in options.cost_factors:
        for component, names in _assets(network, edit):
            table = network.components[component].static
            costs = [column for column in _COSTS if column in table]
            table.loc[table.index.get_level_values(-1).isin(names), costs] *= edit.value


def add_limits(options: CaseOptions, network: Any, _: Any) -> None:
    """As `extra_functionality`. A limit is on MW, or on MWh for a carrier with stores alone."""
    model = network.model
    for edit, least in options.capacity_limits:
        found, fixed, terms = dict(_assets(network, edit)), 0.0, []
        for component in [name for name in found if name != "Store"] or found:
            table, size = once(network.components[component].static), NOMINAL[component]
            table = table.loc[found[component]].query("active")
            free = table[f"{size}_extendable"]
            fixed += float(table[size][~free].sum())
            if free.any():
                variable = model.variables[f"{component}-{size}"]
                terms.append(variable.sel({variable.dims[-1]: table.index[free].tolist()}).sum())
        if terms:
            total, sense = sum(terms[1:], terms[0]), ">=" if least else "<="
            model.add_constraints(total, sense, edit.value - fixed, name=str(edit))
        elif fixed < edit.value if least else fixed > edit.value:
            raise InputError(f"{edit} cannot be kept: it has {fixed:g}, and none is extendable")


def _assets(network: Any, edit: Edit) -> Iterator[tuple[str, list[str]]]:
    """Their names, by component."""
    places, zones = {}, defaultdict(set)
    for component, table in nominal_tables(network).items():
        table = once(table)
        carriers = [str(c) or component for c in table.get("carrier", [""] * len(table))]
        places[component] = list(zip(table.index, carriers, buses_of(table), strict=True))
        for _, carrier, bus in places[component]:
            zones[carrier].add(bus)
    wanted, zone = edit.place(zones, "carrier")
    for component, rows in places.items():
        if names := [n for n, carrier, bus in rows if carrier == wanted and zone in (None, bus)]:
            yield component, names
