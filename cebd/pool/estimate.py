"""A run's wall time on other numbers of workers, from the solve times that it measured."""

from collections import defaultdict
from collections.abc import Iterable
from statistics import median_low

from cebd.errors import InputError
from cebd.events import Event, Iteration, Solved, Started


class Timings:
    """Replays the run's solves as the pool would share them out. All else takes what it took."""

    def __init__(self, events: Iterable[Event]) -> None:
        events = list(events)
        solved: defaultdict[int, list[Solved]] = defaultdict(list)
        for event in events:
            if isinstance(event, Solved):
                solved[event.iteration].append(event)
        started = next((event for event in events if isinstance(event, Started)), None)
        self.iterations = [event for event in events if isinstance(event, Iteration)]
        rounds = [
            (row, solved[row.iteration]) for row in self.iterations if row.iteration in solved
        ]
        if not (started and rounds):
            raise InputError("it has solved no subproblems, so there is nothing to estimate from")
        self.blocks = len(started.blocks)
        self._rounds = rounds
        self.measured = started.elapsed + sum(row.seconds.total for row in self.iterations)
        waited = sum(row.seconds.subproblems for row, _ in rounds)
        self.serial = self.measured - waited + self._overhead(rounds)
        """The seconds that more workers do not shorten."""

    def estimate(self, workers: int) -> float:
        passes = (max(_busiest(solved, workers), row.overlapped) for row, solved in self._rounds)
        return self.serial + sum(passes)

    def _overhead(self, rounds: list[tuple[Iteration, list[Solved]]]) -> float:
        """The time spent on subproblems beyond the busiest worker's solves.

        A median leaves out time spent waiting in a queue or for a lost worker. Iterations that
        solve every block have one of their own, as they send far more than those that solve few.
        """
        kinds: defaultdict[bool, list[float]] = defaultdict(list)
        for row, passes in rounds:
            in_full = sum(len(times.blocks) for times in passes) >= self.blocks
            kinds[in_full].append(row.seconds.subproblems - _busiest(passes, row.workers))
        every = [seconds for kind in kinds.values() for seconds in kind]
        # One iteration alone cannot show whether it waited.
        return sum(
            len(kind) * max(0.0, median_low(kind if len(kind) > 1 else every))
            for kind in kinds.values()
        )


def estimated_seconds(events: Iterable[Event], workers: int) -> float | None:
    """None for a run that has solved no subproblems."""
    try:
        return Timings(events).estimate(workers)
    except InputError:
        return None


def _busiest(passes: Iterable[Solved], workers: int) -> float:
    """Each pass waits for its busiest worker. Block i is with worker i mod n."""
    total = 0.0
    for solved in passes:
        spent: defaultdict[int, float] = defaultdict(float)
        for block, seconds in zip(solved.blocks, solved.seconds, strict=False):
            spent[block % max(1, workers)] += seconds
        total += max(spent.values(), default=0.0)
    return total
