"""Each zone's hourly balance of supply and demand. Its dual is the price of electricity."""

import numpy as np
from pyomo.core import quicksum

from cebd.case.schema import Zone
from cebd.model.operation import Amount, Hourly, Operation
from cebd.model.units import KILO


def add_balance(op: Operation, zone: Zone) -> None:
    b = op.model.zone[zone.name]
    load = op.series(zone.demand) / KILO
    demand = op.input(load)
    sheddable = demand if load.min() >= 0 else op.input(np.maximum(load, 0))

    lost = op.variable(b, "lost_load")
    op.pay_for_breach("unserved energy", zone.unserved_usd_per_mwh, op.scope.hourly_penalty, lost)
    curtailed = _curtail(op, zone, sheddable)
    unserved = [quicksum(part[t] for part in (lost, *curtailed)) for t in op.hours]
    b.max_unserved = op.every_hour(lambda t: unserved[t] <= sheddable[t])

    supply = [*op.supply[zone.name], unserved]
    if zone.name in op.inflexible or load.min() < 0:
        surplus = op.variable(b, "surplus")
        op.pay("penalty", op.scope.hourly_penalty, surplus)
        supply.append([-surplus[t] for t in op.hours])

    b.balance = op.every_hour(lambda t: quicksum(part[t] for part in supply) - demand[t] == 0)

    op.demand[zone.name] = op.hourly["demand", zone.name] = demand
    op.hourly["unserved", zone.name] = unserved
    op.unserved[zone.name] = Amount(quicksum(unserved), quicksum(sheddable))
    op.curtailed[zone.name] = curtailed


def _curtail(op: Operation, zone: Zone, demand: Hourly) -> list[Hourly]:
    def segment(number: int, share: float, usd: float) -> Hourly:
        b = op.model.zone[zone.name, number]
        curtailed = op.variable(b, "curtailed")
        b.max_curtailed = op.every_hour(lambda t: curtailed[t] <= share * demand[t])
        op.pay("unserved energy", usd, curtailed)
        return curtailed

    rows = [row for row in op.case.curtailment if row.zone == zone.name]
    return [segment(n, row.max_share, row.usd_per_mwh) for n, row in enumerate(rows, start=1)]
