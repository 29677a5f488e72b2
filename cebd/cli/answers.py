"""The answers to what-if questions as plain text: how a plan has changed, and a sweep's plot."""

import re
import sys

from cebd.cli.text import printable, table
from cebd.events import Plan
from cebd.plans import Change, changes, outcomes
from cebd.runs.trends import Trend
from cebd.wording import money_scale

_MOST_CHANGES = 12
# A change of less than this share is within any tolerance.
_NOTICEABLE = 1e-4
_SIZE = 72, 16
_MARKERS = "ox+*#@"


def difference(before: Plan, after: Plan, earlier: str) -> list[str]:
    rows = [
        row for row in changes(before, after) if abs(row.amount) > _NOTICEABLE * abs(row.before)
    ]
    lines = [_cells(row) for row in (*outcomes(before, after), *rows[:_MOST_CHANGES])]
    more = [f"and {len(rows) - _MOST_CHANGES:,} more changes"] * (len(rows) > _MOST_CHANGES)
    head = f"against {earlier}", "", "before", "now", "change"
    return [*table(head, lines, left=2).splitlines(), *more]


def _cells(row: Change) -> tuple[str, ...]:
    form = ",.0f" if max(abs(row.before), abs(row.after)) >= 100 else ",.4g"
    before, after = (format(round(value, 6) + 0.0, form) for value in (row.before, row.after))
    change = f"{row.amount / abs(row.before):+.2%}" if before != "0" else "new" * (after != "0")
    return row.name, row.unit, before, after, change


def plotted(trend: Trend) -> list[str]:
    """Cost against the value."""
    import plotext

    costs = [outcome.cost for series in trend.series.values() for outcome in series]
    scale, word = money_scale(max(map(abs, costs)))
    plotext.clear_figure()
    plotext.limit_size(False, False)
    plotext.plot_size(*_SIZE)
    key = []
    for (name, series), marker in zip(trend.series.items(), _MARKERS, strict=False):
        across, up = [each.value for each in series], [each.cost / scale for each in series]
        plotext.plot(across, up, marker=".")
        plotext.scatter(across, up, marker=marker)
        key += [f"{marker} {name}"] * bool(name)
    values = sorted({each.value for series in trend.series.values() for each in series})
    plotext.xticks(values, [f"{value:g}" for value in values])
    text = plotext.uncolorize(plotext.build())
    if "utf" not in (sys.stderr.encoding or "").lower():
        text = re.sub(r"[^\x00-\x7f]", "+", text.replace("─", "-").replace("│", "|"))
    lines = (line.rstrip() for line in text.splitlines())
    return [printable(f"cost{word}, against {trend.label}"), *lines, *map(printable, key)]
