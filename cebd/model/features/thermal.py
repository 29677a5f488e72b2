"""Thermal plants: fuel, CO2, and clustered unit commitment in its linear relaxation."""

from typing import Any

import numpy as np
from pyomo.core import quicksum

from cebd.case.schema import Case, Fuel, Thermal
from cebd.model.operation import Amount, Hourly, Operation
from cebd.problem import Floats


def add_thermal(op: Operation, plant: Thermal) -> None:
    b = op.model.asset[plant.name]
    capacity = op.capacity(plant)
    share = plant.max_output_share * op.series(plant.availability, default=1.0)
    available = op.input(share)

    starts: Hourly = ()
    if plant.must_run:
        output = op.variable(b, "output")
        b.must_run = op.every_hour(lambda t: output[t] == available[t] * capacity)
        op.inflexible.add(plant.zone)
    elif not is_committed(plant):
        output = _always_on(op, b, plant, share, available)
    elif not op.coarse or _starts_can_earn(op, plant):
        output, starts = _committed(op, b, plant, share, available)
    else:
        output = op.variable(b, "output")
        b.max_output = op.every_hour(lambda t: output[t] <= available[t] * capacity)

    op.supply[plant.zone].append(output)
    op.hourly["output", plant.name] = output
    op.generation[plant.name] = Amount(quicksum(output), quicksum(available) * capacity)
    op.firm[plant.name] = [(now if plant.must_run else 1) * capacity for now in available]
    op.pay("variable O&M", plant.variable_usd_per_mwh, output)
    op.pay("start-up", plant.start_usd_per_mw, starts)
    if fuel := _fuel_of(op.case, plant):
        _burn(op, plant, fuel, output, starts)


def is_committed(plant: Thermal) -> bool:
    """Whether to model commitment. With no minimum output or start fuel, all units stay on."""
    no_start_fuel = plant.start_mmbtu_per_mw == 0
    return (
        plant.commitment
        and not plant.must_run
        and not (plant.min_output_share == 0 and no_start_fuel)
    )


def _always_on(op: Operation, b: Any, plant: Thermal, share: Floats, available: Hourly) -> Hourly:
    capacity = op.capacity(plant)
    output = op.variable(b, "output")
    b.max_output = op.every_hour(lambda t: output[t] <= available[t] * capacity)

    floor = np.minimum(share, plant.min_output_share)
    if floor.any():
        least = op.input(floor)
        b.min_output = op.every_hour(lambda t: output[t] >= least[t] * capacity)
        op.inflexible.add(plant.zone)

    up, down, widest_swing = plant.ramp_up_share, plant.ramp_down_share, share.max() - floor.min()
    if up < widest_swing:
        b.ramp_up = op.every_hour(lambda t: output[t] - output[t - 1] <= up * capacity)
    if down < widest_swing:
        b.ramp_down = op.every_hour(lambda t: output[t - 1] - output[t] <= down * capacity)
    return output


def _committed(
    op: Operation, b: Any, plant: Thermal, share: Floats, available: Hourly
) -> tuple[Hourly, Hourly]:
    """Output and start-ups. Stops, and the minimum output of what is on, need no variables."""
    capacity, minimum = op.capacity(plant), plant.min_output_share
    on = op.variable(b, "on")
    start = op.variable(b, "start")
    above = op.variable(b, "above_minimum")
    stop = [on[t - 1] - on[t] + start[t] for t in op.hours]

    b.max_output = op.every_hour(lambda t: above[t] <= (available[t] - minimum) * on[t])
    b.start_up = op.every_hour(lambda t: stop[t] >= 0)

    # Mostly implied, but they become column bounds, and those spare the dual simplex many steps.
    headroom = plant.max_output_share - minimum
    b.max_on = op.every_hour(lambda t: on[t] <= capacity)
    b.max_start = op.every_hour(lambda t: start[t] <= capacity)
    b.max_above = op.every_hour(lambda t: above[t] <= headroom * capacity)

    # Limits of one hour only forbid starting and stopping at once, which gains nothing anyway.
    always = _starts_can_earn(op, plant)
    up_time, down_time = max(plant.min_up_h, 1), max(plant.min_down_h, 1)
    if up_time > 1 or always:
        b.min_up_time = op.every_hour(lambda t: op.window(start, t, up_time) <= on[t])
    if down_time > 1 or always:
        b.min_down_time = op.every_hour(
            lambda t: on[(t - down_time) % len(on)] + op.window(start, t, down_time) <= capacity
        )

    # Units that stay on ramp; one that starts or stops may also jump its minimum output.
    up, down = plant.ramp_up_share, plant.ramp_down_share
    if up < share.max():
        first_hour = op.input(np.minimum(share, max(minimum, up)) - minimum)
        b.ramp_up = op.every_hour(
            lambda t: above[t] - above[t - 1] <= up * (on[t] - start[t]) + first_hour[t] * start[t]
        )
    if down < share.max() or share.min() < share.max():
        last_hour = op.input(np.minimum(share, max(minimum, down)) - minimum)
        b.ramp_down = op.every_hour(
            lambda t: above[t - 1] - above[t] <= down * (on[t] - start[t]) + last_hour[t] * stop[t]
        )
    return [minimum * on[t] + above[t] for t in op.hours], start


def _burn(op: Operation, plant: Thermal, fuel: Fuel, output: Hourly, starts: Hourly) -> None:
    price = op.input(fuel.usd_per_mmbtu + op.series(fuel.price))
    started = Amount(quicksum(starts), len(op.hours) * op.capacity(plant))
    uses = (
        ("fuel", plant.heat_rate_mmbtu_per_mwh, plant.capture_share, output),
        ("start-up", plant.start_mmbtu_per_mw, _start_capture(plant), starts),
    )
    emissions, captures = [], []
    for (kind, mmbtu, capture, hourly), amount in zip(
        uses, (op.generation[plant.name], started), strict=True
    ):
        op.pay(kind, mmbtu, (price[t] * burnt for t, burnt in enumerate(hourly)))
        co2 = mmbtu * fuel.co2_t_per_mmbtu
        emissions.append((co2 * _emitted_share(plant, capture), amount))
        captures.append(co2 * capture * amount.total)

    if fuel.co2_t_per_mmbtu:
        op.emissions[plant.name] = emissions
        op.totals["emitted", plant.name] = emitted = sum(t * a.total for t, a in emissions)
        op.pay("CO2 price", op.scope.co2_price, [emitted])
        if plant.capture_share or plant.start_capture_share:
            op.totals["captured", plant.name] = sum(captures)
            op.pay("CO2 storage", plant.co2_storage_usd_per_t, captures)


def _fuel_of(case: Case, plant: Thermal) -> Fuel | None:
    return next((fuel for fuel in case.fuels if fuel.name == plant.fuel), None)


def _start_capture(plant: Thermal) -> float:
    return plant.capture_share if plant.start_capture_share is None else plant.start_capture_share


def _emitted_share(plant: Thermal, capture: float) -> float:
    return (0 if plant.biogenic else 1) - capture


def _starts_can_earn(op: Operation, plant: Thermal) -> bool:
    """Whether burning start-up fuel could be worth something, as with negative emissions."""
    fuel = _fuel_of(op.case, plant)
    if fuel is None or plant.start_mmbtu_per_mw == 0:
        return False
    capture = _start_capture(plant)
    return bool(
        fuel.co2_t_per_mmbtu * _emitted_share(plant, capture) < 0
        or fuel.co2_t_per_mmbtu * capture * plant.co2_storage_usd_per_t < 0
        or fuel.usd_per_mmbtu + op.series(fuel.price).min() < 0
    )
