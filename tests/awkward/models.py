"""Seeded small models with the numbers that real ones have: penalties, big Ms and odd units."""

import numpy as np
from scipy.sparse import csr_array

from cebd.decompose.decomposition import decompose
from cebd.decompose.linear import LinearModel, as_names
from cebd.decompose.report import ModelReport
from cebd.events import BlockLabel
from cebd.problem import Block, FirstStage, Problem
from cebd.study import Report, Study
from tests.awkward.exact import INF, Model


class Draw:
    def __init__(self, seed):
        self.random = np.random.default_rng(seed)

    def chance(self, probability):
        return self.random.random() < probability

    def between(self, low, high):
        return float(f"{self.random.uniform(low, high):.3g}")

    def power(self, low, high):
        return 10.0 ** int(self.random.integers(low, high + 1))

    def one_of(self, *choices):
        return choices[self.random.integers(len(choices))]


def planning(seed, split):
    """Plants in one or two zones serve a few short periods.

    With `split` it has budgets and storage levels in its first stage, as a `Problem` needs.
    Otherwise their rows span the blocks, as in a Pyomo model or a PyPSA network.
    """
    draw = Draw(seed)
    blocks = range(draw.one_of(2, 3, 4, 6, 12))
    hours = range(2 if len(blocks) < 6 else 1)
    model = Model([draw.one_of(1.0, 0.25, draw.between(0.1, 50)) for _ in blocks])
    if draw.chance(0.15):
        model.weights[-1] = 0.0
    money, scattered = draw.power(-4, 5), draw.chance(0.3)

    def cost(low, high):
        return draw.between(low, high) * (draw.power(-4, 5) if scattered else money)

    penalty = draw.one_of(1e10, 1e9, draw.power(6, 10), min(1e3 * money, 1e10))
    zones = 2 if len(blocks) < 4 and draw.chance(0.5) else 1
    for zone in range(zones):
        _zone(model, draw, f"z{zone}", blocks, hours, cost, penalty, split)
    return model


def _zone(model, draw, zone, blocks, hours, cost, penalty, split):
    amount, steps = draw.power(-4, 5), [(b, t) for b in blocks for t in hours]
    ragged = draw.chance(0.2)
    demand = {s: draw.between(1, 9) * (draw.power(-4, 5) if ragged else amount) for s in steps}
    amount = max(demand.values()) / 8 if ragged else amount
    supply, used = {step: {} for step in steps}, {}

    def hourly(name, **fields):
        return {(b, t): model.column(f"{name} {zone} {b} {t}", block=b, **fields) for b, t in steps}

    for plant in ("gas", "wind", "sun")[: draw.one_of(2, 2, 3)]:
        most = draw.one_of(INF, INF, 1e20, 1e12, draw.between(5, 40) * amount)
        size = model.column(f"{plant} {zone}", cost(2, 10), upper=most)
        used[plant] = hourly(
            plant, cost=cost(1, 5) if plant == "gas" else draw.one_of(0, cost(0, 1))
        )
        for step, output in used[plant].items():
            share = 1.0 if plant == "gas" else draw.between(0.05, 1) * draw.chance(0.9)
            model.row(f"limit {output}", {output: 1, size: -share}, upper=0, size=amount)
            supply[step][output] = 1
        _integers(model, draw, size, used[plant], amount, cost(1, 10))

    complete = draw.chance(0.7)
    for name, sign, wanted in (("lost", 1, complete), ("spilt", -1, complete and draw.chance(0.4))):
        backstop = draw.one_of(INF, INF, 1e9)
        for step, column in hourly(name, cost=penalty, upper=backstop).items() if wanted else ():
            supply[step][column] = sign
    if draw.chance(0.25):
        # A contract to buy or to sell the same amount in every hour.
        free = draw.one_of(INF, 1e20)
        trade = model.column(f"trade {zone}", cost(20, 60), -free, free)
        model.row(f"market {zone}", {trade: 1}, lower=-draw.between(0, 3) * amount, size=amount)
        for step in steps:
            supply[step][trade] = 1
    if draw.chance(0.3):
        _storage(model, draw, zone, steps, supply, amount, cost(0.5, 4), split)
    for step in steps:
        model.row(f"balance {zone} {step}", supply[step], demand[step], demand[step], amount)
    if draw.chance(0.6):
        total, price = sum(demand.values()), draw.one_of(None, penalty, penalty, cost(1, 20))
        _budget(model, draw, zone, blocks, used, total, price, split)


