"""Random cases with seasonal storage, and their LP with a level for every hour of the year.

The LP is on SciPy alone. It has no boundary variables, budgets or penalties.
"""

from dataclasses import replace
from math import inf

import numpy as np
from scipy.optimize import linprog

from cebd.case.schema import Carbon, Fuel, Hydro, Renewable, Storage
from tests.formats.shared.linear import Dice
from tests.model.support import VOLL, new, plant, tiny, with_years

YEAR, WIDTH, CO2 = 24, 900, 0.5
ONE = np.eye(1, WIDTH)[0]


def random_case(seed):
    dice = Dice(seed)
    number, pick = dice.number, dice.pick

    def weather():
        season = 1 + np.sin(np.linspace(0, 2 * np.pi, YEAR) + number(0, 6))
        sun, rain = (dice.random.uniform(0.1, 0.5, YEAR) * s for s in (season, 2 - season))
        return {"demand": dice.random.uniform(40, 100, YEAR), "sun": sun, "rain": rain + 0.02}

    def store(name, seasonal):
        sized = {"investment_usd_per_mwh_yr": number(0.5, 3) if seasonal else number(5, 20)}
        charger = {"separate_charger": True, "charge_investment_usd_per_mw_yr": number(5, 30)}
        return Storage(
            name=name,
            zone="a",
            seasonal=seasonal,
            charge_efficiency=number(0.6, 1),
            discharge_efficiency=number(0.6, 1),
            self_discharge_share=pick(0, number(0.01, 0.05)),
            min_level_share=pick(0, 0.1),
            max_level_share=pick(1, 0.9),
            discharge_within_level=pick(False, True),
            charge_within_room=pick(False, True),
            variable_usd_per_mwh=number(0, 2),
            **new(number(10, 60)),
            **pick(sized, sized | {"max_mwh": number(100, 400)}, {"duration_h": number(3, 9)}),
            **pick({}, {"shared_limit": True}, charger),
        )

    dam = Hydro(
        name="dam",
        zone="a",
        seasonal=pick(True, True, False),
        inflow="rain",
        duration_h=pick(inf, number(0.5, 3)),
        efficiency=pick(1, 0.9),
        min_flow_share=pick(0, 0.01),
        discharge_within_level=pick(False, True),
        **pick({"existing_mw": number(10, 40)}, new(number(100, 400)) | {"max_mw": 40}),
    )
    case = tiny(
        np.zeros(YEAR),
        Fuel(name="gas", co2_t_per_mmbtu=CO2),
        plant("gas", 0, number(60, 150), fuel="gas", heat_rate_mmbtu_per_mwh=1, **new(100)),
        Renewable(name="sun", zone="a", availability="sun", **new(number(80, 200))),
        store("hydrogen", True),
        store("battery", pick(False, True)),
        dam,
    )
    carbon = Carbon(policy=pick("none", "cap"), cap_t_per_mwh=number(0, 0.05), slack_usd_per_t=inf)
    years = ((chance, weather()) for chance in pick([1], [0.3, 0.7]))
    return replace(with_years(case, *years), carbon=carbon)


class WholeYear:
    """In hour `t`, everything runs as in hour `runs_as[t]`. Only seasonal levels are its own."""

    def __init__(self, case, hours, stands_for=None):
        periods = np.array(stands_for or range(YEAR // hours))
        self.hours, self.runs_as = hours, (periods[:, None] * hours + np.arange(hours)).ravel()
        self.cost, self.count, self.rows = 0 * ONE, 1, []
        sizes = {asset.name: self.sizes(asset) for asset in case.assets()}
        for year in case.years:
            self.series = {name: values[self.runs_as, None] for name, values in year.series.items()}
            self.operate(case, sizes, year.probability)

    def variable(self, size):
        self.count += size
        assert self.count <= WIDTH
        return np.eye(size, WIDTH, self.count - size)

    def hourly(self):
        return self.variable(YEAR)[self.runs_as]

    def at_most(self, left, right):
        self.rows.append(np.atleast_2d(left - right))

    def equal(self, left, right):
        self.at_most(left, right)
        self.at_most(right, left)

    def capacity(self, usd, most=inf):
        (size,) = self.variable(1)
        self.cost += usd * size
        self.at_most(size, min(most, 1e6) * ONE)
        return size

    def sizes(self, asset):
        if not asset.max_new_mw:
            return asset.existing_mw * ONE
        power = charger = self.capacity(asset.investment_usd_per_mw_yr, asset.max_mw)
        if not isinstance(asset, Storage):
            return power
        if asset.separate_charger:
            charger = self.capacity(asset.charge_investment_usd_per_mw_yr)
        if asset.duration_h:
            return power, asset.duration_h * power, charger
        return power, self.capacity(asset.investment_usd_per_mwh_yr, asset.max_mwh), charger

    def level(self, asset):
        """At the end of each hour, and at its start."""
        if asset.seasonal:
            level = self.variable(YEAR)
            return level, np.roll(level, 1, axis=0)
        level = self.hourly()
        return level, np.roll(level.reshape(-1, self.hours, WIDTH), 1, axis=1).reshape(level.shape)

    def operate(self, case, sizes, chance):
        demand = self.series["demand"] * ONE
        gas, sun, unserved = self.hourly(), self.hourly(), self.hourly()
        self.at_most(gas, sizes["gas"])
        self.at_most(sun, self.series["sun"] * sizes["sun"])
        self.at_most(unserved, demand)
        supply = gas + sun + unserved + self.reservoir(case.hydro[0], sizes["dam"])
        costs = case.thermal[0].variable_usd_per_mwh * gas + VOLL * unserved
        for store in case.storage:
            charge, discharge = self.store(store, *sizes[store.name])
            supply = supply + discharge - charge
            costs = costs + store.variable_usd_per_mwh * discharge
        self.equal(supply, demand)
        self.cost += chance * costs.sum(axis=0)
        if case.carbon.policy == "cap":
            self.at_most(CO2 * gas.sum(axis=0), case.carbon.cap_t_per_mwh * demand.sum(axis=0))

    def store(self, store, power, energy, charger):
        charge, discharge, (level, before) = self.hourly(), self.hourly(), self.level(store)
        stored, drawn = store.charge_efficiency * charge, discharge / store.discharge_efficiency
        self.equal(level, (1 - store.self_discharge_share) * before + stored - drawn)
        self.at_most(level, store.max_level_share * energy)
        self.at_most(store.min_level_share * energy, level)
        self.at_most(discharge + store.shared_limit * charge, power)
        self.at_most(charge, charger)
        self.at_most(store.discharge_within_level * drawn, before)
        self.at_most(store.charge_within_room * stored, energy - before)
        return charge, discharge

    def reservoir(self, dam, power):
        output, spill, (level, before) = self.hourly(), self.hourly(), self.level(dam)
        self.equal(level, before + self.series["rain"] * power - output / dam.efficiency - spill)
        self.at_most(output, power)
        self.at_most(dam.min_flow_share * power, output + spill)
        self.at_most(dam.discharge_within_level * output, before)
        if dam.duration_h < inf:
            self.at_most(level, dam.duration_h * power)
        return output

    def minimum(self):
        rows = np.vstack(self.rows)[:, : self.count]
        result = linprog(self.cost[1 : self.count], rows[:, 1:], -rows[:, 0])
        assert result.success, result.message
        return result.fun + self.cost[0]
