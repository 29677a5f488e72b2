"""One end of a technology's range, and the next amount to try there.

Amounts are `direction @ x`, so that for either end more is further out.
"""

import math
from dataclasses import dataclass, field

from cebd.benders.ranging.limits import Limit
from cebd.problem import Floats

# Set by judgement. A try goes this share of the way from what is found to what may be possible.
# An end is closed once that way is this share of its distance from the best plan, or after so
# many tries. A distance counts as at least this share of the largest like capacity.
_STRIDE, _CLOSE, _MOST_TRIES, _NOTICEABLE = 0.8, 0.03, 10, 0.02
# With no outer limit, such as for what costs nothing, each try goes so many times as far.
_LEAP, _MOST_LEAPS = 3.0, 3


@dataclass(eq=False)
class Side:
    name: str
    direction: Floats
    size: float
    """A large amount of this kind, in the user's units."""
    limit: Limit = field(default=Limit(math.inf))
    missed: float = math.inf
    """The least amount at which a try found no plan within the budget."""
    tries: int = 0
    closed: bool = False

    def next_try(self, best: float, found: float, shortfall: float) -> tuple[float, float] | None:
        """The amount, and how wide the end still is. None if it is closed.

        A plan must stay `shortfall` under the budget that the outer limit is of.
        """
        reach = min(self.limit.most - self.limit.slope * shortfall, self.missed)
        if self.closed or self.tries >= (_MOST_TRIES if reach < math.inf else _MOST_LEAPS):
            return None
        if reach == math.inf:
            return best + _LEAP * max(found - best, self.size / _LEAP), 1.0
        if reach - found <= _CLOSE * max(reach - best, _NOTICEABLE * self.size):
            return None
        return found + _STRIDE * (reach - found), (reach - found) / self.size
