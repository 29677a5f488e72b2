"""What a report knows of a run: its events and, if its case can be built, its plan at work."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from cebd import events as ev
from cebd import formats
from cebd.errors import InputError
from cebd.formats.shared.summary import SYNTHETIC
from cebd.operation import Year
from cebd.runs.event_log import EventTail
from cebd.runs.listing import RunInfo, describe
from cebd.runs.operating import Period, PlanAtWork
from cebd.runs.request import RunRequest, command_line

E = TypeVar("E", bound=ev.Event)


@dataclass(frozen=True)
class Record:
    run: RunInfo
    events: list[ev.Event]

    @staticmethod
    def of(folder: str | Path) -> "Record":
        run, events = describe(folder), list[ev.Event]()
        for event in EventTail(run.folder).read():
            if isinstance(event, ev.Started):  # A resume does the interrupted iteration again.
                done = event.iteration
                events = [
                    e for e in events if isinstance(e, _KEPT) or getattr(e, "iteration", -1) < done
                ]
            events.append(event)
        return Record(run, events)

    def all(self, kind: type[E]) -> list[E]:
        return [event for event in self.events if isinstance(event, kind)]

    def last(self, kind: type[E]) -> E | None:
        return next((event for event in reversed(self.events) if isinstance(event, kind)), None)

    @property
    def blocks(self) -> tuple[ev.BlockLabel, ...]:
        return started.blocks if (started := self.last(ev.Started)) else ()

    @property
    def synthetic(self) -> bool:
        return any(notice.text == SYNTHETIC for notice in self.all(ev.Notice))

    @property
    def command(self) -> str | None:
        """The command that starts the run again. A case that a program passed has none."""
        manifest, started = self.run.manifest, self.all(ev.Started)
        if manifest.case.must_be_named and not manifest.case.paths:
            return None
        settings = started[0].settings if started else manifest.settings
        return command_line(RunRequest(manifest.case.argument, manifest.options, settings))


_KEPT = (ev.Started, ev.Incumbent, ev.Changed)


@dataclass(frozen=True)
class Work:
    """A run's best plan at work."""

    year: Year
    periods: list[tuple[str, Period]] = field(default_factory=list)
    """Each with the reason for which it is shown."""


def work_of(record: Record, case: str | None, progress: Callable[[int, int], None]) -> Work:
    """Raises `InputError` if the run has no solution, or its case is gone or has changed."""
    plan = PlanAtWork(record.run.folder, formats.locate(case)[0] if case else None)
    blocks, hardest = plan.study.problem.blocks, plan.period()
    year = None
    for done, year in enumerate(plan.years()):  # noqa: B007
        progress(done, len(blocks))
    if year is None:
        raise InputError("it has no subproblems")
    costs = {
        n: cost / b.weight
        for n, (b, cost) in enumerate(zip(blocks, plan.solution.block_costs, strict=True))
        if b.weight
    }
    middle = sorted(costs, key=costs.__getitem__)[(len(costs) - 1) // 2] if costs else hardest.block
    periods = [("The hardest period" if hardest.hours else "The dearest subproblem", hardest)]
    if hardest.hours and middle != hardest.block:
        periods.append(("A period of median cost", plan.period(middle)))
    return Work(year, periods)
