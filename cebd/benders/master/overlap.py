"""Solve the master of chained blocks during the next pass, so that the workers need not wait.

The trial point still sees every cut. Only its level rests on a lower bound that is one pass old.
"""

import math
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

from cebd.benders.choices import Strategy
from cebd.benders.master.interior import solve_by_barrier, suits_barrier
from cebd.benders.master.problem import Master
from cebd.benders.snapshot import Snapshot
from cebd.benders.timing import Timer
from cebd.problem import Problem

T = TypeVar("T")

# Set by judgement. A master with fewer entries is solved in no time, and in the first iterations
# each one moves the bound far. Within so many tolerances, a fresh bound may spare a pass.
_WORTH_IT, _FIRST, _NEAR = 20_000, 3, 2.0
_LOOK_SECONDS = 0.05


def can_wait(master: Master, now: Snapshot, strategy: Strategy) -> bool:
    """Whether the next trial point can do without this master's solution."""
    plain = strategy.analytic_centre and not (strategy.proximal or strategy.priced_budgets)
    going = now.stage != "integer" and not now.repeats and math.isfinite(now.lower + now.upper)
    far = now.gap > _NEAR * now.tol or suits_barrier(master.programme)
    large = master.programme.matrix.nnz > _WORTH_IT
    return plain and going and far and large and now.iterations >= _FIRST


def overlapped(
    problem: Problem, master: Master, now: Snapshot, timer: Timer, main: Callable[[], T]
) -> T:
    """The result of `main`. A large master with no centre to start from is left unsolved."""
    cancelled, control = threading.Event(), timer.control

    def solve() -> float:
        with control.aside(cancelled):
            if not suits_barrier(master.programme):
                master.solve()
            elif master.centre is not None:
                solve_by_barrier(problem, master, now)
        return control.elapsed()

    with ThreadPoolExecutor(1, "cebd-master") as thread:
        began, solving = control.elapsed(), thread.submit(solve)
        try:
            result, ended = main(), control.elapsed()
            with timer.phase("master"):
                while wait([solving], _LOOK_SECONDS).not_done:
                    control.wait()
        finally:
            cancelled.set()
    timer.overlapped += min(solving.result(), ended) - began
    return result
