"""Reservoir hydro. Water that is neither used nor kept is spilt."""

from math import inf

import numpy as np
from pyomo.core import Constraint, quicksum

from cebd.case.schema import MACRO, Hydro
from cebd.model.compiler import Expression
from cebd.model.features.levels import Level
from cebd.model.operation import Amount, Hourly, Operation
from cebd.model.seasonal import carried_hours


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

    carries = op.scope.carries(dam)
    if dam.duration_h == inf and not carries:
        b.water = Constraint(expr=quicksum(release) <= quicksum(inflow) * capacity)
    else:
        _hold_water(op, dam, [inflow[t] * capacity for t in op.hours], output, release)

    up, down = dam.ramp_up_share, dam.ramp_down_share
    if up < 1:
        b.ramp_up = op.every_hour(lambda t: output[t] - output[t - 1] <= up * capacity)
    if down < 1:
        b.ramp_down = op.every_hour(lambda t: output[t - 1] - output[t] <= down * capacity)

    op.supply[dam.zone].append(output)
    op.firm[dam.name] = op.hourly["output", dam.name] = output
    full_hours = len(op.hours) if carries else quicksum(inflow)
    op.generation[dam.name] = Amount(quicksum(output), full_hours * capacity)
    op.pay("variable O&M", dam.variable_usd_per_mwh, output)


def _hold_water(op: Operation, dam: Hydro, inflow: Hourly, output: Hourly, release: Hourly) -> None:
    b, level = op.model.asset[dam.name], Level(op, dam)
    after, before, lowest = level.after, level.before, level.lowest
    b.water = op.every_hour(lambda t: after[t] <= before[t] + inflow[t] - release[t])
    if dam.duration_h < inf:
        highest, room = level.highest, dam.duration_h * op.capacity(dam)
        b.max_level = op.every_hour(lambda t: highest[t] <= room)
    if level.is_shifted:
        b.not_empty = op.every_hour(lambda t: lowest[t] >= 0)
    if dam.discharge_within_level:
        b.within_level = op.every_hour(lambda t: output[t] <= lowest[t - 1])
    if level.stands_for_others and not level.is_shifted:
        # Macro leaves out the first hour's spill, and GenX's lower limit never binds.
        spill = before[0] + inflow[0] - output[0] / dam.efficiency - after[0]
        macro = level.rule == MACRO
        level.limit_others(_room_in_others(op, dam), floor=macro, extra=spill if macro else 0)
    op.hourly["level", dam.name] = after


def _room_in_others(op: Operation, dam: Hydro) -> Expression | None:
    """A period that stands only for itself has no such limit, so it gets room for all inflow."""
    horizon = op.scope.horizon
    if horizon.period_map is None or carried_hours(dam) == inf:
        return None
    alone = np.tile(horizon.period_map.others, len(horizon.years)) == 0
    inflows = op.series(dam.inflow, default=1.0).sum(axis=1)
    hours = np.repeat((carried_hours(dam) + alone * inflows)[:, None], len(op.hours), axis=1)
    return op.input(hours)[0] * op.capacity(dam)
