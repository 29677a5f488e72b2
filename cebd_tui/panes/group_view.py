"""The Clusters pane's table of groups, and one group's description, profiles and duals."""

from collections.abc import Sequence

from cebd.events import Profile
from cebd_tui.draw.bars import meter
from cebd_tui.draw.lines import (
    Line,
    Lines,
    beside,
    fit,
    inked,
    joined,
    length,
    table,
    window,
    wrapped,
)
from cebd_tui.draw.look import Look
from cebd_tui.draw.numbers import amount, share
from cebd_tui.draw.plot import Axis, Series, bare_plot, linear_axis, plot
from cebd_tui.groups import Group

# From this width the table describes each group, and from the second it has bars.
_DESCRIBED, _BARRED = 44, 84
_BAR = 8
# The least size of a profile with axes, and the least width of any.
_AXES, _NARROWEST = (20, 8), 12


def group_table(
    groups: Sequence[Group], chosen: Group, noun: str, width: int, height: int
) -> Lines:
    """A row for each group, scrolled to the chosen one."""
    rows = window(len(groups), height - 1, groups.index(chosen))
    heads = ["", noun, "gap", "" if width >= _DESCRIBED else "size"]
    top_cost = max(group.cost_share or 0 for group in groups) or 1
    top_gap = max(group.gap_share or 0 for group in groups) or 1

    def figure(text: str, part: float | None, top: float, ink: str) -> Line:
        bar = meter((part or 0) / top, _BAR, ink) if width >= _BARRED and part is not None else []
        return [*bar, (text.rjust(6 if bar else 0), "")]

    cells = [
        [
            [("›" if group is chosen else " ", "accent bold"), (group.tag, f"{group.ink} bold")],
            figure(group.cost_text, group.cost_share, top_cost, group.ink),
            figure(share(group.gap_share), group.gap_share, top_gap, "muted"),
            [(f"{group.size:,}", "muted")],
        ]
        for group in (groups[row] for row in rows)
    ]
    if width < _DESCRIBED:
        lines = table(heads, cells, width, drop=(3,), gap=1 + (width >= 24))
    else:
        lines = table(heads[:3], [row[:3] for row in cells], width)
        room = width - sum(len(text) for text, _ in lines[0]) - 2
        for line, row in zip(lines[1:], rows, strict=True):
            line.append(("  " + groups[row].description(None, room), ""))
    more = " ".join(f"{a}{n}" for a, n in (("↑", rows.start), ("↓", len(groups) - rows.stop)) if n)
    if width >= _DESCRIBED:
        # Groups of a few hard periods cost little in all, and so are often out of view.
        worst = max(groups, key=lambda group: group.gap_share or 0)
        notes: Lines = [[(more, "muted")] * bool(more)]
        if worst.gap_share and groups.index(worst) not in rows:
            most = f" has {share(worst.gap_share)} of the gap"
            notes.append([(worst.tag, f"{worst.ink} bold"), (most, "muted")])
        lines[0] = [*lines[0], ("  ", ""), *joined(notes, width - length(lines[0]) - 2)]
    place = groups.index(chosen) - rows.start + 1
    return [inked(fit(line, width), "band") if i == place else line for i, line in enumerate(lines)]


def description(group: Group, noun: str, width: int, most: int) -> Lines:
    """The group's letter and what is known of it, in so many lines at most."""
    indent = len(group.tag) + 1
    room = width - indent
    # Wrapping can waste the length of a word at the end of each line.
    texts = (group.description(noun, room * most - waste) for waste in range(0, room, 4))
    text = next((text for text in texts if len(wrapped(text, room)) <= most), None)
    lines = wrapped(text or group.description(noun, 0), room, "", most)
    tag: Line = [(group.tag, f"{group.ink} bold"), (" ", "")]
    return [[*([(" " * indent, "")] if i else tag), *line] for i, line in enumerate(lines)]


