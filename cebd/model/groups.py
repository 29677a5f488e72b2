"""What the expansion model can say of groups of periods: their weather, duals and shortages."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from datetime import date, timedelta
from functools import cached_property

import numpy as np

from cebd.case import conditions
from cebd.case.conditions import DAY, DEMAND, SOLAR, WIND, Conditions, renewable_kind
from cebd.case.duals import Plant, fleet_duals, with_prices
from cebd.case.schema import Asset, Line, Thermal
from cebd.model.compiled import Planning
from cebd.model.horizon import LEAP_YEAR, WEEKS_52, YEAR
from cebd.model.scope import Scope
from cebd.model.template import Template
from cebd.model.units import KILO
from cebd.problem import Bools, Floats, Ints
from cebd.study import Dual, Groups
from cebd.wording import some

# Unserved energy under this share of a group's demand in a zone is round-off.
_UNSERVED = 1e-6
# A firm plant is scarce if one more MW would earn this many USD a year in a group.
_SCARCE_USD = 1.0


class PeriodGroups:
    def __init__(
        self,
        scope: Scope,
        template: Template,
        planning: Planning,
        describe: Callable[[Asset], tuple[str, str, str]],
    ) -> None:
        """`describe` gives an asset's name, technology and place."""
        self._scope, self._template, self._planning = scope, template, planning
        self._describe = describe

    @cached_property
    def conditions(self) -> Conditions:
        case, horizon = self._scope.case, self._scope.horizon
        steps = np.array([period.start for period in horizon.periods])[:, None]
        steps = steps + np.arange(horizon.hours)
        series = {}
        for name, shares in self._parts().items():
            series[name] = values = np.zeros(steps.shape)
            for periods in horizon.years.values():
                year = horizon.periods[periods[0]].year
                summed = np.sum([share * year.series[part] for part, share in shares], axis=0)
                values[periods] = summed[steps[periods]]
        # Representative periods stand end to end, so their places in the series are no dates.
        length = len(next(iter(case.years[0].series.values())))
        dated = WEEKS_52 <= length <= LEAP_YEAR and not case.period_weights
        dated &= horizon.hours <= conditions.LONGEST_DATED_HOURS
        whole_days = length // max(len(case.period_weights), 1) % DAY == 0
        return Conditions.of(
            period=np.arange(len(steps)).repeat(horizon.hours),
            hour=steps.ravel() % DAY if whole_days or not case.period_weights else None,
            weight=self._weights.repeat(horizon.hours),
            series={name: values.ravel() for name, values in series.items()},
            months=_months(steps[:, horizon.hours // 2], length) if dated else None,
        )

    def _parts(self) -> dict[str, list[tuple[str, float]]]:
        """The series that add up to all demand, and to the mean of the wind and solar sites."""
        case, sites = self._scope.case, defaultdict(list)
        for plant in filter(self._scope.can_exist, case.renewables):
            if plant.availability:
                sites[renewable_kind(plant.technology, plant.name)].append(plant.availability)
        parts = {DEMAND: [(zone.demand, 1.0) for zone in case.zones if zone.demand]}
        parts |= {k: [(name, 1 / len(sites[k])) for name in sites[k]] for k in (WIND, SOLAR)}
        return {name: shares for name, shares in parts.items() if shares}

    @cached_property
    def _weights(self) -> Floats:
        return np.array([period.weight for period in self._scope.horizon.periods])

    @cached_property
    def _links(self) -> Ints:
        """A row for each period: the columns of the capacities, and then those of its budgets."""
        end = len(self._template.capacities) + len(self._scope.budgeted)
        return np.array([link[:end] for link in self._planning.links])

    def duals(self, groups: Groups) -> list[list[Dual]]:
        return with_prices(self._prices(groups), fleet_duals(self._plants(groups), groups.savings))

    def _plants(self, groups: Groups) -> Iterator[Plant]:
        for key, column in zip(self._template.capacities, self._links[0].tolist(), strict=False):
            size = self._scope.sizes[key]
            _, technology, place = self._describe(size.asset)
            technology = f"{technology.replace('_', ' ')} {size.part}".strip()
            name = f"line {place}" if isinstance(size.asset, Line) else f"{technology} in {place}"
            capacity = KILO * groups.point[column]
            yield Plant(technology, name, f"$/{size.unit}-year", column, capacity)

    def _prices(self, groups: Groups) -> Iterator[tuple[str, str, Floats]]:
        """The mean over each group's periods of what the annual limits cost them."""
        weights = np.bincount(groups.labels, self._weights)
        policies = self._scope.budgeted
        caps = sum(policy.kind == "co2_cap" for policy in policies)
        for place, policy in enumerate(policies, start=len(self._template.capacities)):
            saved = groups.savings[:, self._links[:, place]].sum(axis=1)
            prices = np.divide(saved, weights, out=np.zeros(len(groups)), where=weights > 0)
            if policy.kind == "co2_cap":
                yield "CO2 budget" + f" {policy.name}" * (caps > 1), "$/t", prices
            else:
                yield f"energy share {policy.name}", "$/MWh", prices

    def remarks(self, groups: Groups) -> list[str]:
        """Where demand goes unserved, and whether more firm capacity there would be used."""
        if groups.solution is None or not len(groups.solution.measures):
            return []
        place = {reading: index for index, reading in enumerate(self._template.total_readings)}
        zones = [zone.name for zone in self._scope.case.zones]
        wanted = [place[quantity, zone] for quantity in ("unserved", "demand") for zone in zones]
        totals = np.zeros((len(groups), len(wanted)))
        measured = np.array(groups.solution.measures)[:, wanted]
        np.add.at(totals, groups.labels, self._weights[:, None] * measured)
        unserved, demand = np.hsplit(totals, 2)
        short, scarce = unserved > _UNSERVED * np.abs(demand), self._scarce(groups, zones)
        remarks = []
        for amounts, shed, lacking in zip(unserved, short, short & scarce, strict=True):
            words, chosen = ("short of firm capacity", lacking)
            if not lacking.any():
                words, chosen = "demand unserved", shed
            names = [zones[zone] for zone in np.argsort(-amounts, kind="stable") if chosen[zone]]
            remarks.append(f"{words} in {some(names, shown=2)}" if names else "")
        return remarks

    def _scarce(self, groups: Groups, zones: list[str]) -> Bools:
        """By group and zone, whether more of a thermal plant there would lower the cost."""
        scarce = np.zeros((len(groups), len(zones)), dtype=bool)
        keys = self._template.capacities
        savings = groups.savings[:, self._links[0, : len(keys)]].toarray()
        for key, saved in zip(keys, savings.T, strict=True):
            if isinstance(asset := self._scope.sizes[key].asset, Thermal):
                scarce[:, zones.index(asset.zone)] |= saved > _SCARCE_USD
        return scarce


def _months(hours: Ints, length: int) -> Ints:
    new_year = date(2000 if length > YEAR else 2001, 1, 1)
    months = np.array([(new_year + timedelta(days=day)).month for day in range(LEAP_YEAR // DAY)])
    return months[hours // DAY]
