"""From Pyomo to sparse arrays.

Hourly inputs are Pyomo variables that no solver sees. An expression's quadratic form then says
exactly how each coefficient depends on them, so one period is compiled and every other filled in.
"""

from collections.abc import Iterable, Sequence
from math import inf
from typing import Any, TypeAlias

import numpy as np
from pyomo.core import Constraint
from pyomo.repn import generate_standard_repn

from cebd.model.bilinear import Bilinear
from cebd.model.compiled import Rows, label
from cebd.problem import Floats

Expression: TypeAlias = Any
"""A number, a Pyomo variable or a Pyomo expression."""


class Compiler:
    """The columns of what it compiles are the variables in order, then one for the constant."""

    def __init__(self, variables: Sequence[Expression], inputs: Sequence[Expression] = ()) -> None:
        self._constant = len(variables)
        self._column = {id(variable): index for index, variable in enumerate(variables)}
        self._input = {id(symbol): index for index, symbol in enumerate(inputs, start=1)}

    def expressions(self, expressions: Iterable[Expression]) -> Bilinear:
        terms: list[tuple[int, int, int, float]] = []
        count = 0
        for count, expression in enumerate(expressions, start=1):
            terms += [(count - 1, *term) for term in self._terms(expression) if term[2]]
        table = np.array(terms, dtype=np.float64).reshape(-1, 4)
        row, column, symbol = (table[:, index].astype(np.int32) for index in range(3))
        return Bilinear((count, self._constant + 1), row, column, symbol, table[:, 3].copy())

    def constraints(self, model: Any) -> Rows:
        names, bodies, lower, upper = [], [], [], []
        for family in model.component_objects(Constraint):
            owner = family.parent_block().index()
            for index, constraint in family.items():
                low, body, high = constraint.to_bounded_expression(evaluate_bounds=True)
                names.append(label(family.local_name, owner, index))
                bodies.append(body)
                lower.append(-inf if low is None else low)
                upper.append(inf if high is None else high)
        return Rows(names, self.expressions(bodies), np.array(lower, float), np.array(upper, float))

    def _terms(self, expression: Expression) -> list[tuple[int, int, float]]:
        """Each term's column, input and coefficient."""
        form = generate_standard_repn(expression, quadratic=True)
        if form.nonlinear_expr is not None:
            raise TypeError(f"not linear in the variables: {expression}")
        terms = [(self._constant, 0, form.constant)]
        for factor, value in zip(form.linear_vars, form.linear_coefs, strict=True):
            column = self._column.get(id(factor))
            if column is None:
                terms.append((self._constant, self._input[id(factor)], value))
            else:
                terms.append((column, 0, value))
        for pair, value in zip(form.quadratic_vars, form.quadratic_coefs, strict=True):
            variable, symbol = pair if id(pair[0]) in self._column else pair[::-1]
            if id(variable) not in self._column or id(symbol) not in self._input:
                raise TypeError(f"only an input may multiply a variable: {expression}")
            terms.append((self._column[id(variable)], self._input[id(symbol)], value))
        return terms


def bounds(variables: Sequence[Expression]) -> tuple[Floats, Floats]:
    pairs = [variable.bounds for variable in variables]
    lower = [-inf if low is None else low for low, _ in pairs]
    upper = [inf if high is None else high for _, high in pairs]
    return np.array(lower, dtype=np.float64), np.array(upper, dtype=np.float64)
