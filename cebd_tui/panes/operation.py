"""The best plan at work: one period hour by hour, and the year. It is computed on demand."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, ClassVar, cast

from textual.binding import Binding, BindingType

from cebd_tui.draw.lines import Line, Lines, joined, message, padded
from cebd_tui.draw.numbers import amount
from cebd_tui.inspector import Inspector
from cebd_tui.panes import period_view
from cebd_tui.panes.base import Pane
from cebd_tui.panes.year_view import year_view
from cebd_tui.session import Session
from cebd_tui.shell import Shell

if TYPE_CHECKING:
    from cebd.operation import Year
    from cebd.runs.operating import Period

# From this many rows the period and the year are shown together.
_BOTH_ROWS = 38
# A larger case is built only on request, as it takes gigabytes. eastern-11 is within this.
_PREPARED_ROWS = 10_000_000
_TAKES_LONG = "The case is built again, which takes a few seconds."


class Operation(Pane):
    HEADING = "Operation"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("left", "period(-1)", "period", key_display="←→"),
        Binding("right", "period(1)", show=False),
        Binding("up", "zone(-1)", "zone", key_display="↑↓"),
        Binding("down", "zone(1)", show=False),
        Binding("m", "hardest", "hardest"),
        Binding("v", "view", "year"),
        Binding("u", "update", show=False),
    ]

    def __init__(self, number: int, session: Session) -> None:
        super().__init__(number)
        self._session, self._inspector = session, Inspector(session)
        self.block: int | None = None
        """The period that is wanted. None stands for the hardest."""
        self.period: Period | None = None
        self.year: Year | None = None
        self._zone, self._shows_year = 0, False
        self._plan: object = None
        """Which of the run's plans is shown."""
        self._year_plan: object = None
        self._asking = self._prepared = False
        self._year_done: float | None = None
        self._trouble = ""

    def on_unmount(self) -> None:
        self._inspector.close()

    def prepare(self) -> None:
        """Start building, as the user is likely to come here."""
        state = self._session.state
        modest = state.started and state.started.rows <= _PREPARED_ROWS
        has_hours = state.incumbent and state.incumbent.plan.capacity
        if modest and has_hours and self._latest and not self._prepared:
            self._prepared = True
            self._shell.look_up(self._inspector.prepare, lambda _: None, lambda _: None)

    def go_to(self, block: int | None) -> None:
        self.block, self._shows_year, self._trouble = block, False, ""
        self._fetch()
        self.redraw()

    def action_period(self, step: int) -> None:
        shown = self.block if self.block is not None or not self.period else self.period.block
        if shown is not None:
            self.go_to((shown + step) % len(self.state.blocks))

    def action_hardest(self) -> None:
        self.go_to(None)

    def action_zone(self, step: int) -> None:
        self._zone, self._shows_year = self._zone + step, False
        self.redraw()

    def action_view(self) -> None:
        self._shows_year = not self._shows_year
        self._fetch()
        self.redraw()

    def action_update(self) -> None:
        self._trouble = ""
        self._fetch(update=True)

    def inputs(self) -> object:
        return self._latest, self._session.status, self._year_done, len(self.state.groupings)

    def on_show(self) -> None:
        self._trouble = ""
        self._fetch()

    def redraw(self, *, frame_only: bool = False) -> int:
        self._fetch()
        return super().redraw(frame_only=frame_only)

    # Fetching.

    @property
    def _shell(self) -> Shell:
        return cast(Shell, self.app)

    @property
    def _latest(self) -> tuple[int, bool] | None:
        """The iteration of the best saved solution, and whether the run has ended since."""
        state = self._session.state
        best = state.saved_incumbent
        return (best.iteration, state.finished is not None) if best else None

    def _fetch(self, update: bool = False) -> None:
        if not (self.display and self._latest) or self._asking or self._trouble:
            return
        # While the solver is at work, the plan on show stays until the user asks for the next.
        update |= self._plan is None or self._session.status != "running"
        afresh = update and self._latest != self._plan
        wanted = self.period and (self.period.hardest if self.block is None else self.block)
        if afresh or not self.period or wanted != self.period.block:
            self._asking, plan = True, self._latest if afresh else self._plan
            job = partial(self._inspector.period, self.block, afresh=afresh)
            self._shell.look_up(job, partial(self._got_period, plan), self._failed)
        elif self.period.hours and self._year_done is None and self._year_plan != self._plan:
            self._fetch_year()

    def _fetch_year(self) -> None:
        if self._shows_year or self.size.height - 2 >= _BOTH_ROWS:
            self._year_plan, self._year_done = self._plan, 0.0
            job = partial(self._inspector.year, len(self.state.blocks), self._solved)
            self._shell.look_up(job, self._got_year, self._year_failed)

    def _got_period(self, plan: object, found: "tuple[Period, Year]") -> None:
        if plan != self._plan:
            self.year = found[1]
        self.period, self._plan, self._asking = found[0], plan, False
        self.redraw()

    def _solved(self, count: int) -> None:
        self._year_done = count / len(self.state.blocks)

    def _got_year(self, year: "Year") -> None:
        if self._year_plan == self._plan and self.year:
            # The run may have found a better plan between the two requests.
            known = self.year if self.year.generation else year
            self.year = replace(year, generation=known.generation, seasonal=known.seasonal)
        self._year_done = None
        self.redraw()

    def _year_failed(self, reason: str) -> None:
        self._year_done, self._year_plan, self._trouble = None, None, reason
        self.redraw()

    def _failed(self, reason: str) -> None:
        self._asking, self._trouble = False, reason
        self.redraw()

    # Drawing.

    def caption(self) -> str:
        if not (self.period and self._latest):
            return ""
        kind = "relaxed solution" if self.period.relaxed else "plan"
        found, better = self.period.iteration, self._latest[0] > self.period.iteration
        parts = ["short-run prices"] * bool(self.period.hours) + [f"{kind} of it. {found}"]
        return " · ".join(parts + ["u: a better one"] * better)

    def draw(self, width: int, height: int) -> Lines:
        if self._trouble:
            return message(f"The operation cannot be shown: {self._trouble}", width, height)
        if not self._latest:
            return message(self.absent("The first solution will be shown at work."), width, height)
        if not (period := self.period):
            return message(f"Solving a period at the best plan. {_TAKES_LONG}", width, height)
        if not (period.hours and self.year):
            table = period_view.values_table(period.values, width, height - 2)
            return [joined(self._title(period), width), [], *table]
        year = partial(year_view, self.year, self._year_done, self.look, width)
        if self._shows_year:
            return year(height)
        below = height // 3 if height >= _BOTH_ROWS else 0
        lines = padded(self._dispatch(period, width, height - below - bool(below)), height - below)
        return lines + (year(below) if below else [])

    def _dispatch(self, period: "Period", width: int, height: int) -> Lines:
        hours = period.hours
        assert hours
        names = [*[None] * (len(hours.zones) > 1), *hours.zones]
        name = names[self._zone % len(names)]
        zone = hours.total() if name is None else hours.zones[name]
        when, *facts = self._title(period)
        place = [
            (f"‹ {name or 'all zones'} ›", "accent"),
            (f" {period_view.power_unit(zone)}", "muted"),
        ]
        body = period_view.dispatch(hours, zone, self.look, width, height - 1)
        return [joined([when, place, *facts], width), *body]

    def _title(self, period: "Period") -> list[Line]:
        state = self.state
        label, years = state.blocks[period.block], len({b.scenario for b in state.blocks})
        year = f" in {'year ' * label.scenario.isdigit()}{label.scenario}" * (years > 1)
        noun = "value" if state.maximise else "cost"
        parts: list[Line] = [
            [(label.span or label.name, "muted" if self._asking else "bold")],
            [("the hardest", "warn")] * (period.block == period.hardest),
            [(f"{noun} ", "muted"), (amount(period.cost, 3), "")],
        ]
        parts[0] += [(year, "muted")] * bool(label.span)
        if (place := state.latest_grouping) is not None:
            number = state.groupings[place].labels[period.block]
            group = next(group for group in state.groups(place) if group.number == number)
            parts.insert(2, [("group ", "muted"), (group.tag, f"{group.ink} bold")])
            parts.append([(group.description(noun), "muted")])
        return parts
