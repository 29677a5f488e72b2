"""The best solution so far: capacity or first-stage variables, costs, emissions and budgets."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import accumulate
from typing import ClassVar

from textual.binding import Binding, BindingType

from cebd.colours import colour
from cebd.events import Budget, Capacity, Incumbent, Plan, Sketch
from cebd_tui.draw.bars import meter, profile, stacked
from cebd_tui.draw.lines import (
    Line,
    Lines,
    beside,
    fit,
    flowed,
    joined,
    length,
    message,
    table,
    wrapped,
)
from cebd_tui.draw.numbers import amount, power_scale
from cebd_tui.panes.base import ScrolledPane
from cebd_tui.panes.plan_views import course, difference
from cebd_tui.state import violation_text

_MISSES_SHOWN = 3
_LEAST_CHART = 45  # columns


class PlanPane(ScrolledPane):
    HEADING = "Plan"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("left", "zone(-1)", "zone", key_display="←→"),
        Binding("right", "zone(1)", show=False),
    ]
    _zone = 0
    """0 for all zones together."""
    _laid_out: tuple[object, Lines] = (None, [])

    def inputs(self) -> object:
        return id(self.state.incumbent), self.state.finished

    def action_zone(self, step: int) -> None:
        self._zone += step
        self.redraw()

    def caption(self) -> str:
        if not (best := self.state.incumbent):
            return ""
        if isinstance(best, Sketch):
            kind = "coarse estimate"
        else:
            kind = "relaxed solution" if best.relaxed else "plan"
        return f"{kind} of it. {best.iteration}  {super().caption()}".strip()

    def draw(self, width: int, height: int) -> Lines:
        if not self.state.incumbent:
            return message(self.absent("The first solution will appear here."), width, height)
        # Scrolling through thousands of variables should not lay them all out again.
        key = (self.inputs(), self.look, self._zone, width, height)
        if key != self._laid_out[0]:
            self._laid_out = key, self._lay_out(self.state.incumbent.plan, width, height)
        return self.in_view(self._laid_out[1], height)

    def _lay_out(self, plan: Plan, width: int, height: int) -> Lines:
        if width < 72:
            lines = [*self._decisions(plan, width), [], *self._totals(plan, width, 2)]
        else:
            right = max(30, min(60, width * 36 // 100))
            left = width - right - 3
            totals = self._totals(plan, right, 2 if height < 24 else 4)
            lines = beside((self._decisions(plan, left), left), (totals, right), gap=3)
        if (start := self.state.inherited) and start.plan and start.kept.related:
            title: Line = [("What changed", "bold"), (f"  from {start.run}", "muted")]
            changed = difference(start.plan, plan, ("before", "now"), width, max(height, 12) - 1)
            lines = [title, *changed, [], *lines]
        if isinstance(best := self.state.incumbent, Incumbent) and best.misses:
            lines = [*_shortcomings(best, width), [], *lines]  # First, to need no scrolling.
        zoned = len({row.zone for row in plan.capacity}) > 1
        zones = _by_zone(plan.capacity, width) if zoned else []
        spare, left = height - len(lines) - 1, max(map(length, zones), default=0)
        if zones and width - left >= 2 * _LEAST_CHART:
            right = width - left - 3
            return [*lines, [], *beside((zones, left), (self._course(right, spare), right), gap=3)]
        if zones:
            lines += [[]] * (spare + 1 if 0 <= spare < 3 else 1) + zones
        moves = self._course(width, height - len(lines) - 1)
        return [*lines, *[[]] * bool(moves), *moves]

    def _course(self, width: int, spare: int) -> Lines:
        state = self.state
        last = state.last.iteration if state.finished and state.last else 0
        last = max(last, state.plans[-1].iteration)
        return course(state.plans, last, self.look, width, spare if spare >= 10 else 15)

    def _decisions(self, plan: Plan, width: int) -> Lines:
        return self._capacity(plan.capacity, width) if plan.capacity else _variables(plan, width)

    def _capacity(self, capacity: Sequence[Capacity], width: int) -> Lines:
        zones = [None, *dict.fromkeys(row.zone for row in capacity)]
        zone = zones[self._zone % len(zones)]
        scale, prefix = _scale(capacity)
        sums: dict[tuple[str, str], list[float]] = defaultdict(lambda: [0.0, 0.0, 0.0])
        for row in capacity:
            if zone in (None, row.zone) and max(row.existing, row.built) > 1e-6:
                for i, value in enumerate((row.existing, row.built, row.retired)):
                    sums[row.technology, row.unit][i] += value
        keys = sorted(sums, key=lambda key: (key[1], -sums[key][0] - sums[key][1]))
        inks = ("", "good", "bad")
        rows = [
            [_technology(*key, prefix)]
            + [_figure(value / scale, ink) for value, ink in zip(sums[key], inks, strict=True)]
            for key in keys
        ]
        lines = table((f"{prefix}W", "existing", "built", "retired"), rows, width, gap=1)
        room = width - length(lines[0]) - 2
        top = max((sums[k][0] + sums[k][1] for k in keys if k[1] == "MW"), default=0.0)
        for line, key in zip(lines[1:], keys, strict=True):
            existing, built, retired = sums[key]
            parts = (existing - retired, ("━", "muted")), (built, ("■", colour(key[0])))
            if room >= 5 and key[1] == "MW":
                line += [("  ", ""), *stacked([*parts, (retired, ("╌", "bad"))], top, room)]
        return [[("Capacity  ", "bold"), (f"‹ {zone or 'all zones'} ›", "accent")], *lines]

    def _totals(self, plan: Plan, width: int, chart_height: int) -> Lines:
        total = sum(plan.costs.values())
        gross = sum(map(abs, plan.costs.values()))
        costs = {kind: cost for kind, cost in plan.costs.items() if abs(cost) > 1e-9 * gross}
        rows = [[[(kind.replace("_", " "), "")], [(amount(c, 3), "")]] for kind, c in costs.items()]
        lines = table(("", ""), rows, width)[1:]
        for line, cost in zip(lines, costs.values(), strict=True):
            if (room := width - length(line) - 1) >= 4:
                line += [(" ", ""), *meter(abs(cost) / gross, room, "hue1")]
        title = "Objective, maximised  " if self.state.maximise else "Cost  "
        lines.insert(0, [(title, "bold"), (amount(total, 5), "")])
        facts = (("CO2", plan.emissions_t, "t"), ("Unserved", plan.unserved_mwh, "Wh"))
        known = [
            [(f"{name}  ", "bold"), (_metric(value * (1e6 if unit == "Wh" else 1), unit), "")]
            for name, value, unit in facts
            if value is not None
        ]
        lines += [[]] * bool(known) + flowed(known, width, "   ")
        if isinstance(best := self.state.incumbent, Incumbent) and not best.misses:
            lines += _shortcomings(best, width)
        for budget in plan.budgets:
            lines += [[], *_budget(budget, width, chart_height)]
        return lines


def _shortcomings(best: Incumbent, width: int) -> Lines:
    """The limits that the plan pays to miss, and its largest violation of a row."""
    lines: Lines = []
    for miss in best.misses[:_MISSES_SHOWN]:
        text = f"Pays {amount(miss.cost, 3)} to miss {miss.limit} by "
        lines += wrapped(text + _quantity(miss.amount, miss.unit), width, "warn bold", 3)
    if best.violation:
        lines += wrapped(violation_text(best.violation), width, "muted", 3)
    return lines


def _scale(capacity: Sequence[Capacity]) -> tuple[float, str]:
    return power_scale(max((row.existing + row.built for row in capacity), default=0.0))


def _technology(name: str, unit: str, prefix: str) -> Line:
    suffix = "" if unit == "MW" else f" {prefix}{unit.removeprefix('M')}"
    return [(name.replace("_", " "), ""), (suffix, "muted")]


def _figure(value: float, ink: str = "") -> Line:
    return [(f"{value:,.1f}", ink)] if value >= 0.05 else [("·", "faint")]


def _metric(value: float, unit: str) -> str:
    for size, prefix in ((1e12, "T"), (1e9, "G"), (1e6, "M"), (1e3, "k")):
        if abs(value) >= size:
            return f"{amount(value / size, 3)} {prefix}{unit}"
    return f"{round(value)} {unit}"


def _quantity(value: float, unit: str) -> str:
    if unit == "t" and value >= 1e3:
        return _metric(value, unit)
    return f"{amount(value, 3)} {unit}".strip()


def _by_zone(capacity: Sequence[Capacity], width: int) -> Lines:
    """What is built in each zone, in as many tables as the width needs."""
    scale, prefix = _scale(capacity)
    built: dict[tuple[str, str], dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for row in capacity:
        if row.built >= 0.05 * scale:
            built[row.technology, row.unit][row.zone] += row.built / scale
    zones = list(dict.fromkeys(zone for sums in built.values() for zone in sums))
    names = max((length(_technology(*key, prefix)) for key in built), default=0)
    lines: Lines = [[("Built by zone", "bold")]] * bool(zones)
    while zones:
        ends = accumulate(max(6, len(zone)) + 2 for zone in zones)
        count = max(1, sum(end <= width - names for end in ends))
        # Corridors have no technology in common with zones, and get a table of their own.
        apart = (i for i, zone in enumerate(zones) if (" – " in zone) != (" – " in zones[0]))
        count = min(count, next(apart, count))
        some, zones = zones[:count], zones[count:]
        rows = [
            [_technology(*key, prefix), *(_figure(sums[zone], "good") for zone in some)]
            for key, sums in built.items()
            if any(sums[zone] for zone in some)
        ]
        lines += [*table((f"{prefix}W", *some), rows, width), []]
    return lines[:-1]


def _variables(plan: Plan, width: int) -> Lines:
    """The first-stage variables, with those that are not zero first."""
    values = sorted(plan.variables.items(), key=lambda item: abs(item[1]) < 1e-9)
    top = max((abs(value) for _, value in values), default=0.0) or 1.0
    names = min(width - 12, max((len(name) for name, _ in values), default=0))
    lines: Lines = [[("First stage", "bold"), (f"  {len(values):,} variables", "muted")]]
    for name, value in values:
        figure = amount(value if abs(value) >= 1e-9 else 0.0, 5)
        bar = stacked(
            [(abs(value), ("━", "hue0" if value > 0 else "bad"))], top, width - names - 13
        )
        lines.append([*fit([(name, "")], names), (f"{figure:>11}  ", ""), *bar])
    return lines


def _budget(budget: Budget, width: int, height: int) -> Lines:
    if not budget.shares:
        return []
    peak = _quantity(max(budget.shares), budget.unit)
    title = [[(budget.name, "bold")], [("over the year", "muted")], [(f"peak {peak}", "muted")]]
    return [joined(title, width, " "), *profile(budget.shares, width, height, "hue5")]
