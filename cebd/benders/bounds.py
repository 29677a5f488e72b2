"""The gap between two bounds on a minimum."""

import math

# The share of a solution's gross cost that the tolerances of the LP solves can account for.
_ROUND_OFF = 1e-7


def gap_scale(lower: float, upper: float, gross: float) -> float:
    """What a gap is relative to: the bound nearer zero, as in the paper.

    Where costs and revenues cancel, it is at least a thousandth of their `gross` sum, since no
    relative gap can be reached at an optimum of zero.
    """
    nearer = 0.0 if lower < 0 < upper else min(abs(lower), abs(upper))
    cancelling = gross - abs(upper)
    return max(nearer, 1e-3 * cancelling, 1e-6)


def relative_gap(lower: float, upper: float, gross: float) -> float:
    if not (math.isfinite(lower) and math.isfinite(upper)):
        return math.inf
    return max(upper - lower, 0.0) / gap_scale(lower, upper, gross)


def crossed(lower: float, upper: float, gross: float) -> bool:
    """Whether the lower bound is above the upper one by more than round-off."""
    return lower - upper > 10 * _ROUND_OFF * max(gross, 1.0)
