"""The figures of how runs converged, where their time went, and how they grouped."""

import math
from collections.abc import Sequence
from itertools import cycle

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from cebd.events import BlockLabel, Grouped, Iteration
from cebd.report.drawing import HUES, legend, logarithmic_percentages, named
from cebd.runs.comparison import Row
from cebd.wording import money_scale

PHASES = {
    "subproblems": "subproblems",
    "master": "master",
    "level_set": "level set",
    "clustering": "clustering",
    "build": "build",
}
_STYLES = ("-", "--", ":", "-.")
_MOST_BANDS = 40  # of scenarios in the calendar; more are drawn as one


def convergence(figure: Figure, rows: Sequence[Iteration], tolerance: float) -> None:
    left, right = figure.subplots(1, 2)
    steps = [row.iteration for row in rows]
    lower, upper, estimate = (
        np.array([getattr(row, name) for row in rows], dtype=float)
        for name in ("lower_bound", "upper_bound", "estimate")
    )
    ends = [side[np.isfinite(side)][-1] for side in (lower, upper) if np.isfinite(side).any()]
    scale, word = money_scale(max(map(abs, ends), default=0.0))
    left.plot(steps, upper / scale, color=HUES[1], marker=".", label="upper bound")
    left.plot(steps, lower / scale, color=HUES[0], marker=".", label="lower bound")
    if np.isfinite(estimate).any():
        left.plot(steps, estimate / scale, ":", color=HUES[6], label="estimate, not a bound")
    if ends:
        room = max(0.3 * max(map(abs, ends)), max(ends) - min(ends)) or 1.0
        left.set_ylim((min(ends) - room) / scale, (max(ends) + room) / scale)
    left.set(xlabel="iteration", ylabel=f"objective{word}")
    left.legend(loc="lower right")
    right.plot(steps, _gaps(rows), color=HUES[3], marker=".")
    _gap_axis(right, tolerance, "iteration")
    for axes in (left, right):
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))


def timings(figure: Figure, rows: Sequence[Iteration]) -> None:
    axes, foot, entries = figure.subplots(), np.zeros(len(rows)), list[tuple[Artist, str]]()
    edges = np.arange(len(rows) + 1) + rows[0].iteration - 0.5
    for (phase, name), hue in zip(PHASES.items(), HUES, strict=False):
        head = foot + [getattr(row.seconds, phase) for row in rows]
        if (head > foot).any():
            entries.append((axes.stairs(head, edges, baseline=foot, fill=True, color=hue), name))
        foot = head
    axes.set(xlabel="iteration", ylabel="seconds")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    legend(axes, reversed(entries))


def calendar(
    figure: Figure, grouping: Grouped, blocks: Sequence[BlockLabel], order: Sequence[int]
) -> None:
    """Each subproblem in the row of its group. `order` has the groups from the dearest down."""
    axes, rank = figure.subplots(), np.argsort(order)
    ranks, places = rank[list(grouping.labels)], np.arange(1, len(blocks) + 1)
    shades = colormaps["viridis_r"](0.15 + 0.85 * ranks / max(len(order) - 1, 1))
    size = float(np.clip(4000 / len(blocks), 4, 40))
    axes.scatter(places, ranks, size, shades, marker="s", linewidths=0, rasterized=False)
    chosen = list(grouping.representatives)
    axes.scatter(
        places[chosen], ranks[chosen], 2.5 * size, "none", edgecolors="black", linewidths=0.7
    )
    shown = range(0, len(order), math.ceil(len(order) / 32))
    axes.set_yticks(shown, [str(order[place]) for place in shown])
    starts = [n for n, block in enumerate(blocks) if n and block.scenario != blocks[n - 1].scenario]
    for start in starts if len(starts) < _MOST_BANDS else ():
        axes.axvline(start + 0.5, color=HUES[6], linewidth=0.5)
    axes.set(xlabel="subproblem, in order of time", ylabel="group")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.invert_yaxis()


def gaps(figure: Figure, runs: Sequence[tuple[str, Sequence[Iteration]]], tolerance: float) -> None:
    left, right = figure.subplots(1, 2, sharey=True)
    looks = cycle([(style, hue) for style in _STYLES for hue in HUES])
    entries = list[tuple[Artist, str]]()
    for (name, rows), (style, hue) in zip(runs, looks, strict=False):
        left.plot([row.elapsed for row in rows], _gaps(rows), style, color=hue)
        line = right.plot([row.iteration for row in rows], _gaps(rows), style, color=hue)[0]
        entries.append((line, name))
    _gap_axis(left, tolerance, "seconds")
    _gap_axis(right, tolerance, "iteration")
    right.set_ylabel("")
    right.xaxis.set_major_locator(MaxNLocator(integer=True))
    legend(right, entries)


def times(figure: Figure, runs: Sequence[tuple[str, Row]]) -> None:
    """Each run's time by phase, and its iterations."""
    left, right = figure.subplots(1, 2, sharey=True, width_ratios=[3, 1])
    places, foot, entries = range(len(runs)), np.zeros(len(runs)), list[tuple[Artist, str]]()
    for (phase, name), hue in zip(PHASES.items(), HUES, strict=False):
        seconds = np.array([getattr(row.run.standing.seconds, phase) for _, row in runs])
        entries.append((left.barh(places, seconds, 0.7, foot, color=hue)[0], name))
        foot = foot + seconds
    for place, (_, row) in enumerate(runs):
        remark = f"{row.speed_up:.2f}×" if row.speed_up else ""
        remark = remark if row.run.status == "optimal" else row.run.status.replace("_", " ")
        left.annotate(f" {remark}", (foot[place], place), va="center")
    right.barh(places, [row.run.standing.iterations for _, row in runs], 0.7, color=HUES[6])
    left.set_yticks(places, [named(name) for name, _ in runs])
    left.set(xlabel="seconds", xlim=(0, 1.15 * foot.max() or None))
    right.set_xlabel("iterations")
    left.invert_yaxis()
    legend(right, entries)


def by_groups(
    figure: Figure, series: dict[str, list[tuple[int, Row]]], others: Sequence[tuple[str, Row]]
) -> None:
    """Time and iterations against the number of groups. Runs without groups are level lines."""
    left, right = figure.subplots(1, 2)
    hues, entries = cycle(HUES), list[tuple[Artist, str]]()
    for name, points in series.items():
        counts, ends, hue = [n for n, _ in points], [r.run.standing for _, r in points], next(hues)
        left.plot(counts, [end.seconds.total for end in ends], "o-", color=hue)
        entries.append((right.plot(counts, [e.iterations for e in ends], "o-", color=hue)[0], name))
    for name, row in others:
        end, hue = row.run.standing, next(hues)
        left.axhline(end.seconds.total, linestyle="--", color=hue)
        entries.append((right.axhline(end.iterations, linestyle="--", color=hue), name))
    for axes, label in ((left, "seconds"), (right, "iterations")):
        axes.set(xlabel="groups", ylabel=label, ylim=(0, 1.05 * axes.get_ylim()[1]))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    legend(right, entries)


def _gaps(rows: Sequence[Iteration]) -> list[float]:
    """A closed gap is drawn at round-off, as a logarithm has no zero."""
    return [math.nan if row.gap is None else max(row.gap, 1e-9) for row in rows]


def _gap_axis(axes: Axes, tolerance: float, across: str) -> None:
    axes.axhline(tolerance, linestyle="--", color=HUES[6], linewidth=0.8)
    logarithmic_percentages(axes)
    axes.set(xlabel=across, ylabel="gap, and the tolerance")
