"""A farmer shares 500 acres among three crops before the yields are known.

    cebd run examples/farmer.py

The data are those of Birge and Louveaux, Introduction to Stochastic Programming, section 1.1.
The best expected profit is 108,390, with 170 acres of wheat, 80 of corn and 250 of beets.
"""

import pyomo.environ as pyo

PLANTING = {"wheat": 150, "corn": 230, "beets": 260}  # per acre
YIELD = {"wheat": 2.5, "corn": 3.0, "beets": 20.0}  # tons per acre in an average year
FEED = {"wheat": 200, "corn": 240, "beets": 0}  # tons that the cattle need
SALE = {"wheat": 170, "corn": 150, "beets": 36}  # per ton
PURCHASE = {"wheat": 238, "corn": 210}
BEET_QUOTA, SURPLUS_PRICE = 6000, 10
HARVESTS = {"poor": 0.8, "average": 1.0, "good": 1.2}  # equally likely


def build_model():
    m = pyo.ConcreteModel()
    m.acres = pyo.Var(list(PLANTING), within=pyo.NonNegativeReals)
    m.land = pyo.Constraint(expr=sum(m.acres.values()) <= 500)

    @m.Block(list(HARVESTS))
    def harvest(b, year):
        b.sold = pyo.Var(list(SALE), within=pyo.NonNegativeReals)
        b.bought = pyo.Var(list(PURCHASE), within=pyo.NonNegativeReals)
        b.surplus = pyo.Var(within=pyo.NonNegativeReals)
        b.sold["beets"].setub(BEET_QUOTA)

        @b.Constraint(list(FEED))
        def feed(b, crop):
            traded = b.bought[crop] if crop in PURCHASE else -b.surplus
            return (
                HARVESTS[year] * YIELD[crop] * m.acres[crop] + traded - b.sold[crop] >= FEED[crop]
            )

        b.income = pyo.Expression(
            expr=sum(price * b.sold[crop] for crop, price in SALE.items())
            - sum(price * b.bought[crop] for crop, price in PURCHASE.items())
            + SURPLUS_PRICE * b.surplus
        )

    m.profit = pyo.Objective(
        expr=sum(m.harvest[:].income) / len(HARVESTS)
        - sum(cost * m.acres[crop] for crop, cost in PLANTING.items()),
        sense=pyo.maximize,
    )
    return m, m.harvest
