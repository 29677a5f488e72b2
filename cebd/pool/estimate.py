"""A run's wall time on other numbers of workers, from the solve times that it measured."""

from collections import defaultdict
from collections.abc import Iterable
from statistics import median

from cebd.errors import InputError
from cebd.events import Event, Iteration, Solved, Started


class Timings:
    """Replays the run's solves as the pool would share them out. All else takes what it took."""

    def __init__(self, events: Iterable[Event]) -> None:
        events = list(events)
        solved = {event.iteration: event for event in events if isinstance(event, Solved)}
        started = next((event for event in events if isinstance(event, Started)), None)
        self.iterations = [event for event in events if isinstance(event, Iteration)]
        rounds = [
            (row, solved[row.iteration]) for row in self.iterations if row.iteration in solved
        ]
        if not (started and rounds):
            raise InputError("it has solved no subproblems, so there is nothing to estimate from")
        self.blocks = len(started.blocks)
        self._solved = [times for _, times in rounds]
        self.measured = started.elapsed + sum(row.seconds.total for row in self.iterations)
        # The median leaves out time spent waiting in a queue or for a lost worker.
        overhead = median(
            row.seconds.subproblems - self._slowest(times, row.workers) for row, times in rounds
        )
        self.serial = (
            self.measured
            - sum(row.seconds.subproblems for row, _ in rounds)
            + max(0.0, overhead) * len(rounds)
        )
        """The seconds that more workers do not shorten."""

    def estimate(self, workers: int) -> float:
        return self.serial + sum(self._slowest(times, workers) for times in self._solved)

    def _slowest(self, solved: Solved, workers: int) -> float:
        """An iteration waits for its busiest worker. Block i is with worker i mod n."""
        spent: defaultdict[int, float] = defaultdict(float)
        for block, seconds in zip(solved.blocks, solved.seconds, strict=False):
            spent[block % max(1, workers)] += seconds
        return max(spent.values(), default=0.0)
