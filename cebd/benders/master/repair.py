"""What to do with a master that no algorithm solves: solve a relaxation with fewer cuts."""

from collections.abc import Sequence

import numpy as np

from cebd.benders.master.problem import Master, MasterSolution
from cebd.benders.master.pruning import ranked
from cebd.problem import Floats

# Set by judgement: the highest cuts of each θ that are kept at each point, in turn.
_KEPT = (8, 2, 0)


def repaired(master: Master, near: Sequence[Floats]) -> MasterSolution:
    """Without the cuts that are far below the others at the points `near`.

    Those come from wild early points, and are the steep ones that defeat a solver. Fewer rows can
    only lower the bound, so it stays true. The last try has the first stage's own rows alone.
    """
    programme, width, own = master.programme, len(master.first.cost), len(master.first.row_lower)
    recourse = programme.matrix[own:, width:]
    # Feasibility cuts count as those of one more θ.
    thetas, filled = np.full(recourse.shape[0], -1), np.diff(recourse.indptr) > 0
    thetas[filled] = recourse.indices[recourse.indptr[:-1][filled]]
    places = np.full(len(thetas), len(thetas))
    for point in near:
        heights = programme.row_lower[own:] - programme.matrix[own:, :width] @ point
        order, ranks = ranked(heights, thetas)
        places[order] = np.minimum(places[order], ranks)
    for count in _KEPT:
        solution = master.solve_relaxed(
            np.append(np.arange(own), own + np.flatnonzero(places < count))
        )
        if solution.status != "unfinished":
            break
    return solution
