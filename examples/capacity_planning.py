"""Wind, gas and a battery for one synthetic week, under a CO2 cap. Each day is a block.

    cebd run examples/capacity_planning.py --set co2_cap=500

The battery's level ties each day to the next, and the cap ties all days together. Neither needs
any care here: cebd splits both.
"""

import math

import pyomo.environ as pyo

HOURS = range(7 * 24)
DEMAND = [100 + 30 * math.sin((t % 24 - 9) * math.pi / 12) for t in HOURS]  # MW
WIND = [0.45 + 0.3 * math.sin(t / 17) + 0.1 * math.sin(t / 5) for t in HOURS]  # MW per MW
WEEKLY_COST = {"wind": 2400, "gas": 1300, "battery": 350}  # per MW; per MWh of battery


def build_model(co2_cap=1000):
    m = pyo.ConcreteModel()
    m.capacity = pyo.Var(list(WEEKLY_COST), within=pyo.NonNegativeReals)
    m.output = pyo.Var(HOURS, ["wind", "gas", "unserved"], within=pyo.NonNegativeReals)
    m.level = pyo.Var(HOURS, within=pyo.NonNegativeReals)

    @m.Constraint(HOURS)
    def balance(m, t):
        charge = m.level[t] - 0.999 * m.level[HOURS[t - 1]]
        return sum(m.output[t, :]) - charge == DEMAND[t]

    m.wind = pyo.Constraint(
        HOURS, rule=lambda m, t: m.output[t, "wind"] <= WIND[t] * m.capacity["wind"]
    )
    m.gas = pyo.Constraint(HOURS, rule=lambda m, t: m.output[t, "gas"] <= m.capacity["gas"])
    m.full = pyo.Constraint(HOURS, rule=lambda m, t: m.level[t] <= m.capacity["battery"])
    m.co2 = pyo.Constraint(expr=0.4 * sum(m.output[:, "gas"]) <= co2_cap)
    m.cost = pyo.Objective(
        expr=sum(cost * m.capacity[name] for name, cost in WEEKLY_COST.items())
        + 60 * sum(m.output[:, "gas"])
        + 3000 * sum(m.output[:, "unserved"])
    )

    def day(variable):
        if variable.parent_component() is m.capacity:
            return None
        hour = variable.index() if variable.parent_component() is m.level else variable.index()[0]
        return f"day {hour // 24 + 1}"

    return m, day