def _integers(model, draw, size, outputs, amount, cost):
    name, count = model.columns[size].name, sum(column.integer for column in model.columns)
    if count < 3 and draw.chance(0.25):
        big = max(draw.power(6, 9), 100 * amount)
        # The site is opened at a cost, or else closed for a saving.
        sign = draw.one_of(1, 1, -1)
        switch = model.column(f"site {name}", 3 * sign * cost * amount, upper=1, integer=True)
        for column in draw.one_of([size], list(outputs.values())):
            terms = {column: 1, switch: -sign * big}
            model.row(f"site {column}", terms, upper=big * (sign < 0), size=amount)
        if sign > 0 and draw.chance(0.3):
            model.row(f"least {name}", {size: 1, switch: -2 * amount}, lower=0, size=amount)
    elif count < 2 and draw.chance(0.12):
        units = model.column(f"units {name}", integer=True, upper=draw.one_of(INF, 50))
        model.row(f"whole {name}", {size: 1, units: -draw.between(1, 4) * amount}, 0, 0, amount)


def _storage(model, draw, zone, steps, supply, amount, cost, split):
    size, kept = model.column(f"store {zone}", cost), draw.one_of(1, 0.9)
    levels = [
        model.column(f"level {zone} {b} {t}", block=-1 if split and t == steps[-1][1] else b)
        for b, t in steps
    ]
    for place, (b, t) in enumerate(steps):
        flow = model.column(f"flow {zone} {b} {t}", lower=-INF, block=b)
        terms = {levels[place]: 1, levels[place - 1]: -kept, flow: 1}
        model.row(f"carry {flow}", terms, 0, 0, amount)
        model.row(f"full {flow}", {levels[place]: 1, size: -1}, upper=0, size=amount)
        supply[b, t][flow] = 1


def _budget(model, draw, zone, blocks, used, total, price, split):
    """A cap on gas, a least share of wind, or gas that must all be burnt."""
    plant, sign = draw.one_of(("gas", 1), ("gas", 1), ("wind", -1))
    rate = draw.one_of(1.0, 0.4, 4e-10, 4e2)
    limit = rate * total * draw.one_of(0.0, 0.01, draw.between(0.1, 0.7))
    exact = draw.chance(0.25)
    sides = (limit if exact or sign < 0 else -INF, limit if exact or sign > 0 else INF)
    late, terms = draw.chance(0.6), {}
    if price and not late:
        terms[model.column(f"over {zone}", price)] = -sign * rate
    for b in blocks:
        own = {column: rate for (block, _), column in used[plant].items() if block == b}
        if price and late:
            own[model.column(f"over {zone} {b}", price, block=b)] = -sign * rate
        if split:
            budget = model.column(f"budget {zone} {b}", lower=draw.one_of(0, -INF))
            within = (-INF, 0) if sign > 0 else (0, INF)
            row = own | {budget: -1}
            model.row(f"use {budget}", row, *((0, 0) if draw.chance(0.1) else within), rate * total)
            own = {budget: 1}
        terms |= own
    model.row(f"cap {zone}", terms, *sides, rate * total)


def dense(seed):
    """Rows and columns with no structure, each in a unit of its own. Some have no optimum."""
    draw = Draw(seed)
    model = Model([draw.between(0.1, 2) * draw.chance(0.9) for _ in range(draw.one_of(2, 3, 5))])
    money, penalty, units, inside = draw.power(-2, 3), draw.power(4, 10), [], []

    def column(name, block, free):
        integer = block < 0 and not free and draw.chance(0.25)
        units.append(1.0 if integer else draw.power(-3, 3))
        inside.append(draw.one_of(1, 2, 3, 4))
        bounds = (-INF, INF) if free else (0, 9 * units[-1])
        return model.column(name, draw.between(-3, 3) * money / units[-1], *bounds, integer, block)

    def row(name, columns, block):
        size = draw.power(-3, 3)
        entries = {j: draw.between(-2, 2) for j in columns if draw.chance(0.7)}
        middle = sum(a * inside[j] for j, a in entries.items()) + 20 * draw.chance(0.01)
        terms = {j: a * size / units[j] for j, a in entries.items()}
        for sign in (1, -1) if block >= 0 and elastic else ():
            terms[model.column(f"slack {name} {sign}", penalty, block=block)] = sign
            units.append(size), inside.append(0)
        below, above = draw.one_of(0.5, 1, INF), draw.one_of(0.1, 1, 3)
        model.row(name, terms, (middle - below) * size, (middle + above) * size, size)

    first = [column(f"x{j}", -1, draw.chance(0.2)) for j in range(draw.one_of(2, 3, 4))]
    row("first", first, -1)
    for b in range(len(model.weights)):
        elastic = draw.chance(0.6)
        own = [column(f"y{b} {j}", b, draw.chance(0.04)) for j in range(draw.one_of(1, 2, 4))]
        for i in range(draw.one_of(2, 3, 4)):
            row(f"row {b} {i}", first + own, b)
    return model


