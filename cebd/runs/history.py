"""What the events of a run add up to, over all its executions."""

from collections.abc import Iterable

from msgspec import structs

from cebd.events import (
    Changed,
    Event,
    Finished,
    Grouped,
    Iteration,
    Paused,
    Pending,
    Resumed,
    Seconds,
    Started,
    Status,
)
from cebd.settings import MONOLITHIC, Settings

INTERRUPTED = "interrupted"
"""The first word of the message of a run that was stopped, but not by its user."""


class History:
    def __init__(self, settings: Settings, events: Iterable[Event] = ()) -> None:
        self.settings = settings
        """The latest that were asked for, in force or not."""
        self.started: Started | None = None
        self.iterations: list[Iteration] = []
        self.groupings: list[Grouped] = []
        self.finished: Finished | None = None
        """None unless the last execution came to an orderly end."""
        self.paused = False
        self.elapsed = 0.0
        for event in events:
            self.add(event)

    def add(self, event: Event) -> None:
        self.elapsed = event.elapsed
        match event:
            case Started():
                self.started, self.settings = event, event.settings
                self.finished, self.paused = None, False
                self.iterations = [i for i in self.iterations if i.iteration < event.iteration]
                self.groupings = [g for g in self.groupings if g.iteration < event.iteration]
            case Pending() | Changed():
                self.settings = event.settings
            case Iteration():
                self.iterations.append(event)
            case Grouped():
                self.groupings.append(event)
            case Paused() | Resumed():
                self.paused = isinstance(event, Paused)
            case Finished():
                self.finished, self.paused = event, False

    @property
    def whole(self) -> int:
        """The number of completed iterations."""
        return max(self.iterations[-1].iteration + 1, 0) if self.iterations else 0

    @property
    def cut_off(self) -> bool:
        """Whether the last execution died or was interrupted, rather than ending by itself."""
        return self.finished is None or self.finished.message.startswith(INTERRUPTED)

    @property
    def saved(self) -> int:
        """How many checkpoints there should be. The monolithic method has none."""
        return 0 if self.whole and self.iterations[-1].method == MONOLITHIC else self.whole

    def ending(self, status: Status, message: str = "") -> Finished:
        """An ending that the solver did not report, as of the last whole iteration."""
        end = Finished(elapsed=self.elapsed, status=status, message=message)
        if not (self.started and self.iterations):
            return structs.replace(end, seconds=Seconds(total=self.elapsed, build=self.elapsed))
        last = self.iterations[-1]
        spent = {
            phase: sum(getattr(i.seconds, phase) for i in self.iterations)
            for phase in Seconds.__struct_fields__
        }
        end = structs.replace(
            end,
            lower_bound=last.lower_bound,
            upper_bound=last.upper_bound,
            gap=last.gap,
            iterations=self.whole,
            subproblem_solves=sum(i.solved for i in self.iterations),
            seconds=Seconds(**spent | {"total": self.elapsed}),
        )
        if last.stage == "integer" or not self.started.integers:
            return end
        # A fractional incumbent is no plan, so it bounds nothing.
        side = "lower_bound" if self.started.maximise else "upper_bound"
        return structs.replace(end, gap=None, relaxed_objective=getattr(last, side), **{side: None})
