"""What a solver's values and duals really prove about a programme.

The checks read the programme's own numbers, never the solver's scaled copy or its status.
"""

import math
import weakref
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from cebd.lp import Programme
from cebd.problem import Floats

ROUNDING = 4 * float(np.finfo(float).eps)
"""The share of the sum of its terms' sizes that is taken off a bound, for errors in adding them."""
# The rest are multiples of a double's precision, set by judgement and tested against exact
# solutions by `benchmarks/awkward.py`.
# Beyond its tolerance, a row may miss by this share of its terms, which doubles cannot resolve.
_ROW_ROUND_OFF = 1e-14
# A reduced cost is round-off if it is this share of its own terms...
_OWN_ROUND_OFF = 1e-11
# ...or this share of what the largest dual would make of it, and no more than `_NEGLIGIBLE`.
_DUAL_ROUND_OFF = 1e-12
_NEGLIGIBLE = 1e-10
# A solve is finished once its cost and bound agree to this share of its terms, HiGHS's tolerance.
_CLOSE = 1e-7


@dataclass(frozen=True, eq=False)
class Primal:
    """Values within their bounds, what they cost, and how well they keep the rows."""

    values: Floats
    cost: float
    gross: float
    """The sum of the sizes of the cost's terms."""
    misses: Floats
    """By how much each row is missed."""
    feasible: bool


@dataclass(frozen=True, eq=False)
class Dual:
    """Row duals with the right signs, and the safe lower bound that they give, or -inf."""

    duals: Floats
    bound: float
    allowed: float
    """What was taken off the bound for round-off."""


def check_primal(programme: Programme, values: Floats) -> Primal:
    p = programme
    values = _within_bounds(p, values)
    activity = p.matrix @ values
    misses = np.maximum(p.row_lower - activity, activity - p.row_upper)
    np.maximum(misses, 0, out=misses)
    feasible = bool((misses <= p.tolerance).all())
    if not feasible:
        # A whole number is exact, so a big M on it excuses only the error of adding up.
        errors = np.abs(values) * np.where(values == values.round(), ROUNDING / 4, _ROW_ROUND_OFF)
        feasible = bool((misses <= p.tolerance + views(p.matrix).sizes @ errors).all())
    terms = p.cost * values
    gross = float(np.abs(terms).sum())
    feasible &= math.isfinite(gross) and bool((p.lower <= p.upper).all())
    return Primal(values, p.offset + float(terms.sum()), gross, misses, feasible)


def check_dual(programme: Programme, duals: Floats, values: Floats) -> Dual:
    """The Lagrangian bound of any duals, after Neumaier and Shcherbina.

    Each reduced cost is charged at the bound that it points to. One that points to a missing bound
    leaves no lower bound at all, unless it is round-off. It is then charged for a move of the
    column's size in `values`, or of 1 if that is more and it is round-off in other rows' duals.
    """
    p, matrix = programme, views(programme.matrix)
    rows = np.flatnonzero(duals != 0)
    held = duals[rows]
    terms = held * np.where(held > 0, p.row_lower[rows], p.row_upper[rows])
    if (wrong := np.isinf(terms)).any():
        duals = duals.copy()
        duals[rows[wrong]] = terms[wrong] = 0

    values = _within_bounds(p, values)
    reduced = p.cost - matrix.transposed @ duals
    mass = np.abs(p.cost) + matrix.transposed_sizes @ np.abs(duals)
    falls, rises = (reduced > 0) & (values > p.lower), (reduced < 0) & (values < p.upper)
    away = np.flatnonzero(falls | rises)
    pull, here = reduced[away], values[away]
    size, reach = np.abs(pull), np.abs(here)
    distance = np.abs(np.where(pull > 0, p.lower[away], p.upper[away]) - here)
    rounded = size <= _OWN_ROUND_OFF * mass[away]
    if not rounded.all():
        largest = np.abs(held).max(initial=0) * matrix.column_sums[away]
        reach = np.where(rounded, reach, np.maximum(reach, 1))
        rounded |= size <= np.minimum(_DUAL_ROUND_OFF * largest, _NEGLIGIBLE)
    charge = size @ np.where(rounded, np.minimum(distance, reach), distance)

    rounding = ROUNDING * float(mass @ np.abs(values) + np.abs(terms).sum() + abs(p.offset))
    bound = p.offset + float(terms.sum() + (reduced * values).sum() - charge) - rounding
    return Dual(duals, -math.inf, 0.0) if math.isnan(bound) else Dual(duals, bound, rounding)


def doubt(reduced: Floats, mass: Floats) -> Floats:
    """How far off a reduced cost may be taken to be. `mass` is the sum of its terms' sizes."""
    own: Floats = _OWN_ROUND_OFF * mass
    return own + np.where(np.abs(reduced) <= _NEGLIGIBLE, np.abs(reduced), 0)


def agree(primal: Primal, dual: Dual) -> bool:
    """Whether the two prove each other optimal, as nearly as arithmetic allows."""
    room = _CLOSE * primal.gross + 8 * dual.allowed + _NEGLIGIBLE / 10
    return primal.feasible and abs(primal.cost - dual.bound) <= room


class Views:
    """Other forms of a matrix, which share its arrays. Making one takes as long as a product."""

    def __init__(self, matrix: csr_array) -> None:
        self.transposed = matrix.T

    @cached_property
    def transposed_sizes(self) -> csr_array:
        sizes = self.transposed.T.T
        sizes.data = np.abs(sizes.data)
        return sizes

    @cached_property
    def sizes(self) -> csr_array:
        return self.transposed_sizes.T

    @cached_property
    def column_sums(self) -> Floats:
        sums: Floats = self.transposed_sizes @ np.ones(self.transposed.shape[1])
        return sums


_views: dict[int, Views] = {}


def views(matrix: csr_array) -> Views:
    """Kept for as long as the matrix lives."""
    if id(matrix) not in _views:
        _views[id(matrix)] = Views(matrix)
        weakref.finalize(matrix, _views.pop, id(matrix), None)
    return _views[id(matrix)]


def _within_bounds(programme: Programme, values: Floats) -> Floats:
    within: Floats = np.minimum(np.maximum(values, programme.lower), programme.upper)
    return within
