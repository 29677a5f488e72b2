"""Which subproblems are grouped together, and what each group is like."""

from bisect import bisect_left
from collections.abc import Callable
from typing import ClassVar

from textual.binding import Binding, BindingType

from cebd.events import Grouped
from cebd_tui.draw.lines import Line, Lines, Span, beside, joined, message, padded, spread, wrapped
from cebd_tui.draw.numbers import amount, counted, duration, share
from cebd_tui.groups import Group
from cebd_tui.panes import group_view, subproblem_view
from cebd_tui.panes.base import Pane
from cebd_tui.panes.calendar import Calendar
from cebd_tui.state import Solve

_SHADES = "▁▃▅▇"
# The rows that the calendar leaves for the groups, and those that hold the subproblems' view too.
_GROUP_ROWS, _BOTH_ROWS = 10, 30


class Clusters(Pane):
    HEADING = "Clusters"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("j", "step(1)", "group", key_display="j k"),
        Binding("pagedown", "step(1)", show=False),
        Binding("k,pageup", "step(-1)", show=False),
        Binding("left", "move(-1, 0)", "pick", key_display="←↑↓→"),
        Binding("right", "move(1, 0)", show=False),
        Binding("up", "move(0, -1)", show=False),
        Binding("down", "move(0, 1)", show=False),
        Binding("enter", "screen.open_period", "operation"),
        Binding("v", "view", "view"),
        Binding("comma", "recall(-1)", "grouping", key_display=", ."),
        Binding("full_stop", "recall(1)", show=False),
        Binding("m", "most_gap", "most gap"),
    ]
    cursor = 0
    _picked = False
    """Until the user picks, the cursor follows the dearest group."""
    _shows_subproblem = False
    _recalled: int | None = None
    _calendar: Calendar | None = None

    @property
    def _shown(self) -> int | None:
        """The earlier grouping that the user has stepped back to, or else the latest."""
        latest = self.state.latest_grouping
        if latest is not None and self._recalled is not None:
            return min(self._recalled, latest)
        return latest

    @property
    def grouping(self) -> Grouped | None:
        return None if self._shown is None else self.state.groupings[self._shown]

    def _groups(self) -> list[Group]:
        return [] if self._shown is None else self.state.groups(self._shown)

    def inputs(self) -> object:
        state = self.state
        told = len(state.iterations), len(state.groupings), state.why_ungrouped
        return state.started, told, state.finished

    def action_move(self, across: int, down: int) -> None:
        if self._calendar:
            self.cursor, self._picked = self._calendar.moved(self.cursor, across, down), True
            self.redraw()

    def action_step(self, step: int) -> None:
        if groups := self._groups():
            place = (groups.index(self._chosen(groups)) + step) % len(groups)
            self.cursor, self._picked = groups[place].representative, True
            self.redraw()

    def action_most_gap(self) -> None:
        if groups := [group for group in self._groups() if group.gap_share]:
            worst = max(groups, key=lambda group: group.gap_share or 0)
            self.cursor, self._picked = worst.representative, True
            self.redraw()

    def action_view(self) -> None:
        self._shows_subproblem = not self._shows_subproblem
        self.redraw()

    def action_recall(self, step: int) -> None:
        index = max(0, (self._shown or 0) + step)
        self._recalled = index if index < (self.state.latest_grouping or 0) else None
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
        note = f", {grouping.moved:,} moved"
        if idle:  # Where `auto` has given its reason, the pane shows that.
            note = "" if self.state.why_ungrouped else ", not in use"
        return f"{more}{groups} {when} it. {grouping.iteration}{note}"

    def draw(self, width: int, height: int) -> Lines:
        if not self.state.blocks:
            return message(self.absent("Subproblems appear once they are built."), width, height)
        groups, solves = self._groups(), self.state.latest_solves()
        if groups and not self._picked:
            self.cursor = groups[0].representative
        self.cursor = min(self.cursor, len(self.state.blocks) - 1)
        roomy = height >= 14 and width >= 60
        reason = self._reason(width, 2 if roomy else min(3, height // 2))
        left = height - len(reason)
        # The calendar takes more than its share only if it cannot be whole otherwise.
        most = max(left - (_GROUP_ROWS + 1 if groups else 7), 4)
        for room in (min(left * 2 // 5, most), most) if roomy else (left - (not reason),):
            self._calendar = calendar = Calendar.fitted(self.state.blocks, width, room)
            if not calendar.partial:
                break
        lines = [*calendar.draw(self._painter(groups, solves), self.cursor), *reason]
        spare, solve = height - len(lines), solves.get(self.cursor)
        if not roomy:
            return lines + self._small(groups, solve, width, spare)
        if not groups or (self._shows_subproblem and spare < _BOTH_ROWS):
            return [*lines, [], *self._subproblems(groups, solves, width, spare - 1)]
        if spare < _BOTH_ROWS:
            lines += [self._brief(groups, solve, width), *[[]] * (spare > _GROUP_ROWS + 3)]
            return lines + self._explanation(groups, width, height - len(lines))
        below = spare // 3
        above = padded(self._explanation(groups, width, spare - below - 2), spare - below - 2)
        return [*lines, [], *above, [], *self._subproblems(groups, solves, width, below)]

    def _reason(self, width: int, most: int) -> Lines:
        """Why `auto` is not using groups."""
        decision = self.state.why_ungrouped
        if not decision or self._recalled is not None or most < 1:
            return []
        return wrapped(f"{decision.choice}: {decision.reason}", width, "warn", most)

    @property
    def _noun(self) -> str:
        return "value" if self.state.maximise else "cost"

    def _chosen(self, groups: list[Group]) -> Group:
        assert self.grouping is not None
        number = self.grouping.labels[self.cursor]
        return next(group for group in groups if group.number == number)

    def _small(self, groups: list[Group], solve: Solve | None, width: int, height: int) -> Lines:
        """As much as fits of the chosen group's description, the cursor's line and the table."""
        if height < 1:
            return []
        brief = self._brief(groups, solve, width)
        if not groups or (self._shows_subproblem and height == 1):
            return [*padded([], height - 1), brief]
        chosen = self._chosen(groups)
        lines = group_view.description(chosen, self._noun, width, min(height, 2))
        if (rows := height - len(lines) - 1) >= 3:
            lines = [*lines, *group_view.group_table(groups, chosen, self._noun, width, rows)]
        return [brief, *lines] if len(lines) < height else lines

    def _explanation(self, groups: list[Group], width: int, height: int) -> Lines:
        """The table of groups, and beside it the chosen one."""
        left = width // 2 - 2 if width >= 110 else 20
        right, chosen = width - left - 3, self._chosen(groups)
        table = group_view.group_table(groups, chosen, self._noun, left, height)
        return beside((table, left), (self._group(chosen, right, height), right), gap=3)

    def _group(self, group: Group, width: int, height: int) -> Lines:
        assert self.grouping is not None and self._shown is not None
        lines = group_view.description(group, self._noun, width, 2 + (height > 14))
        space: Lines = [[]] * (height >= 18)
        if height >= 14 or not self.grouping.profiles:
            lines += self._figures(group, width)
        spare = height - len(lines) - 2 * len(space)
        wanted = min(len(group.duals), max(2, spare // 3)) + bool(group.duals)
        shape = self.grouping.profiles, group, self.look, width, min(spare - wanted, 16)
        if drawn := group_view.profiles(*shape):
            lines += space + drawn
        lines += space or [[]] * (not drawn)
        if self._shown not in self.state.explanations:  # Earlier releases recorded none.
            solve = self.state.latest_solves().get(self.cursor)
            return (lines + self._details([], solve, min(width, 46)))[:height]
        verb = "earns" if self.state.maximise else "saves"
        return lines + group_view.duals(group, verb, width, height - len(lines))

    def _figures(self, group: Group, width: int) -> Lines:
        explained = None if self._shown is None else self.state.explanations.get(self._shown)
        parts: Lines = []
        if group.cost is not None:
            cost = "~" * group.estimated + amount(group.cost, 3)
            parts.append([(f"{self._noun} ", "muted"), (cost, "")])
        if explained and group.gap_share is not None:
            found = f" of the gap, as found at it. {explained.shortfall_iteration}"
            parts.append([(share(group.gap_share), ""), (found, "muted")])
        indent = len(group.tag) + 1
        return [[(" " * indent, ""), *joined(parts, width - indent)]] if parts else []

    def _subproblems(
        self, groups: list[Group], solves: dict[int, Solve], width: int, height: int
    ) -> Lines:
        """The cursor's subproblem, with the groups' sizes and the projection."""
        left = min(46, width * 45 // 100)
        details = self._details(groups, solves.get(self.cursor), left)[:height]
        rest = width - left - 3
        if not (grouping := self.grouping):
            costs = subproblem_view.costs(solves, rest, height)
            return beside((details, left), (costs, rest), gap=3)
        half = (rest - 3) // 2
        lit, other = self.has_focus, rest - 3 - half
        return beside(
            (details, left),
            (subproblem_view.sizes(groups, half, height), half),
            (subproblem_view.projection(grouping, groups, self.cursor, lit, other, height), other),
            gap=3,
        )

    def _painter(self, groups: list[Group], solves: dict[int, Solve]) -> Callable[[int, int], Span]:
        grouping, by_number = self.grouping, {group.number: group for group in groups}
        costs = [] if groups else sorted(s.cost for s in solves.values() if s.cost is not None)

        def paint(block: int, width: int) -> Span:
            if block == self.cursor:
                return "◆".center(width), "bold reverse"
            if grouping:
                group = by_number[grouping.labels[block]]
                solid = block == group.representative
                ink = f"{group.ink} reverse" if solid else f"tint{group.letter}"
                if self.has_focus and group.number == grouping.labels[self.cursor]:
                    ink = f"{group.ink} reverse" if self.look.colour else f"{ink} bold underline"
                return group.tag[:width].center(width), ink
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

    def _membership(self, groups: list[Group]) -> Line:
        if not groups:
            return []
        group = self._chosen(groups)
        return [("group ", "muted"), (group.tag, f"{group.ink} bold")]

    def _brief(self, groups: list[Group], solve: Solve | None, width: int) -> Line:
        facts = []
        if solve:  # It was solved at a trial point, which may be far from the groups' best one.
            cost = f"{subproblem_view.cost_text(solve)} at it. {solve.iteration}"
            facts = [cost, duration(solve.seconds)]
        parts = [self._dates(), self._membership(groups), *([(fact, "")] for fact in facts)]
        return joined(parts, width)

    def _details(self, groups: list[Group], solve: Solve | None, width: int) -> Lines:
        place = [(f"{self.cursor + 1}/{len(self.state.blocks)}", "muted")]
        lines = [spread(self._dates(), place, width)]
        if groups:
            group = self._chosen(groups)
            role = "representative" if self.cursor == group.representative else "one"
            number = f" (no. {group.number})" * (width >= 42)
            lines.append(
                [*self._membership(groups), (f"{number}, {role} of {group.size}", "muted")]
            )
        names = self.state.started.first_stage if self.state.started else ()
        return lines + subproblem_view.last_solve(solve, names, width)
