"""The parts that answer what-if questions: a change of plan, ranges, and a sweep's trend."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import cycle

from matplotlib.figure import Figure

from cebd import events as ev
from cebd.colours import colour
from cebd.errors import InputError
from cebd.plans import Change, changes, outcomes
from cebd.report.drawing import HUES, legend, named, picture, scale_of
from cebd.report.records import Record
from cebd.report.sections import Part, Table, figure
from cebd.runs.saved_ranges import read_ranges
from cebd.runs.trends import Trend, trend_of
from cebd.wording import money_scale

_MOST_ROWS, _MOST_BARS = 60, 24


def difference(record: Record) -> Iterator[Part]:
    if not (start := record.last(ev.Inherited)):
        return
    yield start.text
    if start.plan and start.kept.related and (best := record.last(ev.Incumbent)):
        rows = changes(start.plan, best.plan)[:_MOST_ROWS]
        heads = ("", "unit", start.run, "this run" + ", fractional" * best.relaxed, "change", "")
        cells = [_cells(row) for row in (*rows, *outcomes(start.plan, best.plan))]
        yield Table(heads, cells, (0, 1), [colour(row.name) for row in rows if row.unit])


def _cells(row: Change) -> tuple[str, ...]:
    decimals = 0 if row.unit or abs(row.before) >= 1e6 else None
    before, after, by = (figure(round(v, 9), decimals) for v in (row.before, row.after, row.amount))
    share = f"{100 * row.amount / abs(row.before):+.2f} %" if before != "0" else ""
    return row.name, row.unit, before, after, "+" * (row.amount > 0 and by != "0") + by, share


def ranges(record: Record) -> Iterator[Part]:
    with suppress(InputError):
        if (saved := read_ranges(record.run.folder)) and saved.ranges:
            more = " They are still open: cebd ranges narrows them." * (saved.status == "open")
            yield saved.meaning + more
            # Bars share an axis only if they share a unit.
            for unit in dict.fromkeys(each.unit for each in saved.ranges):
                some = [each for each in saved.ranges if each.unit == unit][:_MOST_BARS]
                caption = "Dark bars are found and pale ones not ruled out. A stroke is the best."
                paint = partial(_bars, rows=some)
                yield picture(
                    f"ranges-{unit or 'variables'}", caption, 0.8 + 0.3 * len(some), paint
                )
            heads = ("", "unit", "least proved", "least found", "best", "most found", "most proved")
            rows = [
                (each.name, each.unit, *(figure(v, 0 if each.unit else None) for v in each.values))
                for each in saved.ranges[:_MOST_ROWS]
            ]
            yield Table(heads, rows, (0, 1))


def _bars(drawing: Figure, rows: Sequence[ev.Range]) -> None:
    axes = drawing.subplots()
    known = [value for row in rows for value in row.values if value is not None]
    scale, unit = scale_of(max(known), rows[0].unit)
    for place, row in enumerate(rows):
        ink = colour(row.name) if row.unit else HUES[0]
        low = min(known) if row.least_proved is None else row.least_proved
        high = max(known) if row.most_proved is None else row.most_proved
        for start, end, alpha in ((low, high, 0.3), (row.least_found, row.most_found, 1.0)):
            axes.barh(place, (end - start) / scale, 0.6, start / scale, color=ink, alpha=alpha)
        axes.vlines(row.best / scale, place - 0.42, place + 0.42, color="black")
    axes.set_yticks(range(len(rows)), [named(row.name) for row in rows])
    axes.invert_yaxis()
    axes.use_sticky_edges = False
    axes.margins(x=0.02)
    axes.set_xlabel(unit)


def trend(records: Sequence[Record]) -> Iterator[Part]:
    found = ((record.run, record.last(ev.Incumbent)) for record in records)
    if made := trend_of((run, best.plan) for run, best in found if best and not best.relaxed):
        yield picture("trend", "The best plan of each run.", 3.2, partial(_lines, trend=made))


def _lines(drawing: Figure, trend: Trend) -> None:
    every = [outcome for series in trend.series.values() for outcome in series]
    emits = any(outcome.emissions_t for outcome in every)
    panels = drawing.subplots(1, 1 + emits, squeeze=False)[0]
    scale, word = money_scale(max(abs(outcome.cost) for outcome in every))
    key = []
    for (name, series), hue in zip(trend.series.items(), cycle(HUES)):
        across = [outcome.value for outcome in series]
        (line,) = panels[0].plot(across, [o.cost / scale for o in series], "o-", color=hue)
        key += [(line, name)] * bool(name)
        if emits:
            panels[1].plot(across, [(o.emissions_t or 0) / 1e6 for o in series], "o-", color=hue)
    for axes, title in zip(panels, (f"Cost{word}", "CO2, Mt"), strict=False):
        axes.set_title(title)
        axes.set_xlabel(named(trend.label))
    legend(panels[-1], key)
