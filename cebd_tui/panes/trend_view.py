"""Cost and emissions against the what-if value in which runs differ."""

from collections.abc import Callable

from cebd.runs.trends import Outcome, Trend
from cebd_tui.draw.lines import Lines, beside, flowed
from cebd_tui.draw.look import Look
from cebd_tui.draw.numbers import amount
from cebd_tui.draw.plot import Axis, Series, linear_axis, plot


def trend_plots(trend: Trend, look: Look, width: int, height: int) -> Lines:
    every = [outcome for series in trend.series.values() for outcome in series]
    values = sorted({outcome.value for outcome in every})
    margin = (values[-1] - values[0]) / 20 or 1.0
    x = Axis(values[0] - margin, values[-1] + margin, {value: amount(value) for value in values})
    names = enumerate(name for name in trend.series if name)
    key = flowed(([(f"{look.marker(n)} {name}", f"hue{n}")] for n, name in names), width, "   ")

    def panel(title: str, result: Callable[[Outcome], float], room: int) -> Lines:
        series = [
            Series([(each.value, result(each)) for each in outcomes], f"hue{n}", look.marker(n))
            for n, outcomes in enumerate(trend.series.values())
        ]
        rows, results = height - len(key) - 1, [result(each) for each in every]
        y = linear_axis(min(results), max(results), rows - 2)
        head = [(title, "bold"), (f" against {trend.label}", "muted")]
        # Each run is a point of its own as well, so that it gets a marker.
        runs = [Series([point], one.ink, one.marker) for one in series for point in one.points]
        return [head, *plot([*series, *runs], x, y, (room, rows), look)]

    if not any(outcome.emissions_t for outcome in every):
        return [*panel("Cost", lambda each: each.cost, width), *key]
    half = (width - 2) // 2
    costs = panel("Cost", lambda each: each.cost, half)
    emitted = panel("CO2, t", lambda each: each.emissions_t or 0.0, half)
    return [*beside((costs, half), (emitted, half)), *key]
