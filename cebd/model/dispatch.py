"""The expansion model's readings, by zone and technology."""

from collections import defaultdict
from collections.abc import Callable, Mapping

import numpy as np

from cebd.case.schema import Asset, Case, Line
from cebd.model.compiled import Reading
from cebd.model.horizon import Period
from cebd.operation import UNSERVED, Hours, Series, ZoneHours, summed
from cebd.problem import Floats

_ENERGIES = ("output", "consumed", "curtailed")


def period_hours(
    case: Case,
    period: Period,
    readings: Mapping[Reading, Floats],
    technology: Callable[[Asset], str],
) -> Hours:
    """`readings` are a period's hourly ones, with each zone's price and any surplus."""
    parts: dict[tuple[str, str], list[Series]] = defaultdict(list)
    for resource in case.resources():
        for quantity in (*_ENERGIES, "level"):
            if (values := readings.get((quantity, resource.name))) is not None:
                parts[resource.zone, quantity].append({technology(resource): values})
    for line in case.lines:
        if ("flow", line.name) in readings:
            here, there = _arrivals(line, readings["flow", line.name], readings["lost", line.name])
            parts[line.from_zone, "lines"].append({line.to_zone: here})
            parts[line.to_zone, "lines"].append({line.from_zone: there})

    def zone(name: str) -> ZoneHours:
        surplus = [{"surplus": readings["surplus", name]}] if ("surplus", name) in readings else []
        return ZoneHours(
            demand=readings["demand", name],
            price=readings["price", name],
            supply=summed([*parts[name, "output"], {UNSERVED: readings["unserved", name]}]),
            use=summed([*parts[name, "consumed"], *surplus]),
            lines=summed(parts[name, "lines"]),
            levels=summed(parts[name, "level"]),
            curtailed=summed(parts[name, "curtailed"]),
        )

    lengths = np.ones(len(readings["demand", case.zones[0].name]))
    zones = {each.name: zone(each.name) for each in case.zones}
    return Hours(lengths=lengths, weights=period.weight * lengths, zones=zones)


def energies(
    case: Case, totals: Mapping[Reading, float], technology: Callable[[Asset], str]
) -> dict[str, list[float]]:
    """Each technology's output, consumption and curtailment, from the resources' totals."""
    sums: dict[str, Floats] = defaultdict(lambda: np.zeros(3))
    for resource in case.resources():
        sums[technology(resource)] += [totals.get((q, resource.name), 0.0) for q in _ENERGIES]
    sums[UNSERVED][0] += sum(totals["unserved", zone.name] for zone in case.zones)
    return {name: values.tolist() for name, values in sums.items()}


def _arrivals(line: Line, flow: Floats, lost: Floats) -> tuple[Floats, Floats]:
    """What a line brings to the zone at its start and to that at its end."""
    uneven = line.loss_share * flow if line.losses_at == "receiver" else 0.0
    return -flow - (lost - uneven) / 2, flow - (lost + uneven) / 2
