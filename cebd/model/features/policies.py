"""Policies on operation.

A CO2 cap or an energy share holds over a year, so each period keeps within a budget from the first
stage. Both take the form `use ≤ allowance`: an energy share counts clean output as negative use.
"""

from collections import defaultdict
from typing import TypeAlias

from pyomo.core import Constraint, quicksum

from cebd.case.schema import Policy, Storage
from cebd.model.operation import Amount, Operation

COARSE_SLACK_USD = 5000.0
"""The most that the relaxation charges for a t or MWh over budget: steep cuts converge slowly.
It is the bundled cases' own price for emissions over the cap."""

Use: TypeAlias = defaultdict[Amount, float]
"""How much of the budget each unit of an amount takes."""


def add_co2_cap(op: Operation, cap: Policy) -> None:
    rates, factors = op.scope.rates(cap), op.scope.factors(cap)
    use: Use = defaultdict(float)
    for plant in op.case.thermal:
        counted = factors.get(plant.name, 1.0 if plant.zone in rates else 0.0)
        for tonnes, amount in op.emissions.get(plant.name, ()):
            use[amount] += counted * tonnes

    if cap.basis == "generation":
        for resource in op.case.resources():
            if resource.name in op.generation and not isinstance(resource, Storage):
                use[op.generation[resource.name]] -= rates.get(resource.zone, 0.0)
    if cap.basis == "served_demand":
        for zone, rate in rates.items():
            use[op.unserved[zone]] += rate
    _keep_within_budget(op, cap, use, rates)


def add_energy_share(op: Operation, share: Policy) -> None:
    use: Use = defaultdict(float)
    for name, factor in op.scope.factors(share).items():
        if name in op.generation:
            use[op.generation[name]] -= factor
    required = {zone: -rate for zone, rate in op.scope.rates(share).items()}
    _keep_within_budget(op, share, use, required)


def _keep_within_budget(op: Operation, policy: Policy, use: Use, rates: dict[str, float]) -> None:
    """`rates` are what each MWh of a zone's demand adds to the allowance."""
    for store in op.case.storage if policy.counts_storage_losses else ():
        if store.name in op.losses:
            use[op.losses[store.name]] -= rates.get(store.zone, 0.0)
    for line in op.case.lines if policy.counts_line_losses else ():
        if line.name in op.losses:
            ends = rates.get(line.from_zone, 0.0) + rates.get(line.to_zone, 0.0)
            use[op.losses[line.name]] -= ends / 2

    b = op.model.policy[policy.name]
    used = quicksum(rate * amount.total for amount, rate in use.items() if rate)
    excess = op.slack(b)
    b.budget = Constraint(expr=used - excess <= op.model.budget[policy.name])
    if op.coarse:
        op.pay("policy slack", min(policy.slack_usd, COARSE_SLACK_USD), [excess])
    else:
        op.pay_for_breach("policy slack", policy.slack_usd, op.scope.annual_penalty, [excess])

    op.totals["used", policy.name] = used
    op.least_use[policy.name] = quicksum(
        rate * (amount.most if rate < 0 else amount.least) for amount, rate in use.items() if rate
    )
    op.allowance[policy.name] = quicksum(
        rate * quicksum(op.demand[zone])
        for zone, rate in rates.items()
        if policy.basis != "generation"
    )


def add_reserve_margin(op: Operation, policy: Policy) -> None:
    """In every hour, derated firm supply and curtailed demand cover demand plus a margin."""
    margins = op.scope.rates(policy)
    firm = [(f, op.firm[name]) for name, f in op.scope.factors(policy).items() if name in op.firm]
    firm += [(1.0, segment) for zone in margins for segment in op.curtailed[zone]]

    b = op.model.policy[policy.name]
    short = op.variable(b, "short")
    b.reserve_margin = op.every_hour(
        lambda t: (
            quicksum(factor * supply[t] for factor, supply in firm) + short[t]
            >= quicksum((1 + margin) * op.demand[zone][t] for zone, margin in margins.items())
        )
    )
    op.pay_for_breach("policy slack", policy.slack_usd, op.scope.hourly_penalty, short)
