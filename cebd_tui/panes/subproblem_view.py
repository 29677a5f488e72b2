"""The Clusters pane's view of single subproblems: one's last solve, and how they all lie."""

from collections.abc import Mapping, Sequence

from cebd.events import Grouped
from cebd_tui.draw.bars import columns, profile
from cebd_tui.draw.lines import Line, Lines, Span, joined, spread
from cebd_tui.draw.numbers import amount, duration
from cebd_tui.draw.plot import scatter
from cebd_tui.groups import Group
from cebd_tui.panes.group_view import shortened
from cebd_tui.state import Solve

_BASES = {"duals": "duals", "inputs": "input data", "all": "duals"}


def cost_text(solve: Solve) -> str:
    return "infeasible" if solve.cost is None else amount(solve.cost, 3)


def last_solve(solve: Solve | None, names: Sequence[str], width: int) -> Lines:
    if not solve:
        return [[("not solved by itself yet", "muted")]]
    took = f" in {duration(solve.seconds)}, it. {solve.iteration}"
    duals = [
        spread([(shortened(names[column], width - 9), "")], [(amount(value, 3), "")], width)
        for column, value in solve.duals[:4]
    ]
    return [
        [("cost ", "muted"), (cost_text(solve), ""), (took, "muted")],
        [("largest duals" * bool(duals), "muted")],
        *duals,
    ]


def sizes(groups: Sequence[Group], width: int, height: int) -> Lines:
    groups = sorted(groups, key=lambda group: -group.size)
    title: Line = [("Group sizes", "bold"), (f" {groups[-1].size}–{groups[0].size}", "muted")]
    if len(groups) > width:
        groups = [groups[i * len(groups) // width] for i in range(width)]
    step = min(3, width // len(groups))
    stacks: list[list[tuple[float, Span]]] = []
    for group in groups:
        stacks += [[(float(group.size), ("█", group.ink))]] * max(1, step - 1) + [[]] * (step > 1)
    tags = [(group.tag[0].ljust(step), group.ink) for group in groups]
    tagged = height > 3
    return [title, *columns(stacks, groups[0].size, height - 1 - tagged), *[tags] * tagged]


def projection(
    grouping: Grouped, groups: Sequence[Group], cursor: int, lit: bool, width: int, height: int
) -> Lines:
    """With `lit`, the cursor's group stands out."""
    if not grouping.projection:
        return []
    glyphs = {group.number: (group.tag[0], group.ink) for group in groups}
    placed = list(zip(grouping.projection, grouping.labels, strict=True))
    points = [(point, glyphs[label]) for point, label in placed]
    if lit:
        chosen = grouping.labels[cursor]
        glyph, ink = glyphs[chosen]
        points += [(point, (glyph, f"{ink} reverse")) for point, n in placed if n == chosen]
    points.append((grouping.projection[cursor], ("◆", "bold")))
    title = [[(_BASES[grouping.basis].capitalize() + " in 2-D", "bold")]]
    title.append([("principal components, outliers drawn in", "muted")])
    dots = [[("│", "faint"), *row] for row in scatter(points, width - 1, height - 2)]
    return [joined(title, width, "  "), *dots, [("└" + "─" * (width - 1), "faint")]]


def costs(solves: Mapping[int, Solve], width: int, height: int) -> Lines:
    known = [solve.cost for _, solve in sorted(solves.items()) if solve.cost is not None]
    if not known:
        return []
    span = f"{amount(min(known), 3)} to {amount(max(known), 3)}"
    title = joined([[("Cost by subproblem", "bold")], [(span, "muted")]], width, "  ")
    return [title, *profile(known, width, min(height - 1, 12), "hue0")]
