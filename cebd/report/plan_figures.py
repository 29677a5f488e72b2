"""The figures of a plan and of its operation."""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cebd.colours import colour
from cebd.events import Capacity, Incumbent, Sketch
from cebd.operation import Hours, Series, Year, ZoneHours, busy
from cebd.plans import sizes
from cebd.problem import Floats
from cebd.report.drawing import HUES, legend, named, scale_of

# Early plans are built many times over, so the axis ends at this multiple of the latest.
_HEADROOM = 1.6
_MOST_LINES = len(HUES)


def capacity(figure: Figure, rows: Sequence[Capacity]) -> None:
    """By zone. Corridors and energy capacities are left to the table."""
    rows = [row for row in rows if row.unit == "MW" and " – " not in row.zone]
    zones = list(dict.fromkeys(row.zone for row in rows))
    totals: dict[str, Floats] = {}
    for row in rows:
        sums = totals.setdefault(row.technology, np.zeros(len(zones)))
        sums[zones.index(row.zone)] += row.existing + row.built - row.retired
    totals = dict(sorted(busy(totals).items(), key=lambda pair: -pair[1].sum()))
    used = np.flatnonzero(sum(totals.values(), np.zeros(len(zones))))
    scale, unit = scale_of(max((float(sums.max()) for sums in totals.values()), default=0), "MW")
    axes, foot, entries = figure.subplots(), np.zeros(len(used)), []
    for name, sums in totals.items():
        bars = axes.bar(range(len(used)), sums[used] / scale, 0.7, foot, color=colour(name))
        entries.append((bars[0], name))
        foot = foot + sums[used] / scale
    names = [named(zones[zone]) for zone in used]
    axes.set_xticks(range(len(used)), names, rotation=90 * (sum(map(len, names)) > 60))
    axes.set_ylabel(unit)
    axes.grid(False, axis="x")
    legend(axes, reversed(entries))


def course(figure: Figure, found: Sequence[Incumbent | Sketch], last: int) -> None:
    known = {event.iteration: sizes(event.plan) for event in found}
    latest = sizes(found[-1].plan)
    keys = sorted((key for key in latest if key[1] == "MW"), key=lambda key: -latest[key])
    held = [*known.values(), latest]
    series = busy({key[0]: np.array([each.get(key, 0.0) for each in held]) for key in keys})
    total = sum(latest[key] for key in keys)
    scale, unit = scale_of(total, "MW")
    axes = figure.subplots()
    entries = _stack(axes, np.array([*known, max(last, *known) + 1]), series, 1 / scale)
    axes.set(xlabel="iteration", ylabel=unit, ylim=(0, _HEADROOM * total / scale or None))
    axes.margins(x=0)
    legend(axes, reversed(entries))


def dispatch(figure: Figure, hours: Hours, zone: ZoneHours) -> None:
    edges, (above, below) = np.append(0, hours.lengths.cumsum()), zone.stacks()
    # A seasonal store would flatten the others, so each is drawn from its own low.
    levels, lines = {n: v - v.min() for n, v in busy(zone.levels).items()}, busy(zone.lines)
    ratios = [3, 1] + [1] * (bool(levels) + bool(lines))
    main, prices, *rest = figure.subplots(len(ratios), sharex=True, height_ratios=ratios)
    scale, unit = scale_of(float(np.abs(zone.demand).max()), "MW")
    entries = [
        *reversed(_stack(main, edges, {n: _closed(v) for n, v in above.items()}, 1 / scale)),
        *_stack(main, edges, {n: _closed(v) for n, v in below.items()}, -1 / scale),
    ]
    demand = main.stairs(zone.demand / scale, edges, baseline=None, color="black", linewidth=1.4)
    main.axhline(0, color="black", linewidth=0.6)
    main.set(ylabel=unit, xlim=(0, edges[-1]))
    legend(main, [(demand, "demand"), *((a, n) for n, a in {n: a for a, n in entries}.items())])
    prices.stairs(zone.price.round(6), edges, baseline=None, color=HUES[3], linewidth=1.4)
    prices.set_ylabel("price per MWh")
    if levels:
        axes = rest.pop(0)
        size, name = scale_of(max(float(level.max()) for level in levels.values()), "MWh")
        drawn = [(axes.plot(edges[1:], v / size, color=colour(n))[0], n) for n, v in levels.items()]
        axes.set_ylabel(f"stored above\nits low, {name}")
        legend(axes, drawn)
    if lines:
        largest = sorted(lines, key=lambda other: -np.abs(lines[other]).max())[:_MOST_LINES]
        steps = [
            (rest[0].stairs(lines[other] / scale, edges, baseline=None, color=hue), f"from {other}")
            for other, hue in zip(largest, HUES, strict=False)
        ]
        rest[0].set_ylabel(f"lines, {unit}")
        legend(rest[0], steps)
    figure.axes[-1].set_xlabel("hour of the period")


def durations(figure: Figure, year: Year) -> None:
    shares, prices = np.array(year.durations).T
    axes = figure.subplots()
    axes.step(100 * np.append(0, shares), np.append(prices[0], prices), color=HUES[3])
    usual = float(prices[np.searchsorted(shares, 0.02)])
    if prices[0] > 3 * usual > 0:
        axes.set_ylim(min(prices[-1], 0), 1.5 * usual)
        axes.set_title(f"The peak, {prices[0]:,.0f}, is above the axis")
    axes.set(xlabel="% of the year", ylabel="price per MWh", xlim=(0, 100))


def seasonal(figure: Figure, year: Year) -> None:
    axes = figure.subplots()
    scale, unit = scale_of(max(map(max, year.seasonal.values())), "MWh")
    entries = [
        (
            axes.plot(range(1, len(levels) + 1), np.divide(levels, scale), color=colour(name))[0],
            name,
        )
        for name, levels in year.seasonal.items()
    ]
    axes.set(xlabel="period of the year", ylabel=unit, ylim=(0, None))
    legend(axes, entries)


def _closed(values: Floats) -> Floats:
    return np.append(values, values[-1])


def _stack(axes: Axes, edges: Floats, series: Series, factor: float) -> list[tuple[Artist, str]]:
    foot, entries = np.zeros(len(edges)), list[tuple[Artist, str]]()
    for name, values in series.items():
        head = foot + factor * values
        area = axes.fill_between(edges, foot, head, step="post", color=colour(name), linewidth=0)
        entries.append((area, name))
        foot = head
    return entries
