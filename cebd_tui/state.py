"""A run's state, built up from its events. Live, attached and replayed runs all use it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Literal

from cebd import events as ev
from cebd.settings import SOLVER_FLAGS, Settings, as_asked
from cebd_tui.draw.numbers import counted, duration, percent

PHASES = {
    "subproblems": "subproblems",
    "master": "master",
    "level_set": "level set",
    "clustering": "clustering",
}
"""The parts of an iteration: their fields in `Seconds`, and their names on screen."""

Kind = Literal["info", "warning", "error", "change", "decision", "result"]


@dataclass(frozen=True)
class Entry:
    """A line of the log."""

    elapsed: float
    kind: Kind
    text: str


@dataclass(frozen=True)
class Mark:
    """A change of strategy or of stage, from `iteration` on."""

    iteration: int
    elapsed: float
    label: str


@dataclass(frozen=True)
class Solve:
    """One solve of one subproblem."""

    iteration: int
    cost: float | None
    seconds: float
    duals: tuple[tuple[int, float], ...]


@dataclass
class RunState:
    started: ev.Started | None = None
    settings: Settings | None = None
    pending: Settings | None = None
    progress: ev.Progress | None = None
    incumbent: ev.Incumbent | ev.Sketch | None = None
    decision: ev.Decision | None = None
    finished: ev.Finished | None = None
    paused: bool = False
    elapsed: float = 0.0
    iterations: list[ev.Iteration] = field(default_factory=list)
    solved: list[ev.Solved] = field(default_factory=list)
    groupings: list[ev.Grouped] = field(default_factory=list)
    methods: list[str] = field(default_factory=list)
    marks: list[Mark] = field(default_factory=list)
    log: list[Entry] = field(default_factory=list)
    revision: int = 0
    """Counts the events other than progress, so that a pane knows when it is out of date."""

    @classmethod
    def of(cls, events: Iterable[ev.Event]) -> "RunState":
        state = cls()
        for event in events:
            state.apply(event)
        return state

    @property
    def last(self) -> ev.Iteration | None:
        return self.iterations[-1] if self.iterations else None

    @property
    def blocks(self) -> tuple[ev.BlockLabel, ...]:
        return self.started.blocks if self.started else ()

    @property
    def maximise(self) -> bool:
        return bool(self.started and self.started.maximise)

    @property
    def changes(self) -> str:
        """The pending settings in words."""
        return differences(self.settings, self.pending) if self.settings and self.pending else ""

    def latest_solves(self) -> dict[int, Solve]:
        """The last solve of each subproblem."""
        solves: dict[int, Solve] = {}
        for event in reversed(self.solved):
            for i, block in enumerate(event.blocks):
                if block not in solves:
                    solves[block] = Solve(
                        event.iteration, event.costs[i], event.seconds[i], event.duals[i]
                    )
            if len(solves) == len(self.blocks):
                break
        return solves

    def apply(self, event: ev.Event) -> None:
        self.elapsed = event.elapsed
        if isinstance(event, ev.Progress):
            self.progress, self.finished = event, None
            return
        self.revision += 1
        match event:
            case ev.Solved() | ev.Grouped() if not self._fits(event):
                self._note("warning", f"A record of iteration {event.iteration} is damaged")
            case ev.Started():
                self._start(event)
            case ev.Solved():
                self.solved.append(event)
            case ev.Grouped():
                self.groupings.append(event)
                groups = counted(len(set(event.labels)), "group")
                self._note("info", f"Iteration {event.iteration}: {groups}, {event.moved} moved")
            case ev.Incumbent() | ev.Sketch():
                self.incumbent = event
            case ev.Iteration():
                self._iterate(event)
            case ev.Pending():
                self.pending = event.settings
            case ev.Changed():
                self._change(event.iteration, event.settings)
            case ev.Decision():
                self.decision = event
                if event.iteration:  # The first choices change nothing.
                    self.marks.append(Mark(event.iteration, event.elapsed, event.choice))
                self._note("decision", f"{event.choice}: {event.reason}")
            case ev.Notice():
                self._note(event.level, event.text)
            case ev.Paused() | ev.Resumed():
                self.paused = isinstance(event, ev.Paused)
            case ev.Finished():
                self.finished, self.paused, self.pending, self.progress = event, False, None, None
                self._note("error" if failed(event) else "result", outcome(event))

    def _fits(self, event: ev.Solved | ev.Grouped) -> bool:
        """Whether the event's sizes match the problem's. A run folder may be damaged."""
        blocks = len(self.blocks)
        if isinstance(event, ev.Grouped):
            return len(event.labels) == blocks > 0 and len(event.projection) in (0, blocks)
        columns = range(len(self.started.first_stage) if self.started else 0)
        parallel = {len(event.blocks), len(event.costs), len(event.seconds), len(event.duals)}
        return len(parallel) == 1 and all(c in columns for some in event.duals for c, _ in some)

    def _start(self, event: ev.Started) -> None:
        # A resumed run repeats the iteration that was interrupted, so drop its earlier events.
        whole = event.iteration
        self.iterations = [e for e in self.iterations if e.iteration < whole]
        self.solved = [e for e in self.solved if e.iteration < whole]
        self.groupings = [e for e in self.groupings if e.iteration < whole]
        self.marks = [mark for mark in self.marks if mark.iteration <= whole]
        if self.started:
            self._note("info", f"Going on from iteration {whole}")
        else:
            self._note(
                "info",
                f"Built {event.case}: {counted(len(event.blocks), 'subproblem')}, "
                f"{event.rows:,} rows, {event.columns:,} columns, {event.integers:,} integer",
            )
        self.started, self.finished, self.paused = event, None, False
        self._change(whole, event.settings)

    def _iterate(self, event: ev.Iteration) -> None:
        if self.last and self.last.stage != event.stage:
            named = self.decision and self.decision.iteration == event.iteration
            if event.stage == "integer" or not named:
                self.marks.append(Mark(event.iteration, self.last.elapsed, event.stage))
            self._note("change", f"Iteration {event.iteration}: {event.stage} stage")
        self.iterations.append(event)

    def _change(self, iteration: int, settings: Settings) -> None:
        if self.settings and (text := differences(self.settings, settings)):
            self.marks.append(Mark(iteration, self.elapsed, text))
            self._note("change", f"From iteration {iteration}: {text}")
        if self.methods[-1:] != [settings.method]:
            self.methods.append(settings.method)
        self.settings, self.pending = settings, None

    def _note(self, kind: Kind, text: str) -> None:
        self.log.append(Entry(self.elapsed, kind, text))


def estimated_gap(iteration: ev.Iteration, maximise: bool) -> float | None:
    """The gap between the coarse stage's estimate and the master's bound. It proves nothing."""
    bound = iteration.upper_bound if maximise else iteration.lower_bound
    if iteration.estimate is None or not bound:
        return None
    return abs((iteration.estimate - bound) / bound)


def phase_seconds(iterations: Sequence[ev.Iteration]) -> dict[str, float]:
    return {phase: sum(getattr(i.seconds, phase) for i in iterations) for phase in PHASES}


def phase_shares(iterations: Sequence[ev.Iteration]) -> dict[str, float]:
    seconds = phase_seconds(iterations)
    total = sum(seconds.values()) or 1.0
    return {phase: value / total for phase, value in seconds.items()}


def setting_text(value: object) -> str:
    if isinstance(value, bool):
        return "on" if value else "off"
    if isinstance(value, float):
        return f"{value:.12g}"
    return "default" if value is None else str(value)


def differences(old: Settings, new: Settings) -> str:
    """What `new` changes: "rep-sp, groups 16"."""
    return ", ".join(
        new.method if name == "method" else f"{flag.label.lower()} {setting_text(value)}"
        for name, flag in SOLVER_FLAGS.items()
        if (value := as_asked(new)[name]) != as_asked(old)[name]
    )


def failed(finished: ev.Finished) -> bool:
    return finished.status in ("failed", "infeasible", "unbounded")


def violation_text(violation: ev.Violation) -> str:
    if not violation.amount:
        return "No row is violated"
    return f"Largest violation {violation.amount:.1e}, in {violation.row}"


def outcome(finished: ev.Finished) -> str:
    text = finished.status.replace("_", " ").capitalize()
    if not failed(finished):
        text += f" after {counted(finished.iterations, 'iteration')}"
        text += f" and {duration(finished.seconds.total)}"
        if finished.gap is not None:
            text += f", gap {percent(finished.gap)}"
        if finished.relaxed_objective is not None:
            text += "; no integer plan yet"
    return f"{text}: {finished.message}" if finished.message else text
