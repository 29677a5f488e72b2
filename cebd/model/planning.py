"""The first stage: what to build and retire, how to share out budgets, and seasonal levels."""

from math import floor, inf
from typing import Any

import numpy as np
from pyomo.core import Any as AnyIndex
from pyomo.core import (
    ConcreteModel,
    Constraint,
    NonNegativeIntegers,
    NonNegativeReals,
    Var,
    quicksum,
)

from cebd.case.schema import Policy, Storage
from cebd.model.chains import Chains
from cebd.model.compiled import PLANNING_COSTS, Planning, label
from cebd.model.compiler import Compiler, Expression, bounds
from cebd.model.scope import Scope
from cebd.model.sizes import ENERGY, POWER, Size
from cebd.model.template import Template
from cebd.model.units import KILO, PRICE
from cebd.problem import FirstStage


class _Statement:
    def __init__(self, scope: Scope, template: Template) -> None:
        self.scope, self.template = scope, template
        self.model = m = ConcreteModel()
        for name in "capacity", "build", "retire", "budget", "shortfall":
            m.add_component(name, Var(AnyIndex, dense=False))
        for name in (
            "stock",
            "min_duration",
            "max_duration",
            "requirement",
            "annual",
            "least_budget",
        ):
            m.add_component(name, Constraint(AnyIndex))
        self.costs: dict[str, list[Expression]] = {kind: [] for kind in PLANNING_COSTS}
        self.built: list[Expression] = []
        self.retired: list[Expression] = []
        self.limits: dict[tuple[str, str], float] = {}

        for size in scope.sizes.values():
            self._add_size(size)
        for store in scope.case.storage:
            if store.duration_h is None:
                self._limit_duration(store)
        for policy in scope.policies("min_capacity", "max_capacity"):
            self._require_capacity(policy)
        self._add_budgets()

    def _add_size(self, size: Size) -> None:
        m = self.model
        capacity = m.capacity[size.key]
        capacity.bounds = size.least / KILO, size.most / KILO
        max_new = min(size.max_new, size.most - size.existing + size.max_retired)
        built = self._units(m.build, size, size.step, max_new)
        retired = self._units(m.retire, size, size.retirement_step, size.max_retired)
        if max_new > 0 or size.max_retired > 0:
            m.stock[size.key] = capacity - built + retired == size.existing / KILO

        self.costs["investment"].append(size.investment * PRICE * built)
        self.costs["fixed O&M"].append(size.upkeep * PRICE * capacity)
        self.built.append(built)
        self.retired.append(retired)

    def _units(self, family: Any, size: Size, step: float, most: float) -> Expression:
        """A capacity decision in GW, of up to `most` MW, in whole steps if there is a step."""
        if most <= 0:
            return 0
        whole = step > 0 and self.scope.integer
        count, step = family[size.key], step if whole else KILO
        count.domain = NonNegativeIntegers if whole else NonNegativeReals
        count.setub(floor(most / step + 1e-9) if whole and most < inf else most / step)
        return step / KILO * count

    def _limit_duration(self, store: Storage) -> None:
        m = self.model
        power, energy = m.capacity[store.name, POWER], m.capacity[store.name, ENERGY]
        if store.min_duration_h > 0:
            m.min_duration[store.name] = energy >= store.min_duration_h * power
        if store.max_duration_h < inf:
            m.max_duration[store.name] = energy <= store.max_duration_h * power

    def _require_capacity(self, policy: Policy) -> None:
        m = self.model
        factors = self.scope.factors(policy)
        total = quicksum(factor * m.capacity[name, POWER] for name, factor in factors.items())
        shortfall, limit = self._shortfall(policy, policy.name), policy.limit_mw / KILO
        if policy.kind == "min_capacity":
            m.requirement[policy.name] = total + shortfall >= limit
        else:
            m.requirement[policy.name] = total - shortfall <= limit

    def _shortfall(self, policy: Policy, key: object, probability: float = 1.0) -> Expression:
        """By how much a policy is missed: nothing, unless it has a price."""
        shortfall = self.model.shortfall[key]
        shortfall.bounds = 0, (inf if policy.slack_usd < inf else 0)
        if policy.slack_usd < inf:
            self.costs["policy slack"].append(probability * policy.slack_usd * PRICE * shortfall)
        return shortfall

    def _add_budgets(self) -> None:
        m, periods = self.model, self.scope.horizon.periods
        capacities = [m.capacity[key] for key in self.template.capacities]
        allowances = self.template.allowances()
        constants, slopes = self.template.least_use()

        for row, policy in enumerate(self.scope.budgeted):
            # No period needs less than it could possibly use: 0 for plain emissions.
            for period, constant, matrix in zip(periods, constants[:, row], slopes, strict=True):
                budget = m.budget[policy.name, period.name]
                entries = slice(*matrix.indptr[row : row + 2])
                terms = zip(matrix.data[entries].tolist(), matrix.indices[entries], strict=True)
                least = [slope * capacities[column] for slope, column in terms if slope]
                if least:
                    m.least_budget[policy.name, period.name] = budget - quicksum(least) >= constant
                else:
                    budget.setlb(float(constant))

            for year, indices in self.scope.horizon.years.items():
                repeats = [periods[index].repeats for index in indices]
                budgets = [m.budget[policy.name, periods[index].name] for index in indices]
                limit = policy.limit_t / KILO + float(allowances[indices, row] @ repeats)
                shared = quicksum(n * budget for n, budget in zip(repeats, budgets, strict=True))
                if limit < 0:  # it may then lie below the sum of the least budgets
                    probability = periods[indices[0]].probability
                    shared -= self._shortfall(policy, (policy.name, year), probability)
                m.annual[policy.name, year] = shared == limit
                self.limits[policy.name, year] = limit


