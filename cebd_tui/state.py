"""A run's state, built up from its events. Live, attached and replayed runs all use it."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Literal

from cebd import events as ev
from cebd.settings import AUTO, SOLVER_FLAGS, Settings, as_asked
from cebd_tui.draw.numbers import counted, duration, percent
from cebd_tui.groups import Group, groups_of, inherited_letters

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
    inherited: ev.Inherited | None = None
    settings: Settings | None = None
    pending: Settings | None = None
    progress: ev.Progress | None = None
    plans: list[ev.Incumbent | ev.Sketch] = field(default_factory=list)
    """Each that was the best in its time."""
    finished: ev.Finished | None = None
    paused: bool = False
    elapsed: float = 0.0
    iterations: list[ev.Iteration] = field(default_factory=list)
    solved: list[ev.Solved] = field(default_factory=list)
    groupings: list[ev.Grouped] = field(default_factory=list)
    letters: list[dict[int, int]] = field(default_factory=list)
    """For each grouping, each group's letter."""
    explanations: dict[int, ev.Explained] = field(default_factory=dict)
    """The last of each grouping, by its place in `groupings`."""
    decisions: list[ev.Decision] = field(default_factory=list)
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
    def incumbent(self) -> ev.Incumbent | ev.Sketch | None:
        return self.plans[-1] if self.plans else None

    @property
    def saved_incumbent(self) -> ev.Incumbent | None:
        """The latest solution that is in the run's folder."""
        whole = math.inf if self.finished else self.last.iteration if self.last else -1
        found = (plan for plan in reversed(self.plans) if isinstance(plan, ev.Incumbent))
        return next((plan for plan in found if plan.iteration <= whole), None)

    @property
    def decision(self) -> ev.Decision | None:
        return self.decisions[-1] if self.decisions else None

    @property
    def why_ungrouped(self) -> ev.Decision | None:
        """The last word of `auto` on groups, while it uses none."""
        if not (self.settings and self.settings.method == AUTO and self.last) or self.last.groups:
            return None
        used = next((i.iteration for i in reversed(self.iterations) if i.groups), 0)
        since = (d for d in reversed(self.decisions) if used <= d.iteration <= self.last.iteration)
        return next((d for d in since if "group" in f"{d.choice} {d.reason}".lower()), None)

    @property
    def latest_grouping(self) -> int | None:
        """The place of the latest whose iteration is whole, as only then are its costs known."""
        whole = self.last.iteration if self.last else -1
        made = sum(grouping.iteration <= whole for grouping in self.groupings)
        return max(made - 1, 0) if self.groupings else None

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

    def groups(self, place: int) -> list[Group]:
        """The groups of one of `groupings`, the dearest first."""
        grouping, explained = self.groupings[place], self.explanations.get(place)
        until = next((later.iteration for later in self.groupings[place + 1 :]), None)
        costs = {} if explained else self._solved_costs(grouping, until)
        return groups_of(grouping, self.letters[place], explained, costs)

    def _solved_costs(self, grouping: ev.Grouped, before: int | None = None) -> dict[int, float]:
        """Each group's cost in the last pass that solved every subproblem, if there was one."""
        for event in reversed(self.solved):
            full = len(event.blocks) == len(self.blocks) and None not in event.costs
            if full and (before is None or event.iteration < before):
                costs = dict.fromkeys(grouping.labels, 0.0)
                for block, cost in zip(event.blocks, event.costs, strict=True):
                    costs[grouping.labels[block]] += cost or 0.0
                return costs
        return {}

    def latest_solves(self) -> dict[int, Solve]:
        """The last solve of each subproblem that has had one."""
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
            case ev.Solved() | ev.Grouped() | ev.Explained() if not self._fits(event):
                self._note("warning", f"A record of iteration {event.iteration} is damaged")
            case ev.Started():
                self._start(event)
            case ev.Inherited():
                self.inherited = event
                self._note("decision", event.text)
            case ev.Solved():
                self.solved.append(event)
            case ev.Grouped():
                self._regroup(event)
            case ev.Explained():
                self.explanations[len(self.groupings) - 1] = event
                if event.iteration == self.groupings[0].iteration:
                    self._letter_by_cost()
            case ev.Incumbent() | ev.Sketch():
                self.plans.append(event)
            case ev.Iteration():
                self._iterate(event)
            case ev.Pending():
                self.pending = event.settings
            case ev.Changed():
                self._change(event.iteration, event.settings)
            case ev.Decision():
                self.decisions.append(event)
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

    def _fits(self, event: ev.Solved | ev.Grouped | ev.Explained) -> bool:
        """Whether the event's sizes match the problem's. A run folder may be damaged."""
        blocks = len(self.blocks)
        if isinstance(event, ev.Grouped):
            return _grouping_fits(event, blocks)
        if isinstance(event, ev.Explained):
            return bool(self.letters) and _explanation_fits(event, len(self.letters[-1]))
        columns = range(len(self.started.first_stage) if self.started else 0)
        parallel = {len(event.blocks), len(event.costs), len(event.seconds), len(event.duals)}
        known = 0 <= min(event.blocks, default=0) <= max(event.blocks, default=0) < blocks
        named = all(column in columns for some in event.duals for column, _ in some)
        return len(parallel) == 1 and known and named

    def _regroup(self, event: ev.Grouped) -> None:
        letters = {group: group for group in event.labels}
        if self.groupings:
            letters = inherited_letters(event.labels, self.groupings[-1].labels, self.letters[-1])
        self.groupings.append(event)
        self.letters.append(letters)
        if len(self.groupings) == 1:
            self._letter_by_cost()
        groups = counted(len(letters), "group")
        self._note("info", f"Iteration {event.iteration}: {groups}, {event.moved} moved")

    def _letter_by_cost(self) -> None:
        """Letter the first grouping from its dearest group on."""
        if len(self.groupings) == 1:
            self.letters[0] = {group.number: n for n, group in enumerate(self.groups(0))}

    def _start(self, event: ev.Started) -> None:
        # A resumed run repeats the iteration that was interrupted, so drop its earlier events.
        whole = event.iteration
        self.iterations = [e for e in self.iterations if e.iteration < whole]
        self.solved = [e for e in self.solved if e.iteration < whole]
        self.groupings = [e for e in self.groupings if e.iteration < whole]
        self.plans = [e for e in self.plans if e.iteration < whole] or self.plans[-1:]
        self.letters = self.letters[: len(self.groupings)]
        self.explanations = {n: e for n, e in self.explanations.items() if e.iteration < whole}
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


def _grouping_fits(event: ev.Grouped, blocks: int) -> bool:
    groups = set(event.labels)
    by_group = [event.descriptions, *(one.days for one in event.profiles)]
    return (
        len(event.labels) == blocks > 0
        and len(event.projection) in (0, blocks)
        and all(block in range(blocks) for block in event.representatives)
        and groups == set(range(len(groups)))
        and all(len(part) in (0, len(groups)) for part in by_group)
        and all(len(one.means) == len(groups) for one in event.profiles)
    )


def _explanation_fits(event: ev.Explained, groups: int) -> bool:
    by_group = event.costs, event.shortfalls, event.remarks, event.duals
    named = all(name in range(len(event.dual_names)) for some in event.duals for name, _ in some)
    return named and all(len(part) in (0, groups) for part in by_group)


def estimated_gap(iteration: ev.Iteration, maximise: bool) -> float | None:
    """The gap between the estimate and the master's bound. It proves nothing."""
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
