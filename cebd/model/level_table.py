"""The levels of seasonal storage over the year."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from cebd.case.schema import Asset
from cebd.model.compiled import Planning
from cebd.model.scope import Scope
from cebd.model.seasonal import seasonal_assets
from cebd.model.units import KILO
from cebd.operation import summed
from cebd.problem import Floats
from cebd.study import Cell, Table

_COLUMNS = (
    *("weather_year", "period", "hour", "representative"),
    *("resource", "technology", "zone", "start_mwh", "end_mwh"),
)


def level_tables(
    scope: Scope, planning: Planning, point: Floats, describe: Callable[[Asset], Sequence[str]]
) -> dict[str, Table]:
    """Each seasonal level in every period of the year, solved or not. No table without one."""
    period_map, hours = scope.horizon.period_map, scope.horizon.hours
    if period_map is None:
        return {}

    def rows() -> Iterator[Sequence[Cell]]:
        for year in scope.horizon.years:
            for asset in seasonal_assets(scope.case):
                levels = (KILO * point[planning.levels[asset.name, year]]).round(4) + 0.0
                for period, index in enumerate(period_map.representatives):
                    origin = period_map.origins[index]
                    when = period + 1, period * hours + 1, None if origin is None else origin + 1
                    ends = levels[[period, (period + 1) % len(levels)]].tolist()
                    yield year, *when, *describe(asset), *ends

    return {"seasonal_levels": Table(_COLUMNS, list(rows()))}


def levels_by_technology(
    scope: Scope, planning: Planning, point: Floats, technology: Callable[[Asset], str]
) -> dict[str, list[float]]:
    """As each period of the first weather year ends."""
    if scope.horizon.period_map is None:
        return {}
    year = next(iter(scope.horizon.years))
    starts = summed(
        {technology(asset): KILO * point[planning.levels[asset.name, year]]}
        for asset in seasonal_assets(scope.case)
    )
    return {name: np.roll(levels, -1).tolist() for name, levels in starts.items() if levels.any()}
