"""The last step with priced budgets: from an anchor that is good enough, to a plan that fits.

The step is so short that the forecast of what the blocks will use is all but exact.
"""

import numpy as np

from cebd.benders import integers, level_set, pricing
from cebd.benders.context import Context
from cebd.benders.rounding import nearest_plan
from cebd.benders.trial import nearest_in
from cebd.problem import Floats

# Shares of the tolerance: the most that the anchor may use, and the worth of the leftover aimed at.
_READY = 0.95
_MARGIN = 0.02


def correction(run: Context) -> Floats | None:
    """The nearest point that is forecast to keep just within the limits, if it is time for it."""
    state, first, anchor = run.state, run.problem.first, run.state.anchor
    last_stage = "integer" if first.integer.any() else "relaxation"
    if anchor is None or state.marks.stage != last_stage or state.marks.repeats:
        return None
    if state.gap > _READY * run.settings.tol:
        return None
    allowance = integers.allowance(run)
    margin = _MARGIN * allowance / state.prices.sum() + anchor.excess.clip(0) / 20
    level = (state.upper + state.lower + _READY * allowance) / 2 + _MARGIN * allowance
    with run.narrator.phase("level_set"):
        region = level_set.level_set(run.master.programme, level)
        rows, met = pricing.forecast(anchor, len(region.cost))
        # A leftover that is worth little may stay.
        least = met - np.maximum(margin, _MARGIN * allowance / state.prices / len(margin))
        fixed = np.flatnonzero(integers.searched(run))
        region = region.with_rows(rows, least, met - margin)
        region = region.within(fixed, anchor.point[fixed], anchor.point[fixed])
        values = nearest_in(run, region, anchor.point, anchor.point, _MARGIN * allowance)
        point = level_set.usable(first, region, values, np.inf)
    if point is None:
        return None
    with run.narrator.phase("master"):
        return nearest_plan(run, point, anchor.responses)
