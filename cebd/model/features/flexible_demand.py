"""Demand that may be served some hours late or early."""

from math import inf

from cebd.case.schema import FlexibleDemand
from cebd.model.operation import Operation


def add_flexible_demand(op: Operation, load: FlexibleDemand) -> None:
    b = op.model.asset[load.name]
    capacity = op.capacity(load)
    available = op.input(op.series(load.availability, default=1.0))
    delay, advance = load.max_delay_h, load.max_advance_h

    deferred = op.variable(b, "deferred")
    served = op.variable(b, "served")
    backlog = op.variable(b, "backlog", signed=True)  # negative when demand was served early

    b.inventory = op.every_hour(
        lambda t: backlog[t] == backlog[t - 1] + deferred[t] - load.efficiency * served[t]
    )
    b.max_deferred = op.every_hour(lambda t: deferred[t] <= available[t] * capacity)
    if load.max_made_up_share < inf:
        most = load.max_made_up_share / load.efficiency * capacity
        b.max_served = op.every_hour(lambda t: served[t] <= most)
    b.max_delay = op.every_hour(lambda t: backlog[t] <= op.window(served, t + delay, delay))
    b.max_advance = op.every_hour(
        lambda t: -backlog[t] <= op.window(deferred, t + advance, advance)
    )

    op.firm[load.name] = relief = [deferred[t] - served[t] for t in op.hours]
    op.supply[load.zone].append(relief)
    op.pay("variable O&M", load.variable_usd_per_mwh, served)
    op.pay("variable O&M", load.defer_usd_per_mwh, deferred)
    op.hourly["output", load.name] = deferred
    op.hourly["consumed", load.name] = served
