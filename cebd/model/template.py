"""States one period, compiles it, and fills in each period's numbers."""

import hashlib
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from pyomo.core import quicksum
from scipy.sparse import csr_array

from cebd.model.bilinear import Bilinear
from cebd.model.compiler import Compiler, bounds
from cebd.model.features.balance import add_balance
from cebd.model.features.flexible_demand import add_flexible_demand
from cebd.model.features.hydro import add_hydro
from cebd.model.features.lines import add_line
from cebd.model.features.policies import add_co2_cap, add_energy_share, add_reserve_margin
from cebd.model.features.renewables import add_renewables
from cebd.model.features.storage import add_storage
from cebd.model.features.thermal import add_thermal
from cebd.model.meter import Meter
from cebd.model.operation import Operation
from cebd.model.scope import Scope
from cebd.problem import Block, Floats, Ints

_SUMMED = ("output", "consumed", "curtailed", "demand", "unserved")
_ONE = np.ones(1)


def state_period(scope: Scope, *, coarse: bool = False) -> Operation:
    op, case = Operation(scope, coarse=coarse), scope.case
    for plant in filter(scope.can_exist, case.thermal):
        add_thermal(op, plant)
    add_renewables(op, filter(scope.can_exist, case.renewables))
    for store in filter(scope.can_exist, case.storage):
        add_storage(op, store)
    for dam in filter(scope.can_exist, case.hydro):
        add_hydro(op, dam)
    for load in filter(scope.can_exist, case.flexible_demand):
        add_flexible_demand(op, load)
    for line in filter(scope.can_exist, case.lines):
        add_line(op, line)
    for zone in case.zones:
        add_balance(op, zone)
    for policy in scope.policies("co2_cap"):
        add_co2_cap(op, policy)
    for policy in scope.policies("energy_share"):
        add_energy_share(op, policy)
    for policy in scope.policies("reserve_margin"):
        add_reserve_margin(op, policy)
    return op


class Template:
    """A compiled period. It keeps nothing of Pyomo's."""

    def __init__(self, scope: Scope, *, coarse: bool = False) -> None:
        self.periods = scope.horizon.periods
        op = state_period(scope, coarse=coarse)
        links = [*op.model.capacity.values(), *op.model.budget.values()]
        compiler = Compiler([*op.variables, *links], list(op.model.input.values()))
        own, linked = len(op.variables), len(op.variables) + len(links)

        self.capacities = list(op.model.capacity)
        """The sizes that are the first linking columns. A period's budgets follow them."""
        self.inputs: Floats = np.hstack([np.ones((len(self.periods), 1)), *op.inputs])
        """A row for each period."""
        self.lower, self.upper = bounds(op.variables)
        self.rows = compiler.constraints(op.model)
        self._matrix = self.rows.body.columns(0, own)
        self._technology = self.rows.body.columns(own, linked)
        self._constants = self.rows.body.columns(linked, linked + 1)

        totals = {("cost", kind): quicksum(terms) for kind, terms in op.costs.items()} | op.totals
        self.meter = _meter(op, compiler, list(totals.values()))
        self.hourly_readings = list(op.hourly)
        self.total_readings = [*totals, *(self.hourly_readings[i] for i in self.meter.summed)]
        self._costs = self.meter.by_period.rows(len(op.costs)).columns(0, own)

        names = [policy.name for policy in scope.budgeted]
        self._allowance = compiler.expressions(op.allowance[name] for name in names)
        self._least_use = compiler.expressions(op.least_use[name] for name in names)
        self._capacity_columns = own, own + len(self.capacities)
        self._shared: dict[tuple[str, bytes], Any] = {}

    def block(self, index: int, link: Ints, features: Floats) -> Block:
        period, inputs = self.periods[index], self.inputs[index]
        constants = self._constants.times(inputs, _ONE)
        return Block(
            name=period.name,
            cost=self._share("cost", self._costs.column_sums(inputs)),
            lower=self.lower,
            upper=self.upper,
            matrix=self._share("matrix", self._matrix.entries(inputs), self._matrix.matrix),
            row_lower=self._share("bound", self.rows.lower - constants),
            row_upper=self._share("bound", self.rows.upper - constants),
            link=link,
            technology=self._share(
                "technology", self._technology.entries(inputs), self._technology.matrix
            ),
            weight=period.weight,
            row_names=self.rows.names,
            scenario=period.year.name,
            span=period.span,
            features=features,
            measure=partial(self.meter.totals, inputs),
        )

    def allowances(self) -> Floats:
        """What each period's demand adds to the allowance of each annual policy."""
        return self._constant_parts(self._allowance)

    def least_use(self) -> tuple[Floats, list[csr_array]]:
        """The least that a period can use of each budget: a constant, and slopes in capacity."""
        slopes = self._least_use.columns(*self._capacity_columns)
        matrices = [slopes.matrix(slopes.entries(inputs)) for inputs in self.inputs]
        return self._constant_parts(self._least_use), matrices

    def _constant_parts(self, form: Bilinear) -> Floats:
        constants = form.columns(form.shape[1] - 1, form.shape[1])
        return np.array([constants.times(inputs, _ONE) for inputs in self.inputs])

    def _share(self, kind: str, data: Floats, make: Callable[[Floats], Any] = np.asarray) -> Any:
        """One object for all periods whose data is equal."""
        key = kind, hashlib.sha256(data.data).digest()
        if key not in self._shared:
            self._shared[key] = make(data)
        return self._shared[key]


def _meter(op: Operation, compiler: Compiler, totals: list[Any]) -> Meter:
    place = {reading: index for index, reading in enumerate(op.hourly)}

    def places(quantity: str, names: list[str]) -> Ints:
        return np.array([place[quantity, name] for name in names], dtype=np.int64)

    return Meter(
        hours=len(op.hours),
        by_hour=compiler.expressions(value for hourly in op.hourly.values() for value in hourly),
        by_period=compiler.expressions(totals),
        pools=[(places("output", pool), places("curtailed", pool)) for pool in op.pools],
        summed=np.flatnonzero([quantity in _SUMMED for quantity, _ in place]),
    )
