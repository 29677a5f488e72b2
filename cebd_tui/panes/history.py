"""The table of iterations and the log."""

from cebd.events import Iteration
from cebd_tui.draw.lines import Line, Lines, message, table, wrapped
from cebd_tui.draw.numbers import MISSING, bound, clock, duration, percent
from cebd_tui.panes.base import ScrolledPane

_HEADS = (
    *("it.", "stage", "method", "lower", "upper", "gap", "solved"),
    *("groups", "cuts", "subprob.", "master", "level set", "time"),
)
# The columns, in the order in which a narrow pane drops them.
_DROP = (11, 7, 9, 10, 8, 1, 12, 6, 2)
_SIGNS = {
    "info": ("·", "muted"),
    "warning": ("!", "warn"),
    "error": ("×", "bad"),
    "change": ("→", "accent"),
    "decision": ("◆", "hue3"),
    "result": ("●", "good"),
}


class Iterations(ScrolledPane):
    HEADING = "Iterations"
    FOLLOWS = True

    def inputs(self) -> object:
        return len(self.state.iterations), self.state.finished

    def draw(self, width: int, height: int) -> Lines:
        iterations = self.state.iterations
        if not iterations:
            return message(self.absent("No iteration is whole yet."), width, height)
        shown = self.rows_in_view(len(iterations), height - 1)
        rows = [_row(iterations[i], self.state.maximise) for i in shown]
        return table(_HEADS, rows, width, left=(1, 2), drop=_DROP, gap=2 + width // 160 * 3)


def _row(row: Iteration, maximise: bool) -> list[Line]:
    bounds = [(bound(row.lower_bound), "hue0"), (bound(row.upper_bound), "hue1")]
    gap = percent(row.gap), "bold"
    if row.leads_with_estimate:
        bounds[not maximise], gap = ("~" + bound(row.estimate), "muted"), ("estimate", "muted")
    cells = (
        (str(row.iteration), "muted"),
        (row.stage, "accent" if row.stage == "integer" else "muted"),
        (row.method, ""),
        *bounds,
        gap,
        (f"{row.solved:,}", ""),
        (str(row.groups or MISSING), ""),
        (f"{row.master_cuts:,}", ""),
        (duration(row.seconds.subproblems), "muted"),
        (duration(row.seconds.master), "muted"),
        (duration(row.seconds.level_set), "muted"),
        (clock(row.elapsed), ""),
    )
    return [[cell] for cell in cells]


class Log(ScrolledPane):
    HEADING = "Log"
    FOLLOWS = True

    def inputs(self) -> object:
        return len(self.state.log)

    def draw(self, width: int, height: int) -> Lines:
        lines: Lines = []
        gutter = len(clock(self.state.elapsed))
        for entry in self.state.log:
            sign, ink = _SIGNS[entry.kind]
            lead: Line = [(f"{clock(entry.elapsed):>{gutter}} ", "muted"), (f"{sign} ", ink)]
            for row in wrapped(entry.text, width - gutter - 3, "" if sign in "·◆" else ink):
                lines.append(lead + row)
                lead = [(" " * (gutter + 3), "")]
        return self.in_view(lines, height) or message("Nothing yet.", width, height)
