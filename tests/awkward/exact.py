"""Linear and integer programmes solved in rational arithmetic, with no solver and none of cebd."""

import math
from dataclasses import dataclass, field, replace
from itertools import count

from gmpy2 import mpq

INF = math.inf


@dataclass
class Column:
    name: str
    cost: float = 0.0
    lower: float = 0.0
    upper: float = INF
    integer: bool = False
    block: int = -1


@dataclass
class Row:
    name: str
    terms: dict[int, float]
    lower: float = -INF
    upper: float = INF
    size: float = 1.0
    """The size of its amounts, by which a miss is judged."""


@dataclass
class Model:
    """A minimisation. A block's costs are multiplied by its weight."""

    weights: list[float]
    columns: list[Column] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)

    def column(self, *args, **fields):
        self.columns.append(Column(*args, **fields))
        return len(self.columns) - 1

    def row(self, *args, **fields):
        self.rows.append(Row(*args, **fields))

    def weight(self, column):
        return 1.0 if column.block < 0 else self.weights[column.block]

    def within(self, bounds):
        columns = list(self.columns)
        for j, (lower, upper) in bounds.items():
            columns[j] = replace(columns[j], lower=lower, upper=upper)
        return replace(self, columns=columns)


def optimum(model, cutoff=INF):
    """The least cost: infinite if there is no solution, and -inf if there is no least."""
    cost, values = relaxation(model)
    if cost >= cutoff or values is None:
        return min(cost, cutoff)
    for j, column in enumerate(model.columns):
        if column.integer and values[j].denominator > 1:
            down = int(values[j].numerator // values[j].denominator)
            cutoff = optimum(model.within({j: (column.lower, down)}), cutoff)
            return optimum(model.within({j: (down + 1, column.upper)}), cutoff)
    return cost


def relaxation(model):
    """The cost and values, by the simplex method for bounded variables on a sparse tableau."""
    things, width = [*model.columns, *model.rows], len(model.columns)
    lower, upper = ([_exact(getattr(t, side)) for t in things] for side in ("lower", "upper"))
    if any(low > high for low, high in zip(lower, upper, strict=True)):
        return INF, None
    costs = {j: mpq(c.cost) * mpq(model.weight(c)) for j, c in enumerate(model.columns)}
    value = [next((b for b in (lower[j], upper[j]) if abs(b) < INF), mpq(0)) for j in costs]
    # Each basic variable, at first a row's activity, in terms of the others.
    tableau = {
        width + i: {j: mpq(a) for j, a in row.terms.items() if a}
        for i, row in enumerate(model.rows)
    }
    value += [sum((a * value[j] for j, a in row.items()), mpq(0)) for row in tableau.values()]
    for steps in count():
        wrong = {b: (value[b] > upper[b]) - (value[b] < lower[b]) for b in tableau}
        prices = {b: sign for b, sign in wrong.items() if sign} or costs
        reduced = {j: c for j, c in prices.items() if j not in tableau}
        for b in tableau.keys() & prices.keys():
            _add(reduced, tableau[b], prices[b])
        movable = [
            j for j, d in reduced.items() if d and value[j] != (lower[j] if d > 0 else upper[j])
        ]
        if not movable:
            if prices is not costs:
                return INF, None
            return sum(c * value[j] for j, c in costs.items()), value[:width]
        # The steepest column, and after many steps Bland's rule, which cannot cycle.
        entering = min(movable, key=lambda j: -abs(reduced[j]) if steps < 500 else j)
        way = -1 if reduced[entering] > 0 else 1
        rates = {b: way * row[entering] for b, row in tableau.items() if entering in row}
        rates[entering] = way
        step, leaving = min(
            (_room(value[b], lower[b], upper[b], rate), b) for b, rate in rates.items()
        )
        if step == INF:
            return -INF, None
        for b, rate in rates.items():
            value[b] += rate * step
        if leaving != entering:
            _pivot(tableau, leaving, entering)


def _exact(bound):
    return mpq(bound) if abs(bound) < 1e20 else math.copysign(INF, bound)


def _room(value, lower, upper, rate):
    """How far a variable can go until it meets a bound, from inside or from outside."""
    ahead = [b for b in (lower, upper) if (b > value if rate > 0 else b < value)]
    if value == (upper if rate > 0 else lower):
        return mpq(0)
    stop = (min if rate > 0 else max)(ahead, default=INF)
    return INF if abs(stop) == INF else (stop - value) / rate


def _add(row, other, factor):
    for j, a in other.items():
        if total := row.get(j, 0) + factor * a:
            row[j] = total
        else:
            row.pop(j, None)


def _pivot(tableau, leaving, entering):
    old = tableau.pop(leaving)
    pivot = old.pop(entering)
    new = {j: -a / pivot for j, a in old.items()} | {leaving: 1 / pivot}
    for row in tableau.values():
        if entering in row:
            _add(row, new, row.pop(entering))
    tableau[entering] = new
