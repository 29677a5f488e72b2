"""Plans beside each other: one run's over its iterations, and those of two runs."""

from collections.abc import Sequence

from cebd.colours import colour
from cebd.events import Incumbent, Plan, Sketch
from cebd.plans import Change, changes, outcomes, sizes
from cebd_tui.draw.bars import profile
from cebd_tui.draw.lines import Line, Lines, fit, flowed, length, table
from cebd_tui.draw.look import Look
from cebd_tui.draw.numbers import amount, energy_scale, power_scale
from cebd_tui.draw.stacks import GUTTER, glyphs, legend, ruler, stacked_chart

# Early plans are built many times over, so the axis ends at this multiple of the latest.
_HEADROOM = 1.6
_ITERATION_STEPS = (1, 2, 5, 10, 20, 50, 100, 200, 500, 1000)
_VARIABLES_SHOWN = 8


def course(
    found: Sequence[Incumbent | Sketch], last: int, look: Look, width: int, height: int
) -> Lines:
    """How the best plan's capacities or largest variables moved, up to the iteration `last`."""
    first = found[0].iteration
    if last <= first or len(found) < 2 or width < 2 * GUTTER:
        return []
    known = {event.iteration: sizes(event.plan) for event in found}
    held = [known[first]]
    for iteration in range(first + 1, last + 1):
        held.append(known.get(iteration, held[-1]))
    keys = sorted(held[-1], key=lambda key: -abs(held[-1][key]))
    series = {key: [each.get(key, 0.0) for each in held] for key in keys}
    steps = ruler(first, last + 1, width, "it.", _ITERATION_STEPS)
    if not found[-1].plan.capacity:
        names = min(width // 3, max((len(name) for name, _ in keys[:_VARIABLES_SHOWN]), default=0))
        lines = [
            [
                *fit([(name, "")], names),
                (" ", ""),
                *profile(values, width - names - 1, 1, "hue0")[0],
            ]
            for (name, _), values in list(series.items())[:_VARIABLES_SHOWN]
        ]
        return [[("Over the iterations", "bold"), (f"  {first} to {last}", "muted")], *lines]
    power = {name: values for (name, unit), values in series.items() if unit == "MW"}
    total = sum(values[-1] for values in power.values())
    scale, prefix = power_scale(total)
    stack = {
        n: [v / scale for v in values] for n, values in power.items() if max(values) > 1e-3 * total
    }
    marks = glyphs(stack, look)
    key = legend(marks, width)
    size, most = (width, max(height - len(key) - 2, 4)), _HEADROOM * total / scale
    title = [("Capacity over the iterations", "bold"), (f"  {prefix}W", "muted")]
    return [title, *stacked_chart(stack, {}, marks, size, most=most), steps, *key]


def difference(before: Plan, after: Plan, names: tuple[str, str], width: int, height: int) -> Lines:
    """Two plans' capacities or variables, with the largest changes first."""
    lines = flowed(map(_outcome, outcomes(before, after)), width, "   ")
    rows = changes(before, after)
    largest = max((max(abs(row.before), abs(row.after)) for row in rows), default=0.0)
    scale, prefix = power_scale(largest) if after.capacity else (1.0, "")
    room = max(height - len(lines) - 1, 2)
    shown = rows if len(rows) <= room else sorted(rows, key=lambda r: -abs(r.amount))[: room - 1]

    def figure(value: float, sign: str = "") -> str:
        if after.capacity:
            return f"{value / scale:{sign},.1f}" if abs(value) >= 0.05 * scale else "·"
        return sign * (value > 0) + amount(round(value, 9), 5)

    cells = [
        [
            _name(row, prefix),
            *([(figure(value), "")] for value in (row.before, row.after)),
            [(figure(row.amount, "+"), "good" if row.amount > 0 else "bad")],
        ]
        for row in shown
    ]
    body = table((f"{prefix}W" * bool(prefix), *names, "change"), cells, width)
    half = (width - length(body[0]) - 3) // 2
    for line, row in zip(body[1:], shown, strict=True):
        top = max(abs(other.amount) for other in rows if other.unit == row.unit)
        count = round(half * abs(row.amount) / top) if half > 2 and figure(top) not in "·0" else 0
        bar = ("━" * count, colour(row.name) if row.unit else "hue0")
        left, right = ([bar], []) if row.amount < 0 else ([], [bar])
        line += [("  ", ""), *fit(left, half, right=True), ("│", "faint"), *right] * (half > 2)
    more = [[(f"and {len(rows) - len(shown)} smaller changes", "muted")]] * (len(shown) < len(rows))
    return [*lines, *body, *more]


def _name(row: Change, prefix: str) -> Line:
    if not row.unit:
        return [(row.name, "")]
    unit = f" {prefix}{row.unit.removeprefix('M')}" * (row.unit != "MW")
    return [("■ ", colour(row.name)), (row.name.replace("_", " "), ""), (unit, "muted")]


def _outcome(change: Change) -> Line:
    scale, unit, largest = 1.0, change.unit, max(change.before, change.after)
    if unit == "MWh":
        scale, unit = energy_scale(largest)
    elif unit == "t" and largest >= 1e6:
        scale, unit = 1e6, "Mt"
    before, after = (amount(round(value / scale, 3), 4) for value in (change.before, change.after))
    relative = f" ({change.amount / abs(change.before):+.2%})" if before != "0" else ""
    text = f" {before} → {after} {unit}".rstrip()
    return [(change.name, "bold"), (text, ""), (relative, "muted")]
