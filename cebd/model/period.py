"""States one period in Pyomo, and compiles it."""

from typing import Any

import numpy as np
from pyomo.common.gc_manager import PauseGC
from pyomo.core import quicksum

from cebd.model.compiled import Meter, label
from cebd.model.compiler import Compiler, bounds
from cebd.model.features.balance import add_balance
from cebd.model.features.flexible_demand import add_flexible_demand
from cebd.model.features.hydro import add_hydro
from cebd.model.features.levels import pay_for_level_gaps
from cebd.model.features.lines import add_line
from cebd.model.features.policies import add_co2_cap, add_energy_share, add_reserve_margin
from cebd.model.features.renewables import add_renewables
from cebd.model.features.storage import add_storage
from cebd.model.features.thermal import add_thermal
from cebd.model.operation import Operation
from cebd.model.scope import Scope
from cebd.model.template import Template
from cebd.problem import Ints

_SUMMED = ("output", "consumed", "curtailed", "demand", "unserved")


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
    pay_for_level_gaps(op)
    return op


def compile_period(scope: Scope, *, coarse: bool = False) -> Template:
    with PauseGC():
        return _compiled(state_period(scope, coarse=coarse))


def _compiled(op: Operation) -> Template:
    periods = op.scope.horizon.periods
    links = [*op.model.capacity.values(), *op.model.budget.values()]
    links += [op.model.carried[link] for link in op.carried]
    compiler = Compiler([*op.variables, *links], list(op.model.input.values()))
    lower, upper = bounds(op.variables)
    totals = {("cost", kind): quicksum(terms) for kind, terms in op.costs.items()} | op.totals
    meter, hourly = _meter(op, compiler, list(totals.values())), list(op.hourly)
    names = [policy.name for policy in op.scope.budgeted]
    return Template(
        periods=periods,
        capacities=list(op.model.capacity),
        carried=op.carried,
        inputs=np.hstack([np.ones((len(periods), 1)), *op.inputs]),
        names=[_name(variable) for variable in op.variables],
        lower=lower,
        upper=upper,
        rows=compiler.constraints(op.model),
        meter=meter,
        hourly_readings=hourly,
        total_readings=[*totals, *(hourly[i] for i in meter.summed)],
        breaches=[breach for breach, _ in op.breaches],
        allowance=compiler.expressions(op.allowance[name] for name in names),
        least=compiler.expressions(op.least_use[name] for name in names),
    )


def _name(variable: Any) -> str:
    family = variable.parent_component()
    return label(family.local_name, family.parent_block().index(), variable.index())


def _meter(op: Operation, compiler: Compiler, totals: list[Any]) -> Meter:
    place = {reading: index for index, reading in enumerate(op.hourly)}

    def places(quantity: str, names: list[str]) -> Ints:
        return np.array([place[quantity, name] for name in names], dtype=np.int64)

    return Meter(
        hours=len(op.hours),
        by_hour=compiler.expressions(value for hourly in op.hourly.values() for value in hourly),
        by_period=compiler.expressions(totals),
        breaches=compiler.expressions(amount for _, amount in op.breaches),
        pools=[(places("output", pool), places("curtailed", pool)) for pool in op.pools],
        summed=np.flatnonzero([quantity in _SUMMED for quantity, _ in place]),
    )
