"""Wind, solar and run-of-river hydro.

Plants that the model cannot tell apart once they are built run as one pool, with a single
variable an hour. Reports share a pool's curtailment in proportion to what each had available.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from pyomo.core import quicksum

from cebd.case.schema import Renewable
from cebd.model.operation import Amount, Hourly, Operation
from cebd.model.sizes import POWER
from cebd.model.units import KILO


def add_renewables(op: Operation, plants: Iterable[Renewable]) -> None:
    shares = [op.scope.factors(policy) for policy in op.scope.policies("energy_share")]
    pools = defaultdict(list)
    for plant in plants:
        credits = tuple(factors.get(plant.name, 0.0) for factors in shares)
        pools[plant.zone, plant.variable_usd_per_mwh, plant.must_run, credits].append(plant)
    for pool in pools.values():
        _add_pool(op, pool)


def _add_pool(op: Operation, plants: Sequence[Renewable]) -> None:
    first = plants[0]
    b = op.model.asset[first.name]
    output = op.variable(b, "output")

    offers: list[Hourly] = []
    for plant in plants:
        share = op.input(plant.max_output_share * op.series(plant.availability, default=1.0))
        capacity = op.capacity(plant)
        op.firm[plant.name] = [share[t] * capacity for t in op.hours]
        op.hourly["output", plant.name] = output
        offers.append([0.0] * len(op.hours) if plant.standby else op.firm[plant.name])
        op.hourly["curtailed", plant.name] = offers[-1]
    available = [quicksum(offer[t] for offer in offers) for t in op.hours]

    if first.must_run:
        b.must_run = op.every_hour(lambda t: output[t] == available[t])
        op.inflexible.add(first.zone)
    else:
        b.max_output = op.every_hour(lambda t: output[t] <= available[t])

    if first.variable_usd_per_mwh < 0:
        # A production credit: this bound gives the period's cost a floor before any cut does.
        most = sum(op.scope.sizes[plant.name, POWER].most for plant in plants) / KILO
        b.output.setub(most)

    op.supply[first.zone].append(output)
    op.pay("variable O&M", first.variable_usd_per_mwh, output)
    # Policies treat all members alike, so the first answers for the pool.
    op.generation[first.name] = Amount(quicksum(output), quicksum(available))
    op.pools.append([plant.name for plant in plants])
