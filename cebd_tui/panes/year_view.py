"""The year at the best plan: generation, the price-duration curve and seasonal storage."""

from typing import TYPE_CHECKING

from cebd.colours import colour
from cebd_tui.draw.bars import meter, stacked
from cebd_tui.draw.lines import Lines, beside, joined, length, padded, table
from cebd_tui.draw.look import Look
from cebd_tui.draw.numbers import MISSING, amount, energy_scale, share
from cebd_tui.draw.plot import Axis, Series, linear_axis, plot, progress_axis

if TYPE_CHECKING:
    from cebd.operation import Year

# The price axis ends at this multiple of the price that a fiftieth of the year reaches, since a few
# hours of scarcity would flatten the rest.
_HEADROOM, _SCARCE = 1.5, 0.02


def year_view(year: "Year", done: float | None, look: Look, width: int, height: int) -> Lines:
    """`done` is the share of the periods that are solved again, while that goes on."""
    count = 1 + bool(year.seasonal)
    if width >= 140:
        left = min(84, width * 2 // 5)
        sizes = [(width - left - 3) // count - 2 * (count - 1)] * count
        charts = _charts(year, done, look, sizes, height)
        return beside((_generation(year, left, height), left), (charts, width - left - 3), gap=3)
    rows = _generation(year, width, max(height - 8, 4))
    sizes = [(width + 2) // count - 2] * count
    gap: Lines = [[]] * (bool(rows) and height - len(rows) > 9)
    return [*rows, *gap, *_charts(year, done, look, sizes, height - len(rows) - len(gap))]


def _generation(year: "Year", width: int, height: int) -> Lines:
    if not (rows := year.generation):
        return []
    scale, unit = energy_scale(rows[0].output)
    shown = rows if len(rows) < height else rows[: height - 2]

    def energy(value: float) -> str:
        return f"{value / scale:,.1f}" if value >= 0.05 * scale else "<0.1" if value > 1 else "·"

    cells = [
        [
            [("■ ", colour(row.technology)), (row.technology.replace("_", " "), "")],
            [(energy(row.output), "")],
            [(energy(row.consumed), "muted")],
            [(share(row.capacity_factor), "")],
            [(share(row.curtailed_share) if row.curtailed_share else MISSING, "")],
        ]
        for row in shown
    ]
    if rest := rows[len(shown) :]:
        sums = (sum(getattr(row, part) for row in rest) for part in ("output", "consumed"))
        cells.append(
            [[(f"  {len(rest)} more", "muted")], *([(energy(s), "muted")] for s in sums), [], []]
        )
    heads = (f"{unit} a year", "output", "taken", "cap. factor", "curtailed")
    lines = table(heads, cells, width, drop=(2,))
    if (room := width - length(lines[0]) - 2) >= 4:
        for line, row in zip(lines[1:], shown, strict=False):
            bar = stacked([(row.output, ("━", colour(row.technology)))], rows[0].output, room)
            line += [("  ", ""), *bar]
    return lines


def _charts(year: "Year", done: float | None, look: Look, widths: list[int], height: int) -> Lines:
    parts = [_durations(year, done, look, widths[0], height)]
    if year.seasonal:
        parts.append(_seasonal(year, look, widths[1], height))
    return beside(*zip(parts, widths, strict=True))


def _durations(year: "Year", done: float | None, look: Look, width: int, height: int) -> Lines:
    title = [("Price duration", "bold")]
    if not year.durations:
        text = [[("Solving each period at the plan", "muted")], meter(done or 0, width, "accent")]
        return [title, *padded([], (height - 3) // 2), *text] if done is not None else []
    prices = [price for _, price in year.durations]
    usual = next(price for part, price in year.durations if part >= _SCARCE)
    top = min(prices[0], _HEADROOM * usual) if usual > 0 else prices[0]
    facts = [("mean", year.mean_price), ("peak", prices[0])]
    head = joined([title, *([(f"{n} {amount(v, 3)}", "muted")] for n, v in facts)], width)
    x = Axis(0, 1, {part / 4: f"{25 * part}%" for part in range(5)})
    y = linear_axis(min(prices[-1], 0), max(top, 0), height - 3)
    curve = Series(year.durations, "hue3", "·")
    return [head, *plot([curve], x, y, (width, height - 1), look)]


def _seasonal(year: "Year", look: Look, width: int, height: int) -> Lines:
    top = max(max(levels) for levels in year.seasonal.values())
    scale, unit = energy_scale(top)
    series = [
        Series([(n, v / scale) for n, v in enumerate(levels, 1)], colour(name), look.marker(index))
        for index, (name, levels) in enumerate(year.seasonal.items())
    ]
    names = [
        [(f"{one.marker} {name.replace('_', ' ')}", one.ink)]
        for one, name in zip(series, year.seasonal, strict=True)
    ]
    head = joined(
        [[("Stored", "bold"), (f" {unit}", "muted")], *names, [("by period", "muted")]], width
    )
    x = progress_axis(max(len(one.points) for one in series), width, by_time=False, first=1)
    y = linear_axis(0, top / scale, height - 3)
    return [head, *plot(series, x, y, (width, height - 1), look)]