def alike(seed):
    """Blocks with one matrix and one cost, so that they can share duals. All else may differ."""
    draw = Draw([seed, 3])
    model = Model(
        [draw.one_of(1.0, 1.0, draw.between(0.1, 2)) for _ in range(draw.one_of(4, 6, 9))]
    )
    money, penalty, elastic = draw.power(-2, 3), draw.power(4, 10), draw.chance(0.7)
    units = [draw.power(-3, 3) for _ in range(draw.one_of(2, 3))]
    first = []
    for j, unit in enumerate(units):
        whole = draw.chance(0.25)
        units[j] = unit = 1.0 if whole else unit
        first.append(model.column(f"x{j}", draw.between(-3, 3) * money / unit, 0, 9 * unit, whole))
    own = [
        (draw.power(-3, 3), draw.between(-3, 3), draw.chance(0.2)) for _ in range(draw.one_of(2, 3))
    ]
    rows = [
        (
            draw.power(-3, 3),
            [draw.between(-2, 2) * draw.chance(0.8) for _ in own],
            draw.one_of(0, 1, INF),
        )
        for _ in range(draw.one_of(2, 3))
    ]
    for b in range(len(model.weights)):
        columns = []
        for j, (unit, cost, endless) in enumerate(own):
            # Now and then one block lacks a bound that the others have.
            upper = (
                INF if cost > 0 and (endless or draw.chance(0.05)) else draw.between(3, 9) * unit
            )
            lower = draw.one_of(0, draw.between(-2, 1)) * unit
            columns.append(model.column(f"y{b} {j}", cost * money / unit, lower, upper, block=b))
        for i, (size, entries, below) in enumerate(rows):
            linked = [draw.between(0.1, 2) * (-1) ** (i + j) for j in range(len(first))]
            terms = {x: a * size / unit for x, a, unit in zip(first, linked, units, strict=True)}
            terms |= {
                y: a * size / o[0] for y, a, o in zip(columns, entries, own, strict=True) if a
            }
            for sign in (1, -1) if elastic else ():
                terms[model.column(f"slack {b} {i} {sign}", penalty, block=b)] = sign
            middle = 3 * sum(linked) + 2 * sum(entries) + draw.between(-1, 1)
            model.row(f"row {b} {i}", terms, (middle - below) * size, (middle + 1) * size, size)
    return model


def _arrays(model):
    matrix = np.zeros((len(model.rows), len(model.columns)))
    for i, row in enumerate(model.rows):
        matrix[i, list(row.terms)] = list(row.terms.values())

    def of(things, name, kind=float):
        return np.array([getattr(thing, name) for thing in things], dtype=kind)

    by_column = {name: of(model.columns, name) for name in ("cost", "lower", "upper")}
    by_row = {f"row_{name}": of(model.rows, name) for name in ("lower", "upper")}
    return (
        matrix,
        by_column,
        by_row,
        of(model.columns, "integer", bool),
        of(model.columns, "block", int),
    )


def as_matrices(model, sense):
    """The study of a `Problem`, as a program would put one together."""
    matrix, by_column, by_row, integer, block = _arrays(model)
    owner = np.where(matrix != 0, block, -1).max(axis=1)

    def part(index):
        rows, columns = np.flatnonzero(owner == index), np.flatnonzero(block == index)
        fields = {name: values[columns] for name, values in by_column.items()}
        fields |= {name: values[rows] for name, values in by_row.items()}
        names = [model.rows[i].name for i in rows]
        return fields | {"matrix": csr_array(matrix[rows][:, columns]), "row_names": names}

    blocks = []
    for index, weight in enumerate(model.weights):
        technology = matrix[owner == index][:, block < 0]
        link = np.flatnonzero(technology.any(axis=0))
        fields = {"link": link, "technology": csr_array(technology[:, link]), **part(index)}
        fields["column_names"] = [c.name for c in model.columns if c.block == index]
        blocks.append(Block(name=f"period {index}", weight=weight, **fields))
    names = [column.name for column in model.columns if column.block < 0]
    first = FirstStage(names=names, integer=integer[block < 0], **part(-1))
    problem = Problem(first=first, blocks=blocks, unit=float(sense))
    return Study(name="awkward", problem=problem, report=Report(problem))


class _Report(ModelReport):
    def write_back(self, solution):
        raise NotImplementedError


def decomposed(model, sense):
    """The study that the decomposer makes, as it does for Pyomo and PyPSA."""
    matrix, by_column, by_row, integer, block = _arrays(model)
    by_column["cost"] *= [sense * model.weight(column) for column in model.columns]
    parts = decompose(
        LinearModel(
            names=as_names(column.name for column in model.columns),
            row_names=as_names(row.name for row in model.rows),
            labels=[BlockLabel(f"period {b}", "", "") for b in range(len(model.weights))],
            matrix=csr_array(matrix),
            integer=integer,
            block=block,
            maximise=sense < 0,
            **by_column,
            **by_row,
        )
    )
    return Study(name="awkward", problem=parts.problem, report=_Report(parts))