def duals(group: Group, verb: str, width: int, height: int) -> Lines:
    """`verb` is what one more unit does for the objective."""
    if not group.duals or height < 2:
        return []
    shown = group.duals[: height - 1]
    values = [amount(value, 3) for _, _, value in shown]
    digits, units = max(map(len, values)), max(len(unit) for _, unit, _ in shown)
    room = min(width - digits - units - 2, max(24, *(len(name) + 1 for name, _, _ in shown)))
    title = [[("Duals", "bold")], [(f"what one more unit {verb} in this group", "muted")]]
    return [
        joined(title, width, "  "),
        *(
            [
                *fit([(shortened(name, room) if not unit else name, "")], room),
                (f" {value:>{digits}} ", "bold"),
                (unit, "muted"),
            ]
            for (name, unit, _), value in zip(shown, values, strict=True)
        ),
    ]


def shortened(name: str, width: int) -> str:
    """Shorten a variable's name to its index, or else to its end, where names differ most."""
    if len(name) > width and name.endswith("]"):
        name = name.partition("[")[2][:-1] or name
    return name if len(name) <= width else "…" + name[1 - width :]


def profiles(all_: Sequence[Profile], group: Group, look: Look, width: int, height: int) -> Lines:
    """Side by side, each input's mean day in the group and in the year."""
    shown = [one for one in all_ if one.means[group.number] is not None]
    shown = shown[: (width + 2) // (_NARROWEST + 2)]
    if not shown or height < 1:
        return []
    each = (width + 2) // len(shown) - 2
    drawn = [_profile(one, group, look, each, height - 1) for one in shown]
    lines = beside(*((part, each) for part in drawn))
    if len(lines) == 1:
        return [
            joined([[("Means", "bold")], [("the year's in brackets", "muted")]], width, "  "),
            *lines,
        ][-height:]
    legend: Lines = [
        [("Mean day", "bold")],
        [(f"● group {group.tag}", group.ink)],
        [("○ the year", "muted"), (" (in brackets)", "muted")],
    ]
    return [joined(legend, width, "  "), *lines]


def _profile(profile: Profile, group: Group, look: Look, width: int, height: int) -> Lines:
    mean = profile.means[group.number] or 0.0
    size, unit = (1e3, " GW") if profile.unit == "MW" and profile.mean >= 1e3 else (1.0, " MW")
    unit = unit if profile.unit == "MW" else profile.unit

    def title(digits: int, unit: str) -> Line:
        own, year = (
            f"{value:.0f}"
            if profile.unit == "%" or value >= 10**digits - 1
            else f"{value:.{digits}g}"
            for value in (mean / size, profile.mean / size)
        )
        return [
            (f"{profile.name} ", ""),
            (own + unit, f"{group.ink} bold"),
            (f" ({year})", "muted"),
        ]

    titles = [title(3, unit), title(2, unit), title(2, unit.strip())]
    heading = next((one for one in titles if length(one) <= width), titles[-1][:2])
    if not profile.days or height < 3:
        return [heading]

    def series(day: Sequence[int | None], ink: str, marker: str) -> Series:
        scale = profile.mean / size / 100
        return Series([(h, v * scale) for h, v in enumerate(day) if v is not None], ink, marker)

    both = series(profile.day, "muted", "○"), series(profile.days[group.number], group.ink, "●")
    values = [value for one in both for _, value in one.known]
    low, high = min(values) if profile.unit != "%" else min(0.0, *values), max(values)
    hours = Axis(0, 23, {0: "0 h", 6: "6", 12: "12", 18: "18"})
    if width >= _AXES[0] and height >= _AXES[1]:
        y = linear_axis(low, high, height - 3)
        return [heading, *plot(both, hours, y, (width, height - 1), look)]
    y = Axis(low, high if high > low else low + 1, {})
    return [heading, *bare_plot(both, hours, y, (width, height - 1), look)]
