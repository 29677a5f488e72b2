"""Turns a solution of the expansion model into a plan and tidy tables, in the case's own units."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from cebd.case.schema import Asset
from cebd.events import Budget, Capacity, Miss, Plan, Profile
from cebd.model.compiled import OPERATING_COSTS, PLANNING_COSTS, Planning, Reading, evaluate, label
from cebd.model.dispatch import energies, period_hours
from cebd.model.groups import PeriodGroups
from cebd.model.level_table import level_tables, levels_by_technology
from cebd.model.scope import Scope
from cebd.model.sizes import CHARGER, Size, place_of, technology_of
from cebd.model.template import Template
from cebd.model.units import KILO, MILLION, PRICE
from cebd.operation import Hours, Year, generation
from cebd.problem import Floats, Ints, Problem, Solution
from cebd.study import Cell, Dual, Groups, Report, Table, Technology

_RESOURCE = ("resource", "technology", "zone")
# By the variable through which each is missed.
_LIMITS = {"lost_load": "the demand of {}", "surplus": "the balance of {}"}
_LIMITS["level_gap"] = "the seasonal level of {}"


class ExpansionReport(Report):
    def __init__(
        self, problem: Problem, scope: Scope, template: Template, planning: Planning
    ) -> None:
        super().__init__(problem)
        self.scope, self.template, self.planning = scope, template, planning
        self.periods = scope.horizon.periods
        self._groups = PeriodGroups(scope, template, planning, _describe)

    def describe(self, labels: Ints) -> tuple[list[tuple[str, ...]], list[Profile]]:
        return self._groups.conditions.describe(labels)

    def duals(self, groups: Groups) -> list[list[Dual]]:
        return self._groups.duals(groups)

    def remarks(self, groups: Groups) -> list[str]:
        return self._groups.remarks(groups)

    def plan(self, solution: Solution) -> Plan:
        expected = self._totals(solution, [period.weight for period in self.periods])
        groups: dict[tuple[str, str, str], Floats] = defaultdict(lambda: np.zeros(3))
        for size, built, retired in self._capacities(solution):
            technology = technology_of(size.asset) + " charger" * (size.part == CHARGER)
            groups[technology, place_of(size.asset), size.unit] += size.existing, built, retired

        def total(wanted: str) -> float:
            return KILO * sum(v for (quantity, _), v in expected.items() if quantity == wanted)

        return Plan(
            costs={kind: cost for kind, cost in self._costs(solution).items() if cost},
            capacity=tuple(
                Capacity(technology, zone, _tidy(existing), _tidy(built), _tidy(retired), unit)
                for (technology, zone, unit), (existing, built, retired) in groups.items()
            ),
            emissions_t=total("emitted"),
            unserved_mwh=total("unserved"),
            budgets=tuple(self._budgets(solution)),
        )

    def technologies(self) -> list[Technology]:
        column_of = {name: column for column, name in enumerate(self.problem.first.names)}
        sizes: dict[tuple[str, str], list[Size]] = defaultdict(list)
        for size in self.scope.sizes.values():
            sizes[f"{technology_of(size.asset)} {size.part}".rstrip(), size.unit].append(size)
        return [
            Technology(*key, {column_of[label("capacity", size.key)]: KILO for size in some})
            for key, some in sizes.items()
            if not all(size.settled for size in some)
        ]

    def tables(self, solution: Solution) -> dict[str, Table]:
        capacity: list[Sequence[Cell]] = [
            (
                *_describe(size.asset),
                size.part or "power",
                size.unit,
                *map(_tidy, (size.existing, built, retired, size.existing + built - retired)),
            )
            for size, built, retired in self._capacities(solution)
        ]
        amounts = ("existing", "built", "retired", "total")
        return {
            "capacity": Table((*_RESOURCE, "part", "unit", *amounts), capacity),
            "costs": Table(("kind", "cost"), list(self._costs(solution).items())),
            **self._annual_tables(solution),
            **level_tables(self.scope, self.planning, solution.point, _describe),
        }

    def misses(self, solution: Solution) -> Iterator[Miss]:
        weights = np.array([period.weight for period in self.periods])
        amounts = (
            KILO * (weights @ np.array(solution.measures))[len(self.template.total_readings) :]
        )
        paid: dict[str, float] = defaultdict(float)
        for breach, amount in zip(self.template.breaches, amounts.tolist(), strict=True):
            if breach.variable == "slack" and breach.owner in {p.name for p in self.scope.budgeted}:
                paid[breach.owner] += breach.usd * amount
            else:
                limit = _LIMITS.get(breach.variable, "the limits of {}").format(breach.owner)
                yield Miss(limit, amount, "MWh a year", breach.usd * amount)

        first = self.problem.first
        shortfalls = dict(zip(first.names, solution.point.tolist(), strict=True))
        costs = dict(
            zip(first.names, (MILLION * first.cost * solution.point).tolist(), strict=True)
        )
        for policy in self.scope.policies("min_capacity", "max_capacity"):
            name = label("shortfall", policy.name)
            yield Miss(f"the policy {policy.name}", KILO * shortfalls[name], "MW", costs[name])
        # One period's slack may be another's leftover, so the year's own result counts.
        years = self._years(solution)
        for policy in self.scope.budgeted:
            over = [
                t["used", policy.name] - self.planning.limits[policy.name, y]
                for y, t in years.items()
            ]
            planned = sum(costs.get(label("shortfall", policy.name, year), 0.0) for year in years)
            limit, unit = ("the CO2 cap", "t") if policy.kind == "co2_cap" else ("the share", "MWh")
            limit += f" {policy.name}" * (len(self.scope.budgeted) > 1 or unit != "t")
            unit += " in the worst year" * (len(years) > 1)
            # Slack that is paid only because the budgets are shared out badly misses nothing.
            usd = policy.slack_usd if policy.slack_usd < np.inf else self.scope.annual_penalty
            amount = KILO * max(over)
            yield Miss(limit, amount, unit, min(paid[policy.name] + planned, amount * usd))

    def hours(self, block: int, point: Floats, values: Floats, duals: Floats) -> Hours:
        readings = self._readings(block, point, values, duals)
        return period_hours(self.scope.case, self.periods[block], readings, technology_of)

    def year(self, solution: Solution) -> Year:
        weights = [period.weight for period in self.periods]
        totals = {key: KILO * total for key, total in self._totals(solution, weights).items()}
        given = energies(self.scope.case, totals, technology_of), self.plan(solution).capacity
        return Year(
            generation=generation(*given, self.scope.horizon.hours * sum(weights)),
            seasonal=levels_by_technology(self.scope, self.planning, solution.point, technology_of),
        )

    def _readings(
        self, block: int, point: Floats, values: Floats, duals: Floats
    ) -> dict[Reading, Floats]:
        template, hours = self.template, self.scope.horizon.hours
        links = point[self.planning.links[block]]
        measured = KILO * template.meter.hourly(template.inputs[block], links, values)
        readings = dict(zip(template.hourly_readings, measured, strict=True))
        row_of = {name: row for row, name in enumerate(template.rows.names)}
        column_of = {name: column for column, name in enumerate(template.names)}
        for zone in self.scope.case.zones:
            first = row_of[label("balance", zone.name, 0)]
            readings["price", zone.name] = duals[first : first + hours] / PRICE
            if (start := column_of.get(label("surplus", zone.name, 0))) is not None:
                readings["surplus", zone.name] = KILO * values[start : start + hours]
        return readings

    def hourly(self, block: int, point: Floats, values: Floats, duals: Floats) -> dict[str, Table]:
        case, period, hours = self.scope.case, self.periods[block], range(self.scope.horizon.hours)
        readings = self._readings(block, point, values, duals)

        def table(
            about: Sequence[str], subjects: Sequence[Sequence[str]], **quantities: str
        ) -> Table:
            """Each subject starts with its name, and gets a row if it has the first quantity."""
            rows = []
            for subject in subjects:
                series = [readings.get((quantity, subject[0])) for quantity in quantities.values()]
                for t in hours if series[0] is not None else ():
                    cells = (None if hourly is None else _tidy(hourly[t]) for hourly in series)
                    rows.append((period.year.name, period.start + t + 1, *subject, *cells))
            return Table(("weather_year", "hour", *about, *quantities), rows)

        return {
            "dispatch": table(
                _RESOURCE,
                [_describe(resource) for resource in case.resources()],
                output_mw="output",
                consumed_mw="consumed",
                curtailed_mw="curtailed",
                level_mwh="level",
            ),
            "flows": table(
                ("line", "from_zone", "to_zone"),
                [(line.name, line.from_zone, line.to_zone) for line in case.lines],
                flow_mw="flow",
                lost_mw="lost",
            ),
            "prices": table(
                ("zone",),
                [(zone.name,) for zone in case.zones],
                usd_per_mwh="price",
                demand_mw="demand",
                unserved_mw="unserved",
            ),
        }

    def _totals(self, solution: Solution, weights: Sequence[float]) -> dict[Reading, float]:
        totals = np.array(weights) @ np.array(solution.measures)
        return dict(zip(self.template.total_readings, totals.tolist(), strict=False))

    def _years(self, solution: Solution) -> dict[str, dict[Reading, float]]:
        return {
            year: self._totals(solution, [p.repeats * (p.year.name == year) for p in self.periods])
            for year in self.scope.horizon.years
        }

    def _costs(self, solution: Solution) -> dict[str, float]:
        planned = MILLION * evaluate(self.planning.costs, solution.point)
        expected = self._totals(solution, [period.weight for period in self.periods])
        costs = dict(zip(PLANNING_COSTS, planned.tolist(), strict=True))
        for kind in OPERATING_COSTS:
            costs[kind] = costs.pop(kind, 0.0) + MILLION * expected["cost", kind]
        return costs

    def _capacities(self, solution: Solution) -> Iterator[tuple[Size, float, float]]:
        built = KILO * evaluate(self.planning.built, solution.point)
        retired = KILO * evaluate(self.planning.retired, solution.point)
        return zip(self.scope.sizes.values(), built.tolist(), retired.tolist(), strict=True)

    def _budgets(self, solution: Solution) -> Iterator[Budget]:
        first = len(self.template.capacities)
        for place, policy in enumerate(self.scope.budgeted, start=first):
            scale, unit = (KILO, "t") if policy.kind == "co2_cap" else (-KILO, "MWh")
            shares = (
                scale * period.repeats * float(solution.point[link[place]])
                for period, link in zip(self.periods, self.planning.links, strict=True)
            )
            yield Budget(policy.name, unit, tuple(shares))

    def _annual_tables(self, solution: Solution) -> dict[str, Table]:
        case = self.scope.case
        years = self._years(solution)
        probability = {period.year.name: period.probability for period in self.periods}

        def table(
            about: Sequence[str], subjects: Sequence[Sequence[str]], **quantities: str
        ) -> Table:
            rows: list[Sequence[Cell]] = []
            for year, totals in years.items():
                for subject in subjects:
                    sums = [totals.get((quantity, subject[0])) for quantity in quantities.values()]
                    if sums[0] is not None:
                        cells = (_tidy(KILO * (total or 0.0)) for total in sums)
                        rows.append((year, probability[year], *subject, *cells))
            return Table(("weather_year", "probability", *about, *quantities), rows)

        resources = [_describe(resource) for resource in case.resources()]
        tables = {
            "generation": table(
                _RESOURCE,
                resources,
                output_mwh="output",
                consumed_mwh="consumed",
                curtailed_mwh="curtailed",
            ),
            "emissions": table(_RESOURCE, resources, emitted_t="emitted", captured_t="captured"),
            "unserved_energy": table(
                ("zone",),
                [(zone.name,) for zone in case.zones],
                unserved_mwh="unserved",
                demand_mwh="demand",
            ),
        }
        if self.scope.budgeted:
            columns = ("weather_year", "policy", "kind", "unit", "limit", "result", "missed_by")
            tables["policies"] = Table(columns, list(self._compliance(years)))
        return tables

    def _compliance(self, years: dict[str, dict[Reading, float]]) -> Iterator[Sequence[Cell]]:
        for year, totals in years.items():
            for policy in self.scope.budgeted:
                scale, unit = (KILO, "t") if policy.kind == "co2_cap" else (-KILO, "MWh")
                limit, used = self.planning.limits[policy.name, year], totals["used", policy.name]
                amounts = scale * limit, scale * used, KILO * max(used - limit, 0.0)
                yield year, policy.name, policy.kind, unit, *map(_tidy, amounts)


def _tidy(value: float) -> float:
    """A number without the solver's round-off or a negative zero."""
    return round(float(value), 4) + 0.0


def _describe(asset: Asset) -> tuple[str, str, str]:
    return asset.name, technology_of(asset), place_of(asset)