def plan_first_stage(scope: Scope, template: Template) -> Planning:
    statement = _Statement(scope, template)
    m, period_map = statement.model, scope.horizon.period_map
    chains = Chains(m, scope, period_map, template.carried) if period_map else None
    variables = list(m.component_data_objects(Var))
    count, one = len(variables), np.ones(1)
    compiler = Compiler(variables)
    rows = compiler.constraints(m)
    matrix = rows.body.columns(0, count)
    constants = rows.body.columns(count, count + 1).times(one, one)
    costs = compiler.expressions(quicksum(terms) for terms in statement.costs.values())
    lower, upper = bounds(variables)
    integer = np.array([variable.is_integer() for variable in variables], dtype=bool)
    first = FirstStage(
        names=[label(v.parent_component().local_name, v.index()) for v in variables],
        cost=costs.column_sums(one)[:count],
        lower=lower,
        upper=upper,
        integer=integer,
        matrix=matrix.at(one),
        row_lower=rows.lower - constants,
        row_upper=rows.upper - constants,
        row_names=rows.names,
        column_units=np.where(integer, 1.0, KILO),
        row_units=KILO,
    )

    column = {id(variable): index for index, variable in enumerate(variables)}
    capacities = [column[id(m.capacity[key])] for key in template.capacities]
    links = [
        capacities + [column[id(m.budget[policy.name, period.name])] for policy in scope.budgeted]
        for period in scope.horizon.periods
    ]
    levels = {}
    if chains:
        for block, link in enumerate(links):
            link += [column[id(chains.links[carried, block])] for carried in template.carried]
        for key, chain in chains.levels.items():
            levels[key] = np.array([column[id(level)] for level in chain], dtype=np.int64)
    return Planning(
        first=first,
        links=[np.array(link, dtype=np.int64) for link in links],
        costs=costs,
        built=compiler.expressions(statement.built),
        retired=compiler.expressions(statement.retired),
        limits=statement.limits,
        levels=levels,
    )
