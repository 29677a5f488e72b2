"""A network's demand, wind and sun in each block."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from cebd.case import conditions
from cebd.case.conditions import DEMAND, SOLAR, WIND, Conditions, renewable_kind
from cebd.formats.pypsa.linopy_model import key_text
from cebd.problem import Block, Floats, Ints


def conditions_of(network: Any, blocks: Sequence[Block]) -> Conditions | None:
    """None unless each block's span names one run of the network's snapshots."""
    place = {key_text(key): index for index, key in enumerate(network.snapshots)}
    ends = [_ends(block.span, place) for block in blocks]
    runs = [np.arange(end[0], end[1] + 1) for end in ends if end]
    if len(place) < len(network.snapshots) or len(runs) < len(blocks):
        return None
    chances = {"": 1.0}
    if network.has_scenarios:
        chances = {str(name): p for name, p in network.scenario_weightings["weight"].items()}
    inputs = {scenario: _inputs(network, scenario) for scenario in chances}
    hours = network.snapshot_weightings.generators.to_numpy(dtype=float)
    times = [key[-1] if isinstance(key, tuple) else key for key in network.snapshots]
    dated = all(isinstance(time, datetime) for time in times)
    parts = [(block.scenario, run) for block, run in zip(blocks, runs, strict=True)]
    return Conditions.of(
        period=np.arange(len(runs)).repeat([len(run) for run in runs]),
        hour=np.array([time.hour for time in times])[np.concatenate(runs)] if dated else None,
        weight=np.concatenate([chances[scenario] * hours[run] for scenario, run in parts]),
        series={
            name: np.concatenate([inputs[scenario][name][run] for scenario, run in parts])
            for name in (DEMAND, WIND, SOLAR)
            if all(name in one for one in inputs.values())
        },
        months=_months(times, runs) if dated else None,
    )


def _ends(span: str, place: dict[str, int]) -> tuple[int, int] | None:
    first, _, last = (span, "", span) if span in place else span.partition(" – ")
    return (place[first], place[last]) if first in place and last in place else None


def _inputs(network: Any, scenario: str) -> dict[str, Floats]:
    def tables(component: str, attribute: str) -> tuple[Any, Any]:
        """The active assets, and the series of those that have one."""
        static = network.components[component].static
        series = network.components[component].dynamic[attribute]
        if network.has_scenarios:
            static = static[static.index.get_level_values(0).astype(str) == scenario]
            series = series.loc[:, series.columns.get_level_values(0).astype(str) == scenario]
        static = static.set_axis(static.index.get_level_values(-1))
        series = series.set_axis(series.columns.get_level_values(-1), axis=1)
        static = static[static.active.astype(bool)]
        return static, series.loc[:, series.columns.isin(static.index)]

    loads, demands = tables("Load", "p_set")
    steady = loads.p_set[~loads.index.isin(demands.columns)].sum()
    inputs = {DEMAND: demands.sum(axis=1).to_numpy(dtype=float) + float(steady)}
    generators, available = tables("Generator", "p_max_pu")
    sites = defaultdict(list)
    for plant in generators.loc[available.columns].itertuples():
        if plant.p_nom > 0 or plant.p_nom_extendable:
            sites[renewable_kind(str(plant.carrier), str(plant.Index))].append(plant.Index)
    for kind in filter(sites.get, (WIND, SOLAR)):
        inputs[kind] = available[sites[kind]].mean(axis=1).to_numpy(dtype=float)
    return inputs


def _months(times: list[datetime], runs: list[Ints]) -> Ints | None:
    """The month of each run's middle snapshot, unless a run is too long to have a season."""
    longest = max(abs(times[run[-1]] - times[run[0]]) for run in runs)
    if longest > timedelta(hours=conditions.LONGEST_DATED_HOURS):
        return None
    return np.array([times[run[len(run) // 2]].month for run in runs])
