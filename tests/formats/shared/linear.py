"""A small LP on SciPy alone, and what GenX's and Macro's equations have in common.

An expression is a vector of coefficients whose first entry is its constant. An hourly one has the
shape (periods, hours, WIDTH).
"""

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import csr_array

PERIODS, HOURS, WIDTH = 2, 4, 600
ONE = np.eye(1, WIDTH)[0]


def before(hourly, hours=1):
    """Each period wraps round."""
    return np.roll(hourly, hours, axis=1)


def through_the_year(hourly):
    """The hour before, where each period follows the last."""
    return np.roll(hourly.reshape(-1, WIDTH), 1, axis=0).reshape(hourly.shape)


def times(series, expression):
    return np.reshape(series, (PERIODS, HOURS, 1)) * expression


class Programme:
    before = staticmethod(before)
    """How storage finds the hour before."""

    def __init__(self, weights):
        """`weights` are the hours of the year that each period stands for."""
        self.omega = np.repeat(weights, HOURS) / HOURS
        self.cost, self.count, self.rows = 0 * ONE, 1, []

    def variable(self, *shape):
        """At least 0."""
        size = int(np.prod(shape))
        self.count += size
        assert self.count <= WIDTH
        return np.eye(size, WIDTH, self.count - size).reshape(*shape, WIDTH)

    def hourly(self):
        return self.variable(PERIODS, HOURS)

    def annual(self, hourly):
        return times(self.omega, hourly).sum(axis=(0, 1))

    def at_most(self, left, right):
        self.rows.append((left - right).reshape(-1, WIDTH))

    def equal(self, left, right):
        self.at_most(left, right)
        self.at_most(right, left)

    def capacity(self, existing, builds, retires, investment, upkeep):
        new, closed = self.variable() * builds, self.variable() * retires
        self.at_most(closed, existing * ONE)
        total = existing * ONE + new - closed
        self.cost += investment * new + upkeep * total
        return total

    def uncommitted(self, output, capacity, available, least, up, down):
        self.at_most(output, times(available, capacity))
        self.at_most(least * capacity, output)
        self.at_most(output - before(output), up * capacity)
        self.at_most(before(output) - output, down * capacity)

    def committed(self, output, capacity, available, least, up, down, up_time, down_time):
        """Gives the MW started."""
        on, start, stop = self.hourly(), self.hourly(), self.hourly()
        for amount in on, start, stop:
            self.at_most(amount, capacity)
        self.equal(on, before(on) + start - stop)
        self.at_most(output, times(available, on))
        self.at_most(least * on, output)
        self.at_most(sum(before(start, back) for back in range(up_time)), on)
        self.at_most(sum(before(stop, back) for back in range(down_time)), capacity - on)
        first, last = (np.minimum(available, max(least, ramp)) for ramp in (up, down))
        rise = output - before(output)
        self.at_most(rise, up * (on - start) + times(first, start) - least * stop)
        self.at_most(-rise, down * (on - start) + times(last, stop) - least * start)
        return start

    def minimum(self):
        rows = np.vstack(self.rows)
        result = linprog(self.cost[1:], csr_array(rows[:, 1:]), -rows[:, 0])
        assert result.success, result.message
        return result.fun + self.cost[0]


class Dice:
    """Short decimals, which a file holds exactly."""

    def __init__(self, seed):
        self.random = np.random.default_rng(seed)

    def number(self, low, high):
        return round(float(self.random.uniform(low, high)), 2)

    def series(self, low, high):
        return [self.number(low, high) for _ in range(PERIODS * HOURS)]

    def pick(self, *choices):
        return choices[self.random.integers(len(choices))]
