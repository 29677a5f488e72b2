"""Reservoir hydro. Each period may use its own inflow, and what it does not use is spilt."""

from math import inf

from pyomo.core import Constraint, quicksum

from cebd.case.schema import Hydro
from cebd.model.operation import Amount, Operation


def add_hydro(op: Operation, dam: Hydro) -> None:
    b = op.model.asset[dam.name]
    capacity = op.capacity(dam)
    inflow = op.input(op.series(dam.inflow, default=1.0))

    output = op.variable(b, "output")
    b.max_output = op.every_hour(lambda t: output[t] <= capacity)
    release = [output[t] / dam.efficiency for t in op.hours]

    if dam.min_flow_share:
        spill = op.variable(b, "spill")
        short = op.variable(b, "short")  # a dry period may not have the water
        least = dam.min_flow_share * capacity
        b.min_flow = op.every_hour(lambda t: output[t] + spill[t] + short[t] >= least)
        op.pay("penalty", op.scope.hourly_penalty, short)
        release = [release[t] + spill[t] for t in op.hours]

    if dam.duration_h == inf:
        b.water = Constraint(expr=quicksum(release) <= quicksum(inflow) * capacity)
    else:
        level = op.variable(b, "level")
        b.water = op.every_hour(
            lambda t: level[t] <= level[t - 1] + inflow[t] * capacity - release[t]
        )
        b.max_level = op.every_hour(lambda t: level[t] <= dam.duration_h * capacity)
        if dam.discharge_within_level:
            b.within_level = op.every_hour(lambda t: output[t] <= level[t - 1])
        op.hourly["level", dam.name] = level

    up, down = dam.ramp_up_share, dam.ramp_down_share
    if up < 1:
        b.ramp_up = op.every_hour(lambda t: output[t] - output[t - 1] <= up * capacity)
    if down < 1:
        b.ramp_down = op.every_hour(lambda t: output[t - 1] - output[t] <= down * capacity)

    op.supply[dam.zone].append(output)
    op.firm[dam.name] = op.hourly["output", dam.name] = output
    op.generation[dam.name] = Amount(quicksum(output), quicksum(inflow) * capacity)
    op.pay("variable O&M", dam.variable_usd_per_mwh, output)
