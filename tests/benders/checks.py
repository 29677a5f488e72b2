"""What must hold of every run."""

from itertools import pairwise

from cebd.events import Iteration
from cebd.methods import METHODS
from tests.support import of_kind

BENDERS = [*METHODS, "auto"]


def assert_true_bounds(outcome, events, optimum, tol, *, above=None, maximise=False):
    """The run ended within `tol` of the optimum, and no bound on the way was false.

    Where the optimum is known only to lie in a range, it is from `optimum` to `above`.
    """
    end, sign = outcome.finished, -1 if maximise else 1
    assert end.status == "optimal", end.message
    low, high = sign * optimum, sign * (optimum if above is None else above)
    noise = 1e-7 * max(1, abs(optimum))

    def minimising(row):
        pair = (
            (row.upper_bound, row.lower_bound) if maximise else (row.lower_bound, row.upper_bound)
        )
        return [None if bound is None else sign * bound for bound in pair]

    lower, upper = minimising(end)
    assert end.gap <= tol
    assert lower <= high + noise
    assert low - noise <= upper <= high + tol * max(abs(high), 0.1) + noise
    assert not outcome.solution.relaxed

    rows = of_kind(events, Iteration)
    lowers = [minimising(row)[0] for row in rows if minimising(row)[0] is not None]
    assert max(lowers) <= high + noise
    assert all(before <= after for before, after in pairwise(lowers))
    for row in rows:
        if row.stage == "integer" and minimising(row)[1] is not None:
            assert minimising(row)[1] >= low - noise
