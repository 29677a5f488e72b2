"""While the master is unbounded there is no lower bound, and points come from a growing box."""

from dataclasses import replace

import numpy as np

from cebd import lp
from cebd.benders.master.problem import Master, MasterSolution
from cebd.benders.snapshot import Snapshot
from cebd.errors import NumericalError
from cebd.problem import Floats

# In scaled units, where typical amounts are near 1: the first radius, the factor by which it grows,
# the radius that prompts a test for unboundedness, and the last. Set by judgement.
_FIRST_RADIUS, _GROWTH, _SUSPICIOUS_RADIUS, _LAST_RADIUS = 10.0, 4.0, 1e7, 1e15


class Box:
    def __init__(self) -> None:
        self.radius, self._suspected = _FIRST_RADIUS, False

    def around(self, programme: lp.Programme, centre: Floats) -> lp.Programme:
        """The programme with the first stage's missing bounds supplied."""
        lower, upper = programme.lower[: len(centre)], programme.upper[: len(centre)]
        return programme.within(
            np.arange(len(centre)),
            np.where(np.isinf(lower), centre - self.radius, lower),
            np.where(np.isinf(upper), centre + self.radius, upper),
        )

    def note_step(self, step: Floats) -> None:
        """Grow after a long step to a better incumbent."""
        if np.abs(step).max(initial=0) > self.radius / _GROWTH:
            self.radius *= _GROWTH

    def has_grown_suspicious(self) -> bool:
        """True once, when it is time to ask whether the whole model is unbounded."""
        before, self._suspected = self._suspected, self.radius >= _SUSPICIOUS_RADIUS
        return self._suspected and not before

    def solve(self, master: Master, now: Snapshot) -> MasterSolution:
        """The master's best point in the box, which grows if it holds no promising one."""
        while self.radius < _LAST_RADIUS:
            programme = self.around(master.programme, now.centre)
            solution = master.solve_extended(programme)
            spent = now.upper - solution.objective < 1e-2 * max(1.0, abs(solution.objective))
            if solution.status == "unbounded":
                # Some θ has no cut yet, so the first stage's own cost has to choose.
                cost = np.pad(master.first.cost, (0, master.thetas))
                solution = master.solve_extended(replace(programme, cost=cost))
            if spent or solution.status != "optimal":
                self.radius *= _GROWTH
            if solution.status == "optimal":
                return solution
        raise NumericalError("the master has no solution of a reasonable size: bound its variables")
