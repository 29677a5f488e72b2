"""Solve a problem over the master's rows with only the cuts that turn out to matter."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from cebd import lp
from cebd.benders.master.problem import Master, MasterSolution
from cebd.certify.integer import Claim
from cebd.problem import Floats, Ints

# Each point brings this many cuts, and at least two for each θ: fewer only cost more rounds.
# After so many rounds all cuts are used. Both were tuned on the bundled cases.
_CUTS, _ROUNDS = 100, 8

Found = TypeVar("Found", MasterSolution, Claim)


def ranked(heights: Floats, thetas: Ints) -> tuple[Ints, Ints]:
    """The cuts by θ and from the highest down, and the place of each among its θ's."""
    order = np.lexsort((-heights, thetas))
    return order, np.arange(len(order)) - np.searchsorted(thetas[order], thetas[order])


def solve_pruned(
    master: Master,
    programme: lp.Programme,
    near: Sequence[Floats],
    slack: float,
    solve: Callable[[lp.Programme], Found],
    will_do: Callable[[Found], bool] = lambda _: False,
) -> Found:
    """Start from each θ's highest cuts at the points `near`, and add those that the answer breaks.

    `programme` begins with the master's rows. The answer may fall short of the left-out cuts by
    `slack` in all. Fewer rows can only lower a minimum, so its bound is true in any case. After the
    first round, an answer that `will_do` is taken however far it falls short.
    """
    width, own = len(master.first.cost), len(master.first.row_lower)
    recourse = master.programme.matrix[own:, width:]
    # Feasibility cuts have no θ, and always stay.
    cuts = own + np.flatnonzero(np.diff(recourse.indptr))
    thetas = recourse.indices[recourse.indptr[cuts - own]]
    columns = width + master.thetas
    matrix, lower = master.programme.matrix[cuts], programme.row_lower[cuts]

    def highest(heights: Floats, count: int) -> Ints:
        order, place = ranked(heights, thetas)
        rows: Ints = order[place < count]
        return rows

    count = max(2, _CUTS // master.thetas)
    kept = np.ones(len(programme.row_lower), dtype=bool)
    # The cuts that hold up the linear master keep this problem bounded.
    linear = master.solve().values
    kept[cuts] = lower - matrix @ linear > -1e-7 * (1 + np.abs(lower))
    for point in near:
        kept[cuts[highest(lower - matrix @ np.pad(point, (0, master.thetas)), count)]] = True
    for tries in range(_ROUNDS):
        solution = solve(programme.only_rows(np.flatnonzero(kept)))
        if not len(solution.values) or (tries and will_do(solution)):
            return solution
        shortfall = lower - matrix @ solution.values[:columns]
        if shortfall[highest(shortfall, 1)].clip(0).sum() <= slack or kept.all():
            return solution
        broken = highest(shortfall, count)
        kept[cuts[broken[shortfall[broken] > 0]]] = True
    return solve(programme)
