"""Batteries, pumped storage and hydrogen."""

from typing import Any

from pyomo.core import quicksum

from cebd.case.schema import Storage
from cebd.model.compiled import HELD
from cebd.model.features.levels import Level
from cebd.model.operation import Amount, Hourly, Operation
from cebd.model.sizes import CHARGER, ENERGY


def add_storage(op: Operation, store: Storage) -> None:
    b = op.model.asset[store.name]
    power = op.capacity(store)
    energy = op.capacity(store, ENERGY) if store.duration_h is None else store.duration_h * power
    charger = op.capacity(store, CHARGER) if store.separate_charger else power
    into, out_of = store.charge_efficiency, store.discharge_efficiency
    kept = 1 - store.self_discharge_share

    charge = op.variable(b, "charge")
    discharge = op.variable(b, "discharge")
    level = Level(op, store)
    after, before, lowest, highest = level.after, level.before, level.lowest, level.highest
    b.inventory = op.every_hour(
        lambda t: after[t] == kept * before[t] + into * charge[t] - discharge[t] / out_of
    )
    b.max_level = op.every_hour(lambda t: highest[t] <= store.max_level_share * energy)
    if level.is_shifted:
        b.not_empty = op.every_hour(lambda t: lowest[t] >= 0)
    if store.min_level_share:
        _hold_minimum(op, b, store, lowest, store.min_level_share * energy)
    level.limit_others(energy, floor=True)

    # Pledges to a reserve margin take up power just as real flows do.
    taking, giving = charge, discharge
    if store.pledge_usd_per_mwh is not None and _in_reserve_margin(op, store):
        pledged, released = _pledge(op, b, store, level, store.pledge_usd_per_mwh)
        taking = [charge[t] + released[t] for t in op.hours]
        giving = [discharge[t] + pledged[t] for t in op.hours]

    if store.shared_limit:
        b.max_power = op.every_hour(lambda t: taking[t] + giving[t] <= power)
    else:
        b.max_discharge = op.every_hour(lambda t: giving[t] <= power)
    if store.separate_charger or not store.shared_limit:
        b.max_charge = op.every_hour(lambda t: taking[t] <= charger)
    if store.discharge_within_level:
        b.within_level = op.every_hour(lambda t: giving[t] <= out_of * lowest[t - 1])
    if store.charge_within_room:
        b.within_room = op.every_hour(lambda t: into * charge[t] <= energy - highest[t - 1])

    op.supply[store.zone].append([discharge[t] - charge[t] for t in op.hours])
    op.firm[store.name] = [giving[t] - taking[t] for t in op.hours]
    op.generation[store.name] = Amount(quicksum(discharge), len(op.hours) * power)
    # A seasonal store may fill or empty in a period, and its losses add up only over the year.
    lost_share = 1 - into * out_of if kept == 1 and not level.rule else 1
    op.losses[store.name] = Amount(
        quicksum(charge) - quicksum(discharge),
        most=lost_share * len(op.hours) * charger,
        least=-len(op.hours) * power if level.rule else 0,
    )
    op.pay("variable O&M", store.variable_usd_per_mwh, discharge)
    op.pay("variable O&M", store.charge_usd_per_mwh, charge)
    op.hourly["output", store.name] = discharge
    op.hourly["consumed", store.name] = charge
    op.hourly["level", store.name] = after


def _hold_minimum(op: Operation, b: Any, store: Storage, level: Hourly, least: Any) -> None:
    # A store that leaks may find no power to keep its minimum with.
    short = op.slack(b) if store.self_discharge_share else 0
    b.min_level = op.every_hour(lambda t: level[t] + short >= least)
    op.pay("penalty", op.scope.hourly_penalty, [short])


def _in_reserve_margin(op: Operation, store: Storage) -> bool:
    margins = op.scope.policies("reserve_margin")
    return any(op.scope.factors(policy).get(store.name) for policy in margins)


def _pledge(
    op: Operation, b: Any, store: Storage, level: Level, usd: float
) -> tuple[Hourly, Hourly]:
    """Discharge that is promised but not made. Its energy is held back until it is released."""
    into, out_of = store.charge_efficiency, store.discharge_efficiency
    kept = 1 - store.self_discharge_share
    pledged = op.variable(b, "pledged")
    released = op.variable(b, "released")
    held = Level(op, store, HELD, wraps=level.is_shifted)
    after, before = held.after, held.before
    b.held_inventory = op.every_hour(
        lambda t: after[t] == kept * before[t] + pledged[t] / out_of - into * released[t]
    )
    b.max_held = op.every_hour(lambda t: after[t] <= level.lowest[t])
    op.pay("variable O&M", usd, [*pledged, *released])
    return pledged, released
