"""A run as lines on stderr: a header, a row for each iteration, and a summary.

Only an iteration's row begins with a digit, so scripts can pick the rows out.
"""

from pathlib import Path

from cebd import events
from cebd.cli.answers import difference
from cebd.cli.text import StatusLine, duration, number, percent, say
from cebd.runs.request import as_text
from cebd.settings import AUTO, KNOBS, SOLVER_FLAGS, Settings, as_asked, ignored_by

_ROW = "{:<4} {:<10} {:<10} {:>11} {:>11} {:>8} {:>6} {:>6} {:>6}"
_HEAD = (
    "iter",
    "stage",
    "method",
    "lower bound",
    "upper bound",
    "gap",
    "solved",
    "cuts",
    "time s",
)
_PHASES = {
    "build": "building the model",
    "waiting": "waiting for workers",
    "subproblems": "subproblems",
    "clustering": "clustering",
    "master": "master",
    "level_set": "level set",
}


class Log:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._settings: Settings | None = None
        self._held: list[events.Notice] = []
        self._start: events.Inherited | None = None
        self._status = StatusLine()
        self._waiting = self._maximise = False

    def show(self, event: events.Event) -> None:
        if isinstance(event, events.Progress):
            return self._progress(event)
        match event:
            case events.Started():
                self._header(event)
            case events.Inherited():
                self._start = event
                self._say(f"note: {event.text}")
            case events.Iteration():
                self._say(_row(event, self._maximise))
            case events.Notice() if self._settings is None:
                self._held.append(event)  # a case that is refused gets its one line alone
            case events.Notice():
                self._notice(event)
            case events.Changed() if self._settings:
                changed = _describe(event.settings, unlike=self._settings)
                self._say(f"changed from iteration {event.iteration}: {changed}")
                self._settings = event.settings
            case events.Decision():
                self._say(
                    f"chosen from iteration {event.iteration}: {event.choice} ({event.reason})"
                )
            case events.Paused():
                self._say(f"paused: go on with cebd steer {self._folder} --resume")
            case events.Resumed():
                self._say("resumed")

    def show_briefly(self, label: str, event: events.Event) -> None:
        """Show a run of a sweep: only its warnings and, on a terminal, its progress."""
        if isinstance(event, events.Iteration):
            counter = label.partition(" ")[0]
            early = event.leads_with_estimate
            standing = f"estimate {event.estimate:.4e}" if early else f"gap {_gap(event.gap)}"
            self._status.show(f"{counter} iteration {event.iteration}, {standing}")
        elif isinstance(event, events.Notice) and event.level != "info":
            self._notice(event)

    def summary(self, end: events.Finished, advice: str) -> None:
        seconds = end.seconds
        self._say("")
        say(f"status       {end.status}" + (f": {end.message}" if end.message else ""))
        if end.lower_bound is not None or end.upper_bound is not None:
            say(f"lower bound  {_amount(end.lower_bound)}")
            say(f"upper bound  {_amount(end.upper_bound)}")
            say(f"gap          {_gap(end.gap)}")
        if violation := end.violation:
            where = f" at most, in row {violation.row}" if violation.amount else ": every row holds"
            say(f"violation    {violation.amount:.2g}{where}")
        if end.relaxed_objective is not None:
            say(f"relaxed      {_amount(end.relaxed_objective)} (fractional, so not yet a plan)")
        say(f"iterations   {end.iterations}, with {end.subproblem_solves:,} subproblem solves")
        shares = [
            f"{phase.replace('_', ' ')} {percent(getattr(seconds, phase) / seconds.total)}"
            for phase in seconds.__struct_fields__
            if phase != "total" and seconds.total > 0 and getattr(seconds, phase)
        ]
        say(f"time         {duration(seconds.total)}" + f" ({', '.join(shares)})" * bool(shares))
        say(f"run folder   {self._folder}")
        if advice:
            say(f"to go on     {advice}")

    def answer(self, plan: events.Plan | None) -> None:
        """How the plan differs from that of the run that this one started from."""
        if plan and self._start and self._start.plan and self._start.kept.related:
            for line in ("", *difference(self._start.plan, plan, self._start.run)):
                say(line)

    def clear(self) -> None:
        self._status.show("")

    def _header(self, started: events.Started) -> None:
        self._settings, self._maximise = started.settings, started.maximise
        blocks = len(started.blocks)
        self._say(
            f"case      {started.case}: {blocks:,} subproblem{'s' * (blocks != 1)}, "
            f"{started.rows:,} rows, {started.columns:,} columns"
        )
        say(f"master    {len(started.first_stage):,} variables, {started.integers:,} integer")
        say(f"settings  {_describe(started.settings, workers=started.workers)}")
        resumed = f", resumed at iteration {started.iteration}" if started.iteration else ""
        say(f"folder    {self._folder}{resumed}")
        for notice in self._held:
            self._notice(notice)
        say()
        say(_ROW.format(*_HEAD))

    def _notice(self, notice: events.Notice) -> None:
        self._say(f"{'note' if notice.level == 'info' else notice.level}: {notice.text}")

    def _progress(self, progress: events.Progress) -> None:
        waiting = progress.phase == "waiting"
        if waiting and not self._waiting:
            self._say(_PHASES["waiting"])
        self._waiting = waiting
        count = f" {progress.done}/{progress.total}" if progress.total else ""
        doing = progress.step or _PHASES.get(progress.phase, progress.phase)
        self._status.show(f"... {doing}{count}")

    def _say(self, text: str) -> None:
        self.clear()
        say(text)


def _row(it: events.Iteration, maximise: bool) -> str:
    bounds = [number(it.lower_bound, ".5e"), number(it.upper_bound, ".5e"), _gap(it.gap)]
    if it.leads_with_estimate:
        bounds[not maximise], bounds[2] = f"~{it.estimate:.4e}", "estimate"
    work = (it.solved, it.master_cuts, f"{it.elapsed:.1f}")
    return _ROW.format(it.iteration, it.stage, it.method, *bounds, *work)


def _gap(gap: float | None) -> str:
    return number(gap, ".2e")


def _amount(value: float | None) -> str:
    return number(value, ",.0f" if 1e9 <= abs(value or 0) < 1e18 else ",.10g")


def _describe(settings: Settings, *, unlike: Settings | None = None, workers: int = 0) -> str:
    """The settings that matter to the method, or else those that differ from `unlike`."""
    values = as_asked(settings)
    if unlike:
        shown = {name: value for name, value in values.items() if value != as_asked(unlike)[name]}
    else:
        if settings.method != AUTO:
            values |= {name: getattr(settings, name) for name in KNOBS}
        values["workers"] = workers or settings.workers
        ignored = ignored_by(settings.method, settings.clustering)
        shown = {
            name: value
            for name, value in values.items()
            if name not in ignored
            and value is not None
            and not (SOLVER_FLAGS[name].accelerator and value == getattr(Settings, name))
        }
    return ", ".join(f"{n.replace('_', '-')} {as_text(v) or 'default'}" for n, v in shown.items())
