"""Which subproblems are grouped together, and what one of them looks like."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Callable
from string import ascii_letters
from typing import ClassVar

from textual.binding import Binding, BindingType

from cebd.events import Grouped
from cebd_tui.draw.bars import columns, profile
from cebd_tui.draw.lines import Line, Lines, Span, beside, joined, message, padded, spread
from cebd_tui.draw.numbers import amount, counted, duration
from cebd_tui.draw.plot import scatter
from cebd_tui.panes.base import Pane
from cebd_tui.panes.calendar import Calendar
from cebd_tui.state import Solve

_SHADES = "▁▃▅▇"
_BASES = {"duals": "duals", "inputs": "input data", "all": "duals"}


class Clusters(Pane):
    HEADING = "Clusters"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("left", "move(-1, 0)", "pick", key_display="←↑↓→"),
        Binding("right", "move(1, 0)", show=False),
        Binding("up", "move(0, -1)", show=False),
        Binding("down", "move(0, 1)", show=False),
        Binding("comma", "recall(-1)", "grouping", key_display=", ."),
        Binding("full_stop", "recall(1)", show=False),
    ]
    cursor = 0
    _recalled: int | None = None
    _calendar: Calendar | None = None

    @property
    def grouping(self) -> Grouped | None:
        """The earlier grouping that the user has stepped back to, or else the latest."""
        groupings = self.state.groupings
        if self._recalled is not None and self._recalled < len(groupings):
            return groupings[self._recalled]
        return groupings[-1] if groupings else None

    def inputs(self) -> object:
        state = self.state
        return state.started, len(state.iterations), len(state.groupings), state.finished

    def action_move(self, across: int, down: int) -> None:
        if self._calendar:
            self.cursor = self._calendar.moved(self.cursor, across, down)
            self.redraw()

    def action_recall(self, step: int) -> None:
        latest = len(self.state.groupings) - 1
        index = max(0, (latest if self._recalled is None else self._recalled) + step)
        self._recalled = index if index < latest else None
        self.redraw()

    def caption(self) -> str:
        if not self.state.solved and not self.grouping:
            return ""
        more = "in part · " if self._calendar and self._calendar.partial else ""
        if not (grouping := self.grouping):
            return f"{more}not grouped: bars show cost"
        when = "recalled" if self._recalled is not None else "at"
        groups = counted(len(set(grouping.labels)), "group")
        idle = self.state.last and not self.state.last.groups and self._recalled is None
        note = "not in use" if idle else f"{grouping.moved} moved"
        return f"{more}{groups} {when} it. {grouping.iteration}, {note}"

    def draw(self, width: int, height: int) -> Lines:
        if not self.state.blocks:
            return message(self.absent("Subproblems appear once they are built."), width, height)
        self.cursor = min(self.cursor, len(self.state.blocks) - 1)
        solves = self.state.latest_solves()
        roomy = height >= 14 and width >= 60
        # The calendar takes more than its share only if it cannot be whole otherwise.
        for room in (height * 2 // 5, height - 7) if roomy else (height - 1,):
            self._calendar = calendar = Calendar.fitted(self.state.blocks, width, room)
            if not calendar.partial:
                break
        lines = calendar.draw(self._painter(solves), self.cursor)
        spare = height - len(lines) - 1
        if not roomy:
            sizes = self._sizes(width, spare - 1) if spare > 2 else []
            return [
                *padded([*lines, [], *sizes], height - 1),
                self._brief(solves.get(self.cursor), width),
            ]
        return [*lines, [], *self._lower(solves, width, spare)]

    def _lower(self, solves: dict[int, Solve], width: int, height: int) -> Lines:
        """Details, group sizes and the projection, under the calendar."""
        left = min(46, width * 45 // 100)
        details, rest = self._details(solves.get(self.cursor), left, height), width - left - 3
        if not self.grouping:
            return beside((details, left), (_costs(solves, rest, height), rest), gap=3)
        if height >= 13:
            details = padded(details, 8) + self._sizes(left, min(14, height - 8))
            return beside((details, left), (self._projection(rest, height), rest), gap=3)
        half = (rest - 3) // 2
        return beside(
            (details, left),
            (self._sizes(half, height), half),
            (self._projection(rest - 3 - half, height), rest - 3 - half),
            gap=3,
        )

    def _painter(self, solves: dict[int, Solve]) -> Callable[[int, int], Span]:
        grouping = self.grouping
        costs = sorted(solve.cost for solve in solves.values() if solve.cost is not None)
        representatives = set(grouping.representatives) if grouping else set()

        def paint(block: int, width: int) -> Span:
            if block == self.cursor:
                return "◆".center(width), "bold reverse"
            if grouping:
                group = grouping.labels[block]
                ink = f"hue{group} reverse" if block in representatives else f"tint{group}"
                if self.has_focus and group == grouping.labels[self.cursor]:
                    ink = "reverse" if self.look.colour else f"{ink} bold underline"
                return _tag(group)[:width].center(width), ink
            if block not in solves:
                return "·".center(width), "faint"
            if (cost := solves[block].cost) is None:
                return "×".center(width), "bad"
            shade = _SHADES[len(_SHADES) * bisect_left(costs, cost) // len(costs)]
            return (shade * max(1, width - 1)).ljust(width), "hue0"

        return paint

    def _dates(self) -> Line:
        block = self.state.blocks[self.cursor]
        year = (
            f" in {'year ' * block.scenario.isdigit()}{block.scenario}"
            if self._calendar and self._calendar.gutter
            else ""
        )
        return [("◆ ", ""), (block.span or block.name, "bold"), (year, "muted")]

    def _group(self) -> Line:
        if not (grouping := self.grouping):
            return []
        group = grouping.labels[self.cursor]
        return [("group ", "muted"), (_tag(group), f"hue{group} bold")]

    def _brief(self, solve: Solve | None, width: int) -> Line:
        facts = [[(_cost(solve), "")], [(duration(solve.seconds), "")]] if solve else []
        return joined([self._dates(), self._group(), *facts], width)

    def _details(self, solve: Solve | None, width: int, height: int) -> Lines:
        place = [(f"{self.cursor + 1}/{len(self.state.blocks)}", "muted")]
        lines = [spread(self._dates(), place, width)]
        if grouping := self.grouping:
            group = grouping.labels[self.cursor]
            size = grouping.labels.count(group)
            role = "representative" if self.cursor in grouping.representatives else "one"
            number = f" (no. {group})" * (width >= 42)
            lines.append([*self._group(), (f"{number}, {role} of {size}", "muted")])
        if not solve or not self.state.started:
            return [*lines, [("not solved yet", "muted")]]
        took = f" in {duration(solve.seconds)}, it. {solve.iteration}"
        lines.append([("cost ", "muted"), (_cost(solve), ""), (took, "muted")])
        names = self.state.started.first_stage
        duals = [
            spread([(_shortened(names[column], width - 9), "")], [(amount(value, 3), "")], width)
            for column, value in solve.duals[:4]
        ]
        return [*lines, [("largest duals" * bool(duals), "muted")], *duals][:height]

    def _sizes(self, width: int, height: int) -> Lines:
        if not (grouping := self.grouping):
            return []
        sizes = Counter(grouping.labels).most_common()
        title: Line = [("Group sizes", "bold"), (f" {sizes[-1][1]}–{sizes[0][1]}", "muted")]
        if len(sizes) > width:
            sizes = [sizes[i * len(sizes) // width] for i in range(width)]
        step = min(3, width // len(sizes))
        stacks: list[list[tuple[float, Span]]] = []
        for group, size in sizes:
            stacks += [[(float(size), ("█", f"hue{group}"))]] * max(1, step - 1) + [[]] * (step > 1)
        tags = [(_glyph(group).ljust(step), f"hue{group}") for group, _ in sizes]
        tagged = height > 3
        return [title, *columns(stacks, sizes[0][1], height - 1 - tagged), *[tags] * tagged]

    def _projection(self, width: int, height: int) -> Lines:
        grouping = self.grouping
        if not grouping or not grouping.projection:
            return []
        points = [
            (point, (_glyph(group), f"hue{group}"))
            for point, group in zip(grouping.projection, grouping.labels, strict=True)
        ]
        if self.has_focus:
            chosen = f"hue{grouping.labels[self.cursor]}"
            points += [(at, (glyph, "reverse")) for at, (glyph, ink) in points if ink == chosen]
        points.append((grouping.projection[self.cursor], ("◆", "bold")))
        title = [[(_BASES[grouping.basis].capitalize() + " in 2-D", "bold")]]
        title.append([("principal components, outliers drawn in", "muted")])
        dots = [[("│", "faint"), *row] for row in scatter(points, width - 1, height - 2)]
        return [joined(title, width, "  "), *dots, [("└" + "─" * (width - 1), "faint")]]


def _costs(solves: dict[int, Solve], width: int, height: int) -> Lines:
    costs = [solve.cost for _, solve in sorted(solves.items()) if solve.cost is not None]
    if not costs:
        return []
    span = f"{amount(min(costs), 3)} to {amount(max(costs), 3)}"
    title = joined([[("Cost by subproblem", "bold")], [(span, "muted")]], width, "  ")
    return [title, *profile(costs, width, min(height - 1, 12), "hue0")]


def _glyph(group: int) -> str:
    return _tag(group)[0]


def _tag(group: int) -> str:
    """A group's name: a to Z, then a2 and so on. Up to 156, shared letters differ in colour."""
    lap, letter = divmod(group, len(ascii_letters))
    return ascii_letters[letter] + (str(lap + 1) if lap else "")


def _shortened(name: str, width: int) -> str:
    """Shorten a variable's name to its index, or else to its end, where names differ most."""
    if len(name) > width and name.endswith("]"):
        name = name.partition("[")[2][:-1] or name
    return name if len(name) <= width else "…" + name[1 - width :]


def _cost(solve: Solve) -> str:
    return "infeasible" if solve.cost is None else amount(solve.cost, 3)
