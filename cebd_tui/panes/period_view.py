"""One period of one zone: its dispatch, and under that its price, storage and lines."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from cebd.colours import colour
from cebd_tui.draw.bars import columns, pooled
from cebd_tui.draw.lines import Lines, fit, table
from cebd_tui.draw.look import Look
from cebd_tui.draw.numbers import amount, power_scale
from cebd_tui.draw.stacks import GUTTER, axis, glyphs, legend, ruler, stacked_chart

if TYPE_CHECKING:
    from cebd.operation import Hours, ZoneHours
    from cebd.problem import Floats

_HOUR_STEPS = (1, 2, 3, 6, 12, 24, 48, 168, 336, 672, 2184)
_NAME = 19  # the columns for the legend and for the names of the strips
_Strip = tuple[str, str, str, Sequence[float]]
"""A name, a unit, an ink and the values."""


def dispatch(hours: "Hours", zone: "ZoneHours", look: Look, width: int, height: int) -> Lines:
    above, below = zone.stacks()
    scale, prefix = power_scale(max(abs(values).max() for values in (zone.demand, *above.values())))
    chart, lengths = width - _NAME - 1, hours.lengths

    def in_time(values: "Floats") -> list[float]:
        """Evenly spaced, where time steps differ in length."""
        if lengths.min() == lengths.max():
            return list(values.tolist())
        middles = [(n + 0.5) / (4 * chart) * lengths.sum() for n in range(4 * chart)]
        return list(values[lengths.cumsum().searchsorted(middles)].tolist())

    marks = glyphs([*reversed(above), *below], look)
    strips = list(_strips(zone, scale, prefix))
    strips = strips[: max(1, (height - 1) // 4)]
    rows = max(1, min(3, (height * 2 // 5) // len(strips)))
    room = height - 1 - rows * len(strips)
    up, down = ({n: in_time(v / scale) for n, v in side.items()} for side in (above, below))
    lines = stacked_chart(up, down, marks, (chart, room), line=in_time(zone.demand / scale))
    largest = sorted(marks, key=lambda name: -(below | above)[name].max())
    named = largest if len(marks) <= room else largest[: max(room - 1, 0)]
    key = legend({n: marks[n] for n in marks if n in named}, 1, [[("━", "bold"), (" demand", "")]])
    key += [[(f"and {len(marks) - len(named)} more", "muted")]] * (len(named) < len(marks))
    lines.append(ruler(0, float(lengths.sum()), chart, "h", _HOUR_STEPS))
    lines = [
        [*fit(line, chart), (" ", ""), *(key[row] if row < len(key) else [])]
        for row, line in enumerate(lines)
    ]
    for name, unit, ink, values in strips:
        lines += _strip((name, unit, ink, in_time(values)), chart, rows)
    return lines


def power_unit(zone: "ZoneHours") -> str:
    above = zone.stacks()[0].values()
    return power_scale(max(abs(values).max() for values in (zone.demand, *above)))[1] + "W"


def _strips(
    zone: "ZoneHours", scale: float, prefix: str
) -> Iterator[tuple[str, str, str, "Floats"]]:
    yield "price", "per MWh", "hue3", zone.price
    stores = [
        (name.replace("_", " "), f"{prefix}Wh", colour(name), level / scale)
        for name, level in sorted(
            zone.levels.items(), key=lambda pair: pair[1].min() - pair[1].max()
        )
        if level.max() > 1e-6
    ]
    flows = [
        (f"from {name}", f"{prefix}W", "muted", flow / scale)
        for name, flow in sorted(zone.lines.items(), key=lambda pair: -abs(pair[1]).max())
        if abs(flow).max() > 1e-6
    ]
    # The first of each kind leads, so that a small screen has a level and a flow.
    yield from (*stores[:1], *flows, *stores[1:])
    if (spilt := sum(zone.curtailed.values(), 0 * zone.demand)).max() > 1e-6:
        yield "curtailed", f"{prefix}W", "warn", spilt / scale


def _strip(strip: _Strip, width: int, rows: int) -> Lines:
    """A series' size, from zero unless it hardly varies. What is below zero is red and shaded."""
    name, unit, ink, values = strip
    means, high = pooled(values, width - GUTTER), max(map(abs, values))
    floor = min(values) if 0.8 * high < min(values) < high else 0.0
    stacks = [
        [(abs(mean) - floor + 1e-9 * high, ("▓", "bad") if mean < -1e-9 else ("█", ink))]
        for mean in means
    ]
    # The top is left free, so that one strip does not run into the next.
    body = columns(stacks, (high - floor or 1.0) * rows / (rows - 0.25), rows)
    ends = [amount(round(end, 6), 3) for end in (high, floor)]
    labels = [ends[0], *[""] * (rows - 2), ends[1]] if rows > 1 else ends[:1]
    names: Lines = [[(name, ink), (f" {unit}" * (rows == 1), "muted")], [(unit, "muted")], []]
    return [
        [*axis(label), *line, (" ", ""), *text]
        for label, line, text in zip(labels, body, names, strict=False)
    ]


def values_table(values: Sequence[tuple[str, float]], width: int, height: int) -> Lines:
    """What a problem without hours has instead: its largest second-stage values."""
    rows = [[[(name, "")], [(amount(value, 5), "")]] for name, value in values]
    if len(rows) >= height:
        rows = [*rows[: max(height - 2, 0)], [[("and smaller ones", "muted")], []]]
    return table(("variable", "value"), rows, width) if rows else [[("Every value is 0.", "muted")]]
