"""A compiled period, and each period's block made by filling in its numbers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import numpy as np
from scipy.sparse import csr_array

from cebd.model.bilinear import Bilinear
from cebd.model.compiled import OPERATING_COSTS, Breach, Carried, Meter, Reading, Rows
from cebd.model.horizon import Period
from cebd.model.sizes import SizeKey
from cebd.model.units import KILO
from cebd.problem import Block, Floats, Ints

T = TypeVar("T")
_ONE = np.ones(1)


@dataclass(frozen=True, eq=False, kw_only=True)
class Template:
    """A compiled period. The columns of its forms are its own variables, its links, and a 1."""

    periods: Sequence[Period]
    capacities: list[SizeKey]
    """The sizes that are the first linking columns. A period's budgets follow them."""
    carried: list[Carried]
    """The last linking columns."""
    inputs: Floats
    """A row for each period."""
    names: list[str]
    lower: Floats
    upper: Floats
    rows: Rows
    meter: Meter
    hourly_readings: list[Reading]
    total_readings: list[Reading]
    breaches: list[Breach]
    """Their amounts follow the readings in a period's totals."""
    allowance: Bilinear
    least: Bilinear

    def blocks(self, links: Sequence[Ints], features: Floats) -> list[Block]:
        rows, own, constant = self.rows, len(self.lower), self.rows.body.shape[1] - 1
        costs = self.meter.by_period.rows(len(OPERATING_COSTS)).columns(0, own)
        matrix, technology = rows.body.columns(0, own), rows.body.columns(own, constant)
        constants = rows.body.columns(constant, constant + 1)

        def row_bounds(inputs: Floats) -> tuple[Floats, Floats]:
            shift = constants.times(inputs, _ONE)
            return rows.lower - shift, rows.upper - shift

        cost_of, bounds_of = _shared(costs, costs.column_sums), _shared(constants, row_bounds)
        matrix_of, technology_of = _shared(matrix, matrix.at), _shared(technology, technology.at)
        return [
            Block(
                name=period.name,
                cost=cost_of(inputs),
                lower=self.lower,
                upper=self.upper,
                matrix=matrix_of(inputs),
                row_lower=bounds_of(inputs)[0],
                row_upper=bounds_of(inputs)[1],
                link=link,
                technology=technology_of(inputs),
                weight=period.weight,
                row_names=rows.names,
                column_names=self.names,
                column_units=KILO,
                row_units=KILO,
                scenario=period.year.name,
                span=period.span,
                features=series,
                measure=partial(self.meter.totals, inputs),
            )
            for period, inputs, link, series in zip(
                self.periods, self.inputs, links, features, strict=True
            )
        ]

    def allowances(self) -> Floats:
        """What each period's demand adds to the allowance of each annual policy."""
        return self._constant_parts(self.allowance)

    def least_use(self) -> tuple[Floats, list[csr_array]]:
        """The least that a period can use of each budget: a constant, and slopes in capacity."""
        slopes = self.least.columns(len(self.lower), len(self.lower) + len(self.capacities))
        return self._constant_parts(self.least), [slopes.at(inputs) for inputs in self.inputs]

    def _constant_parts(self, form: Bilinear) -> Floats:
        constants = form.columns(form.shape[1] - 1, form.shape[1])
        return np.array([constants.times(inputs, _ONE) for inputs in self.inputs])


def _shared(form: Bilinear, make: Callable[[Floats], T]) -> Callable[[Floats], T]:
    """Makes one object for all periods that agree in the inputs which the form reads."""
    read = np.unique(form.input)
    made: dict[bytes, T] = {}

    def shared(inputs: Floats) -> T:
        key = inputs[read].tobytes()
        if key not in made:
            made[key] = make(inputs)
        return made[key]

    return shared
